"""Sweeps of models large enough to be factored, screened in single precision, sampled ahead and sorted."""

from collections import Counter
from random import Random

import numpy as np
import pytest

from fastrel import evaluate, sweep
from fastrel.analysis.factoring import FactoredTail
from fastrel.kernels.jit import dispatch
from fastrel.kernels.sweeps import filtering, forms
from fastrel.model.metrics import METRICS
from fastrel.sweeps import tile
from tests.extremes import Extreme
from tests.models import dense_group, hopeless_option
from tests.reference.choices import Table

SEEDS = range(20)


def drawn(seed):
    return Extreme(seed, repaired=seed % 4 == 0, designs=100_000)


def test_a_hopeless_option_spoils_no_other_row():
    assert sweep(hopeless_option(), where="reliability>=0.9").rows == 949


@pytest.mark.parametrize("seed", SEEDS)
def test_both_tails_of_every_row_match_the_states_of_the_groups(seed):
    made = drawn(seed)
    table = sweep(made.model, metrics=made.pair).table
    for name, truth in zip(made.pair, made.truth(table), strict=True):
        np.testing.assert_allclose(table[name].to_numpy(), truth, rtol=1e-11, atol=1e-280)


@pytest.mark.parametrize("seed", SEEDS)
def test_filters_top_and_fronts_match_the_full_table(seed):
    made, random = drawn(seed), Random(seed)
    names = ["cost", "weight", *made.pair, *["downtime_per_year"] * made.repaired]
    table = Table(made.model, names)
    for count in (0, 1, 1, 2, 2, 3):
        conditions = [
            table.condition(random, random.choice(names)) for _ in range(random.choice([0, 1, 2]) or not count)
        ]
        goals = [(name, name in METRICS and METRICS[name].more_is_better) for name in random.sample(names, count)]
        ranked = [name for name, _ in goals]
        options = {"pareto": ranked} if count > 1 else {"top": random.choice([1, 40]), "by": ranked[0]} if count else {}
        table.judge(sweep, conditions, goals, **options)


@pytest.mark.parametrize("seed", range(6))
def test_a_dense_table_is_read_where_it_lies(monkeypatch, seed):
    made, random, lent, real = dense_group(seed), Random(seed), [], tile.Tile._can_lend
    monkeypatch.setattr(tile, "_LEAST_LENT", 2**12)
    monkeypatch.setattr(tile.Tile, "_can_lend", lambda *arguments: lent.append(real(*arguments)) or lent[-1])
    table = Table(made, ["cost", "availability", "unavailability"])
    assert any(lent)
    for row in [0, table.size - 1, *random.sample(range(table.size), 5)]:
        place = np.unravel_index(row, [len(values) for values in made.axes.values()])
        alone = evaluate(
            made, set={name: values[i] for (name, values), i in zip(made.axes.items(), place, strict=True)}
        )
        for name in ("availability", "unavailability"):
            assert table.values[name][row] == pytest.approx(alone.metrics[name], rel=1e-11, abs=1e-280)
    table.judge(sweep, [table.condition(random, "unavailability")], [])
    table.judge(sweep, [table.condition(random, "cost")], [("availability", True)], top=9, by="availability")
    table.judge(sweep, [table.condition(random, "availability")], [("cost", False)], top=9, by="cost")
    table.judge(sweep, [], [("cost", False), ("availability", True)], pareto="cost,availability")


@pytest.mark.parametrize("seed", range(12))
def test_the_stand_ins_give_the_rows_of_the_kernels_and_can_hand_over_to_them(monkeypatch, seed):
    made, random = drawn(seed).model if seed < 10 else dense_group(seed), Random(seed)
    up, down = drawn(seed).pair if seed < 10 else ("availability", "unavailability")
    middle = float(np.median(sweep(made, metrics="cost").table["cost"]))
    questions = [
        {},
        {"where": f"cost<={middle!r}"},
        {"top": 40, "by": up, "where": f"cost<={middle!r}"},
        {"top": 3, "by": "cost"},
        {"pareto": ["cost", down]},
        {"pareto": [up, "cost"]},
    ]
    compiled = [sweep(made, metrics=["cost", up, down], **question).table for question in questions]
    call, stood_in = dispatch.Kernel.__call__, set()

    def either(kernel, *arguments):
        if kernel.stand_in and random.random() < 0.7:
            stood_in.add(kernel)
            return kernel.stand_in(*arguments)
        return call(kernel, *arguments)

    monkeypatch.setattr(dispatch.Kernel, "__call__", either)
    for question, table in zip(questions, compiled, strict=True):
        assert sweep(made, metrics=["cost", up, down], **question).table.equals(table), question
    assert stood_in >= {filtering.run_filter, forms.gather}


def test_the_drawn_models_reach_every_fast_path(monkeypatch):
    reached = Counter()

    def watch(owner, name, path):
        real = getattr(owner, name)

        def watched(*arguments):
            result = real(*arguments)
            reached[path(arguments, result)] += 1
            return result

        monkeypatch.setattr(owner, name, watched)

    watch(
        FactoredTail,
        "form",
        lambda _, form: np.size(form.base) > 1 and ("one table", "several")[len(form.products) > 1],
    )
    watch(tile, "to_single", lambda *_: "single precision")
    watch(tile, "_warm_start", lambda *_: "warm start")
    watch(tile.Tile, "sort_columns", lambda arguments, _: arguments[0]._order is not None and "sorted")
    for made in map(drawn, SEEDS):
        sweep(made.model, pareto=["cost", made.pair[1]])
    assert all(reached[path] >= 4 for path in ("one table", "several", "single precision", "warm start", "sorted")), (
        reached
    )
