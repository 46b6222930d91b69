"""Systems by formulas, networks, and the code generated from them."""
