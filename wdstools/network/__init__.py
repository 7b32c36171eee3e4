"""The model as tables, its topology and its consistency checks."""
