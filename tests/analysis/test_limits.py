"""A model whose size shows it to be past a limit is refused before the work, and a solver that must try says so."""

import logging
from random import Random

import pytest

from fastrel import NoMethodError, SolverError, evaluate, optimize, simulate, sweep
from fastrel.analysis import progress
from fastrel.analysis.bdd import builder as bdd
from fastrel.analysis.markov import solvers as chains
from fastrel.analysis.markov import transient
from fastrel.analysis.renewal import convolution, renewal
from fastrel.model import layout
from tests.models import model

WORN = {"life": {"law": "weibull", "scale": 100, "shape": 2}}
POOLED = {name: {"mtbf": life, "mttr": 1, "crew": "p"} for name, life in (("a", 1000), ("b", 900))}
TIED = {"s": {"mtbf": 1e6, "shared": True}, "a": {"mtbf": 1e6}}


def forbid(monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail(f"{name} was reached"))


@pytest.fixture
def few_nodes(monkeypatch):
    real = layout._Builder.add

    def add(builder, node):
        assert len(builder.nodes) < 50_000
        return real(builder, node)

    monkeypatch.setattr(layout._Builder, "add", add)


def test_too_many_cold_spares_in_any_design_are_refused_before_the_first(monkeypatch):
    forbid(monkeypatch, convolution, "ColdStandby")
    made = model({"a": WORN}, {"g": {"unit": "a", "standby": "cold", "spares": [1, 201, 2]}})
    with pytest.raises(NoMethodError, match="200 cold spares"):
        sweep(made)
    with pytest.raises(SolverError, match="200 cold spares"):
        optimize(made, maximize="reliability", method="exact")


@pytest.mark.parametrize(("most", "words"), [(900_000, "5,000 parts"), (3000, "states")])
def test_the_largest_chain_is_refused_before_a_small_one_is_solved(monkeypatch, few_nodes, most, words):
    forbid(monkeypatch, chains, "_chain_solver")
    blocks = {"g": {"unit": "a", "units": [2, most, 3]}, "top": {"series": ["g", "b"]}}
    with pytest.raises(NoMethodError, match=words):
        sweep(model(POOLED, blocks, crews={"p": {"size": 1}}))


@pytest.mark.parametrize("repair", [{}, {"mttr": 1}])
def test_a_group_with_too_many_failed_takeovers_is_refused_before_any_is_solved(monkeypatch, repair):
    forbid(monkeypatch, transient.Transient, "__init__")
    group = {"unit": "a", "standby": "cold", "switch": 0.01, "spares": [1, 900_000]}
    with pytest.raises(NoMethodError, match="transitions"):
        sweep(model({"a": {"mtbf": 10} | repair}, {"g": group}), metrics="reliability")


@pytest.mark.parametrize("command", [evaluate, simulate])
def test_too_many_units_are_counted_and_not_laid_out(few_nodes, command):
    blocks = {"u": {"series": ["a", "s"]}} | {f"g{i}": {"unit": "u", "units": 3000} for i in range(400)}
    with pytest.raises(NoMethodError, match="2,000,000 units"):
        command(model(TIED, blocks | {"top": {"series": list(blocks)[1:]}}))


@pytest.mark.parametrize(("unit", "options"), [("u", {}), ("a", {"importance": True}), ("a", {"cut_sets": True})])
def test_a_vote_too_wide_for_a_diagram_is_not_laid_out(few_nodes, unit, options):
    made = model(TIED, {"u": {"series": ["a", "s"]}, "g": {"unit": unit, "units": 400_000, "need": 200_000}})
    with pytest.raises(NoMethodError, match="decision diagram"):
        evaluate(made, **options)


@pytest.mark.parametrize("repair", [{"mttr": 1e-3}, {"repair": {"law": "fixed", "value": 1}}])
def test_a_million_sharp_cycles_are_refused_before_the_first(monkeypatch, repair):
    forbid(monkeypatch, renewal.Renewal, "_solve_panel")
    forbid(monkeypatch, renewal, "add_atoms")
    with pytest.raises(NoMethodError, match="cycles"):
        evaluate(model({"a": {"life": {"law": "fixed", "value": 10}} | repair}, mission_time=1e7), metrics="downtime")


def tangle():
    random, parts = Random(1), {f"e{i}": {"reliability": 0.99, "shared": True} for i in range(200)}
    cuts = {f"cut{i}": {"parallel": random.sample(list(parts), 3)} for i in range(500)}
    return model(parts, cuts | {"top": {"series": list(cuts)}})


def sharp_cycles():
    return model({"a": {"life": {"law": "fixed", "value": 123.4}, "mttr": 8}})


@pytest.mark.parametrize(("made", "words"), [(tangle, "decision diagram"), (sharp_cycles, "renewal equation")])
def test_a_long_attempt_shows_progress_and_can_be_interrupted(monkeypatch, made, words):
    class Interrupting(logging.Handler):
        def emit(self, record):
            if words in record.getMessage():
                raise KeyboardInterrupt

    monkeypatch.setattr(progress, "PATIENCE", 0.0)
    monkeypatch.setattr(bdd, "SLICE", 2**12)
    monkeypatch.setattr(logging.getLogger("fastrel"), "handlers", [Interrupting()])
    monkeypatch.setattr(logging.getLogger("fastrel"), "isEnabledFor", lambda level: True)
    with pytest.raises(KeyboardInterrupt):
        evaluate(made(), metrics="point_unavailability")
