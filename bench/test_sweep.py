import functools

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy.special import comb

import fastrel
from bench.processes import peak_megabytes
from tests.models import model, series_of_groups

COLUMNS = "unreliability,cost"
REDUCTIONS = {
    "filter": lambda groups: {"where": [f"cost<={1000 * groups}", "unreliability<=0.05"]},
    "top-N": lambda groups: {"top": 100, "by": "unreliability", "where": f"cost<={1000 * groups}"},
    "Pareto": lambda groups: {"pareto": COLUMNS},
}


def tables(groups):
    units = np.arange(1, 9)
    q = [(-np.expm1(-8760 / (20000 + 3700 * i))) ** units for i in range(groups)]
    return [1 - each for each in q], [(100.0 + 37 * i) * units for i in range(groups)]


def outer_product(groups):
    works, costs = tables(groups)
    # Each group goes on the outside, so that NumPy's inner loop is long.
    return lambda: (
        1 - functools.reduce(lambda inner, group: np.multiply.outer(group, inner).ravel(), works),
        functools.reduce(lambda inner, group: np.add.outer(group, inner).ravel(), costs),
    )


def tuned_outer_product(groups):
    """Both columns, from two halves, into memory that is already mapped: NumPy's fastest way to hold them."""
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


@pytest.mark.parametrize("kind", REDUCTIONS)
def test_reducing_sweep(race, kind):
    groups = race.size(10, 6)
    made, options = series_of_groups(groups), REDUCTIONS[kind](race.size(10, 9))
    ours = 8**groups / race.ours(lambda: fastrel.sweep(made, metrics=COLUMNS, threads=1, **options))
    plain, tuned = (8 ** (groups - 2) / race.best(way(groups - 2), 5) for way in (outer_product, tuned_outer_product))
    race.report(
        f"{kind} sweep / NumPy outer product", ours / plain, 10, f"{ours / 1e6:,.0f} and {plain / 1e6:,.0f} M designs/s"
    )
    race.report(f"{kind} sweep / the same, hand-tuned", ours / tuned, note=f"{tuned / 1e6:,.0f} M designs/s")


