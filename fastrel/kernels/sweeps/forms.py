"""Metrics over a box of designs, each as base[row] + Σ factor[row] · table[offset[row] + column]."""

from typing import Any, NamedTuple

import numpy as np

from ..jit import inline, lean
from ..simd import add_product, load, repeat


class Forms(NamedTuple):
    """Form k has the products from `first[k]` to `first[k + 1]`. `tables` ends in two tiles of zeros.

    `coarse` is the same in single precision, held within its range, or is empty.
    """

    bases: np.ndarray  # form, row
    factors: np.ndarray  # product, row
    offsets: np.ndarray  # product, row
    tables: np.ndarray
    coarse: np.ndarray
    first: np.ndarray
    columns: int


@inline
def tile_at(forms: Forms, form: int, row: int, column: int) -> Any:
    """The values of the 64 designs from this one on."""
    at = np.uint64(row)  # unsigned, so that nothing tests for an index from the end
    values = repeat(forms.bases[np.uint64(form), at])
    for product in range(forms.first[np.uint64(form)], forms.first[np.uint64(form + 1)]):
        place = np.uint64(product), at
        values = add_product(values, forms.factors[place], load(forms.tables, forms.offsets[place] + column))
    return values


@inline
def value_at(forms: Forms, form: int, row: int, column: int) -> float:
    at = np.uint64(row)
    value = forms.bases[np.uint64(form), at]
    for product in range(forms.first[np.uint64(form)], forms.first[np.uint64(form + 1)]):
        place = np.uint64(product), at
        value += forms.factors[place] * forms.tables[np.uint64(forms.offsets[place] + column)]
    return value


@lean
def gather(forms: Forms, form: int, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(rows)):
        out[i] = value_at(forms, form, rows[i], columns[i])


@lean
def fill(forms: Forms, form: int, start: int, out: np.ndarray) -> None:
    """Every value in as many rows as `out` has, from `start` on."""
    for row in range(out.shape[0]):
        line, base = out[row], forms.bases[form, start + row]
        for column in range(len(line)):
            line[column] = base
        for product in range(forms.first[form], forms.first[form + 1]):
            factor, table = forms.factors[product, start + row], forms.tables[forms.offsets[product, start + row] :]
            for column in range(len(line)):
                line[column] += factor * table[column]
