"""Reading a component's table."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastrel import limits
from fastrel.errors import suggestion
from fastrel.laws.registry import LAWS, PARAMETERS

from ..definition import Component, keys_of
from ..laws import improper
from ..metrics import METRICS
from ..quantities import kinds
from ..quantities.kinds import HOURS_PER_YEAR, show
from ..source import Key, Source
from ..system import Chance, ComponentSpec, LawSpec, Value, Varied, count_designs, dims_of, options, span
from .values import Values

_CHANCES = ("reliability", "unreliability", "availability", "unavailability", "downtime_per_year")
FAILURE_KEYS = ("failure_rate", "mtbf", "mttf", "afr", "life", *_CHANCES)
REPAIR_KEYS = ("mttr", "repair")
KEYS = keys_of(Component)

_DOMAINS = {
    "duration": kinds.DURATION,
    "moment": kinds.MOMENT,
    "shape": kinds.SHAPE,
    "positive": kinds.POSITIVE,
    "logarithm": kinds.LOGARITHM,
}
_SIGNS = frozenset("<>=≤≥!,")  # which would break a condition or a list of metrics
_LOOKED_AT = 10**6  # combinations of a law's parameters, to see whether any is proper


def overlay(base: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A component's own values over those it starts from. A description of failure or repair replaces the last."""
    replaced = [key for family in (FAILURE_KEYS, REPAIR_KEYS) if any(key in own for key in family) for key in family]
    merged = {**{key: value for key, value in base.items() if key not in replaced}, **own}
    if isinstance(base.get("resources"), Mapping) and isinstance(own.get("resources"), Mapping):
        merged["resources"] = {**base["resources"], **own["resources"]}
    return merged


