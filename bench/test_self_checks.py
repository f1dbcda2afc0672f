"""What the self-checks cost. Two whole runs differ by more than that, so the time within the checks is added up."""

import time

import pytest

import fastrel
from bench.test_sweep import COLUMNS, REDUCTIONS
from fastrel.optimizer import self_check
from fastrel.sweeps.self_check import CheckedTile
from tests.models import example, series_of_groups


def share_within(race, monkeypatch, work, *functions):
    """The median share of a run's time, over several runs, that is spent in these (owner, name) pairs."""
    spent, shares = [], []

    def timed(real):
        def call(*arguments, **keywords):
            start = time.perf_counter()
            result = real(*arguments, **keywords)
            spent.append(time.perf_counter() - start)
            return result

        return call

    def run():
        spent.clear()
        start = time.perf_counter()
        work()
        shares.append(sum(spent) / (time.perf_counter() - start))

    for owner, name in functions:
        monkeypatch.setattr(owner, name, timed(getattr(owner, name)))
    race.repeat(run, 9)
    return sorted(shares)[len(shares) // 2]


@pytest.mark.parametrize("kind", [*REDUCTIONS, "demo"])
def test_a_sweep(race, monkeypatch, tmp_path, kind):
    if kind == "demo":
        made = race.size(example("campus"), series_of_groups(3))
        options = {"out": tmp_path / "run", "overwrite": True}
    else:
        made, options = series_of_groups(race.size(10, 4)), REDUCTIONS[kind](10) | {"metrics": COLUMNS}
    checks = (CheckedTile, "_choose_sample"), (CheckedTile, "_compare")
    share = share_within(race, monkeypatch, lambda: fastrel.sweep(made, threads=1, **options), *checks)
    race.budget(f"2% / the self-check's share of a {kind} sweep", 0.02, share, f"{share:.2%}")


def test_an_optimum(race, monkeypatch):
    """The winner is evaluated once, for the result and for the check alike, so that is not counted."""
    made = series_of_groups(race.size(56, 5))

    def work():
        fastrel.optimize(made, maximize="reliability", where="cost<=250000")

    share = share_within(race, monkeypatch, work, (self_check, "_check_winner"))
    race.budget("2% / the self-check's share of an optimisation", 0.02, share, f"{share:.2%}")
