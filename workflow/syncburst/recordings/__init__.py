"""Recordings, from simulations and from users' files."""
