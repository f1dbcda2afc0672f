"""What a sweep is asked for, checked against the system."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..model.conditions import Condition, parse_conditions
from ..model.metrics import Metric, Purchase, amounts, find_metric, find_metrics, headline
from ..model.quantities.parsing import whole_number
from ..model.system import System
from .keys import Objective

MOST_KEPT = 10_000_000
"""The most designs that --top or a front may hold, since they are all in memory."""

Names = str | Iterable[str] | None


@dataclass(frozen=True)
class Request:
    """The `metrics` to show, for the designs that meet the `conditions`.

    With one objective, only the `top` so many are kept. With two or three, only their Pareto front is.
    """

    metrics: tuple[str, ...]
    conditions: tuple[Condition, ...] = ()
    objectives: tuple[Objective, ...] = ()
    top: int | None = None

    @property
    def names(self) -> list[str]:
        """Every metric that is worked out."""
        return list(dict.fromkeys([*self.metrics, *self.deciding]))

    @property
    def deciding(self) -> list[str]:
        """The metrics by which designs are kept."""
        return [each.metric.name for each in self.conditions] + [each.metric.name for each in self.objectives]

    def options(self) -> dict[str, Any]:
        """The request as plain data, for the run's record."""
        names = [objective.metric.name for objective in self.objectives]
        return {
            "metrics": list(self.metrics),
            "where": [condition.text for condition in self.conditions],
            "top": self.top,
            "by": names[0] if self.top else None,
            "pareto": names if len(names) > 1 else None,
        }


def request_of(system: System, metrics: Names, where: Names, top: int | None, by: str | None, pareto: Names) -> Request:
    """Check the options of a sweep.

    Without `by`, `top` ranks by the first probability among the `metrics`, or else by the first of them.
    """
    conditions = parse_conditions(where, system.resources)
    objectives: list[Objective] = []
    if pareto is not None:
        if top is not None or by is not None:
            raise InputError("--pareto and --top choose designs in different ways. Give one.")
        objectives = front_objectives(system, pareto)
    elif top is not None:
        top = whole_number("--top", top, MOST_KEPT)
        if by is None:
            asked = [] if metrics is None else find_metrics(metrics, system.resources)
            by = min(asked, key=lambda metric: not metric.complement).name if asked else headline(system)[1]
        objectives = [Objective.better(one_metric(system, "--by", by))]
    elif by is not None:
        raise InputError("--by says what --top ranks by. Add --top N.")
    return Request(columns_of(system, metrics, conditions, objectives), tuple(conditions), tuple(objectives), top)


def columns_of(
    system: System, metrics: Names, conditions: Iterable[Condition], objectives: Iterable[Objective]
) -> tuple[str, ...]:
    """The metrics to show: those asked for, or else the usual ones and those of the conditions; then the objectives."""
    if metrics is None:
        held = [find_metric(name, system.resources) for name in amounts(system)]
        usual = [metric.name for metric in held if metric.solved != Purchase("redundancy")]
        names = [*usual, *headline(system), *(condition.metric.name for condition in conditions)]
    elif not (names := [metric.name for metric in find_metrics(metrics, system.resources)]):
        raise InputError("--metrics is empty. Name at least one, or leave it out.")
    return tuple(dict.fromkeys([*names, *(objective.metric.name for objective in objectives)]))


def front_objectives(system: System, pareto: str | Iterable[str]) -> list[Objective]:
    found = find_metrics(pareto, system.resources)
    if len(found) not in (2, 3):
        raise InputError("--pareto takes two or three different metrics, such as cost,unreliability.")
    return [Objective.better(metric) for metric in found]


def one_metric(system: System, option: str, name: str) -> Metric:
    found = find_metrics(name, system.resources)
    if len(found) != 1:
        raise InputError(f"{option} takes one metric. For a trade-off between several, use --pareto.")
    return found[0]
