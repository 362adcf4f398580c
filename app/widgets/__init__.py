"""Parts that several panels are built from."""
