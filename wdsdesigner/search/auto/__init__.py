"""The default method: a portfolio chosen from the problem's structure."""
