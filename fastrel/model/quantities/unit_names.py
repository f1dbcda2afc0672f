"""Units of measure as people spell them: "hrs", "1000 h", "per 10^6 h", "1/ч", "k€".

`read_unit` drops the words that say nothing and runs the rest together. A reader for each `Measure` then tries every
way to split them into a power of ten and a known name.
"""

import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from .currencies import currency_named, narrower
from .kinds import HOURS_PER_YEAR, RATE_UNITS, TIME_UNITS, Measure

_ONE = Decimal(1)
_FOREIGN_TIMES = {
    "s": "с сек секунд секунды секундах sek sekunden secondes segundos",
    "min": "мин минут минуты минуту минутах minuten minutos",
    "h": "ч час часа часы часов часах std stunde stunden heure heures hora horas",
    "d": "сут суток сутки сутках дн дни дня дней день днях tag tage tagen j jour jours día días dia dias",
    "w": "wks нед недели недель неделю неделях woche wochen semaine semaines semana semanas",
    "mo": "mos mth mths мес месяц месяца месяцы месяцев месяцах monat monate monaten mois mes meses",
    "y": "г год года годы годах лет annum jahr jahre jahren an ans année années año años",
}
TIMES = TIME_UNITS | {word: TIME_UNITS[unit] for unit, words in _FOREIGN_TIMES.items() for word in words.split()}
_POWER_WORDS = {
    3: "k thousand thousands тыс тысяч тысячи тысячу тысячах tsd tausend mille milliers",
    5: "lakh lakhs",
    6: "million millions mio mln млн миллион миллионов миллионах millionen millón millones",
    7: "crore crores",
    9: "billion billions bn млрд mrd milliarden milliard milliards",
}
_POWERS = {word: power for power, words in _POWER_WORDS.items() for word in words.split()}
_POWERS_OF_MONEY = {"m": 6, "mm": 6, "mn": 6, "b": 9}
_POWER = re.compile(
    r"[xх×*·]?(?:(?:10\^|1?e|10(?=-))(?P<power>[+-]?\d\d?)|1?(?P<zeros>(?:[,.'’]?000)+)(?:['’]?s)?)|[xх×*·]1(?P<tens>00?)"
)
# Letter case matters here: "Mh" is a million hours, but "mh" and "MH" are man-hours.
_MEGA = re.compile(r"(?<![^\W\d_])(?:MM?|m(?= ))(?= ?(?:h|[Hh]rs?|[Hh]ours?)\b)")
_THOUSAND = re.compile(r"\bmil(?:es de|(?= horas))\b|\bt(?=€|(?:eur|usd|chf|kr)\b)|\bт\.? ?(?=р(?:уб)?\b)")
_FILLER = re.compile(
    r"(?:\bper |/ ?)(?:unit|piece|pc|item|each|ea|stück|stk|шт|failure|repair|event|outage|incident)\b|\bunits of\b|"
    r"\b(?:(?:excl|incl|ex|without|with|ohne|inkl|zzgl|без|с)\.? (?:vat|tax|mwst|ндс))\b|\bd['’]|"
    r"\b(?:in|в|en|of|de|failures?|fails?|f|отказов|отк|ausfälle|défaillances|pannes|fallos|fallas|each|ea|"
    r"net|netto|ht|avg|average|mean|approx|typ|typical|calendar|operating)\b"
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_LONGEST = 60


class Unit(NamedTuple):
    """What some `text` says of a number. Any part may be left unsaid: "×1000" has only a scale, and "€" no base.

    `base` is the size of the named unit in the quantity's own, as 24 for "days". `scale` is a power of ten beside it,
    which for a rate includes that of its period: "FIT" has the base 1 (per hour) and the scale 1e-9.
    """

    text: str = ""
    base: Decimal | None = None
    scale: Decimal = _ONE
    currency: str = ""

    @property
    def factor(self) -> Decimal:
        """What brings a number to the quantity's own unit."""
        return (self.base or 1) * self.scale

    @property
    def has_size(self) -> bool:
        """Whether it names a unit or a power of ten, as a currency alone does not."""
        return bool(self.base) or self.scale != 1


def normalize(text: str) -> str:
    """Text in one Unicode form, with single spaces."""
    if not text.isascii():
        # Normalising alone would turn 10⁶ into 106, and 50① into 501.
        text = re.sub("[⁰¹²³⁴-⁹⁻⁺]+", lambda raised: "^" + raised[0].translate(_RAISED), text)
        text = re.sub(r"(?<=\d)[₀-₉①-⑳]+", r" [note \g<0>]", text)
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return " ".join(text.split())


def fold(text: str) -> str:
    """Text without the differences that nobody means: letter case, spacing and the Unicode form."""
    return normalize(text).casefold()


@lru_cache(4096)
def read_unit(text: str, measure: Measure) -> Unit | None:
    """The unit, if it is one of this measure. Text that says nothing, such as "(average)", gives an empty unit."""
    words = _squeeze(text)
    if not words:
        return Unit()
    if len(words) > _LONGEST:
        return None
    unit = _READERS[measure](words)
    return None if unit is None else unit._replace(text=text)


def _squeeze(text: str) -> str:
    """The words that matter, in lower case and run together, with "/" for "per"."""
    words = _MEGA.sub(" million ", normalize(text)).casefold()
    words = _FILLER.sub(" ", _THOUSAND.sub(" k ", re.sub(r"[()\[\]{}_]", " ", words)))
    words = re.sub(r"\b(?:per|pro|je|par|por|на|за)\b|(?<![\d^.,e+-])1 ?/", "/", words)
    words = re.sub(r"\bp\.? ?a\b", "/y", re.sub(r"\b(?:unit|component|item)[ -](?=(?:year|hour)s?\b)", "", words))
    words = re.sub(r"(?<=000) s\b", " sec", words)
    return re.sub(r"\s|(?<!\d)[.,:]|[.,:](?!\d)", "", words)


def _scale(words: str, more: dict[str, int]) -> Decimal | None:
    """The power of ten that these words are: 1 if there are none, and None if they are no power. `more` adds words."""
    word = words.lstrip("xх×*·")
    if not words or word in _POWERS or word in more:
        return _ONE.scaleb(_POWERS.get(word) or more.get(word, 0))
    if found := _POWER.fullmatch(words):
        return _ONE.scaleb(int(found["power"] or (found["zeros"] or found["tens"]).count("0")))
    return None


def _splits(words: str, more: dict[str, int] | None = None) -> Iterator[tuple[str, Decimal]]:
    """Each way to take a power of ten off either end, the shortest first: what is left, and that power."""
    for cut in range(len(words) + 1):
        for name, power in ((words[cut:], words[:cut]), (words[: len(words) - cut], words[len(words) - cut :])):
            if scale := _scale(power, more or {}):
                yield name, scale


def _time(words: str) -> Unit | None:
    if (multiple := _scale(words, {})) and multiple >= 1:  # "thousands" are not a thousand seconds
        return Unit(scale=multiple)
    fitting = ((name, scale) for name, scale in _splits(words) if scale >= 1 and (not name or name in TIMES))
    return next((Unit("", TIMES.get(name), scale) for name, scale in fitting), None)


def _yearly_time(words: str) -> Unit | None:
    time, _, period = words.partition("/")
    return _time(time) if not period or TIMES.get(period) == HOURS_PER_YEAR else None


def _period(words: str) -> Unit | None:
    """The time after "per", where any power of ten comes first: "100 y" is clear, and "y × 100" is not."""
    words = re.sub(r"^(?=100?(?![\d^,.'’e-]))", "x", words)
    fitting = ((name, scale) for name, scale in _splits(words) if words.endswith(name) and scale >= 1)
    return next((Unit("", TIMES.get(name), scale) for name, scale in fitting if not name or name in TIMES), None)


def _rate(words: str) -> Unit | None:
    for name, scale in _splits(words):
        if name in ("fit", "fits", "fpmh"):
            return Unit("", _ONE, scale * RATE_UNITS[name])
        # "×10⁶ /h" over a column of rates may mean either direction, so it is not read.
        if scale > 1:
            continue
        if not name:
            return Unit(scale=scale)
        found = re.fullmatch(r"(?P<percent>%|percent)?/(?P<time>.+)|(?P<inverse>.+?)\^?-1", name)
        if found and (period := _period(found["time"] or found["inverse"])):
            share = Decimal("0.01") if found["percent"] else _ONE
            base = share / period.base if period.base else None
            return Unit("", base, scale / period.scale * (1 if base else share))
    return None


def _yearly_rate(words: str) -> Unit | None:
    rate = _rate(words)
    return rate._replace(base=rate.base and rate.base * HOURS_PER_YEAR) if rate else _share(words)


def _share(words: str) -> Unit | None:
    if words in ("%", "percent", "pct", "prozent", "процентах", "ppm"):
        return Unit(base=Decimal("1e-6" if words == "ppm" else "0.01"))
    scale = _scale(words, {})
    return Unit(scale=scale) if scale and scale < 1 else None


def _money(words: str) -> Unit | None:
    for name, scale in _splits(words, _POWERS_OF_MONEY):
        if scale >= 1 and (not name or currency_named(name)):
            return Unit(scale=scale, currency=currency_named(name))
    # A sign may come with its code, as in "$1.2M USD".
    if (sign := currency_named(words[0])) and not words[0].isalpha() and (rest := _money(words[1:])):
        currency = narrower(sign, rest.currency)
        return rest._replace(currency=currency) if currency else None
    return None


def _hourly_money(words: str) -> Unit | None:
    amount, _, period = words.partition("/")
    money = _money(amount)
    return money._replace(base=1 / TIMES[period]) if money and period in TIMES else None if period else money


def _number(words: str) -> Unit | None:
    scale = _scale(words, _POWERS_OF_MONEY)
    return Unit(scale=scale) if scale else None


_READERS = {
    "time": _time,
    "yearly time": _yearly_time,
    "rate": _rate,
    "yearly rate": _yearly_rate,
    "share": _share,
    "money": _money,
    "hourly money": _hourly_money,
    "number": _number,
}
