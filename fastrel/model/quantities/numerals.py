"""Numbers as any country writes them: 1,200.50, 1.200,50, 1 200,5 and 1.2×10^3."""

import re
from decimal import Decimal
from typing import NamedTuple

_AMOUNT = re.compile(
    r"(?P<before>[^\d.,+-]{0,5}?)\.? ??(?P<sign>[+-]?)(?:10\^(?P<alone>[+-]?\d{1,3})|"
    r"(?P<digits>\.?\d(?:[\d.,]|[ '’_](?=\d{3}))*|,\d+)(?:(?:[eE]| ?[xX×*·] ?10\^)(?P<power>[+-]?\d{1,3}))?)"
    r"(?:(?<=[.,])-)? ?(?P<after>.*)",
    re.ASCII,
)


def _spelling(point: str, comma: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark and this separator of thousands, or of Indian lakhs."""
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{comma} '’_])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:{comma}\d\d)+{comma}\d{{3}}" if comma == "," else "(?!)"
    return re.compile(rf"(?P<whole>\d*|{grouped}|{lakhs})(?:[{point}](?P<fraction>\d*))?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
MARKS = tuple(_SPELLINGS)


class Numeral(NamedTuple):
    """A number as it was written, before its decimal mark is known.

    `numbers` has its value under each mark that the `digits` allow: "1,200" is 1200 with "." and 1.2 with ",". `before`
    and `after` are the text on either side, such as a currency and a unit.
    """

    numbers: dict[str, Decimal]
    digits: str
    before: str = ""
    after: str = ""

    @property
    def ambiguous(self) -> bool:
        return len(set(self.numbers.values())) > 1

    @property
    def unit(self) -> str:
        return f"{self.before} {self.after}".strip()

    @property
    def choices(self) -> str:
        """The two values of an ambiguous numeral, for a message."""
        return " or ".join(f"{number.normalize():f}" for number in sorted(self.numbers.values()))


def read_numeral(text: str) -> Numeral | None:
    """The number in a text, with the words around it. None if there is none, or its digits are grouped wrongly."""
    found = _AMOUNT.fullmatch(text)
    if found is None or found["before"].count("(") > found["before"].count(")"):  # in accounts, ($500) is negative
        return None
    digits, power = found["digits"] or "1", found["power"] or found["alone"]
    numbers = {}
    for mark, spelling in _SPELLINGS.items():
        parts = spelling.fullmatch(digits)
        if parts and not (power and parts["gap"]):
            whole = re.sub(r"\D", "", parts["whole"])
            numbers[mark] = Decimal(f"{found['sign']}0{whole}.{parts['fraction'] or ''}e{power or 0}")
    return Numeral(numbers, digits, found["before"].strip(), found["after"]) if numbers else None
