"""The master planner."""
