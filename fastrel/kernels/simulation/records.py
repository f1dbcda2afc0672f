"""The record types of the simulation's structured arrays, whose fields a kernel reads as attributes."""

import numpy as np


def record(reals: str, integers: str, keys: str = "") -> np.dtype:
    """Each argument lists the names of fields: doubles, 32-bit integers or flags, and 64-bit random keys."""
    kinds = ((reals, "f8"), (keys, "u8"), (integers, "i4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)
