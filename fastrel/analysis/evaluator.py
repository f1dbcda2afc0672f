"""The one evaluator: how each metric of a system is computed on a box of designs.

A metric's entry in the registry says which solvers of the system it needs, and what to make of them. The result is a
`Solution`, whose arrays broadcast over the box.
"""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Mask, Numbers
from ..costs.losses import loss_rates
from ..costs.purchases import purchases_of
from ..errors import NoMethodError, listed
from ..model.features import features_of
from ..model.metrics import (
    FIRST_FAILURE,
    LONG_RUN,
    POINT,
    Accrual,
    Frequency,
    MeanLife,
    Metric,
    Purchase,
    Tail,
    find_metric,
    weakest,
)
from ..model.system import Design, System, Varied, options
from ..space import terms
from ..space.box import Box
from ..space.feasibility import feasibility_of
from ..space.terms import Term
from .closed_form.pause import Paused, from_odds, odds_of, paused_solver
from .factoring import Factored, FactoredSum, FactoredTail
from .integrals.integral import Integral
from .integrals.separation import CurveName, LossCurve
from .mission import device_downtime
from .outages import doubts
from .planner import ANALYSIS, Planner
from .renewal.periodic import cycles_of
from .sharing import sharing_of
from .solver import Memo, Solver, View, choice, with_time

_MANY_DESIGNS = 2**13  # from which a loss is one integral, and not the sum of two that other metrics can use too
_NO_LOSS = "the model has no [loss] table, so outages cost nothing."


class Solution(NamedTuple):
    """How a metric is computed: as a rising or falling function of a `factored` quantity.

    The metric is `scale` times that quantity, or times the share of time "up" or "down" if the quantity is the `odds`
    of being down. It never exceeds `most`. `solvers` are those that it rests on, whose curves may be `integrated`
    over time, and `notes` are warnings.
    """

    factored: Factored
    accuracy: str
    solvers: Sequence[Solver] = ()
    notes: tuple[str, ...] = ()
    scale: float = 1.0
    odds: str | None = None
    most: float = np.inf
    integrated: bool = False

    def value(self, factored: Numbers) -> np.ndarray:
        if self.odds:
            factored = from_odds(factored)[self.odds == "down"]
        value = np.asarray(factored if self.scale == 1 else factored * self.scale)
        # A sum of rounded terms may pass 1 in its last digit.
        return np.minimum(value, self.most) if self.most < np.inf and np.max(value, initial=0) > self.most else value

    @property
    def ceiling(self) -> float:
        """The greatest value of the factored quantity."""
        return np.inf if self.odds else self.most / self.scale

    def bounds(self, low: float, high: float) -> tuple[float, float]:
        """The least and the greatest quantity whose metric lies between these. With none, the first is greater.

        They are exact to the last bit, so that a bound is as strict on the quantity as it is on the metric.
        """
        if self.scale == 1 and not self.odds:
            return low, high
        sign = -1 if self.odds == "up" else 1
        first, last = sorted((sign * low, sign * high))
        least = _first_float(lambda factored: sign * self.value(factored) >= first)
        beyond = _first_float(lambda factored: sign * self.value(factored) > last)
        if least is None or low > high:
            return np.inf, -1.0
        return least, np.inf if beyond is None else math.nextafter(beyond, -1.0)


