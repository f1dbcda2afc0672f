"""An optimisation as a run that can be written: by formulas, which `search` goes through, or by `selection`."""

import os
from abc import abstractmethod
from typing import TYPE_CHECKING, Any

from ..analysis.evaluator import Evaluator
from ..costs.bill import bill_of
from ..errors import NoMethodError, RunError
from ..model.metrics import Metric, headline, in_simulation
from ..model.system import Design
from ..runs.execute import execute
from ..runs.job import Job, Outcome, RunOptions, Sink, Summary
from ..runs.record import record_in_memory
from ..sweeps.keys import Objective
from ..sweeps.rows import RowMaker, metric_fields
from .goal import Goal
from .improvement_factor import improvement_of
from .optimum import Optimum
from .search import Winners, find, why_infeasible
from .self_check import check_front, checked_metrics

if TYPE_CHECKING:
    import pyarrow as pa


class _Optimization(Job):
    """A run of one empty shard, so that its output is claimed before the search begins. `asked` are its options."""

    command, main_table, shards, work = "optimize", "designs", 1, 1

    def __init__(self, goal: Goal, asked: dict[str, Any], seed: int | None, run: RunOptions) -> None:
        self.goal, self.asked, self.options, self.system = goal, asked, run, goal.evaluator.system
        self.seed = None
        if asked["verify"] or asked["method"] == "simulate":
            from ..simulation.simulate import choose_seed

            self.seed = choose_seed(seed, run)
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


class BySimulation(_Optimization):
    def __init__(self, goal: Goal, asked: dict[str, Any], seed: int | None, run: RunOptions, tolerance: float) -> None:
        from .selection.question import Question

        super().__init__(goal, asked | {"method": "simulate", "tolerance": tolerance}, seed, run)
        assert self.seed is not None
        self._question = Question(goal, asked["metrics"], tolerance, self.seed, asked.get("rare", False))
        self.asked["metrics"] = self._question.names

    def _details(self) -> dict[str, Any]:
        return {"chosen": self.system.describe(self.design)}

    def solve(self) -> Optimum:
        from .selection.decision import Decision
        from .selection.findings import Findings

        try:
            decision = Decision(self._question, self.options)
        except NoMethodError:  # a formula may have met a limit that only trying shows
            if not self._question.do_without_formulas():
                raise
            decision = Decision(self._question, self.options)
        findings = Findings(decision)
        fields = findings.fields() | {"_table": findings.table, "_gain": lambda: None}
        return self._optimum(self.system.design(decision.winner), fields)


class ByFormulas(_Optimization):
    def __init__(
        self, goal: Goal, asked: dict[str, Any], seed: int | None, run: RunOptions, front: list[Objective]
    ) -> None:
        def usual() -> list[str]:
            pair = headline(goal.evaluator.system)
            return pair if all(map(goal.evaluator.accuracy, pair)) else []

        super().__init__(goal, asked | {"metrics": goal.shown(asked["metrics"], front, usual)}, seed, run)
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
        warnings, interrupted = (
            evaluator.warnings(used, None if self.front else design),
            isinstance(goal.clock.stopped, KeyboardInterrupt),
        )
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
