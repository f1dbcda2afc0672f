"""Short ways to write a model in a test, and models drawn at random."""

from pathlib import Path
from random import Random

import numpy as np
import pytest

from fastrel import Model
from fastrel.examples import example as example_text
from fastrel.model.loading import system_of
from fastrel.model.readers.toml import parse_model

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public reference data is not beside the project")


def model(components, blocks=None, **keys):
    """A model of plain tables. The top item is the last one written."""
    return Model(system=list(blocks or components)[-1], components=components, blocks=blocks or {}, **keys)


def system(components, blocks=None, **keys):
    return system_of(model(components, blocks, **keys))


def example(name):
    return parse_model(example_text(name))


def close(value, rel=1e-11):
    """With no absolute tolerance, which would accept 0 for a small probability."""
    return pytest.approx(value if isinstance(value, (list, dict)) else float(value), rel=rel, abs=0)


def groups_in_series(count, sizes=8, **part):
    """The components and the blocks."""
    components = {f"c{i}": {"mtbf": 20000 + 3700 * i, "cost": 100 + 37 * i} | part for i in range(count)}
    groups = {f"g{i}": {"unit": f"c{i}", "units": range(1, sizes + 1)} for i in range(count)}
    return components, groups | {"top": {"series": list(groups)}}


def series_of_groups(count, sizes=8):
    return model(*groups_in_series(count, sizes))


def dense_group(seed):
    """One repaired group with continuous axes, so that its table has an entry for every design."""
    random = Random(seed)
    rates = np.geomspace(random.choice([1e-30, 1e-6]), random.choice([1e-3, 1e9]), random.choice([70, 131]))
    part = {"failure_rate": rates, "mttr": np.linspace(1, 200, random.choice([29, 64])), "cost": 3}
    sizes = {"spares": range(random.choice([3, 5, 8])), "crews": range(1, random.choice([4, 5])), "crew_cost": 2}
    return model({"a": part}, {"g": {"unit": "a", "need": random.choice([1, 6, 28])} | sizes})


def hopeless_option():
    """Four groups in series, enough to be factored. With its first life, the second is all but sure to fail."""
    components = {f"c{i}": {"mtbf": life} for i, life in enumerate([1e6, [200, 1e5], 1e5, 1e5])}
    groups = {f"g{i}": {"unit": f"c{i}", "units": range(1, most + 1)} for i, most in enumerate([4, 4, 8, 8])}
    return model(components, groups | {"top": {"series": list(groups)}})


class Drawing:
    """Draws nested blocks of every kind. `coupled` adds standby, crews and pools; `axes` is how many may be opened."""

    def __init__(self, seed, repaired=False, coupled=False, axes=0, laws=False):
        self.random, self.repaired, self.coupled, self.axes, self.laws = Random(seed), repaired, coupled, axes, laws
        self.components, self.blocks = {}, {}

    def model(self, depth=2, **keys):
        self.components["s"] = self.part() | {"shared": True}
        self.item(depth, top=True)
        crews = {"pool": {"size": self.random.choice([1, 1, 2]), "cost": 3}}
        return model(self.components, self.blocks, **{"mission_time": 4, "crews": crews} | keys)

    def value(self, *values):
        if self.axes and self.random.random() < 0.6:
            self.axes -= 1
            return list(values)
        return self.random.choice(values)

    def law(self, mean):
        return self.random.choice(
            [
                {"law": "weibull", "scale": mean, "shape": 1.7},
                {"law": "uniform", "low": mean / 2, "high": 1.5 * mean},
                {"law": "lognormal", "mean": mean, "sd": mean / 2},
                {"law": "gamma", "mean": mean, "sd": mean * 0.8},
                {"law": "normal", "mean": mean, "sd": mean / 2},
                {"law": "exponential", "mean": mean},
            ]
        )

    def part(self):
        life, repair = self.random.choice([4, 8, 20]), self.random.choice([0.5, 2])
        table = {"life": self.law(life)} if self.laws else {"mtbf": life}
        if self.repaired:
            table |= ({"repair": self.law(repair)} if self.laws else {"mttr": repair}) | self.crew()
        return table | {
            "cost": self.random.choice([1, 2, 2, 3.3]),
            "resources": {"weight": self.random.choice([1, 2, 0.7])},
        }

    def crew(self):
        pooled = self.coupled and self.repaired and self.random.random() < 0.25
        return {"crew": "pool", "priority": self.random.choice([0, 0, 1])} if pooled else {}

    def item(self, depth, top=False):
        choose = self.random.choice
        kind = choose(["part", "group", "group", "gate", "gate", "net", "mix", "vote"][top:]) if depth else "part"
        if kind == "part":
            self.components[name := f"c{len(self.components)}"] = self.part()
            return name
        block = getattr(self, kind)(depth - 1)
        if kind in ("group", "mix") and self.coupled:
            block |= choose([{}, {"standby": "cold"}, {"standby": "warm", "dormancy": 0.25}])
            block |= choose([{}, {}, {"switch": 0.75}]) | choose([{}, {"crews": 1, "crew_cost": 1}, self.crew()])
        self.blocks[name := f"b{len(self.blocks)}"] = block
        return name

    def group(self, depth):
        block = {"unit": self.item(depth), "need": self.random.choice([1, 1, 2])}
        block |= (
            {"spares": self.value(0, 1, 2)} if self.random.random() < 0.7 else {"scheme": self.value("N", "N+1", "2N")}
        )
        return block | (
            {"common_cause": 0.2} if self.random.random() < 0.2 and (self.coupled or not self.repaired) else {}
        )

    def mix(self, depth):
        kinds = [self.item(0), self.item(0)]
        return {
            "mix": kinds,
            "need": self.random.choice([1, 1, 2]),
            "counts": {kinds[0]: self.value(1, 2), kinds[1]: 1},
        }

    def vote(self, depth):
        extra = self.random.choice(
            [lambda: {"voter": self.item(0)}, lambda: {"outputs": {"count": 1, "unit": self.item(0)}}]
        )
        return {"unit": self.item(0), "vote": 3, "spares": self.value(0, 1)} | extra()

    def gate(self, depth):
        items = [self.item(depth) for _ in range(self.random.choice([2, 2, 3]))] + ["s"] * (self.random.random() < 0.3)
        return {"of": items, "need": self.random.choice([len(items), self.random.randint(1, len(items))])}

    def net(self, depth):
        middle = self.item(depth)
        links = [["x", middle], [middle, "y", self.item(0)], ["x", "y", self.item(depth)]]
        return {
            "links": links,
            "terminals": ["x", "y"],
            "junctions": ["x", "y"],
            "directed": self.random.random() < 0.3,
        }


def small_model(seed, most, **features):
    """A drawn model of one design, with at most so many parts and shocks."""
    from fastrel.model.layout import Part, lay_out

    keys = {key: features.pop(key) for key in ("while_down", "loss", "mission_time") if key in features}
    for attempt in range(1000):
        drawn = Drawing(1000 * seed + attempt, **features).model(**keys)
        system = system_of(drawn)
        layout = lay_out(system, system.design(0))
        if sum(isinstance(node, Part) for node in layout.nodes) + len(layout.shocks) <= most:
            return drawn, layout
    raise AssertionError("no small model was drawn")
