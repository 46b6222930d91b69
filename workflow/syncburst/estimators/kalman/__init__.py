"""The parts of the `filter` method."""
