"""How many units a group has, from whichever keys give its size."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .system import GroupSpec, ItemSpec, MixSpec, NetworkSpec, RedundancySpec, Value, Varied, span

_SCHEME = re.compile(r"N(?:\+(?P<spares>[0-9]{1,7}))?|(?P<pool>N\+N)|2N|2\(N\+(?P<each>[0-9]{1,7})\)")

Lookup = Callable[[Any], Any]
"""Gives what a value stands for: a number or a word in one design, and an array on a box. No one type says both."""


class GroupSize(NamedTuple):
    """Counts, as numbers or arrays. The group works when any of its `paths` has `need` of its `units` working.

    Up to `active` units of a path are in service, and the others are spares. A design with `units < active` is
    impossible.
    """

    need: Any
    active: Any
    units: Any
    paths: Any


def spell_scheme(typed: str) -> str:
    """A scheme in its usual spelling: "n + 1" is "N+1", and "2 × N" is "2N". Other text stays as it is."""
    scheme = re.sub(r"^2[X×*·]", "2", re.sub(r"(?<![0-9])\s+|\s+(?![0-9\s])", "", typed.upper()))
    return scheme if parse_scheme(scheme) else typed


def parse_scheme(scheme: str) -> tuple[int, int, int] | None:
    """(paths, multiple, extra): each path has multiple · N + extra units. None if this is no scheme."""
    found = _SCHEME.fullmatch(scheme)
    if found is None:
        return None
    return 2 if scheme[0] == "2" else 1, 2 if found["pool"] else 1, int(found["spares"] or found["each"] or 0)


def group_size(group: GroupSpec, lookup: Lookup) -> GroupSize:
    """The group's counts, where `lookup` gives the number or the array that a value stands for."""
    if group.vote is not None:
        active = lookup(group.vote)
        need = active // 2 + 1
    else:
        need = active = lookup(group.need)
    if group.scheme is not None:
        paths, multiple, extra = (lookup(_scheme_term(group.scheme, term)) for term in range(3))
        return GroupSize(need, active, multiple * need + extra, paths)
    return GroupSize(need, active, active + lookup(group.spares) if group.units is None else lookup(group.units), 1)


def copies_held(item: ItemSpec, lookup: Lookup) -> list[tuple[Value[str], int]]:
    """The items directly within this one, each with how many of it there are in one design."""
    if isinstance(item, GroupSpec):
        size = group_size(item, lookup)
        units = size.units * size.paths
        held = [(item.unit, units), (item.output_unit, units * lookup(item.outputs)), (item.voter, 1)]
        return [(name, count) for name, count in held if name is not None]
    if isinstance(item, MixSpec):
        return list(zip(item.kinds, map(lookup, item.counts), strict=True))
    bare_links = sum(link[2] is None for link in item.links) if isinstance(item, NetworkSpec) else 0
    return [(name, bare_links if copies else 1) for name, copies in item.uses()]


def largest_size(group: GroupSpec) -> GroupSize:
    """Counts that no design of the group exceeds."""
    return group_size(group, lambda value: span(value)[1])


def idle_pace(group: RedundancySpec, lookup: Lookup) -> Any:
    """The share of the running pace at which an idle spare ages."""
    standby = lookup(group.standby)
    return (standby == "hot") * 1.0 + (standby == "warm") * lookup(group.dormancy)


def _scheme_term(scheme: Value[str], term: int) -> Value[int]:
    if isinstance(scheme, Varied):
        return Varied(scheme.dim, np.array([_scheme_term(name, term) for name in scheme.values]))
    parsed = parse_scheme(scheme)
    assert parsed is not None
    return parsed[term]
