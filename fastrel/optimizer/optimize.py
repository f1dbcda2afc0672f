"""The `optimize` command: its options, its result, and the run that writes it. `search` finds the designs."""

import contextlib
import functools
import logging
import os
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from ..analysis.evaluator import Evaluator
from ..costs.bill import bill_of
from ..errors import InputError, NoMethodError, RunError
from ..model.conditions import parse_conditions
from ..model.loading import ModelOrPath, system_of
from ..model.metrics import PRECISE, Metric, amounts, headline, in_simulation
from ..model.quantities.parsing import whole_number
from ..model.system import Design
from ..results import DesignResult, TableResult
from ..runs.execute import check_options, connected, execute
from ..runs.job import Job, Outcome, Progress, RunOptions, Sink, Summary
from ..runs.record import record_in_memory
from ..sweeps.keys import Objective
from ..sweeps.request import Names, columns_of, front_objectives, one_metric
from ..sweeps.rows import RowMaker, metric_fields
from .goal import Clock, Goal, TooLargeToSweep
from .improvement_factor import improvement_of
from .search import Winners, find, why_infeasible
from .self_check import check_front, checked_metrics

if TYPE_CHECKING:
    import pyarrow as pa

    from ..simulation.simulate import Simulation

USUAL_TOLERANCE = 0.01

_log = logging.getLogger("fastrel")


