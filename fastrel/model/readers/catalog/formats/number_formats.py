"""What a spreadsheet's number format shows beside a number: a unit, a currency or a percent sign."""

import operator
import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ..cells import FormattedCell, NumberCell, read_cell
from ..wording.unit_phrases import is_any_unit, mentions_multiplier, mentions_time

_PIECE = re.compile(
    r'"(?P<quoted>[^"]*)"?|\\(?P<escaped>.)|\[\$(?P<currency>[^\]-]*)[^\]]*\]|'
    r"\[(?P<test>[<>=]{1,2}) ?(?P<bound>-?\d+(?:\.\d+)?)\]|"
    # Padding, colours and the digits themselves say nothing of a unit.
    r"[_*].|\[[^\]]*\]|(?P<digits>(?i:general)|@|\.?[0#?][0#?,./]*(?:[eE][+-][0#]+)?)|(?P<bare>.)"
)
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne}


class _FormatSection(NamedTuple):
    """One of the parts between a format's semicolons. `test` and `bound` are its condition, as in [>=1000].

    One that is `for_text` has an @, which stands for the text of a cell.
    """

    text: str = ""
    percent: bool = False
    divisor: int = 1
    currency: str = ""
    test: str = ""
    bound: float = 0
    for_text: bool = False


def formatted(value: float, style: str) -> NumberCell:
    """The cell for a number with this format."""
    # A spreadsheet holds 15 digits; any after them are left over from binary arithmetic.
    number = Decimal(f"{value:.15g}")
    fitting = (part for part in _sections(style) if part.test not in _TESTS or _TESTS[part.test](value, part.bound))
    section = next(fitting, _FormatSection())
    if section.percent:
        return NumberCell(f"{number.scaleb(2):f}% {section.text}".strip())
    cell = NumberCell(number)
    cell.shown, cell.divisor, cell.currency = section.text, section.divisor, section.currency
    return cell


def formatted_text(text: str, style: str) -> str:
    """The cell for a text with this format, which may add a unit to a header, or to a number that was typed as text."""
    sections = _sections(style)
    words = next((part.text for part in sections if part.for_text), "")
    if not text or not (words or sections[0].text):
        return text
    numeral = read_cell(text)
    if numeral and not numeral.unit and (words or sections[0].divisor == 1):
        cell = FormattedCell(text)
        cell.shown, cell.currency = words or sections[0].text, "" if words else sections[0].currency
        return cell
    if numeral and numeral.unit == words:
        return text
    states_unit = is_any_unit(words) or mentions_time(words) or mentions_multiplier(words)
    return f"{text} {words}" if states_unit else text


@lru_cache(1024)
def _sections(style: str) -> tuple[_FormatSection, ...]:
    sections = [_FormatSection()]
    for piece in _PIECE.finditer(style):
        last = sections[-1]
        if piece["bare"] == ";":
            sections.append(_FormatSection())
        elif piece["bare"] == "%":
            sections[-1] = last._replace(percent=True)
        elif piece["test"]:
            sections[-1] = last._replace(test=piece["test"], bound=float(piece["bound"]))
        elif digits := piece["digits"]:
            # Each comma after the last digit divides what is shown by 1000. An apostrophe before one parts thousands.
            commas = len(digits) - len(digits.rstrip(","))
            text = last.text.rstrip("'’") + " "
            sections[-1] = last._replace(text=text, divisor=1000**commas, for_text=digits == "@")
        else:
            literal = piece["quoted"] or piece["escaped"] or piece["currency"] or piece["bare"] or ""
            sections[-1] = last._replace(text=last.text + literal, currency=piece["currency"] or last.currency)
    return tuple(section._replace(text=_words(section)) for section in sections)


def _words(section: _FormatSection) -> str:
    """The section's text without its ornaments, such as the dash of "1200,- €"."""
    text = " ".join(word for word in section.text.split() if word.strip("-–—,.~≈*+()")).strip("~≈*,- ")
    if section.divisor > 1:
        text = re.sub(r"\b(?:MM?|mm?)\b", "million", re.sub(r"\bB\b", "billion", text))
    return text
