"""Simulating a chosen design, to see whether it still meets its conditions."""

from collections.abc import Sequence
from typing import Any

from ..errors import NoMethodError
from ..model.conditions import Condition
from ..model.metrics import METRICS, Accrual, Frequency, Tail
from ..model.system import Design, System, at
from ..runs.job import RunOptions
from ..simulation.job import SimulationRequest
from ..simulation.methods import simulated_metrics
from ..simulation.simulate import Simulation, simulate_design


def verify_design(
    system: System, design: Design, conditions: Sequence[Condition], n: int, seed: int, rare: bool, run: RunOptions
) -> tuple[Simulation, list[dict[str, Any]], list[str]]:
    """The simulation of `n` missions, a verdict on each condition, and warnings.

    A condition on the long run is judged on the metric that stands for it over the mission. One on an instant is judged
    at the mission's end, with a warning if the mission as a whole falls short of it.
    """
    names = [
        *simulated_metrics(system, None, rare),
        *(each.tested.name for each in conditions if each.tested.estimated),
    ]
    request = SimulationRequest(simulated_metrics(system, names, rare), n, seed, rare=rare)
    simulation = simulate_design(system, system.number(design), request, run)
    verdicts, warnings, values, hours = [], [], simulation.metrics, at(system.mission_time, design)
    for condition in conditions:
        metric = condition.tested
        direct = metric.is_purchase or metric.name in values
        verdicts.append(
            _verdict(simulation, condition, metric.name) if direct else _on_mission(simulation, condition, hours)
        )
        if verdicts[-1]["verdict"] == "not met":
            warnings.append(f"in simulation, the design does not meet {condition.text}.")
        if direct and metric.over_mission and _on_mission(simulation, condition, hours)["verdict"] == "not met":
            instant = metric if metric.more_is_better else METRICS[metric.complement or metric.name]
            whole = instant.over_mission or metric.over_mission
            warnings.append(
                f"{condition.text} is about one instant. Over the whole mission the design falls short of it: "
                f"{whole} is {values[whole]:.6g}, against {values[instant.name]:.6g} at the end. If the whole mission "
                f"matters, put the condition on {whole}, and verify again."
            )
    return simulation, verdicts, warnings


def _on_mission(simulation: Simulation, condition: Condition, hours: float) -> dict[str, Any]:
    """The verdict by the tested metric's counterpart over a mission of so many hours. A total is made a rate."""
    metric = condition.tested
    if metric.over_mission not in simulation.metrics or not isinstance(metric.solved, (Tail, Frequency)):
        raise NoMethodError(f"--verify cannot judge {condition.text}: no simulation estimates {metric.name}.")
    whole = METRICS[metric.over_mission]
    is_total = isinstance(whole.solved, Accrual) and not whole.solved.mean
    return _verdict(simulation, condition, whole.name, metric.solved.scale / (hours if is_total else 1))


def _verdict(simulation: Simulation, condition: Condition, name: str, scale: float = 1.0) -> dict[str, Any]:
    """It is "met" or "not met" if the whole interval of the metric, times `scale`, says so, and else "undecided"."""
    value = simulation.metrics[name] * scale
    low, high = (end * scale for end in simulation.intervals[name]) if name in simulation.intervals else (value, value)
    met, missed = condition.low <= low and high <= condition.high, high < condition.low or low > condition.high
    verdict = "met" if met else "not met" if missed else "undecided"
    shown = name if scale == 1 else f"{name} per year"
    return {"condition": condition.text, "verdict": verdict, "metric": shown, "value": value, "interval": [low, high]}
