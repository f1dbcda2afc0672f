"""The arrays that the kernels of a sweep take. `forms.py` and `filtering.py` say what is done with them."""

from typing import NamedTuple

import numpy as np


class Forms(NamedTuple):
    """Several forms, packed into arrays. Form k has the products from `first[k]` up to `first[k + 1]`."""

    bases: np.ndarray  # [form, row]
    factors: np.ndarray  # [product, row]
    offsets: np.ndarray  # [product, row]: where the row's entries begin in `tables`. A negative ~i is `dense[i]`
    tables: np.ndarray  # the tables, end to end, and then two vectors of zeros for a load that runs over
    dense: np.ndarray  # a table with an entry for every design, which is not worth copying, or else empty
    single: np.ndarray  # `tables` in single precision and held within its range, or empty
    first: np.ndarray
    columns: int


class FilterState(NamedTuple):
    """What a filter tests, and what it has learnt from the designs so far.

    The first forms are the objectives, one for each ceiling, and the rest are the conditions, one for each limit.
    """

    limits: np.ndarray
    ceilings: np.ndarray  # the greatest that each objective's key can be
    tolerance: float
    incumbent: np.ndarray  # its three keys, which are NaN until there is one
    points: np.ndarray  # the front so far or, for one objective, one row with a heap of the best keys
    size: np.ndarray  # one entry, which counts the points
    terms: np.ndarray  # one row's bases, a gap, and its factors, in single precision
