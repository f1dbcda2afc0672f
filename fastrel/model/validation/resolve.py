"""From a model's document to a validated system."""

from collections.abc import Mapping
from typing import Any

from fastrel.errors import suggestion

from ..definition import FORMAT, Crew, Loss, Production, keys_of
from ..metrics import METRICS
from ..quantities import kinds
from ..quantities.kinds import HOURS_PER_YEAR, show
from ..source import Key, Source
from ..structure import always_held, reach, used_names
from ..system import Dimension, ItemSpec, LossSpec, PoolSpec, ProductionSpec, System, TreeGate, TreeSpec, Value, options
from . import blocks, components
from .values import Values

_TABLES = ("parameters", "components", "blocks", "crews", "loss")
KEYS = ("format", "name", "system", "mission_time", "while_down", "catalog", *_TABLES)


def check_keys(source: Source, document: Mapping[str, Any]) -> None:
    """Check the format, and that every table is a table of known keys."""
    version = document.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        advice = "Upgrade fastrel." if isinstance(version, int) and version > FORMAT else f"Write format = {FORMAT}."
        raise source.error(("format",), f"this fastrel reads format {FORMAT}, not format {show(version)}. {advice}")
    source.table((), document, KEYS)
    source.table(("parameters",), document.get("parameters", {}))
    for section, keys in (("components", components.KEYS), ("blocks", blocks.KEYS), ("crews", keys_of(Crew))):
        for name, table in source.table((section,), document.get(section, {})).items():
            source.table((section, name), table, keys)
    loss = source.table(("loss",), document.get("loss", {}), keys_of(Loss))
    source.table(("loss", "production"), loss.get("production", {}), keys_of(Production))


def resolve_document(
    document: Mapping[str, Any], source: Source | None = None, warnings: tuple[str, ...] = ()
) -> System:
    """Validate a document whose keys are checked and whose catalogue is written in.

    A fault tree's document has its gates under "fault_tree", as [name, operator, inputs, count], and that tree is the
    item that `system` names.
    """
    source = source or Source()
    values = Values(source, document.get("parameters", {}))
    parts, containers, pools = (document.get(section, {}) for section in ("components", "blocks", "crews"))
    if clash := next((name for name in containers if name in parts), None):
        raise source.error(("blocks", clash), f"{show(clash)} is a component too. Rename one of them.")
    names = dict.fromkeys([*parts, *containers])
    top: Any = document.get("system")
    if top is None:
        raise source.error((), 'nothing names the top item. Add system = "NAME" before the first table.')
    if "fault_tree" not in document and (not isinstance(top, str) or top not in names):
        raise source.error(("system",), f"no component or block {show(top)}. {suggestion(top, names)}")
    if not isinstance(title := document.get("name", top), str):
        raise source.error(("name",), f"{show(title)} is not text. Put it in quotes.")
    mission_time = values.number(("mission_time",), document.get("mission_time", HOURS_PER_YEAR), kinds.DURATION)
    while_down = values.keyword(("while_down",), document.get("while_down", "run"), ("run", "pause"), "while_down mode")

    def read(name: str, values: Values = values) -> ItemSpec:
        if name in parts:
            return components.read_component(values, name, components.inherit(source, parts, name), pools, mission_time)
        if name in containers:
            return blocks.BlockReader(values, name, containers[name], names, pools).read()
        gates = (TreeGate(gate, rule, tuple(inputs), count) for gate, rule, inputs, count in document["fault_tree"])
        return TreeSpec(name=name, gates=tuple(gates))

    items = reach(source, top, read)
    for name, error in values.impossible_items.items():
        if name in always_held(items, top):
            raise error
    joined = {name for item in items.values() if item.crew is not None for name in options(item.crew)}
    crews = {name: _read_pool(values, name, table) for name, table in pools.items() if name in joined}
    loss = _read_loss(values, document["loss"]) if "loss" in document else None

    # What the system does not use is checked too, but opens no axes.
    aside = Values(source, values.parameters)
    templates = {table.get("like") for table in parts.values() if isinstance(table.get("like"), str)}
    unused = [name for name in names if name not in items and name not in templates]
    idle = [read(name, aside) for name in unused]
    unused += [name for name in pools if name not in joined]
    unused += [f"${name}" for name in values.parameters if name not in values.used_parameters]
    if unused:
        listed = ", ".join(map(show, unused[:8])) + (f" and {len(unused) - 8} more" if len(unused) > 8 else "")
        warnings += (f"{source.file}: the system does not use {listed}.",)

    warnings += tuple(values.doubts.values())
    resources = tuple(dict.fromkeys(resource for item in items.values() for resource in item.resources))
    dims = _order_dims(values, items, list(names), resources)
    # A resource of a part that was not chosen is still a metric, at 0.
    taken = {*resources, *(axis.name for dim in dims for axis in dim.axes)}
    resources += tuple(dict.fromkeys(name for item in idle for name in item.resources if name not in taken))
    return System(title, top, items, crews, mission_time, while_down, loss, dims, resources, warnings, document)


