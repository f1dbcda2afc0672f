"""Whether a phrase is a unit of a catalogue's column, and how several statements of a unit are put together."""

import re
from functools import lru_cache

from fastrel.model.quantities.currencies import narrower
from fastrel.model.quantities.unit_names import TIMES, Unit, fold, read_unit
from fastrel.model.source import Key

from ..settings import kind_of

_OTHER_MEASURES = re.compile(
    r"\b(?:cycles?|km|kilomet(?:re|er)s|miles|demands?|shifts|starts|operations|revolutions|actuations|zyklen|циклов)\b"
)
_MULTIPLIER = re.compile(
    r"000|10\^|\de\d|thousand|million|\b(?:mio|тыс|млн)\b|\b[km] ?(?:[$€£]|usd|eur|gbp)|[$€£][km]\b"
)


@lru_cache(4096)
def unit_for(text: str, key: Key) -> Unit | None:
    """The text as a unit of this key of a component. It is empty if the text is, and None if the text does not fit."""
    word = fold(text).strip("()[]{} ")
    if word in ("", "-", "–", "—"):
        return Unit()
    if key[0] == "resources":
        # A resource is in whatever unit its user likes, so "k" may be kelvins and "mm" millimetres.
        return (read_unit(text, "number") if len(word) > 2 else None) or Unit(text.strip("()[]{} "))
    if word.strip("x×* ") in ("m", "mm", "mn", "b"):
        return None
    return read_unit(text, kind_of(key).measure)


@lru_cache(4096)
def is_unit(text: str) -> bool:
    """Whether the text is a unit of any column that fastrel reads."""
    units = (unit_for(text, (key,)) for key in ("mttr", "afr", "cost", "downtime_per_year"))
    return any(unit and unit.text for unit in units)


def is_other_measure(text: str) -> bool:
    """Whether the text measures a life in something other than time."""
    return bool(_OTHER_MEASURES.search(fold(text)))


def is_any_unit(text: str) -> bool:
    """Whether the text is a unit, even one such as "cycles" that fastrel cannot convert."""
    return is_unit(text) or is_other_measure(text)


def mentions_time(text: str) -> bool:
    return any(len(word) > 2 and word in TIMES for word in re.findall(r"[^\W\d_]+", fold(text)))


def mentions_multiplier(text: str) -> bool:
    return bool(_MULTIPLIER.search(fold(text)))


def combine(first: Unit, second: Unit) -> Unit | None:
    """What two statements of equal standing say together, as "×1000" and "h" do. None if they disagree."""
    currency = narrower(first.currency, second.currency)
    bases = {unit.base for unit in (first, second)} - {None}
    scales = {unit.scale for unit in (first, second)} - {1}
    # "1000 h" and "h" agree, but the small scale of "FIT" is a part of its name, and it is not "1/h".
    named_apart = first.base and second.base and first.scale != second.scale and min(scales) < 1
    if currency is None or len(bases) > 1 or len(scales) > 1 or named_apart:
        return None
    combined = Unit("", first.base or second.base, scales.pop() if scales else first.scale, currency)
    enough = (unit.text for unit in (first, second) if unit.text and unit[1:] == combined[1:])
    return combined._replace(text=next(enough, f"{first.text} {second.text}".strip()))


def refine(general: Unit, own: Unit) -> Unit:
    """A cell's `own` unit, with what it leaves unsaid taken from its column's. "30 min" under "1000 h" is 30 min."""
    if not own.text or not general.text:
        return own if own.text else general
    complete = own.scale != 1 or (own.base and general.base)
    scale = own.scale if complete else general.scale
    refined = Unit(own.text, own.base or general.base, scale, own.currency or general.currency)
    return refined if refined == own else refined._replace(text=f"{general.text} {own.text}")
