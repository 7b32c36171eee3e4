"""The keys of a scenario file, one section to a module."""
