"""Optimise, trade off, study: a search, and then its verification."""
