"""The hot loop of an integral over time."""
