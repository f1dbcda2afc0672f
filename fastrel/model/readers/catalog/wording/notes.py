"""The units that a title, a comment or a footnote states: "MTBF in years, prices in k€".

A note is cut into sentences. In each, a subject is a word for a quantity ("MTBF", "times", "prices"), and the text up
to the next subject is searched for a unit. Where a sentence seems to state a unit but its form is not understood, the
statement is marked as not sure, so that the catalogue is refused rather than misread.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from fastrel.model.quantities.unit_names import Unit, fold, normalize
from fastrel.model.source import Key

from ..settings import COST, FAILURE_RATE, KINDS, MEAN_LIVES, MTTR, NAME
from .qualifiers import FACTOR, PERIODIC, PERIODS, PRICE_BASIS, RATE_BASIS
from .unit_phrases import is_other_measure, is_unit, mentions_multiplier, mentions_time, unit_for
from .vocabulary import ANY_PHRASE, DOWN_TIME, key_named

EVERY_KEY: tuple[Key, ...] = tuple((key,) for key in KINDS)
TIME_KEYS: tuple[Key, ...] = (*MEAN_LIVES, MTTR)
_OTHER_QUANTITIES = (
    r"(?:lead|delivery|shipping|mission|test|response|cycle|switch\w*|operating|run|travel)[ -]?times?|"
    r"(?:repair|maintenance|labou?r|down ?time|outage|shipping|energy) (?:costs?|prices?)|(?:repair|exchange) rates?|"
    r"warranty|intervals?|periods?|age|revenue|(?:service|design|useful|shelf) life|test duration|experience"
)
_SUBJECT = re.compile(
    rf"(?<![^\W_])(?:(?P<other>{_OTHER_QUANTITIES})|(?P<phrase>{ANY_PHRASE})s?|(?P<repair>{DOWN_TIME}|repair)s?|"
    r"(?P<time>times?|durations?|zeit(?:en|angaben|einheit)?|время|времена|времени|temps|durées?|tiempos?)|"
    r"(?P<rate>rates?)|(?P<life>life ?times?|lives)|"
    r"(?P<money>currency|amounts|money|pricing|preise|währung|beträge|цены|валюта|devise|moneda))(?![^\W_])",
    re.IGNORECASE,
)
_KEYS: dict[str | None, tuple[Key, ...]] = {
    "repair": (MTTR,),
    "time": TIME_KEYS,
    "life": MEAN_LIVES,
    "rate": (FAILURE_RATE, ("afr",)),
    "money": (COST,),
}
_JOINER = re.compile(r"(?:[ ,&/+]|\b(?:and|or|und|et|y|и)\b)*", re.IGNORECASE)
_FILLER_WORDS = (
    r"all|values?|figures?|numbers?|data|list|table|catalog(?:ue)?|sheet|parts|spares|components|equipment|are|is|given|"
    r"stated|expressed|quoted|shown|measured|units?|columns?|here|below|above|notes?|base|alle|angaben|werte|sind|все"
)
_GAP = re.compile(rf"(?:[\s,:=–—*#-]|\b(?:{_FILLER_WORDS})\b)*", re.IGNORECASE)
_GENERAL = re.compile(rf"(?:^|\b(?:{_FILLER_WORDS}))[\W\d]*$", re.IGNORECASE)
_CUE = re.compile(r"(?<!\w)(?:in|en|в)\s|[(\[]|(?<!\w)(?=per\s|[x×] ?10)|[,:] | [-–—] ", re.IGNORECASE)
_END = re.compile(
    r"$|[)\]]|[,.:](?!\d)| [-–—(\[]| ?/ ?$| of (?!\d\d?(?!\d))|"
    r" (?:unless|except|and|und|et|и|at|for|excl\w*|incl\w*|as|from|throughout|only|if|where|with|by|on|while|but)\b",
    re.IGNORECASE,
)
_NO_UNIT = re.compile(r"[^\W\d]{1,2}|[1-9][\d,.]*|%|year|month|week|day|tag|jahr|monat|год|second", re.IGNORECASE)
# Not "5 years", "recent years" or "2 k€", which are amounts.
_STRAY_UNIT = re.compile(
    r"(?<![\w.,$€£])(?P<counted>(?:[\d.,]+\+?|recent|last|past|previous|the|these|all|many|several|few|some|over|for|two|"
    r"three|four|five|six|ten|twelve)[ -])?"
    r"(?:(?P<time>years|yrs|months|weeks|days|minutes|mins|seconds)(?! \d)|(?P<money>[kM](?:[$€£]|USD|EUR|GBP))|"
    r"(?P<multiplier>thousands|millions|(?:by |[x×] ?)1[, ]?000))(?!\w)",
    re.IGNORECASE,
)
_MINIMUM = re.compile(r"(?<!\bin )\bmin\b(?:\W*(?:values?|figures?)|.*\bmax)|\bmax.*(?<!\bin )\bmin\b", re.IGNORECASE)
_LONGEST = 1000


class Statement(NamedTuple):
    """That the columns of some `keys` are in a `unit`, which is as it was written and may not be understood.

    It is not `sure` where the words before the unit may be about something else, and not `usable` where it changes
    the figures in a way that fastrel does not follow, as "per 100" does.
    """

    keys: tuple[Key, ...]
    unit: str
    sure: bool = True
    usable: bool = True

    def unit_of(self, key: Key) -> Unit | None:
        return unit_for(self.unit, key) if self.usable else None

    def is_about(self, key: Key) -> bool:
        """Whether it names this key, with a unit that is not plainly that of some other quantity."""
        return key in self.keys and not (self.usable and is_unit(self.unit) and self.unit_of(key) is None)


def keys_named(text: str) -> tuple[Key, ...]:
    """The keys that the text speaks of, by their own names or as "times" or "prices"."""
    return tuple(key for found in _SUBJECT.finditer(text[:_LONGEST].replace("_", " ")) for key in _keys(found) or ())


def names_a_quantity(text: str) -> bool:
    return bool(keys_named(text))


def is_about_something_else(text: str) -> bool:
    """Whether the text speaks of a quantity that fastrel does not read, such as a lead time."""
    return any(found["other"] for found in _SUBJECT.finditer(text[:_LONGEST]))


@lru_cache(4096)
def statements(note: str, others: tuple[str, ...] = ()) -> tuple[Statement, ...]:
    """All that a note says of units. `others` are the headers of ignored columns, whose units are of no concern."""
    text = normalize(note[:_LONGEST].replace("_", " "))
    for header in others:  # each is replaced by a word that is known to be about something else
        text = re.sub(rf"(?<!\w){re.escape(header)}(?=:| in | is | \()", "warranty", text, flags=re.IGNORECASE)
    return tuple(found for sentence in re.split(r"[;|]|(?<=\w{4})\. ", text) for found in _statements(sentence))


def _statements(sentence: str) -> list[Statement]:
    """What one sentence says of units. A "min" that may be a minimum is not sure."""
    stated = list(_by_subject(sentence))
    if _MINIMUM.search(sentence):
        stated = [each._replace(sure=False) if re.match(r"min\b", fold(each.unit)) else each for each in stated]
    return [*stated, *_from_qualifiers(sentence, alone=not stated)] or list(_stray_units(sentence))


def _from_qualifiers(sentence: str, alone: bool) -> Iterator[Statement]:
    """What a sentence says of the figures without naming a unit. It is `alone` if it names none besides."""
    keys = keys_named(sentence)
    if not keys and is_about_something_else(sentence):
        return
    if power := FACTOR.search(sentence):
        yield Statement(keys or EVERY_KEY, f"x{power[1]}", usable=False)
    for key, pattern in ((COST, PRICE_BASIS), (FAILURE_RATE, RATE_BASIS)):
        if key in keys and (basis := pattern.search(sentence)):
            yield Statement((key,), basis[0], usable=False)
    if period := PERIODIC.search(sentence):
        sure = "failure" in period[0].lower() and alone and not RATE_BASIS.search(sentence)
        yield Statement((FAILURE_RATE,), f"per {PERIODS[(period[1] or period[2]).lower()]}", sure)


def _stray_units(sentence: str) -> Iterator[Statement]:
    """A unit in a sentence of no known form, as in "days are used for the MTTR", must not be passed over."""
    keys = keys_named(sentence)
    for found in _STRAY_UNIT.finditer(sentence):
        if found["counted"] or is_about_something_else(sentence):
            continue
        if found["money"]:
            yield Statement((COST,), found["money"], sure=COST in keys)
        elif keys:
            yield Statement(keys, found[0], sure=False)


def _keys(subject: re.Match[str]) -> tuple[Key, ...] | None:
    """The keys that a subject stands for. Empty for a quantity that is not read, and None for any other word."""
    if not subject["phrase"]:
        return _KEYS.get(subject.lastgroup, ())
    key = key_named(subject["phrase"])
    return None if key in ((), NAME) else MEAN_LIVES if key in MEAN_LIVES else (key,)


def _by_subject(sentence: str) -> Iterator[Statement]:
    """The unit that follows each subject, or each list of subjects, in the sentence."""
    subjects = [found for found in _SUBJECT.finditer(sentence) if _keys(found) is not None]
    stops = [*(found.start() for found in subjects), len(sentence)]
    yield from _without_subject(sentence[: stops[0]])
    keys: tuple[Key, ...] = ()
    for subject, stop in zip(subjects, stops[1:], strict=True):
        keys += _keys(subject) or ()
        tail = sentence[subject.end() : stop]
        if _JOINER.fullmatch(tail):  # as in "MTBF and MTTR in hours"
            continue
        stated = [unit for _, unit in _introduced_units(tail) if any(_may_fit(unit, key) for key in keys)]
        if stated:
            yield Statement(keys, stated[0])
        elif keys and not _GAP.fullmatch(tail) and not fold(tail).startswith("per "):
            # The subject is a part of a title, as in "Price list (days)".
            yield from _without_subject(f"{subject[0]}{tail}")
        keys = ()


def _without_subject(text: str) -> Iterator[Statement]:
    """Units that are stated for no quantity in particular, as in "All values in days"."""
    for before, unit in _introduced_units(text):
        # A lone letter or number in a title is more often a revision or a count, and "year" a part of a date.
        is_heading = not before and (unit != text.strip(" .") or (unit.isalpha() and len(unit) < 4))
        if is_unit(unit) and not is_heading and not _NO_UNIT.fullmatch(unit):
            general = bool(_GENERAL.search(re.sub(r"\b(?:in|en|в) $", "", before, flags=re.IGNORECASE)))
            if general or not before.endswith((", ", ": ", "- ", "– ", "— ")) or mentions_multiplier(unit):
                yield Statement(EVERY_KEY, unit, sure=general)


def _may_fit(text: str, key: Key) -> bool:
    """Whether this is a unit of the key, or is no known unit of anything."""
    return bool(unit_for(text, key)) or (not is_unit(text) and (key != COST or mentions_multiplier(text)))


def _introduced_units(text: str) -> Iterator[tuple[str, str]]:
    """Each unit that the text introduces, as "in" or a bracket does, with the words before it."""
    gap = _GAP.match(text)
    assert gap is not None
    done = 0
    for start in sorted({gap.end(), *(cue.end() for cue in _CUE.finditer(text))}):
        before, rest = text[:start], text[start:]
        introduced = bool(re.search(r"(?:\b(?:in|en|в|of) |[(\[]|\bunits?[:,]? )$", before, re.IGNORECASE))
        # "(s)" is a plural, and "MTBF: 1000 h" a value.
        if start < done or not rest or (_CUE.match(rest) and not re.match(r"per\s|[x×]", rest, re.IGNORECASE)):
            continue
        if (rest.startswith("s)") and before == "(") or (rest[0].isdigit() and not introduced):
            continue
        phrases = [rest[: end.start()].strip(" /") for end in _END.finditer(rest[:80])]
        unit = next((phrase for phrase in reversed(phrases) if is_unit(phrase)), None)
        if unit and re.match(r" ?(?:,|and|und|et|и) ", rest[len(unit) :]) and "respectiv" in fold(rest):
            unit = rest.strip()
        elif unit is None and introduced and _GAP.fullmatch(before[:-1].removesuffix("in")):
            unit = next((phrase for phrase in phrases[:1] if _seems_a_unit(phrase)), None)
        if unit:
            done = start + len(unit)
            yield before, unit.strip(",. ") if re.search(r"[(\[]", unit) else unit.strip(",.)] ")


def _seems_a_unit(phrase: str) -> bool:
    """Whether words that are not understood still look like a unit, as "working days" does and "recent years" not."""
    if len(phrase.split()) > 4 or re.search(r"\b(?:recent|last|past|previous|this|the|of|\d{1,4})\b", fold(phrase)):
        return mentions_multiplier(phrase) and not re.search(r"\d", phrase) and len(phrase.split()) <= 4
    return mentions_time(phrase) or is_other_measure(phrase) or mentions_multiplier(phrase)
