"""A worksheet as tables of parts: which rows are parts and which are notes, and the columns with their units."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

from fastrel import limits
from fastrel.errors import ModelError
from fastrel.model.quantities.kinds import show
from fastrel.model.quantities.unit_names import fold

from ..cells import Uncalculated, is_blank, read_cell
from ..columns.column import Caption, Columns, SheetColumn, apply_mapping, naming_columns
from ..columns.headers import HEADER_ROWS, Header, is_row_of_units, read_header
from ..columns.side_by_side import split_tables
from ..columns.vendor_headers import with_vendor_headers
from ..settings import LIVES, MTTR, NAME, Settings
from ..units.minimums import lives_in_minutes
from ..units.row_by_row import UnitColumn, find_unit_columns
from ..units.whole_column import Note, check_later_note, check_later_unit, with_units
from ..wording.notes import EVERY_KEY, Statement, names_a_quantity, statements
from ..wording.unit_phrases import is_unit
from ..wording.vocabulary import DOWN_TIME, recognise
from ..worksheet import CellAddress, Row, Worksheet, letters

_LEGEND = re.compile(r"(?:legende?|key|general notes?)?:?")
_HINTS = {
    "mttr": rf"(?!.*(?:cost|price|able))(?:.*(?:repair|restor|turnaround|\b(?:{DOWN_TIME})\b|mttr|downtime))",
    "cost": ".*(cost|price)",
}


@dataclass(frozen=True)
class PartsTable:
    """One table of a sheet: its `columns`, those of them that are `naming` a part, and the `rows` beneath them."""

    columns: Columns
    naming: Columns
    unit_columns: list[UnitColumn]
    rows: list[Row]
    warnings: list[str]
    comments: dict[CellAddress, str]


def read_tables(sheet: Worksheet, settings: Settings) -> list[PartsTable]:
    """The sheet's table, or its several that stand side by side."""
    header = read_header(sheet, settings)
    naming = naming_columns(header.columns, settings, header.place)
    columns = _without_yearly_totals(apply_mapping(with_vendor_headers(header.columns), naming, settings, header.place))
    end = header.rows[-1].number if header.rows else 0
    rows = [row for row in sheet.rows if row.number > end and not _repeats_header(row, header, sheet)]
    _refuse_offset_table(columns, rows, sheet)
    sides = split_tables(columns, naming, [row for row in rows if not row.comment])
    return [_table(side, rows, header, sheet, settings, len(sides) > 1) for side in sides]


def _table(
    side: tuple[Columns, Columns], rows: list[Row], header: Header, sheet: Worksheet, settings: Settings, beside: bool
) -> PartsTable:
    """One table, from its columns and all the rows beneath the header. `beside` says that another shares them."""
    (columns, naming), place = side, header.place
    span = range(columns[0].position, columns[-1].position + 1 if beside else limits.CATALOG_COLUMNS)
    valued = [column.position for column in columns if column.has_values]

    # A row beneath the header is a row of units, a part, or else a note.
    rows = _fill_merged(rows, sheet, naming)
    of_units = {row.number for row in rows if is_row_of_units(row, valued)}
    listed = [row for row in rows if not row.comment and row.number not in of_units]
    parts = [row for row in listed if _has_values(row, valued)]
    among_parts = range(parts[0].number + 1, parts[-1].number) if parts else range(0)
    of_parts = {row.number for row in parts}
    taken = {row.number for row in header.rows} | of_parts | of_units

    # Notes above and below the parts may state the columns' units.
    titles = [row for row in sheet.rows[:HEADER_ROWS] if row.number < header.number]
    around = [row for row in (*titles, *rows) if row.number not in taken and row.number not in among_parts]
    notes = [note for row in around for note in _notes(row, span)]
    notes += [Caption(0, 0, sheet.title), *_notes_in_header(header, columns, naming, parts)]
    comments = [Caption(*cell, text) for cell, text in sheet.comments.items() if cell[0] not in of_parts]
    columns, aside = _with_comments(columns, header, comments)
    notes += [note for note in aside if note.position in span and note.row not in among_parts]
    columns = with_units(columns, notes, list(_loose_notes(header, columns, naming, parts)), settings, place)

    # Nothing among the parts may change those units.
    for row in rows:
        if row.number in of_units:
            for column in (column for column in columns if column.has_values):
                check_later_unit(column, Caption(row.number, column.position, row.cell(column.position)), sheet.place)
        elif row.number in among_parts and row.number not in taken:
            for note in _notes(row, span):
                check_later_note(columns, note, settings, sheet.place)

    unit_columns = find_unit_columns(columns, parts, settings)
    explained = {each.column.position for each in unit_columns}
    warnings = list(_overlooked([each for each in columns if each.position not in explained], settings, place))
    warnings += lives_in_minutes(columns, set(settings.units), place)
    return PartsTable(columns, naming, unit_columns, listed, warnings, sheet.comments)


