"""The model's [catalog] table, and the keys of a component that a catalogue can give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from fastrel.errors import ModelError
from fastrel.model.quantities import kinds
from fastrel.model.quantities.kinds import Kind, show
from fastrel.model.source import Key, Source

LIVES = {"mttf": kinds.DURATION, "mtbf": kinds.DURATION, "failure_rate": kinds.RATE, "afr": kinds.YEARLY_RATE}
"""The keys that give a life, in order of preference where a row has several that agree."""
PROBABILITIES = {
    **dict.fromkeys(["reliability", "unreliability", "availability", "unavailability"], kinds.PROBABILITY),
    "downtime_per_year": kinds.YEARLY_TIME,
}
KINDS = {**LIVES, **PROBABILITIES, "mttr": kinds.DURATION, "cost": kinds.AMOUNT}
NAME: Key = ("name",)
COST: Key = ("cost",)
MTTR: Key = ("mttr",)
FAILURE_RATE: Key = ("failure_rate",)
MEAN_LIVES: tuple[Key, ...] = (("mtbf",), ("mttf",))
FAILURE: Key = ("failure",)
"""The family of all the keys that say how a part fails."""

Reference: TypeAlias = str | int
"""A column's header, or its number from 1."""


@dataclass(frozen=True)
class Settings:
    """The [catalog] table, checked.

    `columns` and `units` are indexed by a component's key, such as ("mtbf",) or ("resources", "power"). A key that is
    given no columns is not read. `header` is the header's row, 0 if there is none, or None to look for it.
    """

    source: Source
    path: Path
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    join: str = " "
    columns: Mapping[Key, tuple[Reference, ...]] = field(default_factory=dict)
    units: Mapping[Key, str] = field(default_factory=dict)

    def error(self, key: Key, message: str) -> ModelError:
        return self.source.error(("catalog", *key), message)


def kind_of(key: Key) -> Kind:
    return KINDS.get(key[0], kinds.AMOUNT)


def family_of(key: Key) -> Key:
    """The group of keys of which a part needs only one: FAILURE for all that say how it fails, or else the key."""
    return FAILURE if key[0] in LIVES or key[0] in PROBABILITIES else key


def read_settings(source: Source, raw: object, folder: Path) -> Settings:
    if not isinstance(raw, (str, Mapping)):
        raise source.error(("catalog",), f'{show(raw)} is not a path. Write catalog = "parts.csv".')
    texts = ("path", "sheet", "encoding", "delimiter", "decimal", "join")
    table = {"path": raw} if isinstance(raw, str) else raw
    table = source.table(("catalog",), table, (*texts, "header", "columns", "units"))
    if not table.get("path"):
        raise source.error(("catalog",), 'nothing names its file. Add path = "parts.csv".')

    def check(key: str, valid: bool, remedy: str) -> None:
        if not valid:
            raise source.error(("catalog", key), f"{show(table[key])} does not fit here. Write {remedy}.")

    for key in texts:
        check(key, isinstance(table.get(key, ""), str), "it as text, in quotes")
    check("decimal", table.get("decimal", ".") in (".", ","), '"." or ","')
    delimiter = table.get("delimiter", ",")
    check("delimiter", len(delimiter) == 1 and delimiter not in '"\r\n', 'one character, such as ";" or "\\t"')
    check("encoding", _is_encoding(table.get("encoding", "utf-8")), 'an encoding, such as "utf-8" or "cp1251"')
    header = table.get("header", False)
    check("header", header is False or _is_position(header), "the number of the header's row, or false for none")
    return Settings(
        source,
        # A model written on Windows may have backslashes in its path.
        folder / table["path"].replace("\\", "/"),
        **{key: table[key] for key in texts[1:] if key in table},
        header=int(header) if "header" in table else None,
        columns=_read_columns(source, table.get("columns", {})),
        units=_read_units(source, table.get("units", {})),
    )


def _is_encoding(name: str) -> bool:
    try:
        return b"abcd".decode(name, "replace") is not None
    except (LookupError, ValueError):
        return False


def _is_position(value: object) -> bool:
    return type(value) is int and value >= 1


def _read_columns(source: Source, raw: object) -> dict[Key, tuple[Reference, ...]]:
    place = ("catalog", "columns")
    table = source.table(place, raw, ("name", *KINDS, "resources"))
    resources = source.table((*place, "resources"), table.pop("resources", {}))
    entries: dict[Key, Any] = {(key,): value for key, value in table.items()}
    entries |= {("resources", name): value for name, value in resources.items()}
    columns = {}
    for key, value in entries.items():
        ignored = value is False and key != NAME
        references = () if ignored else tuple(value) if key == NAME and isinstance(value, list) and value else (value,)
        if not all(_is_position(entry) or (isinstance(entry, str) and entry.strip()) for entry in references):
            other = "a list of several" if key == NAME else "false to ignore it"
            raise source.error(
                (*place, *key), f"{show(value)} names no column. Write its header, its number from 1, or {other}."
            )
        columns[key] = references
    return columns


def _read_units(source: Source, raw: object) -> dict[Key, str]:
    units = source.table(("catalog", "units"), raw, KINDS)
    for key, unit in units.items():
        if not isinstance(unit, str):
            raise source.error(("catalog", "units", key), f'{show(unit)} is not a unit. Write it as text, as in "min".')
    return {(key,): unit for key, unit in units.items()}
