"""The number in a cell, whichever country's spreadsheet wrote it.

A cell is a string. What a workbook knows of it besides is carried by the subclasses of `str` here.
"""

import re

from fastrel.model.quantities.currencies import currency_named
from fastrel.model.quantities.free_form import read_compound_time
from fastrel.model.quantities.kinds import BadQuantity, show
from fastrel.model.quantities.numerals import MARKS, Numeral, read_numeral
from fastrel.model.quantities.unit_names import fold, normalize, read_unit

_BLANKS = frozenset(["", "-", "--", "–", "—", "n/a", "na", "n.a.", "none", "null", "nan"])


class FormattedCell(str):
    """The text of a workbook's cell, to which its number format adds the text `shown`.

    `currency` is the part of that text which the format itself marks as one.
    """

    shown = ""
    currency = ""


class NumberCell(FormattedCell):
    """The text of a cell that the file itself marks as a number, so that its decimal mark is a point.

    `divisor` is what its number format divides it by, as in 1200 → "1.2 k€".
    """

    divisor = 1


class Uncalculated(str):
    """The text of a formula whose value is not known."""

    def error(self, where: str = "") -> BadQuantity:
        advice = "Recalculate the file in a spreadsheet and save it."
        return BadQuantity(f"the formula {show(self)}{where} was never calculated. {advice}")


def is_blank(cell: str) -> bool:
    return cell.casefold() in _BLANKS


def read_cell(cell: str) -> Numeral | None:
    """The cell's number under each decimal mark that it can have, and the unit written with it."""
    if len(cell) >= 100 or isinstance(cell, Uncalculated):
        return None
    text = normalize(cell).lstrip("'").removeprefix("=")
    numeral = read_numeral(text)
    if numeral is None:
        return None
    if re.search(r"\d", numeral.after) and (hours := read_compound_time(text)) is not None:
        return Numeral(dict.fromkeys(MARKS, hours), "", after="h")
    if numeral.before not in ("", "%") and not _is_money(numeral.before):
        return None
    if isinstance(cell, NumberCell) and "." in numeral.numbers:
        numeral = numeral._replace(numbers=dict.fromkeys(MARKS, numeral.numbers["."]))
    return numeral._replace(after=numeral.after or cell.shown) if isinstance(cell, FormattedCell) else numeral


def _is_money(text: str) -> bool:
    unit = read_unit(text, "money")
    return bool(currency_named(fold(text)) or (unit and unit.currency))
