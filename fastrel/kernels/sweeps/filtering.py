"""The hot loop of a sweep: work out every design's keys, and note the few designs that may be kept.

A key is a form (see `forms`) in which less is better. A design passes if

    each condition's key ≤ its limit, and, if there are objectives, some objective's key < that of the incumbent.

The incumbent is an earlier design: the last of the best N, or the point of the front that most recently dominated
another. These tests are made on whole vectors, and only the designs that pass are looked at one by one. The filter may
let through a design that the final selection drops, but never drops one that it would keep.

Every design is first screened in single precision, which is twice as quick. Whatever that cannot safely rule out is
worked out again in double precision, which alone decides what is kept.
"""

import numpy as np

from ..jit import inline, lean, with_stand_in
from ..simd import WIDTH, add_product, all_positive, at_most, below, greater, lesser, load, lowest_bit, repeat
from ..types import Vector
from . import stand_ins
from .arguments import FilterState, Forms
from .forms import value_at, vector_at
from .pareto import find_dominating, insert

_TINY = 1e-30
"""In single precision, smaller sizes are 0, and none is above the inverse of this."""

_LOOKS = 2**17  # the most designs that one call looks at one by one


@inline
def _tie_bound(value: float, ceiling: float, tolerance: float) -> float:
    """The least key with which a later design is surely no better than this one."""
    if value > 0.999 * ceiling:  # a probability that has lost the digits of its other tail
        return value + tolerance * ceiling
    return value - tolerance * min(abs(value), ceiling - value) if np.isfinite(value) else value


@lean
def _push(heap: np.ndarray, size: int, value: float) -> int:
    """Add a value to a heap with the greatest first, in place of that one if it is full."""
    if size < len(heap):
        place = size
        while place and heap[(place - 1) >> 1] < value:
            heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
        heap[place] = value
        return size + 1
    if value >= heap[0]:
        return size
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and heap[child + 1] > heap[child]:
            child += 1
        if heap[child] <= value:
            break
        heap[place], place = heap[child], child
    heap[place] = value
    return size


@inline
def _is_dominated(forms: Forms, state: FilterState, row: int, column: int) -> bool:
    """Whether a point of the front dominates a design. If so, that point becomes the incumbent."""
    points, incumbent, keys = state.points, state.incumbent, len(state.ceilings)
    x, y = value_at(forms, 0, row, column), value_at(forms, 1, row, column)
    z = value_at(forms, 2, row, column) if keys == 3 else 0.0
    better = find_dominating(points, state.size[0], keys, x, y, z)
    if better >= 0:
        incumbent[0], incumbent[1], incumbent[2] = points[0, better], points[1, better], points[2, better]
    return better >= 0


@inline
def _admit(forms: Forms, state: FilterState, row: int, column: int) -> bool:
    """Whether a design that got past the incumbent may be kept. Either way, the incumbent is brought up to date."""
    points, incumbent, ceilings, keys = state.points, state.incumbent, state.ceilings, len(state.ceilings)
    if keys == 1:
        value = _tie_bound(value_at(forms, 0, row, column), ceilings[0], state.tolerance)
        state.size[0] = _push(points[0], state.size[0], value)
        if state.size[0] == points.shape[1]:
            incumbent[0] = points[0, 0]
        return True
    if _is_dominated(forms, state, row, column):
        return False
    incumbent[2] = 0.0
    for key in range(keys):
        incumbent[key] = _tie_bound(value_at(forms, key, row, column), ceilings[key], state.tolerance)
    if find_dominating(points, state.size[0], keys, incumbent[0], incumbent[1], incumbent[2]) < 0:
        state.size[0] = insert(points, state.size[0], incumbent[0], incumbent[1], incumbent[2])
    return True


def to_single(tables: np.ndarray, out: np.ndarray) -> None:
    """Copy tables, which are never negative, into single precision and within its range."""
    np.fmin(tables, 1 / _TINY, out=out, casting="same_kind")
    np.putmask(out, out < _TINY, 0.0)


@inline
def _set_terms(forms: Forms, state: FilterState, row: int) -> None:
    """Set the `terms` of a row: each form's base less its bound, and the factors.

    Each base is lowered by more than rounding can add, so that rounding can only let a design through.
    """
    objectives = len(state.ceilings)
    for form in range(len(forms.first) - 1):
        bound = state.incumbent[form] if form < objectives else state.limits[form - objectives]
        base, products = forms.bases[form, row], range(forms.first[form], forms.first[form + 1])
        size = abs(base) + abs(bound)
        for product in products:
            factor = forms.factors[product, row]
            state.terms[len(forms.first) + product] = factor if abs(factor) > _TINY else 0.0
            size = size if abs(factor) <= 1 else np.inf
        offset = base - bound - (len(products) + 2) * (2e-7 * abs(base - bound) + 1e-15 * size + 2 * _TINY)
        state.terms[form] = offset if size < 0.1 / _TINY else -np.inf


