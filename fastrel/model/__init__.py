"""What the user wrote: its classes, readers, units and validation. No Numba, no Arrow."""
