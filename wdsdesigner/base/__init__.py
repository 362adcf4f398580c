"""Errors, files and folders: what every layer needs."""
