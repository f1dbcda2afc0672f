"""A catalogue's cells, whatever kind of file held them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple, TypeAlias

from fastrel import limits
from fastrel.errors import ModelError

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")

CellAddress: TypeAlias = tuple[int, int]
"""The number of a cell's row, and its position in that row."""


class Row(NamedTuple):
    """A row that is not empty. `number` counts from 1, as an editor or a spreadsheet does."""

    number: int
    cells: list[str]

    @property
    def comment(self) -> bool:
        return self.cells[0].startswith(("#", "//"))

    @property
    def filled(self) -> list[int]:
        """The positions of the cells that are not empty."""
        return [position for position, cell in enumerate(self.cells) if cell]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


class CellRange(NamedTuple):
    """A rectangle of cells, such as those merged into one: the numbers of its rows, and its positions in a row."""

    rows: range
    positions: range


@dataclass(frozen=True)
class Worksheet:
    """The rows of a text file, or of one sheet of a workbook.

    `place` names the file and the sheet in messages. Only a text file has an `encoding` and a `delimiter`, and only a
    workbook a `title`, `merges` and `comments`.
    """

    place: str
    rows: list[Row]
    encoding: str | None = None
    delimiter: str | None = None
    title: str = ""
    merges: tuple[CellRange, ...] = ()
    comments: dict[CellAddress, str] = field(default_factory=dict)


def clean(cell: str) -> str:
    """A cell without stray spaces, invisible marks, or the ="…" with which an export keeps it as text."""
    cell = " ".join((cell if cell.isascii() else _INVISIBLE.sub("", cell)).split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def letters(position: int) -> str:
    """A spreadsheet's name for the column at this position from 0."""
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def limited(rows: Iterable[Row], place: str) -> list[Row]:
    """The rows as a list. Raises ModelError if there are too many."""
    kept = list(islice(rows, limits.CATALOG_ROWS + 1))
    if len(kept) > limits.CATALOG_ROWS:
        raise ModelError(f"{place}: it has over {limits.CATALOG_ROWS:,} rows. Keep those that the model may use.")
    return kept
