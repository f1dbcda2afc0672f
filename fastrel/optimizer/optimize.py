"""The `optimize` command: its options, its result, and the run that writes it. `search` finds the designs."""

import contextlib
import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from ..analysis.evaluate import measure
from ..analysis.evaluator import Evaluator
from ..costs.bill import bill_of
from ..errors import InputError, NoMethodError, RunError
from ..model.conditions import Condition, parse_conditions
from ..model.loading import ModelOrPath, system_of
from ..model.metrics import amounts, headline
from ..model.quantities.parsing import whole_number
from ..results import DesignResult, TableResult
from ..runs.execute import check_options, execute
from ..runs.job import Job, Outcome, Progress, RunOptions, Sink, Summary
from ..runs.record import record_in_memory
from ..sweeps.infeasibility import explain
from ..sweeps.keys import Objective
from ..sweeps.request import Names, columns_of, front_objectives, one_metric
from ..sweeps.rows import RowMaker, metric_fields
from .goal import Clock, Goal
from .improvement_factor import improvement_of
from .search import Winners, find
from .self_check import check_front, checked_metrics

if TYPE_CHECKING:
    import pyarrow as pa

    from ..simulation.simulate import Simulation


@dataclass(frozen=True, kw_only=True)
class Optimum(DesignResult, TableResult):
    """`optimal` says that the design, or the front, is proven. Otherwise `gap` is the share that might be gained.

    `bill` lists what to buy, and `gain` compares the design with one that has no spares. `table` has the front, of so
    many `rows`, or else the one design. The method "lagrange" adds the `relaxed` optimum, its `multiplier`, the
    roundings as `candidates`, and the `exact` optimum. `verify` adds the simulation as `verified`, and `verdicts` on
    the conditions.
    """

    optimal: bool
    gap: float
    bill: list[dict[str, Any]]
    rows: int | None = None
    relaxed: dict[str, float] | None = None
    multiplier: float | None = None
    candidates: list[dict[str, Any]] | None = None
    exact: dict[str, Any] | None = None
    verified: "Simulation | None" = None
    verdicts: list[dict[str, Any]] | None = None
    interrupted: bool | None = None
    _gain: Callable[[], dict[str, Any] | None] = field(repr=False, compare=False)

    @functools.cached_property
    def gain(self) -> dict[str, Any] | None:
        """Made on demand, since it may have to solve a second system."""
        return self._gain()

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | ({"gain": self.gain} if self.gain else {})


def optimize(
    model: ModelOrPath,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    where: Names = None,
    pareto: Names = None,
    method: str = "exact",
    verify: int | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    metrics: Names = None,
    set: Mapping[str, Any] | None = None,
    repair: bool = True,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """The best design of a model under the conditions in `where`, or the `pareto` front of two or three metrics.

    After `time_limit` seconds, or Ctrl-C, it gives the best so far. `verify` simulates the winner so many times.
    Raises `InfeasibleError` if no design meets the conditions.
    """
    run = RunOptions(threads=threads, progress=progress)
    check_options(replace(run, out=out))
    system = system_of(model, set, repair)
    if minimize is not None and maximize is not None:
        raise InputError("--minimize and --maximize each name the objective. Give one, or use --pareto.")
    if minimize is None and maximize is None and pareto is None:
        raise InputError("there is no objective. Add --minimize METRIC, --maximize METRIC or --pareto A,B.")
    if method not in ("exact", "lagrange") or (method == "lagrange" and pareto is not None):
        raise InputError(f'--method is {method!r}. Give "exact", or without --pareto, "lagrange".')
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) > 0):
        raise InputError(f"--time-limit is {time_limit!r}. Give seconds, above zero.")
    if seed is not None and verify is None:
        raise InputError("--seed is for simulation. Add --verify N, or leave it out.")
    option, name = ("--minimize", minimize) if maximize is None else ("--maximize", maximize)
    single = [] if name is None else [Objective(one_metric(system, option, name), maximize is not None)]
    front = [] if pareto is None else front_objectives(system, pareto)
    goal = Goal(Evaluator(system), single or front, parse_conditions(where, system.resources), Clock(time_limit))
    names = _metrics(goal, metrics, front)
    if verify is not None:
        from ..simulation.simulate import MOST, choose_seed

        verify, seed = whole_number("--verify", verify, MOST), choose_seed(seed, run)
    asked = {"minimize": minimize, "maximize": maximize, "where": [each.text for each in goal.conditions]}
    shown = {"pareto": [each.metric.name for each in front] or None, "method": method, "metrics": names}
    job = _Optimization(goal, front, asked | shown | {"verify": verify, "repair": bool(repair)}, seed, run)
    if out is None:
        return job.solve()
    execute(job, RunOptions(out, overwrite))
    return job.result


