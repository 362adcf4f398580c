"""The EPANET 2.3 toolkit, through ctypes."""
