"""One file for each figure, one style, and the report."""
