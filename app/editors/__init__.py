"""Editors for what the problem file holds."""
