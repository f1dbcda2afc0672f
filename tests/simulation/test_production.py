import math

import pytest

from fastrel import Loss, Production, evaluate, optimize, read_run, simulate, sweep, write_report
from fastrel.model.validation.resolve import resolve_document
from tests.models import close, model

PUMP = {"pump": {"mtbf": 1000, "mttr": 120, "cost": 5000}}
WORTH = 70 * 400
DOWNTIME = 120 / 1120 * (8760 + math.expm1(-8760 * (1 / 1000 + 1 / 120)) / (1 / 1000 + 1 / 120))


def plant(spares=0, **keys):
    production = {"price": 70, "throughput": 400, **keys}
    return model(PUMP, {"g": {"unit": "pump", "spares": spares}}, loss={"production": production})


def expected_loss(made, **options):
    return evaluate(made, metrics="expected_loss", **options).metrics["expected_loss"]


@pytest.mark.parametrize("formula", ["revenue", "product"])
def test_with_no_deviation_an_outage_loses_the_whole_output(formula):
    made = plant(formula=formula, plant_availability=0.9)
    assert expected_loss(made) == close(0.9 * WORTH * DOWNTIME, 1e-6)
    for rare in (True, False):
        found = simulate(made, n=500, seed=1, rare=rare)
        assert found.metrics["expected_loss"] == close(0.9 * WORTH * found.metrics["downtime"])
    assert [found.coefficients[name]["range"] for name in ("k1", "k2")] == [[1, 1], [0, 0]]


def test_a_charge_by_device_loses_the_whole_output_for_each_failed_part():
    made = plant(spares=2, charge="device")
    assert expected_loss(made) == close(3 * WORTH * DOWNTIME, 1e-6)
    assert simulate(made, n=20000, seed=1).metrics["expected_loss"] == close(3 * WORTH * DOWNTIME, 0.01)


@pytest.mark.parametrize("key", ["price_sd", "throughput_sd"])
def test_a_deviation_of_zero_loses_nothing_whether_written_or_set(key):
    for made, changes in ((plant(**{key: 0}), None), (plant(), {f"loss_production_{key}": 0})):
        assert expected_loss(made, set=changes) == 0
        assert simulate(made, set=changes, n=100, seed=1).metrics["expected_loss"] == 0


def test_a_deviation_left_out_in_python_is_not_given():
    made = model(PUMP, loss=Loss(production=Production(price=70, throughput=400)))
    assert expected_loss(made) == close(WORTH * DOWNTIME, 1e-6)


def test_the_whole_output_follows_the_axes_and_pays_for_spares():
    rows = sweep(plant(price=[35, 70], formula=["revenue", "product"]), metrics="expected_loss").table
    assert rows["expected_loss"].to_pylist() == close([WORTH * DOWNTIME * share for share in (0.5, 0.5, 1, 1)], 1e-6)
    assert optimize(plant(spares=[0, 1, 2]), minimize="total_cost").design == {"g_spares": 2}


@pytest.mark.parametrize("keys", [{}, {"price_sd": 0}])
def test_a_stored_run_remembers_whether_a_deviation_was_given(tmp_path, keys):
    simulate(plant(**keys), n=100, seed=1, out=tmp_path / "run")
    run = read_run(tmp_path / "run")
    assert resolve_document(run.record["model"]).loss.production.whole_output == (not keys)
    assert "K2" in write_report(run, tmp_path / "page.html").read_text()
