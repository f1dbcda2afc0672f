"""The method of Starzhinskaya and Chernova: real numbers of spares by a Lagrange multiplier, then every rounding.

In a series of groups with xᵢ hot spares each, the cumulative hazard is Σ Hᵢ(xᵢ), and the amount is Σ cᵢ xᵢ plus a
constant. The binomial tail in Hᵢ is an incomplete beta function, which takes any real xᵢ. At the optimum

    −Hᵢ′(xᵢ) = λ cᵢ  for each group that is not at an end of its axis,

and λ is where the condition just holds. Both are found by bisection. docs/methods.md has the paper.
"""

from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..analysis.evaluate import measure
from ..analysis.factoring import FactoredSum, FactoredTail
from ..analysis.renewal.periodic import cycles_of
from ..analysis.sharing import has_common_cause, has_standby, sharing_of
from ..analysis.solver import View
from ..errors import InfeasibleError, NoMethodError, listed
from ..laws.tails import hazard_of
from ..model.features import BLOCKS, LOSSES, MODES, PARTS, Method, features_of
from ..model.metrics import FIRST_FAILURE, LONG_RUN, Tail
from ..model.system import Dimension, GateSpec, GroupSpec, System, Varied, options
from ..rounding import TOLERANCE
from ..space.box import Box
from ..sweeps.keys import limits_of
from ..sweeps.selection import ranks_of
from .decomposition import StagedSpace
from .design_list import DesignList
from .goal import Goal
from .search import Winners
from .separable import score_of

LAGRANGE = Method("--method lagrange", PARTS | BLOCKS | MODES | LOSSES)
"""What the model may have anywhere. `_groups` asks more of the groups whose spares are chosen."""

MOST_ROUNDED = 20
"""The most axes that may fall between two values, since every way of rounding them is tried."""

_CANDIDATES = 256  # the best of the roundings are listed
_STEP = 1e-4


class Relaxation(NamedTuple):
    """`multiplier` is the probability that one more unit of the amount buys. `feasible` is for each rounding."""

    relaxed: dict[str, float]
    multiplier: float
    roundings: DesignList
    feasible: np.ndarray


def _refusal(reason: str) -> NoMethodError:
    return NoMethodError(f"{LAGRANGE.name} {reason}. Use --method exact.")


def relax(goal: Goal) -> Relaxation:
    evaluator, system = goal.evaluator, goal.evaluator.system
    limits = limits_of(evaluator, goal.conditions)
    keys = [goal.objectives[0].key(evaluator)[0], *limits]
    question = next((each.solved.measure for each in goal.metrics if isinstance(each.solved, Tail)), FIRST_FAILURE)
    groups = _groups(system, question)
    budgeted = isinstance(keys[0].factored, FactoredTail)  # the condition is on the amount
    chance, amount = (keys[0], keys[-1]) if budgeted else (keys[-1], keys[0])
    paired = len(keys) == 2 and sum(metric.is_purchase for metric in goal.metrics) == 1
    if not (paired and isinstance(chance.factored, FactoredTail) and isinstance(amount.factored, FactoredSum)):
        raise _refusal(
            "takes a probability and a cost or a resource: one as the objective, and one in a single condition"
        )
    scores = [score_of(key, limits.get(key, np.inf)) for key in (chance, amount)]
    if any(score.sign < 0 for score in scores):
        raise _refusal("raises the chance that a series works, and lowers an amount")
    space = StagedSpace(system, (term.dims for score in scores for term in score.terms))
    if space.count > 1 or any(len(stage) > 1 for stage in space.stages):
        raise _refusal("needs groups that are independent and in series")
    *tables, (fixed,) = next(space.subproblems(goal.clock)).tables(scores)
    dims, origin = [dim for (dim,) in space.stages[:-1]], Box.single(system.design(0))
    ends = [[dim.axes[0].values.argmin(), dim.axes[0].values.argmax()] for dim in dims]
    low, high = np.array([dim.axes[0].values[rows] for dim, rows in zip(dims, ends, strict=True)], float).T
    least, most = (np.array([table[rows[i]] for table, rows in zip(tables, ends, strict=True)]) for i in (0, 1))
    unit_costs, least_spent = (most[:, 1] - least[:, 1]) / (high - low), least.sum(axis=0)[1] + fixed[1]
    units = [evaluator.planner(View(question)).item(origin(groups[dim].unit)) for dim in dims]
    p, q = np.array([unit.solve(origin, chance.factored.t)[:2] for unit in units], float).T
    need = np.array([origin(groups[dim].need) for dim in dims])
    no_spares = np.where([groups[dim].units is None for dim in dims], 0, need)  # as a value of the axis

    def hazards(x: np.ndarray) -> np.ndarray:
        from scipy.special import betainc

        fatal = x - no_spares + 1  # so many failures take a group down
        return np.asarray(hazard_of(betainc(need, fatal, p), betainc(fatal, need, q)))

    def stationary(rate: float) -> np.ndarray:
        """The x at which λ is this rate."""
        below, above = low, high
        for _ in range(40):
            middle = (below + above) / 2
            with np.errstate(over="ignore", invalid="ignore"):
                worth = (hazards(middle - _STEP) - hazards(middle + _STEP)) / (2 * _STEP) > rate * unit_costs
            below, above = np.where(worth, middle, below), np.where(worth, above, middle)
        return np.where(below == low, low, np.where(above == high, high, below))

    cheap, dear = 700.0, -700.0  # values of ln λ that buy too little, and too much
    for _ in range(52):
        x = stationary(np.exp(middle := (cheap + dear) / 2))
        hazard, spent = hazards(x).sum() + fixed[0], least_spent + unit_costs @ (x - low)
        too_dear = spent > scores[1].limit if budgeted else hazard <= scores[0].limit
        cheap, dear = (cheap, middle) if too_dear else (middle, dear)
    rate, condition = np.exp(cheap if budgeted else dear), goal.conditions[0]
    x = stationary(rate)
    # An optimum in whole numbers may lie on a strict bound. It is then rounded as if it lay just within it.
    for nudge in (0.0, -_STEP if budgeted else _STEP):
        roundings = _roundings(system, dict(zip(dims, np.clip(x + nudge, low, high).tolist(), strict=True)))
        if (feasible := np.asarray(condition.holds(roundings.values(evaluator, condition.tested.name)))).any():
            break
    multiplier = float(rate * np.exp(-hazards(x).sum() - fixed[0])) if rate > 1e-300 else 0.0
    relaxed = {dim.axes[0].name: value for dim, value in zip(dims, x.tolist(), strict=True)}
    return Relaxation(relaxed, multiplier, roundings, feasible)


