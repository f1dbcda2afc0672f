"""How closely two routes to one value must agree, and the error that stands in place of a result when they do not."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Mask, Numbers
from ..errors import SolverError

UNDERFLOW = 1e-280
"""Below this, products have lost digits, and any two values agree."""
GOLDEN = (5**0.5 - 1) / 2
"""Its multiples choose the designs to check: they spread evenly over a box, and fall in step with no axis."""


def allowance(accuracy: str) -> float:
    """The relative difference that rounding, or twice a numerical method's own error, can explain."""
    return 1e-9 if accuracy == "exact" else 2e-5


def agree(first: Numbers, second: Numbers, accuracy: str) -> Mask:
    """Where two values are the same within the allowance. NaN agrees with nothing."""
    with np.errstate(invalid="ignore"):
        return (first == second) | (
            np.abs(first - second) <= allowance(accuracy) * np.minimum(first, second) + UNDERFLOW
        )


def failed_check(design: Mapping[str, object], finding: str) -> SolverError:
    choices = ", ".join(f"{name}={value}" for name, value in design.items()) or "of this model"
    return SolverError(
        f"a self-check failed, so there is no result. In the design {choices}: {finding}. This is a fault in fastrel, "
        "and not in the model. Please report it, with the model and the command."
    )
