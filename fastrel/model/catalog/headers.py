"""Finding a catalogue's header, and what each of its columns holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ... import limits
from ...errors import ModelError, suggestion
from ..quantities import show
from ..source import Key
from .settings import NAME, Reference, Settings, family_of, kind_of
from .sheet import Row, Sheet, letters
from .units import Unit, fold, read_unit

HEADER_ROWS = 200
"""The header is looked for among this many rows."""

_SPELLINGS = {
    # Of several columns that could name a part, the earliest here does.
    "name": "name, part name, component name, item name, equipment name, component, part, item, equipment, device, "
    "part number, part no, наименование, название, имя, компонент, элемент, деталь, оборудование, bezeichnung, "
    "komponente, bauteil, nom, composant, nombre, componente",
    "mtbf": "mtbf, mean time between failures, mean time between failure, наработка на отказ, "
    "средняя наработка на отказ",
    "mttf": "mttf, mean time to failure, наработка до отказа, средняя наработка до отказа",
    "failure_rate": "failure rate, fail rate, lambda, λ, интенсивность отказов, ausfallrate, taux de défaillance",
    "afr": "afr, annual failure rate, annualized failure rate, annualised failure rate",
    "mttr": "mttr, mean time to repair, mean time to restore, mean time to recovery, mean repair time, repair time, "
    "time to repair, время восстановления, среднее время восстановления, время ремонта, reparaturzeit",
    "cost": "cost, costs, price, unit cost, unit price, purchase price, цена, стоимость, preis, kosten, stückpreis, "
    "prix, coût, precio, costo, coste",
    "reliability": "reliability",
    "unreliability": "unreliability",
    "availability": "availability",
    "unavailability": "unavailability",
    "downtime_per_year": "downtime per year",
}
PHRASES = {phrase: key for key, phrases in _SPELLINGS.items() for phrase in phrases.split(", ")}
_RANKS = {phrase.replace(" ", ""): (rank, key) for rank, (phrase, key) in enumerate(PHRASES.items())}
_PHRASE = re.compile("|".join(phrase.replace(" ", "[ -]?") for phrase in sorted(PHRASES, key=len, reverse=True)))
_HINTS = {"mttr": r"mttr|repair.*(time|hours)|downtime", "cost": r"cost|price"}


class Column(NamedTuple):
    """`key` is the component's key that the column gives, or empty if it is ignored.

    `unit` is None where the header has one that is not understood. `rank` orders the columns that could be the name.
    """

    position: int
    header: str
    key: Key = ()
    unit: Unit | None = Unit()
    rank: int = 0

    @property
    def label(self) -> str:
        return f"column {letters(self.position)}" + (f" {show(self.header)}" if self.header else "")


@dataclass(frozen=True)
class Table:
    """The columns in the file's order, those that make the name in the name's order, and the rows beneath them."""

    columns: list[Column]
    naming: list[Column]
    rows: list[Row]
    warnings: list[str]


def find_header(rows: Sequence[Row], settings: Settings) -> tuple[int, Row | None]:
    """The row with the most headers that mean something, and a score that is 0 if there is none."""
    mapped = {fold(name) for names in settings.columns.values() for name in names if isinstance(name, str)}
    best: tuple[int, Row | None] = (0, None)
    for row in rows[:HEADER_ROWS]:
        if settings.header in (None, row.number):
            cells = row.cells[: limits.CATALOG_COLUMNS]
            if row.comment:  # as in "# Format: name,mtbf"
                cells = [re.sub(r"^[#/ ]+([^:]*: *)?", "", cells[0]), *cells[1:]]
            known = sum(fold(cell) in mapped or bool(_recognise(cell)[0]) for cell in cells)
            score = 2 * known + (not row.comment) if settings.header or (known and len(cells) > 1) else 0
            if score > best[0] or (settings.header and best[1] is None):
                best = score, Row(row.number, cells)
    return best


@lru_cache(4096)
def _recognise(header: str) -> tuple[Key, Unit | None, int]:
    """The key that a header stands for, with its unit and rank."""
    text = fold(header[:200].replace("_", " ")).strip("*: ")
    text = re.sub(r"\b(?:\w\.){3,}", lambda initials: initials[0].replace(".", ""), text)
    if found := _PHRASE.match(text):
        (rank, key), rest = _RANKS[re.sub("[ -]", "", found[0])], text[found.end() :].strip(" .,:-")
        if key == "name":
            return (NAME, Unit(), rank) if not rest else ((), Unit(), 0)
        # A bracket may only say the header again, as in "Mean time to repair (MTTR)".
        rest = re.sub(rf"\((?:{key}|λ)\)", "", rest).strip(" ,")
        if key == "failure_rate" and "(afr)" in rest:
            key, rest = "afr", rest.replace("(afr)", "")
        # "MTBF / h" is a time in hours, and "Failure rate / h" a rate per hour.
        unit = read_unit(rest.strip("()[] "), key) or read_unit(rest.lstrip("/ "), key)
        if unit or rest.startswith(("(", "[")):
            return (key,), unit, rank
    elif text.startswith(("fit", "fpmh", "failures")):
        unit = read_unit(re.sub(r"^(fits?|fpmh)(?: rate| ?[(\[].*)?$", r"\1", text), "failure_rate")
        if unit and unit.text:
            return ("failure_rate",), unit, 0
    return (), Unit(), 0


def read_table(sheet: Sheet, settings: Settings) -> Table:
    header = find_header(sheet.rows, settings)[1]
    if header is None and settings.header != 0:
        raise ModelError(
            f"{sheet.place}: no header found{f' in row {settings.header}' if settings.header else ''}. Give the "
            "columns headers such as name, mtbf, mttr and cost, or say which is which under [catalog.columns]."
        )
    rows = [row for row in sheet.rows if not row.comment and (header is None or row.number > header.number)]
    if header is None:
        widths = sorted(len(row.cells) for row in rows) or [0]
        header = Row(0, [""] * min(widths[(len(widths) - 1) // 2], limits.CATALOG_COLUMNS))
    columns = [Column(position, cell, *_recognise(cell)) for position, cell in enumerate(header.cells)]
    place = f"{sheet.place}: row {header.number}" if header.number else sheet.place
    naming = _naming(columns, settings, place)
    columns = _apply_mapping(columns, naming, settings, place)
    if rows and not any(rows[0].cell(column.position) for column in naming):
        columns, rows = _take_units_row(columns, rows)
    columns = [_settle_unit(column, columns, settings, place) for column in columns]
    rows = [row for row in rows if not _repeats_header(row, header, sheet)]
    return Table(columns, naming, rows, _overlooked(columns, settings, place))


def _naming(columns: list[Column], settings: Settings, place: str) -> list[Column]:
    if NAME in settings.columns:
        return [_find(columns, reference, NAME, settings, place) for reference in settings.columns[NAME]]
    if candidates := [column for column in columns if column.key == NAME]:
        return [min(candidates, key=lambda column: column.rank)]
    example = [show(column.header or column.position + 1) for column in columns if not column.key][:2] or ["1"]
    raise ModelError(
        f"{place}: no column is headed name, part or component. Say which gives the name under [catalog.columns], "
        f"as in name = {example[0]}" + (f", or name = [{', '.join(example)}] to join several." if example[1:] else ".")
    )


def _find(columns: list[Column], reference: Reference, key: Key, settings: Settings, place: str) -> Column:
    if isinstance(reference, int):
        found, advice = columns[reference - 1 : reference], f"There are {len(columns)}."
    else:
        found = [column for column in columns if fold(column.header) == fold(reference)]
        advice = suggestion(reference, [column.header for column in columns if column.header])
    if not found:
        raise settings.error(("columns", *key), f"no column {show(reference)} in {place}. {advice}")
    if len(found) > 1:
        raise settings.error(
            ("columns", *key), f"{len(found)} columns are headed {show(reference)} in {place}. Give its number."
        )
    return found[0]


def _apply_mapping(columns: list[Column], naming: list[Column], settings: Settings, place: str) -> list[Column]:
    """The model's own word on a key replaces all that the headers suggest for its family."""
    families = {NAME, *(family_of(key) for key, references in settings.columns.items() if references)}
    mapped = {column.position: column._replace(key=NAME, unit=Unit()) for column in naming}
    for key, references in settings.columns.items():
        for reference in references if key != NAME else ():
            column = _find(columns, reference, key, settings, place)
            if column.position in mapped:
                raise settings.error(
                    ("columns", *key), f"{column.label} is the {mapped[column.position].key[-1]} too. Choose another."
                )
            unit = column.unit if column.key == key else _unit_within(column.header, key)
            mapped[column.position] = column._replace(key=key, unit=Unit() if key == ("cost",) and not unit else unit)

    def unmapped(column: Column) -> Column:
        replaced = column.key and (family_of(column.key) in families or column.key in settings.columns)
        return Column(column.position, column.header) if replaced else column

    return [mapped.get(column.position) or unmapped(column) for column in columns]