def inherit(source: Source, tables: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The component's table, with what it takes from those it is `like`."""
    if "like" not in tables[name]:
        return dict(tables[name])
    chain = [name]
    while (base := tables[chain[-1]].get("like")) is not None:
        key = ("components", chain[-1], "like")
        if not isinstance(base, str) or base not in tables:
            raise source.error(key, f"no component {show(base)}. {suggestion(base, tables)}")
        if base in chain:
            raise source.error(key, f"{' → '.join([*chain, base])} is a circle. Give one of them values of its own.")
        if len(chain) > limits.NESTING:
            raise source.error(key, f"like is chained over {limits.NESTING} deep. Make each like the first instead.")
        chain.append(base)
    table: dict[str, Any] = {}
    for link in reversed(chain):
        table.pop("shared", None)
        table = overlay(table, tables[link])
    table.pop("like", None)
    return table


def read_item(values: Values, key: Key, table: Mapping[str, Any], pools: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that components and blocks have in common."""
    source = values.source
    item: dict[str, Any] = {"name": key[1], "shared": table.get("shared", False), "resources": {}}
    if not isinstance(item["shared"], bool):
        raise source.error((*key, "shared"), f"{show(item['shared'])} is neither true nor false. Write one, unquoted.")
    if "cost" in table:
        item["cost"] = values.number((*key, "cost"), table["cost"], kinds.AMOUNT)
    for name, amount in source.table((*key, "resources"), table["resources"]).items() if "resources" in table else ():
        if name in METRICS or name != name.strip() or not _SIGNS.isdisjoint(name):
            raise source.error(
                (*key, "resources", name),
                f"{show(name)} cannot name a resource: it is a metric, or holds one of < > = ! and comma. Rename it.",
            )
        item["resources"][name] = values.number((*key, "resources", name), amount, kinds.AMOUNT)
    if "crew" in table:
        if not pools:
            raise source.error(
                (*key, "crew"), f"no pool {show(table['crew'])}. Declare it as [crews.NAME], with a size."
            )
        item["crew"] = values.word((*key, "crew"), table["crew"], pools, "pool of crews")
    if "priority" in table:
        item["priority"] = values.number((*key, "priority"), table["priority"], kinds.RANK)
    return item


def read_component(
    values: Values, name: str, table: Mapping[str, Any], pools: Mapping[str, Any], mission_time: Value[float]
) -> ComponentSpec:
    key, source = ("components", name), values.source
    failure = one_of(source, key, table, FAILURE_KEYS, "describe its failure")
    if failure is None:
        raise source.error(key, f"nothing says how it fails. Give one of: {', '.join(FAILURE_KEYS)}.")
    described = _read_failure(values, (*key, failure), table[failure])
    mending = one_of(source, key, table, REPAIR_KEYS, "describe its repair")
    repair = None
    if mending == "mttr":
        repair = LawSpec("exponential", {"mean": values.number((*key, "mttr"), table["mttr"], kinds.DURATION)})
    elif mending:
        repair = _read_law(values, (*key, "repair"), table["repair"])
    item = read_item(values, key, table, pools)
    if isinstance(described, LawSpec):
        return ComponentSpec(**item, life=described, repair=repair)
    over_mission = failure in ("reliability", "unreliability")
    if repair is None:
        return ComponentSpec(**item, mission=described) if over_mission else ComponentSpec(**item, long_run=described)
    # With a repair, a fixed probability stands for the constant failure rate that would give it.
    if span(described.p)[0] == 0 or not (over_mission or mending == "mttr"):
        raise source.error(
            (*key, failure), f"this and {mending} give no failure rate. Describe its life with mtbf or life instead."
        )
    time = {"mission_time": mission_time} if over_mission else {"mttr": repair.given["mean"]}
    return ComponentSpec(
        **item, life=LawSpec("exponential", {"p": described.p, "q": described.q, **time}), repair=repair
    )


def one_of(source: Source, key: Key, table: Mapping[str, Any], keys: tuple[str, ...], purpose: str) -> str | None:
    """Which of these keys the table has, if any. It may not have two."""
    present = [name for name in table if name in keys]
    if len(present) > 1:
        first, second = (f"{name} = {show(table[name])}" for name in present[:2])
        raise source.error((*key, present[1]), f"{first} and {second} both {purpose}. Keep one.")
    return present[0] if present else None


def _read_failure(values: Values, key: Key, raw: object) -> LawSpec | Chance:
    name = key[-1]
    if name == "life":
        return _read_law(values, key, raw)
    if name in ("mtbf", "mttf"):
        return LawSpec("exponential", {"mean": values.number(key, raw, kinds.DURATION)})
    if name == "failure_rate":
        return LawSpec("exponential", {"rate": values.number(key, raw, kinds.RATE)})
    if name == "afr":
        return LawSpec("exponential", {"rate": values.number(key, raw, kinds.YEARLY_RATE, per=HOURS_PER_YEAR)})
    if name == "downtime_per_year":
        return values.chance(key, raw, kinds.YEARLY_TIME, of_failure=True)
    return values.chance(key, raw, kinds.PROBABILITY, of_failure=name.startswith("un"))


def _read_law(values: Values, key: Key, raw: object) -> LawSpec:
    source = values.source
    if not isinstance(raw, Mapping) or "law" not in raw:
        raise source.error(key, f'{show(raw)} names no law. Write {{ law = "weibull", scale = "9 y", shape = 1.4 }}.')
    table = source.table(key, raw)
    kind: Value[str] = values.keyword((*key, "law"), table.pop("law"), LAWS, "law")
    laws = [LAWS[name] for name in options(kind)]
    for law in laws:
        own = dict.fromkeys(name for form in (*law.forms, law.optional) for name in form)
        source.table(key, {name: table[name] for name in table if name not in PARAMETERS}, own)
        if not any(set(form) == set(table) - set(law.optional) for form in law.forms):
            forms = ", or ".join(" and ".join(form) for form in law.forms)
            forms += "".join(f", and may take {name}" for name in law.optional)
            raise source.error(key, f"the {law.name} law takes {forms}; here it has {', '.join(table) or 'nothing'}.")
    if "samples" in table:
        place, samples = values.follow((*key, "samples"), table["samples"])
        if not isinstance(samples, list):
            raise source.error(place, f"{show(samples)} is not a list. Write the recorded times, as [120, 340, 95].")
        times = (float(values.single(place, time, kinds.DURATION)) for time in values.listed(place, samples))
        return LawSpec(kind, {}, tuple(sorted(times)))
    given = {
        name: values.number((*key, name), table[name], _DOMAINS[domain])
        for name, domain in PARAMETERS.items()
        if name in table
    }
    spec = LawSpec(kind, given)
    if len(laws) == 1 and laws[0].rules and _is_never_proper(spec):
        rule = next(rule for name, rule in laws[0].rules.items() if name in given)
        message = f"{', '.join(f'{k} = {show(v)}' for k, v in table.items())}: {rule}."
        values.impossible(key, message, bool(dims_of(spec)))
    return spec


def _is_never_proper(law: LawSpec) -> bool:
    """Combinations of axes that make no law are impossible designs. It is an error only if they all are."""
    dims = list(dims_of(law))
    if count_designs(dims) > _LOOKED_AT:
        return False
    grid = dict(zip(dims, np.ix_(*(range(dim.size) for dim in dims)), strict=True))
    return bool(np.all(improper(law, lambda each: each.values[grid[each.dim]] if isinstance(each, Varied) else each)))
