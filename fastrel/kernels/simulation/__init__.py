"""Kernels that simulate missions."""
