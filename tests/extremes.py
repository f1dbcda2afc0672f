"""Models large enough for every fast path, with options from hopeless to perfect, and a slow twin that solves them."""

import itertools
import math
from random import Random

import numpy as np

from tests.models import model

RATES = [0, 1e-30, 1e-15, 1e-6, 1e-3, 0.02, 0.1, 0.5, 4, 10, 1e3]
PRICES = [0, 1, 2, 3, 0.1, 0.2, 0.3]
WILD_PRICES = [1e-35, 1e-9, 16777217, 1e29, 1e39]
MISSION = 10


class Extreme:
    """Gates over four to eight plain groups. `shape` is the kind of the top; "shared" is overlapping paths."""

    SHAPES = ("series", "parallel", "nested", "vote", "shared")

    def __init__(self, seed, repaired=False, designs=5000, **keys):
        self.random = random = Random(seed)
        self.shape, self.repaired = self.SHAPES[seed % 5], repaired
        prices = PRICES + WILD_PRICES * (random.random() < 0.4)
        self.components, self.blocks, size = {}, {}, 1
        while len(self.blocks) < 4 or (size < designs / 4 and len(self.blocks) < 8):
            rates, most = random.sample(RATES, random.choice([1, 1, 2])), random.choice([2, 3, 4, 6])
            part = {
                "failure_rate": rates,
                "cost": random.choice(prices),
                "resources": {"weight": random.choice(prices)},
            }
            self.components[name := f"c{len(self.blocks)}"] = part | ({"mttr": 1} if repaired else {})
            self.blocks[f"g{len(self.blocks)}"] = {
                "unit": name,
                "need": random.choice([1, 1, 2]),
                "spares": range(most),
            }
            size *= len(rates) * most
        self.groups = list(self.blocks)
        self.model = model(self.components, self.blocks | self.gates(), mission_time=MISSION, **keys)

    def gates(self):
        groups, random = self.groups, self.random
        if self.shape in ("series", "parallel"):
            self.gate_table = {"top": (groups, len(groups) if self.shape == "series" else 1)}
        elif self.shape == "vote":
            self.gate_table = {"top": (groups, random.randint(2, len(groups) - 1))}
        elif self.shape == "nested":
            halves, outer = {"left": groups[::2], "right": groups[1::2]}, random.choice([1, 2])
            self.gate_table = {name: (half, len(half) if outer == 1 else 1) for name, half in halves.items()}
            self.gate_table["top"] = (list(halves), outer)
        else:
            for name in groups:
                self.blocks[name]["shared"] = True
            paths = {f"p{i}": [name, groups[i - 1]] for i, name in enumerate(groups)}
            self.gate_table = {name: (path, 2) for name, path in paths.items()} | {"top": (list(paths), 1)}
        return {name: {"of": items, "need": need} for name, (items, need) in self.gate_table.items()}

    def truth(self, table):
        """Both tails of every row of a sweep, by adding up the states of the groups."""
        tails, total = [], [0.0, 0.0]
        for group in self.groups:
            block = self.blocks[group]
            rates, rate = np.unique(table[f"{block['unit']}_failure_rate"].to_numpy(), return_inverse=True)
            own = [[_group(each, block["need"], spares, self.repaired) for spares in block["spares"]] for each in rates]
            tails.append(np.array(own)[rate, table[f"{group}_spares"].to_numpy()].T)
        for failed in itertools.product([0, 1], repeat=len(self.groups)):
            works = {group: not down for group, down in zip(self.groups, failed, strict=True)}
            for name, (items, need) in self.gate_table.items():
                works[name] = sum(works[item] for item in items) >= need
            total[not works["top"]] += math.prod(each[down] for each, down in zip(tails, failed, strict=True))
        return total

    @property
    def pair(self):
        return ["availability", "unavailability"] if self.repaired else ["reliability", "unreliability"]


def _group(rate, need, spares, repaired):
    p, q = (
        (1 / (1 + rate), rate / (1 + rate)) if repaired else (math.exp(-rate * MISSION), -math.expm1(-rate * MISSION))
    )
    chances = [math.comb(need + spares, i) * q**i * p ** (need + spares - i) for i in range(need + spares + 1)]
    return sum(chances[: spares + 1]), sum(chances[spares + 1 :])
