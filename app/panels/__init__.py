"""Panels that run a search and show its results."""
