"""Which items the top item reaches, and whether they are used lawfully."""

from collections.abc import Callable, Mapping
from typing import Any

from .. import limits
from .quantities.kinds import show
from .source import Source
from .system import ItemSpec, MixSpec, options, span


def used_names(item: ItemSpec) -> list[tuple[str, bool]]:
    """Every item that this one may use, and whether as private copies."""
    uses: list[tuple[Any, bool]] = item.uses()
    for value, _ in uses:
        if type(value) is not str:
            return [(name, copies) for value, copies in uses for name in options(value)]
    return uses


def always_held(items: Mapping[str, ItemSpec], top: str) -> set[str]:
    """The items that no choice of a unit, or of a blend, leaves out. `items` has contents before containers."""
    held = {top}
    for item in reversed(list(items.values())):
        if item.name in held and isinstance(item, MixSpec):
            held.update(kind for kind, count in zip(item.kinds, item.counts, strict=True) if span(count)[0])
        elif item.name in held:
            held.update(names[0] for value, _ in item.uses() if len(names := options(value)) == 1)
    return held


def reach(source: Source, top: str, read: Callable[[str], ItemSpec]) -> dict[str, ItemSpec]:
    """Read the top item and all beneath it, contents before containers."""
    items: dict[str, ItemSpec] = {}
    heights: dict[str, int] = {}
    users: dict[str, str] = {}
    path: list[str] = []

    def too_deep(name: str) -> Exception:
        return source.error(("blocks", name), f"blocks are nested over {limits.NESTING} deep. Flatten some of them.")

    def visit(name: str) -> None:
        if len(path) > limits.NESTING:
            raise too_deep(path[-1])
        item = read(name)
        path.append(name)
        heights[name] = 0
        for child, copies in used_names(item):
            if child in path:
                circle = " → ".join([*path[path.index(child) :], child])
                raise source.error(("blocks", name), f"{show(child)} contains itself: {circle}. Break the circle.")
            if child not in items:
                visit(child)
            heights[name] = max(heights[name], heights[child] + 1)
            _check_use(source, item, items[child], copies, users)
        if heights[name] > limits.NESTING:
            raise too_deep(name)
        items[path.pop()] = item

    visit(top)
    return items


def _check_use(source: Source, user: ItemSpec, item: ItemSpec, copies: bool, users: dict[str, str]) -> None:
    if item.shared or copies:
        return
    if item.name in users:
        places = "twice here" if users[item.name] == user.name else f"both here and in {show(users[item.name])}"
        raise source.error(
            ("blocks", user.name),
            f"{show(item.name)} is used {places}. If it is one physical thing, give it shared = true. For a second, "
            f"separate one, add a component with like = {show(item.name)}, or make a group with "
            f"unit = {show(item.name)}.",
        )
    users[item.name] = user.name
