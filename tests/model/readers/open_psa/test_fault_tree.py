import math

import pytest

from fastrel import InputError, ModelError, evaluate, load, simulate
from tests.models import close

DATA = """<opsa-mef><model-data>
<define-parameter name="rate" unit="hours-1"><float value="1e-5"/></define-parameter>
<define-parameter name="chance"><float value="0.2"/></define-parameter>
<define-basic-event name="a"><label>A <b>pump</b></label><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><parameter name="chance"/></define-basic-event>
<define-basic-event name="c"><exponential><parameter name="rate"/><system-mission-time/></exponential>
</define-basic-event>
<define-basic-event name="d"><exponential><float value="0.01"/><int value="24"/></exponential></define-basic-event>
<define-house-event name="on"><constant value="true"/></define-house-event>
<define-house-event name="off"/>
</model-data></opsa-mef>"""
A, B, C, D = (f'<basic-event name="{name}"/>' for name in "abcd")


def tree(tmp_path, formula, more="", data=DATA, **options):
    (tmp_path / "data.xml").write_text(data)
    gate = f'<define-gate name="top">\n{formula}</define-gate>{more}'
    (tmp_path / "tree.xml").write_text(f'<opsa-mef><define-fault-tree name="T">{gate}</define-fault-tree></opsa-mef>')
    return load(tmp_path / "tree.xml", tmp_path / "data.xml", **options)


@pytest.mark.parametrize(
    ("formula", "chance"),
    [
        (f"<and>{A}{B}</and>", 0.02),
        (f"<or>{A}<and>{A}{B}</and></or>", 0.1),
        (f"<xor>{A}{B}</xor>", 0.26),
        (f"<and><not>{A}</not>{B}</and>", 0.18),
        (f'<atleast min="2">{A}{B}<house-event name="on"/></atleast>', 0.28),
        (f'<or>{A}<event name="off"/><constant value="false"/></or>', 0.1),
        ('<house-event name="on"/>', 1),
        (C, -math.expm1(-0.0876)),
        (D, -math.expm1(-0.24)),
    ],
)
def test_each_construct_in_evaluation_and_in_simulation(tmp_path, formula, chance):
    made = tree(tmp_path, formula)
    assert evaluate(made).metrics["unreliability"] == close(chance)
    assert simulate(made, seed=1).metrics["unreliability"] == close(chance, 0.1)


def test_parameters_and_the_mission_time_can_be_set(tmp_path):
    found = evaluate(tree(tmp_path, f"<and>{B}{C}</and>"), set={"chance": 0.5, "mission_time": 1e5})
    assert found.metrics["unreliability"] == close(0.5 * -math.expm1(-1))


def test_one_of_several_top_events_is_chosen_by_name(tmp_path):
    other = f'<define-gate name="other" role="private">{B}</define-gate>'
    with pytest.raises(ModelError, match="--top-event"):
        tree(tmp_path, A, other)
    assert evaluate(tree(tmp_path, A, other, top_event="T.other")).metrics["unreliability"] == 0.2


def test_a_chain_of_thousands_of_gates_needs_no_recursion(tmp_path):
    gates = "".join(f'<define-gate name="g{i}"><or>{A}<gate name="g{i + 1}"/></or></define-gate>' for i in range(3000))
    made = tree(tmp_path, '<gate name="g0"/>', f'{gates}<define-gate name="g3000">{B}</define-gate>')
    assert evaluate(made).metrics["unreliability"] == close(0.28)


@pytest.mark.parametrize(
    ("formula", "more", "data", "message"),
    [
        (f"<nand>{A}{B}</nand>", "", DATA, "tree.xml:2: .*does not read <nand>"),
        (A, '<define-CCF-group name="x"/>', DATA, "does not read <define-CCF-group>"),
        (A, "", DATA.replace('<float value="0.1"/>', "<lognormal-deviate/>"), "data.xml:4: .*<lognormal-deviate>"),
        (A, "", DATA.replace('"0.1"', '"1.5"'), "data.xml:4: .*1.5.*out of range"),
        (C, "", DATA.replace("hours-1", "years-1"), "years-1"),
        ('<basic-event name="aa"/>', "", DATA, 'Did you mean "a"'),
        (f'<or>{A}<gate name="top"/></or>', "", DATA, "contains itself"),
        (f'<atleast min="3">{A}{B}</atleast>', "", DATA, "from 1 to 2"),
        (A, "", '<!DOCTYPE x [<!ENTITY e "text">]>' + DATA, 'entity "e" is refused'),
        ("<or>", "", DATA, "not valid XML"),
    ],
)
def test_anything_else_is_refused_by_name(tmp_path, formula, more, data, message):
    with pytest.raises(InputError, match=message):
        tree(tmp_path, formula, more, data)
