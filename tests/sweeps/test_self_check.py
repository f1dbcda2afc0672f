"""Faults are put into a sweep on purpose. Each must end in an error, and never in a result."""

import numpy as np
import pytest

from fastrel import SolverError, optimize, sweep, sweep_batches
from fastrel.analysis import cuts, groups
from fastrel.analysis.factoring import FactoredSum, FactoredTail
from fastrel.analysis.integrals.matrix_product import MatrixProduct
from fastrel.space.forms import Form
from fastrel.sweeps import job, listing, ranking
from tests.models import dense_group, groups_in_series, hopeless_option, model, series_of_groups

FAILED = pytest.raises(SolverError, match="self-check failed")


@pytest.fixture
def one_state_overwrites_the_other(monkeypatch):
    """With one inner member, the last factor takes the chances of both states, which add up to 1."""
    real = FactoredTail.form

    def form(self, box, inner):
        base, products = real(self, box, inner)
        return Form(base, [(factor, np.ones_like(chance)) for factor, chance in products[-1:]])

    monkeypatch.setattr(FactoredTail, "form", form)


@pytest.mark.parametrize(
    "options",
    [{}, {"where": "reliability>=0.9"}, {"head": 5}, {"top": 3, "where": "reliability<=0.4"}],
    ids=["rows", "filter", "head", "top"],
)
def test_overwriting_one_state_with_the_other_is_caught(one_state_overwrites_the_other, options):
    with FAILED:
        sweep(hopeless_option(), **options)


def test_no_row_leaves_a_tile_that_fails_its_check(one_state_overwrites_the_other, tmp_path):
    with FAILED:
        sweep(hopeless_option(), out=tmp_path / "rows.parquet")
    assert not list(tmp_path.iterdir())
    with pytest.raises(Exception, match="self-check failed"):
        sweep_batches(hopeless_option()).read_next_batch()


def test_a_cost_that_is_a_millionth_off_is_caught_in_a_front_and_in_a_column(monkeypatch):
    real = FactoredSum.form
    monkeypatch.setattr(FactoredSum, "form", lambda *args: real(*args)._replace(base=real(*args).base * (1 + 1e-6)))
    for options in ({"pareto": "cost,reliability"}, {"top": 5000, "by": "reliability"}):
        with pytest.raises(SolverError, match="the sweep has cost"):
            sweep(series_of_groups(5), **options)


def test_tails_that_do_not_add_up_to_one_are_caught(monkeypatch):
    real = groups.copies
    monkeypatch.setattr(groups, "copies", lambda *args: real(*args)._replace(q=real(*args).q * 1.01))
    for name in ("unreliability", "mission_availability"):
        with pytest.raises(SolverError, match=f"the two tails of {name} add up"):
            sweep(series_of_groups(1), metrics=name)
    with pytest.raises(SolverError, match="add up"):
        optimize(model({"a": {"mtbf": 9000}}, {"g": {"unit": "a", "spares": [0, 1]}}), minimize="unreliability")


def test_a_table_in_the_wrong_order_is_caught_by_a_design_solved_alone(monkeypatch):
    real = groups.copies
    monkeypatch.setattr(groups, "copies", lambda *args: type(tails := real(*args))(*map(np.flip, tails[:2])))
    monkeypatch.setattr(job, "_CHECKED_ALONE", 1e9)
    with pytest.raises(SolverError, match="that design alone"):
        sweep(series_of_groups(4), top=1)


def test_a_wrong_tail_of_a_dense_group_is_caught(monkeypatch):
    real = cuts.tail_of_copies
    monkeypatch.setattr(cuts, "tail_of_copies", lambda *args: real(*args) * (1 + 1e-7))
    with pytest.raises(SolverError, match="the sweep has unavailability"):
        sweep(dense_group(0), top=1, by="unavailability")


@pytest.mark.parametrize("name", ["mttf", "mission_unavailability", "outages"])
def test_a_wrong_matrix_product_is_caught(monkeypatch, name):
    real = MatrixProduct._on_box
    monkeypatch.setattr(MatrixProduct, "_on_box", lambda own, table: real(own, table * 1.0001))
    made = model(*groups_in_series(5, mttr=50))
    with pytest.raises(SolverError, match=r"an integral over time|add up"):
        sweep(made, top=1, by=name, metrics=name)


@pytest.mark.parametrize("options", [{"head": 1}, {"top": 1}])
def test_every_shard_is_checked(monkeypatch, options):
    checked, real = [], job.CheckedTile._compare
    monkeypatch.setattr(job.CheckedTile, "_compare", lambda own, *args: checked.append(own.start) or real(own, *args))
    monkeypatch.setattr(job, "_SHARD_TIME", 1)
    monkeypatch.setattr(listing, "_PART", 512)
    monkeypatch.setattr(ranking, "LARGEST_BOX", 512)
    sweep(series_of_groups(4), metrics="unreliability", **options)
    assert set(checked) == set(range(0, 8**4, 512))
