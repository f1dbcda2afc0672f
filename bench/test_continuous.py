"""Sweeps over continuous axes, whose tables are as large as the space, against NumPy that is tuned for each model."""

import numpy as np
import pytest
from scipy.special import comb

import fastrel
from tests.models import model


def at_least(need, units, p, q):
    return sum(comb(units, k, exact=True) * p**k * q ** (units - k) for k in range(need))


@pytest.mark.parametrize("beta", [0, 0.02], ids=["independent", "common cause"])
def test_nested_groups(race, beta):
    points = race.size(100 if beta else 200, 5)
    rates, hours = np.geomspace(1e-6, 1e-4, points), np.linspace(1000, 20000, points // 2)
    parts = {"disk": {"failure_rate": rates, "cost": 3}, "board": {"failure_rate": rates, "cost": 20}}
    blocks = {
        "disks": {"unit": "disk", "need": 4, "spares": range(4)} | ({"common_cause": beta} if beta else {}),
        "node": {"series": ["board", "disks"]},
        "cluster": {"unit": "node", "need": 3, "spares": range(4)},
    }
    made = model(parts, blocks, mission_time=hours)

    def tuned():
        best = np.inf
        for t in hours:  # a chunk that stays in cache
            p, q, shock = np.exp(-rates * t), -np.expm1(-rates * t), -np.expm1(-beta * rates * t)
            own = np.exp(-(1 - beta) * rates * t), -np.expm1(-(1 - beta) * rates * t)
            for disks in range(4, 8):
                node_q = q + p * (shock + (1 - shock) * at_least(4, disks, *own))[:, None]
                node_p = 1 - node_q
                for nodes in range(3, 7):
                    down = at_least(3, nodes, node_p, node_q)
                    best = min(best, down.min()) if nodes * (20 + 3 * disks) <= 200 else best
        return best

    def ours():
        return fastrel.sweep(made, top=1, by="unreliability", where="cost<=200", metrics="unreliability", threads=1)

    assert ours().table["unreliability"][0].as_py() == pytest.approx(tuned(), rel=1e-9, abs=0)
    name = f"continuous, nested{', common cause' * bool(beta)} / hand-tuned NumPy"
    race.against(name, ours, tuned, target=4)


@pytest.mark.parametrize("fed", [False, True], ids=["alone", "in series"])
def test_a_million_points_of_rates_spares_and_crews(race, fed):
    points, need, feed = race.size(177, 4), 6, 1e-9
    rates, hours = np.geomspace(1e-6, 1e-3, points), np.linspace(1, 200, points)
    parts = {"a": {"failure_rate": rates, "mttr": hours}}
    blocks = {"g": {"unit": "a", "need": need, "spares": range(8), "crews": range(1, 5)}}
    if fed:
        parts["feed"], blocks["top"] = {"failure_rate": feed, "mttr": 1}, {"series": ["feed", "g"]}
    made = model(parts, blocks)

    def tuned():
        """One size of group at a time, in place and in cache. It selects nothing."""
        odds, down = np.multiply.outer(rates, hours), np.empty((8, 4, points, points))
        for spares in range(8):
            for crews in range(1, 5):
                weight, sums = np.ones_like(odds), [np.ones_like(odds), np.zeros_like(odds)]
                for failed in range(need + spares):
                    weight *= odds
                    weight *= (need + spares - failed) / min(failed + 1, crews)
                    sums[failed >= spares] += weight
                out = np.divide(sums[1], sums[0] + sums[1], out=down[spares, crews - 1])
                if fed:
                    out += feed
                    out *= 1 / (1 + feed)
        return down

    def ours():
        return fastrel.sweep(made, metrics="unavailability", top=100, threads=1)

    assert ours().table["unavailability"][0].as_py() == pytest.approx(tuned().min(), rel=1e-10, abs=0)
    race.against(f"a million repair points{', in series' * fed} / hand-tuned NumPy", ours, tuned, target=3, rounds=60)
