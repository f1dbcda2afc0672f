"""The method of Starzhinskaya and Chernova: real numbers of spares by a Lagrange multiplier, then every rounding."""

from typing import Any, NamedTuple

import numpy as np

from ..analysis.evaluate import measure
from ..analysis.factoring import FactoredSum, FactoredTail
from ..analysis.renewal.periodic import cycles_of
from ..analysis.sharing import has_common_cause, has_standby
from ..analysis.solver import View
from ..errors import InfeasibleError, NoMethodError, listed
from ..laws.tails import hazard_of
from ..model.metrics import FIRST_FAILURE, LONG_RUN, Tail
from ..model.system import Dimension, GateSpec, GroupSpec, Varied
from ..rounding import TOLERANCE
from ..space.box import Box
from ..sweeps.keys import limits_of
from ..sweeps.selection import ranks_of
from .decomposition import Staging
from .design_list import Positions, values_of
from .goal import Goal
from .search import Winners, scores_of
from .separable import column_of

MOST_ROUNDED = 20
"""The most axes that may fall between two values, since every way of rounding them is tried."""

_CANDIDATES = 256  # the best of the roundings are listed
_STEP = 1e-4


class Relaxation(NamedTuple):
    """`multiplier` is the probability that one more unit of the amount buys. `positions` hold every rounding."""

    relaxed: dict[str, float]
    multiplier: float
    positions: Positions
    feasible: np.ndarray


def _refusal(reason: str) -> NoMethodError:
    return NoMethodError(f"--method lagrange {reason}. Use --method exact.")


def relax(goal: Goal) -> Relaxation:
    evaluator, system = goal.evaluator, goal.evaluator.system
    limits = limits_of(evaluator, goal.conditions)
    keys: list[Any] = [goal.objectives[0].key(evaluator)[0], *limits]
    names = [metric.name for metric in goal.metrics]
    question = next((each.solved.measure for each in goal.metrics if isinstance(each.solved, Tail)), FIRST_FAILURE)
    groups = _groups(goal, question)
    if (
        len(keys) != 2
        or {type(key.factored) for key in keys} != {FactoredSum, FactoredTail}
        or sum(name in evaluator.purchases.names for name in names) != 1
    ):
        raise _refusal(
            "takes a probability and a cost or a resource: one as the objective, and one in a single condition"
        )
    chance, amount = keys if isinstance(keys[0].factored, FactoredTail) else keys[::-1]
    columns = [column_of(key, limits.get(key, np.inf)) for key in (chance, amount)]
    if columns[0].sign < 0 or amount.sign < 0:
        raise _refusal("raises the chance that a series works, and lowers an amount")
    staging = Staging(system, (term.dims for column in columns for term in column.terms))
    if staging.cases > 1 or any(len(stage) > 1 for stage in staging.stages):
        raise _refusal("needs groups that are independent and in series")
    tables, origin = next(staging.each_case(goal.clock)).tables(columns), Box.single(system.design(0))
    dims = [stage[0] for stage in staging.stages[:-1]]
    values = [dim.axes[0].values for dim in dims]
    low, high = np.array([[each.min(), each.max()] for each in values], float).T
    least, most = (
        np.array([table[pick(each)] for table, each in zip(tables, values, strict=False)])
        for pick in (np.argmin, np.argmax)
    )
    prices, start = (most[:, 1] - least[:, 1]) / (high - low), least.sum(axis=0) + tables[-1][0]
    units = [evaluator.planner(View(question)).item(groups[dim].unit).solve(origin, chance.factored.t) for dim in dims]
    (p, q), need = np.array([unit[:2] for unit in units], float).T, np.array([origin(groups[dim].need) for dim in dims])
    spares_at_zero = np.array(
        [0 if groups[dim].units is None else -count for dim, count in zip(dims, need, strict=True)]
    )

    def hazards(x: np.ndarray) -> np.ndarray:
        from scipy.special import betainc

        fatal = x + spares_at_zero + 1  # the binomial tail, for a real number of units
        return np.asarray(hazard_of(betainc(need, fatal, p), betainc(fatal, need, q)))

    def chosen(rate: float) -> np.ndarray:
        """Where each group's last spare removes hazard at this rate for each unit of the amount."""
        below, above = low.copy(), high.copy()
        for _ in range(40):
            middle = (below + above) / 2
            with np.errstate(over="ignore", invalid="ignore"):
                worth = (hazards(middle - _STEP) - hazards(middle + _STEP)) / (2 * _STEP) > rate * prices
            below, above = np.where(worth, middle, below), np.where(worth, above, middle)
        return np.where(below == low, low, np.where(above == high, high, below))

    cheap, dear, budgeted = 700.0, -700.0, chance is keys[0]
    for _ in range(52):
        middle = (cheap + dear) / 2
        x = chosen(np.exp(middle))
        hazard, spent = hazards(x).sum() + tables[-1][0, 0], start[1] + prices @ (x - low)
        too_dear = spent > columns[1].limit if budgeted else hazard <= columns[0].limit
        cheap, dear = (cheap, middle) if too_dear else (middle, dear)
    rate = np.exp(cheap if budgeted else dear)
    x = chosen(rate)
    condition = goal.conditions[0]
    # An optimum in whole numbers may lie on a strict bound. It is then rounded as if it lay just within it.
    for nudge in (0.0, -_STEP if budgeted else _STEP):
        nudged = np.clip(x + nudge, low, high).tolist()
        positions, count = _roundings(system.dims, dict(zip(dims, nudged, strict=True)))
        if (feasible := condition.holds(values_of(evaluator, condition.tested.name, positions, count))).any():
            break
    multiplier = float(rate * np.exp(-hazards(x).sum() - tables[-1][0, 0])) if rate > 1e-300 else 0.0
    relaxed = {dim.axes[0].name: value for dim, value in zip(dims, x.tolist(), strict=True)}
    return Relaxation(relaxed, multiplier, positions, feasible)


