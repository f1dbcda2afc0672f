"""An xlsx workbook as rows of cells.

The file is opened twice, once for the saved values and once for the formulas, and `books` is that pair. openpyxl's
objects have no type annotations.
"""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from fastrel import limits
from fastrel.errors import ModelError, suggestion
from fastrel.model.quantities.kinds import show
from fastrel.model.quantities.unit_names import fold

from ..cells import NumberCell, Uncalculated
from ..columns.headers import HEADER_ROWS, find_header
from ..settings import Settings
from ..worksheet import CellRange, Row, Worksheet, clean, letters, limited
from .formulas import Calculator
from .number_formats import formatted, formatted_text
from .rich_text import TextRun, as_seen
from .xlsx_archive import SheetExtras, cell_range, read_extras

_SHEET_ROWS = 2**20  # the format's own limit


class _PendingFormula(Uncalculated):
    """A formula with no saved value, or with 0, which some programs save for all.

    `stored` is its cell if the file's 0 is to be trusted, and `style` is its number format.
    """

    stored: str | None = None
    style = ""


def read_workbook(data: bytes, settings: Settings) -> Worksheet:
    path = settings.path
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise ModelError(f'{path}: xlsx needs openpyxl. Run pip install "fastrel[excel]", or save it as CSV.') from None
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise ModelError(
                f"{path}: unpacked, it is over the limit of {limits.WORKBOOK_BYTES // 2**20} MiB. "
                "Save the sheet of parts on its own."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            # Only the second reading tells a formula that was never worked out from an empty cell.
            books = [load_workbook(io.BytesIO(data), read_only=True, data_only=values) for values in (True, False)]
            title = _choose_sheet(books, settings)
            place = f"{path}, sheet {show(title)}"
            extras = read_extras(archive, title)
            rows = _calculate(limited(_rows(books, title, extras), place))
            return Worksheet(place, rows, title=title, merges=extras.merges, comments=extras.comments)
    except ModelError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise ModelError(f"{path}: this is damaged, or is not xlsx ({show(error)}). Save it as xlsx or CSV.") from None


def _choose_sheet(books: list[Any], settings: Settings) -> str:
    """The title of the sheet that the model names, or else of the one visible sheet that has a header."""
    titles = [sheet.title for sheet in books[0].worksheets]
    if settings.sheet is not None:
        for title in titles:
            if fold(title) == fold(settings.sheet):
                return title
        advice = suggestion(settings.sheet, titles)
        raise settings.error(("sheet",), f"no sheet {show(settings.sheet)} in {settings.path}. {advice}")
    shown = [title for title in titles if books[0][title].sheet_state == "visible"] or titles
    likely = [title for title in shown if find_header(list(islice(_rows(books, title), HEADER_ROWS)), settings)[0]]
    if len(likely) > 1:
        raise settings.error(
            (),
            f"{settings.path} has parts on the sheets {', '.join(map(show, likely))}. "
            f"Choose one under [catalog], as in sheet = {show(likely[0])}.",
        )
    return (likely or shown)[0]


def _rows(books: list[Any], title: str, extras: SheetExtras | None = None) -> Iterator[Row]:
    stale, runs = (extras.stale, extras.runs) if extras else (False, {})
    sheets = [book[title] for book in books]
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs write a wrong size
    pairs = zip(*(sheet.iter_rows() for sheet in sheets), strict=True)
    arrays: list[CellRange] = []  # only the first cell of an array formula is marked as a formula
    for number, (values, formulas) in enumerate(islice(pairs, _SHEET_ROWS), 1):
        cells = []
        arrays = [array for array in arrays if number in array.rows]
        for position, (cell, formula) in enumerate(zip(values[: limits.CATALOG_COLUMNS], formulas, strict=False)):
            if cells_of_array := getattr(formula.value, "ref", None):
                arrays.append(cell_range(cells_of_array))
            is_formula = formula.data_type == "f" or any(position in array.positions for array in arrays)
            cells.append(_formula(cell, formula, stale) if is_formula else _text(cell, runs.get((number, position))))
        if any(cells):
            yield Row(number, cells)


def _formula(cell: Any, formula: Any, stale: bool) -> str:
    """A formula's cell: its saved value, unless that is missing or is a 0 that may only be a placeholder."""
    # A formula that gives empty text is stored with the type "str", and 0 in a format of time is read as midnight.
    missing = cell.value is None and (stale or cell.data_type != "str")
    if not missing and cell.value not in (0, datetime.time(), datetime.timedelta()):
        return _text(cell)
    pending = _PendingFormula(formula.value if formula.data_type == "f" and isinstance(formula.value, str) else "{=…}")
    pending.stored = None if missing or stale else _text(cell)
    pending.style = cell.number_format or ""
    return pending


def _calculate(rows: list[Row]) -> list[Row]:
    """The rows with each formula worked out that can be."""
    from openpyxl.styles.numbers import is_date_format

    if not any(isinstance(cell, _PendingFormula) for row in rows for cell in row.cells):
        return rows
    named = {f"{letters(at)}{row.number}": cell for row in rows for at, cell in enumerate(row.cells) if cell}
    numbers = {name: cell for name, cell in named.items() if isinstance(cell, NumberCell) and not cell.endswith(" s")}
    plain = {name: cell.partition("%") for name, cell in numbers.items()}
    values = {name: float(digits) / (100 if percent else 1) for name, (digits, percent, _) in plain.items()}
    calculator = Calculator(values, {name: cell for name, cell in named.items() if isinstance(cell, _PendingFormula)})
    for row in rows:
        for position, cell in enumerate(row.cells):
            if isinstance(cell, _PendingFormula):
                value = None if is_date_format(cell.style) else calculator.value(f"{letters(position)}{row.number}")
                unknown = cell if cell.stored is None else cell.stored
                row.cells[position] = unknown if value is None else formatted(value, cell.style)
    return rows


def _text(cell: Any, runs: list[TextRun] | None = None) -> str:
    """The cell for a value. A duration is written in seconds."""
    value = as_seen(runs, cell.font) if runs else cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return NumberCell(f"{value.total_seconds()!r} s")
    if isinstance(value, str):
        return formatted_text(clean(value), cell.number_format or "")
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        return clean(str(value))
    return formatted(value, cell.number_format)
