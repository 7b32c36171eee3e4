"""From a scenario's zones to the people and demand of each junction."""
