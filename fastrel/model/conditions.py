"""Conditions on metrics, such as "availability>=99.99%"."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import InputError
from .metrics import METRICS, TOLERANCE, Metric, find_metric
from .quantities import BadQuantity, parse_quantity, show

_CONDITION = re.compile(r"([^<>=≤≥!]+)(<=|>=|==|<|>|=|≤|≥)([^<>=≤≥!]+)")
_SPELLINGS = {"≤": "<=", "≥": ">=", "=": "=="}
_MIRRORED = {"<=": ">=", ">=": "<=", "<": ">", ">": "<", "==": "=="}


@dataclass(frozen=True)
class Condition:
    """`metric` is the one that the user named. The condition holds when `low <= tested <= high`.

    For a probability, `tested` is whichever tail is the smaller at the target. The bounds include the tolerance, so
    a design exactly on target meets <= and >=, and fails < and >.
    """

    text: str
    metric: Metric
    tested: Metric
    low: float
    high: float
    target: float
    """The value on `tested`, without the tolerance."""


def parse_conditions(texts: str | Iterable[str] | None, resources: Iterable[str] = ()) -> list[Condition]:
    return [_parse(text, resources) for text in ([texts] if isinstance(texts, str) else texts or ())]


def _parse(text: str, resources: Iterable[str]) -> Condition:
    found = _CONDITION.fullmatch(text.strip()) if isinstance(text, str) else None
    if found is None:
        raise InputError(
            f'condition {show(text)}: write METRIC OP VALUE, such as "availability>=99.99%", with one of '
            "<=, >=, <, > and ==. In a shell, put it in quotes."
        )
    try:
        metric = tested = find_metric(found[1].strip(), resources)
        value = parse_quantity(found[3].strip(), metric.kind)
    except (BadQuantity, InputError) as error:
        raise InputError(f"condition {show(text)}: {error}") from None
    operator = _SPELLINGS.get(found[2], found[2])
    if metric.complement and value > 0.5:
        tested, value, operator = METRICS[metric.complement], 1 - value, _MIRRORED[operator]
    target, infinity = float(value), float("inf")
    below, above = target * (1 - TOLERANCE), target * (1 + TOLERANCE)
    least = 5e-324  # makes < 0 and > 0 strict
    low, high = {
        "<=": (-infinity, above),
        ">=": (below, infinity),
        "<": (-infinity, below - least),
        ">": (above + least, infinity),
        "==": (below, above),
    }[operator]
    return Condition(text.strip(), metric, tested, low, high, target)
