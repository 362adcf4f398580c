"""Algorithms, each behind the contract in `algorithm`."""