def _with_comments(columns: Columns, header: Header, comments: list[Caption]) -> tuple[Columns, list[Caption]]:
    """The columns with the comments on their headers, and the other `comments`, none of which is on a part.

    Those, such as one on a title or on the header of the names, count as notes.
    """
    heading = {row.number for row in header.rows}

    def on_header(column: SheetColumn) -> tuple[Caption, ...]:
        spanning = {caption[:2] for caption in column.above}
        mine = (each for each in comments if each.position == column.position or each[:2] in spanning)
        return tuple(each for each in mine if each.row in heading)

    names = {column.position for column in columns if column.key == NAME}
    aside = [each for each in comments if each.row not in heading or each.position in names]
    return [column._replace(comments=on_header(column)) if column.has_values else column for column in columns], aside


def _has_values(row: Row, positions: list[int]) -> bool:
    return any(isinstance(cell, Uncalculated) or read_cell(cell) for cell in map(row.cell, positions))


def _notes(row: Row, span: range) -> Iterator[Caption]:
    """The text of a row that holds no part. Of tables side by side each has its own, or else that at the far left."""
    if filled := [at for at in row.filled if at in span] or [at for at in row.filled[:1] if at < span.start]:
        yield Caption(row.number, filled[0], ", ".join(row.cells[position] for position in filled))


def _notes_in_header(header: Header, columns: Columns, naming: Columns, parts: list[Row]) -> Iterator[Caption]:
    """Texts in the header's rows that head nothing: over the names, beside the table, or about all of it."""
    names = {column.position for column in naming}
    for column in columns:
        is_aside = not column.key and not any(row.cell(column.position) for row in parts)
        for row in header.rows:
            text = row.cell(column.position)
            is_title = row.number < header.number and not recognise(text).key
            is_note = (is_aside and names_a_quantity(text)) or (is_title and _is_general(text))
            if text and (column.position in names or is_note):
                yield Caption(row.number, column.position, text)
    # A note may also stand beside the first parts, in a column that has no header or is a legend.
    for column in (each for each in columns if header.number and not each.key and _LEGEND.fullmatch(fold(each.header))):
        for row in parts[:HEADER_ROWS]:
            if _is_general(text := row.cell(column.position)):
                yield Caption(row.number, column.position, text)


def _loose_notes(header: Header, columns: Columns, naming: Columns, parts: list[Row]) -> Iterator[Note]:
    """Statements that may be about the whole table, or only about the column or the row that they stand in."""
    # In "Units: | days" above the header, the unit may stand over its column, or only after its label.
    after = naming[0].position + 1
    for row in header.rows:
        if row.number < header.number and row.filled == [after - 1, after] and is_unit(row.cells[after]):
            yield Caption(row.number, after, row.cell(after)), Statement(EVERY_KEY, row.cells[after])
    # In one part's note, "All prices in k$" may be about that part or about every one.
    for column in (each for each in columns if not each.key and not _LEGEND.fullmatch(fold(each.header))):
        for caption in (Caption(row.number, column.position, row.cell(column.position)) for row in parts[:HEADER_ROWS]):
            if re.match(r"(?:\w+: )?\W*(?:all|alle|все) ", fold(caption.text)):
                yield from ((caption, statement) for statement in statements(caption.text) if statement.sure)


