"""Rows of a text file whose cells have shifted to the right, because one held a delimiter without quotes.

The usual cause is a number such as 1,200, which becomes the cells "1" and "200". Any pair of cells of that form is
called a split here. A split is taken to be real only on further evidence: the row is too long, a number has landed in a
column of text, or the joined number is much more usual for its column.
"""

import math
import re
import statistics
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from fastrel.model.quantities.kinds import show
from fastrel.model.quantities.unit_names import Unit, fold

from ..cells import is_blank, read_cell
from ..settings import MEAN_LIVES, MTTR
from ..wording.unit_phrases import is_unit
from ..worksheet import Row
from .column import Columns, SheetColumn

_HEAD = re.compile(r"[^\d.,]{0,4}([1-9]\d{0,2})")
_TAIL = re.compile(r"(\d{3})(?:\.\d+)?(?: ?([^\d.,/-]{1,8}))?")
_OF_TEXT = re.compile(
    r"|.*\b(?:notes?|comments?|remarks?|description|supplier|vendor|manufacturer|maker|source|status|currency|unit)"
)


Splits: TypeAlias = dict[int, Columns]
"""By the number of a row, the columns whose cell may be the first half of a number."""


class RowShift(NamedTuple):
    """What is wrong with a row, and the column where it shifted if that shows. Unless `sure`, it may be sound."""

    column: SheetColumn | None
    message: str
    sure: bool = True


def find_shifted_rows(columns: Columns, rows: list[Row], delimiter: str) -> dict[int, RowShift]:
    """The rows that have shifted, or may have, by their numbers."""
    width, narrowest = len(columns), min((len(row.cells) for row in rows[:50]), default=0)
    splits = {row.number: list(_splits(row, columns)) if delimiter == "," else [] for row in rows}
    sound = [row for row in rows if not splits[row.number]]
    # Some programs end every row with a delimiter.
    widths = {len(row.cells) for row in sound} or {len(row.cells) for row in rows if columns[-1].key}
    usual_width = max(width, max(widths) if sound else min(widths, default=0))
    of_text = [column for column in columns if not column.key and _holds_text(column, rows, splits)]
    numbers = {column.position: _numbers(column, rows, splits) for column in columns if column.has_values}
    medians = {position: statistics.median(values) for position, values in numbers.items() if values}
    shifts = dict(_into_optional_columns(columns, rows, splits))
    for row in rows:
        extra = [cell for cell in row.cells[width:] if cell]
        too_long = bool(extra) and not extra[0].startswith(("#", "//"))
        is_wide = len(row.cells) > usual_width and not extra
        strays = [column.position for column in of_text if read_cell(row.cell(column.position))]
        suspects = splits[row.number]
        evidence = [_evidence(row, column, columns, strays, medians.get(column.position)) for column in suspects]
        if suspects and (too_long or is_wide or max(evidence) > 1):
            shifts[row.number] = _split_number(row, suspects[evidence.index(max(evidence))], sure=True)
        elif too_long or (strays and delimiter == "," and len(row.cells) > narrowest >= width):
            advice = f"Put quotes around any cell that holds {show(delimiter)}."
            shifts[row.number] = RowShift(None, f"it has {len(row.cells)} cells for {width} columns. {advice}")
    return shifts


def _split_number(row: Row, column: SheetColumn, sure: bool) -> RowShift:
    joined = show(",".join(row.cells[column.position : column.position + 2]))
    if sure:
        return RowShift(column, f"{joined} seems to be one number in two cells. Put quotes around it.")
    return RowShift(column, f"{joined} is read as two cells. If it is one number, put quotes around it.", sure=False)


