"""Choice tables: the cheapest design of a tree for each head at its root."""
