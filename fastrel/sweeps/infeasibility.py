"""Which condition is at fault when no design meets them all, and how near a design can come."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InfeasibleError
from ..model.conditions import Condition
from .keys import Objective

Best = Callable[[Objective, Sequence[Condition], list[str]], Mapping[str, float] | None]
"""The named metrics of the best design that meets some conditions, or None if there is none."""


def explain(conditions: Sequence[Condition], best: Best) -> InfeasibleError:
    """The error for conditions that no design meets. `best` finds how near each can come while the others hold."""
    # Leave out conditions from the end until relaxing one of the rest is enough.
    for count in range(len(conditions), 0, -1):
        lines, nearest = [], {}
        for condition in conditions[:count]:
            others = [other for other in conditions[:count] if other is not condition]
            if (values := _nearest(condition, others, best)) is not None:
                name = condition.metric.name
                nearest[name] = values[name]
                within = f" with {' and '.join(other.text for other in others)}" if others else ""
                lines.append(f"{condition.text}: the nearest achievable{within} is {_shown(values)}.")
        if lines:
            advice = "Relax a condition, or widen the axes."
            return InfeasibleError("\n  ".join(["no design meets the conditions.", *lines, advice]), nearest)
    return InfeasibleError("every design is impossible, with fewer units than it needs. Widen the axes.")


def _nearest(condition: Condition, others: list[Condition], best: Best) -> Mapping[str, float] | None:
    """The values of the design that comes nearest to a condition among those that meet the others, if any does."""
    tested = condition.tested
    names = list(dict.fromkeys([condition.metric.name, tested.name]))
    if condition.low > -np.inf and condition.high < np.inf:  # it may be missed from either side
        sides = [(True, [replace(condition, low=-np.inf)]), (False, [replace(condition, high=np.inf)])]
    else:
        sides = [(condition.low > -np.inf, [])]
    found = filter(None, (best(Objective(tested, maximize), [*others, *side], names) for maximize, side in sides))
    return min(found, key=lambda values: abs(values[tested.name] - condition.target), default=None)


def _shown(values: Mapping[str, float]) -> str:
    return ", which is ".join(f"{name} {value:.10g}" for name, value in values.items())
