"""Sweeps that simulate every kept design, all with the same random numbers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..analysis.evaluator import Evaluator
from ..costs.purchases import amounts_of
from ..errors import InputError
from ..kernels.simulation.statistics import OUTAGES
from ..model.metrics import find_metric
from ..model.quantities.parsing import whole_number
from ..model.system import System
from ..runs.arrow_columns import metric_field
from ..runs.execute import execute
from ..runs.job import Job, Outcome, RunOptions, Sink, Summary
from ..simulation.estimates import Estimator
from ..simulation.methods import estimated_among, simulated_metrics
from ..simulation.moments import MEAN
from ..simulation.simulate import MOST, choose_seed
from ..simulation.simulator import Simulator
from ..space.feasibility import feasibility_of
from .listing import Preview
from .ranking import Ranking
from .request import Request
from .rows import RowMaker, metric_fields

MOST_DESIGNS = 1_000_000

_SHARD = 2e7  # events
_PREPARATION = 1e5  # of a design, in events


def simulate_kept(
    system: System, request: Request, options: dict[str, Any], usual: bool, n: object, seed: object, run: RunOptions
) -> Outcome:
    """The choice of designs is analytic. With `usual`, the request's columns are the defaults of a plain sweep."""
    n, seed = whole_number("--simulate", n, MOST), choose_seed(seed, run)
    chosen_by = request.deciding
    estimated = [metric.name for metric in estimated_among(system, chosen_by)]
    if usual:
        wanted = [name for name in simulated_metrics(system, None) if name != "redundancy_cost"]
    else:
        asked = [name for name in request.metrics if name in estimated or name not in chosen_by]
        wanted = simulated_metrics(system, asked)
    if not estimated_among(system, wanted):
        raise InputError("--metrics names nothing that is simulated. Add one such as unreliability.")
    selection = replace(request, metrics=tuple(dict.fromkeys([*chosen_by, "cost"])))
    if not (request.objectives or request.conditions) and (possible := feasibility_of(system).possible) > MOST_DESIGNS:
        raise _too_many(f"{possible:,}")
    listing = {"head": MOST_DESIGNS}
    chooser = Ranking(system, selection, {}) if request.objectives else _Shortlist(system, selection, listing)
    chosen = execute(chooser, replace(run, out=None, resume=False, overwrite=False))
    if chosen.result["rows"] > MOST_DESIGNS:
        raise _too_many(f"{chosen.result['rows']:,}")
    kept = [name for name in chosen_by if name in estimated or name not in wanted]
    analytic = {name: np.array(chosen.tables["designs"][name].to_pylist()) for name in kept}
    options = request.options() | options | {"metrics": wanted, "simulate": n}
    job = SimulatedSweep(system, chooser.numbers, analytic, options, seed, chosen.result)
    if run.out is None:
        job.schemas = {}
    return execute(job, run)


def _too_many(kept: str) -> InputError:
    return InputError(
        f"{kept} designs are kept, and --simulate takes at most {MOST_DESIGNS:,}. Keep fewer with --where, --top or "
        "--pareto."
    )


class _Shortlist(Preview):
    """A listing that is refused as soon as it has kept too many designs."""

    def merge(self, total: Summary, part: Summary) -> Summary:
        if total["rows"] + part["rows"] > MOST_DESIGNS:
            raise _too_many(f"over {MOST_DESIGNS:,}")
        return super().merge(total, part)


@dataclass
class SimulatedSweep(Job):
    """The job of simulating the designs of these `numbers`. `analytic` has the values by which they were `chosen`.

    Without `schemas`, the rows travel in the summaries and make one table at the end.
    """

    command, main_table = "sweep", "designs"

    system: System
    numbers: np.ndarray
    analytic: dict[str, np.ndarray]
    options: dict[str, Any]
    seed: int
    chosen: dict[str, Any]

    def __post_init__(self) -> None:
        system, numbers, self.n, fields = self.system, self.numbers, self.options["simulate"], []
        self.metrics = [find_metric(name, system.resources) for name in self.options["metrics"]]
        for metric in self.metrics:
            ends, method = (["", "_low", "_high"], "simulated") if metric.estimated else ([""], "exact")
            fields += [metric_field(metric.name + end, metric.unit, method) for end in ends]
        for field in metric_fields(Evaluator(system), list(self.analytic)):
            is_purchase = find_metric(field.name, system.resources).is_purchase
            fields.append(field if is_purchase else field.with_name(f"analytic_{field.name}"))
        self.fields, self.schemas = fields, {self.main_table: RowMaker(system, fields).schema}
        effort = Simulator(system, system.design(int(numbers[-1])), self.metrics, rare=False, log=False).effort
        self._size = int(_SHARD / (effort * self.n + _PREPARATION)) + 1
        self.shards, self.work = -(-len(numbers) // self._size), len(numbers) * self.n

    def identity(self) -> dict[str, Any]:
        return {"model": self.system.document, "options": self.options, "seed": self.seed}

    def run(self, shard: int, sink: Sink) -> Summary:
        own = slice(shard * self._size, (shard + 1) * self._size)
        rows, unfailed, doubtful = zip(*(self._row(number, sink) for number in self.numbers[own].tolist()), strict=True)
        values = np.vstack([np.transpose(rows), *(column[own] for column in self.analytic.values())])
        if self.schemas:
            for batch in self._table(self.numbers[own], values).to_batches():
                sink.rows(self.main_table, batch)
        counts = {"unfailed": np.array(sum(unfailed)), "doubtful": np.array(sum(doubtful))}
        return counts | {"values": values[:, :0] if self.schemas else values}

    def _row(self, number: int, sink: Sink) -> tuple[list[float], bool, bool]:
        """A design's columns, whether it never failed, and whether an interval of it cannot be trusted."""
        design = self.system.design(number)
        simulator = Simulator(self.system, design, self.metrics, rare=False, log=False)
        amounts, summary = amounts_of(self.system, design), simulator.summarize(self.seed, range(self.n), sink)
        estimator, moments, row = Estimator(simulator, amounts["cost"], self.n), summary["moments"], list[float]()
        for metric in self.metrics:
            row += estimator.estimate(metric, moments) if metric.estimated else [amounts[metric.name]]
        doubtful = estimator.doubtful(self.metrics, summary) or estimator.too_brief(moments)
        return row, not moments[MEAN, OUTAGES], bool(doubtful)

    def _table(self, numbers: np.ndarray, values: np.ndarray) -> pa.Table:
        return RowMaker(self.system, self.fields).numbered(numbers, list(values))

    def merge(self, total: Summary, part: Summary) -> Summary:
        counts = {name: total[name] + part[name] for name in ("unfailed", "doubtful")}
        return counts | {"values": np.hstack([total["values"], part["values"]])}

    def finish(self, total: Summary) -> Outcome:
        warnings = list(self.chosen["warnings"])
        if total["unfailed"]:
            warnings.append(
                f"{total['unfailed']:,} of the designs had no failure in {self.n:,} trajectories, so only their "
                "intervals' bounds mean anything. Simulate more, or sweep without --simulate."
            )
        if total["doubtful"]:
            warnings.append(
                f"{total['doubtful']:,} of the designs have an interval that cannot be trusted. Simulate one of them "
                "alone to see why, or sweep without --simulate."
            )
        methods = {field.name: field.metadata[b"method"].decode() for field in self.fields}
        result = {name: self.chosen[name] for name in ("designs", "impossible", "rows")}
        result |= {"methods": methods, "warnings": warnings, "seed": self.seed}
        return Outcome(result, {} if self.schemas else {self.main_table: self._table(self.numbers, total["values"])})
