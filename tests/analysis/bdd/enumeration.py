"""A compiled diagram checked against a list of all the states of its variables."""

from fractions import Fraction

from fastrel.analysis.bdd.diagram import compile_diagram
from fastrel.laws.tails import Tails
from fastrel.model.layout import Layout, Whole
from tests.models import close
from tests.reference import structure


def layout_of(parts, *nodes):
    return Layout((*(Whole(f"x{i}") for i in range(parts)), *nodes), parts + len(nodes) - 1, (), ())


def check_against_enumeration(layout, random):
    diagram = compile_diagram(layout)
    assert list(diagram.variables) == structure.variables(layout)
    tiny = Fraction(1, 10**18)
    q = [random.choice([tiny, 1 - tiny, Fraction(random.randint(0, 8), 8)]) for _ in diagram.variables]
    exact = structure.chance(structure.failures(layout), q)
    solved = diagram.solve([Tails(float(1 - x), float(x)) for x in q])
    assert (solved.p, solved.q, solved.frequency) == (close(1 - exact), close(exact), None)
