"""The features of a model, and the methods that declare which of them they support.

A feature is a key that is in force. It is read off the fields of the specs: any field that is not at its default is a
feature of that name, and a keyword is one for each word, such as "standby=cold". So a new key is a feature with no
edit here, and every method refuses it until it is added to that method's own `supports`.
"""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass
from typing import Any, TypeAlias

from ..errors import NoMethodError, listed
from .laws import is_exponential
from .system import Chance, ComponentSpec, LawSpec, System, TreeSpec, Varied, options

Features: TypeAlias = frozenset[str]

GENERAL_LAW, NEGATION = "a law that is not exponential", "not or xor gates"

# Methods declare these sets whole, so a new feature must never join one.
PARTS = frozenset({"life", "repair", "mission", "long_run", GENERAL_LAW})
IDLE_SPARES = frozenset({"standby=cold", "standby=warm"})
STANDBY = IDLE_SPARES | {"switch"}
CREWS = frozenset({"crew", "crews"})
LOGIC = frozenset({"vote", "outputs", NEGATION})
BLOCKS = STANDBY | CREWS | LOGIC | {"common_cause"}
MODES = frozenset({"while_down=run", "while_down=pause"})
LOSSES = frozenset({"charge=system", "charge=device", "formula=revenue", "formula=product"})

_PLAIN = frozenset(
    {
        *("name", "top", "shared", "items", "need", "unit", "spares", "units", "scheme", "voter", "kinds", "counts"),
        *("links", "terminals", "junctions", "link_unit", "directed", "gates", "size", "mission_time"),
        *("cost", "resources", "crew_cost", "per_hour", "per_outage", "price", "throughput", "plant_availability"),
        *("price_sd", "throughput_sd", "whole_output", "dims", "warnings", "document"),
        *("dormancy", "priority", "output_unit"),
    }
)
"""No features: the structure and the prices, which all methods read, and keys that only qualify a feature."""
_SECTIONS = ("pools", "loss", "production")
"""Tables that are no features themselves, though their keys may be."""


@dataclass(frozen=True)
class Method:
    """A solver, a simulation engine or a search. It is used only on a model whose every feature it `supports`."""

    name: str
    supports: Features

    def covers(self, features: Features) -> bool:
        return features <= self.supports

    def require(self, features: Features) -> None:
        if missing := features - self.supports:
            raise NoMethodError(
                f"{self.name} cannot take {listed(sorted(missing))} into account. Remove that from the model."
            )


@functools.lru_cache(maxsize=8)
def features_of(system: System) -> Features:
    """All that is in force in some design."""
    return keys_in_force(system).union(*keys_of_items(system).values())


@functools.lru_cache(maxsize=8)
def keys_of_items(system: System) -> dict[str, Features]:
    return {name: keys_in_force(item) for name, item in system.items.items()}


def keys_in_force(spec: object) -> Features:
    """The features of an item, or of the system, apart from those of the items within it."""
    found = list(_keys(spec))
    if isinstance(spec, ComponentSpec) and not is_exponential(spec):
        found.append(GENERAL_LAW)
    elif isinstance(spec, TreeSpec) and any(gate.operator != "atleast" for gate in spec.gates):
        found.append(NEGATION)
    return _as_set(*found)


@functools.cache
def _as_set(*features: str) -> Features:
    """One set serves all the items that have these features."""
    return frozenset(features)


def _keys(spec: Any, prefix: str = "") -> Iterator[str]:
    for name, default, is_keyword in _fields(spec.__class__, prefix):
        if (value := getattr(spec, name)) is default or value is None:
            continue
        if is_keyword:
            yield from (f"{prefix}{name}={word}" for word in options(value) if word != default)
        elif name in _SECTIONS:
            for table in value.values() if isinstance(value, Mapping) else [value]:
                yield from _keys(table)
        elif default is None or _differs(value, default):
            yield prefix + name
            if not isinstance(value, (LawSpec, Varied, Chance, float, int)) and is_dataclass(value):
                yield from _keys(value, f"{prefix}{name}.")


@functools.cache
def _fields(spec: type, prefix: str) -> list[tuple[str, object, bool]]:
    """The name and the default of each field that may be a feature, and whether it is a keyword."""
    slots = [slot for slot in fields(spec) if prefix + slot.name not in _PLAIN]
    defaults = [slot.default if slot.default_factory is MISSING else slot.default_factory() for slot in slots]
    return [(slot.name, default, "keyword" in slot.metadata) for slot, default in zip(slots, defaults, strict=True)]


def _differs(value: object, default: object) -> bool:
    if isinstance(value, Chance) and isinstance(default, Chance):
        return _differs(value.q, default.q)
    return bool((value.values != default).any()) if isinstance(value, Varied) else value != default
