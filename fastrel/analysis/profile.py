"""What a report shows of one chosen design, beyond its metrics: its curves over time and its weakest items."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import NoMethodError, SolverError
from ..model.system import Design, Role, System, along, at
from ..space.box import Box
from .basic_events import BasicEvents
from .bdd.importance import importance
from .evaluator import Evaluator

_POINTS = 100
_CHEAP = 2e9  # nanoseconds


def profile(evaluator: Evaluator, design: Design) -> dict[str, Any]:
    """Plain data for the run record. Whatever has no quick analytic method is left out."""
    details: dict[str, Any] = {"chosen": evaluator.system.describe(design)}
    if curves := _curves(evaluator.system, design):
        details["curves"] = curves
    with contextlib.suppress(NoMethodError, SolverError):
        details["importance"] = importance(BasicEvents(evaluator, design)).measures
    return details


def _curves(system: System, design: Design) -> dict[str, Any] | None:
    if any(part.life is None for part in system.components):
        return None
    hours = at(system.mission_time, design) * np.arange(1, _POINTS + 1) / _POINTS
    times = along(Role.TIME, hours)
    evaluator, time = Evaluator(replace(system, mission_time=times)), times.dim
    box, series = Box.single(design).along(time), {}
    for name in ("unreliability", "point_unavailability")[: 1 + system.repairable]:
        with contextlib.suppress(NoMethodError, SolverError):
            if evaluator.metric(name).factored.work(box, frozenset([time])) <= _CHEAP:
                series[name] = np.broadcast_to(evaluator.values([name], box)[name], hours.shape).tolist()
    return {"hours": hours.tolist(), "series": series} if series else None
