"""The classes that describe a model in Python. Their fields are the keys of the model file."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from decimal import Decimal
from numbers import Integral, Real
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from .. import limits
from ..errors import ModelError
from ..laws.registry import PARAMETERS

FORMAT = 1
_DEPTH = 20
_SCALARS = frozenset({str, int, float, bool})

T = TypeVar("T")


@dataclass(frozen=True)
class Range:
    """An axis from `start` to `stop` inclusive, by `step` (default 1) or in so many `points`."""

    start: float | str
    stop: float | str
    step: float | str | None = None
    points: int | None = field(default=None, kw_only=True)
    scale: str | None = field(default=None, kw_only=True)


Number: TypeAlias = float | str | Decimal | Sequence[float | str] | np.ndarray | Range | Mapping[str, Any] | None
"""A number, a string with its unit, a "$parameter", or an axis of such values."""
Word: TypeAlias = str | Sequence[str] | None


def _with_parameters(cls: type[T]) -> type[T]:
    """Give a class a keyword field for each parameter that some law takes."""
    for name in PARAMETERS:
        cls.__annotations__[name] = Number
        setattr(cls, name, field(default=None, kw_only=True))
    return cls


@dataclass(frozen=True)
@_with_parameters
class Law:
    """A law of life or repair with its parameters as keywords, such as `Law("weibull", scale="9 y", shape=1.4)`."""

    law: Word

    if TYPE_CHECKING:

        def __init__(self, law: Word, **parameters: Number) -> None: ...

        def __getattr__(self, parameter: str) -> Number: ...


@dataclass(frozen=True, kw_only=True)
class _Item:
    cost: Number = None
    resources: Mapping[str, Number] | None = None
    shared: bool | None = None
    crew: Word = None
    priority: Number = None


@dataclass(frozen=True, kw_only=True)
class Component(_Item):
    """A part with one description of failure, and at most one of repair."""

    failure_rate: Number = None
    mtbf: Number = None
    mttf: Number = None
    afr: Number = None
    life: Law | Mapping[str, Any] | None = None
    reliability: Number = None
    unreliability: Number = None
    availability: Number = None
    unavailability: Number = None
    downtime_per_year: Number = None
    mttr: Number = None
    repair: Law | Mapping[str, Any] | None = None
    like: str | None = None


@dataclass(frozen=True, kw_only=True)
class Block(_Item):
    """A series, parallel or k-of-n block, a group, a mix or a network: whichever its keys describe."""

    series: Sequence[str] | None = None
    parallel: Sequence[str] | None = None
    of: Sequence[str] | None = None
    unit: Word = None
    mix: Sequence[str] | None = None
    links: Sequence[Sequence[str]] | None = None
    need: Number = None
    spares: Number = None
    units: Number = None
    scheme: Word = None
    counts: Mapping[str, Number] | None = None
    standby: Word = None
    dormancy: Number = None
    switch: Number = None
    crews: Number = None
    crew_cost: Number = None
    common_cause: Number = None
    vote: Number = None
    voter: Word = None
    outputs: Mapping[str, Any] | None = None
    terminals: Sequence[str] | None = None
    junctions: Sequence[str] | None = None
    link_unit: Word = None
    directed: bool | str | Sequence[bool] | None = None


@dataclass(frozen=True, kw_only=True)
class Crew:
    """A pool of `size` repair crews, at `cost` each."""

    size: Number = None
    cost: Number = None


@dataclass(frozen=True, kw_only=True)
class Production:
    """The loss of price and output during an outage."""

    price: Number = None
    throughput: Number = None
    price_sd: Number = None
    throughput_sd: Number = None
    plant_availability: Number = None
    charge: Word = None
    formula: Word = None


@dataclass(frozen=True, kw_only=True)
class Loss:
    """What outages cost."""

    per_hour: Number = None
    per_outage: Number = None
    production: Production | Mapping[str, Any] | None = None


@functools.cache
def keys_of(table: type) -> tuple[str, ...]:
    return tuple(slot.name for slot in fields(table) if not slot.name.startswith("_"))


def plain(value: Any, depth: int = 0) -> Any:
    """The value as the tables, lists, strings and numbers of a model file, sharing nothing with the original."""
    if value is None or isinstance(value, (str, int)) or type(value) is float:
        return value
    if depth > _DEPTH:
        raise ModelError(f"lists or tables are nested over {_DEPTH} deep, or hold themselves. Flatten them.")
    if type(value) is not dict and type(value) is not list:
        if isinstance(value, Range):
            ends = {"from": value.start, "to": value.stop}
            value = {**ends, "step": value.step, "points": value.points, "scale": value.scale}
        elif isinstance(value, range) and value and (value.step > 0 or value[limits.AXIS_VALUES :]):
            value = {"from": min(value[0], value[-1]), "to": max(value[0], value[-1]), "step": abs(value.step)}
        elif isinstance(value, Real):
            # Through its text, a float32 stays the number that was typed.
            text = str(value) if hasattr(value, "dtype") else value
            return int(value) if isinstance(value, Integral) else float(text)
        elif is_dataclass(type(value)):
            value = {key: getattr(value, key) for key in keys_of(value.__class__)}
        elif hasattr(type(value), "tolist"):
            return plain(value.tolist(), depth + 1)
    if isinstance(value, (list, tuple, range)):
        return [entry if type(entry) in _SCALARS else plain(entry, depth + 1) for entry in value]
    if isinstance(value, (dict, Mapping)):
        return {
            key: entry if type(entry) in _SCALARS else plain(entry, depth + 1)
            for key, entry in value.items()
            if entry is not None
        }
    # Anything else, such as a Decimal, a path or a date, goes as its text, so that a run's record can hold it.
    return fspath(value) if isinstance(value, PathLike) else str(value)