def round_off(goal: Goal, relaxation: Relaxation, exact: Winners, names: list[str]) -> tuple[Winners, dict[str, Any]]:
    """The best rounding that meets the condition, and the fields that this method adds to the result."""
    relaxed, multiplier, roundings, feasible = relaxation
    evaluator, objective, describe = goal.evaluator, goal.objectives[0], goal.evaluator.system.describe
    if not feasible.any():
        raise InfeasibleError("no rounding of the relaxed optimum meets the condition. Use --method exact.")
    order = np.lexsort((ranks_of(roundings.scores(evaluator, objective)), ~feasible))
    shown = roundings.take(places := np.sort(order[:_CANDIDATES]))
    rows = np.transpose([shown.values(evaluator, name) for name in names]).tolist()
    candidates = [
        {"design": describe(shown.design(i)), "metrics": dict(zip(names, rows[i], strict=True)), "feasible": fits}
        for i, fits in enumerate(feasible[places].tolist())
    ]
    chosen, optimum = roundings.take(order[:1]), exact.designs.design()
    ranked = objective.tails or [objective.metric.name]
    ours, best = (measure(evaluator, design, ranked) for design in (chosen.design(), optimum))
    worse, better = ours[ranked[0]], best[ranked[0]]
    if objective.tails and better > 0.5:  # only the other tail has the digits
        worse, better = best[ranked[1]], ours[ranked[1]]
    gap = (worse - better) / worse if worse > better * (1 + TOLERANCE) else 0.0
    fields: dict[str, Any] = {"relaxed": relaxed, "multiplier": multiplier, "candidates": candidates}
    fields["exact"] = {"design": describe(optimum), "metrics": measure(evaluator, optimum, names)}
    return Winners(chosen, exact.optimal and not gap, gap), fields


def _groups(system: System, question: str) -> dict[Dimension, GroupSpec]:
    """The group whose size each open axis is. A model that the equation does not describe is refused."""
    LAGRANGE.require(features_of(system))
    sharing, groups, pending = sharing_of(system), {}, [system.top]
    while pending:
        item = system.items[name := pending.pop()]
        if isinstance(item, GateSpec) and item.need == len(item.items):
            pending += item.items
        elif isinstance(item, GroupSpec) and isinstance(size := item.units or item.spares, Varied):
            coupled = has_standby(item) or has_common_cause(item) or item.vote or sharing.couples(item)
            tied = size.dim in groups or any(map(sharing.ties_of_use, options(item.unit)))
            if question == FIRST_FAILURE and sharing.is_repaired(item):
                raise _refusal(
                    f'takes the availability of a group that is repaired, as "{name}" is, and no first failure'
                )
            if coupled or tied:
                raise _refusal(f'needs hot spares that fail and are repaired independently, which "{name}" has not')
            groups[size.dim] = item
    if others := [dim for dim in system.dims if dim.size > 1 and dim not in groups]:
        raise _refusal(f"chooses only the spares of groups in series. Fix {others[0].axes[0].name} with --set")
    if system.while_down == "pause" and system.repairable:
        raise _refusal('needs groups that are independent, which under while_down = "pause" they are not')
    if question == LONG_RUN and (names := cycles_of(system).in_phase):
        raise _refusal(f"needs units that are independent, and the fixed cycles of {listed(names)} keep in phase")
    if not any(dim.size > 1 for dim in groups):
        raise _refusal("needs a group whose spares are an axis")
    return groups


def _roundings(system: System, relaxed: dict[Dimension, float]) -> DesignList:
    """Every design that has the nearest value below, or above, along each axis."""
    ways = dict.fromkeys(system.dims, np.zeros(1, np.int64))
    for dim, x in relaxed.items():
        values = dim.axes[0].values
        nearest = values[values <= x + 1e-7].max(), values[values >= x - 1e-7].min()
        ways[dim] = np.flatnonzero(np.isin(values, nearest))
    if sum(len(each) > 1 for each in ways.values()) > MOST_ROUNDED:
        raise _refusal(f"tries every rounding, and so takes at most {MOST_ROUNDED} groups")
    positions, numbers = {}, np.arange(prod(map(len, ways.values())))
    for dim, each in reversed(ways.items()):
        numbers, place = np.divmod(numbers, len(each))
        positions[dim] = each[place]
    return DesignList(positions, len(numbers))
