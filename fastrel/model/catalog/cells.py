"""The number in a cell, whichever country's spreadsheet wrote it."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from ..quantities import BadQuantity, show
from .units import fold, is_currency

_BLANKS = frozenset(["", "-", "--", "–", "—", "n/a", "na", "n.a.", "none", "null", "nan"])
_CELL = re.compile(
    r"(?P<before>[^\d.,+-]{0,5}?)\.? ??(?P<sign>[+-]?)(?P<digits>[.,]?\d(?:[\d.,]|[ '’_](?=\d{3}))*)"
    r"(?:(?:e| ?[x×*·] ?10\^)(?P<power>[+-]?\d{1,3}))?(?:(?<=[.,])-)? ?(?P<after>.*)",
    re.ASCII,
)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


def _spelling(point: str, comma: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{comma} '’_])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:{comma}\d\d)+{comma}\d{{3}}" if comma == "," else "(?!)"
    return re.compile(rf"(?P<whole>\d*|{grouped}|{lakhs})(?:[{point}](?P<fraction>\d*))?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


class Number(str):
    """The text of a cell that the file itself marks as a number, so that its decimal mark is a point."""

    __slots__ = ()


class Reading(NamedTuple):
    """A cell's number under each decimal mark that it can have, and the unit written with it."""

    numbers: dict[str, Decimal]
    unit: str
    clock: bool = False


def is_blank(cell: str) -> bool:
    return cell.casefold() in _BLANKS


def read_cell(cell: str) -> Reading | None:
    text = fold(cell).lstrip("'") if len(cell) < 100 else ""
    if clock := _CLOCK.fullmatch(text):
        hours = sum(Decimal(part or 0) / 60**place for place, part in enumerate(clock.groups()))
        return Reading(dict.fromkeys(_SPELLINGS, Decimal(hours)), "h", clock=clock[3] is None)
    found = _CELL.fullmatch(text[1:] if text.startswith("=") else text)
    if found is None or ((before := found["before"].strip()) and not is_currency(before) and before != "%"):
        return None
    numbers = {}
    for mark, spelling in _SPELLINGS.items():
        parts = spelling.fullmatch(found["digits"])
        if parts and not (found["power"] and parts["gap"]):
            whole = re.sub(r"\D", "", parts["whole"])
            numbers[mark] = Decimal(f"{found['sign']}0{whole}.{parts['fraction'] or ''}e{found['power'] or 0}")
    if isinstance(cell, Number) and "." in numbers:
        numbers = dict.fromkeys(_SPELLINGS, numbers["."])
    return Reading(numbers, f"{before} {found['after']}".strip()) if numbers else None


def marks_shown(readings: Iterable[Reading | None]) -> set[str]:
    """The decimal marks of the cells that can be read in one way only."""
    return {mark for reading in readings if reading and len(reading.numbers) == 1 for mark in reading.numbers}


def settle(cell: str, reading: Reading, marks: set[str], declared: str | None) -> Decimal:
    """The cell's number, given the marks that the cells around it show, or the one that the model declares."""
    numbers = reading.numbers
    if declared:
        if declared not in numbers:
            raise BadQuantity(f'{show(cell)} is not a number with decimal = "{declared}". Correct one of them.')
        return numbers[declared]
    if len(set(numbers.values())) == 1:
        return next(iter(numbers.values()))
    if len(marks) == 1:
        return numbers[next(iter(marks))]
    low, high = (f"{number.normalize():f}" for number in sorted(numbers.values()))
    raise BadQuantity(
        f"{show(cell)} could be {low} or {high}. Write it without a separator of thousands, "
        'or add decimal = "." or decimal = "," under [catalog].'
    )
