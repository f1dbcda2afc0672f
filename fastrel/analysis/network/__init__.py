"""A network as a formula, and as the rows of a decision diagram."""
