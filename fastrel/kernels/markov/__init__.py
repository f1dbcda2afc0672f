"""Kernels for Markov chains: their states, their long run, and their course over time."""
