"""Redundancy allocation problems as plain numbers, and their solution by fastrel and by `scipy.optimize.milp`.

Each side starts from the numbers, builds its own model, and ends with what a user is shown: the design, its amounts
and its reliability, and the gain over the same design with no spares.
"""

import functools
import warnings
from random import Random
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse, special

import fastrel

AMOUNTS = ("cost", "weight", "volume")
MTTR = 24

_LEAN = {"mip_rel_gap": 0, "mip_pool_soft_limit": 1, "mip_heuristic_run_feasibility_jump": False}
_NO_SUBPROBLEMS = {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
SETTINGS = (
    _LEAN | {"presolve": False},
    _LEAN | {"presolve": True},
    _LEAN | _NO_SUBPROBLEMS | {"presolve": False, "mip_pscost_minreliable": 0},
)
"""The quickest options of HiGHS that were found. By default it spends most of its time on cuts that do not help."""


class Problem(NamedTuple):
    """A series of groups, each with its kinds of unit as (the chance of working, amounts), under `limits`.

    A group has up to `most` units, of which it needs as many as `needs` says. They are of one kind unless `mixed`.
    With a `floor` on the chance of working, the least cost is wanted, and the cost has no limit. If `repaired`, the
    chances are availabilities.
    """

    groups: list
    limits: list
    needs: list
    most: int = 8
    mixed: bool = True
    floor: float | None = None
    repaired: bool = False
    shared: bool = False


def draw(seed, groups=14, real=False, amounts=2, need=1, **keys):
    """A problem like Fyffe's, whose limits have room for about two spares a group."""
    random = Random(seed)

    def kind():
        sizes = [random.uniform(1, 5.5), random.uniform(2, 10), random.uniform(1, 8)][:amounts]
        return round(random.uniform(0.8, 0.99), 2), sizes if real else list(map(round, sizes))

    kinds = [[kind() for _ in range(random.choice([3, 4]))] for _ in range(groups)]
    needs = [random.randint(1, need) for _ in kinds]
    return Problem(kinds, [(sum(needs) + 2 * groups) * room // 3 for room in (8, 13, 10)[:amounts]], needs, **keys)


def model_of(problem, structure=None):
    """The groups are g0, g1 and so on. They are in series, unless other blocks give their `structure`."""
    parts, blocks = {}, {}
    for i, (kinds, need) in enumerate(zip(problem.groups, problem.needs, strict=True)):
        names = [f"k{i}_{j}" for j in range(len(kinds))]
        for name, (works, (cost, *others)) in zip(names, kinds, strict=True):
            life = {"mtbf": MTTR * works / (1 - works), "mttr": MTTR} if problem.repaired else {"reliability": works}
            parts[name] = life | {"cost": cost, "resources": dict(zip(AMOUNTS[1:], others, strict=False))}
        blocks[f"g{i}"] = {"mix" if problem.mixed else "unit": names, "units": range(need, problem.most + 1)}
        blocks[f"g{i}"] |= ({"need": need} if need > 1 else {}) | ({"shared": True} if problem.shared else {})
    return fastrel.Model(system="top", components=parts, blocks=blocks | (structure or {"top": {"series": [*blocks]}}))


def with_fastrel(problem, structure=None):
    """The best value of the objective."""
    works = "availability" if problem.repaired else "reliability"
    where = [f"{name}<={limit}" for name, limit in zip(AMOUNTS, problem.limits, strict=False)]
    if problem.floor:
        asked = {"minimize": "cost", "where": [f"{works}>={problem.floor}", *where[1:]]}
    else:
        asked = {"maximize": works, "where": where}
    shown = fastrel.optimize(model_of(problem, structure), **asked).to_dict()
    assert shown["optimal"] and shown["gain"]["factor"] >= 1
    return shown["metrics"]["cost" if problem.floor else works]


def with_milp(problem, options):
    """The same, as a multiple-choice knapsack problem with a binary for each undominated way to fill a group."""
    counts, hazards, sums = [], [], []
    for kinds, need in zip(problem.groups, problem.needs, strict=True):
        own = _fillings(len(kinds), need, problem.most, problem.mixed)
        fails, amounts = _fails(kinds, own, need), own @ np.array([sizes for _, sizes in kinds], float)
        counts.append(own[kept := _undominated(fails, amounts)])
        hazards.append(-np.log1p(-fails[kept]))
        sums.append(amounts[kept])
    starts, hazards, sums = np.cumsum([0, *map(len, counts)]), 1e4 * np.concatenate(hazards), np.concatenate(sums).T
    one_each = sparse.csr_array((np.ones(len(hazards)), np.arange(len(hazards)), starts))
    objective, rows, limits = hazards, sums, problem.limits
    if problem.floor:
        objective, rows, limits = sums[0], np.vstack([hazards, sums[1:]]), [-1e4 * np.log(problem.floor), *limits[1:]]
    constraints = [optimize.LinearConstraint(one_each, 1, 1), optimize.LinearConstraint(rows, ub=limits)]
    with warnings.catch_warnings(action="ignore"):  # that SciPy hands the options to HiGHS unread
        found = optimize.milp(objective, constraints=constraints, integrality=1, bounds=(0, 1), options=dict(options))
    chosen = np.flatnonzero(found.x > 0.5)
    design = [own[row] for own, row in zip(counts, chosen - starts[:-1], strict=True)]
    works = np.exp(-hazards[chosen].sum() / 1e4)
    assert gain(problem, design, works) >= 1
    return sums[0, chosen].sum() if problem.floor else works


def gain(problem, design, works):
    """The chance of failure with only the cheapest units that each group needs, over that of the design."""
    bare = 1.0
    for kinds, need, counts in zip(problem.groups, problem.needs, design, strict=True):
        units = sorted((kind for kind, count in zip(kinds, counts, strict=True) for _ in range(count)), key=_cost)
        for chance, _ in units[:need]:
            bare *= chance
    return (1 - bare) / (1 - works)


def _cost(kind):
    return kind[1][0]


@functools.cache
def _fillings(kinds, least, most, mixed):
    """[option, kind]: how many units there are of each kind."""
    if not mixed:
        return np.kron(np.eye(kinds, dtype=int), np.arange(least, most + 1)[:, None])
    counts = np.indices([most + 1] * kinds).reshape(kinds, -1).T
    return counts[(counts.sum(axis=1) >= least) & (counts.sum(axis=1) <= most)]


def _undominated(fails, amounts):
    """The options that no other matches or beats in everything. milp's presolve is far slower to drop the rest."""
    order = fails.argsort()
    if amounts.shape[1] == 1:
        costs = amounts[order, 0]
        return order[np.append(True, costs[1:] < np.minimum.accumulate(costs)[:-1])]
    beaten = np.tri(len(order), k=-1, dtype=bool)
    for column in amounts[order].T:
        ranks = np.sort(column).searchsorted(column).astype(np.int16)  # quicker to compare
        beaten &= ranks <= ranks[:, None]
    return order[~beaten.any(axis=1)]


def _fails(kinds, counts, need):
    """For each option, the chance that fewer than `need` units work, by convolving each kind's binomial law."""
    chances = np.array([works for works, _ in kinds])
    if need == 1:
        return np.prod((1 - chances) ** counts, axis=1)
    up, units = np.arange(need)[:, None, None], counts.T
    binomial = special.binom(units, up) * chances[:, None] ** up * (1 - chances[:, None]) ** (units - up)
    working = binomial[:, 0]
    for kind in range(1, len(kinds)):
        working = np.array([(working[: j + 1] * binomial[j::-1, kind]).sum(axis=0) for j in range(need)])
    return working.sum(axis=0)
