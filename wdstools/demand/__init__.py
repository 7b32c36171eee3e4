"""Population, use per person, daily patterns and allocation to junctions."""
