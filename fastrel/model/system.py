"""A validated model: every quantity in hours, every choice an axis. All the engines read this form."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from math import prod
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from .inputs import InputFile, inputs_of

T = TypeVar("T", covariant=True)
KEYWORD = {"keyword": True}
"""Marks a field that holds one of fastrel's own words, each of which is a feature of its own."""


@dataclass(frozen=True, eq=False)
class Axis:
    """One column of the design space. `values` are integers, floats, booleans or (as objects) strings."""

    name: str
    values: np.ndarray
    unit: str = ""


class Role(Enum):
    """What becomes of a table's entries along a dimension."""

    DECISION = "each is a design of its own"
    TIME = "they are the points of a curve, which is integrated"
    SAMPLE = "they are cases of one design, which are averaged"


@dataclass(eq=False)
class Dimension:
    """One direction in which tables extend. A solver treats all roles alike, and gives an entry for each position.

    A decision has one axis, except that a mix has one for each kind, listing its valid blends. Any other dimension is
    made by a method for its own use, and may have the `weights` by which `Box.reduce` sums it away.
    """

    axes: tuple[Axis, ...]
    role: Role = Role.DECISION
    weights: np.ndarray | None = None

    @functools.cached_property
    def size(self) -> int:
        return len(self.axes[0].values)


Dim = Dimension  # the name in the pickled models of earlier releases
Design: TypeAlias = Mapping[Dimension, int]
NO_DIMS = frozenset[Dimension]()


@dataclass(frozen=True, eq=False)
class Varied(Generic[T]):
    """A value that follows a dimension: `values[i]` at its position i."""

    dim: Dimension
    values: np.ndarray

    @functools.cached_property
    def span(self) -> tuple[T, T]:
        return self.values.item(self.values.argmin()), self.values.item(self.values.argmax())


Value: TypeAlias = T | Varied[T]
Time: TypeAlias = Value[float] | None
"""The hours at which something is solved, or None for the long run."""


@dataclass(frozen=True)
class Chance:
    """A probability of working and its complement, each to full relative precision."""

    p: Value[float]
    q: Value[float]

    @property
    def pair(self) -> tuple[float, float]:
        """Both numbers, once a design has been written in."""
        return at(self.p, {}), at(self.q, {})


@dataclass(frozen=True)
class LawSpec:
    """A law with its parameters as they were given; `laws.distribution` brings them to one form."""

    kind: Value[str]
    given: Mapping[str, Value[float]]
    samples: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ItemSpec:
    """What every item has. A `cost`, or a resource, on a block stands in place of that of its contents.

    Every part at or beneath an item with a `crew` is repaired by that pool, unless a nearer item names another.
    Waiting parts are served by highest `priority`, then first come; a repair is never interrupted.
    """

    name: str
    shared: bool = False
    cost: Value[float] | None = None
    resources: Mapping[str, Value[float]] = field(default_factory=dict)
    crew: Value[str] | None = None
    priority: Value[int] | None = None

    def uses(self) -> list[tuple[Value[str], bool]]:
        """The items directly beneath this one, each with whether it is used as private copies."""
        return []


@dataclass(frozen=True, kw_only=True)
class ComponentSpec(ItemSpec):
    """Exactly one of `life`, `mission` (a fixed probability) and `long_run` (a fixed share of time) is set.

    Only a component with a `life` has a `repair`.
    """

    life: LawSpec | None = None
    repair: LawSpec | None = None
    mission: Chance | None = None
    long_run: Chance | None = None


@dataclass(frozen=True, kw_only=True)
class GateSpec(ItemSpec):
    """At least `need` of the items: a series, a parallel or a k-of-n block."""

    items: tuple[str, ...]
    need: Value[int]

    def uses(self) -> list[tuple[Value[str], bool]]:
        return [(name, False) for name in self.items]


@dataclass(frozen=True, kw_only=True)
class RedundancySpec(ItemSpec):
    """What groups and mixes have in common. `crews` of None is as many as needed."""

    need: Value[int] = 1
    standby: Value[str] = field(default="hot", metadata=KEYWORD)
    dormancy: Value[float] = 0.0
    switch: Chance = Chance(1.0, 0.0)
    crews: Value[int] | None = None
    crew_cost: Value[float] = 0.0


