"""The types of the arrays that pass between the packages."""

from typing import TypeAlias

import numpy as np

Numbers: TypeAlias = float | np.ndarray
"""One number, or an array that broadcasts with the others of its computation."""
Mask: TypeAlias = bool | np.bool_ | np.ndarray
"""Where something holds among such numbers."""
