"""The sweep's kernels in NumPy, for a job that would be over before they were compiled.

Values have the same bits as the kernels'. The filter lets more through, but it too never drops a design that the final
selection would keep. It learns nothing from one call to the next, so the kernel can take over at any place.
"""

import numpy as np

from ..simd import WIDTH
from .arguments import FilterState, Forms

_DESIGNS = 2**16  # in one call of the filter
_PLAINLY = 16  # tolerances by which a key must be worse


@np.errstate(all="ignore")
def _values(forms: Forms, form: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The values at rows and columns that broadcast together."""
    values = np.broadcast_to(forms.bases[form, rows], np.broadcast_shapes(rows.shape, columns.shape))
    for product in range(forms.first[form], forms.first[form + 1]):
        offsets = forms.offsets[product, rows]
        entries = forms.tables.take(offsets + columns, mode="clip")
        if (lent := offsets < 0).any():
            entries = np.where(lent, forms.dense.take(~offsets + columns, mode="clip"), entries)
        values = values + forms.factors[product, rows] * entries
    return values


def gather(forms: Forms, form: int, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    out[:] = _values(forms, form, rows, columns)


def fill(forms: Forms, form: int, start: int, out: np.ndarray) -> None:
    out[:] = _values(forms, form, np.arange(start, start + len(out))[:, None], np.arange(forms.columns))


def run_filter(forms: Forms, state: FilterState, row: int, column: int, found: np.ndarray) -> tuple[int, int, int]:
    room, objectives = min(found.shape[1], _DESIGNS), len(state.ceilings)
    if column or forms.columns > room:
        last, end = row + 1, min(column + room - room % WIDTH, forms.columns)
    else:
        last, end = min(row + room // forms.columns, forms.bases.shape[1]), forms.columns
    rows, columns = np.arange(row, last)[:, None], np.arange(column, end)
    passing = np.ones((len(rows), len(columns)), bool)
    for condition, limit in enumerate(state.limits):
        passing &= _values(forms, objectives + condition, rows, columns) <= limit
    places = np.flatnonzero(passing)
    if objectives in (1, 2) and len(places):
        keys = [_values(forms, key, rows, columns).ravel()[places] for key in range(objectives)]
        places = places[~_is_beaten(keys, state)]
    found[0, : len(places)], found[1, : len(places)] = row + places // len(columns), column + places % len(columns)
    return (last, 0, len(places)) if end >= forms.columns else (row, end, len(places))


@np.errstate(invalid="ignore", over="ignore")
def _is_beaten(keys: list[np.ndarray], state: FilterState) -> np.ndarray:
    """Where a design is plainly worse than the best N of these, or plainly behind their front."""
    if len(keys) == 1:
        last = min(state.points.shape[1], len(keys[0])) - 1
        best = np.partition(keys[0], last)[last]
    else:
        x, ceiling = keys[0], state.ceilings[0]
        most = np.where(x > 0.999 * ceiling, x + state.tolerance * ceiling, x)  # it may have lost its other tail
        order = np.argsort(most)
        least = np.append(np.inf, np.fmin.accumulate(keys[1][order]))
        best = np.empty(len(x))
        best[order] = least[np.searchsorted(most[order], x[order], "right")]
    return keys[-1] > best + _PLAINLY * state.tolerance * np.abs(best)
