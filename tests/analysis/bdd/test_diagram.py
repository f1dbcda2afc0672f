import pickle
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from fastrel.analysis.bdd.diagram import compile_diagram
from fastrel.laws.tails import Tails
from fastrel.model.layout import Gate
from tests.analysis.bdd.enumeration import check_against_enumeration, layout_of
from tests.models import close
from tests.reference import structure


@pytest.mark.parametrize("seed", range(4))
def test_both_tails_match_state_enumeration(seed):
    random = Random(seed)
    for _ in range(150):
        check_against_enumeration(structure.random_layout(random), random)


def test_failure_frequency_is_the_sum_of_birnbaum_times_each_frequency():
    random = Random(1)
    for _ in range(100):
        layout = structure.random_layout(random, coherent=True)
        states = structure.failures(layout)
        q = [Fraction(1, 10 ** random.randint(1, 12)) for _ in structure.variables(layout)]
        frequency = [x / random.randint(1, 100) for x in q]
        exact = sum(
            w * (structure.given(states, q, i, 1) - structure.given(states, q, i, 0)) for i, w in enumerate(frequency)
        )
        inputs = [Tails(float(1 - x), float(x), float(w)) for x, w in zip(q, frequency, strict=True)]
        assert compile_diagram(layout).solve(inputs).frequency == close(exact)


@pytest.mark.parametrize("shape", [(1,), (1000,), (3, 257), (257, 3), (5, 1, 7, 11), (2, 3, 4, 5, 6), (4, 0)])
def test_inputs_broadcast_over_a_box_of_designs(shape):
    random = np.random.default_rng(0)
    diagram = pickle.loads(pickle.dumps(compile_diagram(layout_of(4, Gate("", 1, (0, 1)), Gate("", 3, (2, 3, 4))))))
    for _ in range(10):
        a, b, c = (random.random([n if random.random() < 0.6 else 1 for n in shape][i // 2 :]) for i in range(3))
        same = Tails(1 - a, a, 2.0)
        solved = diagram.solve([same, Tails(1 - b, b, b), Tails(1 - c, c, 0), same])
        np.testing.assert_allclose(solved.p, (1 - a * b) * (1 - c) * (1 - a), rtol=1e-10, strict=True)
        np.testing.assert_allclose(
            solved.frequency, (1 - c) * ((1 - a) * (2 * b + a * b) + 2 * (1 - a * b)), rtol=1e-10
        )
