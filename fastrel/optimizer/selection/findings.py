"""A decision as a result: the winner's estimates, the contenders with their intervals, and what was not proven."""

import functools
from typing import Any

import numpy as np
import pyarrow as pa

from ...model.conditions import Condition
from ...model.metrics import find_metric
from ...sweeps.rows import RowMaker, estimate_fields
from .comparison import CONFIDENCE
from .decision import Decision

MOST_CONTENDERS = 1000
"""That a result lists. Its table has them all."""


class Findings:
    """The contenders are the winner, and then the others that were simulated and not ruled out, the best first."""

    def __init__(self, decision: Decision) -> None:
        self.decision, self.question, race = decision, decision.question, decision.race
        self.system, self.fresh = self.question.evaluator.system, decision.fresh.samples[decision.winner]
        left = np.flatnonzero((decision.standing.gaps > 0) & (race.entries["size"] > 0))
        order = left[np.lexsort((race.entries["value"][left], race.entries["missed"][left] > 0))]
        self.numbers = [decision.winner, *(race.numbers[place] for place in order.tolist())]
        samples = [self.fresh, *(race.samples[number] for number in self.numbers[1:])]
        self.sizes = [sample.size for sample in samples]
        self.metrics = [find_metric(name, self.system.resources) for name in self.question.names]
        self.columns: dict[str, np.ndarray] = {}
        """For each metric, the contenders' values, and beneath those of an estimate the ends of their intervals."""
        for metric in self.metrics:
            if metric.estimated:
                found = np.transpose([sample.estimator.estimate(metric, sample.moments) for sample in samples])
            else:
                found = decision.candidates.values(self.numbers, metric.name)[None]
            self.columns[metric.name] = found
        solved = [metric.name for metric in self.metrics if not metric.estimated]
        self._solved = [*solved, *(each.tested.name for each in self.question.by_formula)]

    @functools.cached_property
    def _missed(self) -> list[Condition]:
        """The conditions that the fresh trajectories show the winner to miss by more than the tolerance."""
        comparison, tolerance = self.decision.race.comparison, self.question.tolerance
        pairs = zip(comparison.conditions, comparison.tested(self.fresh, comparison.rival_tail), strict=True)
        return [
            each
            for each, (_, low, high) in pairs
            if low > each.high * (1 + tolerance) or high < each.low * (1 - tolerance)
        ]

    @functools.cached_property
    def _surprised(self) -> bool:
        """Whether the fresh trajectories show that the bounds on the winner's score were wrong."""
        comparison, raced = self.decision.race.comparison, self.decision.standing.scores
        return not comparison.known and comparison.scores(self.fresh, comparison.leader_tail).low > raced.high

    def fields(self) -> dict[str, Any]:
        """Those of the result that are plain data."""
        decision, question = self.decision, self.question
        contenders = [self._contender(place) for place in range(min(len(self.numbers), MOST_CONTENDERS))]
        deciding = [question.score.metric][question.known :] + [each.tested for each in question.by_simulation]
        doubtful = self.fresh.doubtful(deciding)
        brief = self.fresh.estimator.too_brief(self.fresh.moments)
        earned = decision.finished and decision.covered and not (doubtful or brief or self._missed or self._surprised)
        return contenders[0] | {
            "methods": question.evaluator.methods(self._solved)
            | {each.name: "simulated" for each in question.simulated},
            "warnings": [
                *question.evaluator.warnings(self._solved, self.system.design(decision.winner)),
                *self._warnings(doubtful, brief),
            ],
            "optimal": False,
            "gap": decision.gap,
            "confidence": CONFIDENCE if earned else None,
            "tolerance": question.tolerance,
            "trajectories": decision.raced.trajectories + decision.fresh.trajectories,
            "events": decision.raced.events + decision.fresh.events,
            "seed": question.seed,
            "contenders": contenders,
            "rows": len(self.numbers),
            "interrupted": decision.interrupted or None,
        }

    def _contender(self, place: int) -> dict[str, Any]:
        found = {name: column[:, place].tolist() for name, column in self.columns.items()}
        return {
            "design": self.system.describe(self.system.design(self.numbers[place])),
            "metrics": {name: values[0] for name, values in found.items()},
            "intervals": {name: values[1:] for name, values in found.items() if values[1:]},
            "trajectories": self.sizes[place],
        }

    def table(self) -> pa.Table:
        fields = estimate_fields(self.question.evaluator, self.metrics)
        count = pa.field("trajectories", pa.int64(), metadata={"role": "count"})
        positions = self.decision.candidates.design_list(self.numbers).positions
        values = [*np.vstack(list(self.columns.values())), np.array(self.sizes, np.int64)]
        return RowMaker(self.system, [*fields, count]).placed(positions, values)

    def _warnings(self, doubtful: list[str], brief: str | None) -> list[str]:
        decision, question, fresh, warnings = self.decision, self.question, self.fresh, []
        rarely = " If failures are rare, add --rare." * (not question.rare)
        if not decision.finished:
            why = "was stopped" if decision.clock.limited or decision.interrupted else "reached its cap of events"
            warnings.append(
                f"the search {why}, so this is the best found, with no confidence. Loosen --tolerance, or give a "
                f"longer --time-limit.{rarely}"
            )
            if not (decision.standing.meets or self._missed):
                warnings.append("the design seems to meet the conditions, but that has not been shown.")
        elif not decision.covered:
            warnings.append(
                f"the space is too large to cover, so this is the best of {len(decision.raced.samples):,} designs "
                "that a local search simulated, with no confidence. Fix some axes with --set."
            )
        if not question.known and (width := question.half_width(fresh)) > question.tolerance / 2:
            name = question.score.metric.name
            known = f"is known to ±{width:.2g} of its value" if width < np.inf else "has only a bound"
            warnings.append(f"after {fresh.size:,} fresh trajectories, the winner's {name} {known}.")
        for condition in question.by_simulation:
            value = fresh.estimator.estimate(condition.tested, fresh.moments).value
            if not condition.holds(value):
                verdict = "does NOT meet" if condition in self._missed else "may narrowly miss"
                warnings.append(
                    f"the design {verdict} {condition.text}: its {condition.tested.name} is about {value:.4g}."
                )
        if self._surprised:
            warnings.append(
                "the winner is worse in fresh trajectories than in those that chose it, so no confidence is claimed. "
                "Tighten --tolerance, which takes more of them."
            )
        if doubtful:
            warnings.append(
                f"the winner's {', '.join(doubtful)} rests on a few trajectories, so its interval cannot be trusted, "
                "and no confidence is claimed."
            )
        if brief:
            warnings.append(
                f'the times of "{brief}" are too short for the clock of so long a mission, so the estimates cannot be '
                "trusted, and no confidence is claimed. Shorten mission_time."
            )
        return warnings