def round_off(goal: Goal, relaxation: Relaxation, exact: Winners, names: list[str]) -> tuple[Winners, dict[str, Any]]:
    """The best rounding that meets the condition, and the rest of the method's results."""
    _, _, positions, feasible = relaxation
    evaluator, objective, count = goal.evaluator, goal.objectives[0], len(feasible)
    order = np.lexsort((ranks_of(scores_of(goal, objective, positions, count)), ~feasible))
    if not feasible[order[0]]:
        raise InfeasibleError("no rounding of the relaxed optimum meets the condition. Use --method exact.")
    shown = Winners(
        {dim: own[np.sort(order[:_CANDIDATES])] for dim, own in positions.items()}, min(count, _CANDIDATES), False, 0.0
    )
    columns = {name: values_of(evaluator, name, shown.positions, shown.size).tolist() for name in names}
    more: dict[str, Any] = {"relaxed": relaxation.relaxed, "multiplier": relaxation.multiplier}
    more["candidates"] = [
        {
            "design": evaluator.system.describe(shown.design(i)),
            "metrics": {name: columns[name][i] for name in names},
            "feasible": fits,
        }
        for i, fits in enumerate(feasible[np.sort(order[:_CANDIDATES])].tolist())
    ]
    more["exact"] = {
        "design": evaluator.system.describe(exact.design()),
        "metrics": measure(evaluator, exact.design(), names),
    }
    chosen = Winners({dim: own[order[:1]] for dim, own in positions.items()}, 1, False, 0.0)
    ranked = list(objective.tails or [objective.metric.name])
    ours, best = (measure(evaluator, each.design(), ranked) for each in (chosen, exact))
    worse, better = ours[ranked[0]], best[ranked[0]]
    if objective.tails and better > 0.5:  # only the other tail has the digits
        worse, better = best[ranked[1]], ours[ranked[1]]
    gap = (worse - better) / worse if worse > better * (1 + TOLERANCE) else 0.0
    return chosen._replace(optimal=exact.optimal and not gap, gap=gap), more


def _groups(goal: Goal, question: str) -> dict[Dimension, GroupSpec]:
    """The group whose size each open axis is."""
    system, sharing = goal.evaluator.system, goal.evaluator.planner(View(question)).sharing
    groups, pending = {}, [system.items[system.top]]
    while pending:
        item: Any = pending.pop()
        if isinstance(item, GateSpec) and item.need == len(item.items):
            pending += [system.items[name] for name in item.items]
        elif isinstance(item, GroupSpec) and isinstance(
            size := item.spares if item.units is None else item.units, Varied
        ):
            plain = not (
                has_standby(item)
                or has_common_cause(item)
                or item.vote
                or sharing.couples(item)
                or sharing.ties_of_use(str(item.unit))
            )
            if not plain or size.dim in groups or (question == FIRST_FAILURE and sharing.is_repaired(item)):
                raise _refusal(
                    f'needs hot spares that fail and are repaired independently, which "{item.name}" has not'
                )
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


def _roundings(dims: tuple[Dimension, ...], relaxed: dict[Dimension, float]) -> tuple[Positions, int]:
    ways = []
    for dim in dims:
        values, x = dim.axes[0].values, relaxed.get(dim)
        ends = [] if x is None else [values[values <= x + 1e-7].max(), values[values >= x - 1e-7].min()]
        ways.append(np.flatnonzero(np.isin(values, ends)) if ends else np.zeros(1, np.int64))
    if sum(len(each) > 1 for each in ways) > MOST_ROUNDED:
        raise _refusal(f"tries every rounding, and so takes at most {MOST_ROUNDED} groups")
    positions, count = {}, int(np.prod([len(each) for each in ways]))
    numbers = np.arange(count)
    for dim, each in zip(dims[::-1], ways[::-1], strict=True):
        numbers, place = np.divmod(numbers, len(each))
        positions[dim] = each[place]
    return positions, count
