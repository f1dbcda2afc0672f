"""Simulating a chosen design, to see whether it still meets its conditions."""

from collections.abc import Sequence
from typing import Any

from ..model.conditions import Condition
from ..model.quantities.kinds import HOURS_PER_YEAR
from ..model.system import Design, System, at
from ..runs.job import RunOptions
from ..simulation.estimates import IN_PLACE_OF, is_simulated, simulated_metrics
from ..simulation.job import Order
from ..simulation.simulate import Simulation, simulate_design


def verify_design(
    system: System, design: Design, conditions: Sequence[Condition], n: int, seed: int, run: RunOptions
) -> tuple[Simulation, list[dict[str, Any]], list[str]]:
    """The simulation, a verdict on each condition, and warnings.

    A verdict is "met" or "not met" if the whole interval says so, and else "undecided". A condition on the long run is
    judged on the mission.
    """
    names = simulated_metrics(system, None)
    names += [
        each.tested.name for each in conditions if is_simulated(each.tested.name) and each.tested.name not in names
    ]
    number = 0
    for dim in system.dims:
        number = number * dim.size + design[dim]
    simulation = simulate_design(system, number, Order(tuple(dict.fromkeys(names)), n, seed), run)
    verdicts, warnings = [], []

    def judge(condition: Condition, name: str, scale: float = 1.0) -> dict[str, Any]:
        value = simulation.metrics[name] * scale
        low, high = (
            (end * scale for end in simulation.intervals[name]) if name in simulation.intervals else (value, value)
        )
        met, missed = condition.low <= low and high <= condition.high, high < condition.low or low > condition.high
        verdict = "met" if met else "not met" if missed else "undecided"
        shown = name if scale == 1 else f"{name} per year"
        return {
            "condition": condition.text,
            "verdict": verdict,
            "metric": shown,
            "value": value,
            "interval": [low, high],
        }

    for condition in conditions:
        name = condition.tested.name
        if name in system.resources or name in simulation.metrics:
            verdicts.append(judge(condition, name))
        else:
            yearly = HOURS_PER_YEAR / at(system.mission_time, design) if name.endswith("_per_year") else 1.0
            verdicts.append(judge(condition, IN_PLACE_OF[name], yearly))
        if verdicts[-1]["verdict"] == "not met":
            warnings.append(f"in simulation, the design does not meet {condition.text}.")
        if name.startswith("point_") and judge(condition, name.replace("point", "mission"))["verdict"] == "not met":
            over, instant = (simulation.metrics[f"{kind}_availability"] for kind in ("mission", "point"))
            warnings.append(
                f"{condition.text} is about one instant. Over the whole mission the design falls short of it: "
                f"mission_availability is {over:.6g}, against {instant:.6g} at the end. If the whole mission matters, "
                "put the condition on mission_availability, and verify again."
            )
    return simulation, verdicts, warnings
