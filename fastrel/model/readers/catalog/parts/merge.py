"""Copying the parts that a model uses into its document, which then no longer needs the catalogue."""

import contextlib
from collections.abc import Container, Iterator, Mapping
from typing import Any

from fastrel.errors import ModelError, suggestion
from fastrel.model.quantities.currencies import common_currency
from fastrel.model.quantities.kinds import HOURLY_AMOUNT, BadQuantity, show
from fastrel.model.quantities.parsing import read_quantity
from fastrel.model.quantities.unit_names import fold
from fastrel.model.source import Key, Source
from fastrel.model.validation.components import FAILURE_KEYS, REPAIR_KEYS, overlay

from ..settings import COST, FAILURE, MTTR
from .reader import Catalog, CatalogPart

_NAMING_KEYS = ("series", "parallel", "of", "unit", "mix", "links", "voter", "link_unit")
_MONEY_KEYS = ("cost", "crew_cost", "per_hour", "per_outage", "price", "price_sd")
_WARNINGS = 5


def wanted_names(document: Mapping[str, Any]) -> dict[str, Key]:
    """Every name of an item in the model, with the first key that has it."""
    parameters = document.get("parameters", {})
    places: list[tuple[Key, object, Container[str]]] = [(("system",), document.get("system"), ())]
    for name, table in document.get("components", {}).items():
        places += [(("components", name), name, ()), (("components", name, "like"), table.get("like"), ())]
    for name, table in document.get("blocks", {}).items():
        junctions = set(_strings(table.get("junctions")))
        places += [(("blocks", name, key), table[key], junctions) for key in _NAMING_KEYS if key in table]
        if isinstance(table.get("outputs"), Mapping):
            places.append((("blocks", name, "outputs", "unit"), table["outputs"].get("unit"), ()))
    wanted: dict[str, Key] = {}
    for key, value, excepted in places:
        for word in _strings(value):
            for name in _strings(parameters.get(word[1:])) if word.startswith("$") else [word]:
                if name not in excepted:
                    wanted.setdefault(name, key)
    return wanted


def merge_catalog(
    document: Mapping[str, Any], source: Source, catalog: Catalog, overrides: object = None
) -> tuple[dict[str, Any], Source, tuple[str, ...]]:
    """The document with a component for each row that it, or an override, names; its source; and the warnings."""
    own, blocks = document.get("components", {}), document.get("blocks", {})
    wanted = wanted_names(document)
    chosen = _strings(list(overrides.values())) if isinstance(overrides, Mapping) else ()
    wanted |= {name: () for name in chosen if name not in wanted and fold(name) in catalog.parts}
    components = dict(own)
    places: dict[Key, str] = {}
    used: set[CatalogPart] = set()
    assumptions: dict[str, None] = {}
    amounts = list(_amounts(document, document.get("parameters", {})))
    doubts, warnings = [], list(catalog.warnings)
    for name, key in wanted.items():
        part = None if name in blocks else _find(catalog, name)
        if name in blocks and any(row.name == name and row.values for row in catalog.parts.get(fold(name), ())):
            warnings.append(f"{catalog.place}: the row {show(name)} is not used, because a block has that name.")
        if part is None:
            if name not in own and name not in blocks:
                known = [*own, *blocks, *(parts[0].name for parts in catalog.parts.values() if parts[0].name)]
                message = f"no item {show(name)} in the model or in {catalog.place}. {suggestion(name, known)}"
                raise source.error(key, message)
            continue
        used.add(part)
        mine = own.get(name, {})
        if fault := next((text for family, text in part.faults.items() if not _gives(mine, family)), None):
            raise ModelError(fault)
        doubts += [text for family, text in part.doubts.items() if not _gives(mine, family)]
        assumptions |= {text: None for family, text in part.assumptions.items() if not _gives(mine, family)}
        for place, currency in amounts if not _gives(mine, COST) else ():
            if common_currency(currency, part.currency) is None:
                raise ModelError(
                    f"{part.priced_at} is in {part.currency}, but {source.where(place)} is in {currency}. "
                    "Convert one, so that all amounts are in one currency."
                )
        components[name] = overlay(_table(part), mine)
        if not _gives(components[name], FAILURE) and "like" not in mine:
            raise ModelError(
                f"{catalog.place}: row {part.row} ({show(name)}): nothing says how it fails. Give it an MTBF or a "
                "failure rate, and check that their column is read: fastrel knows mtbf, mttf, failure rate, FIT and "
                "AFR, and any other header can be named under [catalog.columns]."
            )
        row = f"{catalog.place}: row {part.row}"
        places |= {("components", name, key): row for key in components[name] if key not in mine}
    for texts, what in ((doubts, "cells in doubt"), (list(_unused_faults(catalog, used)), "unused rows with faults")):
        more = [f"{catalog.place}: {len(texts) - _WARNINGS} more {what}."] if len(texts) > _WARNINGS else []
        warnings += [*texts[:_WARNINGS], *more]
    merged = {key: value for key, value in document.items() if key != "catalog"} | {"components": components}
    return merged, source.with_places(places), (*warnings, *assumptions)


