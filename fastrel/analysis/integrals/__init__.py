"""Integrals over time for many designs at once, as matrix products."""
