"""From a take to the turns that match the units. docs/trimming.md derives it."""
