"""Reading metrics off their factored forms, over a tile of designs that is viewed as rows and columns.

    value[row, column] = base[row] + Σ factor[row] · table[offset[row] + column]

The sum is over a form's few products. `analysis/factoring.py` says how a metric comes to have this form.
"""

import numpy as np

from ..jit import inline, lean, with_stand_in
from ..simd import add_product, load, repeat
from ..types import Vector
from . import stand_ins
from .arguments import Forms


@inline
def _entries(forms: Forms, offset: int) -> tuple[np.ndarray, int]:
    """The array that holds a row's entries, and where they begin."""
    return (forms.tables, offset) if offset >= 0 else (forms.dense, ~offset)


@inline
def vector_at(forms: Forms, form: int, row: int, column: int) -> Vector:
    """The values of the WIDTH designs from this one on."""
    at = np.uint64(row)  # unsigned, so that nothing tests for an index from the end
    values = repeat(forms.bases[np.uint64(form), at])
    for product in range(forms.first[np.uint64(form)], forms.first[np.uint64(form + 1)]):
        place = np.uint64(product), at
        table, start = _entries(forms, forms.offsets[place])
        values = add_product(values, forms.factors[place], load(table, start + column))
    return values


@inline
def value_at(forms: Forms, form: int, row: int, column: int) -> float:
    at = np.uint64(row)
    value = forms.bases[np.uint64(form), at]
    for product in range(forms.first[np.uint64(form)], forms.first[np.uint64(form + 1)]):
        place = np.uint64(product), at
        table, start = _entries(forms, forms.offsets[place])
        value += forms.factors[place] * table[np.uint64(start + column)]
    return value


@with_stand_in(stand_ins.gather)
@lean
def gather(forms: Forms, form: int, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """Fill `out[i]` with the value at `rows[i]` and `columns[i]`."""
    for i in range(len(rows)):
        out[i] = value_at(forms, form, rows[i], columns[i])


@with_stand_in(stand_ins.fill)
@lean
def fill(forms: Forms, form: int, start: int, out: np.ndarray) -> None:
    """Fill `out[row, column]` with every value in as many rows as it has, from the row `start` on."""
    for row in range(out.shape[0]):
        line, base = out[row], forms.bases[form, start + row]
        for column in range(len(line)):
            line[column] = base
        for product in range(forms.first[form], forms.first[form + 1]):
            whole, offset = _entries(forms, forms.offsets[product, start + row])
            factor, table = forms.factors[product, start + row], whole[offset:]
            for column in range(len(line)):
                line[column] += factor * table[column]
