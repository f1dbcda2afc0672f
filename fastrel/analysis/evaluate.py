"""The metrics of one design."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import NoMethodError, SolverError
from ..model.loading import ModelOrPath, only_design, system_of
from ..model.metrics import METRICS, Frequency, amounts, find_metrics, headline
from ..model.quantities.parsing import whole_number
from ..model.system import Design, System
from ..results import DesignResult
from ..space.box import Box
from ..space.feasibility import check_possible
from .basic_events import BasicEvents
from .evaluator import Evaluator

_CHEAP = 1e9
"""The nanoseconds that a metric may be expected to take when nobody asked for it."""


@dataclass(frozen=True, kw_only=True)
class Evaluation(DesignResult):
    """`importance` and the cut sets explain the metric that `explained` names.

    `cut_sets` are the likeliest, each with its `items` and `probability`. `cut_set_bound` is the sum over all of them.
    """

    explained: str | None = None
    importance: dict[str, dict[str, float]] | None = None
    single_points: list[str] | None = None
    cut_set_count: int | None = None
    cut_sets: list[dict[str, Any]] | None = None
    cut_set_bound: float | None = None


def evaluate(
    model: ModelOrPath,
    *,
    metrics: str | Iterable[str] | None = None,
    set: Mapping[str, Any] | None = None,
    repair: bool = True,
    importance: bool = False,
    cut_sets: bool | int = False,
) -> Evaluation:
    """Evaluate a model, or the file at a path, whose axes are all fixed.

    `set` fixes axes or changes values. Without `metrics`, it gives all that applies and is cheap. `cut_sets`
    may be the number to list, in place of 20.
    """
    system = system_of(model, set, repair)
    design = only_design(system, "evaluate")
    check_possible(system, design)
    evaluator = Evaluator(system)
    if metrics is None:
        values, omissions = _all_that_applies(evaluator, design)
    else:
        values, omissions = measure(evaluator, design, [m.name for m in find_metrics(metrics, system.resources)]), []
    more: dict[str, Any] = {}
    if importance or cut_sets:
        events = BasicEvents(evaluator, design, values)
        values |= measure(evaluator, design, [events.metric])
        more["explained"], omissions = events.metric, omissions + events.warnings
    if importance:
        from .bdd.importance import importance as rank

        more["importance"], more["single_points"], warnings = rank(events)
        omissions += warnings
    if cut_sets:
        from .bdd.cut_sets import find_cut_sets

        shown = 20 if cut_sets is True else whole_number("cut_sets", cut_sets, 10_000)
        more["cut_set_count"], more["cut_sets"], more["cut_set_bound"], warnings = find_cut_sets(events, shown)
        omissions += warnings
    return Evaluation(
        design=system.describe(design),
        metrics=values,
        methods=evaluator.methods(values),
        warnings=[*evaluator.warnings(values, design), *omissions],
        **more,
    )


def measure(evaluator: Evaluator, design: Design, names: Iterable[str]) -> dict[str, float]:
    return {name: float(value) for name, value in evaluator.values(names, Box.single(design)).items()}


def _further(system: System) -> list[str]:
    """The other metrics that have a meaning for this system."""
    losses = ["expected_loss", "total_cost"] if system.loss else []
    if any(part.mission for part in system.components):
        return losses
    if any(part.long_run for part in system.components):
        return ["downtime_per_year", *losses]
    if not system.repairable:
        return ["mttf", *losses]
    shares = [name for name, metric in METRICS.items() if metric.certainty or isinstance(metric.solved, Frequency)]
    return [*shares, "mttf", *losses]


def _all_that_applies(evaluator: Evaluator, design: Design) -> tuple[dict[str, float], list[str]]:
    system, box = evaluator.system, Box.single(design)
    values = measure(evaluator, design, headline(system))
    omitted: dict[str, list[str]] = {}
    for name in _further(system):
        try:
            if name in values or evaluator.metric(name).factored.work(box, frozenset()) <= _CHEAP:
                values |= measure(evaluator, design, [name])
            else:
                omitted.setdefault("they may be slow. Ask for them by name", []).append(name)
        except (NoMethodError, SolverError):
            omitted.setdefault("no analytic method gives them here. Ask by name for the reason", []).append(name)
    values |= measure(evaluator, design, amounts(system))
    return values, [f"left out: {', '.join(names)}, because {why}." for why, names in omitted.items()]
