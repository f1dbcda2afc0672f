"""Each side is timed from a problem's numbers to the result that a user sees, its model and the gain included."""

import csv
import functools
import itertools
import time
from random import Random

import pytest

from bench.allocation import AMOUNTS, SETTINGS, Problem, draw, gain, with_fastrel, with_milp
from tests.models import DATA, needs_data

KINDS = {
    "Fyffe's size": {},
    "real-valued costs": {"real": True},
    "three limits": {"amounts": 3},
    "56 groups": {"groups": 56},
    "5 groups": {"groups": 5},
    "availability with repair": {"repaired": True},
    "least cost over a floor": {"floor": 0.95},
    "k-of-n mixes": {"need": 3},
    "one limit": {"amounts": 1},
    "one kind of part a group": {"mixed": False},
    "one kind of part and one limit": {"mixed": False, "amounts": 1},
    "one kind of part, one limit and 200 groups": {"mixed": False, "amounts": 1, "groups": 200},
}
REPEATS = 3  # of fastrel's side, which is too short to time well otherwise


def against_milp(race, name, problems):
    """milp has whichever of its settings is the quickest over all the problems."""
    ours, seconds = [with_fastrel(problem) for problem in problems], {}
    sides = [functools.partial(all_with_milp, problems, options) for options in SETTINGS]
    for side in sides:
        start = time.process_time()
        assert side() == pytest.approx(ours, rel=1e-9)
        seconds[side] = time.process_time() - start
    race.against(
        f"optimise, {name} / milp",
        lambda: [with_fastrel(problem) for problem in problems * REPEATS],
        *(side for side in sides if seconds[side] < 1.25 * min(seconds.values())),  # no other could win
        target=20,
        work=REPEATS,
        rounds=3 if min(seconds.values()) > 0.7 else 7,
        warm=False,
        note=functools.partial(each_problem, len(problems)),
    )


def all_with_milp(problems, options):
    return [with_milp(problem, options) for problem in problems]


def each_problem(count, ours, theirs):
    return f"{ours / REPEATS / count * 1e3:.1f} and {theirs / count * 1e3:,.1f} ms a problem"


@pytest.mark.parametrize("kind", KINDS)
def test_against_milp(race, kind):
    keys = KINDS[kind] | race.size({}, {"groups": 3})
    count = race.size(2 if keys.get("groups", 0) > 50 else 5, 1)
    against_milp(race, kind, [draw(seed, **keys) for seed in range(count)])


@needs_data
def test_the_problems_of_fyffe(race):
    groups = {}
    for row in csv.DictReader((DATA / "fyffe/components.csv").read_text().splitlines()):
        kind = float(row["reliability"]), [int(row["cost"]), int(row["weight"])]
        groups.setdefault(row["subsystem"], []).append(kind)
    weights = race.size(range(159, 192, 4), [159])
    problems = [Problem(list(groups.values()), [130, weight], [1] * len(groups)) for weight in weights]
    against_milp(race, "Fyffe's own problems", problems)


def test_against_repyability(race):
    peer = pytest.importorskip("repyability")
    law = pytest.importorskip("surpyval").Exponential.from_params([0.1])  # each kind replaces it
    problem = draw(0, race.size(14, 3))

    def theirs():
        names = [f"g{i}" for i in range(len(problem.groups))]
        diagram = peer.NonRepairableRBD(list(itertools.pairwise(["in", *names, "out"])), dict.fromkeys(names, law))
        kinds = {
            name: [
                peer.ComponentOption(j, works, dict(zip(AMOUNTS, sizes, strict=False)))
                for j, (works, sizes) in enumerate(own)
            ]
            for name, own in zip(names, problem.groups, strict=True)
        }
        budget = dict(zip(AMOUNTS, problem.limits, strict=False))
        found = diagram.allocate_redundancy(kinds, budget=budget, max_units=problem.most, t=1)
        design = [[found.mix[name].get(j, 0) for j in range(len(kinds[name]))] for name in names]
        assert gain(problem, design, found.reliability) >= 1
        return found.reliability

    assert with_fastrel(problem) == pytest.approx(theirs(), rel=1e-12)
    race.against(
        "optimise, Fyffe's size / RePyability",
        lambda: [with_fastrel(problem) for _ in range(REPEATS)],
        theirs,
        target=50,
        work=REPEATS,
        rounds=5,
        warm=False,
        note=functools.partial(each_problem, 1),
    )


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
    problem = Problem(groups, [3.1 * room * count, 3.8 * room * count], [1] * count, most=5, shared=True)
    return problem, paths | {"top": {"parallel": list(paths)}}


def test_structures_that_are_not_series(race):
    """These are not linear, and no peer proves them. So milp is given the far easier series of the same groups."""
    tangles = [tangle(seed, race.size(12, 5)) for seed in range(race.size(4, 1))]
    race.against(
        "optimise, 12 groups not in series / milp on their series",
        lambda: [with_fastrel(*each) for each in tangles],
        functools.partial(all_with_milp, [problem for problem, _ in tangles], SETTINGS[0]),
        rounds=3,
        note=lambda ours, theirs: f"{ours / len(tangles):.2f} and {theirs / len(tangles):.2f} s a problem",
    )
