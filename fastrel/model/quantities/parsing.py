"""Reading a number with its unit, in decimal, so that 1 − 0.999999 is exactly 1e-6."""

import math
import numbers
import re
import unicodedata
from decimal import Decimal

from fastrel.errors import InputError, suggestion

from .kinds import DURATION, BadQuantity, Kind, Quantity, counts_thousands, show

_QUANTITY = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?)\s*(.*)", re.DOTALL)


def parse_quantity(value: object, kind: Kind) -> Decimal:
    """The value in the kind's own unit. Raises `BadQuantity` if it is not of this kind, or is out of range."""
    return read_quantity(value, kind).number


def read_quantity(value: object, kind: Kind) -> Quantity:
    """The same as `parse_quantity`, together with any currency that the value states."""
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
    from .free_form import read_free_form

    if quantity := read_free_form(value, kind, lambda period: parse_quantity(period, DURATION)):
        return quantity
    if found is None or re.match(r"[,.'_:]?[0-9]", unit):
        raise _no_number(value, kind)
    hint = suggestion(unit, kind.units)
    advice = hint if hint.startswith("Did") else f"Write {kind.example}."
    raise BadQuantity(f"{show(value)} has the unit {show(found[2])}, which does not fit here. {advice}")


def _no_number(value: object, kind: Kind) -> BadQuantity:
    return BadQuantity(f"{show(value)} is not a number. Write {kind.example}.")
