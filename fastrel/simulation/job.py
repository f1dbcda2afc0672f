"""A simulation as a job: shards that are runs of trajectories, when to stop, and the result with its warnings."""

import contextlib
import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.evaluator import Evaluator
from ..costs.purchases import amounts_of
from ..errors import NoMethodError
from ..kernels.simulation.statistics import FAILED, OUTAGES
from ..model.system import System
from ..runs.job import Outcome, Sink, Summary
from .estimates import Estimator
from .histograms import Histogram, quantile_warnings
from .methods import estimated_among
from .moments import COUNT, MEAN, effective_count
from .simulator import Simulator, merge_summaries
from .trajectory_rows import TrajectoryTables

MOST_EVENTS = 10**10
"""A run that has a tolerance stops after so many events."""

_SMALL, _LARGE = 2e6, 2e8  # events in a shard
_MOST_ROWS = 2**17
_DOUBLING = 8  # shards, after which those of a run with a tolerance are twice as large
_FEW = 30
_FEWEST = 100  # trajectories, before a tolerance can be met
_FIXED = {"mission": "probability, taken as a constant hazard", "long_run": "availability, drawn once"}


@dataclass(frozen=True)
class SimulationRequest:
    """What to simulate. `n` is the cap if there is a `tolerance`, which applies to the `judged` metrics."""

    metrics: list[str]
    n: int
    seed: int
    tolerance: float | None = None
    judged: Sequence[str] = ()
    rare: bool = False
    events: bool = False
    repair: bool = True


