"""The kernel for groups of identical units."""
