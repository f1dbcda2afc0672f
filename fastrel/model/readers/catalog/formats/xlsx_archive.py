"""What openpyxl leaves out when it reads a workbook row by row, taken from the XML files inside it."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from ..wording.notes import names_a_quantity
from ..worksheet import CellAddress, CellRange, clean
from .rich_text import TextRun, runs_in

_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_RUN = re.compile(rb"<(?:\w+:)?r[ >]")


class SheetExtras(NamedTuple):
    """What one sheet has besides the values of its cells.

    It is `stale` if its workbook asks to be calculated when it is opened. `runs` are the pieces of each cell whose text
    is in several styles.
    """

    stale: bool
    merges: tuple[CellRange, ...]
    runs: dict[CellAddress, list[TextRun]]
    comments: dict[CellAddress, str]


def read_extras(archive: zipfile.ZipFile, title: str) -> SheetExtras:
    main = _linked(archive, "", "officeDocument")[0]
    book = ElementTree.fromstring(archive.read(main))
    stale = any(entry.get("fullCalcOnLoad") in ("1", "true") for entry in book.iterfind("{*}calcPr"))
    entry = next(entry for entry in book.iterfind("{*}sheets/{*}sheet") if entry.get("name") == title)
    identifier = next(value for name, value in entry.items() if name.endswith("}id"))
    path = next(path for link, path in _links(archive, main) if link.get("Id") == identifier)
    sheet = archive.read(path)
    strings = b"".join(map(archive.read, _linked(archive, main, "sharedStrings")[:1]))
    return SheetExtras(
        stale,
        tuple(cell_range(cells.decode()) for cells in _MERGE.findall(sheet)),
        dict(_runs(sheet, strings)),
        dict(pair for part in _linked(archive, path, "comments") for pair in _comments(archive.read(part))),
    )


def cell_range(cells: str) -> CellRange:
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = (int(bound or 1) for bound in range_boundaries(cells))
    return CellRange(range(top, bottom + 1), range(left - 1, right))


def _address(cell: str) -> CellAddress:
    cells = cell_range(cell)
    return cells.rows.start, cells.positions.start


def _links(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[ElementTree.Element, str]]:
    """The links from one file of the archive to others, each with the path that it leads to."""
    folder, file = posixpath.split(part)
    names, relations = set(archive.namelist()), posixpath.join(folder, "_rels", f"{file}.rels")
    for link in ElementTree.fromstring(archive.read(relations)) if relations in names else ():
        if (path := posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/")) in names:
            yield link, path


def _linked(archive: zipfile.ZipFile, part: str, kind: str) -> list[str]:
    return [path for link, path in _links(archive, part) if link.attrib["Type"].endswith(f"/{kind}")]


def _runs(sheet: bytes, strings: bytes) -> Iterator[tuple[CellAddress, list[TextRun]]]:
    """The cells of a sheet whose text has several styles, whether it stands in the sheet or in the shared `strings`."""
    shared = {}
    if _RUN.search(strings):
        shared = {str(index): runs_in(text) for index, text in enumerate(ElementTree.fromstring(strings))}
    if not shared and not _RUN.search(sheet):
        return
    number = 0
    for _, row in ElementTree.iterparse(io.BytesIO(sheet)):
        if row.tag.endswith("}row"):
            # A row or a cell that does not give its place follows the one before it.
            number, position = int(float(row.get("r", number + 1))), -1
            for cell in row.iterfind("{*}c"):
                position = _address(cell.attrib["r"])[1] if "r" in cell.attrib else position + 1
                inline = cell.find("{*}is")
                index = cell.findtext("{*}v", "") if cell.get("t") == "s" else ""
                if runs := shared.get(index) if inline is None else runs_in(inline):
                    yield (number, position), runs
            row.clear()


def _comments(part: bytes) -> Iterator[tuple[CellAddress, str]]:
    """Each comment's own words, without its author's name or the preamble that Excel gives a thread."""
    for comment in ElementTree.fromstring(part).iterfind("{*}commentList/{*}comment"):
        text = "".join(piece.text or "" for piece in comment.iterfind(".//{*}t"))
        text = re.sub(r"(?s)^\[Threaded comment\].*?\nComment:", "", text)
        lines = [clean(line) for line in re.sub(r"(?m)^Reply:$", "", text).splitlines() if line.strip()]
        if len(lines) > 1 and lines[0].endswith(":"):
            # The first line is the author's name, unless it is a label such as "MTTR unit:".
            label, lines = lines[0], lines[1:]
            lines[0] = f"{label} {lines[0]}" if names_a_quantity(label) else lines[0]
        if lines:
            yield _address(comment.attrib["ref"]), "; ".join(lines)
