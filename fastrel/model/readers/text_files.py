"""Reading a user's file as text, however an editor saved it."""

import codecs
import re
from pathlib import Path

from fastrel import limits
from fastrel.errors import ModelError

from ..inputs import note_input

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}


def read_bytes(path: Path) -> bytes:
    """The content of an input. The file is noted, so that no output replaces it."""
    try:
        with open(path, "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
        note_input(path)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ModelError(f"{path}: cannot read the file: {reason}. Check the path.") from None
    if len(data) > limits.FILE_BYTES:
        raise ModelError(
            f"{path}: the file is over the limit of {limits.FILE_BYTES // 2**20} MiB. Remove what is unused."
        )
    return data


def decode_unicode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Raises UnicodeDecodeError for the rest."""
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return data.decode(encoding).lstrip("\ufeff")
    # In UTF-16 every other byte of a Latin letter, a digit or a space is 0. Stray zeros are few, or come in runs.
    start = data[:4096]
    lean = start[1::2].count(0) - start[::2].count(0)
    if abs(lean) > max(2, len(start) // 50):
        return data.decode("utf-16-le" if lean > 0 else "utf-16-be")
    return data.decode("utf-8")


def likely_code_page(data: bytes) -> str:
    """The Windows code page of text that is not Unicode. Cyrillic letters come in runs, and accented ones do not."""
    return "cp1251" if re.search(rb"[\xc0-\xff]{3}", data) else "cp1252"


def split_lines(text: str) -> list[str]:
    """Lines under any ending, even that of a Windows file that was converted twice."""
    return re.split(r"\r{0,2}\n|\r", text)
