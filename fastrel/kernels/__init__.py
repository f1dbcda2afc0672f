"""Numba functions on plain arrays. They trust their arguments and import nothing from the rest of the package."""
