"""Pipe sizing, projects and phasing."""
