"""Quantities in the freer forms that people type: "1.2M hours", "4h30", "$1,200", "1 per 5 years"."""

import re
from collections.abc import Callable
from decimal import Decimal

from .kinds import HOURS_PER_YEAR, TIME_UNITS, BadQuantity, Kind, Quantity, counts_thousands, show
from .numerals import Numeral, read_numeral
from .unit_names import TIMES, Unit, normalize, read_unit

_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))? ?([^\W\d]*)", re.ASCII)
_TERM = re.compile(r"([0-9]+(?:\.[0-9]+)?) ?([^\W\d]*)\.?(?:,? (?:and )?)?")
_RATIO = re.compile(r"(?:failures? )?(?:/|per |in |every ) ?([0-9].*)", re.IGNORECASE)
_MINUTE, _SECOND = TIME_UNITS["min"], TIME_UNITS["s"]


def read_free_form(value: str, kind: Kind, hours_in: Callable[[str], Decimal]) -> Quantity | None:
    """The quantity, or None if the text is no quantity of this kind. Text with two meanings raises `BadQuantity`.

    `hours_in` reads a duration in any form. It is used for the period of a rate, as in "1 per 5 years".
    """
    text = normalize(value)
    is_time = kind.measure in ("time", "yearly time")
    if is_time and (hours := read_compound_time(text)) is not None:
        return Quantity(hours)
    numeral = read_numeral(text)
    # A shell makes ",200" of "$1,200".
    if numeral is None or numeral.digits[0] == "," or (numeral.digits[-1] == "," and not numeral.unit):
        return None
    if numeral.unit == "m" or (is_time and numeral.unit == "M"):
        number = numeral.digits
        meanings = f'"{number} min", "{number} mo" or "{number}M h"' if is_time else f'"{number}M" for millions'
        raise BadQuantity(f'{show(value)} has an "{numeral.unit}" that could mean several things. Write {meanings}.')
    unit = read_unit(numeral.unit, kind.measure) or _ratio(numeral.after, kind, hours_in)
    if unit is None or (numeral.before and not unit.currency) or (numeral.unit and not unit.text):
        return None
    if not unit.currency and unit.base is None and numeral.unit.casefold() in ("b", "mm", "mn"):
        return None  # bytes or millimetres, perhaps
    return Quantity(_choose_number(value, numeral, unit, kind) * unit.factor, unit.currency)


def read_compound_time(text: str) -> Decimal | None:
    """The hours in a time of several parts, from the largest to the smallest: "4:30", "4h30" or "1 d 12 h"."""
    if clock := _CLOCK.fullmatch(text):
        hours = sum(Decimal(part or 0) / 60**place for place, part in enumerate(clock.groups()[:3]))
        return Decimal(hours) if TIMES.get(clock[4].casefold() or "h") == 1 else None
    text = text.casefold()
    terms = _TERM.findall(text)
    if len(terms) < 2 or _TERM.sub("", text):
        return None
    sizes = [TIMES.get(word) for _, word in terms]
    # An "m", or two digits with no unit, take their meaning from the terms beside them.
    for place, (digits, word) in enumerate(terms):
        before = sizes[place - 1] if place else None
        if word in ("m", "mn") and (before == 1 or sizes[place + 1 : place + 2] == [_SECOND]):
            sizes[place] = _MINUTE
        elif not word and place == len(terms) - 1 and re.fullmatch("[0-5][0-9]", digits):
            sizes[place] = _MINUTE if before == 1 else _SECOND if before == _MINUTE else None
    known = [size for size in sizes if size]
    if sorted(set(known), reverse=True) != sizes or any("." in digits for digits, _ in terms[:-1]):
        return None
    return sum((Decimal(digits) * size for (digits, _), size in zip(terms, known, strict=True)), Decimal(0))


def _ratio(text: str, kind: Kind, hours_in: Callable[[str], Decimal]) -> Unit | None:
    """The rest of "1 per 5 years", "1/25000" or "1 in 10,000", as a unit."""
    found = _RATIO.fullmatch(text)
    if found is None or kind.measure not in ("rate", "yearly rate", "share") or not (below := read_numeral(found[1])):
        return None
    if below.unit and kind.measure == "share":
        return None
    if not below.unit and below.ambiguous and re.search(r"\.\d\d0$", below.digits):
        raise BadQuantity(f"{show(found[1])} could be {below.choices}. Write the one that you mean as a plain number.")
    divisor = hours_in(found[1] if below.unit else f"{found[1]} h")
    is_time = bool(below.unit) and (read_unit(below.unit, "time") or Unit(base=divisor)).base is not None
    return Unit(text, (HOURS_PER_YEAR if is_time and kind.measure == "yearly rate" else 1) / divisor)


def _choose_number(value: str, numeral: Numeral, unit: Unit, kind: Kind) -> Decimal:
    """The number, where three digits after one point or comma may be thousands or decimals."""
    if not numeral.ambiguous:
        return next(iter(numeral.numbers.values()))
    decimals, thousands = sorted(numeral.numbers.values(), key=abs)
    multiplied = unit.scale > 1
    if "." in numeral.digits:
        # The point is a model's decimal mark, but few prices have three decimals, and few hours a needless last zero.
        is_small = counts_thousands(numeral.unit.casefold()) or ("time" in kind.measure and unit.base == 1)
        if multiplied or not (unit.currency or (is_small and numeral.digits.endswith("0"))):
            return decimals
    elif kind.measure == "share" and unit.base and thousands * unit.factor > 1:
        return decimals
    elif numeral.unit and not multiplied and "%" not in numeral.unit:
        # Nobody types a decimal with a needless last zero, nor a decimal comma after a dollar sign.
        grouped = numeral.digits.endswith("0") or numeral.before or unit.currency in ("$", "USD", "GBP")
        if grouped:
            return thousands
    raise BadQuantity(f"{show(value)} could be {numeral.choices}. Write the one that you mean as a plain number.")
