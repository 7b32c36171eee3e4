"""Pipe catalogues, pipe sizing and pump schedules."""
