"""CSV and TSV files as rows of cells."""

import contextlib
import csv
import re
from collections.abc import Collection, Iterator
from itertools import islice

from fastrel.errors import ModelError
from fastrel.model.quantities.unit_names import fold
from fastrel.model.readers.text_files import decode_unicode, likely_code_page, split_lines

from ..columns.headers import HEADER_ROWS, find_header
from ..settings import Settings
from ..wording.vocabulary import PHRASES
from ..worksheet import Row, Worksheet, clean, limited

_CODE_PAGES = (
    *("cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "cp866", "koi8-r", "cp850", "mac-roman", "utf-8"),
)
_END = "\uffff"  # Unicode reserves it for a program's own use


def read_delimited(data: bytes, settings: Settings, names: Collection[str]) -> Worksheet:
    """The rows of a text file. Unless the model gives it, the delimiter is the one that yields the best header.

    `names` are the parts that the model looks for. They tell one code page from another.
    """
    text, encoding = _decode(data, settings, names)
    lines = split_lines(text.rstrip("\0\x1a"))
    if damaged := next((number for number, line in enumerate(lines, 1) if "\0" in line), None):
        raise ModelError(
            f"{settings.path}: row {damaged} has a NUL byte, so the file is damaged or is not a text file. "
            "Remove the byte, or save the file again as CSV or xlsx."
        )
    delimiter = settings.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1].replace('"', ","), ""

    def merit(mark: str) -> tuple[int, int]:
        rows: list[Row] = []
        with contextlib.suppress(ModelError):
            rows.extend(islice(_rows(lines, mark, settings), HEADER_ROWS))
        widths = sorted(len(row.cells) for row in rows if not row.comment) or [0]
        # Decimal commas can outnumber the real delimiter, so a comma wins only where nothing else splits the rows.
        split = widths[len(widths) // 2] > 1
        return find_header(rows, settings)[0], split

    delimiter = delimiter or max("\t;|,", key=merit)
    rows = limited(_rows(lines, delimiter, settings), str(settings.path))
    return Worksheet(str(settings.path), rows, encoding=encoding, delimiter=delimiter)


def _decode(data: bytes, settings: Settings, names: Collection[str]) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    try:
        if settings.encoding:
            return data.decode(settings.encoding).lstrip("\ufeff"), settings.encoding
        return decode_unicode(data), "Unicode"
    except ValueError:
        if settings.encoding:
            problem = f"{settings.path} is not in {settings.encoding}. Correct this, or remove it."
            raise settings.error(("encoding",), problem) from None
    # A code page matters only through the words that must be recognised, so the one that shows the most is right.
    mapped = [column for columns in settings.columns.values() for column in columns if isinstance(column, str)]
    foreign = [fold(word) for word in (*PHRASES, *mapped, *names) if not word.isascii() and len(word) > 1][:200]
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[: 2**20]
    likely = likely_code_page(sample)

    def merit(page: str) -> tuple[int, bool]:
        text = fold(sample.decode(page, "replace"))
        return sum(word in text for word in foreign), page == likely

    page = max(_CODE_PAGES, key=merit)
    return data.decode(page, "replace"), page


def _rows(lines: list[str], delimiter: str, settings: Settings) -> Iterator[Row]:
    """The rows that are not empty, each numbered by the line on which it starts."""
    position = 0

    def onward() -> Iterator[str]:
        nonlocal position
        while position < len(lines):
            position += 1
            yield lines[position - 1] + "\n"
        yield _END

    reader = csv.reader(onward(), delimiter=delimiter, skipinitialspace=delimiter != " ")
    while position < len(lines):
        number, line = position + 1, lines[position]
        if not line.strip(delimiter + " ") or line.lstrip().startswith(("#", "//")):
            position += 1
            # A quote in a comment opens no cell that could swallow the lines after it.
            cells = [cell.strip(' "') for cell in line[:10_000].split(delimiter)]
        else:
            try:
                cells = next(reader)
            except csv.Error:
                cells = [_END]
            if cells[-1].endswith(_END):
                raise ModelError(
                    f"{settings.path}: row {number}: a quote is opened and never closed, or a cell is over "
                    f'{csv.field_size_limit():,} characters. Close it, and write a quote inside a cell as "".'
                )
        if any(cells := [clean(cell) for cell in cells]):
            yield Row(number, cells)
