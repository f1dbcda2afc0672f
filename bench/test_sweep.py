"""Sweeps whose metrics factor into small tables, and sweeps to Parquet."""

import functools

import numpy as np
import pyarrow.parquet as pq
import pytest

import fastrel
from bench.plants import plant
from bench.processes import peak_megabytes
from fastrel.model.readers.toml import parse_model
from tests.models import series_of_groups

COLUMNS = "unreliability,cost"
REDUCTIONS = {
    "filter": lambda groups: {"where": [f"cost<={1000 * groups}", "unreliability<=0.05"]},
    "top-N": lambda groups: {"top": 100, "by": "unreliability", "where": f"cost<={1000 * groups}"},
    "Pareto": lambda groups: {"pareto": COLUMNS},
}


def rates(our_count, their_count, what="designs"):
    return lambda ours, theirs: f"{our_count / ours / 1e6:,.0f} and {their_count / theirs / 1e6:,.1f} M {what}/s"


def tables(groups):
    units = np.arange(1, 9)
    q = [(-np.expm1(-8760 / (20000 + 3700 * i))) ** units for i in range(groups)]
    return [1 - each for each in q], [(100.0 + 37 * i) * units for i in range(groups)]


def tuned_outer_product(groups):
    """Both columns of a series, from two halves, into memory that is already mapped.

    It selects nothing, and no structure takes NumPy fewer passes than a series, so it is the baseline for all.
    """
    works, costs = tables(groups)
    halves = [
        [functools.reduce(ufunc.outer, half).ravel() for half in (each[: groups // 2], each[groups // 2 :])]
        for ufunc, each in ((np.multiply, works), (np.add, costs))
    ]
    q, cost = np.ones((2, *map(len, halves[0])))

    def compute():
        np.subtract(1, np.multiply.outer(*halves[0], out=q), out=q)
        np.add.outer(*halves[1], out=cost)

    return compute


def against_numpy(race, name, designs, ours, target=None):
    groups = race.size(8, 3)
    theirs, note = tuned_outer_product(groups), rates(designs, 8**groups)
    race.against(f"{name} / hand-tuned NumPy", ours, theirs, work=designs / 8**groups, target=target, note=note)


@pytest.mark.parametrize("kind", REDUCTIONS)
def test_a_series(race, kind):
    groups = race.size(10, 6)
    made, options = series_of_groups(groups), REDUCTIONS[kind](race.size(10, 9))
    ours = functools.partial(fastrel.sweep, made, metrics=COLUMNS, threads=1, **options)
    against_numpy(race, f"{kind}, series", 8**groups, ours, 10)


@pytest.mark.parametrize("structure", ["series", "nested", "racks", "bridge", "copies", "copies of a pair"])
@pytest.mark.parametrize("kind", ["top-N", "Pareto"])
def test_a_repaired_plant(race, kind, structure):
    sizes = race.size(7 if structure == "copies of a pair" else 10, 2)
    made, columns = parse_model(plant(structure, sizes=sizes)), "cost,unavailability"
    budget = f"cost<={30_000 if 'copies' in structure else 10_000}"
    options = {"pareto": columns} if kind == "Pareto" else {"top": 100, "by": "unavailability", "where": budget}
    ours = functools.partial(fastrel.sweep, made, metrics=columns, threads=1, **options)
    against_numpy(race, f"{kind}, repaired {structure}", sizes**9, ours)


def test_against_repyability(race):
    peer = pytest.importorskip("repyability")
    groups = race.size(10, 3)
    made, names = series_of_groups(groups), list(range(groups))
    diagram, (works, _) = peer.RBD(list(zip(["in", *names], [*names, "out"], strict=True))), tables(groups)
    count = min(8**groups, 2**17)  # a batch that stays in cache
    columns = {i: works[i][np.arange(count) // 8**i % 8] for i in names}
    race.against(
        "top-N, series / RePyability's array mode",
        lambda: fastrel.sweep(made, threads=1, top=100),
        lambda: diagram.system_probability(columns),
        work=8**groups / count,
        rounds=15,
        note=rates(8**groups, count),
    )


def test_every_row_to_parquet(race, tmp_path):
    groups = race.size(8, 5)
    made, ready = series_of_groups(groups), fastrel.sweep(series_of_groups(groups - 1), metrics=COLUMNS).table
    ready, plain = ready.combine_chunks(), tmp_path / "plain.parquet"
    race.against(
        "rows to Parquet / a tuned write_table of ready rows",
        lambda: fastrel.sweep(made, metrics=COLUMNS, out=tmp_path / "run", overwrite=True, threads=1),
        lambda: pq.write_table(ready, plain, use_dictionary=ready.column_names[:-2], write_statistics=False),
        work=8,
        note=rates(8**groups, ready.num_rows, "rows"),
    )
    size = sum(path.stat().st_size for path in tmp_path.glob("run/designs/*")) / 8**groups
    theirs = plain.stat().st_size / ready.num_rows
    race.report("write_table's bytes a row / ours", theirs / size, 0.8, f"{theirs:.2f} and {size:.2f} bytes")


def test_two_threads(race):
    front = functools.partial(fastrel.sweep, series_of_groups(race.size(11, 5)), pareto=COLUMNS)
    race.against("sweep, two threads / one", lambda: front(threads=2), lambda: front(threads=1), target=1.7, rounds=5)


def test_memory(race, tmp_path):
    def peak(last):
        made = f"series_of_groups({race.size(9, 4)}), set={{'g0_units': range(1, {last + 1})}}"
        call = f"fastrel.sweep({made}, metrics='{COLUMNS}', out='{tmp_path}/run', overwrite=True, threads=2)"
        return peak_megabytes(f"import fastrel; from tests.models import series_of_groups; {call}")

    peaks = []
    race.repeat(lambda: peaks.extend(map(peak, (2, 20))), 1)
    note = "{:.0f} MB at 34 M rows, and {:.0f} at 336 M".format(*peaks)
    race.budget("600 MB / peak of a sweep to Parquet", 600, peaks[1], note)
