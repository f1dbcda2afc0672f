import itertools
from random import Random

import numpy as np
import pytest

from fastrel import InfeasibleError, InputError, NoMethodError, Range, evaluate, sweep, sweep_batches
from fastrel.sweeps import listing, ranking
from fastrel.sweeps.selection import ranks_of
from tests.models import Drawing, close, model, series_of_groups
from tests.reference import selection


def drawn(seed):
    repaired = seed % 2 == 1
    pair = ["availability", "unavailability"] if repaired else ["reliability", "unreliability"]
    return Drawing(seed, repaired, axes=5).model(3), ["cost", "weight", *pair]


@pytest.fixture(params=[None, 7], ids=["one tile", "many tiles"])
def tiles(request, monkeypatch):
    if request.param:
        for module in (listing, ranking):
            monkeypatch.setattr(module, "LARGEST_BOX", request.param)
        monkeypatch.setattr(listing, "_PART", request.param)


@pytest.mark.parametrize("seed", range(24))
def test_every_row_is_the_evaluation_of_its_design(seed, tiles):
    made, names = drawn(seed)
    rows = sweep(made, metrics=names).table.to_pylist()
    for row in Random(seed).sample(rows, min(len(rows), 4)):
        design = {name: row.pop(name) for name in made.axes}
        assert evaluate(made, set=design, metrics=names).metrics == close(row)


@pytest.mark.parametrize("seed", range(24))
def test_filters_top_and_fronts_match_a_plain_search(seed, tiles):
    (made, names), random = drawn(seed), Random(seed)
    rows = sweep(made, metrics=names).table.to_pylist()
    target = random.choice(rows)  # so that some design is exactly on each limit
    conditions = random.sample(
        [
            ("cost", "<=", target["cost"]),
            ("weight", ">=", target["weight"]),
            (names[3], "<=", min(target[names[3]], 0.5)),
        ],
        random.randint(0, 2),
    )
    if not (kept := selection.meeting(rows, conditions)):
        return

    def designs(rows):
        return [tuple(row[name] for name in made.axes) for row in rows]

    def swept(**options):
        where = [f"{name}{sign}{value!r}" for name, sign, value in conditions]
        return designs(sweep(made, metrics=names, where=where, **options).table.to_pylist())

    assert swept() == designs(kept)
    assert swept(head=3) == designs(kept[:3])
    for name in ("cost", names[2]):
        assert swept(top=5, by=name) == designs(selection.top(kept, name, 5))
    for objectives in (["cost", names[3]], [names[2], "weight", "cost"]):
        assert sorted(swept(pareto=objectives)) == sorted(designs(selection.front(kept, objectives)))


def test_a_large_front_matches_a_sort_of_all_the_rows():
    made = series_of_groups(6)
    cost, q = (np.array(column) for column in sweep(made, metrics="cost,unreliability").table.columns[-2:])
    order = np.lexsort((q, cost))
    best = order[np.append(True, q[order][1:] < np.minimum.accumulate(q[order])[:-1] * (1 - 1e-12))]
    front = sweep(made, pareto="cost,unreliability").table
    assert (front["cost"].to_pylist(), front["unreliability"].to_pylist()) == (
        cost[best].tolist(),
        close(q[best].tolist()),
    )


def test_among_equal_designs_the_first_wins():
    parts = {"a": {"reliability": 0.9, "cost": 0.1}}
    groups = {f"g{i}": {"unit": "a", "units": range(1, 6)} for i in range(5)}
    twins = model(parts, groups | {"top": {"series": list(groups)}})
    for row in sweep(twins, pareto="cost,reliability").table.select(range(5)).to_pylist():
        assert list(row.values()) == sorted(row.values())


def test_designs_come_in_order_and_impossible_ones_are_counted():
    found = sweep(model({"a": {"mtbf": [10, 20]}}, {"g": {"unit": "a", "need": [1, 2, 3], "units": [1, 2, 3]}}))
    rows = [tuple(row.values()) for row in found.table.select(["a_mtbf", "g_need", "g_units"]).to_pylist()]
    assert rows == [row for row in itertools.product([10, 20], [1, 2, 3], [1, 2, 3]) if row[1] <= row[2]]
    assert (found.designs, found.impossible, found.rows) == (12, 6, 12)


def test_design_numbers_pass_32_bits():
    found = sweep(series_of_groups(11), top=1, by="unreliability", where="cost<=30000")
    assert found.designs == 8**11
    assert list(found.table.to_pylist()[0].values())[:11] == [8] * 11


def test_batches_and_any_number_of_threads_give_the_same_rows():
    made = model(
        {"a": {"mtbf": Range(100, 1e6, points=3000, scale="log"), "mttr": Range(1, 300)}},
        {"g": {"unit": "a", "spares": range(12)}},
    )
    whole = sweep(made, threads=1).table
    assert whole.num_rows == 10_800_000
    assert sweep_batches(made, threads=3).read_all().equals(whole)


def test_no_design_kept_names_the_condition_and_the_nearest_value():
    with pytest.raises(InfeasibleError, match="cost<=200") as caught:
        sweep(series_of_groups(2), where="cost<=200")
    assert caught.value.nearest == {"cost": 237}


@pytest.mark.parametrize(
    "options",
    [
        {"top": 0},
        {"by": "cost"},
        {"pareto": "cost"},
        {"top": 1, "pareto": "cost,mttf"},
        {"where": "cost"},
        {"where": "__import__('os')<1"},
        {"metrics": "cots"},
        {"threads": 0},
        {"seed": 1},
        {"resume": True},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        sweep(series_of_groups(1), **options)


def test_a_space_past_64_bits_points_to_optimize():
    with pytest.raises(InputError, match="optimize"):
        sweep(series_of_groups(30), top=1)


def test_a_metric_with_no_method_is_refused_before_any_work():
    with pytest.raises(NoMethodError, match="mttr"):
        sweep(series_of_groups(15), metrics="availability", top=1)


@pytest.mark.parametrize("chance", [0.9, 1e-3, 1 - 1e-7])
def test_screening_and_sampling_a_large_tile_lose_no_design_among_many_ties(chance):
    groups = {f"g{i}": {"unit": "a", "units": range(1, 8)} for i in range(7)}
    twins = model({"a": {"reliability": chance, "cost": 0.1}}, groups | {"top": {"series": list(groups)}})
    cost, p, q = (
        np.array(column) for column in sweep(twins, metrics="cost,reliability,unreliability").table.columns[-3:]
    )
    keys = np.array([cost, q / p])
    ranks = np.array([ranks_of(key) for key in keys])

    def numbers(**options):
        return [
            np.ravel_multi_index(np.array(list(row.values())) - 1, [7] * 7)
            for row in sweep(twins, **options).table.select(range(7)).to_pylist()
        ]

    within = np.flatnonzero(cost < 3.01)
    assert numbers(top=300, where="cost<=3") == within[np.argsort(ranks[1, within], kind="stable")[:300]].tolist()
    order = np.lexsort(ranks[::-1])
    assert (
        numbers(pareto="cost,reliability")
        == order[np.append(True, np.diff(np.minimum.accumulate(ranks[1, order])) < 0)].tolist()
    )
