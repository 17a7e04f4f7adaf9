"""Electrostatics about neutral atoms."""