def test_against_repyability(race):
    peer = pytest.importorskip("repyability")
    groups = race.size(8, 3)
    made, names = series_of_groups(groups + 2), list(range(groups))
    ours = 8 ** (groups + 2) / race.ours(lambda: fastrel.sweep(made, threads=1, top=100))
    diagram, (works, _) = peer.RBD(list(zip(["in", *names], [*names, "out"], strict=True))), tables(groups)
    count = min(8**groups, 2**17)  # a batch that stays in cache
    columns = {i: works[i][np.arange(count) // 8**i % 8] for i in names}
    theirs = count / race.best(lambda: diagram.system_probability(columns), 10)
    race.report(
        "top-N sweep / RePyability array mode", ours / theirs, note=f"{theirs / 1e6:,.0f} M designs/s, its inputs ready"
    )


def test_continuous_axes_and_nested_groups(race):
    points = race.size(200, 5)
    rates, hours = np.geomspace(1e-6, 1e-4, points), np.linspace(1000, 20000, points // 2)
    parts = {"disk": {"failure_rate": rates, "cost": 3}, "board": {"failure_rate": rates, "cost": 20}}
    blocks = {
        "disks": {"unit": "disk", "need": 4, "spares": range(4)},
        "node": {"series": ["board", "disks"]},
        "cluster": {"unit": "node", "need": 3, "spares": range(4)},
    }
    made = model(parts, blocks, mission_time=hours)

    def at_least(need, units, p, q):
        return sum(comb(units, k, exact=np.ndim(units) == 0) * p**k * q ** (units - k) for k in range(need))

    def with_numpy():
        """One mission time's designs at once, with the sizes as two more axes."""
        disks, nodes, best = np.arange(4, 8)[:, None, None], np.arange(3, 7), np.inf
        for t in hours:
            p, q = np.exp(-rates * t), -np.expm1(-rates * t)
            node_q = q[:, None] + p[:, None] * at_least(4, disks, p[:, None, None, None], q[:, None, None, None])
            down = at_least(3, nodes, 1 - node_q, node_q)
            best = min(best, np.where(nodes * (20 + 3 * disks) <= 200, down, np.inf).min())
        return best

    def tuned():
        best = np.inf
        for t in hours:  # a chunk that stays in cache
            p, q = np.exp(-rates * t), -np.expm1(-rates * t)
            for disks in range(4, 8):
                node_q = q + p * at_least(4, disks, p, q)[:, None]
                node_p = 1 - node_q
                for nodes in range(3, 7):
                    down = at_least(3, nodes, node_p, node_q)
                    best = min(best, down.min()) if nodes * (20 + 3 * disks) <= 200 else best
        return best

    def ours():
        return fastrel.sweep(made, top=1, by="unreliability", where="cost<=200", metrics=COLUMNS, threads=1)

    assert ours().table["unreliability"][0].as_py() == pytest.approx(with_numpy(), rel=1e-9, abs=0) == tuned()
    time, designs = race.ours(ours), ours().designs
    race.report(
        "continuous, nested sweep / NumPy", race.best(with_numpy) / time, 5, f"{designs / time / 1e6:,.0f} M designs/s"
    )
    race.report("continuous, nested sweep / the same, hand-tuned", race.best(tuned) / time)


def test_every_row_to_parquet(race, tmp_path):
    groups = race.size(9, 5)
    made, ready = (
        series_of_groups(groups),
        fastrel.sweep(series_of_groups(groups - 1), metrics=COLUMNS).table.combine_chunks(),
    )
    ours = 8**groups / race.ours(
        lambda: fastrel.sweep(made, metrics=COLUMNS, out=tmp_path / "run", overwrite=True, threads=2), 3
    )
    theirs = ready.num_rows / race.best(lambda: pq.write_table(ready, tmp_path / "plain.parquet"))
    race.report(
        "rows to Parquet, two threads / write_table",
        ours / theirs,
        2.5,
        f"{ours / 1e6:.0f} and {theirs / 1e6:.1f} M rows/s",
    )
    size = sum(path.stat().st_size for path in tmp_path.glob("run/designs/*")) / 8**groups
    plain = (tmp_path / "plain.parquet").stat().st_size / ready.num_rows
    race.report("write_table's bytes a row / ours", plain / size, 0.8, f"{plain:.2f} and {size:.2f} bytes")
    tuned = ready.num_rows / race.best(
        lambda: pq.write_table(
            ready, tmp_path / "tuned.parquet", use_dictionary=ready.column_names[:-2], write_statistics=False
        )
    )
    race.report(
        "rows to Parquet / twice a tuned write_table",
        ours / tuned / 2,
        note=f"{tuned / 1e6:.1f} M rows/s on its one thread",
    )


def test_two_threads(race):
    made = series_of_groups(race.size(11, 5))
    two = race.ours(lambda: fastrel.sweep(made, pareto=COLUMNS, threads=2), 3)
    race.report(
        "sweep, two threads / one", race.best(lambda: fastrel.sweep(made, pareto=COLUMNS, threads=1)) / two, 1.7
    )


def test_memory(race, tmp_path):
    def peak(groups, last):
        made = f"series_of_groups({groups}), set={{'g0_units': range(1, {last + 1})}}"
        call = f"fastrel.sweep({made}, metrics='{COLUMNS}', out='{tmp_path}/run', overwrite=True, threads=2)"
        return peak_megabytes(f"import fastrel; from tests.models import series_of_groups; {call}")

    groups, peaks = race.size(9, 4), []
    race.ours(lambda: peaks.append(peak(groups, 2)), 1)
    large = peak(groups, 20)
    race.report("600 MB / peak of a sweep to Parquet", 600 / large, 1, f"{large:.0f} MB at 336 M rows")
    race.report(
        "peak of a sweep / that of one ten times as large", peaks[-1] / large, 0.85, f"{peaks[-1]:.0f} MB at 34 M rows"
    )
