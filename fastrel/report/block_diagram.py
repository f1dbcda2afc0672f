"""A reliability block diagram in HTML, as nested boxes: a series runs across, and alternatives are stacked."""

import math
from collections.abc import Mapping

from ..display.markup import escape
from ..model.outline import describe_item
from ..model.structure import used_names
from ..model.system import ComponentSpec, GateSpec, NetworkSpec, System, TreeSpec, at

_MOST_BOXES = 300
_MOST_ACROSS = 40


def block_diagram(system: System, chosen: Mapping[str, object] | None) -> str:
    """The diagram of the design whose axes have the `chosen` values, or with its choices open if there is none."""
    design = {}
    for dim in system.dims if chosen else ():
        matches = (i for i in range(dim.size) if all(axis.values[i] == (chosen or {})[axis.name] for axis in dim.axes))
        design[dim] = next(matches)
    boxes = 0

    def box(name: str) -> str:
        nonlocal boxes
        item, boxes = at(system.items[name], design), boxes + 1
        heading = f"<b>{escape(name)}</b><small>{escape(describe_item(item))}</small>"
        if isinstance(item, (ComponentSpec, TreeSpec)) or boxes > _MOST_BOXES:
            return f'<div class="part">{heading}</div>'
        counts = dict(zip(getattr(item, "kinds", ()), getattr(item, "counts", ()), strict=True))
        names = [child for child in dict.fromkeys(child for child, _ in used_names(item)) if counts.get(child, 1)]
        inside = "".join(map(box, names[:_MOST_ACROSS]))
        inside += f'<div class="part">and {len(names) - _MOST_ACROSS:,} more</div>' * (len(names) > _MOST_ACROSS)
        if isinstance(item, NetworkSpec):
            return f'<div class="block">{heading}{_network(item)}<div class="loose">{inside}</div></div>'
        kind = "copies" if not isinstance(item, GateSpec) else "series" if item.need == len(item.items) else "parallel"
        return f'<div class="block">{heading}<div class="{kind}">{inside}</div></div>'

    return f'<div class="diagram">{box(system.top)}</div>'


def _network(net: NetworkSpec) -> str:
    """A network as SVG, with its nodes in columns by their distance from the first terminal. Empty if it is large."""
    if len(net.nodes) > _MOST_ACROSS:
        return ""
    columns, left = [[net.terminals[0]]], [node for node in net.nodes if node != net.terminals[0]]
    while left:
        near = {end for link in net.links if set(link[:2]) & set(columns[-1]) for end in link[:2]}
        columns.append([node for node in left if node in near] or left)
        left = [node for node in left if node not in columns[-1]]
    height = 56 * max(map(len, columns))
    places = {
        node: (60 + 160 * x, (y + 0.5) * height / len(column))
        for x, column in enumerate(columns)
        for y, node in enumerate(column)
    }
    shapes = []
    for start, end, item in net.links:
        (x1, y1), (x2, y2) = places[start], places[end]
        shapes.append(f'<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}"/>')
        x, y, angle = (x1 + x2) / 2, (y1 + y2) / 2, math.degrees(math.atan2(y2 - y1, x2 - x1))
        if net.directed is True:
            shapes.append(f'<path d="M5 0L-4 4L-4 -4Z" transform="translate({x} {y}) rotate({angle:.0f})"/>')
        if item is not None:
            shapes.append(f'<text class="link" x="{x}" y="{y - 6}">{escape(str(item)[:18])}</text>')
    for node, (x, y) in places.items():
        kind, round_ = "terminal" if node in net.terminals else "node", 11 if node in net.junctions else 3
        shapes.append(f'<rect class="{kind}" x="{x - 48}" y="{y - 11}" width="96" height="22" rx="{round_}"/>')
        shapes.append(f'<text x="{x}" y="{y + 4}">{escape(node[:16])}</text>')
    width, drawing = 160 * len(columns) - 40, "".join(shapes)
    return f'<svg width="{width}" viewBox="0 0 {width} {height}" role="img" aria-label="network">{drawing}</svg>'