@dataclass(frozen=True, kw_only=True)
class Optimum(DesignResult, TableResult):
    """`optimal` says that the design, or the front, is proven. Otherwise `gap` is the share that might be gained.

    With `approximate`, the proof is of a formula that only approximates the objective or a condition.

    `bill` lists what to buy, and `gain` compares the design with one that has no spares. `table` has the front, of so
    many `rows`, or else the one design. The method "lagrange" adds the `relaxed` optimum, its `multiplier`, the
    roundings as `candidates`, and the `exact` optimum. `verify` adds the simulation as `verified`, and `verdicts` on
    the conditions.

    A design that is chosen by simulation is within the `tolerance` of the best one, and of meeting each condition, with
    this `confidence`, which is None if none was earned. Its metrics and `intervals` are from fresh trajectories, and
    `trajectories` and `events` count all that were run. The `contenders` are the designs that were not ruled out, the
    winner first, and `table` has so many `rows` of them.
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
    approximate: bool | None = None
    confidence: float | None = None
    tolerance: float | None = None
    intervals: dict[str, list[float]] | None = None
    trajectories: int | None = None
    events: int | None = None
    seed: int | None = None
    contenders: list[dict[str, Any]] | None = None
    _gain: Callable[[], dict[str, Any] | None] = field(repr=False, compare=False)

    @functools.cached_property
    def gain(self) -> dict[str, Any] | None:
        """Made on demand, since it may have to solve a second system."""
        return self._gain()

    def to_dict(self) -> dict[str, Any]:
        unearned = {"confidence": None} if self.contenders else {}
        return unearned | super().to_dict() | ({"gain": self.gain} if self.gain else {})


def optimize(
    model: ModelOrPath,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    where: Names = None,
    pareto: Names = None,
    method: str | None = None,
    tolerance: float | None = None,
    rare: bool = False,
    verify: int | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    metrics: Names = None,
    set: Mapping[str, Any] | None = None,
    repair: bool = True,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Optimum:
    """The best design of a model under the conditions in `where`, or the `pareto` front of two or three metrics.

    The `method` is "exact", "lagrange" or "simulate", which chooses within a relative `tolerance`, and by importance
    sampling if `rare`. By default it is "exact", or "simulate" where no formula answers. After `time_limit` seconds, or
    Ctrl-C, it gives the best so far. `verify` simulates the winner so many times. Raises `InfeasibleError` if no design
    meets the conditions.
    """
    run = RunOptions(threads=threads, scheduler=scheduler, client=client, progress=progress)
    check_options(replace(run, out=out))
    system = system_of(model, set, repair)
    if minimize is not None and maximize is not None:
        raise InputError("--minimize and --maximize each name the objective. Give one, or use --pareto.")
    if minimize is None and maximize is None and pareto is None:
        raise InputError("there is no objective. Add --minimize METRIC, --maximize METRIC or --pareto A,B.")
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) > 0):
        raise InputError(f"--time-limit is {time_limit!r}. Give seconds, above zero.")
    method = "simulate" if method is None and rare and verify is None else method
    _check_method(method, pareto, verify, seed, tolerance, rare)
    option, name = ("--minimize", minimize) if maximize is None else ("--maximize", maximize)
    single = [] if name is None else [Objective(one_metric(system, option, name), maximize is not None)]
    front = [] if pareto is None else front_objectives(system, pareto)
    goal = Goal(Evaluator(system), single or front, parse_conditions(where, system.resources), Clock(time_limit))
    asked: dict[str, Any] = {"minimize": minimize, "maximize": maximize}
    asked["where"] = [each.text for each in goal.conditions]
    asked |= {"pareto": [each.metric.name for each in front] or None, "repair": bool(repair)}
    asked |= {"verify": None} | ({"rare": True} if rare else {})
    if verify is not None or seed is not None:
        from ..simulation.simulate import MOST, choose_seed

        asked["verify"], seed = (
            None if verify is None else whole_number("--verify", verify, MOST),
            choose_seed(seed, run),
        )
    with connected(run) as run:
        if method != "simulate":
            shown = {"method": method or "exact", "metrics": _metrics(goal, metrics, front)}
            try:
                job = _ByFormulas(goal, asked | shown, None if verify is None else seed, run, front)
                return job.answer(out, overwrite)
            except NoMethodError as error:
                unmet = [each for each in goal.metrics if goal.evaluator.accuracy(each.name) not in PRECISE]
                hopeless = in_simulation(unmet) or not any(each.estimated for each in goal.metrics)
                if method or front or hopeless or isinstance(error, TooLargeToSweep):
                    way = "sweep with --simulate N" if front else "--method simulate"
                    raise error.advising(f"Use {way}{in_simulation(goal.metrics)}.") from None
                _log.info("%s", error.advising("Choosing by simulation."))
        from ..simulation.simulate import choose_seed

        asked |= {"method": "simulate", "metrics": metrics, "tolerance": float(tolerance or USUAL_TOLERANCE)}
        return _BySimulation(goal, asked, choose_seed(seed, run), run).answer(out, overwrite)


def _check_method(method: object, pareto: Names, verify: object, seed: object, tolerance: object, rare: bool) -> None:
    if method not in (None, "exact", "lagrange", "simulate"):
        raise InputError(f'--method is {method!r}. Give "exact", "lagrange" or "simulate".')
    if method == "lagrange" and pareto is not None:
        raise InputError('--method is "lagrange", which finds one design. Leave out --pareto, or give "exact".')
    if method == "simulate" and pareto is not None:
        raise NoMethodError("--method simulate chooses one design, and no front. Use sweep with --simulate N.")
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 < float(tolerance) < 1):
        raise InputError(f"--tolerance is {tolerance!r}. Give a share between 0 and 1, such as 0.01.")
    if method in ("exact", "lagrange"):
        if tolerance is not None:
            raise InputError("--tolerance is for --method simulate. Give that, or leave it out.")
        if (seed is not None or rare) and verify is None:
            raise InputError(f"{'--rare' if rare else '--seed'} is for simulation. Add --verify N, or leave it out.")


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
    """A run of one empty shard, so that its output is claimed before the search begins. `asked` are its options."""

    command, main_table, shards, work = "optimize", "designs", 1, 1

    def __init__(self, goal: Goal, asked: dict[str, Any], seed: int | None, run: RunOptions) -> None:
        self.goal, self.asked, self.seed, self.options, self.system = goal, asked, seed, run, goal.evaluator.system
        self.schemas: dict[str, pa.Schema] = {}

    def answer(self, out: str | os.PathLike[str] | None, overwrite: bool) -> Optimum:
        if out is None:
            return self.solve()
        execute(self, RunOptions(out, overwrite))
        return self.result

    def identity(self) -> dict[str, Any]:
        return {"model": self.system.document, "options": self.asked, "seed": self.seed}

    def run(self, shard: int, sink: Sink) -> Summary:
        return {}

    def merge(self, total: Summary, part: Summary) -> Summary:
        return total

    def finish(self, total: Summary) -> Outcome:
        self.result = self.solve()
        return Outcome(self.result.to_dict(), {self.main_table: self.result.table}, self._details())

    @abstractmethod
    def solve(self) -> Optimum: ...

    @abstractmethod
    def _details(self) -> dict[str, Any]: ...

    def _optimum(self, design: Design, fields: dict[str, Any]) -> Optimum:
        """The result, with the winner's bill, and its verification if that was asked for."""
        self.design = design
        if (n := self.asked["verify"]) and self.seed is not None and not fields["interrupted"]:
            from .verification import verify_design

            rare = self.asked.get("rare", False)
            checked = verify_design(self.system, design, self.goal.conditions, n, self.seed, rare, self.options)
            fields |= {"verified": checked[0], "verdicts": checked[1], "warnings": fields["warnings"] + checked[2]}
        return Optimum(
            bill=bill_of(self.system, design),
            _record=lambda: record_in_memory(self.command, self.identity(), self._details()),
            **fields,
        )


