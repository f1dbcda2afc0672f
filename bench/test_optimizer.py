import itertools
from random import Random

import numpy as np
import pytest
from scipy import optimize, sparse

import fastrel
from tests.models import model

AMOUNTS = ("cost", "weight", "volume")


def allocation(seed, groups=14, real=False, amounts=2):
    """Each group's kinds as (reliability, amounts), and limits with room for about three units a group."""
    random = Random(seed)

    def kind():
        sizes = [random.uniform(1, 5.5), random.uniform(2, 10), random.uniform(1, 8)][:amounts]
        return round(random.uniform(0.8, 0.99), 2), sizes if real else list(map(round, sizes))

    return [[kind() for _ in range(random.choice([3, 4]))] for _ in range(groups)], [
        groups * room for room in (8, 13, 10)[:amounts]
    ]


def model_of(groups, most, others):
    parts = {
        f"k{i}_{j}": {
            "reliability": works,
            "cost": sizes[0],
            "resources": dict(zip(AMOUNTS[1:], sizes[1:], strict=False)),
        }
        for i, kinds in enumerate(groups)
        for j, (works, sizes) in enumerate(kinds)
    }
    mixes = {
        f"g{i}": {"mix": [f"k{i}_{j}" for j in range(len(kinds))], "units": range(1, most + 1), "shared": True}
        for i, kinds in enumerate(groups)
    }
    return model(parts, mixes | others)


def best(made, limits):
    found = fastrel.optimize(
        made, maximize="reliability", where=[f"{name}<={limit}" for name, limit in zip(AMOUNTS, limits, strict=False)]
    )
    assert found.optimal
    return found.metrics["reliability"]


def with_milp(groups, limits):
    logs, sums = [], []
    for kinds in groups:
        counts = np.indices([9] * len(kinds)).reshape(len(kinds), -1).T
        counts = counts[(counts.sum(axis=1) >= 1) & (counts.sum(axis=1) <= 8)]
        logs.append(np.log1p(-np.prod((1 - np.array([works for works, _ in kinds])) ** counts, axis=1)))
        sums.append(counts @ np.array([sizes for _, sizes in kinds]))
    one_each = optimize.LinearConstraint(sparse.block_diag([np.ones((1, len(each))) for each in logs]), 1, 1)
    within, logs = optimize.LinearConstraint(np.concatenate(sums).T, ub=limits), np.concatenate(logs)
    options = {"presolve": False, "mip_rel_gap": 0}
    found = optimize.milp(
        -1e4 * logs, constraints=[one_each, within], integrality=np.ones(len(logs)), bounds=(0, 1), options=options
    )
    return np.exp(logs @ np.round(found.x))


SHAPES = {
    "Fyffe's size": ({}, 5),
    "real-valued costs": ({"real": True}, 1),
    "three limits": ({"amounts": 3}, 1),
    "56 groups": ({"groups": 56}, 1),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_against_milp(race, shape):
    keys, target = SHAPES[shape]
    problems = [allocation(seed, **keys | race.size({}, {"groups": 4})) for seed in range(race.size(5, 1))]
    models = [model_of(groups, 8, {"top": {"series": [f"g{i}" for i in range(len(groups))]}}) for groups, _ in problems]
    race.ours(lambda: [best(made, limits) for made, (_, limits) in zip(models, problems, strict=True)], 1)
    times = []
    for made, problem in zip(models, problems, strict=True):
        assert best(made, problem[1]) == pytest.approx(with_milp(*problem), rel=1e-9)
        times.append(
            (
                race.best(lambda made=made, problem=problem: best(made, problem[1])),
                race.best(lambda problem=problem: with_milp(*problem), 1, False),
            )
        )
    ours, theirs = np.transpose(times)
    note = (
        f"{ours.mean() * 1e3:,.0f} and {theirs.mean() * 1e3:,.0f} ms; the worst of five is {(theirs / ours).min():.1f}"
    )
    race.report(f"optimise, {shape} / milp", theirs.sum() / ours.sum(), target, note)


def test_against_repyability(race):
    peer = pytest.importorskip("repyability")
    law = pytest.importorskip("surpyval").Exponential.from_params([0.1])  # each kind replaces it
    groups, limits = allocation(0, race.size(14, 3))
    names = [f"g{i}" for i in range(len(groups))]
    made = model_of(groups, 8, {"top": {"series": names}})
    diagram = peer.NonRepairableRBD(list(itertools.pairwise(["in", *names, "out"])), dict.fromkeys(names, law))
    kinds = {
        name: [
            peer.ComponentOption(j, works, dict(zip(AMOUNTS, sizes, strict=False)))
            for j, (works, sizes) in enumerate(own)
        ]
        for name, own in zip(names, groups, strict=True)
    }

    def theirs():
        return diagram.allocate_redundancy(
            kinds, budget=dict(zip(AMOUNTS, limits, strict=False)), max_units=8, t=1
        ).reliability

    assert best(made, limits) == pytest.approx(theirs(), rel=1e-12)
    ours, peers = race.ours(lambda: best(made, limits)), race.best(theirs, warm=False)
    race.report("optimise, Fyffe's size / RePyability", peers / ours, 50, f"{ours * 1e3:.0f} and {peers * 1e3:,.0f} ms")


def tangle(seed, count):
    """Shared groups of six kinds under random minimal paths, with room for one or two units a group."""
    random = Random(seed)
    groups = [
        [
            (works, [random.uniform(1, 3) + 9 * (works - 0.6), random.uniform(2, 6)])
            for works in (random.uniform(0.6, 0.85) for _ in range(6))
        ]
        for _ in range(count)
    ]
    paths = {
        f"p{i}": {"series": [f"g{j}" for j in {i % count, *random.sample(range(count), random.randint(3, 4))}]}
        for i in range(count + 6)
    }
    room = 1.2 + 0.2 * (seed % 4)
    return model_of(groups, 5, paths | {"top": {"parallel": list(paths)}}), [3.1 * room * count, 3.8 * room * count]


def test_structures_that_are_not_series(race):
    problems = [tangle(seed, race.size(12, 5)) for seed in range(race.size(8, 1))]
    race.ours(lambda: best(*problems[0]), 1)
    times = [race.best(lambda problem=problem: best(*problem), 1, False) for problem in problems]
    race.report(
        "10 s / slowest proof of eight 12-group structures",
        10 / max(times),
        1,
        f"{min(times):.1f} to {max(times):.1f} s",
    )
