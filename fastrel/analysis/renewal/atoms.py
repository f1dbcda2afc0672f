"""Sums of fixed and empirical times, as lists of their values."""

import functools
import math

import numpy as np

from fastrel.errors import LimitError
from fastrel.rounding import as_typed, just_after

Atoms = tuple[np.ndarray, np.ndarray]
"""Values in ascending order, and their chances."""

NO_TIME: Atoms = (np.zeros(1), np.ones(1))
FEW_SAMPLES = 5
"""With no more distinct values than this, sums are few enough to follow one by one."""
TOO_MANY = "sums of empirical times take too many values to list. Use simulate, or fit a law to them."


def add_atoms(first: Atoms, second: Atoms, most: int, until: float = np.inf) -> Atoms:
    """The atoms of a sum up to a time, if it has at most so many terms."""
    counts = np.searchsorted(first[0], just_after(until) - second[0], side="right")
    if (total := int(counts.sum())) > most:
        raise LimitError(TOO_MANY)
    places = np.arange(total) - np.repeat(np.cumsum(counts) - counts, counts)
    return merged(first[0][places] + np.repeat(second[0], counts), first[1][places] * np.repeat(second[1], counts))


def merged(values: np.ndarray, chances: np.ndarray) -> Atoms:
    """Values in any order as atoms. Those that differ only by rounding are one."""
    order = np.argsort(values)
    values = values[order]
    starts = np.flatnonzero(np.diff(values, prepend=-1) > 1e-13 * values)
    return values[starts], np.add.reduceat(chances[order], starts) if len(values) else chances


def running_sums(chances: np.ndarray) -> np.ndarray:
    """The total of none of the chances, of the first, of the first two, and so on."""
    return np.append(0.0, np.cumsum(chances, dtype=np.longdouble)).astype(float)


def chance_by(first: Atoms, second: Atoms, times: np.ndarray) -> np.ndarray:
    """The chance that the sum of two is at most each time, without listing that sum."""
    (values, chances), longer = sorted((first, second), key=lambda atoms: len(atoms[0]))
    ended = running_sums(longer[1])
    return np.array([(ended[np.searchsorted(longer[0], t - values, side="right")] * chances).sum() for t in times])


def common_step(values: np.ndarray) -> float:
    """The longest time of which all the values, as they were typed, are multiples."""
    return _common_step(values.tobytes())


@functools.lru_cache(maxsize=16)
def _common_step(packed: bytes) -> float:
    times = [as_typed(time) for time in np.frombuffer(packed).tolist()]
    return math.gcd(*(time.numerator for time in times)) / math.lcm(*(time.denominator for time in times))
