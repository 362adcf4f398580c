"""Two solvers: a compiled one that drives the search, and EPANET, which has the last word."""
