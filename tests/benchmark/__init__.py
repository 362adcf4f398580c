"""Measurements, run by hand: `python -m tests.benchmark --help`. Nothing here is a timed test."""
