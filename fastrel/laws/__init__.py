"""The laws of life and repair."""