def _unit_within(header: str, key: Key) -> Unit | None:
    """The unit in the brackets, or the last words, of a header that only the model can explain."""
    if bracket := re.search(r"[(\[](.*)[)\]]", header):
        return read_unit(bracket[1], key[0]) or (Unit() if key[0] == "resources" else None)
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_,]|(?=[/%])", " ", header).split()[-6:] if key[0] != "resources" else []
    units = (read_unit(" ".join(words[start:]), key[0]) for start in range(len(words)))
    return next((unit for unit in units if unit), Unit())


def _take_units_row(columns: list[Column], rows: list[Row]) -> tuple[list[Column], list[Row]]:
    """A row with no name, straight beneath the header, may hold the units."""
    read = [column for column in columns if column.key and rows[0].cell(column.position).strip("-")]
    if any(re.fullmatch(r"[\d.,]+", rows[0].cell(column.position)) for column in read):
        return columns, rows
    units = {column: read_unit(rows[0].cell(column.position), column.key[0]) for column in read}
    return [column._replace(unit=units.get(column, column.unit)) for column in columns], rows[1:]


def _settle_unit(column: Column, columns: list[Column], settings: Settings, place: str) -> Column:
    if column.key in settings.units:
        text = settings.units[column.key]
        if (unit := read_unit(text, column.key[0])) is None:
            raise settings.error(
                ("units", *column.key),
                f'{show(text)} is no unit of {column.key[0]}. Write one like "{_example(column.key)}".',
            )
        return column._replace(unit=unit)
    if column.unit is not None:
        return column
    if any(other.key and other.unit and family_of(other.key) == family_of(column.key) for other in columns):
        return Column(column.position, column.header)
    key = column.key[0]
    raise ModelError(
        f'{place}, {column.label}: its unit is not clear. Add {key} = "{_example(column.key)}", or whichever it is, '
        f"under [catalog.units]; or {key} = false under [catalog.columns] to ignore it."
    )