@dataclass(frozen=True, kw_only=True)
class GroupSpec(RedundancySpec):
    """Copies of one unit. `sizing.group_size` turns the keys into counts."""

    unit: Value[str]
    spares: Value[int] = 0
    units: Value[int] | None = None
    scheme: Value[str] | None = None
    common_cause: Value[float] = 0.0
    vote: Value[int] | None = None
    voter: Value[str] | None = None
    outputs: Value[int] = 0
    output_unit: Value[str] | None = None

    def uses(self) -> list[tuple[Value[str], bool]]:
        return [(name, True) for name in (self.unit, self.output_unit, self.voter) if name is not None]


@dataclass(frozen=True, kw_only=True)
class MixSpec(RedundancySpec):
    """`counts[i]` copies of `kinds[i]`. Where `units` or `spares` is set, only blends of that total are possible."""

    kinds: tuple[str, ...]
    counts: tuple[Value[int], ...]
    units: Value[int] | None = None
    spares: Value[int] | None = None

    def uses(self) -> list[tuple[Value[str], bool]]:
        return [(name, True) for name in self.kinds]


@dataclass(frozen=True, kw_only=True)
class NetworkSpec(ItemSpec):
    """Each link is (from, to, item or None). A node that is not a junction is an item."""

    links: tuple[tuple[str, str, str | None], ...]
    terminals: tuple[str, ...]
    junctions: frozenset[str]
    link_unit: Value[str] | None = None
    directed: Value[bool] = False

    @property
    def nodes(self) -> list[str]:
        return list(dict.fromkeys(end for link in self.links for end in link[:2]))

    def uses(self) -> list[tuple[Value[str], bool]]:
        used: list[tuple[Value[str], bool]] = [(name, False) for name in self.nodes if name not in self.junctions]
        used += [(item, False) for _, _, item in self.links if item is not None]
        if self.link_unit is not None and any(item is None for _, _, item in self.links):
            used.append((self.link_unit, True))
        return used


@dataclass(frozen=True)
class TreeGate:
    """A fault tree's gate: its event occurs when at least `count` inputs occur, or as "not" or "xor" has it.

    An input is the name of an earlier gate or else of a component. With no inputs, a count of 0 always occurs, and
    a count of 1 never does.
    """

    name: str
    operator: str  # "atleast", "not", or "xor" (of two inputs)
    inputs: tuple[str, ...]
    count: int = 0


@dataclass(frozen=True, kw_only=True)
class TreeSpec(ItemSpec):
    """A whole fault tree. Gates come after their inputs, and the last is the top event."""

    gates: tuple[TreeGate, ...]

    def uses(self) -> list[tuple[Value[str], bool]]:
        gates = {gate.name for gate in self.gates}
        events = dict.fromkeys(name for gate in self.gates for name in gate.inputs if name not in gates)
        return [(name, False) for name in events]


@dataclass(frozen=True)
class PoolSpec:
    name: str
    size: Value[int]
    cost: Value[float]


@dataclass(frozen=True)
class ProductionSpec:
    """`whole_output` is set where the model gives neither deviation: an outage then stops all production."""

    price: Value[float]
    throughput: Value[float]
    price_sd: Value[float]
    throughput_sd: Value[float]
    plant_availability: Value[float]
    charge: Value[str] = field(metadata=KEYWORD)
    formula: Value[str] = field(metadata=KEYWORD)
    whole_output: bool


@dataclass(frozen=True)
class LossSpec:
    per_hour: Value[float]
    per_outage: Value[float]
    production: ProductionSpec | None


