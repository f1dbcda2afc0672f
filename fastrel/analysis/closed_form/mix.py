"""A k-out-of-n group of several kinds of independent unit, with any number of each kind.

Where each kind's tails are plain numbers, its binomial law is tabulated once for every count, and a blend looks its
counts up. With eⱼ the chance that just j work among the kinds so far, and a that enough do, one more kind makes

    e′ⱼ = Σ eᵢ · P(just j − i of that kind),   a′ = a + Σ eᵢ · P(at least k − i of that kind).

Nothing is subtracted, so both tails keep their precision. In any other case the units are joined as unequal members.
"""

from collections.abc import Sequence
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np

from fastrel.arrays import Numbers
from fastrel.laws.tails import Tails

from .birth_death import copies
from .k_of_n import at_least
from .series_parallel import parallel

_MOST_NEEDED, _MOST_TABULATED = 8, 32  # the tables are made in plain Python, and the work grows as the need squared


def mixed_group(need: int, kinds: Sequence[Tails], counts: Sequence[Numbers]) -> Tails:
    """At least `need` work among `counts[i]` independent copies of each `kinds[i]`."""
    most = [int(count.item(count.argmax()) if isinstance(count, np.ndarray) else count) for count in counts]
    plain = all(isinstance(p, float) and isinstance(q, float) and rate is None for p, q, rate in kinds)
    if plain and need <= _MOST_NEEDED and max(most) <= _MOST_TABULATED:
        return _from_tables(need, kinds, counts, most)
    if need == 1:
        return parallel([copies(kind, 1, count) for kind, count in zip(kinds, counts, strict=True)])
    places = []
    for kind, count, room in zip(kinds, counts, most, strict=True):
        for place in range(room):
            filled = np.greater(count, place)  # an empty place is a unit that has always failed
            frequency = None if kind.frequency is None else kind.frequency * filled
            places.append(Tails(kind.p * filled, np.where(filled, kind.q, 1.0), frequency))
    return at_least(need, places) if places else copies(kinds[0], need, 0)


def _from_tables(need: int, kinds: Sequence[Tails], counts: Sequence[Numbers], most: Sequence[int]) -> Tails:
    just: list[Any] = []
    enough: Any = 0.0
    for kind, count, room in zip(kinds, counts, most, strict=True):
        table = _binomial(need, float(kind.p), float(kind.q), room)
        own = [np.array(row).take(count) if isinstance(count, np.ndarray) else row[-1] for row in table]
        if not just:
            *just, enough = own
            continue
        for chance, at_least_the_rest in zip(just, accumulate(own[need:0:-1]), strict=True):
            enough = enough + chance * at_least_the_rest
        for j in reversed(range(need)):
            just[j] = sum([just[i] * own[j - i] for i in range(j)], just[j] * own[0])
    short = sum(just[1:], just[0])
    total = enough + short  # 1 but for rounding, which must not take either tail past 1
    return Tails(enough / total, short / total)


def _binomial(need: int, p: float, q: float, most: int) -> list[list[float]]:
    """The chances that just 0, 1, … `need` − 1 units work, and that more do, among each count of units up to `most`."""
    table = [list(accumulate([q] * most, mul, initial=1.0))]
    for working in range(1, need + 1):
        row, stays = [chance := 0.0], q if working < need else 1.0
        for one_fewer in table[-1][:-1]:
            row.append(chance := chance * stays + one_fewer * p)
        table.append(row)
    return table
