"""Runs one scenario or many, end to end."""
