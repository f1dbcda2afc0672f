"""What a comment on a header or a value, or a remark in a part's own row, says of a unit."""

import re

from fastrel.model.quantities.kinds import BadQuantity, show
from fastrel.model.quantities.unit_names import Unit, fold
from fastrel.model.source import Key

from ..cells import read_cell
from ..settings import COST, MEAN_LIVES
from .notes import EVERY_KEY, TIME_KEYS, Statement, is_about_something_else, statements
from .unit_phrases import is_other_measure, is_unit, mentions_multiplier, mentions_time, unit_for
from .vocabulary import ANY_PHRASE

_PLAIN = re.compile(
    rf"\b(?:{ANY_PHRASE}|all|this|the|one|these|values?|figures?|times?|rates?|units?|note|is|are|given|stated|"
    r"expressed|quoted|measured|here|in|en|в)s?\b"
)
_FOR_NOTES = re.compile(r"notes?|comments?|remarks?|bemerkung(?:en)?|примечани[ея]|remarques?|notas?")
_ALL_TIMES = re.compile(r"(?:^|[^\w ] ?|\b(?:all|alle|the|and) )(?:times?|durations?|zeit|врем|temps|durée|tiempo)")
_DIRECTLY = r"(?:mt[bt][fr]|mdt|rate|time|price|cost)s?(?:\W|is|are|given|stated|in)*"
_SUBJECTS = {"cost": "price", "failure_rate": "failure rate", "downtime_per_year": "downtime per year"}


def commented_unit(comment: str, key: Key, cell: str = "") -> Unit:
    """The unit that the comment gives a column of this key, or its `cell`. It is empty if the comment gives none.

    A comment needs no subject, since it is about the cell that it is on. One that seems to state a unit, but not
    plainly or not one that fits, raises `BadQuantity`.
    """
    units = {unit[1:]: unit for part in comment.split("; ") for unit in _units(part.strip(" ."), key, cell)}
    if len(units) > 1:
        raise _unclear(comment)
    return next(iter(units.values()), Unit())


def _units(text: str, key: Key, cell: str) -> list[Unit]:
    """The units that one clause of a comment states for this key. Raises `BadQuantity` if it is unclear."""
    if key[0] == "resources":
        if mentions_multiplier(text) and len(text.split()) < 4:
            raise _unclear(text)
        return []
    amount, value = read_cell(text), read_cell(cell)
    if amount and value and amount.unit and set(amount.numbers.values()) & set(value.numbers.values()):
        text = amount.unit  # "4 days" on a 4
    elif amount and not (is_unit(text) and (amount.unit or not cell)):
        return []  # some other figure, such as an earlier one
    if fold(text).strip(".") in ("min", "minimum") and key in MEAN_LIVES:
        raise _unclear(text)
    if (unit := unit_for(text, key)) is not None and not (amount and cell and text != amount.unit):
        return [unit] if unit.text else []
    is_bare = len(text.split()) < 3 and not any(letter.isdigit() for letter in text)
    if is_bare and key != COST and (is_other_measure(text) or (mentions_time(text) and fold(text).endswith("s"))):
        raise _unclear(text)
    stated = statements(text)
    if not stated and is_about_something_else(text):
        return []
    with_subject = statements(f"{_SUBJECTS.get(key[0], key[0])} {text}")
    if not stated or not all(each.sure for each in stated) or not all(each.usable for each in with_subject):
        stated = with_subject or stated
    units = []
    for statement in (each for each in stated if each.is_about(key)):
        unit = statement.unit_of(key)
        if unit is None or (unit.factor != 1 and not (statement.sure and _is_plain(text, statement.unit))):
            raise _unclear(text)
        units.append(unit)
    return units


def _is_plain(text: str, unit: str) -> bool:
    """Whether the words before the unit are few and neutral, as "given in" is and "usually shipped in" is not."""
    return not _PLAIN.sub("", fold(text).partition(fold(unit))[0]).strip(" :=,-([")


def _unclear(comment: str) -> BadQuantity:
    return BadQuantity(f"it is not clear what the comment {show(comment)} says of its unit")


def is_for_notes(header: str) -> bool:
    """Whether the header is like "Notes" or "Comments"."""
    return bool(_FOR_NOTES.fullmatch(fold(header)))


def remarks(text: str, header: str) -> list[Statement]:
    """What the text under this header surely says. "Delay time in seconds" is about none of a part's values."""
    words = fold(text)
    stated = [each for each in statements(text) if each.sure and each.keys != EVERY_KEY]
    if re.search("time|duration", words) and not _ALL_TIMES.search(words):
        stated = [each for each in stated if each.keys != TIME_KEYS]
    if is_for_notes(header):
        return stated
    # In a description, "repair kit (1000 h)" states no unit.
    return [each for each in stated if re.search(_DIRECTLY + re.escape(fold(each.unit)), words)]
