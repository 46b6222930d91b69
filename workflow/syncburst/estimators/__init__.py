"""One file for each method, one result type, and the scoring."""
