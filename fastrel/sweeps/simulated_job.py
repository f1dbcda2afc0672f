"""The job of simulating a list of designs, all with the same random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..analysis.evaluator import Evaluator
from ..costs.purchases import amounts_of
from ..errors import InfeasibleError
from ..kernels.simulation.statistics import OUTAGES
from ..model.conditions import Condition
from ..model.metrics import find_metric
from ..model.system import System
from ..runs.arrow_columns import from_numpy
from ..runs.job import Job, Outcome, Sink, Summary
from ..simulation.estimates import Estimator
from ..simulation.moments import MEAN
from ..simulation.simulator import PREPARATION, Simulator
from .by_estimates import Kept, keep, scores_of
from .infeasibility import explain
from .keys import Objective
from .request import Request
from .rows import RowMaker, estimate_fields, metric_fields

_SHARD = 2e7  # events
_MOST_SHARDS = 1024  # where the rows travel in the summaries, which are joined and stored again after each


class Missions(NamedTuple):
    """How each design is simulated."""

    n: int
    seed: int
    rare: bool


class Chosen(NamedTuple):
    """The `numbers` of the designs that formulas kept, with their `values`, and the `result` of that sweep.

    Those of the values that are `shown` become columns. If a request is `left`, it is applied after the simulation,
    with estimates for the `estimated` metrics.
    """

    numbers: np.ndarray
    values: dict[str, np.ndarray]
    result: dict[str, Any]
    shown: list[str]
    left: Request | None
    estimated: frozenset[str]


@dataclass
class SimulatedSweep(Job):
    """Without `schemas`, the rows travel in the summaries and make one table at the end. `effort` is in events."""

    command, main_table = "sweep", "designs"

    system: System
    chosen: Chosen
    options: dict[str, Any]
    missions: Missions

    def __post_init__(self) -> None:
        system, chosen, evaluator = self.system, self.chosen, Evaluator(self.system)
        self.metrics = [find_metric(name, system.resources) for name in self.options["metrics"]]
        self.fields = estimate_fields(evaluator, self.metrics)
        self._columns = len(self.fields)
        for field in metric_fields(evaluator, chosen.shown):
            is_purchase = find_metric(field.name, system.resources).is_purchase
            self.fields.append(field if is_purchase else field.with_name(f"analytic_{field.name}"))
        # A probability is judged by its smaller tail, which may be the one that is not shown.
        others = {each.complement for each in self.metrics if each.name in chosen.estimated} - {
            *self.options["metrics"]
        }
        self.metrics += [find_metric(name) for name in sorted(filter(None, others))]
        self.schemas = {} if chosen.left else {self.main_table: RowMaker(system, self.fields).schema}
        count, each = (
            len(chosen.numbers),
            self._simulator(int(chosen.numbers[-1])).effort * self.missions.n + PREPARATION,
        )
        self._size = max(int(_SHARD / each), count // _MOST_SHARDS if chosen.left else 0) + 1
        self.shards, self.work, self.effort = -(-count // self._size), count * self.missions.n, count * each

    def identity(self) -> dict[str, Any]:
        return {"model": self.system.document, "options": self.options, "seed": self.missions.seed}

    def _simulator(self, number: int) -> Simulator:
        return Simulator(self.system, self.system.design(number), self.metrics, rare=self.missions.rare, log=False)

    def run(self, shard: int, sink: Sink) -> Summary:
        own = np.arange(shard * self._size, min((shard + 1) * self._size, len(self.chosen.numbers)))
        found = [self._row(number, sink) for number in self.chosen.numbers[own].tolist()]
        rows, unfailed, doubtful = zip(*found, strict=True)
        values = np.transpose(rows)
        if self.schemas:
            for batch in self._table(own, values).to_batches():
                sink.rows(self.main_table, batch)
        counts = {"unfailed": np.array(sum(unfailed)), "doubtful": np.array(sum(doubtful))}
        return counts | {"values": values[:, :0] if self.schemas else values}

    def _row(self, number: int, sink: Sink) -> tuple[list[float], bool, bool]:
        """A design's values, whether it never failed, and whether an interval of it cannot be trusted."""
        simulator, (n, seed, _) = self._simulator(number), self.missions
        amounts, summary = (
            amounts_of(self.system, self.system.design(number)),
            simulator.summarize(seed, range(n), sink),
        )
        estimator, moments, row = Estimator(simulator, amounts["cost"], n), summary["moments"], list[float]()
        for metric in self.metrics:
            row += estimator.estimate(metric, moments) if metric.estimated else [amounts[metric.name]]
        doubtful = estimator.doubtful(self.metrics, summary) or estimator.too_brief(moments)
        return row, not moments[MEAN, OUTAGES], bool(doubtful)

    def _table(self, places: np.ndarray, values: np.ndarray) -> pa.Table:
        """The rows of the chosen designs at these places, which have these simulated values."""
        columns = [*values[: self._columns], *(self.chosen.values[name][places] for name in self.chosen.shown)]
        return RowMaker(self.system, self.fields).numbered(self.chosen.numbers[places], columns)

    def merge(self, total: Summary, part: Summary) -> Summary:
        counts = {name: total[name] + part[name] for name in ("unfailed", "doubtful")}
        return counts | {"values": np.hstack([total["values"], part["values"]])}

    def finish(self, total: Summary) -> Outcome:
        chosen, values = self.chosen, total["values"]
        result = {name: chosen.result[name] for name in ("designs", "impossible", "rows")}
        result["methods"] = {field.name: field.metadata[b"method"].decode() for field in self.fields}
        result |= {"warnings": [*chosen.result["warnings"], *self._warnings(total)], "seed": self.missions.seed}
        if chosen.left is None:
            tables = {} if self.schemas else {self.main_table: self._table(np.arange(len(chosen.numbers)), values)}
            return Outcome(result, tables)
        kept = self._kept(chosen.left, values)
        table = self._table(kept.places, values[:, kept.places])
        marks = [("borderline", kept.borderline, pa.bool_())] * bool(chosen.left.conditions)
        for name, column, kind in marks + [("tied_with", kept.tied, pa.int64())] * bool(chosen.left.objectives):
            name += "_" * (name in table.column_names)
            table = table.append_column(pa.field(name, kind, metadata={"role": "mark"}), from_numpy(column, kind))
        result |= {"rows": len(kept.places), "simulated": len(chosen.numbers), "rivals": kept.rivals}
        result["warnings"] += _doubts(kept)
        return Outcome(result, {self.main_table: table})

    def _kept(self, left: Request, values: np.ndarray) -> Kept:
        solved = {name: np.tile(column, (3, 1)) for name, column in self.chosen.values.items()}
        found, row = dict(solved), 0
        for metric in self.metrics:
            if not self.chosen.estimated.isdisjoint((metric.name, metric.complement)):
                found[metric.name] = values[row : row + 3]
            row += 3 if metric.estimated else 1
        # An approximation still tells apart the designs that the estimates do not, such as those that never failed.
        guides = [scores_of(solved, each)[0] for each in left.objectives[::-1] if each.metric.name in solved]
        order = np.argsort(np.lexsort([self.chosen.numbers, *guides]))
        kept = keep(found, left.conditions, left.objectives, left.top, order)
        if len(kept.places):
            return kept

        def best(objective: Objective, conditions: Sequence[Condition], names: list[str]) -> dict[str, float] | None:
            places = keep(found, conditions, [objective], 1, order).places
            return {name: float(found[name][0, places[0]]) for name in names} if len(places) else None

        error, might = explain(left.conditions, best), f"Within their intervals, {kept.rivals:,} might. Simulate more. "
        basis = f"by the estimates of {self.missions.n:,} trajectories, "
        raise InfeasibleError(
            basis + str(error).replace("Relax a", might * bool(kept.rivals) + "Relax a"), error.nearest
        )

    def _warnings(self, total: Summary) -> list[str]:
        warnings, or_rare = [], "" if self.missions.rare else ", or add --rare"
        if total["unfailed"]:
            warnings.append(
                f"{total['unfailed']:,} of the designs had no failure in {self.missions.n:,} trajectories, so only "
                f"their intervals' bounds mean anything. Simulate more{or_rare}."
            )
        if total["doubtful"]:
            warnings.append(
                f"{total['doubtful']:,} of the designs have an interval that cannot be trusted. Simulate more, or "
                "simulate one of them alone to see why."
            )
        return warnings


def _doubts(kept: Kept) -> list[str]:
    doubts = [
        f"{count:,} {what}"
        for count, what in (
            (np.count_nonzero(kept.tied), "kept and tied with others"),
            (np.count_nonzero(kept.borderline), "kept that may miss a condition"),
            (kept.rivals, "left out that might belong"),
        )
        if count
    ]
    advice = "Simulate more, or let optimize --method simulate find the best."
    return [f"the intervals leave some designs in doubt: {'; '.join(doubts)}. {advice}"] if doubts else []
