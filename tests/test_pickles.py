"""What 0.1.0 pickled still loads and works. The fixture is never made again."""

import pickle
from pathlib import Path

import pytest

from fastrel import evaluate, optimize, read_run, sweep, write_report

FIXTURES = Path(__file__).parent / "fixtures"

pytestmark = pytest.mark.filterwarnings("ignore:.*stored by fastrel 0.1.0")


@pytest.fixture
def stored(monkeypatch):
    monkeypatch.chdir(FIXTURES / "format-1")
    return pickle.loads((FIXTURES / "pickles-0.1.0" / "results.pickle").read_bytes())


def test_results_keep_their_values_and_make_reports(stored, tmp_path):
    for name, result in stored["results"].items():
        assert result.to_dict().items() >= stored["dicts"][name].items() and result._repr_html_()
        if name != "evaluation":
            assert "fans" in write_report(result, tmp_path / f"{name}.html").read_text()


def test_a_model_gives_its_results_again(stored):
    model, results = stored["model"], stored["results"]
    assert sweep(model, metrics="cost,unavailability").table.to_pylist() == results["sweep"].table.to_pylist()
    then, now = results["evaluation"].metrics, evaluate(model, set={"fans_spares": 1}).metrics
    assert {name: now[name] for name in then} == pytest.approx(then, rel=1e-9)


def test_a_run_and_a_model_with_a_catalogue(stored, tmp_path):
    stored["run"].path = Path("sweep")  # a pickled run names its folder, which has moved since
    assert stored["run"].table() == read_run("sweep").table() and write_report(stored["run"], tmp_path / "run.html")
    asked = {"minimize": "total_cost", "set": {"mission_time": 100}}
    assert optimize(stored["with_catalog"], **asked).metrics == optimize("model.toml", **asked).metrics
