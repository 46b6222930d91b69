"""The compiled network, and the protocols that run it."""
