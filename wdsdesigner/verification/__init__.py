"""A design in EPANET: its states, what they break, the verdict and advice."""
