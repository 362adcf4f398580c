"""Sizes and prices, and how a supplier's list is read into them."""
