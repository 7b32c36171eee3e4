"""How a scenario selects elements of its network."""
