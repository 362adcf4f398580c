"""Compiled code. Importing any of it loads numba, so it is imported late."""
