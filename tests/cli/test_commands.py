import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from fastrel.examples import example, examples
from fastrel_cli.main import fastrel

ONE = ["--set", "power_need=2", "--set", "power_scheme=N+1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in examples():
        (tmp_path / f"{name}.toml").write_text(example(name))


def run(*words, status=0):
    done = CliRunner().invoke(fastrel, words, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def answer(*words):
    return json.loads(run(*words, "--json").stdout, parse_constant=pytest.fail)


def test_each_command_prints_one_strict_object_with_the_keys_of_the_contract():
    usual = {"design", "metrics", "methods", "warnings"}
    assert set(answer("evaluate", "data-centre.toml", *ONE, "--importance", "--cut-sets")) >= usual | {
        "importance",
        "cut_set_count",
        "cut_sets",
    }
    assert answer("sweep", "data-centre.toml", "--where", "cost<=2").items() >= {"designs": 60, "rows": 5}.items()
    words = [
        "vts-server.toml",
        "--maximize",
        "reliability",
        "--where",
        "cost<=200000",
        "--method",
        "lagrange",
        "--verify",
        "1e3",
    ]
    assert set(answer("optimize", *words)) >= usual | {
        "optimal",
        "gap",
        "relaxed",
        "multiplier",
        "candidates",
        "verified",
    }
    simulated = answer("simulate", "plant-network.toml", "-n", "100", "-o", "run")
    assert set(simulated) >= usual | {"intervals", "quantiles", "trajectories", "events", "seed"}
    assert simulated["quantiles"]["time_to_first_failure"]["0.999"] == "inf"
    assert (answer("report", "run"), answer("check", "campus.toml")["designs"]) == ({"page": "run.html"}, 22_118_400)


def test_the_table_of_schemes_shows_the_tier_reached():
    lines = [
        line.split() for line in run("sweep", "data-centre.toml", "--metrics", "downtime_per_year").stdout.splitlines()
    ]
    assert (
        ["20", "II", "1", "N"] in lines
        and ["2.477", "II", "10", "N+1"] in lines
        and ["0.04566", "IV", "1", "2N"] in lines
    )


def test_the_answer_of_optimize_is_a_bill_of_materials():
    shown = run("optimize", "vts-server.toml", "--minimize", "redundancy_cost", "--where", "reliability>=99.9%").stdout
    assert "proven optimal" in shown and "divides it by 695" in shown
    assert ["disk", "disks", "4", "15,000", "60,000"] in [line.split() for line in shown.splitlines()]


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["check", "absent.toml"], 2, "absent.toml: cannot read"),
        (["example", "enterprize"], 2, 'Did you mean "enterprise"'),
        (["evaluate", "data-centre.toml"], 2, "power_need"),
        (["evaluate", "data-centre.toml", "--set", "power_need"], 2, "NAME=VALUE"),
        (["simulate", "plant-network.toml", "-n", "1.5"], 2, "whole number"),
        (["optimize", "vts-server.toml"], 2, "no objective"),
        (["report", "campus.toml"], 2, "not a Parquet file"),
        (["sweep", "vts-server.toml", "--where", "cost<=5"], 3, "cost 96000"),
        (["optimize", "vts-server.toml", "--minimize", "cost", "--where", "reliability>=1"], 3, "nearest achievable"),
    ],
)
def test_trouble_is_a_message_and_a_status(words, status, said):
    done = run(*words, status=status)
    assert said in done.stderr and not done.stdout


def test_check_says_which_method_answers_each_metric_or_why_none_can():
    found = answer("check", "vts-server.toml")
    assert (found["methods"]["reliability"], found["solvers"]["reliability"]) == ("exact", ["closed form"])
    assert found["methods"]["availability"] is None and "nothing is repaired" in found["refusals"]["availability"]
    assert found["refusals"]["availability"] in " ".join(run("check", "vts-server.toml").stdout.split())


def test_a_name_is_never_markup_or_an_escape_code(tmp_path):
    name = "[/red]:smile:\\u001b[2J"
    (tmp_path / "m.toml").write_text(f'system = "g"\ncomponents."{name}".mtbf = 9\nblocks.g.unit = "{name}"')
    for words in (["check"], ["evaluate", "--importance"], ["optimize", "--minimize", "cost"]):
        assert "[/red]:smile:\ufffd[2J" in run(*words, "m.toml").stdout


@pytest.mark.parametrize("words", [["--help"], ["sweep", "--help"], ["check", "enterprise.toml"], ["example"]])
def test_help_and_check_import_neither_numba_nor_arrow(words):
    code = f"import sys, fastrel_cli.main as m; m.fastrel({words}, standalone_mode=False); print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "click" in imported and not {"numba", "pyarrow", "scipy"} & set(imported)
