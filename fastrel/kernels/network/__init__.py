"""The kernel of the frontier method."""
