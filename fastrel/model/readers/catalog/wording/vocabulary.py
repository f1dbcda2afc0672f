"""The words with which catalogues head their columns."""

import re
from functools import lru_cache
from typing import NamedTuple

from fastrel.model.quantities.unit_names import Unit, fold, normalize, read_unit
from fastrel.model.source import Key

from ..settings import COST, FAILURE_RATE, MTTR, NAME, PROBABILITIES
from .qualifiers import PER_FAILURE
from .unit_phrases import mentions_multiplier, mentions_time, unit_for

_SPELLINGS = {
    # Of several columns that could name a part, the earliest here does.
    "name": "name, part name, component name, item name, equipment name, component, part, item, equipment, device, "
    "part number, part no, наименование, название, имя, компонент, элемент, деталь, оборудование, bezeichnung, "
    "komponente, bauteil, nom, composant, nombre, componente",
    "mtbf": "mtbf, mean time between failures, mean time between failure, наработка на отказ, "
    "средняя наработка на отказ",
    "mttf": "mttf, mean time to failure, наработка до отказа, средняя наработка до отказа",
    "failure_rate": "failure rate, fail rate, lambda, λ, интенсивность отказов, ausfallrate, taux de défaillance",
    "afr": "afr, annual failure rate, annualized failure rate, annualised failure rate",
    "mttr": "mttr, mean time to repair, mean time to restore, mean time to recovery, mean repair time, repair time, "
    "time to repair, время восстановления, среднее время восстановления, время ремонта, reparaturzeit",
    "cost": "cost, costs, price, unit cost, unit price, purchase price, цена, стоимость, preis, kosten, stückpreis, "
    "prix, coût, precio, costo, coste",
    **{key: key.replace("_", " ") for key in PROBABILITIES},
}
PHRASES = {phrase: key for key, phrases in _SPELLINGS.items() for phrase in phrases.split(", ")}
_RANKS = {phrase.replace(" ", ""): (rank, key) for rank, (phrase, key) in enumerate(PHRASES.items())}
ANY_PHRASE = "|".join(phrase.replace(" ", "[ -]?") for phrase in sorted(PHRASES, key=len, reverse=True))
# The "s" of a plural is not seconds.
_PHRASE = re.compile(rf"({ANY_PHRASE})(s\b)?", re.IGNORECASE)

DOWN_TIME = (
    r"mdt|mrt|mttr|m?ttr|down[ -]?time|time[ -]down|"
    r"(?:repair|restor(?:e|ation)|recovery|outage|replacement|fix|corrective maintenance)[ -]?(?:time|duration)|"
    r"(?:time|duration)[ -]?(?:to|of|for|per)[ -]?(?:repair|restor(?:e|ation)|recover|replace|fix|outage)(?: service)?|"
    r"(?:ausfall|reparatur|instandsetzungs|stillstands?|wiederherstellungs)(?:zeit|dauer)|"
    r"(?:время|длительность|продолжительность) (?:простоя|ремонта|восстановления)|простой|"
    r"(?:temps|durée) (?:moyen(?:ne)? )?(?:de réparation|d['’]arrêt)|"
    r"tiempo (?:medio )?de (?:reparación|parada|inactividad)"
)
"""A pattern for the other names of a repair time."""
_AVERAGE = r"(?:(?:mean|average|avg|typical|typ|expected|estimated|est|active|mittlere|средн\w\w)\.?[ -]?)*"
_DOWN_TIME = re.compile(rf"{_AVERAGE}(?:{DOWN_TIME})(?:s\b)?", re.IGNORECASE)
_BY_ITS_UNIT = re.compile(
    rf"{_AVERAGE}(?:(?:repair|outage|restoration|down)s?(.+)|"
    r"(\w+) (?:to (?:repair|restore|fix)|down|(?:of )?down ?time))",
    re.IGNORECASE,
)
_SAID_AGAIN = re.compile(
    r"\((?:mtbf|mttf|mttr|mdt|mrt|afr|λ|mean down ?time)\)|^ ?/ ?(?:mttf|mdt)\b|\bvalues?\b", re.IGNORECASE
)


class Meaning(NamedTuple):
    """What a header stands for: a component's key, or none, and a unit, which is None if it is not understood.

    `rank` orders the columns that could be the name. A `fallback`, such as a down time for an MTTR, is read only where
    the key's usual column gives nothing.
    """

    key: Key = ()
    unit: Unit | None = Unit()
    rank: int = 0
    fallback: bool = False


