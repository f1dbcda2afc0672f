"""The hot loops of a sweep."""
