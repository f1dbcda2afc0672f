"""The metrics: their names, units, and which way is better."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import InputError, suggestion
from .quantities import kinds as quantities
from .quantities.kinds import Kind
from .system import System, TreeSpec

ACCURACIES = ("exact", "numerical", "approximate", "simulated")
"""From the best known to the least."""


@dataclass(frozen=True)
class Metric:
    """`kind` reads the value in a condition. A probability has a `complement`."""

    name: str
    kind: Kind
    unit: str = ""
    more_is_better: bool = False
    complement: str | None = None


def _pair(up: str, down: str) -> list[Metric]:
    return [Metric(up, quantities.PROBABILITY, "", True, down), Metric(down, quantities.PROBABILITY, "", False, up)]


METRICS = {
    metric.name: metric
    for metric in [
        *_pair("reliability", "unreliability"),
        Metric("mttf", quantities.MOMENT, "h", more_is_better=True),
        *_pair("availability", "unavailability"),
        Metric("downtime_per_year", quantities.MOMENT, "h/y"),
        Metric("outages_per_year", quantities.YEARLY_RATE, "1/y"),
        *_pair("point_availability", "point_unavailability"),
        *_pair("mission_availability", "mission_unavailability"),
        Metric("outages", quantities.AMOUNT),
        Metric("downtime", quantities.MOMENT, "h"),
        Metric("cost", quantities.AMOUNT),
        Metric("redundancy_cost", quantities.AMOUNT),
        Metric("expected_loss", quantities.AMOUNT),
        Metric("total_cost", quantities.AMOUNT),
    ]
}


def find_metric(name: str, resources: Iterable[str] = ()) -> Metric:
    """The metric, or the resource, of that name."""
    if name in METRICS:
        return METRICS[name]
    if name in resources:
        return Metric(name, quantities.AMOUNT)
    raise InputError(f"no metric {quantities.show(name)}. {suggestion(name, [*METRICS, *resources])}")


def find_metrics(names: str | Iterable[str], resources: Iterable[str] = ()) -> list[Metric]:
    """The metrics in a list, or in a string with commas, each once."""
    listed = [part.strip() for name in ([names] if isinstance(names, str) else names) for part in str(name).split(",")]
    return [find_metric(name, resources) for name in dict.fromkeys(listed)]


def headline(system: System) -> list[str]:
    """The pair of probabilities that best describes a system: of working, and of failing."""
    if not system.repairable:
        return ["reliability", "unreliability"]
    if any(part.mission for part in system.components):
        return ["point_availability", "point_unavailability"]
    return ["availability", "unavailability"]


def amounts(system: System) -> list[str]:
    return [] if isinstance(system.items[system.top], TreeSpec) else ["cost", "redundancy_cost", *system.resources]


def weakest(methods: Iterable[str]) -> str:
    """How a value is known when it rests on all of these."""
    return max(methods, key=ACCURACIES.index, default="exact")
