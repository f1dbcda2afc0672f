"""Words in a note that change what figures mean, though they are no unit: "per 100", "divided by 1000", "annual"."""

import re

_BATCH = r"(?:per|/) ?(?:(?:a )?(?:pack|box|bag|set|lot|reel|carton|case|batch)\w* of )?"
_PRICE_BASIS = re.compile(
    rf"(?:{_BATCH})(?:(?!1\b(?![,.]\d)|(?:19|20)\d\d\b)\d[\d,.]*k?(?![\w/-])|ten|dozen|hundred|thousand|pair)\b|"
    r"\b(?:in |en |в )(?:us |euro ?)?(?:cents?|ct|pence|paise|centimes|centavos|kopecks|копейках)\b|"
    r"(?<=[(\[])(?:cents?|ct|pence|¢)(?=[)\]])",
    re.IGNORECASE,
)
_RATE_BASIS = re.compile(
    r"(?:\bper |/ ?)(?:\S+ ){0,2}?(?:cycle|km|kilomet(?:re|er)|mile|demand|start|operation|actuation|revolution)s?\b|"
    r"(?:\bin |(?<=[(\[]))(?:ppm|%|percent)(?=$|[.,)\]])",
    re.IGNORECASE,
)
_FACTOR = re.compile(
    r"\b(?:multipl|divid|scal)\w*\b[^.;]{0,40}?\b(?:by|with) (?:a factor of |a |one )?"
    r"(10\^[+-]?\d+|1?e[+-]?\d+|1(?:[, ]?000)+|100?|0\.0*1|thousand|million|billion)(?!\w|[.,]\d)",
    re.IGNORECASE,
)
_PERIODS = {"annual": "year", "yearly": "year", "monthly": "month", "weekly": "week", "daily": "day"}
_PERIOD = rf"({'|'.join(_PERIODS)})(?:i[sz]ed|ly)?"
_PERIODIC = re.compile(
    rf"\b{_PERIOD} (?:(?:average|mean) )?(?:(?:failure )?rate|figure|value)s?\b|"
    rf"\b(?:failure )?rates?(?:[ :,(]|\b(?:are|is|all|given|stated)\b)+{_PERIOD}(?= ?$|[.,)])",
    re.IGNORECASE,
)
_PER_FAILURE = re.compile(r"\b(?:fail(?:ure)?|repair|event|outage|incident)s?\b", re.IGNORECASE)


def price_basis(sentence: str) -> str:
    """The words that put prices in cents, or make them those of several pieces. Empty if there are none."""
    found = _PRICE_BASIS.search(sentence)
    return found[0] if found else ""


def is_batch(cell: str) -> bool:
    """Whether the whole cell is like "per 100" or "per 100 pcs"."""
    basis = price_basis(cell)
    return bool(basis) and cell.removeprefix(basis).strip(" .").lower() in ("", "pc", "pcs", "pieces", "units", "ea")


def rate_basis(sentence: str) -> str:
    """The words that count failures against something other than time. Empty if there are none."""
    found = _RATE_BASIS.search(sentence)
    return found[0] if found else ""


def factor(sentence: str) -> str:
    """The power of ten that figures were, or are to be, multiplied or divided by, as "x1000". Empty if none."""
    found = _FACTOR.search(sentence)
    return f"x{found[1]}" if found else ""


def rate_period(sentence: str) -> tuple[str, bool]:
    """The unit that "annual rates" stands for, and whether they are surely rates of failure."""
    found = _PERIODIC.search(sentence)
    if found is None:
        return "", False
    return f"per {_PERIODS[(found[1] or found[2]).lower()]}", "failure" in found[0].lower()


def is_per_failure(text: str) -> bool:
    """Whether these words after "Cost" make it that of a failure, and not the price of the part."""
    return bool(_PER_FAILURE.search(text))