def _is_general(text: str) -> bool:
    """Whether a text is about the whole table, wherever it stands, and not about the columns beneath it."""
    return bool(re.search(r"\ball\b|\b(?:mt[bt][fr]|mdt|price)", fold(text))) and bool(statements(text))


def _fill_merged(rows: list[Row], sheet: Worksheet, naming: Columns) -> list[Row]:
    """A cell that is merged down over several parts holds for each, unless it is a name."""
    numbers = [row.number for row in rows]
    rows = list(rows)
    for merge in sheet.merges:
        top, position = bisect_left(numbers, merge.rows.start), merge.positions.start
        is_name = any(position == column.position for column in naming)
        if is_name or numbers[top : top + 1] != [merge.rows.start] or not (cell := rows[top].cell(position)):
            continue
        for place in range(top + 1, bisect_left(numbers, merge.rows.stop)):
            cells = rows[place].cells + [""] * (position + 1 - len(rows[place].cells))
            cells[position] = cell
            rows[place] = Row(numbers[place], cells)
    return rows


def _without_yearly_totals(columns: Columns) -> Columns:
    """Beside an availability and no life, a plain "Downtime" is more often the total for a year than a repair time."""
    if any(column.key and column.key[0] in LIVES for column in columns):
        return columns
    return [each.ignored() if each.fallback and re.match("down ?time", fold(each.header)) else each for each in columns]


def _repeats_header(row: Row, header: Header, sheet: Worksheet) -> bool:
    """Printed lists repeat their header. One that differs would change what the cells beneath it mean."""
    cells = [cell for cell in row.cells[: limits.CATALOG_COLUMNS] if cell]
    if len(cells) < 2 or not header.number or row.comment or any(cell[0].isdigit() for cell in cells):
        return False
    if any(all(fold(row.cell(at)) == fold(cell) for at, cell in enumerate(known.cells)) for known in header.rows):
        return True
    keys = [recognise(cell).key for cell in cells]
    if sum(map(bool, keys)) < 2 or (NAME not in keys and all(map(statements, cells))):
        return False
    raise ModelError(
        f"{sheet.place}: row {row.number}: this header differs from that in row {header.number}. Keep one table."
    )


def _refuse_offset_table(columns: Columns, rows: list[Row], sheet: Worksheet) -> None:
    """A second table whose header stands beside the first one's parts would be passed over in silence."""
    unheaded = [column.position for column in columns if not column.header and not column.key]
    for row in rows[:HEADER_ROWS]:
        keys = {recognise(cell).key: at for at in unheaded if not is_blank(cell := row.cell(at)) and not row.comment}
        if NAME in keys and set(keys) - {NAME, ()}:
            raise ModelError(
                f"{sheet.place}: row {row.number}, column {letters(keys[NAME])}: a second table starts here. "
                "Put both headers in one row, or keep one table."
            )


def _overlooked(columns: Columns, settings: Settings, place: str) -> Iterator[str]:
    """Warnings for columns that may hold a repair time or a cost but are not read, as a part is valid without."""
    given = {column.key for column in columns} | set(settings.columns)
    for key, hint in _HINTS.items():
        for column in columns:
            if (key,) not in given and not column.key and re.match(hint, column.words):
                yield (
                    f"{place}, {column.label} is ignored. If it is the {key}, add {key} = {show(column.header)} under "
                    f"[catalog.columns]; if not, {key} = false."
                )
    usual = next((column for column in columns if column.key == MTTR and not column.fallback), None)
    for column in columns:
        if usual and column.fallback and column.key == usual.key:
            yield (
                f"{place}, {column.label} is read only where {usual.label} is empty. To choose one, add "
                f"mttr = {show(column.header)} or mttr = {show(usual.header)} under [catalog.columns]."
            )
