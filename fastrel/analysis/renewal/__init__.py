"""Laws that are not exponential, and integrals over time."""
