"""Kernels for decision diagrams: building them, their probabilities, and their minimal cut sets."""
