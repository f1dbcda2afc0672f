"""Reading a catalogue file into parts, each with its values and with what is wrong or doubtful in its row."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from fastrel.errors import ModelError
from fastrel.model.metrics import METRICS
from fastrel.model.quantities.currencies import common_currency
from fastrel.model.quantities.kinds import HOURS_PER_YEAR, PROBABILITY, BadQuantity, show
from fastrel.model.quantities.unit_names import fold
from fastrel.model.readers.text_files import read_bytes
from fastrel.model.source import Key

from ..cells import is_blank
from ..columns.column import Columns, SheetColumn
from ..columns.split_numbers import RowShift, find_shifted_rows
from ..formats.delimited import read_delimited
from ..formats.workbook import read_workbook
from ..settings import COST, FAILURE, KINDS, LIVES, MTTR, Settings, family_of, kind_of
from ..worksheet import Row, Worksheet, letters
from .cell_values import CellValue, ValueReader
from .parts_table import PartsTable, read_tables

WHOLE_ROW: Key = ()

_SUSPECT = {"afr": (0.25, "a year", "%"), "failure_rate": (0.01, "an hour", "FIT")}
"""A bare rate this high is more often a percentage, or a count of FIT, whose unit was left out."""
_ASSUMED = {"h": ("hours", "h"), "h/y": ("hours", "h"), "1/h": ("failures per hour", "/h")}


@dataclass(eq=False)
class CatalogPart:
    """One row of a catalogue.

    `faults` are errors if the model uses the part, and `doubts` and `assumptions` are warnings. All are indexed by the
    family of keys that they concern (see `family_of`), and do not apply where the model itself gives a value of that
    family. `currency` is that of its cost, if one is stated, and `priced_at` names that cell.
    """

    name: str
    row: int
    name_column: str
    values: dict[Key, float | str] = field(default_factory=dict)
    faults: dict[Key, str] = field(default_factory=dict)
    doubts: dict[Key, str] = field(default_factory=dict)
    assumptions: dict[Key, str] = field(default_factory=dict)
    currency: str = ""
    priced_at: str = ""

    def __setstate__(self, state: dict[str, object]) -> None:
        """A part that 0.1.0 pickled has fewer fields."""
        vars(self).update({"name_column": "", "assumptions": {}} | state)


@dataclass(frozen=True)
class Catalog:
    """All the rows of a catalogue.

    `parts` are indexed by name, without regard to letter case and spacing. `about` is what `catalog_reading` gives.
    """

    place: str
    parts: dict[str, list[CatalogPart]]
    warnings: list[str]
    about: dict[str, Any]


def read_catalog(settings: Settings, names: Collection[str]) -> Catalog:
    """Read the file. `names` are those that the model looks for, which help to tell its encoding."""
    data = read_bytes(settings.path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(f"{settings.path}: this is an old or a locked Excel file. Save it as plain xlsx or CSV.")
    sheet = read_workbook(data, settings) if data.startswith(b"PK\3\4") else read_delimited(data, settings, names)
    tables = read_tables(sheet, settings)
    columns = [column for table in tables for column in table.columns]
    shifts = find_shifted_rows(columns, tables[0].rows, sheet.delimiter) if sheet.delimiter else {}
    readers = [_PartReader(sheet, table, settings, shifts) for table in tables]
    parts: dict[str, list[CatalogPart]] = {}
    for reader in readers:
        for part in map(reader.read, reader.table.rows):
            if part.name or part.values:
                _add_part(part, parts.setdefault(fold(part.name), []))
    every = [part for named in parts.values() for part in named]
    if len(readers) > 1:
        _note_missing_halves(every, readers)
    if not any(parts):
        raise ModelError(f"{sheet.place}: no row has a name in {tables[0].naming[0].label}. List a part in each row.")
    _mark_other_currencies([part for part in every if part.currency])
    marks = set().union(*(reader.cells.marks for reader in readers))
    about = {
        "file": sheet.place,
        "encoding": sheet.encoding,
        "delimiter": sheet.delimiter,
        "decimal": settings.decimal or (next(iter(marks)) if len(marks) == 1 else None),
        "parts": sum(bool(part.name and part.values) for part in every),
        "columns": [column for table in tables for column in _describe(table)],
    }
    return Catalog(sheet.place, parts, [warning for table in tables for warning in table.warnings], about)


def _add_part(part: CatalogPart, namesakes: list[CatalogPart]) -> None:
    """Add a part to those of its name, or join it to the one that a table beside its own gives other values."""

    def families(each: CatalogPart) -> set[Key]:
        return {*map(family_of, each.values), *each.faults}

    earlier = namesakes[0] if len(namesakes) == 1 else None
    if not (earlier and part.name and earlier.name_column != part.name_column) or families(earlier) & families(part):
        namesakes.append(part)
        return
    earlier.values |= part.values
    earlier.faults |= part.faults
    earlier.assumptions |= part.assumptions
    earlier.doubts = {family: text for family, text in earlier.doubts.items() if family not in families(part)}
    earlier.doubts |= {family: text for family, text in part.doubts.items() if family in families(part)}
    if part.currency:
        earlier.currency, earlier.priced_at = part.currency, part.priced_at


def _note_missing_halves(parts: list[CatalogPart], readers: list["_PartReader"]) -> None:
    """Point out a part that is missing from the table beside its own, which has the prices or the repair times."""
    for reader in readers:
        for family, columns in reader.families.items():
            for part in parts:
                if family not in (FAILURE, *part.values, *part.faults):
                    doubt = f"{reader.where(part)}: {columns[0].label} has nothing for it, so {_outcome(family)}."
                    part.doubts.setdefault(family, doubt)


def _outcome(family: Key) -> str:
    return "it is never repaired" if family == MTTR else f"its {family[-1]} counts as 0"


def _mark_other_currencies(priced: list[CatalogPart]) -> None:
    """A price is at fault unless it is in the currency of most."""
    usual = ""
    for currency, _ in Counter(part.currency for part in priced).most_common():
        usual = common_currency(usual, currency) or usual
    for part in priced:
        if common_currency(usual, part.currency) is None:
            part.faults.setdefault(COST, f"{part.priced_at} is in {part.currency}, and others in {usual}. Convert it.")


def _describe(table: PartsTable) -> Iterator[dict[str, Any]]:
    """How each column was read, for `catalog_reading`."""
    sources = [each for each in table.unit_columns if each.role != "remark"]
    for column in table.columns:
        unit = (column.unit and column.unit.text) or (kind_of(column.key).unit if column.key else "")
        read_as = ".".join(column.key) or None
        for source in sources:
            if source.column == column:
                read_as = f"{source.role} of {', '.join(target.key[-1] for target in source.targets)}"
            elif column in source.targets:
                unit = f"{column.unit.text if column.unit else ''} in column {letters(source.column.position)}".strip()
        if column.header or read_as:
            yield {"column": letters(column.position), "header": column.header, "read_as": read_as, "unit": unit}


class _PartReader:
    """Reads the rows of one table. `families` has the columns of each family of keys, the preferred one first."""

    def __init__(self, sheet: Worksheet, table: PartsTable, settings: Settings, shifts: dict[int, RowShift]) -> None:
        self.sheet, self.table, self.settings, self.shifts = sheet, table, settings, shifts
        self.cells = ValueReader(table, settings, sheet.delimiter)
        self.families: dict[Key, Columns] = {}
        read = [column for column in table.columns if column.has_values]
        for column in sorted(read, key=lambda column: [*KINDS, "resources"].index(column.key[0])):
            self.families.setdefault(family_of(column.key), []).append(column)

    def where(self, part: CatalogPart, column: SheetColumn | None = None) -> str:
        name = f" ({show(part.name)})" if part.name else ""
        return f"{self.sheet.place}: row {part.row}{name}" + (f", {column.label}" if column else "")

    def read(self, row: Row) -> CatalogPart:
        naming = self.table.naming
        name = self.settings.join.join(filter(None, (row.cell(column.position) for column in naming)))
        part = CatalogPart(name, row.number, letters(naming[0].position))
        for family, columns in self.families.items():
            try:
                self.read_family(part, row, family, columns)
            except BadQuantity as fault:
                part.faults[family] = str(fault)
        if shift := self.shifts.get(row.number):
            message = f"{self.where(part, shift.column)}: {shift.message}"
            if shift.sure:
                part.faults = {WHOLE_ROW: message, **part.faults}
            elif shift.column and family_of(shift.column.key) in self.families:
                part.doubts[family_of(shift.column.key)] = message
        if not part.name:
            part.faults[WHOLE_ROW] = f"{self.where(part, naming[0])}: it has no name. Give it one."
        return part

    def read_family(self, part: CatalogPart, row: Row, family: Key, columns: Columns) -> None:
        """Give the part its value of this family. Where several columns give one, they must agree."""
        filled = [column for column in columns if not is_blank(row.cell(column.position))]
        # Beside a life, a column of availabilities is worked out from it.
        filled = [column for column in filled if column.key[0] in LIVES] or filled
        filled = [column for column in filled if not column.fallback] or filled
        if not filled:
            if family != FAILURE:
                part.doubts[family] = f"{self.where(part, columns[0])}: the cell is empty, so {_outcome(family)}."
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
        if first.unit.currency:
            part.currency, part.priced_at = first.unit.currency, f"{self.where(part, first.column)}: {show(first.cell)}"
        if self.cells.is_oddly_decimal(row, first.column):
            part.doubts[family] = (
                f"{self.where(part, first.column)}: {show(first.cell)} is read with three decimals, since its column "
                "has decimals. If it is in thousands, write it without the separator."
            )
        if not any(value.unit.base for value in (first, *others)):
            self.note_missing_unit(part, family, first, alone=not others)

    def note_missing_unit(self, part: CatalogPart, family: Key, value: CellValue, alone: bool) -> None:
        """Note that a value with no unit is taken in hours or per hour, or that it is suspiciously high."""
        key = value.column.key
        if alone and not value.unit.text and key[0] in _SUSPECT and value.number >= _SUSPECT[key[0]][0]:
            _, period, unit = _SUSPECT[key[0]]
            part.doubts[family] = (
                f"{self.where(part, value.column)}: {show(value.cell)} is read as that many failures {period}. "
                f"If it is in another unit, such as {unit}, say so in the header or under [catalog.units]."
            )
        elif kind_of(key).unit in _ASSUMED:
            words, unit = _ASSUMED[kind_of(key).unit]
            header = show(f"{value.column.header or key[0]} ({unit})")
            part.assumptions[family] = (
                f"{self.sheet.place}: {value.column.label} has no unit, so {words} are assumed. "
                f"State it in the header, as in {header}, or under [catalog.units]."
            )

    def value(self, part: CatalogPart, row: Row, column: SheetColumn) -> CellValue:
        try:
            return self.cells.read(row, column)
        except BadQuantity as fault:
            raise BadQuantity(f"{self.where(part, column)}: {fault}") from None


def _agree(first: CellValue, second: CellValue) -> bool:
    """Whether two cells say the same: rates to within 1%, or to within their rounding up to 5%."""
    keys = first.column.key[0], second.column.key[0]
    if keys[0] in LIVES:
        rates = _rate(first), _rate(second)
        return abs(rates[0] - rates[1]) <= max(rates) * min(max(0.01, first.rounding + second.rounding), 0.05)
    if keys[0] in METRICS and METRICS[keys[0]].complement == keys[1]:
        return first.number + second.number == 1
    return keys[0] == keys[1] and float(first.number) == float(second.number)


def _rate(value: CellValue) -> float:
    number, key = float(value.number), value.column.key[0]
    return number if key == "failure_rate" else number / HOURS_PER_YEAR if key == "afr" else 1 / number
