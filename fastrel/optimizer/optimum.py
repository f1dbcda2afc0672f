"""The result of `optimize`."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..results import DesignResult, TableResult

if TYPE_CHECKING:
    from ..simulation.simulate import Simulation


@dataclass(frozen=True, kw_only=True)
class Optimum(DesignResult, TableResult):
    """`optimal` says that the design, or the front, is proven. Otherwise `gap` is the share that might be gained.

    With `approximate`, the proof is of a formula that only approximates the objective or a condition.

    `bill` lists what to buy, and `gain` compares the design with one that has no spares. `table` has the front, of so
    many `rows`, or else the one design. The method "lagrange" adds the `relaxed` optimum, its `multiplier`, the
    roundings as `candidates`, and the `exact` optimum. `verify` adds the simulation as `verified`, and `verdicts` on
    the conditions.

    A design that is chosen by simulation is within the `tolerance` of the best one, and of meeting each condition, with
    this `confidence`, which is None if none was earned. Its metrics and `intervals` are from fresh trajectories, and
    `trajectories` and `events` count all that were run. The `contenders` are the designs that were not ruled out, the
    winner first, and `table` has so many `rows` of them.
    """

    optimal: bool
    gap: float
    bill: list[dict[str, Any]]
    rows: int | None = None
    relaxed: dict[str, float] | None = None
    multiplier: float | None = None
    candidates: list[dict[str, Any]] | None = None
    exact: dict[str, Any] | None = None
    verified: "Simulation | None" = None
    verdicts: list[dict[str, Any]] | None = None
    interrupted: bool | None = None
    approximate: bool | None = None
    confidence: float | None = None
    tolerance: float | None = None
    intervals: dict[str, list[float]] | None = None
    trajectories: int | None = None
    events: int | None = None
    seed: int | None = None
    contenders: list[dict[str, Any]] | None = None
    _gain: Callable[[], dict[str, Any] | None] = field(repr=False, compare=False)

    @functools.cached_property
    def gain(self) -> dict[str, Any] | None:
        """Made on demand, since it may have to solve a second system."""
        return self._gain()

    def to_dict(self) -> dict[str, Any]:
        unearned = {"confidence": None} if self.contenders else {}
        return unearned | super().to_dict() | ({"gain": self.gain} if self.gain else {})
