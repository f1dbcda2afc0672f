"""A simulation as shards, each a run of trajectories."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..costs.purchases import amounts_of
from ..kernels.simulation.statistics import EVENTS, FAILED, OUTAGES
from ..model.system import System
from ..runs.job import Outcome, Sink, Summary
from . import histograms as spreads
from .estimates import Estimator, is_simulated, mode_for
from .histograms import Spread
from .moments import COUNT, MEAN, effective_count, join_moments, moments_of
from .simulator import Engine
from .trajectory_rows import Tables

MOST_EVENTS = 10**10
"""A run that has a tolerance stops after so many events."""

_SMALL, _LARGE = 2e6, 2e8  # events in a shard
_MOST_ROWS = 2**17
_DOUBLING = 8  # shards, after which those of a run with a tolerance are twice as large
_FEW = 30
_FEWEST = 100  # trajectories, before a tolerance can be met


@dataclass(frozen=True)
class Order:
    """`n` is the cap if there is a `tolerance`, which applies to the `judged` metrics."""

    metrics: tuple[str, ...]
    n: int
    seed: int
    tolerance: float | None = None
    judged: tuple[str, ...] = ()
    rare: bool = False
    events: bool = False
    repair: bool = True


class SimulationJob:
    command, main_table = "simulate", "trajectories"

    def __init__(self, system: System, number: int, order: Order) -> None:
        """`number` is that of the design."""
        self.system, self.number, self.order = system, number, order
        self.design = system.design(number)
        self.amounts = amounts_of(system, self.design)
        self.engine = Engine(system, self.design, mode_for(order.metrics, order.rare, order.events))
        self.estimator = Estimator(self.engine, self.amounts["cost"], order.n)
        self.tables = Tables(self.engine)
        self.schemas, self.work = self.tables.schemas, order.n
        small, large = (int(min(events / self.engine.effort + 1, _MOST_ROWS)) for events in (_SMALL, _LARGE))
        # Under a tolerance the shards grow, so that a run overshoots by little and yet has few parts.
        self._size = large if order.tolerance else min(max(order.n // 64, small), large)
        doublings = (large // small).bit_length() - 1 if order.tolerance else 0
        self._starts = np.cumsum([0, *np.repeat(small << np.arange(doublings), _DOUBLING)]).tolist()
        self._starts = [start for start in self._starts if start < order.n]
        self.shards = len(self._starts) - 1 + -(-(order.n - self._starts[-1]) // self._size)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.system, self.number, self.order)

    def identity(self) -> dict[str, Any]:
        order = self.order
        options = {"n": order.n, "tolerance": order.tolerance, "metrics": list(order.metrics), "rare": order.rare}
        return {
            "model": self.system.document,
            "options": options | {"events": order.events, "repair": order.repair},
            "seed": order.seed,
        }

    def _start(self, shard: int) -> int:
        early = min(shard, len(self._starts) - 1)
        return min(self._starts[early] + (shard - early) * self._size, self.order.n)

    def run(self, shard: int, sink: Sink) -> Summary:
        books, moments, events = self.engine.new_books(), None, 0
        trajectories = range(self._start(shard), self._start(shard + 1))
        for batch in self.engine.run(self.order.seed, trajectories, books, lambda: sink.advance(0)):
            own = moments_of(batch.rows)
            moments, events = own if moments is None else join_moments(moments, own), events + batch.rows[EVENTS].sum()
            if sink.wants_rows:
                for table, rows in self.tables.rows(batch):
                    sink.rows(table, rows)
            sink.advance(batch.rows.shape[1])
        assert moments is not None
        sums = {"events": np.array(int(events)), "blame": books.blame, "depth_sums": books.depths[..., 0]}
        return {"moments": moments, "depth_peaks": books.depths[..., 1], **sums, **spreads.packed(books)}

    def merge(self, total: Summary, part: Summary) -> Summary:
        sums = {name: total[name] + part[name] for name in ("events", "blame", "depth_sums")}
        sums["depth_peaks"] = np.maximum(total["depth_peaks"], part["depth_peaks"])
        return {"moments": join_moments(total["moments"], part["moments"]), **sums, **spreads.joined(total, part)}

    def enough(self, total: Summary) -> bool:
        if self.order.tolerance is None or total["moments"][COUNT, 0] < _FEWEST:
            return False
        if int(total["events"]) >= MOST_EVENTS:
            return True
        if self._too_wide(total):
            return False
        # A doubtful interval is no reason to stop, until it is so narrow that more of the same is unlikely to help.
        doubtful = self._doubtful(total, self.order.judged)
        widths = (self.estimator.half_width(name, total["moments"]) for name in doubtful)
        return all(width <= self.order.tolerance / 4 for width in widths)

    def _doubtful(self, total: Summary, names: tuple[str, ...]) -> dict[str, float]:
        masked = self.estimator.masked(names, total["moments"], total["depth_sums"], total["depth_peaks"])
        return masked | self.estimator.doubtful(names, total["moments"])

    def _too_wide(self, total: Summary) -> dict[str, float]:
        widths = {name: self.estimator.half_width(name, total["moments"]) for name in self.order.judged}
        return {name: width for name, width in widths.items() if width > (self.order.tolerance or np.inf)}

    def finish(self, total: Summary) -> Outcome:
        order, count = self.order, int(total["moments"][COUNT, 0])
        found = {name: self.estimator.estimate(name, total["moments"]) for name in order.metrics if is_simulated(name)}
        result = {
            "design": self.system.describe(self.design),
            "metrics": {name: found[name].value if name in found else self.amounts[name] for name in order.metrics},
            "methods": {name: "simulated" if name in found else "exact" for name in order.metrics},
            "warnings": [*self.system.warnings, *self._warnings(total)],
            "intervals": {name: [each.low, each.high] for name, each in found.items()},
            "quantiles": {},
            "downtime_shares": self._shares(total["blame"]),
            "trajectories": count,
            "events": int(total["events"]),
            "seed": order.seed,
        }
        if order.rare:
            return Outcome(result)
        names = {"downtime": "h", "time_to_first_failure": "h"} | ({"loss": ""} if self.system.loss else {})
        made = {name: Spread(total, name) for name in (*names, "k1", "k2")}
        result["quantiles"] = {name: made[name].quantiles(count) for name in names}
        histograms = {name: made[name].histogram(unit, True) for name, unit in names.items() if made[name].values.any()}
        if len(made["k1"].values):
            histograms |= {name: made[name].histogram("", False) for name in ("k1", "k2")}
            result["coefficients"] = {
                name: made[name].coefficient() | {"histogram": histograms[name]} for name in ("k1", "k2")
            }
        curves = made["time_to_first_failure"].curve(self.engine.horizon, count)
        return Outcome(result, details={"histograms": histograms, "curves": curves})

    def _shares(self, blame: np.ndarray) -> dict[str, float]:
        hours: Counter[str] = Counter()
        for names, own in zip(self.engine.blueprint.lineages, blame.tolist(), strict=False):
            for name in names if own else ():
                hours[name] += own
        whole = hours.pop(self.system.top, 0) if len(self.system.items) > 1 else hours[self.system.top]
        return {
            name: min(own / whole, 1.0) for name, own in sorted(hours.items(), key=lambda each: (-each[1], each[0]))
        }

    def _warnings(self, total: Summary) -> list[str]:
        moments, order = total["moments"], self.order
        count, warnings = int(moments[COUNT, 0]), []
        more = "Run more trajectories" + (", or use evaluate." if order.rare else ", add --rare, or use evaluate.")
        seen, doubtful = effective_count(moments[:, FAILED]), self._doubtful(total, order.metrics)
        if not moments[MEAN, OUTAGES]:
            warnings.append(
                f"no failure in {count:,} trajectories, so only the intervals' bounds mean anything. {more}"
            )
        elif seen < min(_FEW, count / 2) and not (doubtful and order.rare):
            warnings.append(f"the estimates rest on only {seen:.0f} failed trajectories, and so are rough. {more}")
        if doubtful:
            warnings.append(
                f"the estimates of {', '.join(doubtful)} rest on only {min(doubtful.values()):.0f} of the "
                "trajectories, so their intervals cannot be trusted. Run more trajectories, or use evaluate."
            )
        if brief := self.estimator.too_brief(moments):
            warnings.append(
                f'the times of "{brief}" are too short for the clock of so long a mission, so the estimates and their '
                "intervals cannot be trusted. Shorten mission_time, add --rare, or use evaluate."
            )
        for name, width in self._too_wide(total).items():
            warnings.append(
                f"stopped at the cap, after {count:,} trajectories, with {name} known to ±{width:.2g} of its value "
                f"and not to ±{order.tolerance:g}. Raise --max-trajectories, or loosen --tolerance."
            )
        for kind, meaning in (
            ("mission", "probability, taken as a constant hazard"),
            ("long_run", "availability, drawn once"),
        ):
            if fixed := [part.name for part in self.system.components if getattr(part, kind)]:
                others = f" (and {len(fixed) - 1:,} more)" if len(fixed) > 1 else ""
                warnings.append(f'"{fixed[0]}"{others} has a fixed {meaning} for the whole mission.')
        return warnings
