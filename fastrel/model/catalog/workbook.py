"""An xlsx workbook as rows of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

from ... import limits
from ...errors import ModelError, suggestion
from ..quantities import show
from .cells import Number
from .headers import HEADER_ROWS, find_header
from .settings import Settings
from .sheet import Row, Sheet, clean, limited
from .units import fold, read_unit

_SHEET_ROWS = 2**20  # the format's own limit


def read_workbook(data: bytes, settings: Settings) -> Sheet:
    path = settings.path
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise ModelError(f'{path}: xlsx needs openpyxl. Run pip install "fastrel[excel]", or save it as CSV.') from None
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > limits.WORKBOOK_BYTES:
            raise ModelError(
                f"{path}: unpacked, it is over the limit of {limits.WORKBOOK_BYTES // 2**20} MiB. "
                "Save the sheet of parts on its own."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            # Only the second reading tells a formula that was never worked out from an empty cell.
            books = [load_workbook(io.BytesIO(data), read_only=True, data_only=values) for values in (True, False)]
            title = _choose_sheet(books, settings)
            place = f"{path}, sheet {show(title)}"
            return Sheet(place, limited(_rows(books, title), place))
    except ModelError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise ModelError(f"{path}: this is damaged, or is not xlsx ({show(error)}). Save it as xlsx or CSV.") from None


def _choose_sheet(books: list[Any], settings: Settings) -> str:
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


def _rows(books: list[Any], title: str) -> Iterator[Row]:
    sheets = [book[title] for book in books]
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs write a wrong size
    pairs = zip(*(sheet.iter_rows() for sheet in sheets), strict=True)
    for number, (values, formulas) in enumerate(islice(pairs, _SHEET_ROWS), 1):
        cells = [_text(*pair) for pair in zip(values[: limits.CATALOG_COLUMNS], formulas, strict=False)]
        if any(cells):
            yield Row(number, cells)


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that gives empty text is stored with the type "str".
        return "a formula with no saved value" if formula.data_type == "f" and cell.data_type != "str" else ""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return Number(f"{value.total_seconds()!r} s")
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        return clean(str(value))
    # A spreadsheet holds 15 digits; any after them are left over from binary arithmetic.
    number = Decimal(f"{value:.15g}")
    style = cell.number_format.split(";")[0]
    if "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return Number(f"{number.scaleb(2):f}%")
    # A format such as 0 "min" shows a unit that the value does not hold.
    shown = "".join(re.findall(r'"([^"]*)"', style)).strip()
    is_unit = not style.count(',"') and any(read_unit(shown, key) for key in ("mttr", "afr"))
    return Number(f"{number} {shown}".strip() if is_unit else number)