def key_named(phrase: str) -> Key:
    """The key for text that matches `ANY_PHRASE`."""
    found = _RANKS.get(re.sub("[ -]", "", fold(phrase)))
    return (found[1],) if found else ()


@lru_cache(4096)
def recognise(header: str) -> Meaning:
    """What a header means, such as the key mtbf in years for "MTBF (y)". It has no key if it is not understood."""
    text = normalize(header[:200].replace("_", " ")).strip("*: ")
    text = re.sub(r"\b(?:\w\.){3,}", lambda initials: initials[0].replace(".", ""), text)
    if fold(text).endswith(" in"):  # it heads a column of units
        return Meaning()
    return _standard_name(text) or _down_time(text) or _counted_failures(text) or _priced_in(text) or Meaning()


def _unit_after(rest: str, key: Key) -> Unit | None:
    """The unit in the words that follow the name of a quantity."""
    rest = _SAID_AGAIN.sub("", rest).strip(" .,:-")
    # "MTBF / h" is a time in hours, and "Failure rate / h" a rate per hour.
    return unit_for(rest.strip("()[] "), key) or unit_for(rest.lstrip("/ "), key)


def _seems_a_unit(rest: str, key: Key) -> bool:
    """Whether words that are not understood qualify the column, as "working days" does, or make it another."""
    rest = rest.strip(" .,:-")
    if rest.startswith(("(", "[")):
        return True
    return not re.search(r"/|\bper\b", rest) and (mentions_multiplier(rest) or (key == MTTR and mentions_time(rest)))


def _standard_name(text: str) -> Meaning | None:
    """A header that starts with one of the `PHRASES`, and may go on with a unit."""
    if not (found := _PHRASE.match(text)) or not (key := key_named(found[1])):
        return None
    rank, rest = _RANKS[re.sub("[ -]", "", fold(found[1]))][0], text[found.end() :]
    if key == NAME:
        return None if found[2] or rest.strip(" .,:-") else Meaning(NAME, Unit(), rank)
    if key == COST and PER_FAILURE.search(rest):
        return None
    if key == FAILURE_RATE and "(afr)" in fold(rest):
        key = ("afr",)
    unit = _unit_after(rest, key)
    return Meaning(key, unit, rank) if unit or _seems_a_unit(rest, key) else None


def _down_time(text: str) -> Meaning | None:
    """A header that gives a repair time by another name, such as "MDT (h)" or "Hours to fix"."""
    if found := _DOWN_TIME.match(text):
        rest = text[found.end() :]
        unit = _unit_after(rest, MTTR)
        # An amount of money, a share or a total for each year is no repair time.
        is_other = re.search(r"[/%$€£?]|\b(?:per|p\.? ?a|cost|usd|eur|annual)\b", fold(rest))
        return Meaning(MTTR, unit, fallback=True) if unit or (_seems_a_unit(rest, MTTR) and not is_other) else None
    found = _BY_ITS_UNIT.fullmatch(text)
    unit = unit_for(found[1] or found[2], MTTR) if found else None
    return Meaning(MTTR, unit, fallback=True) if unit and unit.base else None


def _priced_in(text: str) -> Meaning | None:
    """A price whose currency comes first, as in "k$ cost"."""
    found = re.fullmatch(r"(\S+) (?:cost|price)", text, re.IGNORECASE)
    unit = unit_for(found[1], COST) if found else None
    return Meaning(COST, unit, fallback=True) if unit and unit.currency else None


def _counted_failures(text: str) -> Meaning | None:
    """A header that is itself a unit of rate: "FIT", or "Failures per million hours"."""
    if not fold(text).startswith(("fit", "fpmh", "failures")):
        return None
    found = re.fullmatch(r"(fits?|fpmh)(?: rate)? ?([(\[].*)?", text, re.IGNORECASE)
    unit = unit_for(found[1] if found else text, FAILURE_RATE)
    if not unit or not unit.text:
        return None
    # A bracket may only explain the unit, as in "FIT (10^-9)".
    multiple = read_unit(found[2], "number") if found and found[2] else None
    if multiple and multiple.scale not in (1, unit.scale, 1 / unit.scale):
        unit = unit._replace(text=text, scale=unit.scale * multiple.scale)
    return Meaning(FAILURE_RATE, unit)
