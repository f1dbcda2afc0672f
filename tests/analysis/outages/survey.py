"""The error of the rate of outages against `simulate`, on random models. It gives the table in docs/methods.md.

python -m tests.analysis.outages.survey FIRST_SEED COUNT
"""

import logging
import math
import sys
from collections import defaultdict
from random import Random

import numpy as np

from fastrel import NoMethodError, evaluate, simulate
from tests.models import model

LIFE = 1000.0
EVENTS = 1.5e7  # in one simulation
WIDEST = 0.04  # relative half-width of an interval that is used


class RepairedModel:
    """`load` is about the number of parts that are down at once."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.worn, self.load, self.hours = self.random.random() < 0.4, self.between(0.003, 0.6), self.between(30, 2e4)
        draw = self.random.choice([self.group] * 6 + [self.gate, self.bridge, self.stripes] + [self.lost_parts] * 2)
        self.parts = 150 if draw == self.stripes else 6
        self.suits_rare = draw in (self.group, self.gate, self.bridge) and not self.worn and self.load < 0.05
        self.model = model(*draw(), mission_time=self.hours)

    def between(self, low, high):
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def life(self, mean):
        choose = self.random.choice
        laws = [
            {"law": "weibull", "scale": mean, "shape": choose([0.7, 1.2, 2, 3.5, 6])},
            {"law": "lognormal", "mean": mean, "sd": mean * choose([0.3, 1])},
            {"law": "uniform", "low": 0.3 * mean, "high": 1.7 * mean},
        ]
        return choose(laws) if self.worn else {"law": "exponential", "mean": mean}

    def part(self, among, spread=1):
        choose, mean = self.random.choice, LIFE * self.load / among * self.between(1 / spread, spread)
        repairs = [{"law": "fixed", "value": mean}] * 2 + [
            {"law": "lognormal", "mean": mean, "sd": mean * choose([0.3, 1, 2])},
            {"law": "uniform", "low": mean / 2, "high": 1.5 * mean},
            {"law": "weibull", "mean": mean, "sd": mean * choose([0.5, 1.5])},
            {"law": "empirical", "samples": [mean * share for share in (0.25, 0.5, 0.75, 2.5)]},
        ]
        return {"life": self.life(LIFE * self.between(1 / spread, spread)), "repair": choose(repairs)}

    def group(self):
        choose = self.random.choice
        need, spares = choose([1, 2, 3, 6, 12]), choose([1, 1, 2, 2, 3])
        standby = choose([{"standby": "cold"}, {"standby": "warm", "dormancy": 0.3}]) | choose([{}, {"crews": 1}])
        switch = {"switch": choose([0.9, 0.99]), "standby": choose(["hot", "cold"])}
        more = choose([{}, {}, {"crews": choose([1, 1, 2])}, standby, switch, {"common_cause": choose([0.001, 0.05])}])
        return {"u": self.part(need + spares)}, {"g": {"unit": "u", "need": need, "spares": spares} | more}

    def gate(self):
        count = self.random.choice([2, 3, 4])
        parts = {f"c{i}": self.part(count, self.random.choice([2, 10])) for i in range(count)}
        return parts, {"g": {"of": list(parts), "need": self.random.randint(1, count - 1)}}

    def bridge(self):
        links = [[*ends, f"c{i}"] for i, ends in enumerate(["sa", "sb", "ab", "at", "bt"])]
        bridge = {"links": links, "terminals": list("st"), "junctions": list("sabt")}
        return {f"c{i}": self.part(5, 3) for i in range(5)}, {"g": bridge}

    def stripes(self):
        width, count = self.random.choice([3, 5, 8]), self.random.choice([2, 6, 20])
        server, disk = self.part(width * count, 3) | {"shared": True}, self.part(width * count, 3)
        parts = {f"{kind}{i}": part for i in range(width) for kind, part in (("n", server), ("d", disk))}
        shards = {f"s{i}": {"series": [f"n{i}", f"d{i}"]} for i in range(width)}
        stripe = {"of": list(shards), "need": width - self.random.choice([1, 2])}
        return parts, shards | {"stripe": stripe, "g": {"unit": "stripe", "need": count}}

    def lost_parts(self):
        choose = self.random.choice
        parts = {"a": self.part(4, 3), "b": self.part(4, 3), "z": {"life": self.life(self.between(300, 3e4))}}
        copies = {"u": {"series": ["a", "z"]}, "g": {"unit": "u", "need": choose([1, 4]), "spares": choose([1, 2])}}
        return parts, choose(
            [{"g": {"parallel": ["a", "z"]}}, {"g": {"of": list(parts), "need": choose([1, 2])}}, copies]
        )

    def error(self, metric, value):
        """Relative, and in the smaller tail. None if no quick simulation can tell."""
        affordable, rare = EVENTS / (self.parts * (1 + (value if metric == "mttf" else self.hours) / LIFE)), False
        count = min(4e4 if metric == "mttf" else 2e4 / max(value, 1e-12), affordable, 3e6)
        if (count if metric == "mttf" else count * value) < 3000:
            if metric == "mttf" or not self.suits_rare or not value:
                return None
            count, rare = min(1e5, 3e5 / (1 + self.hours / 100)), True
        found = simulate(self.model, metrics=metric, n=int(count), seed=1, rare=rare, threads=1)
        estimate, width = found.metrics[metric], np.ptp(found.intervals[metric])
        tail = estimate if metric == "mttf" else min(estimate, 1 - estimate)
        return abs(value - estimate) / tail if width < 2 * WIDEST * tail else None


def main(first, count):
    errors, chances, refused = defaultdict(list), [], 0
    for seed in range(first, first + count):
        drawn = RepairedModel(seed)
        for metric in ("unreliability", "mttf"):
            try:
                found = evaluate(drawn.model, metrics=metric)
            except NoMethodError:
                refused += 1
                break
            if (error := drawn.error(metric, found.metrics[metric])) is not None:
                errors[any("is poor" in warning for warning in found.warnings), metric].append(error)
                chances += [found.metrics[metric]] * (metric != "mttf")
    print(f"{refused} of {count} models refused. Unreliability from {min(chances):.0e} to {max(chances):.2f}.")
    for (poor, metric), found in sorted(errors.items()):
        median, most, largest = np.percentile(found, [50, 95, 100])
        print(f"{metric}, {poor=}: {len(found)} values, median {median:.1%}, 95% {most:.1%}, largest {largest:.1%}")


if __name__ == "__main__":
    logging.disable(logging.CRITICAL)
    main(*map(int, sys.argv[1:]))
