"""Units as spreadsheets spell them: "hrs", "per 10^6 h", "1/ч", "k€"."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ..quantities import HOURS_PER_YEAR, RATE_UNITS, TIME_UNITS
from .settings import KINDS


def _meanings(spellings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in (meaning, *words.split())}


_TIMES = TIME_UNITS | {
    word: TIME_UNITS[unit]
    for word, unit in _meanings(
        {
            "min": "мин минут минуты minuten minutos",
            "h": "ч час часа часы часов часах std stunden heures horas",
            "d": "сут суток сутки дн дни дней tage jours días",
            "y": "г год года годы лет annum jahr jahre an ans año años",
        }
    ).items()
}
_CURRENCIES = _meanings(
    {
        "$": "usd us$ dollars",
        "€": "eur euro euros евро",
        "£": "gbp",
        "¥": "jpy cny rmb 円 元",
        "₽": "rub руб р рублей",
        "₹": "inr rs",
        "₴": "uah грн",
        "zł": "pln",
        "kč": "czk",
        "kr": "sek nok dkk",
        "r$": "brl",
        "chf": "fr",
        "cad": "c$ ca$",
        "aud": "a$ au$",
    }
) | {code: code for code in ("nzd", "sgd", "hkd", "mxn", "zar", "aed", "sar", "krw", "huf", "kzt")}
_MULTIPLES = {"k": 3, "thousand": 3, "тыс": 3, "million": 6, "mio": 6, "млн": 6, "billion": 9}
_MULTIPLE = re.compile(
    rf"[x×*]?(?:(?:10\^|1?e)(?P<power>[+-]?\d\d?)|1(?P<zeros>(?:[,.']?000)+)|(?P<word>{'|'.join(_MULTIPLES)})s?)"
)
_FILLER = re.compile(r"\b(?:in|в|en|of|failures?|fails?|f|отказов|each|ea|per unit|net|avg|average|mean|approx|typ)\b")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")


class Unit(NamedTuple):
    """`factor` brings a number to the key's own unit. `text` is empty where no unit was written."""

    text: str = ""
    factor: Decimal = Decimal(1)
    currency: str = ""


def fold(text: str) -> str:
    """Text without the differences that nobody means: letter case, spacing and the Unicode form."""
    if not text.isascii():
        # Normalising alone would turn 10⁶ into 106.
        text = re.sub("[⁰¹²³⁴-⁹⁻⁺]+", lambda raised: "^" + raised[0].translate(_RAISED), text)
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return " ".join(text.casefold().split())


def is_currency(text: str) -> bool:
    return text in _CURRENCIES or (len(text) == 1 and unicodedata.category(text) == "Sc")


@lru_cache(4096)
def read_unit(text: str, key: str) -> Unit | None:
    """The unit, if it is one that fits this key of a component."""
    words = _FILLER.sub("", re.sub(r"[()\[\]{}_]", " ", fold(text)))
    words = re.sub(r"\s|(?<!\d)[.,:]", "", re.sub(r"\b(?:per|pro|par|por)\b", "/", words))
    if not words:
        return Unit()
    own = KINDS[key].unit if key in KINDS else None
    if key == "cost":
        return _money(text, words)
    if own is None:  # a resource is in whatever unit its user likes
        return Unit(text) if not re.search(r"\d", words) else None
    if words in ("%", "percent", "pct") and own in ("", "1/y"):
        return Unit(text, Decimal("0.01"))
    if own in ("h", "h/y"):
        factor = _time(re.sub(r"/(y|yr|year)$", "", words) if own == "h/y" else words)
    else:
        factor = _rate(words) if own else None
    return None if factor is None else Unit(text, factor * HOURS_PER_YEAR if own == "1/y" else factor)


def _multiple(words: str) -> tuple[Decimal, str]:
    """A leading power of ten, and what follows it."""
    found = _MULTIPLE.match(words)
    if found is None:
        return Decimal(1), words
    power = int(found["power"] or 0) + (found["zeros"] or "").count("0") + _MULTIPLES.get(found["word"], 0)
    return Decimal(10) ** power, words[found.end() :]


def _time(words: str) -> Decimal | None:
    multiple, rest = _multiple(words)
    return multiple * _TIMES[rest] if rest in _TIMES and multiple >= 1 else None


def _rate(words: str) -> Decimal | None:
    if words in RATE_UNITS:
        return RATE_UNITS[words]
    multiple, rest = _multiple(words)
    found = re.fullmatch(r"(?P<percent>%)?1?/(?P<time>.+)|(?P<inverse>.+?)\^?-1", rest)
    hours = _time(found["time"] or found["inverse"]) if found else None
    # "×10⁶ /h" over a column of rates may mean either direction, so it is not read.
    if found is None or hours is None or multiple > 1:
        return None
    return multiple / hours / (100 if found["percent"] else 1)


def _money(text: str, words: str) -> Unit | None:
    """A currency, with or without a multiple on either side of it."""
    for cut in range(min(len(words), 12) + 1):
        for sign, scale in ((words[:cut], words[cut:]), (words[cut:], words[:cut])):
            multiple, rest = _multiple(scale)
            if not rest and (not sign or is_currency(sign)):
                return Unit(text, multiple, _CURRENCIES.get(sign, sign))
    return None
