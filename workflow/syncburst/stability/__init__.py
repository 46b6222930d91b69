"""Periodic orbits, the master stability function and the bubbling window."""
