"""Each refusal's advice is run as it is printed."""

import shlex

import pytest
from click.testing import CliRunner

from fastrel import advice
from fastrel.optimizer import exhaustive, search
from fastrel_cli.main import fastrel

WORN = """
system = "plant"
loss = { per_hour = 10 }
crews.field.size = [1, 2]
components.pump = { life = { law = "weibull", scale = 900, shape = 2 }, mttr = 100, cost = 500 }
components.fan = { mtbf = 2000, mttr = 90, cost = 300 }
blocks.pumps = { unit = "pump", spares = [0, 1], standby = ["cold", "hot"], crew = "field" }
blocks.fans = { mix = ["fan", "pump"], units = [1, 2], crew = "field" }
blocks.plant = { series = ["pumps", "fans"] }
"""
ONE = " --set field_size=1 --set pumps_spares=1 --set pumps_standby=cold --set fans_fan=1 --set fans_pump=1"
WIDE = "".join(f" --set {name}={{from=100,to=999}}" for name in ("pump_cost", "fan_cost", "pump_mttr"))
MODELS = {
    "worn plant.toml": WORN,
    "once.toml": 'system = "g"\ncomponents.a.mtbf = 9000\nblocks.g = { unit = "a", spares = 1 }',
    "steady.toml": 'system = "g"\ncomponents.a.availability = 0.9\nblocks.g = { unit = "a", spares = [0, 1] }',
    "sound.toml": 'system = "g"\ncomponents.a = { mtbf = 1e6, mttr = 1 }\nblocks.g = { unit = "a", spares = 2 }',
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(advice, "_EFFORT", 3e7)
    monkeypatch.setattr(advice, "_FEW_DESIGNS", 20)
    for name, text in MODELS.items():
        (tmp_path / name).write_text(text)


def run(line, status):
    done = CliRunner().invoke(fastrel, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, f"{line}\n{done.output}"
    return done


def advised(line):
    return [each.split(": fastrel ")[1] for each in run(line, 2).stderr.splitlines()[1:]]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("evaluate WORN", "--simulate"),
        ("simulate WORN -n 50", "-n 50"),
        ("evaluate WORN" + ONE, "simulate"),
        ("evaluate WORN --importance --metrics downtime_per_year" + ONE, "--metrics downtime"),
        ("simulate WORN --metrics availability" + ONE, "mission_availability"),
        ("simulate WORN --rare --metrics mttf -n 99" + ONE, "--metrics mttf"),
        ("sweep WORN", "--simulate"),
        ("sweep WORN --top 2 --by mttf --where 'outages_per_year<=9' -o out.csv", "outages<=9"),
        ("sweep WORN --simulate 50 --pareto cost,availability", "cost,mission_availability"),
        ("sweep WORN --simulate 50 --metrics downtime" + WIDE, "--set"),
        ("optimize WORN --minimize total_cost --method exact", "--method simulate"),
        ("optimize WORN --minimize cost --where 'downtime_per_year<=30 d' --tolerance 0.1", "downtime<=720"),
        ("optimize WORN --maximize availability --method simulate --tolerance 0.1", "mission_availability"),
        ("optimize WORN --pareto cost,downtime", "sweep"),
        ("evaluate once.toml --metrics availability", "evaluate once.toml --metrics reliability"),
        ("evaluate steady.toml --metrics mttf", "--set g_spares"),
        ("simulate sound.toml --metrics availability --json", "evaluate"),
        ("simulate sound.toml --metrics mttf --rare", "evaluate"),
        ("optimize sound.toml --maximize mttf --where 'cost<=1' --method lagrange", "exact"),
    ],
)
def test_the_advice_works(line, words):
    commands = advised(line.replace("WORN", "'worn plant.toml'"))
    assert any(words in command for command in commands), commands
    for command in commands:
        run(command, 0)


def test_a_space_that_is_too_large_to_sweep_gets_a_time_limit(monkeypatch):
    monkeypatch.setattr(exhaustive, "_LONGEST", 0)
    monkeypatch.setattr(search, "SEARCHES", ())
    (command,) = advised("optimize steady.toml --maximize availability")
    assert "--time-limit" in command and run(command, 0)


def test_no_command_is_advised_where_only_more_data_would_help():
    message = run("sweep steady.toml --metrics mttf --top 1 --by mttf", 2).stderr
    assert "Add its mttr" in message and "fastrel" not in message
