"""The kinds of quantity in a model, with their units and ranges."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias

from fastrel import limits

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

Measure: TypeAlias = Literal["time", "yearly time", "rate", "yearly rate", "share", "money", "hourly money", "number"]


@dataclass(frozen=True)
class Kind:
    """A kind of quantity, such as a duration or a probability.

    Values are converted to `unit`, and must then lie from `low` to `high`. `units` gives the usual spellings as
    multiples of `unit`, and `measure` says which freer spellings fit too. `example` completes the advice "Write …".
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


def counts_thousands(unit: str) -> bool:
    """Whether figures in this unit often run to thousands, so that "25.000" before it may well be 25000."""
    return unit in ("fit", "fits") or TIME_UNITS.get(unit, 2) <= 1
