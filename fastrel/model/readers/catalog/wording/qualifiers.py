"""Words in a note that change what figures mean, though they are no unit: "per 100", "divided by 1000", "annual"."""

import re

_BATCH = r"(?:per|/) ?(?:(?:a )?(?:pack|box|bag|set|lot|reel|carton|case|batch)\w* of )?"
PRICE_BASIS = re.compile(
    rf"(?:{_BATCH})(?:(?!1\b(?![,.]\d)|(?:19|20)\d\d\b)\d[\d,.]*k?(?![\w/-])|ten|dozen|hundred|thousand|pair)\b|"
    r"\b(?:in |en |в )(?:us |euro ?)?(?:cents?|ct|pence|paise|centimes|centavos|kopecks|копейках)\b|"
    r"(?<=[(\[])(?:cents?|ct|pence|¢)(?=[)\]])",
    re.IGNORECASE,
)
"""Words that put prices in cents, or make them those of several pieces."""
RATE_BASIS = re.compile(
    r"(?:\bper |/ ?)(?:\S+ ){0,2}?(?:cycle|km|kilomet(?:re|er)|mile|demand|start|operation|actuation|revolution)s?\b|"
    r"(?:\bin |(?<=[(\[]))(?:ppm|%|percent)(?=$|[.,)\]])",
    re.IGNORECASE,
)
"""Words that count failures against something other than time."""
FACTOR = re.compile(
    r"\b(?:multipl|divid|scal)\w*\b[^.;]{0,40}?\b(?:by|with) (?:a factor of |a |one )?"
    r"(10\^[+-]?\d+|1?e[+-]?\d+|1(?:[, ]?000)+|100?|0\.0*1|thousand|million|billion)(?!\w|[.,]\d)",
    re.IGNORECASE,
)
"""Words that multiply or divide the figures by a power of ten, which is the group."""
PERIODS = {"annual": "year", "yearly": "year", "monthly": "month", "weekly": "week", "daily": "day"}
_PERIOD = rf"({'|'.join(PERIODS)})(?:i[sz]ed|ly)?"
PERIODIC = re.compile(
    rf"\b{_PERIOD} (?:(?:average|mean) )?(?:(?:failure )?rate|figure|value)s?\b|"
    rf"\b(?:failure )?rates?(?:[ :,(]|\b(?:are|is|all|given|stated)\b)+{_PERIOD}(?= ?$|[.,)])",
    re.IGNORECASE,
)
"""Words such as "annual rates". Whichever group matches is one of the `PERIODS`."""
PER_FAILURE = re.compile(r"\b(?:fail(?:ure)?|repair|event|outage|incident)s?\b", re.IGNORECASE)
"""Words that, after "Cost", make it that of a failure and not the price of the part."""


def is_batch(cell: str) -> bool:
    """Whether the whole cell is like "per 100" or "per 100 pcs"."""
    basis = PRICE_BASIS.match(cell)
    return basis is not None and cell[basis.end() :].strip(" .").lower() in ("", "pc", "pcs", "pieces", "units", "ea")
