"""What is to be designed: catalogues, groups, limits and loading cases."""
