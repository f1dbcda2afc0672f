"""Kernels for functions of time that are tabulated and convolved."""
