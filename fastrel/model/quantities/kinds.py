"""Numbers with units, read in decimal so that 1 − 0.999999 is exactly 1e-6."""

import math
import numbers
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias

from fastrel import limits
from fastrel.errors import InputError, suggestion

HOURS_PER_YEAR = 8760


def _names(spellings: Mapping[str, Decimal | int]) -> dict[str, Decimal]:
    return {name: Decimal(factor) for names, factor in spellings.items() for name in names.split()}


TIME_UNITS = _names(
    {
        "ms": Decimal(1) / 3_600_000,
        "s sec secs second seconds": Decimal(1) / 3600,
        "min mins minute minutes": Decimal(1) / 60,
        "h hr hrs hour hours": 1,
        "d day days": 24,
        "w wk week weeks": 168,
        "mo month months": 730,
        "y yr yrs year years": HOURS_PER_YEAR,
    }
)
_PERCENT = {"%": Decimal("0.01")}
RATE_UNITS = {
    **{f"/{name}": 1 / hours for name, hours in TIME_UNITS.items()},
    **{f"%/{name}": 1 / hours / 100 for name, hours in TIME_UNITS.items()},
    **_names({"fit fits": Decimal("1e-9"), "fpmh": Decimal("1e-6")}),
}
_QUANTITY = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?)\s*(.*)", re.DOTALL)

Measure: TypeAlias = Literal["time", "yearly time", "rate", "yearly rate", "share", "money", "hourly money", "number"]


@dataclass(frozen=True)
class Kind:
    """A kind of quantity: its usual units as multiples of `unit`, and its range. `example` completes "write …".

    `measure` says which other spellings of a unit fit it.
    """

    example: str
    unit: str = ""
    units: Mapping[str, Decimal] = field(default_factory=dict)
    low: float = 0
    high: float = 1e100
    whole: bool = False
    measure: Measure = "number"


_TINY = 1e-100
DURATION = Kind('a time above zero, such as 500 (hours), "30 min" or "2 y"', "h", TIME_UNITS, _TINY, measure="time")
MOMENT = Kind('a time of zero or more, such as 500 (hours), "30 min" or "2 y"', "h", TIME_UNITS, measure="time")
YEARLY_TIME = Kind(
    'a time from 0 to a year, such as 20 (hours) or "30 min"',
    "h/y",
    TIME_UNITS,
    high=HOURS_PER_YEAR,
    measure="yearly time",
)
RATE = Kind('a rate of zero or more, such as 1e-6 (per hour), "2 /y" or "1000 FIT"', "1/h", RATE_UNITS, measure="rate")
YEARLY_RATE = Kind(
    'failures per year, such as 0.014 or "1.4%"',
    "1/y",
    {**_PERCENT, **{name: factor * HOURS_PER_YEAR for name, factor in RATE_UNITS.items()}},
    measure="yearly rate",
)
PROBABILITY = Kind('a number from 0 to 1, or a percentage such as "99.9%"', units=_PERCENT, high=1, measure="share")
AMOUNT = Kind("a plain number, zero or more", measure="money")
HOURLY_AMOUNT = Kind('an amount for each hour, such as 500 or "$12,000/day"', measure="hourly money")
PRICE = Kind("a plain number above zero", low=_TINY, measure="money")
POSITIVE = Kind("a plain number above zero", low=_TINY)
SHAPE = Kind("a plain number from 0.01 to 1,000,000", low=0.01, high=1e6)
LOGARITHM = Kind("the logarithm of a time in hours, from -200 to 200", low=-200, high=200)
COUNT = Kind(f"a whole number from 0 to {limits.UNITS:,}", high=limits.UNITS, whole=True)
POSITIVE_COUNT = Kind(f"a whole number from 1 to {limits.UNITS:,}", low=1, high=limits.UNITS, whole=True)
RANK = Kind("a whole number, at most a million either way", low=-1e6, high=1e6, whole=True)


class Quantity(NamedTuple):
    """A number in its kind's own unit, and the currency that was written with it, if any."""

    number: Decimal
    currency: str = ""


class BadQuantity(ValueError):
    """What is wrong with a value and what to write instead. The caller adds where it stands."""


def show(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, int) and abs(value) > 10**60:
        return "a number of over 60 digits"
    text = f'"{value}"' if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else str(value)
    return text if len(text) <= 80 else f"{text[:77]}…"


def parse_quantity(value: object, kind: Kind) -> Decimal:
    """The value in the kind's own unit."""
    return read_quantity(value, kind).number


def read_quantity(value: object, kind: Kind) -> Quantity:
    """The value in the kind's own unit, with its currency."""
    number, currency = _from_text(value, kind) if isinstance(value, str) else Quantity(_from_number(value, kind))
    if not kind.low <= float(number) <= kind.high or number < 0 <= kind.low or (kind.high == 1 and number > 1):
        raise BadQuantity(f"{show(value)} is out of range. Write {kind.example}.")
    if kind.whole and number != number.to_integral_value():
        raise BadQuantity(f"{show(value)} is not a whole number. Write {kind.example}.")
    return Quantity(number or Decimal(0), currency)  # -0 becomes 0


def whole_number(option: str, value: object, most: int) -> int:
    """The value of an option that counts something."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not 1 <= int(value) <= most:
        raise InputError(f"{option} is {value!r}. Give a whole number from 1 to {most:,}.")
    return int(value)


def counts_thousands(unit: str) -> bool:
    """Whether figures in this unit often run to thousands, so that "25.000" before it may well be 25000."""
    return unit in ("fit", "fits") or TIME_UNITS.get(unit, 2) <= 1


def may_be_thousands(value: object) -> bool:
    """Whether this is text such as "25.000 h", which is read as 25 h, and in much of the world means 25000."""
    found = isinstance(value, str) and re.fullmatch(r"\s*[1-9]\d{0,2}\.\d\d0\s*(\w+)\s*", value)
    return bool(found and counts_thousands(found[1].casefold()))


def _from_number(value: object, kind: Kind) -> Decimal:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return Decimal(int(value))
    if isinstance(value, Decimal) and value.is_finite():
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return Decimal(repr(float(value)))
    raise _no_number(value, kind)


def _from_text(value: str, kind: Kind) -> Quantity:
    text = unicodedata.normalize("NFKC", value).strip().replace("−", "-")
    if len(text) >= 200:
        raise _no_number(value, kind)
    # Normalising has turned any 10⁶ into 106.
    found = None if any(sign.isdigit() and not sign.isdecimal() for sign in value) else _QUANTITY.fullmatch(text)
    unit = re.sub(r"\s+", "", re.sub(r"^1/|\bper\b", "/", found[2].casefold())) if found else ""
    if found and (not unit or unit in kind.units):
        return Quantity(Decimal(found[1]) * kind.units[unit] if unit else Decimal(found[1]))
    # Imported here because compiling its patterns would slow the start of every command.
    from .typed import read_typed

    if quantity := read_typed(value, kind):
        return quantity
    if found is None or re.match(r"[,.'_:]?[0-9]", unit):
        raise _no_number(value, kind)
    hint = suggestion(unit, kind.units)
    advice = hint if hint.startswith("Did") else f"Write {kind.example}."
    raise BadQuantity(f"{show(value)} has the unit {show(found[2])}, which does not fit here. {advice}")


def _no_number(value: object, kind: Kind) -> BadQuantity:
    return BadQuantity(f"{show(value)} is not a number. Write {kind.example}.")
