"""Rows of a text file whose cells were pushed along by a delimiter inside one, as in an unquoted 1,200."""

import math
import re
import statistics
from collections.abc import Iterator

from ..quantities import show
from ..unit_names import fold
from .cells import is_blank, read_cell
from .columns import Column
from .sheet import Row
from .units import is_unit

_HEAD = re.compile(r"[^\d.,]{0,4}([1-9]\d{0,2})")
_TAIL = re.compile(r"(\d{3})(?:\.\d+)?(?: ?([^\d.,/-]{1,8}))?")
_OF_TEXT = re.compile(
    r"|.*\b(?:notes?|comments?|remarks?|description|supplier|vendor|manufacturer|maker|source|status|currency|unit)"
)


def find_spills(columns: list[Column], rows: list[Row], delimiter: str) -> dict[int, tuple[Column | None, str]]:
    """For the number of each row that has slipped, the column where it did if that shows, and what is wrong."""
    width = len(columns)
    splits = {row.number: list(_splits(row, columns)) if delimiter == "," else [] for row in rows}
    sound = [row for row in rows if not splits[row.number]]
    # Some programs end every row with a delimiter.
    widths = {len(row.cells) for row in sound} or {len(row.cells) for row in rows if columns[-1].key}
    usual_width = max(width, max(widths) if sound else min(widths, default=0))
    of_text = [column for column in columns if not column.key and _holds_text(column, rows, splits)]
    typical = {column.position: _typical(column, rows, splits) for column in columns if column.has_values}
    spills: dict[int, tuple[Column | None, str]] = {}
    for row in rows:
        extra = [cell for cell in row.cells[width:] if cell]
        too_long = bool(extra) and not extra[0].startswith(("#", "//"))
        is_wide = len(row.cells) > usual_width and not extra
        strays = [column.position for column in of_text if read_cell(row.cell(column.position))]
        suspects = [
            (_strength(row, column, columns, strays, typical.get(column.position)), column)
            for column in splits[row.number]
        ]
        strength, column = max(suspects, key=lambda suspect: suspect[0], default=(0, None))
        if column and (too_long or is_wide or strength > 1):
            joined = show(",".join(row.cells[column.position : column.position + 2]))
            spills[row.number] = column, f"{joined} seems to be one number in two cells. Put quotes around it."
        elif too_long or (strays and delimiter == "," and len(row.cells) > min(map(_width, rows[:50])) >= width):
            spills[row.number] = (
                None,
                f"it has {len(row.cells)} cells for {width} columns. "
                f"Put quotes around any cell that holds {show(delimiter)}.",
            )
    return spills


def _width(row: Row) -> int:
    return len(row.cells)


def _splits(row: Row, columns: list[Column]) -> Iterator[Column]:
    """The columns, up to the last that is read, whose cell could be the start of a number that goes on in the next."""
    last = max((column.position for column in columns if column.has_values), default=-1)
    for column in columns[: last + 1]:
        tail = _TAIL.fullmatch(row.cell(column.position + 1))
        if tail and _HEAD.fullmatch(row.cell(column.position)) and (not tail[2] or is_unit(tail[2])):
            yield column


def _holds_text(column: Column, rows: list[Row], splits: dict[int, list[Column]]) -> bool:
    """Whether a number would be out of place in this column."""
    cells = [(row, cell) for row in rows[:1000] if not is_blank(cell := row.cell(column.position))]
    numbered = [row for row, cell in cells if read_cell(cell)]
    if any(not splits[row.number] and len(row.cells) <= len(rows[0].cells) and row is not rows[0] for row in numbered):
        return False
    return bool(_OF_TEXT.fullmatch(fold(column.header))) or len(cells) > len(numbered)


def _typical(column: Column, rows: list[Row], splits: dict[int, list[Column]]) -> float | None:
    """The middle of the column's numbers, leaving out those that may be split."""
    numerals = (read_cell(row.cell(column.position)) for row in rows[:1000] if column not in splits[row.number])
    numbers = [float(max(numeral.numbers.values())) for numeral in numerals if numeral]
    return statistics.median(numbers) if numbers else None


def _strength(row: Row, column: Column, columns: list[Column], strays: list[int], typical: float | None) -> int:
    """How much speaks for a split here, whatever the row's length. Above 1 is enough."""
    head, after = _HEAD.fullmatch(row.cell(column.position)), column.position + 1
    tail = _TAIL.fullmatch(row.cell(after))
    assert head and tail
    is_read = after < len(columns) and columns[after].has_values
    is_code = after < len(columns) and not is_read and after not in strays
    if tail[1].startswith("0") and not is_code and (column.has_values or is_read):
        return 3
    if not column.has_values:
        return 0
    # The whole number is nearer than its first piece to the others in the column.
    likelier = typical is None or typical > math.sqrt(int(head[1]) * int(head[1] + tail[1]))
    if after in strays and (likelier or len(head[1]) < 3 or _OF_TEXT.fullmatch(fold(columns[after].header))):
        return 3
    return likelier * (1 + any(position > after for position in strays))