def _read_pool(values: Values, name: str, table: Mapping[str, Any]) -> PoolSpec:
    key = ("crews", name)
    if "size" not in table:
        raise values.source.error(key, "how many crews are there? Add size = 1, say.")
    size = values.number((*key, "size"), table["size"], kinds.POSITIVE_COUNT)
    return PoolSpec(name, size, values.number((*key, "cost"), table.get("cost", 0), kinds.AMOUNT))


def _read_loss(values: Values, table: Mapping[str, Any]) -> LossSpec:
    hourly = values.number(("loss", "per_hour"), table.get("per_hour", 0), kinds.HOURLY_AMOUNT)
    each = values.number(("loss", "per_outage"), table.get("per_outage", 0), kinds.AMOUNT)
    if "production" not in table:
        return LossSpec(hourly, each, None)
    key, table = ("loss", "production"), table["production"]
    if missing := [name for name in ("price", "throughput") if name not in table]:
        raise values.source.error(key, f"the production model needs {' and '.join(missing)}. Add what is missing.")

    def number(name: str, kind: kinds.Kind, default: float = 0) -> Value[float]:
        return values.number((*key, name), table.get(name, default), kind)

    def word(name: str, *known: str) -> Value[str]:
        return values.keyword((*key, name), table.get(name, known[0]), known, name)

    production = ProductionSpec(
        number("price", kinds.PRICE),
        number("throughput", kinds.POSITIVE),
        number("price_sd", kinds.AMOUNT),
        number("throughput_sd", kinds.AMOUNT),
        number("plant_availability", kinds.PROBABILITY, 1),
        word("charge", "system", "device"),
        word("formula", "revenue", "product"),
        whole_output="price_sd" not in table and "throughput_sd" not in table,
    )
    return LossSpec(hourly, each, production)


def _order_dims(
    values: Values, items: Mapping[str, ItemSpec], declared: list[str], resources: tuple[str, ...]
) -> tuple[Dimension, ...]:
    """The mission's axes, the parameters, then the blocks' in the file's order, each after those of its contents.

    Keeping a block's axes together is what lets a sweep factor the system into an outer and an inner table.
    """
    if not values.dims:
        return ()
    position = {name: place for place, name in enumerate(declared)}
    rank: dict[Key, int] = {("mission_time",): 0, ("while_down",): 1}
    rank.update({("parameters", name): 2 + place for place, name in enumerate(values.parameters)})
    done: set[str] = set()

    def visit(name: str) -> None:
        if name in items and name not in done:
            done.add(name)
            if used := used_names(items[name]):
                for child in sorted(dict(used), key=position.__getitem__):
                    visit(child)
            rank["components", name] = rank["blocks", name] = len(rank)

    for name in [*(name for name in declared if name in items and items[name].uses()), *items]:
        visit(name)
    keys = sorted(values.dims, key=lambda key: rank.get(key[:2], len(rank)))
    taken = {*METRICS, *resources}
    for key in keys:
        for axis in values.dims[key].axes:
            if axis.name in taken:
                raise values.source.error(
                    key, f"its axis {show(axis.name)} has the name of another column. Rename one."
                )
            taken.add(axis.name)
    return tuple(values.dims[key] for key in keys)