def _first_float(holds: Callable[[Numbers], Mask]) -> float | None:
    """The least number from 0 to infinity that passes a rising test. Such numbers are in the order of their bits."""
    low, high = 0, int(np.float64(np.inf).view(np.int64))
    with np.errstate(over="ignore"):
        if not holds(np.float64(np.inf)):
            return None
        while low < high and not holds(np.int64(low).view(np.float64)):
            bits = np.append(np.arange(low, high, max((high - low) // 256, 1)), high)
            place = int(np.argmax(holds(bits.view(np.float64))))
            low, high = int(bits[place - 1]) + 1, int(bits[place])
    return float(np.int64(low).view(np.float64))


class Evaluator:
    """Plans each metric on first use. A metric with no method raises `NoMethodError` then, before any work.

    A `dry` evaluator only says which methods would answer: see `Planner`.
    """

    def __init__(self, system: System, dry: bool = False) -> None:
        self.system, self.memo = system, Memo()
        self.purchases, self.feasibility = purchases_of(system), feasibility_of(system)
        self.planner = functools.cache(lambda view: Planner(system, view, self.memo, dry))
        self.solver = functools.cache(self._solver)
        self._tail = functools.cache(self._make_tail)
        self._mission = functools.cache(self._make_mission)
        self._metrics: dict[str, Solution] = {}

    def metric(self, name: str) -> Solution:
        if name not in self._metrics:
            try:
                self._metrics[name] = self._planned(find_metric(name, self.system.resources))
            except NoMethodError as error:
                raise type(error)(f"{name} has no analytic method here: {error}") from None
        return self._metrics[name]

    def accuracy(self, name: str) -> str | None:
        """How a metric is known, or None if it has no analytic method."""
        try:
            return self.metric(name).accuracy
        except NoMethodError:
            return None

    def values(self, names: Iterable[str], box: Box) -> dict[str, Numbers]:
        """Each metric as an array that broadcasts over the box."""
        inner = frozenset(box.live)
        solutions = {name: self.metric(name) for name in names}
        return {name: each.value(each.factored.form(box, inner).dense()) for name, each in solutions.items()}

    def methods(self, names: Iterable[str]) -> dict[str, str]:
        return {name: self.metric(name).accuracy for name in names}

    def warnings(self, names: Iterable[str], design: Design | None = None) -> list[str]:
        """Those of one design, or of them all."""
        notes, looked_at = list(self.system.warnings), set[Solver]()
        for solution in map(self.metric, names):
            notes += [*(note for solver in solution.solvers for note in solver.notes), *solution.notes]
            for solver in (solver for solver in solution.solvers if solver not in looked_at):
                looked_at.add(solver)
                notes += doubts.warnings(self.system, solver, design)
        return list(dict.fromkeys(notes))

    def _solver(self, view: View) -> Solver:
        ANALYSIS.require(features_of(self.system))
        solver = self._of_independent_parts(view)
        if solver.accuracy == "approximate":
            cycles_of(self.system).check_coupling()
        return cycles_of(self.system).long_run(solver, view.frequency) if view.measure == LONG_RUN else solver

    def _of_independent_parts(self, view: View) -> Solver:
        system, planner = self.system, self.planner(view)
        repaired = system.top in sharing_of(system).repaired
        if view.measure == LONG_RUN and not system.repairable:
            raise NoMethodError("nothing is repaired, so there is no long run. Add an mttr, or ask for reliability.")
        if view.measure == FIRST_FAILURE or not repaired or options(system.while_down) == ["run"]:
            return planner.item(system.top)
        paused = paused_solver(planner, system.items[system.top])
        if not isinstance(system.while_down, Varied):
            return paused
        modes = system.while_down.values
        return choice(system.while_down.dim, [paused if m == "pause" else planner.item(system.top) for m in modes])

    def _planned(self, metric: Metric) -> Solution:
        down = not metric.more_is_better
        match metric.solved:
            case Purchase():
                return Solution(FactoredSum(self.purchases.amount(metric.name)), "exact")
            case Tail(measure, scale):
                solver = self.solver(View(measure))
                notes = self._never_repaired() if measure == LONG_RUN else ()
                odds = ("down" if down else "up") if isinstance(solver, Paused) else None
                tail = self._tail(measure, down or bool(odds))
                return Solution(tail, solver.accuracy, [solver], notes, scale, odds, scale)
            case Frequency(scale):
                solver = self.solver(View(LONG_RUN, frequency=True))
                rate = Term(
                    solver.dims, lambda box: solver.solve(box, None).frequency, lambda box: solver.work(box, None)
                )
                return Solution(FactoredSum([rate]), solver.accuracy, [solver], self._never_repaired(), scale)
            case MeanLife(measure):
                return self._mean_life(self.solver(View(measure, curve=True)))
            case Accrual() as accrual:
                return self._accrued(metric, accrual)
        raise NoMethodError("it is only ever estimated. Use simulate.")

    def _make_tail(self, measure: str, down: bool) -> Factored:
        solver, t = self.solver(View(measure)), None if measure == LONG_RUN else self.system.mission_time
        if not isinstance(solver, Paused):
            return FactoredTail(solver, t, down)

        def odds(member: Solver) -> Term:
            return Term(
                with_time(member.dims, t), lambda box: odds_of(member.solve(box, t)), lambda box: member.work(box, t)
            )

        return FactoredSum([odds(member) for member in solver.children])

    def _mean_life(self, solver: Solver) -> Solution:
        if solver.mean:
            life = Term(solver.dims, solver.mean, lambda box: 1 + solver.work(box, None))
            return Solution(FactoredSum([life]), "exact", [solver])
        life = Integral(self.system, solver, "p", None, self.memo).term
        return Solution(FactoredSum([life]), weakest(["numerical", solver.accuracy]), [solver], integrated=True)

    def _accrued(self, metric: Metric, accrual: Accrual) -> Solution:
        """A metric that is an integral over the mission."""
        system, time, curves, ends = self.system, self.system.mission_time, list[Solver](), list[Solver]()

        def hours(down: bool = True) -> list[Term]:
            curves.append(self.solver(View(POINT, curve=True)))
            return [self._mission(curves[-1], "q" if down else "p")]

        def outages() -> list[Term]:
            if not system.repairable:  # it can fail only once
                ends.append(solver := self.solver(View(FIRST_FAILURE)))
                dims = with_time(solver.dims, time)
                return [Term(dims, lambda box: solver.solve(box, time).q, lambda box: 1 + solver.work(box, time))]
            curves.append(solver := self.solver(View(POINT, frequency=True, curve=True)))
            return [self._mission(solver, "frequency")]

        def devices() -> list[Term]:
            return device_downtime(self.planner(View(POINT, curve=True)), curves.append)

        if accrual.of == "loss":
            ANALYSIS.require(features_of(system))
            rates = loss_rates(system)
            if system.repairable and system.size >= _MANY_DESIGNS and (constants := rates.as_constants()):
                curves.append(self.solver(View(POINT, frequency=True, curve=True)))
                addends = [self._mission(curves[-1], LossCurve(*constants))]
            else:
                addends = rates.expected(hours, outages, devices)
        else:
            addends = outages() if accrual.of == "outages" else hours(not metric.more_is_better)
        if accrual.mean:
            addends = terms.times(terms.term(lambda box: 1 / box(time), time), addends)
        if metric.with_cost:
            addends = terms.add(self.purchases.amount("cost"), addends)
        used, most = curves + ends, 1.0 if metric.complement else np.inf
        accuracy = weakest(["numerical" if used else "exact", *(solver.accuracy for solver in used)])
        notes = (_NO_LOSS,) if accrual.of == "loss" and not system.loss else ()
        return Solution(FactoredSum(addends), accuracy, used, notes, most=most, integrated=bool(curves))

    def _make_mission(self, solver: Solver, curve: CurveName) -> Term:
        """The hours up, the hours down, the outages or the loss in the mission."""
        return Integral(self.system, solver, curve, self.system.mission_time, self.memo, both_tails=True).term

    def _never_repaired(self) -> tuple[str, ...]:
        lost = [part.name for part in self.system.components if part.life and not part.repair]
        return (f"never repaired, and so always failed in the long run: {listed(lost)}. Add an mttr.",) if lost else ()