def _metrics(goal: Goal, metrics: Names, front: Sequence[Objective]) -> list[str]:
    """The metrics to show. By default they are the amounts, those of the goal, and one pair of probabilities."""
    system, asked = goal.evaluator.system, [*(each.metric for each in front), *goal.metrics]
    if metrics is not None:
        return list(columns_of(system, metrics, (), [*goal.objectives, *front]))
    names = [name for metric in asked for name in (metric.name, metric.complement) if name]
    if not any(metric.complement for metric in asked):
        with contextlib.suppress(NoMethodError):
            names += [name for name in headline(system) if goal.evaluator.metric(name)]
    return list(dict.fromkeys([*amounts(system), *names]))


class _Optimization(Job):
    """A run of one empty shard, so that its output is claimed before the search begins."""

    command, main_table, shards, work = "optimize", "designs", 1, 1

    def __init__(
        self, goal: Goal, front: list[Objective], asked: dict[str, Any], seed: int | None, run: RunOptions
    ) -> None:
        self.goal, self.front, self.asked, self.seed, self.options = goal, front, asked, seed, run
        self.only_front = goal.objectives is front  # there is no objective beside it
        self.schemas: dict[str, pa.Schema] = {}

    def identity(self) -> dict[str, Any]:
        return {"model": self.goal.evaluator.system.document, "options": self.asked, "seed": self.seed}

    def run(self, shard: int, sink: Sink) -> Summary:
        return {}

    def merge(self, total: Summary, part: Summary) -> Summary:
        return total

    def finish(self, total: Summary) -> Outcome:
        self.result = self.solve()
        return Outcome(self.result.to_dict(), {self.main_table: self.result.table}, self._details())

    def _details(self) -> dict[str, Any]:
        from ..analysis.profile import profile

        return {} if self.only_front else profile(self.goal.evaluator, self.design)

    def solve(self) -> Optimum:
        goal, evaluator, system = self.goal, self.goal.evaluator, self.goal.evaluator.system
        names, more = self.asked["metrics"], dict[str, Any]()
        if self.asked["method"] == "lagrange":
            from .lagrange import relax, round_off

            best, more = round_off(goal, relax(goal), self._found(goal), names)
        else:
            best = self._found(goal)
        shown = self._found(goal._replace(objectives=self.front)) if self.front and not self.only_front else best
        if self.front:
            check_front(goal, shown.designs)
        self.design = design = best.designs.design()
        values = checked_metrics(goal, best, names)
        used = [*names, *(each.metric.name for each in goal.conditions)]
        warnings, interrupted = evaluator.warnings(used), isinstance(goal.clock.stopped, KeyboardInterrupt)
        if goal.clock.stopped:
            warnings.append("the search was stopped, so this is the best found, and is not proven. Give it more time.")
        if (n := self.asked["verify"]) and self.seed is not None and not interrupted:
            from .verification import verify_design

            checked = verify_design(system, design, goal.conditions, n, self.seed, self.options)
            more["verified"], more["verdicts"], warnings = *checked[:2], warnings + checked[2]

        def table() -> "pa.Table":
            columns = [shown.designs.values(evaluator, name) for name in names]
            return RowMaker(system, metric_fields(evaluator, names)).placed(shown.designs.positions, columns)

        return Optimum(
            design=system.describe(design),
            metrics=values,
            methods=evaluator.methods(used),
            warnings=warnings,
            optimal=best.optimal and shown.optimal,
            gap=max(best.gap, shown.gap),
            bill=bill_of(system, design),
            rows=shown.designs.size if self.front else None,
            interrupted=interrupted or None,
            _gain=lambda: improvement_of(evaluator, design, values),
            _table=table,
            _record=lambda: record_in_memory(self.command, self.identity(), self._details()),
            **more,
        )

    def _found(self, goal: Goal) -> Winners:
        if (winners := find(goal, self.options)) is not None:
            return winners
        if isinstance(goal.clock.stopped, KeyboardInterrupt):
            raise KeyboardInterrupt
        if goal.clock.stopped:
            raise RunError("the time ran out before any design that meets the conditions was found. Give it more time.")

        def best(objective: Objective, conditions: Sequence[Condition], names: list[str]) -> dict[str, float] | None:
            found = find(Goal(goal.evaluator, [objective], conditions, Clock(10.0)), self.options)
            return None if found is None else measure(goal.evaluator, found.designs.design(), names)

        raise explain(goal.conditions, best)
