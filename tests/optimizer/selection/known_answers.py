"""Choices that are hard to make by simulation, on models whose formulas give the true values.

Prices and limits are set from those values, so that the wrong designs lie just beyond the tolerance.
"""

from typing import NamedTuple

import numpy as np

from fastrel import Model, optimize, sweep
from tests.models import model


class Problem(NamedTuple):
    model: Model
    objective: dict
    tolerance: float
    limit: tuple | None = None
    """A metric, and the most that it may be."""
    rare: bool = False

    def solved(self, seed, **options):
        where = [f"{self.limit[0]}<={self.limit[1]!r}"] if self.limit else []
        asked = self.objective | {"where": where, "tolerance": self.tolerance, "rare": self.rare}
        return optimize(self.model, method="simulate", seed=seed, **asked | options)

    def acceptable(self):
        """The designs that are within the tolerance of the best and of the limit, and the best itself."""
        (direction, name), axes = *self.objective.items(), list(self.model.axes)
        rows = sweep(self.model, metrics=[name, *(self.limit or ())[:1]]).table.to_pylist()
        sign = 1 if direction == "minimize" else -1

        def within(share):
            return [row for row in rows if not self.limit or row[self.limit[0]] <= self.limit[1] * (1 + share)]

        best = min(within(0), key=lambda row: sign * row[name])
        good = [row for row in within(self.tolerance) if sign * (row[name] - best[name]) <= self.tolerance * best[name]]
        return [{axis: row[axis] for axis in axes} for row in good], {axis: best[axis] for axis in axes}


def _among(parts, costs=None, spares=0, **keys):
    components = {f"p{i}": part | {"cost": 0 if costs is None else float(costs[i])} for i, part in enumerate(parts)}
    return model(components, {"g": {"unit": list(components), "spares": spares}}, **keys)


def _values(made, name):
    return np.array(sweep(made, metrics=name).table[name])


def _priced_just_above_the_last(parts, tolerance, rare=False, **keys):
    units = 1 + keys.get("spares", 0)
    losses = _values(_among(parts, **keys), "expected_loss")
    totals = 1.2 * losses.max() * np.append(np.full(len(parts) - 1, 1 + 1.02 * tolerance), 1)
    return Problem(_among(parts, (totals - losses) / units, **keys), {"minimize": "total_cost"}, tolerance, rare=rare)


def near_ties(tolerance):
    """Twelve parts, of which all but the last are dearer in all by just over the tolerance."""
    parts = [{"mtbf": 2000 + 300 * i, "mttr": 5 + 7 * (i % 4)} for i in range(12)]
    return _priced_just_above_the_last(parts, tolerance, loss={"per_hour": 100})


def hidden_disasters(tolerance):
    """The cheap parts fail in one mission of some hundreds, and then for long. A small sample sees nothing wrong."""
    parts = [*({"mtbf": life, "mttr": 3000} for life in (1e6, 2e6, 4e6)), {"mtbf": 2000, "mttr": 1}]
    return _priced_just_above_the_last(parts, tolerance, loss={"per_hour": 100})


def rare_near_ties(tolerance):
    parts = [{"mtbf": 1e5 * (1 + i / 4), "mttr": 10 + 3 * i} for i in range(4)]
    return _priced_just_above_the_last(parts, tolerance, True, spares=2, loss={"per_outage": 1e12})


def hidden_way_to_fail(tolerance):
    """A standby group fails mostly by six failed takeovers in a row, which a small weighted sample may never meet."""
    parts = {"a": {"mtbf": 1e7, "mttr": 1}, "plain": {"mtbf": 1e13 * (1 + 1.1 * tolerance), "mttr": 1}}
    blocks = {"g": {"unit": "a", "standby": "cold", "spares": 6, "switch": 0.9}, "top": {"unit": ["g", "plain"]}}
    return Problem(model(parts, blocks), {"minimize": "unreliability"}, tolerance, rare=True)


def binding_condition(tolerance):
    """The best design is exactly on the limit, and five cheaper ones miss it by just over the tolerance."""
    shares = [*(1 + 1.02 * tolerance + 0.002 * np.arange(5)), 1, 0.5]
    parts = [{"mtbf": 1000 * (1 + i), "mttr": 10 * (1 + i) * share} for i, share in enumerate(shares)]
    made = _among(parts, [1, 2, 3, 4, 5, 10, 20])
    limit = float(_values(made, "mission_unavailability")[5])
    return Problem(made, {"minimize": "cost"}, tolerance, ("mission_unavailability", limit))


def likeliest_to_last(tolerance):
    parts = [{"unreliability": 0.3 * (1 + 1.02 * tolerance + 0.001 * i)} for i in range(6)]
    return Problem(_among([*parts, {"unreliability": 0.3}]), {"minimize": "unreliability"}, tolerance)


def longest_lived(tolerance):
    means = 5000 * np.append(np.full(3, 1 - 1.02 * tolerance), 1)
    parts = [
        {"life": {"law": "lognormal", "mean": mean, "sd": mean * sd}}
        for mean, sd in zip(means, (0.1, 0.5, 0.9, 1.5), strict=True)
    ]
    return Problem(_among(parts), {"maximize": "mttf"}, tolerance)


PROBLEMS = (
    near_ties,
    hidden_disasters,
    rare_near_ties,
    hidden_way_to_fail,
    binding_condition,
    likeliest_to_last,
    longest_lived,
)
