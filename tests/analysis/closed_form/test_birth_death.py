"""The kernel of a group, on arrays of every layout, against exact fractions for one design at a time."""

from fractions import Fraction

import numpy as np
import pytest

from fastrel.analysis.closed_form.birth_death import Group, copies, tail_of_copies
from fastrel.laws.tails import Tails


def exact(p, q, need, units, active, crews, pace, paused):
    """Both tails, and the ratio of the group's failure frequency to the unit's."""
    spare, weights = int(units - need), [Fraction(1)]
    if spare < 0:
        return 0, 1, 0
    for failed in range(spare + 1 if paused else int(units)):
        running = int(min(active, units - failed))
        ageing = running + Fraction(pace) * (int(units) - failed - running)
        weights.append(weights[-1] * Fraction(q) / Fraction(p) * ageing / int(min(failed + 1, crews)))
    leaving = weights[spare + 1] * int(min(spare + 1, crews)) / Fraction(q)
    return [float(each / sum(weights)) for each in (sum(weights[: spare + 1]), sum(weights[spare + 1 :]), leaving)]


@pytest.mark.parametrize("seed", range(60))
def test_any_axes_of_the_unit_and_of_the_group(seed):
    random = np.random.default_rng(seed)
    lengths = random.permutation([random.choice([2, 9, 37]), random.choice([3, 4, 11]), 1 + seed % 20, 5])
    owners = random.choice(["unit", "unit", "group", "both"], 4)
    of_unit, of_group = (np.where(owners != other, lengths, 1) for other in ("group", "unit"))
    odds = 10 ** random.uniform(*[(-9, 0), (-3, 7.9), (-12, 12)][seed % 3], of_unit)
    unit = Tails(1 / (1 + odds), odds / (1 + odds), 1.0)
    need, crews = random.integers(1, 6, of_group), random.choice([1, 2, np.inf], of_group)
    units = need + random.choice([-1, 0, 1, 2, 7, 27, 31], of_group)
    group = Group(need, units, need, crews, random.choice([0, 0.25, 1]), seed % 4 == 0)
    found = copies(unit, *group)
    for down in (False, True):
        assert np.array_equal(tail_of_copies(unit, group, down), found[down])
    for place in [(0,) * 4, (-1,) * 4, *map(tuple, random.integers(lengths, size=(12, 4)))]:
        one = [np.broadcast_to(each, lengths)[place].item() for each in (unit.p, unit.q, *group)]
        assert [each[place] for each in found] == pytest.approx(exact(*one), rel=1e-12, abs=1e-280)
