"""Telling apart tables that stand side by side, so that a part never takes a value from its neighbour's row."""

import re

from fastrel.model.quantities.unit_names import fold

from ..cells import is_blank, read_cell
from ..settings import NAME
from ..wording.vocabulary import recognise
from ..worksheet import Row
from .column import Columns, SheetColumn


def split_tables(columns: Columns, naming: Columns, rows: list[Row]) -> list[tuple[Columns, Columns]]:
    """The columns of each table, with those of them that name its parts."""
    unheaded = [column.position for column in columns if not column.header]
    gaps = [position for position in unheaded if not any(row.cell(position) for row in rows)]
    chosen = {column.position for column in naming}
    # A further table has its names in a column that is headed as a name, or that follows an empty one.
    further = {each.position for each in columns if not each.key and (_is_name(each) or each.position - 1 in gaps)}
    candidates = [column for column in columns if column.position in chosen or column.position in further]
    starts, heads = [0], candidates[:1]  # each table's first position, and its column of names
    for column in candidates[1:]:
        first = heads[-1]
        between = [gap for gap in gaps if first.position < gap < column.position]
        # Without a gap, the second table is taken to have as many columns before its name as the first.
        start = between[-1] + 1 if between else max(column.position - first.position + starts[-1], first.position + 1)
        left, right = columns[starts[-1] : start], columns[start:]
        if _are_apart(first, column, left, right, bool(between), rows) and not min(chosen) < start <= max(chosen):
            starts.append(start)
            heads.append(column)
        elif column.position in chosen or (not between and _outranks(column, first) and first.position not in chosen):
            heads[-1] = column
    tables = []
    for start, stop, head in zip(starts, [*starts[1:], len(columns)], heads, strict=True):
        names = naming if start <= naming[0].position < stop else [head]
        positions = {column.position for column in names}
        own = [each._replace(key=NAME) if each.position in positions else each for each in columns[start:stop]]
        tables.append((own, names))
    return tables


def _is_name(column: SheetColumn) -> bool:
    """Whether the column is headed as a name. A copy of a header may be numbered, as in "Name.1" or "Part 2"."""
    return recognise(_stem(column)).key == NAME


def _stem(column: SheetColumn) -> str:
    """The header without the number that marks a copy."""
    return re.sub(r"[ ._]?\(?\d\)?$", "", fold(column.header))


def _outranks(column: SheetColumn, other: SheetColumn) -> bool:
    return _is_name(column) and (not _is_name(other) or recognise(_stem(column)).rank < recognise(_stem(other)).rank)


def _are_apart(
    first: SheetColumn, second: SheetColumn, left: Columns, right: Columns, gap: bool, rows: list[Row]
) -> bool:
    """Whether the `second` column names the parts of a table of its own, and is no further remark on the first's."""
    headers = [{fold(column.header) for column in side if column.has_values} for side in (left, right)]
    keys = [{column.key for column in side if column.has_values} for side in (left, right)]
    pairs = [(fold(row.cell(first.position)), fold(row.cell(second.position))) for row in rows]
    seconds = {name for _, name in pairs if not is_blank(name)}
    if not keys[1] or not seconds or (not _is_name(second) and any(map(read_cell, seconds))):
        return False
    if _is_name(second) and _stem(first) == _stem(second):
        return True
    if not keys[0]:
        return False
    shares_names = len(seconds & {name for name, _ in pairs}) * 2 >= len(seconds)
    is_longer = any(other and not name for name, other in pairs)
    if shares_names or headers[0] & headers[1] or (gap and (is_longer or keys[0] & keys[1])):
        return True
    return _is_name(second) and not _stem(second).startswith("part n") and (gap or is_longer)
