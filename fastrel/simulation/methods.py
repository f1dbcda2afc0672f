"""What can be simulated: the features that each engine supports, and the metrics that a mission gives.

Nothing here needs Numba or Arrow, so that `check` can ask without loading them.
"""

from collections.abc import Iterable

from ..errors import NoMethodError
from ..model.features import BLOCKS, CREWS, LOSSES, MODES, NEGATION, PARTS, STANDBY, Method, features_of
from ..model.metrics import METRICS, Metric, amounts, find_metric, find_metrics
from ..model.system import System

# These features are no keys of a model. `engine_choice` finds them in the layout of one design.
NETWORK = "a network"
PRIORITIES = "crews that serve by priority"
NEVER_WORKS = "a block that is down when all is new"
VARYING_HAZARD = "a life that is not exponential"
UNREPAIRED_SPARE = "a redundant part that is never repaired, among parts that are"

# These are features of what is asked, or of its size.
EVENT_LOG = "a log of the events"
BEYOND_MISSION = "a first failure after the mission"
LONG_TRAJECTORY = "a trajectory of very many events"

# Two engines declare this set whole, so a new feature must not join it.
_GENERAL = PARTS | BLOCKS | MODES | LOSSES | {NETWORK, PRIORITIES, LONG_TRAJECTORY}

EVENT_SIMULATION = Method(
    "event simulation", _GENERAL | {NEVER_WORKS, VARYING_HAZARD, UNREPAIRED_SPARE, EVENT_LOG, BEYOND_MISSION}
)
"""The general engine, which takes one event at a time from the calendar."""

INTERVAL_SIMULATION = Method(
    "interval simulation",
    PARTS | CREWS | LOSSES | {"vote", "outputs", "while_down=run", NETWORK, VARYING_HAZARD, UNREPAIRED_SPARE},
)
"""A faster way to the same trajectories, where no part affects another except by taking a crew."""

MODULAR_SIMULATION = Method(
    "simulation by modules", INTERVAL_SIMULATION.supports - {"charge=device"} | STANDBY | {"common_cause", PRIORITIES}
)
"""The general engine for any modules that `modules.py` finds, and the interval engine for all else."""

IMPORTANCE_SAMPLING = Method("importance sampling", _GENERAL - {NEGATION, "charge=device"})
"""The engine of `--rare` for constant rates."""

AGEING_SAMPLING = Method(
    "importance sampling with ageing", IMPORTANCE_SAMPLING.supports | {VARYING_HAZARD, UNREPAIRED_SPARE}
)
"""The engine of `--rare` that keeps the age of every part."""


def simulation_method(system: System, metric_name: str) -> str:
    """The name of the engine that can estimate this metric on this system. Raises NoMethodError if none can."""
    _require_estimate(system, find_metric(metric_name, system.resources))
    EVENT_SIMULATION.require(features_of(system))
    return EVENT_SIMULATION.name


def estimated_among(system: System, names: Iterable[str]) -> list[Metric]:
    """Those of these metrics that a simulation estimates."""
    return [metric for name in names if (metric := find_metric(name, system.resources)).estimated]


def simulated_metrics(system: System, names: str | Iterable[str] | None, rare: bool = False) -> list[str]:
    """The metrics that were asked for, or else all that a mission shows. Costs and resources are among them."""
    if names is None:
        left_out = {None, "first_failure", "down_at_end" if rare else None, None if system.loss else "loss"}
        usual = [metric for metric in METRICS.values() if metric.estimated not in left_out]
        return [*(metric.name for metric in usual if not _untimed_part(system, metric)), *amounts(system)]
    wanted = find_metrics(names, system.resources)
    for metric in wanted:
        if not metric.is_purchase:
            _require_estimate(system, metric)
        if rare and metric.estimated == "first_failure":
            raise NoMethodError(f"--rare follows one mission, and so does not give {metric.name}. Leave out one.")
    return [metric.name for metric in wanted]


def _require_estimate(system: System, metric: Metric) -> None:
    if metric.estimated is None and metric.over_mission:
        raise NoMethodError(
            f"{metric.name} is of the long run, and a simulation follows one mission. Ask for {metric.over_mission}. "
            "A mission_time of many lives comes near the long run."
        )
    if metric.estimated is None:
        raise NoMethodError(f"{metric.name} cannot be simulated: it is no mean over missions. Use evaluate.")
    if part := _untimed_part(system, metric):
        raise NoMethodError(
            f'{metric.name} cannot be simulated: "{part}" has a fixed availability, which does not say how often it '
            "fails. Add its mttr."
        )


def _untimed_part(system: System, metric: Metric) -> str | None:
    """A component with a fixed availability, if the metric depends on how often parts fail."""
    counts_failures = metric.estimated in ("failed", "outages", "first_failure")
    return next((part.name for part in system.components if part.long_run), None) if counts_failures else None
