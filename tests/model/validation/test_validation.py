import numpy as np
import pytest

from fastrel import Block, Component, InputError, Law, Model, ModelError, Range, evaluate, limits, load
from fastrel.model.loading import system_of
from fastrel.model.quantities import kinds
from fastrel.model.quantities.parsing import parse_quantity
from fastrel.model.readers.toml import parse_model
from tests.models import close, model

NODE = """
name = "Storage node"
system = "node"

[components.disk]
afr = "1.4%"
mttr = "24 h"
cost = 300

[components."блок питания"]
life = { law = "weibull", scale = "9 y", shape = [1, 1.4] }
mttr = "4 h"

[blocks.disks]
unit = "disk"
need = 8
spares = { from = 0, to = 4 }

[blocks.node]
series = ["disks", "блок питания"]
"""


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("30 min", "DURATION", 0.5),
        ("2 d", "DURATION", 48),
        ("1 y", "DURATION", 8760),
        ("2 /y", "RATE", 2 / 8760),
        ("1000 FIT", "RATE", 1e-6),
        ("99.9%", "PROBABILITY", 0.999),
    ],
)
def test_quantities_carry_units(text, kind, value):
    assert float(parse_quantity(text, getattr(kinds, kind))) == close(value)


def test_python_objects_and_the_file_make_the_same_model():
    built = Model(
        system="node",
        components={
            "disk": Component(afr="1.4%", mttr="24 h", cost=300),
            "блок питания": Component(life=Law("weibull", scale="9 y", shape=np.array([1, 1.4])), mttr=4),
        },
        blocks={
            "disks": Block(unit="disk", need=8, spares=Range(0, 4)),
            "node": Block(series=["disks", "блок питания"]),
        },
    )
    assert (
        built.axes == parse_model(NODE).axes == {"disks_spares": [0, 1, 2, 3, 4], "блок питания_life_shape": [1, 1.4]}
    )
    options = {"set": {"disks_spares": 1, "блок питания_life_shape": 1}, "metrics": "unavailability,cost"}
    assert evaluate(built, **options) == evaluate(parse_model(NODE), **options)


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ({"from": 0.1, "to": 0.3, "step": 0.1}, [0.1, 0.2, 0.3]),
        ({"from": "1 d", "to": "3 d", "points": 3}, [24, 48, 72]),
        ({"from": 1, "to": 1000, "points": 4, "scale": "log"}, [1, 10, 100, 1000]),
    ],
)
def test_ranges_include_both_ends(axis, values):
    assert model({"a": {"mtbf": axis}}).axes == {"a_mtbf": values}


def test_a_parameter_moves_several_values_together():
    blocks = {"g": {"unit": "a", "spares": "$n"}, "h": {"unit": "a", "spares": "$n"}, "top": {"series": ["g", "h"]}}
    made = model({"a": {"mtbf": 9, "cost": 1}}, blocks, parameters={"n": [1, 2]})
    assert made.axes == {"n": [1, 2]} and evaluate(made, set={"n": 2}).metrics["cost"] == 6


def test_like_starts_from_another_component():
    made = model({"a": {"mtbf": 100, "mttr": 1, "cost": 5}, "b": {"like": "a", "afr": 87.6 * 3}})
    assert evaluate(made, metrics="unavailability,cost").metrics == close({"unavailability": 0.03 / 1.03, "cost": 5})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('unit = "disk"', 'unit = "dsk"', r'model:15: blocks.disks.unit: .*"dsk"\. Did you mean "disk"'),
        ("spares =", "spars =", r'model:17: .*unknown key "spars"\. Did you mean "spares"'),
        ('"24 h"', '"24 parsecs"', r'model:7: components.disk.mttr: "24 parsecs"'),
        ("cost = 300", "cost = -3", r"model:8: .*-3 is out of range"),
        ("cost = 300", "mtbf = 300", r"afr.*mtbf|mtbf.*afr"),
        ("need = 8", "need = 8.5", r"model:16: .*whole number"),
        ('unit = "disk"', 'unit = "node"', "contains itself"),
        ('["disks", "', '["disks", "disks", "', "shared = true.*like.*unit"),
        ('name = "Storage node"', "format = 2", "format 2. Upgrade fastrel"),
        ("from = 0, to = 4", "from = 4, to = 0", "Swap them"),
        ("to = 4", "to = 1000000", "over 1,000,000 values"),
        ('mttr = "24 h"', "mttr = 24 h", "model:7: this is not valid TOML"),
    ],
)
def test_a_fault_is_told_with_its_line_key_value_and_remedy(old, new, message):
    with pytest.raises(ModelError, match=message):
        parse_model(NODE.replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1251"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_files_from_windows_editors_load(tmp_path, encoding, ending):
    (tmp_path / "m.toml").write_bytes(NODE.replace("\n", ending).encode(encoding))
    assert load(tmp_path / "m.toml").axes == parse_model(NODE).axes


def test_an_unknown_setting_suggests_the_nearest():
    with pytest.raises(InputError, match='Did you mean "disks_spares"'):
        system_of(parse_model(NODE), {"disk_spares": 1})


def test_past_a_limit_comes_a_refusal(tmp_path):
    with pytest.raises(ModelError, match="nested over"):
        model({"b0": {"mtbf": 1}}, {f"b{i + 1}": {"unit": f"b{i}"} for i in range(5000)})
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(ModelError, match="over the limit"):
        load(tmp_path / "huge.toml")