@inline
def _excess(forms: Forms, state: FilterState, form: int, row: int, column: int) -> Vector:
    """By how much a form is surely above its bound, for the 2 · WIDTH designs from this one on."""
    values = repeat(state.terms[np.uint64(form)])
    for product in range(forms.first[np.uint64(form)], forms.first[np.uint64(form + 1)]):
        start = forms.offsets[np.uint64(product), np.uint64(row)] + column
        values = add_product(values, state.terms[np.uint64(len(forms.first) + product)], load(forms.single, start))
    return values


@inline
def _screen_two(forms: Forms, terms: np.ndarray, row: int, column: int, front: bool) -> int:
    """`_screen` for the usual case, two forms of one product each, with everything held in registers.

    `front` says that both are objectives. Given as a constant, it costs no test in the loop.
    """
    x, y, a, b = repeat(terms[0]), repeat(terms[1]), terms[3], terms[4]
    i, j = forms.offsets[0, row], forms.offsets[1, row]
    while column < forms.columns:
        first = add_product(x, a, load(forms.single, i + column))
        second = add_product(y, b, load(forms.single, j + column))
        if not all_positive(lesser(first, second) if front else greater(first, second)):
            break
        column += 2 * WIDTH
    return column


@inline
def _screen(forms: Forms, state: FilterState, row: int, column: int) -> int:
    """Go on along a row in single precision, and give the start of the first vector that may hold a design to keep.

    A design is ruled out if it is above the incumbent in every objective, or above its limit in any condition.
    """
    objectives, count = len(state.ceilings), len(forms.first) - 1
    if count == 2 and forms.first[1] == 1 and forms.first[2] == 2:
        if objectives == 2:
            return _screen_two(forms, state.terms, row, column, True)
        return _screen_two(forms, state.terms, row, column, False)
    while column < forms.columns:
        excess = _excess(forms, state, 0, row, column)
        for form in range(1, objectives):
            excess = lesser(excess, _excess(forms, state, form, row, column))
        for form in range(max(objectives, 1), count):
            excess = greater(excess, _excess(forms, state, form, row, column))
        if not all_positive(excess):
            return column
        column += 2 * WIDTH
    return column


@with_stand_in(stand_ins.run_filter)
@lean
def run_filter(forms: Forms, state: FilterState, row: int, column: int, found: np.ndarray) -> tuple[int, int, int]:
    """Go on from a place in the tile until it ends, `found` is full, or enough time has gone.

    Gives the next place, and how many designs were put in `found`, whose two rows take their rows and columns.
    """
    objectives, count, looks = len(state.ceilings), 0, 0
    while row < forms.bases.shape[1]:
        seen = tried = -1  # the looks when the terms were last set, and the column last tried against the front
        if objectives > 1 and not column and _is_dominated(forms, state, row, column):
            tried = 0  # what beat the end of the last row is seldom of use at the start of this one
        while column < forms.columns:
            if len(forms.single):
                if seen != looks:
                    _set_terms(forms, state, row)
                column, seen = _screen(forms, state, row, column), looks
                # The columns are in order of a key, so what dominates the first of these designs may dominate them all.
                if objectives > 1 and tried < column < forms.columns and _is_dominated(forms, state, row, column):
                    tried, looks = column, looks + 1
                    continue
            end = min(column + 2 * WIDTH, forms.columns)
            while column < end:
                # A bit for each design of this vector that is within the row and is not yet ruled out.
                passing = -1 if forms.columns - column >= WIDTH else (1 << (forms.columns - column)) - 1
                for condition in range(len(state.limits)):
                    passing &= at_most(vector_at(forms, objectives + condition, row, column), state.limits[condition])
                while objectives and passing:
                    better = 0
                    for key in range(objectives):
                        better |= below(vector_at(forms, key, row, column), state.incumbent[key])
                    passing &= better
                    if passing:
                        looks += 1
                        if _admit(forms, state, row, column + lowest_bit(passing)):
                            found[0, count], found[1, count] = row, column + lowest_bit(passing)
                            count += 1
                        passing &= passing - 1
                while passing:
                    found[0, count], found[1, count] = row, column + lowest_bit(passing)
                    count += 1
                    passing &= passing - 1
                column += WIDTH
                if count + WIDTH > found.shape[1] or looks > _LOOKS:
                    return row, column, count
        row, column = row + 1, 0
    return row, column, count
