"""A catalogue's rows as parts, each with its values and its faults."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from ...errors import ModelError
from ..files import read_bytes
from ..quantities import HOURS_PER_YEAR, PROBABILITY, BadQuantity, parse_quantity, show
from ..source import Key
from .cells import Reading, is_blank, marks_shown, read_cell, settle
from .delimited import read_delimited
from .headers import Column, Table, read_table
from .settings import KINDS, LIVES, NAME, Settings, family_of, kind_of
from .sheet import Row, Sheet, letters
from .units import fold, read_unit
from .workbook import read_workbook

FAILURE: Key = ("failure",)
WHOLE_ROW: Key = ()

_SUSPECT = {"afr": (0.25, "a year", "%"), "failure_rate": (0.01, "an hour", "FIT")}
"""A bare rate this high is more often a percentage, or a count of FIT, whose unit was left out."""


@dataclass
class Part:
    """One row. `faults` and `doubts` go by family of keys, so that they lapse where the model gives its own value."""

    name: str
    row: int
    values: dict[Key, float | str] = field(default_factory=dict)
    faults: dict[Key, str] = field(default_factory=dict)
    doubts: dict[Key, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Catalog:
    """`parts` go by their folded names. `about` is what `catalog_reading` gives."""

    place: str
    parts: dict[str, list[Part]]
    warnings: list[str]
    about: dict[str, Any]


class _Value(NamedTuple):
    """`rounding` is half the last digit written, relative to the number."""

    column: Column
    cell: str
    number: Decimal
    rounding: float
    bare: bool


def read_catalog(settings: Settings, names: Collection[str]) -> Catalog:
    """`names` are those that the model looks for."""
    data = read_bytes(settings.path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(f"{settings.path}: this is an old or a locked Excel file. Save it as plain xlsx or CSV.")
    sheet = read_workbook(data, settings) if data.startswith(b"PK\3\4") else read_delimited(data, settings, names)
    table = read_table(sheet, settings)
    reader = _PartReader(sheet, table, settings)
    parts: dict[str, list[Part]] = {}
    for row in table.rows:
        part = reader.read(row)
        if part.name or part.values:
            parts.setdefault(fold(part.name), []).append(part)
    if not any(parts):
        raise ModelError(f"{sheet.place}: no row has a name in {table.naming[0].label}. List a part in each row.")
    about = {
        "file": sheet.place,
        "encoding": sheet.encoding,
        "delimiter": sheet.delimiter,
        "decimal": settings.decimal or (next(iter(reader.marks)) if len(reader.marks) == 1 else None),
        "parts": sum(bool(part.name and part.values) for named in parts.values() for part in named),
        "columns": [_describe(column) for column in table.columns if column.header or column.key],
    }
    return Catalog(sheet.place, parts, table.warnings, about)


def _describe(column: Column) -> dict[str, Any]:
    unit = (column.unit and column.unit.text) or (kind_of(column.key).unit if column.key else "")
    read_as = ".".join(column.key) or None
    return {"column": letters(column.position), "header": column.header, "read_as": read_as, "unit": unit}


class _PartReader:
    def __init__(self, sheet: Sheet, table: Table, settings: Settings) -> None:
        self.sheet, self.table, self.settings = sheet, table, settings
        read = [column for column in table.columns if column.key not in ((), NAME)]
        self.families: dict[Key, list[Column]] = {}
        for column in sorted(read, key=lambda column: [*KINDS, "resources"].index(column.key[0])):
            self.families.setdefault(family_of(column.key), []).append(column)
        cells = {column.position: [row.cell(column.position) for row in table.rows] for column in read}
        self.readings = {position: [read_cell(cell) for cell in column] for position, column in cells.items()}
        self.own_marks = {position: marks_shown(readings) for position, readings in self.readings.items()}
        self.marks = set().union(*self.own_marks.values())
        self.currency = self.usual_currency()
        self.places = {row.number: place for place, row in enumerate(table.rows)}

    def usual_currency(self) -> str:
        for column in self.families.get(("cost",), [])[:1]:
            written = (read_unit(reading.unit, "cost") for reading in self.readings[column.position] if reading)
            signs = Counter(unit.currency for unit in written if unit and unit.currency)
            return (column.unit and column.unit.currency) or max(signs, key=signs.__getitem__, default="")
        return ""

    def where(self, part: Part, column: Column | None = None) -> str:
        name = f" ({show(part.name)})" if part.name else ""
        return f"{self.sheet.place}: row {part.row}{name}" + (f", {column.label}" if column else "")

    def read(self, row: Row) -> Part:
        pieces = (row.cell(column.position) for column in self.table.naming)
        part = Part(self.settings.join.join(filter(None, pieces)), row.number)
        if self.has_spilled(row):
            part.faults[WHOLE_ROW] = (
                f"{self.where(part)}: it has {len(row.cells)} cells for {len(self.table.columns)} columns. "
                f"Put quotes around any cell that holds {show(self.sheet.delimiter)}."
            )
        for family, columns in self.families.items():
            try:
                self.read_family(part, row, family, columns)
            except BadQuantity as fault:
                part.faults[family] = str(fault)
        if not part.name:
            part.faults[WHOLE_ROW] = f"{self.where(part, self.table.naming[0])}: it has no name. Give it one."
        return part

    def has_spilled(self, row: Row) -> bool:
        """Whether a delimiter inside a cell, as in an unquoted 25,000, has pushed the later cells along."""
        extra = row.cells[len(self.table.columns) :]
        if not extra or not self.sheet.delimiter:
            return False
        written = [cell for cell in extra if cell]
        if written and not written[0].startswith(("#", "//")):
            return True
        return any(re.fullmatch(r"0\d\d(\.\d+)?", cell) for cell in row.cells[1:])

    def read_family(self, part: Part, row: Row, family: Key, columns: list[Column]) -> None:
        filled = [column for column in columns if not is_blank(row.cell(column.position))]
        # Beside a life, a column of availabilities is worked out from it.
        filled = [column for column in filled if column.key[0] in LIVES] or filled
        if not filled:
            if family != FAILURE:
                outcome = "it is never repaired" if family == ("mttr",) else f"its {family[-1]} counts as 0"
                part.doubts[family] = f"{self.where(part, columns[0])}: the cell is empty, so {outcome}."
            return
        first, *others = (self.value(part, row, column) for column in filled)
        for other in others:
            if not _agree(first, other):
                raise BadQuantity(
                    f"{self.where(part, first.column)}: {show(first.cell)} disagrees with {show(other.cell)} in "
                    f"{other.column.label}. Correct one, or name the column to use under [catalog.columns]."
                )
        key, number = first.column.key, first.number
        exact = kind_of(key) is not PROBABILITY or Decimal(repr(float(number))) == number
        part.values[key] = float(number) if exact else str(number)
        if first.bare and key[0] in _SUSPECT and not others and number >= _SUSPECT[key[0]][0]:
            _, period, unit = _SUSPECT[key[0]]
            part.doubts[family] = (
                f"{self.where(part, first.column)}: {show(first.cell)} is read as that many failures {period}. "
                f"If it is in another unit, such as {unit}, say so in the header or under [catalog.units]."
            )

    def value(self, part: Part, row: Row, column: Column) -> _Value:
        cell = row.cell(column.position)
        try:
            return self.convert(cell, self.readings[column.position][self.places[row.number]], column)
        except BadQuantity as fault:
            raise BadQuantity(f"{self.where(part, column)}: {fault}") from None

    def convert(self, cell: str, reading: Reading | None, column: Column) -> _Value:
        kind, heading = kind_of(column.key), column.unit
        unit = read_unit(reading.unit, column.key[0]) if reading else None
        assert heading is not None
        if reading is None or unit is None:
            fault = f"has the unit {show(reading.unit)}, which does not fit here" if reading else "is not a number"
            raise BadQuantity(f"{show(cell)} {fault}. Write {kind.example}.")
        if reading.clock and heading.factor != 1:
            raise BadQuantity(f'{show(cell)} could be hours or minutes. Write it with its unit, as in "90 min".')
        if unit.currency not in ("", self.currency):
            raise BadQuantity(f"{show(cell)} is not in {self.currency.upper()} like the others. Convert it.")
        if column.key[0] == "resources" and unit.text and fold(unit.text) != fold(heading.text):
            raise BadQuantity(f"{show(cell)} has a unit that its header has not. Use one unit, in the header.")
        marks = self.own_marks[column.position] or self.marks
        if not marks and self.sheet.delimiter == "," and "," not in cell:
            marks = {"."}  # countries with a decimal comma put semicolons between cells
        written = settle(cell, reading, marks, self.settings.decimal)
        # A currency sign alone does not undo the header's "thousands".
        factor = unit.factor if unit.text and not (unit.currency and unit.factor == 1) else heading.factor
        try:
            number = parse_quantity(written * factor, kind)
        except BadQuantity:
            raise BadQuantity(f"{show(cell)} is out of range. Write {kind.example}.") from None
        rounding = 0.5 / int("".join(map(str, written.as_tuple().digits))) if written else 0.0
        return _Value(column, cell, number, rounding, not (unit.text or heading.text))


def _agree(first: _Value, second: _Value) -> bool:
    """Whether two cells say the same: rates to within 1%, or to within their rounding up to 5%."""
    keys = first.column.key[0], second.column.key[0]
    if keys[0] in LIVES:
        rates = _rate(first), _rate(second)
        return abs(rates[0] - rates[1]) <= max(rates) * min(max(0.01, first.rounding + second.rounding), 0.05)
    if keys[1] == f"un{keys[0]}":
        return first.number + second.number == 1
    return keys[0] == keys[1] and float(first.number) == float(second.number)


def _rate(value: _Value) -> float:
    number, key = float(value.number), value.column.key[0]
    return number if key == "failure_rate" else number / HOURS_PER_YEAR if key == "afr" else 1 / number
