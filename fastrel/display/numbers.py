"""Numbers as an engineer reads them."""

import math
import re
from collections.abc import Mapping
from typing import Any

from ..model.metrics import LONG_RUN, METRICS, Tail

TIERS = {"IV": 5e-5, "III": 1.8e-4, "II": 2.59e-3, "I": 3.29e-3}
"""The unavailability commonly quoted for each data-centre Tier."""
TIER_NOTE = (
    "Tier: the highest whose commonly quoted availability is reached (I 99.671%, II 99.741%, III 99.982%, IV 99.995%). "
    "It is a guide only: a Tier certifies a topology, not a number."
)

INTERVAL_ENDS = {f"{name}_{end}": known for name, known in METRICS.items() for end in ("low", "high")}
COLUMNS = METRICS | INTERVAL_ENDS | {f"analytic_{name}": known for name, known in METRICS.items()}
"""The metric behind each column that a sweep can write. A resource has none."""
LONG_RUN_TAILS = sorted(
    (known for known in METRICS.values() if isinstance(known.solved, Tail) and known.solved.measure == LONG_RUN),
    key=lambda known: (known.more_is_better, -known.certainty),
)
"""The metrics that all say the same about the long run, the easiest to read first."""

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Text with nothing in it that a terminal would obey."""
    return _CONTROL.sub("\ufffd", text)


def number(value: float | str | None, digits: int = 6) -> str:
    if value is None or isinstance(value, (bool, str)):
        return "–" if value is None else str(value).lower() if isinstance(value, bool) else value
    if isinstance(value, int):
        return f"{value:,}" if value < 10**24 else f"about 10^{math.log10(value):.0f}"
    return f"{value:,.0f}" if 10**digits - 1 <= abs(value) < 1e12 else f"{value:,.{digits}g}"


def metric(name: str, value: float | str, beside: Mapping[str, Any], digits: int = 6) -> str:
    """A probability near 1 gets the digits of its other tail, which `beside` may have."""
    known = COLUMNS.get(name)
    if known is None or known.complement is None or isinstance(value, str) or not value > 0.9:
        return number(value, digits)
    other = beside.get(known.complement, 1 - value) if name == known.name else 1 - value
    if other < 1e-11:
        return f"1 − {other:.2g}" if other else "1"
    return f"{value:.{min(digits - 2 - math.floor(math.log10(other)) - 1, 14)}f}".rstrip("0")


def tier(metrics: Mapping[str, Any]) -> str | None:
    """None if these metrics do not give the long run."""
    if (known := next((known for known in LONG_RUN_TAILS if known.name in metrics), None)) is None:
        return None
    share = metrics[known.name] / known.certainty
    down = 1 - share if known.more_is_better else share
    return next((name for name, most in TIERS.items() if down <= most * (1 + 1e-9)), "–")
