"""The knapsack search on plain arrays, against a list of every design."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog, milp

from fastrel.kernels.optimizer.knapsack import fitting_pairs
from fastrel.optimizer.goal import Clock
from fastrel.optimizer.knapsack import Stages, best_sum, lagrange_multipliers
from fastrel.optimizer.options import affordable, undominated
from tests.models import close


@pytest.mark.parametrize("constraints", [1, 2, 7])
def test_the_pairs_are_those_that_meet_every_constraint(constraints):
    spent, needs = (np.random.default_rng(size).integers(9, size=(size, constraints)) * 1.0 for size in (40, 13))
    room, pairs = np.full(constraints, 11.0), np.empty((2, 40 * 13), np.int64)
    count = fitting_pairs(spent, needs, room, pairs)
    assert np.array_equal(pairs[:, :count], np.nonzero((spent[:, None] + needs <= room).all(axis=2)))


def test_an_option_that_is_too_heavy_leaves_less_money_for_the_others():
    tables = [np.array([[1.0, 9.0], [4.0, 1.0]]), np.array([[1.0, 1.0], [3.0, 0.0]])]
    assert [rows.tolist() for rows in affordable(tables, np.array([6.0, 5.0]))] == [[1], [0]]
    assert affordable(tables, np.array([4.0, 5.0])) is None


@pytest.mark.parametrize("seed", range(24))
def test_the_first_of_the_best_designs_is_found(seed):
    random = np.random.default_rng(seed)
    sizes, width = random.choice([1, 5, 9], 5, p=[0.1, 0.3, 0.6]), 1 + seed % 4
    tables = [random.integers(12, size=(size, width)) * 1.0 for size in sizes]  # whole numbers, which often tie
    for table in tables:
        table[:, 0] += 40 - table[:, 1:].sum(axis=1)
    stages = Stages(
        [np.asfortranarray(table) if seed % 3 else table for table in tables],
        lambda stage: np.arange(sizes[stage])[:, None] * np.prod(sizes[stage + 1 :]),
    )
    limits = np.append(np.inf, random.integers(22, 34, width - 1))
    totals = np.array(list(itertools.product(*tables))).sum(axis=1)
    scores = np.where((totals <= limits).all(axis=1), totals[:, 0], np.inf)
    found = best_sum(stages, limits, np.inf, Clock())
    assert (found.score, found.best.numbers.tolist()) == (scores.min(), [[scores.argmin()]])


def allocation(random, stages, limits):
    """Stages whose objective falls steeply as more is spent, and limits that bind."""
    tables = []
    for _ in range(stages):
        counts = random.integers([1, 0, 0], 4, (30, 3))
        fails = np.prod(random.uniform(0.01, 0.2, 3) ** counts, axis=1)
        tables.append(np.column_stack([fails, counts @ random.uniform(1, 9, (3, limits))]))
    return tables, np.append(np.inf, 0.9 * sum(table[:, 1:].mean(axis=0) for table in tables))


@pytest.mark.parametrize("seed", range(16))
def test_the_multipliers_give_the_bound_of_the_linear_programme(seed):
    """Any multipliers give a true bound, but with a weak one a search of many stages never ends."""
    tables, limits = allocation(np.random.default_rng(seed), [3, 14, 60, 150][seed % 4], 1 + seed // 4)
    multipliers, scores = lagrange_multipliers(tables, limits), np.concatenate(tables)
    bound = sum((table @ multipliers).min() for table in tables) - multipliers[1:] @ limits[1:]
    one_each = np.eye(len(tables)).repeat(30, axis=1)
    relaxed = linprog(1e6 * scores[:, 0], scores[:, 1:].T, limits[1:], one_each, np.ones(len(tables)))
    assert multipliers.min() >= 0 and bound == close(relaxed.fun / 1e6, 2e-6)


@pytest.mark.parametrize("width", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("numbered", [False, True])
def test_a_row_is_dropped_only_for_one_that_is_no_worse_and_wins_a_tie(width, numbered):
    random = np.random.default_rng(width)
    scores = random.integers(-3, 4, (200, width)) * 1.0
    numbers = random.permutation(200) if numbered else np.arange(200)
    order = np.lexsort((numbers, scores[:, 0]))
    expected = [row for i, row in enumerate(order) if not (scores[order[:i]] <= scores[row]).all(axis=1).any()]
    assert undominated(scores, numbers[:, None] if numbered else None, [np.inf]).tolist() == expected


@pytest.mark.parametrize(("seed", "limits"), [(0, 1), (1, 2), (2, 2), (3, 3)])
def test_a_series_too_long_to_list_has_the_optimum_of_milp(seed, limits):
    tables, bounds = allocation(np.random.default_rng(seed), 25, limits)
    numbers = [np.outer(np.arange(30), limb) for limb in np.eye(25, dtype=np.int64)]
    found, scores = best_sum(Stages(tables, numbers.__getitem__), bounds, np.inf, Clock()), np.concatenate(tables)
    rows = [(scores[:, 1:].T, -np.inf, bounds[1:]), (np.eye(25).repeat(30, axis=1), 1, 1)]
    best = milp(1e6 * scores[:, 0], constraints=rows, integrality=1, options={"mip_rel_gap": 0})
    totals = sum(table[row] for table, row in zip(tables, found.best.numbers[0], strict=True))
    assert (totals <= bounds).all() and totals[0] == close(scores[:, 0] @ best.x.round())
