"""Bringing GIS and CAD data into the open model."""