def _example(key: Key) -> str:
    return "$" if key == ("cost",) else {"": "%", "1/y": "%", "1/h": "/y"}.get(kind_of(key).unit, "h")


def _repeats_header(row: Row, header: Row, sheet: Sheet) -> bool:
    """Printed lists repeat their header. One that differs would change what the cells beneath it mean."""
    cells = [cell for cell in row.cells[: limits.CATALOG_COLUMNS] if cell and not cell[0].isdigit()]
    if len(cells) < 2 or not header.number or any(cell[:1].isdigit() for cell in row.cells):
        return False
    if all(fold(row.cell(position)) == fold(cell) for position, cell in enumerate(header.cells)):
        return True
    if sum(bool(_recognise(cell)[0]) for cell in cells) < 2:
        return False
    raise ModelError(
        f"{sheet.place}: row {row.number}: this header differs from that in row {header.number}. Keep one table."
    )


def _overlooked(columns: list[Column], settings: Settings, place: str) -> list[str]:
    """Without a repair time or a cost a part is still valid, so a column that may hold one is pointed out."""
    given = {column.key for column in columns} | set(settings.columns)
    return [
        f"{place}, {column.label} is ignored. If it is the {key}, add {key} = {show(column.header)} under "
        f"[catalog.columns]; if not, {key} = false."
        for key, hint in _HINTS.items()
        if (key,) not in given
        for column in columns
        if not column.key and re.search(hint, fold(column.header))
    ]
