"""A scenario file as a recipe for a network."""
