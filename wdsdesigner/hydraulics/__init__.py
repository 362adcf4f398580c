"""Scores for the search: a problem as the kernels' arrays, or EPANET in their place."""