class SimulationJob:
    command, main_table = "simulate", "trajectories"

    def __init__(self, system: System, number: int, request: SimulationRequest) -> None:
        """`number` is that of the design."""
        self.system, self.number, self.request = system, number, request
        self.design = system.design(number)
        self.amounts = amounts_of(system, self.design)
        self.estimated, self.judged = estimated_among(system, request.metrics), estimated_among(system, request.judged)
        self.simulator = Simulator(
            system, self.design, self.estimated, rare=request.rare, log=request.events, count=request.n
        )
        self.estimator = Estimator(self.simulator, self.amounts["cost"], request.n)
        self.tables = TrajectoryTables(self.simulator)
        self.schemas, self.work = self.tables.schemas, request.n
        small, large = (int(min(events / self.simulator.effort + 1, _MOST_ROWS)) for events in (_SMALL, _LARGE))
        # Under a tolerance the shards grow, so that a run overshoots by little and yet has few parts.
        self._size = large if request.tolerance else min(max(request.n // 64, small), large)
        doublings = (large // small).bit_length() - 1 if request.tolerance else 0
        self._starts = np.cumsum([0, *np.repeat(small << np.arange(doublings), _DOUBLING)]).tolist()
        self._starts = [start for start in self._starts if start < request.n]
        self.shards = len(self._starts) - 1 + -(-(request.n - self._starts[-1]) // self._size)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.system, self.number, self.request)

    def identity(self) -> dict[str, Any]:
        options = {key: getattr(self.request, key) for key in ("n", "tolerance", "metrics", "rare", "events", "repair")}
        return {"model": self.system.document, "options": options, "seed": self.request.seed}

    def _start(self, shard: int) -> int:
        early = min(shard, len(self._starts) - 1)
        return min(self._starts[early] + (shard - early) * self._size, self.request.n)

    def run(self, shard: int, sink: Sink) -> Summary:
        trajectories = range(self._start(shard), self._start(shard + 1))
        write = functools.partial(self.tables.write, sink=sink) if sink.wants_rows else None
        return self.simulator.summarize(self.request.seed, trajectories, sink, write, with_histograms=True)

    merge = staticmethod(merge_summaries)

    def enough(self, total: Summary) -> bool:
        if self.request.tolerance is None or total["moments"][COUNT, 0] < _FEWEST:
            return False
        if int(total["events"]) >= MOST_EVENTS:
            return True
        # A doubtful interval is no reason to stop, until it is so narrow that more of the same is unlikely to help.
        doubtful, tolerance = self.estimator.doubtful(self.judged, total), self.request.tolerance
        return not any(width > tolerance / (4 if name in doubtful else 1) for name, width in self._widths(total))

    def _widths(self, total: Summary) -> list[tuple[str, float]]:
        return [(metric.name, self.estimator.half_width(metric, total["moments"])) for metric in self.judged]

    def finish(self, total: Summary) -> Outcome:
        request, count = self.request, int(total["moments"][COUNT, 0])
        found = {metric.name: self.estimator.estimate(metric, total["moments"]) for metric in self.estimated}
        result: dict[str, Any] = {
            "design": self.system.describe(self.design),
            "metrics": {name: found[name].value if name in found else self.amounts[name] for name in request.metrics},
            "methods": {name: "simulated" if name in found else "exact" for name in request.metrics},
            "warnings": [*self.system.warnings, *self._warnings(total)],
            "intervals": {name: [each.low, each.high] for name, each in found.items()},
            "quantiles": {},
            "downtime_shares": self._shares(total["blame"]),
            "trajectories": count,
            "events": int(total["events"]),
            "seed": request.seed,
        }
        if request.rare:
            return Outcome(result)
        names = {"downtime": "h", "time_to_first_failure": "h"} | ({"loss": ""} if self.system.loss else {})
        made = {name: Histogram(total, name) for name in (*names, "k1", "k2")}
        result["quantiles"] = {name: made[name].quantiles(count) for name in names}
        result["warnings"] += quantile_warnings(result["quantiles"])
        histograms = {name: made[name].bars(unit, True) for name, unit in names.items() if made[name].values.any()}
        if len(made["k1"].values):
            histograms |= {name: made[name].bars("", False) for name in ("k1", "k2")}
            result["coefficients"] = {k: made[k].coefficient() | {"histogram": histograms[k]} for k in ("k1", "k2")}
        curves = made["time_to_first_failure"].curve(self.simulator.horizon, count)
        return Outcome(result, details={"histograms": histograms, "curves": curves})

    def _shares(self, by_cause: np.ndarray) -> dict[str, float]:
        """Each item's share of the downtime, the greatest first."""
        hours: Counter[str] = Counter()
        for names, own in zip(self.simulator.initial.causes, by_cause.tolist(), strict=False):
            for name in names if own else ():
                hours[name] += own
        whole = hours.pop(self.system.top, 0) if len(self.system.items) > 1 else hours[self.system.top]
        return {name: min(hours[name] / whole, 1.0) for name in sorted(hours, key=lambda name: (-hours[name], name))}

    def _advice(self, first: str) -> str:
        """That, or the other ways that are open to this model."""
        others = list[str]()
        if not self.request.rare:
            with contextlib.suppress(NoMethodError):
                self.simulator.engine_for(rare=True)
                others.append("add --rare")
        evaluator = Evaluator(self.system, dry=True)
        others += ["use evaluate"] * all(evaluator.accuracy(metric.name) for metric in self.judged)
        return f"{', or '.join([first, *others])}."

    def _warnings(self, total: Summary) -> list[str]:
        moments, request = total["moments"], self.request
        count, warnings = int(moments[COUNT, 0]), []
        more = functools.partial(self._advice, "Run more trajectories")
        seen, doubtful = effective_count(moments[:, FAILED]), self.estimator.doubtful(self.estimated, total)
        if not moments[MEAN, OUTAGES]:
            warnings.append(
                f"no failure in {count:,} trajectories, so only the intervals' bounds mean anything. {more()}"
            )
        elif seen < min(_FEW, count / 2) and not (doubtful and request.rare):
            warnings.append(f"the estimates rest on only {seen:.0f} failed trajectories, and so are rough. {more()}")
        if doubtful:
            warnings.append(
                f"the estimates of {', '.join(doubtful)} rest on only {min(doubtful.values()):.0f} of the "
                f"trajectories, so their intervals cannot be trusted. {more()}"
            )
        if brief := self.estimator.too_brief(moments):
            warnings.append(
                f'the times of "{brief}" are too short for the clock of so long a mission, so the estimates and their '
                f"intervals cannot be trusted. {self._advice('Shorten mission_time')}"
            )
        for name, width in self._widths(total):
            if request.tolerance and width > request.tolerance:
                warnings.append(
                    f"stopped at the cap, after {count:,} trajectories, with {name} known to ±{width:.2g} of its value "
                    f"and not to ±{request.tolerance:g}. Raise --max-trajectories, or loosen --tolerance."
                )
        for kind, meaning in _FIXED.items():
            if fixed := [part.name for part in self.system.components if getattr(part, kind)]:
                others = f" (and {len(fixed) - 1:,} more)" if len(fixed) > 1 else ""
                warnings.append(f'"{fixed[0]}"{others} has a fixed {meaning} for the whole mission.')
        return warnings
