"""Copies of a series, whose tables would be as large as the space if the copies were not counted."""

from random import Random

import numpy as np
import pytest
from scipy.special import comb

from fastrel import sweep
from fastrel.analysis import cuts
from tests.models import model
from tests.reference.choices import Table

SEEDS = range(24)
HOURS = 1000.0


class Trains:
    """A group of trains, each a series of six groups. It may stand beside a part, in series or in parallel.

    With a common cause the groups have one unit each, and a choice of rates.
    """

    def __init__(self, seed):
        random = Random(seed)
        self.repaired = seed % 3 == 0
        self.beta = 0 if self.repaired else random.choice([0, 0.03, 0.9, [0, 0.2, 1]])
        scale = random.choice([1e-30, 1e-6, 1e-4, 1e-2])
        self.rates = [scale * random.uniform(0.2, 5) for _ in range(7)]
        repair = {"mttr": HOURS} if self.repaired else {}
        parts = {f"c{i}": {"failure_rate": rate, "cost": 3 + i} | repair for i, rate in enumerate(self.rates)}
        for i in range(6) if self.beta else ():
            parts[f"c{i}"]["failure_rate"] = self.rates[i] * np.geomspace(1, 3, 5 + (i == 0) * 2)
        self.need = random.choice([1, 1, 2, 3, 40, [1, 2]])
        self.spares = random.choice([0, 1, 3, [0, 2], [1, 2, 4]])
        trains = {"unit": "train", "need": self.need, "spares": self.spares}
        blocks = [
            (f"g{i}", {"unit": f"c{i}", "units": 1 if self.beta else range(1, 6 + (i == 0) * 2)}) for i in range(6)
        ]
        blocks.insert(random.choice([0, 3, 6]), ("trains", trains | ({"common_cause": self.beta} if self.beta else {})))
        self.beside = random.choice(["series", "parallel", None])
        blocks.append(("train", {"series": [f"g{i}" for i in range(6)]}))
        blocks += [("top", {self.beside: ["trains", "c6"]} if self.beside else {"series": ["trains"]})]
        self.model = model(parts if self.beside else dict(list(parts.items())[:6]), dict(blocks), mission_time=HOURS)
        self.pair = ["availability", "unavailability"] if self.repaired else ["reliability", "unreliability"]

    def part(self, rate):
        hazard = rate * HOURS
        return (1 / (1 + hazard), hazard / (1 + hazard)) if self.repaired else (np.exp(-hazard), -np.expm1(-hazard))

    def truth(self, table):
        def column(name, fixed):
            return table[name].to_numpy() if name in table.column_names else fixed

        hazard = 0.0
        for i in range(6):
            (p, q), units = self.part(column(f"c{i}_failure_rate", self.rates[i])), column(f"g{i}_units", 1)
            up = sum(p * q**failed * (failed < units) for failed in range(7))
            hazard = hazard - np.where(up > 0.5, np.log1p(-np.minimum(q**units, 0.5)), np.log(up))
        need, beta = column("trains_need", self.need), column("trains_common_cause", self.beta)
        units, own = need + column("trains_spares", self.spares), (1 - beta) * hazard
        up, down = np.zeros((2, len(table)))
        for working in range(np.max(units) + 1):
            chance = comb(units, working) * np.exp(-own * working) * (-np.expm1(-own)) ** np.maximum(units - working, 0)
            up, down = up + chance * (working >= need), down + chance * (working < need)
        up, down = up * np.exp(-beta * hazard), down - up * np.expm1(-beta * hazard)
        p, q = self.part(self.rates[6])
        return {"series": (up * p, down + up * q), "parallel": (up + down * p, down * q), None: (up, down)}[self.beside]


@pytest.mark.parametrize("seed", SEEDS)
def test_both_tails_of_every_row_match_the_binomial_sums(seed):
    made = Trains(seed)
    table = sweep(made.model, metrics=made.pair).table
    for name, truth in zip(made.pair, made.truth(table), strict=True):
        np.testing.assert_allclose(table[name].to_numpy(), truth, rtol=1e-11, atol=1e-280)


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_the_best_and_the_front_match_the_full_table(seed):
    made, random = Trains(seed), Random(seed)
    up, down = made.pair
    table = Table(made.model, ["cost", up, down])
    table.judge(sweep, [table.condition(random, "cost")], [(up, True)], top=9, by=up)
    table.judge(sweep, [], [("cost", False), (down, False)], pareto=["cost", down])


def test_most_of_the_drawn_models_have_their_copies_counted(monkeypatch):
    counted, real = set(), cuts._Copies.chances
    for seed in SEEDS:
        monkeypatch.setattr(cuts._Copies, "chances", lambda *args, seed=seed: counted.add(seed) or real(*args))
        sweep((made := Trains(seed)).model, metrics=made.pair[1], head=1)
    assert len(counted) > len(SEEDS) / 2, counted
