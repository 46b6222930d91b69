"""What an experiment will yield, from the equations alone."""
