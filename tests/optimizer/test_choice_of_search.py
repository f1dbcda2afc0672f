import pytest

from fastrel import optimize, sweep
from fastrel.optimizer import decomposition
from tests.models import groups_in_series, model


@pytest.mark.parametrize("objective", ["expected_loss", "mttf"])
def test_a_space_that_hardly_decomposes_is_swept(monkeypatch, objective):
    parts, blocks = groups_in_series(7, 7)
    made = model(parts, blocks | {"top": {"of": blocks["top"]["series"], "need": 5}}, loss={"per_hour": 9})
    monkeypatch.setattr(decomposition.StagedSpace, "subproblems", lambda *_: pytest.fail("it was searched"))
    asked = {"pareto": ["cost", objective], "metrics": ["cost", objective], "where": "cost<=3000"}
    found, swept = (command(made, **asked).table for command in (optimize, sweep))
    assert found["cost"].equals(swept["cost"]) and len(found) > 5


def test_one_large_block_over_time_is_swept(monkeypatch):
    parts, blocks = groups_in_series(5, 6, mttr=20)
    made = model(parts, blocks | {"top": {"parallel": blocks["top"]["series"]}}, loss={"per_outage": 9})
    monkeypatch.setattr(decomposition.StagedSpace, "subproblems", lambda *_: pytest.fail("it was searched"))
    asked = {"pareto": ["cost", "expected_loss"], "metrics": ["cost", "expected_loss"]}
    found, swept = (command(made, **asked).table for command in (optimize, sweep))
    assert found["cost"].equals(swept["cost"]) and len(found) > 5
