"""Things grouped by the keys that they have in common, by union-find."""

from collections.abc import Iterable
from typing import Any


def clusters(entries: Iterable[tuple[Any, Iterable[Any]]]) -> list[list[Any]]:
    """Group the entries, given with their keys, so that no two groups have a key in common. Order is kept."""
    entries = list(entries)
    parent = list(range(len(entries)))

    def root(index: int) -> int:
        while parent[index] != index:
            parent[index] = parent[parent[index]]
            index = parent[index]
        return index

    holders: dict[Any, int] = {}
    for index, (_, keys) in enumerate(entries):
        for key in keys:
            parent[root(index)] = root(holders.setdefault(key, index))
    groups: dict[int, list[Any]] = {}
    for index, (entry, _) in enumerate(entries):
        groups.setdefault(root(index), []).append(entry)
    return list(groups.values())
