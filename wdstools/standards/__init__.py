"""A design code as data, and its loader."""
