"""Conditions on metrics, such as "availability>=99.99%"."""

import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from math import inf, nextafter

import numpy as np

from ..arrays import Numbers
from ..errors import InputError
from ..rounding import TOLERANCE
from .metrics import METRICS, Metric, find_metric
from .quantities.kinds import BadQuantity, show
from .quantities.parsing import parse_quantity

_CONDITION = re.compile(r"([^<>=≤≥!]+)(<=|>=|==|<|>|=|≤|≥)([^<>=≤≥!]+)")
_SPELLINGS = {"≤": "<=", "≥": ">=", "=": "=="}
_MIRRORED = {"<=": ">=", ">=": "<=", "<": ">", ">": "<", "==": "=="}
_THOUSANDS = re.compile(r"^[1-9][0-9]{0,2}(,[0-9]{3})+(?![0-9,])")
_COMPLEMENT = re.compile(r"1\s*[-−]\s*([0-9.].*)")
_INFINITY = re.compile("inf(inity)?", re.IGNORECASE)
_LAST_DIGIT = 2e-15  # how far rounding may take a probability near 1 from the complement of its other tail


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

    def holds(self, tested: Numbers, margin: float = 0.0) -> np.ndarray:
        """Where these values of `tested` meet the condition, or miss it by no more than a relative margin."""
        return np.less_equal(self.low * (1 - margin), tested) & np.less_equal(tested, self.high * (1 + margin))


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
        value = _value(found[3].strip(), metric)
    except (BadQuantity, InputError) as error:
        raise InputError(f"condition {show(text)}: {error}") from None
    operator, rounding = _SPELLINGS.get(found[2], found[2]), 0.0
    if metric.complement and value > 0.5:
        rounding = _LAST_DIGIT if _is_printed_in_full(value) else 0.0
        tested, value, operator = METRICS[metric.complement], 1 - value, _MIRRORED[operator]
    target = float(value)
    below, above = target * (1 - TOLERANCE) - rounding, target * (1 + TOLERANCE) + rounding
    low, high = {
        "<=": (-inf, above),
        ">=": (below, inf),
        "<": (-inf, nextafter(below, -inf)),
        ">": (nextafter(above, inf), inf if above < inf else sys.float_info.max),  # nothing is above infinity
        "==": (below, above),
    }[operator]
    return Condition(text.strip(), metric, tested, low, high, target)


def _value(text: str, metric: Metric) -> Decimal:
    """A quantity, in any form that fastrel prints a metric in too: 96,000 or 1 − 3.2e-13, of any size, or inf."""
    text = _THOUSANDS.sub(lambda found: found[0].replace(",", ""), text)
    if metric.complement is None:
        return Decimal(text) if _INFINITY.fullmatch(text) else parse_quantity(text, replace(metric.kind, high=inf))
    if found := _COMPLEMENT.fullmatch(text):
        with localcontext(prec=400):
            return 1 - parse_quantity(found[1], metric.kind)
    return parse_quantity(text, metric.kind)


def _is_printed_in_full(value: Decimal) -> bool:
    """Whether a probability has all the digits of a double, several of them past its nines, as JSON would print it."""
    digits, past_nines = (len(each.normalize().as_tuple().digits) for each in (value, 1 - value))
    return digits >= 12 and past_nines >= (2 if digits >= 16 else 3) and Decimal(repr(float(value))) == value
