"""The share of a structure's outages that are the first since all its parts last worked.

It is the recursion of `group`, over the states of a structure. In a state, let Λ be the rate of the critical parts and
M that of the repairs under way. Failures that lead to an outage come at the rate K = Λ + Σ λ ℓ, summed over the steps
to other states, and ℓ is the chance of one in a spell of mean 1 / M. With K / M in place of ℓ, it counts every outage.

Arrays have a first axis for the kinds of part, or for the classes or steps of a level, and then one of designs and
times.
"""

import numpy as np

from .parts import spared_share, struck_within
from .states import UpStates


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def first_outages(
    states: UpStates, kinds: np.ndarray, failure: np.ndarray, repair: np.ndarray, variation: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The share, and the rate of all the outages that begin in these states, for each hour with nothing down.

    `kinds[variable, kind]` is 1 where a variable is of that kind. `variation` is that of each kind's repairs.
    """
    # A second axis holds the first outages, and then all of them.
    onward, deeper = np.zeros((1, 2, 1)), np.zeros((1, 2, 1))
    for level, before in zip(states.levels[:0:-1], states.levels[-2::-1], strict=True):
        counts = level.down @ kinds
        ending = counts @ repair
        expected = ((level.critical @ failure)[:, None] + onward) / ending[:, None]
        # A spell varies as its repairs do, but less the more of them there are.
        state, kind = np.nonzero(counts)
        shares = repair[kind] / ending[state]
        odd = counts[state, kind, None] * 2 * shares**2 / (1 + shares) * (variation[kind] - 1)
        struck = struck_within(expected[:, 0], 1 + _sums(odd, state, len(counts)))
        weight = np.broadcast_to((1 + deeper) / ending[:, None], expected.shape).copy()
        weight[:, 0] *= spared_share(expected[:, 0], struck)
        expected[:, 0] = struck
        rates = (level.ways[:, None] * failure[level.kind])[:, None]
        onward, deeper = (
            _sums(rates * each[level.target], level.source, len(before.down)) for each in (expected, weight)
        )
    first, every = onward[0] / (1 + deeper[0])
    return np.where((every > 0) & (every < np.inf), first / every, 1.0), onward[0, 1]


def _sums(terms: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
    """The sum of the terms at each place."""
    order, sums = np.argsort(places, kind="stable"), np.zeros((count, *terms.shape[1:]))
    used, firsts = np.unique(places[order], return_index=True)
    sums[used] = np.add.reduceat(terms[order], firsts)
    return sums