def _amounts(table: Mapping[str, Any], parameters: Mapping[str, Any], key: Key = ()) -> Iterator[tuple[Key, str]]:
    """Each key of the model that states a currency, with that currency."""
    for name, value in table.items():
        if name in _MONEY_KEYS and key[:1] not in (("parameters",), ("catalog",)) and key[-1:] != ("resources",):
            stated = parameters.get(value[1:], value) if isinstance(value, str) and value[:1] == "$" else value
            for text in _strings(list(stated.values()) if isinstance(stated, Mapping) else stated):
                with contextlib.suppress(BadQuantity):  # it is reported when the model is read
                    if currency := read_quantity(text, HOURLY_AMOUNT).currency:
                        yield (*key, name), currency
        elif isinstance(value, Mapping):
            yield from _amounts(value, parameters, (*key, name))


def _strings(value: object) -> Iterator[str]:
    """The strings in a value, however deeply its lists are nested."""
    if isinstance(value, str):
        yield value
    for entry in value if isinstance(value, list) else ():
        yield from _strings(entry)


def _find(catalog: Catalog, name: str) -> CatalogPart | None:
    """The row spelled just so, or else the one that differs only in letter case and spacing."""
    parts = catalog.parts.get(fold(name), [])
    # A row with only a name is the title of a section, if another row has that name too.
    parts = [part for part in parts if part.values or part.faults] or parts
    parts = [part for part in parts if part.name == name] or parts
    if len(parts) > 1:
        raise ModelError(_repeated(catalog, parts))
    return parts[0] if parts else None


def _repeated(catalog: Catalog, parts: list[CatalogPart]) -> str:
    return (
        f"{catalog.place}: row {parts[1].row}, column {parts[1].name_column}: the name {show(parts[1].name)} is in row "
        f"{parts[0].row} too. Rename one, or build the name from more columns under [catalog.columns]."
    )


def _gives(table: Mapping[str, Any], family: Key) -> bool:
    """Whether a component's table has a value of this family."""
    if family[:1] == ("resources",):
        return isinstance(table.get("resources"), Mapping) and family[1] in table["resources"]
    keys = FAILURE_KEYS if family == FAILURE else REPAIR_KEYS if family == MTTR else family
    return any(key in table for key in keys)


def _table(part: CatalogPart) -> dict[str, Any]:
    """The part's values as the table of a component."""
    table: dict[str, Any] = {key[0]: value for key, value in part.values.items() if len(key) == 1}
    resources = {key[1]: value for key, value in part.values.items() if len(key) == 2}
    return table | {"resources": resources} if resources else table


def _unused_faults(catalog: Catalog, used: set[CatalogPart]) -> Iterator[str]:
    """Warnings for the faults of the rows that the model does not use."""
    for parts in catalog.parts.values():
        spare = [part for part in parts if part not in used and (part.values or part.faults)]
        faults = [next(iter(part.faults.values())) for part in spare if part.faults]
        mute = (part for part in spare if not (part.faults or _gives(_table(part), FAILURE)))
        faults += [f"{catalog.place}: row {part.row} ({show(part.name)}): nothing says how it fails." for part in mute]
        if len(spare) > 1 and spare[0].name:
            faults.append(_repeated(catalog, spare))
        yield from (f"{fault} The model does not use this row." for fault in faults)
