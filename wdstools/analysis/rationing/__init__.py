"""Rationed supply: water by turns, into household tanks."""
