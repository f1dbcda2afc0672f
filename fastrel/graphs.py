"""Two walks over a graph: what can be reached, and which things are joined by the keys that they have in common."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

T = TypeVar("T")


def reachable(starts: Iterable[T], onward: Callable[[T], Iterable[T]]) -> dict[T, None]:
    """The starts and all that they lead to, each once. The search is depth first, from the last of each list."""
    found, pending = dict[T, None](), list(starts)
    while pending:
        if (node := pending.pop()) not in found:
            found[node] = None
            pending += onward(node)
    return found


def clusters(entries: Iterable[tuple[T, Iterable[Hashable]]]) -> list[list[T]]:
    """Group the entries, given with their keys, so that no two groups have a key in common. Order is kept.

    This is union-find, with path halving.
    """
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
