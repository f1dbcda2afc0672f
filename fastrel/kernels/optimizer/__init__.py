"""Kernels for the optimiser's bounds and searches."""
