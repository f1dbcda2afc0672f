"""Things grouped by the keys that they have in common, by union-find."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

T = TypeVar("T")


def clusters(entries: Iterable[tuple[T, Iterable[Hashable]]]) -> list[list[T]]:
    """Group the entries, given with their keys, so that no two groups have a key in common. Order is kept."""
    entries = list(entries)
    parent = list(range(len(entries)))

    def root(index: int) -> int:
        while parent[index] != index:
            parent[index] = parent[parent[index]]
            index = parent[index]
        return index

    holders: dict[Hashable, int] = {}
    for index, (_, keys) in enumerate(entries):
        for key in keys:
            parent[root(index)] = root(holders.setdefault(key, index))
    groups: dict[int, list[T]] = {}
    for index, (entry, _) in enumerate(entries):
        groups.setdefault(root(index), []).append(entry)
    return list(groups.values())
