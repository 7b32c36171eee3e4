"""Pumps: stations, system curves, operating points and energy."""
