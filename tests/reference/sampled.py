"""Lives that are each one of some whole numbers of ticks, added up tick by tick, with no transform and no blur."""

import numpy as np
from scipy import signal, special


def plus_one(chances, ticks):
    """The chance of each number of ticks after one more time. Sums past the end of the array are dropped."""
    later = np.zeros(len(chances))
    for tick in ticks[ticks < len(chances)]:
        later[tick:] += chances[: len(chances) - tick]
    return later / len(ticks)


def sum_of_lives(lives, count):
    chances = np.eye(1, count * lives.max() + 1)[0]
    for _ in range(count):
        chances = plus_one(chances, lives)
    return chances


def down_with_listed_repairs(lives, repairs, end):
    """The chance of being down at each tick up to the end, which holds until the next."""
    ended, changes = np.eye(1, end + 1)[0], np.zeros(end + 1)
    while ended.sum() > 1e-17:
        ended = plus_one(begun := plus_one(ended, lives), repairs)
        changes += begun - ended
    return np.cumsum(changes)


def with_gamma_repairs(lives, shape, scale, end, past=0.0):
    """The chance of being down just `past` each tick, and the chance of a failure but the first before the next."""
    chances, (down, again) = np.eye(1, end + 1)[0], np.zeros((2, end + 1))

    def lasting(count, past):
        return special.gammaincc(count * shape, (np.arange(end + 1) + past) / scale) if count else np.zeros(end + 1)

    count = 0
    while (chances := plus_one(chances, lives)).sum() > 1e-15:
        down += signal.fftconvolve(chances, lasting(count + 1, past) - lasting(count, past))[: end + 1]
        again += signal.fftconvolve(chances, lasting(count, 0) - lasting(count, 1))[: end + 1]
        count += 1
    return down, again