@dataclass(frozen=True, eq=False)
class System:
    """The items that the top item reaches, contents before containers, and the dimensions of their design space.

    Designs are numbered with the last dimension changing fastest. `document` is the model as plain data, with its
    catalogue rows and overrides written in: `resolve_document` makes the same system from it.
    """

    name: str
    top: str
    items: Mapping[str, ItemSpec]
    pools: Mapping[str, PoolSpec]
    mission_time: Value[float]
    while_down: Value[str] = field(metadata=KEYWORD)
    loss: LossSpec | None
    dims: tuple[Dimension, ...]
    resources: tuple[str, ...]
    warnings: tuple[str, ...]
    document: Mapping[str, Any]

    @property
    def inputs(self) -> tuple[InputFile, ...]:
        """The files that it was read from."""
        return inputs_of(self.document)

    @property
    def axes(self) -> list[Axis]:
        return [axis for dim in self.dims for axis in dim.axes]

    @property
    def choices(self) -> dict[str, list[Any]]:
        """The distinct values of each axis."""
        return {axis.name: list(dict.fromkeys(axis.values.tolist())) for axis in self.axes}

    @property
    def size(self) -> int:
        """The number of positions in the space, impossible designs included."""
        return count_designs(self.dims)

    @property
    def components(self) -> list[ComponentSpec]:
        return [item for item in self.items.values() if isinstance(item, ComponentSpec)]

    @property
    def repairable(self) -> bool:
        return any(part.repair or part.long_run for part in self.components)

    def design(self, index: int) -> dict[Dimension, int]:
        """The position along each dimension of the design with this number."""
        positions = {}
        for dim in reversed(self.dims):
            index, positions[dim] = divmod(index, dim.size)
        return positions

    def number(self, design: Design) -> int:
        """The inverse of `design`."""
        return functools.reduce(lambda number, dim: number * dim.size + design[dim], self.dims, 0)

    def describe(self, design: Design) -> dict[str, Any]:
        """A design as axis name → value."""
        return {axis.name: axis.values.item(design[dim]) for dim in self.dims for axis in dim.axes}

    def without_repair(self) -> "System":
        """The same system where nothing is ever repaired. Its crews are still paid for."""
        stripped = {part.name: replace(part, repair=None) for part in self.components if part.repair}
        return replace(self, items={**self.items, **stripped})


_FIXED = frozenset({type(None), float, str, int, bool, TreeGate})
"""What never holds an axis."""


def along(role: Role, values: np.ndarray, weights: np.ndarray | None = None) -> Varied[float]:
    """Times or samples, as a value that follows a new dimension."""
    return Varied(Dimension((Axis(role.name.lower(), values),), role, weights), values)


def options(value: Value[T]) -> list[T]:
    """All that a value can be."""
    return list(dict.fromkeys(value.values.tolist())) if isinstance(value, Varied) else [value]


def count_designs(dims: Iterable[Dimension]) -> int:
    """How many combinations these dimensions have."""
    return prod(dim.size for dim in dims)


def span(value: Value[T]) -> tuple[T, T]:
    """The least and the greatest that a number can be."""
    return value.span if isinstance(value, Varied) else (value, value)


def at(value: Any, design: Design) -> Any:
    """A value, or any spec that holds values, with the design's choices written in. Other dimensions stay open."""
    if isinstance(value, Varied):
        return value.values.item(design[value.dim]) if value.dim in design else value
    if not design or type(value) in _FIXED or design.keys().isdisjoint(dims_of(value)):
        return value
    if isinstance(value, tuple):
        return tuple(at(entry, design) for entry in value)
    if isinstance(value, dict):
        return {key: at(entry, design) for key, entry in value.items()}
    return type(value)(**{key: at(entry, design) for key, entry in vars(value).items()})


def behaviour_dims(*items: ItemSpec) -> frozenset[Dimension]:
    """The dimensions that these items' own keys follow, other than for their prices."""
    prices = ("cost", "resources", "crew_cost")
    return dims_of(*[value for item in items for key, value in vars(item).items() if key not in prices])


def dims_of(*values: object) -> frozenset[Dimension]:
    """The dimensions that these values, or the specs that hold them, follow. Items beneath a spec are not visited."""
    found, pending = [], list(values)
    for value in pending:
        if type(value) in _FIXED:
            continue
        if type(value) is Varied:
            found.append(value.dim)
        elif isinstance(value, (tuple, dict)):
            pending.extend(value.values() if isinstance(value, dict) else value)
        else:
            pending.extend(getattr(value, "__dict__", {}).values())
    return frozenset(found) if found else NO_DIMS
