"""The best design, found without listing the space."""
