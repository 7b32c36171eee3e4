"""The errors and input warnings of a scenario, found without simulating."""
