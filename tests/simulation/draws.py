"""The random times of the simulation's kernels, drawn from Python."""

import numba
import numpy as np

from fastrel.kernels.simulation.records import by_reference
from fastrel.kernels.simulation.samplers import sample


@numba.njit
def _fill(streams, law, count, key):
    own = by_reference(streams)
    sample(own, own.laws[law], np.int64(0), count, np.int64(0), key)


def times_of(streams, law, salts, key):
    """A time from the law of this number for each salt."""
    times = np.empty(len(salts))
    _fill(streams._replace(salts=salts, times=times), int(law), len(salts), np.uint64(key))
    return times
