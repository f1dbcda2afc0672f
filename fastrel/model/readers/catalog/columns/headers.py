"""Finding a catalogue's header, which may take several rows, and reading it as columns.

The main row is the one with the most cells that are known headers. Up to three rows above it, and three below, belong
to the header too if they hold units or the titles of groups. Each column is then read from the stack of texts over it.
"""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from fastrel import limits
from fastrel.errors import ModelError
from fastrel.model.quantities.unit_names import fold

from ..cells import is_blank, read_cell
from ..settings import COST, MTTR, NAME, Settings
from ..wording.notes import names_a_quantity, statements
from ..wording.unit_phrases import is_any_unit, is_unit, unit_for
from ..wording.vocabulary import recognise
from ..worksheet import Row, Worksheet
from .column import Caption, Columns, SheetColumn

HEADER_ROWS = 200
"""The header is looked for among this many rows."""

UNIT_WORD = (
    r"units? of measure(?:ment)?|units?|uom|u/m|(?:maß|mass)?einheit(?:en)?|unités?|unidad(?:es)?|"
    r"единиц[аы](?: измерения)?|ед\.? ?изм\.?"
)
"""A pattern for what heads a row or a column of units."""
_ROW_LABEL = re.compile(rf"\W*(?:{UNIT_WORD}|text|string|str|n/a|none|in)?\W*")
_RUNNING_COST = re.compile(r"(?:repair|maintenance|service|down ?time|outage|shipping|installation|operating)s?")
_MOST_ROWS = 3


class Header(NamedTuple):
    """A table's header. `rows` are all the rows that it takes, and `number` is that of the main one.

    A table without a header has no such rows, and the number 0.
    """

    number: int
    rows: list[Row]
    columns: Columns
    place: str  # for messages


def find_header(rows: Sequence[Row], settings: Settings) -> tuple[int, Row | None]:
    """A score, and the row with the most headers that are understood. They are 0 and None if there is no such row."""
    mapped = {fold(name) for names in settings.columns.values() for name in names if isinstance(name, str)}
    best: tuple[int, Row | None] = (0, None)
    for row in rows[:HEADER_ROWS]:
        if settings.header in (None, row.number):
            cells = row.cells[: limits.CATALOG_COLUMNS]
            if row.comment:  # as in "# Format: name,mtbf"
                cells = [re.sub(r"^[#/ ]+([^:]*: *)?", "", cells[0]), *cells[1:]]
            keys = [(fold(cell),) if fold(cell) in mapped else recognise(cell).key for cell in cells]
            known = sum(map(bool, keys))
            # A title such as "MTBF in years, MTTR in days" looks like a header, but for the name that it lacks.
            named = NAME in keys or any((name,) in keys for name in mapped)
            score = 2 * known + 4 * (named and known > 1) + (not row.comment)
            if (score > best[0] and known and len(cells) > 1) or settings.header:
                best = score, Row(row.number, cells)
    return best


