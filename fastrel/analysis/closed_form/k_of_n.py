"""k-out-of-n structures of independent members that need not be alike.

The distribution of the number of failed members is built up one member at a time:

    P′(i) = p · P(i) + q · P(i − 1).

Only the counts with which the structure works are kept, in an array [count, *designs], and what passes beyond the last
adds to its chance of failure. The failure frequency is the sum of each member's, times the chance that the others have
just used up the spares.

Source, for the recursion: Barlow and Heidtmann (1984), "Computing k-out-of-n system reliability".
"""

from collections.abc import Sequence

import numpy as np

from fastrel.arrays import Numbers
from fastrel.laws.tails import Tails
from fastrel.space.terms import inner_first

from ..progress import Progress
from .birth_death import copies
from .series_parallel import dual, series


def at_least(need: int, members: Sequence[Tails]) -> Tails:
    """At least `need` of unequal members work."""
    spare = len(members) - need
    if spare < 0:
        return Tails(0.0, 1.0, None if members[0].frequency is None else 0.0)
    if spare == 0:
        return series(members)
    if need <= spare:  # count the working members instead: there are fewer cases
        return dual(at_least(spare + 1, [dual(member) for member in members]))
    # failed[i] is the chance that just i have failed; critical[i] is the failure frequency that finds i others failed.
    ndim = max(np.ndim(array) for member in members for array in member)
    failed = np.eye(spare + 1, 1).reshape(-1, *[1] * ndim)
    critical, q = None if members[0].frequency is None else 0 * failed, 0.0
    for member in sorted(members, key=lambda member: inner_first(member.q)):
        q = q + failed[-1] * member.q
        if critical is not None:
            critical = _with_one_more(critical, member) + failed * member.frequency
        failed = _with_one_more(failed, member)
    return Tails(failed.sum(axis=0), q, None if critical is None else critical[-1])


def _with_one_more(counts: np.ndarray, member: Tails) -> np.ndarray:
    p, q = np.broadcast_arrays(member.p, member.q)
    result = counts * p
    result[1:] += counts[:-1] * q
    return result


def voted_outputs(core: Tails, stage: Tails, need: Numbers, units: Numbers, outputs: Numbers) -> Tails:
    """A group of `units` channels, each with a `core` and a `stage` for each of the `outputs`, all of which must work.

    An output needs `need` channels whose core and whose stage for that output work. Given how many cores work, the
    outputs are independent, so this sums over that number.
    """
    timed = core.frequency is not None
    p, q, frequency = np.zeros(()), copies(core, 1, units).q, np.zeros(())
    fewer = Tails(0.0, 1.0)
    for working in Progress("Adding up voted outputs", "channels").counting(int(np.max(units))):
        # The group's frequency for a unit's frequency of 1 gives the chance that just so many cores work.
        critical = copies(Tails(core.p, core.q, 1.0), working, units).frequency
        chance = critical * core.p / working
        given = copies(copies(stage, need, working), outputs, outputs)
        p, q = p + chance * given.p, q + chance * given.q
        if timed:
            lost = np.where(given.q < 0.5, fewer.q - given.q, given.p - fewer.p)
            frequency = frequency + chance * given.frequency + critical * core.frequency * lost
        fewer = given
    return Tails(p, q, frequency if timed else None)
