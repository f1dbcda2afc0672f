import numpy as np
import pytest

from fastrel import InputError, read_run, simulate, sweep
from tests.models import close, model, series_of_groups

WORN = model(
    {
        "a": {"life": {"law": "weibull", "scale": 300, "shape": 2}, "mttr": 60, "cost": 1},
        "b": {"mtbf": 2000, "mttr": 9},
    },
    {"g": {"unit": "a", "spares": range(5)}, "top": {"series": ["g", "b"]}},
    mission_time=1000,
)


def test_each_row_is_the_simulation_of_its_design_with_the_same_seed():
    for row in sweep(WORN, simulate=2000, seed=5, metrics="downtime,cost").table.to_pylist():
        alone = simulate(WORN, set={"g_spares": row["g_spares"]}, n=2000, seed=5)
        assert [row["downtime"], row["downtime_low"], row["downtime_high"]] == close(
            [alone.metrics["downtime"], *alone.intervals["downtime"]]
        )


def test_common_random_numbers_let_no_spare_make_things_worse():
    for seed in range(10):
        assert (np.diff(sweep(WORN, simulate=3, seed=seed).table["downtime"]) <= 1e-9).all()


def test_only_kept_designs_are_simulated_and_written(tmp_path):
    options = {"where": ["cost<=3", "availability>=0.9"], "simulate": 500, "seed": 1}
    found = sweep(WORN, **options, out=tmp_path / "run")
    assert (found.rows, found.methods["downtime"], found.methods["analytic_availability"]) == (2, "simulated", "exact")
    assert read_run(tmp_path / "run").table().equals(sweep(WORN, **options).table)


@pytest.mark.parametrize(("where", "kept"), [([], "1,099,511,627,776 designs"), (["cost>0"], "over 1,000,000 designs")])
def test_too_many_designs_are_refused_before_all_are_looked_at(where, kept):
    with pytest.raises(InputError, match=kept):
        sweep(series_of_groups(10, 16), where=where, simulate=10)