def read_header(sheet: Worksheet, settings: Settings) -> Header:
    main = find_header(sheet.rows, settings)[1]
    if main is None and settings.header != 0:
        raise ModelError(
            f"{sheet.place}: no header found{f' in row {settings.header}' if settings.header else ''}. Give the "
            "columns headers such as name, mtbf, mttr and cost, or say which is which under [catalog.columns]."
        )
    if main is None:
        widths = sorted(len(row.cells) for row in sheet.rows if not row.comment) or [0]
        width = min(widths[(len(widths) - 1) // 2], limits.CATALOG_COLUMNS)
        return Header(0, [], [SheetColumn(position, "") for position in range(width)], sheet.place)
    at = next(place for place, row in enumerate(sheet.rows) if row.number == main.number)
    names = _name_positions(main, settings)
    above = takewhile(lambda row: _is_header_above(row, names), reversed(sheet.rows[:at][-_MOST_ROWS:]))
    below = takewhile(lambda row: _is_header_below(row, main, names), sheet.rows[at + 1 : at + 1 + _MOST_ROWS])
    rows = [*reversed(list(above)), main, *below]
    # In a text file, cells beyond the header are a sign that the row has slipped.
    width = max(len(row.cells) for row in (rows[rows.index(main) :] if sheet.delimiter else sheet.rows))
    stacks = _stacks(rows, min(width, limits.CATALOG_COLUMNS), names, sheet)
    shared = {caption for position, stack in enumerate(stacks) for caption in stack if caption.position != position}
    columns = [_column(position, stack, main, shared) for position, stack in enumerate(stacks)]
    return Header(main.number, rows, columns, f"{sheet.place}: row {main.number}")


def is_row_of_units(row: Row, positions: Sequence[int]) -> bool:
    """Whether the cells at these positions are all units. "1000 h" alone could as well be a value."""
    cells = [cell for position in positions if not is_blank(cell := row.cell(position).strip("()[]"))]
    if all((cell[0].isdigit() and not cell.startswith("1/")) or _is_initial(cell) for cell in cells):
        return False
    return any(read_cell(cell) is None for cell in cells) and all(map(is_unit, cells)) and not _is_labelled(row)


def _is_initial(cell: str) -> bool:
    """Whether the cell is like those of "Revision | D" and "Author | Min", which only happen to spell units."""
    return cell.istitle() and len(cell) < 4


def _is_labelled(row: Row) -> bool:
    """Whether a unit follows its own label, as in "Time unit | days", and so is not for the column that it is in."""
    pairs = pairwise(cell for cell in row.cells if cell)
    return any(names_a_quantity(label) and not statements(label) and is_unit(unit) for label, unit in pairs)


def _name_positions(main: Row, settings: Settings) -> list[int]:
    """The positions of the columns that give a part's name."""
    if NAME not in settings.columns:
        meanings = {position: recognise(cell) for position, cell in enumerate(main.cells)}
        ranks = {position: meaning.rank for position, meaning in meanings.items() if meaning.key == NAME}
        return [position for position, rank in ranks.items() if rank == min(ranks.values())]
    wanted = [fold(name) if isinstance(name, str) else name for name in settings.columns[NAME]]
    return [position for position, cell in enumerate(main.cells) if fold(cell) in wanted or position + 1 in wanted]


def _is_value(cell: str) -> bool:
    return read_cell(cell) is not None and not is_unit(cell)


def _is_unnamed(row: Row, names: list[int]) -> bool:
    """Whether the row has nothing where a part has its name, or only a label such as "Units" or "[-]"."""
    return all(_ROW_LABEL.fullmatch(fold(row.cell(at))) or recognise(row.cell(at)).key == NAME for at in names)


def _is_header_below(row: Row, main: Row, names: list[int]) -> bool:
    """Whether a row beneath the main one is still a part of the header."""
    others = [position for position in range(len(row.cells)) if position not in names]
    known = [position for position in others if recognise(main.cell(position)).key not in ((), NAME)]
    if is_row_of_units(row, known or others):
        return True
    cells = [row.cells[position] for position in others]
    if any(map(_is_value, cells)) or all(re.fullmatch(r"[\d.,]*", cell) for cell in cells):
        return False
    notes = [at for at in others if names_a_quantity(row.cells[at]) and statements(row.cells[at])]
    if any(not recognise(row.cells[at]).key and (at in known or not main.cell(at)) for at in notes):
        return False  # a note, such as "All times in days"
    if any(is_unit(row.cell(at)) and read_cell(row.cell(at)) is None for at in known) and not _is_labelled(row):
        return True
    return _is_unnamed(row, names) if names else any(recognise(cell).key or is_unit(cell) for cell in row.cells)


def _is_header_above(row: Row, names: list[int]) -> bool:
    """Whether a row above the main one is a part of the header, and not a title."""
    cells = [cell for position, cell in enumerate(row.cells) if cell and position not in names]
    is_comment = row.comment and not _ROW_LABEL.fullmatch(fold(row.cells[0]))
    if not cells or is_comment or _is_labelled(row) or any(map(_is_value, cells)):
        return False
    if _is_unnamed(row, names):
        return True
    if names_a_quantity(" ".join(row.cell(position) for position in names)):
        return False
    return any((is_unit(cell) and not _is_initial(cell)) or names_a_quantity(cell) for cell in cells)


def _stacks(rows: list[Row], width: int, names: list[int], sheet: Worksheet) -> list[list[Caption]]:
    """For each column, the texts over it from the top down. A text may stand over several columns."""
    stacks: list[list[Caption]] = [[] for _ in range(width)]
    for depth, row in enumerate(rows):
        merged = {merge.positions.start: merge.positions for merge in sheet.merges if merge.rows.start == row.number}
        has_maximum = any(fold(cell).strip(".") == "max" for cell in row.cells)
        # In a row of units, an empty cell is a column without one. Among headers, a unit heads a group.
        has_headers = any(recognise(cell).key and not is_unit(cell) for cell in row.cells)
        last = None  # the nearest text to the left, while it may still span the empty cells after it
        for position, stack in enumerate(stacks):
            has_lower = any(lower.cell(position) for lower in rows[depth + 1 :])
            is_headed = any(caption.position == position for caption in stack)
            if text := row.cell(position):
                is_minimum = has_maximum and fold(text) in ("min", "min.")
                last = Caption(row.number, position, "minimum" if is_minimum else text)
                stack.append(last)
            elif last is None or last.position in names:
                continue
            elif last.position in merged:
                if position in merged[last.position] and (has_lower or stack):
                    stack.append(last)
            # A text file keeps no merges, but leaves the cells after a merged one empty.
            elif has_lower and not is_headed and (has_headers or not is_any_unit(last.text)):
                stack.append(last)
            else:
                last = None
    return stacks


def _column(position: int, stack: list[Caption], main: Row, shared: set[Caption]) -> SheetColumn:
    """The column under these texts, of which one or several are its header. `shared` texts span other columns too."""
    own = [place for place, caption in enumerate(stack) if caption.position == position]
    if not own:
        return SheetColumn(position, "")
    texts = [caption.text for caption in stack]

    def headed(start: int, stop: int) -> SheetColumn:
        header = " ".join(texts[start:stop])
        return SheetColumn(position, header, *recognise(header), tuple(stack[:start]), tuple(stack[stop:]))

    last = own[-1]
    # "Unit" under a shared "MTTR", and "Cost" under "Repair", mean something only together with the text above.
    if last and re.fullmatch(f"{UNIT_WORD}|currency", fold(texts[last])) and stack[last - 1] in shared:
        return headed(last - 1, last + 1)
    if last and recognise(texts[last]).key == COST and _RUNNING_COST.fullmatch(fold(texts[last - 1])):
        return headed(last - 1, last + 1)
    alone = [column for place in reversed(own) if (column := headed(place, place + 1)).key]
    # The main row says what a column is, and a lower text that is its unit, as "FIT" is, only adds to that.
    alone.sort(key=lambda column: is_unit(column.header))
    # Texts that are joined, as "Failure" over "rate", win if they name a quantity that none of them names alone.
    for start in range(len(stack)):
        for stop in range(len(stack), start + 1, -1):
            joined = headed(start, stop)
            if joined.has_values and joined.unit and stop > own[0] and all(joined.key != each.key for each in alone):
                return joined
    if alone:
        return alone[0]
    words = [place for place in own if not is_unit(texts[place]) and unit_for(texts[place], MTTR) is None]
    place = next((place for place in own if stack[place].row == main.number), (words or own)[-1])
    return headed(place, place + 1)
