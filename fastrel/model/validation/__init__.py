"""A model's keys, checked and turned into a `System`."""