class _BySimulation(_Optimization):
    def __init__(self, goal: Goal, asked: dict[str, Any], seed: int, run: RunOptions) -> None:
        from .selection.question import Question

        rare = asked.get("rare", False)
        self._question = functools.partial(Question, goal, asked["metrics"], asked["tolerance"], seed, rare)
        super().__init__(goal, asked | {"metrics": self._question(formulas=True).names}, seed, run)

    def _details(self) -> dict[str, Any]:
        return {"chosen": self.system.describe(self.design)}

    def solve(self) -> Optimum:
        from .selection.decision import Decision
        from .selection.findings import Findings

        question = self._question(formulas=True)
        try:
            decision = Decision(question, self.options, self.goal.clock)
        except NoMethodError:
            if not any(condition.tested.estimated for condition in question.by_formula):
                raise
            # A formula has met a limit that only trying shows.
            decision = Decision(self._question(formulas=False), self.options, self.goal.clock)
        findings = Findings(decision)
        fields = findings.fields() | {"_table": findings.table, "_gain": lambda: None}
        return self._optimum(self.system.design(decision.winner), fields)


class _ByFormulas(_Optimization):
    def __init__(
        self, goal: Goal, asked: dict[str, Any], seed: int | None, run: RunOptions, front: list[Objective]
    ) -> None:
        super().__init__(goal, asked, seed, run)
        self.front, self.only_front = front, goal.objectives is front  # there is no objective beside it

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
        design = best.designs.design()
        values = checked_metrics(goal, best, names)
        used = [*names, *(each.metric.name for each in goal.conditions)]
        warnings, interrupted = evaluator.warnings(used), isinstance(goal.clock.stopped, KeyboardInterrupt)
        if goal.clock.stopped:
            warnings.append("the search was stopped, so this is the best found, and is not proven. Give it more time.")
        caveats = _if_approximate(evaluator, [*(each.metric for each in self.front), *goal.metrics], bool(self.front))

        def table() -> "pa.Table":
            columns = [shown.designs.values(evaluator, name) for name in names]
            return RowMaker(system, metric_fields(evaluator, names)).placed(shown.designs.positions, columns)

        fields = {
            "design": system.describe(design),
            "metrics": values,
            "methods": evaluator.methods(used),
            "warnings": warnings + caveats,
            "approximate": bool(caveats) or None,
            "optimal": best.optimal and shown.optimal,
            "gap": max(best.gap, shown.gap),
            "rows": shown.designs.size if self.front else None,
            "interrupted": interrupted or None,
            "_gain": lambda: improvement_of(evaluator, design, values),
            "_table": table,
        }
        return self._optimum(design, fields | more)

    def _found(self, goal: Goal) -> Winners:
        if (winners := find(goal, self.options)) is not None:
            return winners
        if isinstance(goal.clock.stopped, KeyboardInterrupt):
            raise KeyboardInterrupt
        if goal.clock.stopped:
            raise RunError("the time ran out before any design that meets the conditions was found. Give it more time.")
        raise why_infeasible(goal.evaluator, goal.conditions, self.options)


def _if_approximate(evaluator: Evaluator, deciding: list[Metric], front: bool) -> list[str]:
    """The warning for a choice that rests on an approximation."""
    rough = list({each.name: each for each in deciding if evaluator.accuracy(each.name) == "approximate"}.values())
    if not rough:
        return []
    way = "sweep --simulate N for a front, or --method simulate for one design" if front else "--method simulate"
    return [
        f"this choice rests on an approximate {' and '.join(metric.name for metric in rough)}, and so may not be the "
        f"true best. To choose by simulation, use {way}{in_simulation(rough)}."
    ]
