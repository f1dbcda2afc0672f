from random import Random

import pytest

from tests.analysis.bdd.enumeration import check_against_enumeration, layout_of
from tests.reference import structure


@pytest.mark.parametrize("seed", range(4))
def test_networks_match_state_enumeration(seed):
    random = Random(seed)
    for _ in range(100):
        net = structure.random_net(random, list(range(8)), most_vertices=7, most_links=16)
        check_against_enumeration(layout_of(8, net), random)
