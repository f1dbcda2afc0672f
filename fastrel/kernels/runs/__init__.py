"""Kernels that encode the output."""
