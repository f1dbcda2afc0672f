"""Sweeps that simulate every kept design, all with the same random numbers."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..analysis.evaluator import Evaluator
from ..costs.purchases import amounts_of, purchases_of
from ..errors import InputError
from ..kernels.simulation.statistics import OUTAGES
from ..model.metrics import find_metric
from ..model.quantities.parsing import whole_number
from ..model.system import System
from ..runs.arrow_columns import metric_field
from ..runs.execute import execute
from ..runs.job import Outcome, RunOptions, Sink, Summary
from ..simulation.estimates import Estimator, is_simulated, mode_for, simulated_metrics
from ..simulation.moments import MEAN, join_moments, moments_of
from ..simulation.simulate import MOST, choose_seed
from ..simulation.simulator import Engine
from ..space.feasibility import feasibility_of
from .listing import Preview
from .ranking import Ranking
from .request import Request
from .rows import RowMaker, metric_fields

MOST_DESIGNS = 1_000_000

_SHARD = 2e7  # events
_PREPARATION = 1e5  # of a design, in events


def simulate_kept(
    system: System, request: Request, options: dict[str, Any], usual: bool, n: Any, seed: Any, run: RunOptions
) -> Outcome:
    """The choice of designs is analytic. With `usual`, the request's columns are the defaults of a plain sweep."""
    n, seed = whole_number("--simulate", n, MOST), choose_seed(seed, run)
    chosen_by = request.deciding
    if usual:
        wanted = [name for name in simulated_metrics(system, None) if name != "redundancy_cost"]
    else:
        long_run = [name for name in chosen_by if not is_simulated(name)]
        wanted = simulated_metrics(system, [name for name in request.metrics if name not in long_run] or ["cost"])
    if not any(map(is_simulated, wanted)):
        raise InputError("--metrics names nothing that is simulated. Add one such as unreliability.")
    selection = replace(request, metrics=tuple(dict.fromkeys([*chosen_by, "cost"])))
    if not (request.objectives or request.conditions) and (possible := feasibility_of(system).possible) > MOST_DESIGNS:
        raise _too_many(f"{possible:,}")
    chooser: Ranking | Preview = (
        Ranking(system, selection, {}) if request.objectives else _Shortlist(system, selection, {"head": MOST_DESIGNS})
    )
    chosen = execute(chooser, replace(run, out=None, resume=False, overwrite=False))
    if chosen.result["rows"] > MOST_DESIGNS:
        raise _too_many(f"{chosen.result['rows']:,}")
    analytic = {
        name: np.array(chosen.tables["designs"][name].to_pylist())
        for name in chosen_by
        if name not in wanted or is_simulated(name)
    }
    options = request.options() | options | {"metrics": wanted, "simulate": n}
    job = Simulated(system, chooser.numbers, analytic, options, seed, chosen.result)
    if run.out is None:
        job.schemas = {}
    return execute(job, run)


def _too_many(kept: str) -> InputError:
    return InputError(
        f"{kept} designs are kept, and --simulate takes at most {MOST_DESIGNS:,}. Keep fewer with --where, --top or "
        "--pareto."
    )


class _Shortlist(Preview):
    """A survey that is refused as soon as it has kept too many designs."""

    def merge(self, total: Summary, part: Summary) -> Summary:
        if total["rows"] + part["rows"] > MOST_DESIGNS:
            raise _too_many(f"over {MOST_DESIGNS:,}")
        return super().merge(total, part)


class Simulated:
    """Without `schemas`, the rows travel in the summaries and make one table at the end."""

    command, main_table = "sweep", "designs"

    def __init__(
        self,
        system: System,
        numbers: np.ndarray,
        analytic: dict[str, np.ndarray],
        options: dict[str, Any],
        seed: int,
        chosen: dict[str, Any],
    ) -> None:
        self.system, self.numbers, self.analytic, self.options = system, numbers, analytic, options
        self.seed, self.chosen, self.n = seed, chosen, options["simulate"]
        self.mode = mode_for(options["metrics"], spreads=False)
        fields = []
        for name in options["metrics"]:
            unit = find_metric(name, system.resources).unit
            ends = ("", "_low", "_high") if is_simulated(name) else ("",)
            fields += [metric_field(name + end, unit, "simulated" if len(ends) > 1 else "exact") for end in ends]
        for field in metric_fields(Evaluator(system), list(analytic)):
            fields.append(
                field if field.name in purchases_of(system).names else field.with_name(f"analytic_{field.name}")
            )
        self.fields, self.schemas = fields, {self.main_table: RowMaker(system, fields).schema}
        effort = Engine(system, system.design(int(numbers[-1])), self.mode).effort * self.n + _PREPARATION
        self._size = int(_SHARD / effort) + 1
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
        engine, amounts, moments = Engine(self.system, design, self.mode), amounts_of(self.system, design), None
        for batch in engine.run(self.seed, range(self.n), engine.new_books(), lambda: sink.advance(0)):
            moments = moments_of(batch.rows) if moments is None else join_moments(moments, moments_of(batch.rows))
            sink.advance(batch.rows.shape[1])
        assert moments is not None
        estimator, names = Estimator(engine, amounts["cost"], self.n), self.options["metrics"]
        row: list[float] = []
        for name in names:
            row += estimator.estimate(name, moments) if is_simulated(name) else [amounts[name]]
        doubtful = estimator.doubtful(names, moments) or estimator.too_brief(moments)
        return row, not moments[MEAN, OUTAGES], bool(doubtful)

    def _table(self, numbers: np.ndarray, values: np.ndarray) -> pa.Table:
        return RowMaker(self.system, self.fields).numbered(numbers, list(values))

    def merge(self, total: Summary, part: Summary) -> Summary:
        counts = {name: total[name] + part[name] for name in ("unfailed", "doubtful")}
        return counts | {"values": np.hstack([total["values"], part["values"]])}

    def enough(self, total: Summary) -> bool:
        return False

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
