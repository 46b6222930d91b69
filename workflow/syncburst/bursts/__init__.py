"""Deviations from synchrony, and the onsets of bursts."""