def _into_optional_columns(columns: Columns, rows: list[Row], splits: Splits) -> Iterator[tuple[int, RowShift]]:
    """The rows that have shifted into a last column that they would have left empty.

    Such a row is not too long, so only its numbers can show it. It has shifted if it reaches further than any other row
    and its number is far below all others in that column. With only one of these signs, it may be a cheap part with a
    large stock.
    """
    odd: dict[int, tuple[SheetColumn, bool]] = {}
    for column in (column for column in columns if column.has_values):
        others = [row for row in rows if row.number not in odd]  # one that has shifted is no guide to later columns
        numbers = _numbers(column, others, splits)
        usual, lowest = (statistics.median(numbers), min(numbers)) if numbers else (None, None)
        for row in others:
            if column in splits[row.number] and _is_odd(row, column, columns, usual):
                odd[row.number] = column, _is_odd(row, column, columns, lowest)
    reaches = [row.filled[-1] + 1 for row in rows if row.number not in odd and any(map(read_cell, row.cells))]
    least, most = min(reaches, default=len(columns)), max(reaches, default=len(columns))
    one_is_longest = least < most and reaches.count(most) == 1
    for row in (row for row in rows if splits[row.number]):
        reach = row.filled[-1] + 1  # the cells up to the last that is filled
        if reach > len(columns) or not read_cell(row.cells[reach - 1]):
            continue
        is_optional = not columns[reach - 1].key
        if row.number in odd and (is_optional or reach > least):
            column, is_extreme = odd[row.number]
            if is_extreme or reach > most:
                yield row.number, _split_number(row, column, sure=is_extreme and reach > most)
        elif is_optional and reach == most and one_is_longest:
            # Its numbers are usual, but it alone fills the column after its last value.
            last = splits[row.number][-1]
            if last.has_values and last.position + 2 == reach:
                yield row.number, _split_number(row, last, sure=False)


def _is_odd(row: Row, column: SheetColumn, columns: Columns, usual: float | None) -> bool:
    """Whether the cell would be more usual for its column if it were joined to the next."""
    head, tail = _pieces(row, column)
    if usual is not None:
        return _is_nearer_whole(head, tail, usual)
    # With nothing to compare it with, a life is still odd if it is shorter than its repair.
    after = columns[min(column.position + 1, len(columns) - 1)]
    factors = {(each.unit or Unit()).factor for each in (column, after)}
    return column.key in MEAN_LIVES and after.key == MTTR and len(factors) == 1 and int(head) < int(tail)


def _pieces(row: Row, column: SheetColumn) -> tuple[str, str]:
    """The digits on either side of the comma that may have split a number."""
    head, tail = _HEAD.fullmatch(row.cell(column.position)), _TAIL.fullmatch(row.cell(column.position + 1))
    assert head and tail
    return head[1], tail[1]


def _is_nearer_whole(head: str, tail: str, typical: float) -> bool:
    """Whether the whole number is nearer than its first piece to the others in its column."""
    return typical > math.sqrt(int(head) * int(head + tail))


def _splits(row: Row, columns: Columns) -> Iterator[SheetColumn]:
    """The columns, up to the last that is read, whose cell could be the start of a number that goes on in the next."""
    last = max((column.position for column in columns if column.has_values), default=-1)
    for column in columns[: last + 1]:
        tail = _TAIL.fullmatch(row.cell(column.position + 1))
        if tail and _HEAD.fullmatch(row.cell(column.position)) and (not tail[2] or is_unit(tail[2])):
            yield column


def _holds_text(column: SheetColumn, rows: list[Row], splits: Splits) -> bool:
    """Whether a number would be out of place in this column."""
    cells = [(row, cell) for row in rows[:1000] if not is_blank(cell := row.cell(column.position))]
    numbered = [row for row, cell in cells if read_cell(cell)]
    if any(not splits[row.number] and len(row.cells) <= len(rows[0].cells) and row is not rows[0] for row in numbered):
        return False
    return bool(_OF_TEXT.fullmatch(fold(column.header))) or len(cells) > len(numbered)


def _numbers(column: SheetColumn, rows: list[Row], splits: Splits) -> list[float]:
    """The column's numbers, leaving out those that may be split."""
    numerals = (read_cell(row.cell(column.position)) for row in rows[:1000] if column not in splits[row.number])
    return [float(max(numeral.numbers.values())) for numeral in numerals if numeral]


def _evidence(row: Row, column: SheetColumn, columns: Columns, strays: list[int], typical: float | None) -> int:
    """How much speaks for a split at this column, from 0 to 3, whatever the row's length. Above 1 is enough.

    `strays` are the positions of the columns of text in which this row has a number. `typical` is the column's median.
    """
    (head, tail), after = _pieces(row, column), column.position + 1
    is_read = after < len(columns) and columns[after].has_values
    is_code = after < len(columns) and not is_read and after not in strays
    if tail.startswith("0") and not is_code and (column.has_values or is_read):
        return 3
    if not column.has_values:
        return 0
    likelier = typical is None or _is_nearer_whole(head, tail, typical)
    if after in strays and (likelier or len(head) < 3 or _OF_TEXT.fullmatch(fold(columns[after].header))):
        return 3
    return likelier * (1 + any(position > after for position in strays))
