"""The registry of metrics. A metric's entry says how it is solved, estimated and bounded, and its name says nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from ..errors import InputError, suggestion
from .quantities.kinds import AMOUNT, HOURS_PER_YEAR, MOMENT, PROBABILITY, YEARLY_RATE, Kind, show
from .system import System, TreeSpec

FIRST_FAILURE, POINT, LONG_RUN = MEASURES = "first_failure", "point", "long_run"
"""What it is for an item to work: to have had no failure up to a time, to work at that time, or in the long run."""

ACCURACIES = ("exact", "numerical", "approximate", "simulated")
"""From the best known to the least."""
PRECISE = ACCURACIES[:2]
"""Those by which a design may be ruled out."""


class Tail(NamedTuple):
    """`scale` times the chance of working if more is better, and else of not working."""

    measure: str
    scale: float = 1.0


class Frequency(NamedTuple):
    """`scale` times the failures per hour in the long run."""

    scale: float


class MeanLife(NamedTuple):
    """The integral of the chance of working over all time."""

    measure: str = FIRST_FAILURE


class Accrual(NamedTuple):
    """What adds up over the mission, or its `mean` for each hour. The hours are those up if more is better."""

    of: Literal["hours", "outages", "loss"]
    mean: bool = False


class Purchase(NamedTuple):
    """An amount that a design holds, which is known without solving or simulating anything."""

    of: Literal["cost", "redundancy", "resource"]


@dataclass(frozen=True)
class Metric:
    """`kind` reads the value in a condition. A probability has a `complement`."""

    name: str
    kind: Kind
    unit: str = ""
    more_is_better: bool = False
    complement: str | None = None
    solved: Tail | Frequency | MeanLife | Accrual | Purchase | None = None
    """What the evaluator makes of the system's solvers. With none, the metric has no analytic method."""
    estimated: Literal["failed", "first_failure", "down_at_end", "outages", "downtime", "loss"] | None = None
    """The statistic of a trajectory whose mean it is: for a probability, the mean share of its greatest value."""
    bounded: Literal["tables", "secants"] | None = None
    """How the optimiser bounds it: by its blocks' tables, or also by secants, if it is an `Accrual` or a `Frequency`
    of outages. With none, it tries every design."""
    with_cost: bool = False
    """The design's cost is added to what is solved or estimated."""
    over_mission: str | None = None
    """The metric of a whole mission that answers to this one of an instant or of the long run."""

    @property
    def certainty(self) -> float:
        """For a probability, or a multiple of one, the value that stands for a chance of 1. For any other metric, 0."""
        return self.solved.scale if isinstance(self.solved, Tail) else float(self.complement is not None)

    @property
    def is_purchase(self) -> bool:
        return isinstance(self.solved, Purchase)

    @property
    def is_price(self) -> bool:
        """Whether it is what a design costs, or an amount that it holds, and so what reliability is traded against."""
        return self.is_purchase or self.with_cost


def _pair(up: str, down: str, over_mission: tuple[str | None, ...] = (None, None), **entry: Any) -> list[Metric]:
    working = Metric(up, PROBABILITY, "", True, down, over_mission=over_mission[0], **entry)
    return [working, replace(working, name=down, more_is_better=False, complement=up, over_mission=over_mission[1])]


_MEANS = "mission_availability", "mission_unavailability"
_AT_END = "point_availability", "point_unavailability"
_DOWN, _FAILING = Tail(LONG_RUN, HOURS_PER_YEAR), Frequency(HOURS_PER_YEAR)
METRICS = {
    metric.name: metric
    for metric in [
        *_pair("reliability", "unreliability", solved=Tail(FIRST_FAILURE), estimated="failed", bounded="tables"),
        Metric("mttf", MOMENT, "h", True, solved=MeanLife(), estimated="first_failure", bounded="tables"),
        *_pair("availability", "unavailability", _MEANS, solved=Tail(LONG_RUN), bounded="tables"),
        Metric("downtime_per_year", MOMENT, "h/y", solved=_DOWN, bounded="tables", over_mission="downtime"),
        Metric("outages_per_year", YEARLY_RATE, "1/y", solved=_FAILING, bounded="secants", over_mission="outages"),
        *_pair(*_AT_END, _MEANS, solved=Tail(POINT), estimated="down_at_end", bounded="tables"),
        *_pair(*_MEANS, solved=Accrual("hours", mean=True), estimated="downtime", bounded="secants"),
        Metric("outages", AMOUNT, solved=Accrual("outages"), estimated="outages", bounded="secants"),
        Metric("downtime", MOMENT, "h", solved=Accrual("hours"), estimated="downtime", bounded="secants"),
        Metric("cost", AMOUNT, solved=Purchase("cost"), bounded="tables"),
        Metric("redundancy_cost", AMOUNT, solved=Purchase("redundancy"), bounded="tables"),
        Metric("expected_loss", AMOUNT, solved=Accrual("loss"), estimated="loss", bounded="secants"),
        Metric("total_cost", AMOUNT, solved=Accrual("loss"), estimated="loss", bounded="secants", with_cost=True),
    ]
}


def find_metric(name: str, resources: Iterable[str] = ()) -> Metric:
    """The metric, or the resource, of that name."""
    if name in METRICS:
        return METRICS[name]
    if name in resources:
        return Metric(name, AMOUNT, solved=Purchase("resource"), bounded="tables")
    raise InputError(f"no metric {show(name)}. {suggestion(name, [*METRICS, *resources])}")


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
    """The metrics of what a design holds. A fault tree has none."""
    purchases = [name for name, metric in METRICS.items() if metric.is_purchase]
    return [] if isinstance(system.items[system.top], TreeSpec) else [*purchases, *system.resources]


def in_simulation(metrics: Iterable[Metric]) -> str:
    """A clause that says what a simulation gives in place of those of these metrics that are of the long run."""
    swaps = [
        f"{each.over_mission} in place of {each.name}" for each in metrics if each.over_mission and not each.estimated
    ]
    return f", with {' and '.join(dict.fromkeys(swaps))}" if swaps else ""


def weakest(accuracies: Iterable[str]) -> str:
    """How a value is known when it rests on all of these."""
    return max(accuracies, key=ACCURACIES.index, default="exact")
