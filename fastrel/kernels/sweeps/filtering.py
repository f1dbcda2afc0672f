"""The hot loop of a sweep: work out every design's keys, and note the few that may be kept.

A design must have each condition's key at most its limit. If there are objectives, it must also be below a witness
in one of them. The witness is an earlier design: the last of the best N, or the point of the front that most recently
beat another. Only the designs that get past it are looked at one by one.

Every design is first worked out in single precision, which is twice as quick. Whatever that cannot safely rule out is
worked out again in double precision, which alone decides what is kept.
"""

from typing import Any, NamedTuple

import numpy as np

from ..jit import inline, lean
from ..simd import WIDTH, add_product, all_positive, at_most, below, greater, lesser, load, lowest_bit, repeat
from .forms import Forms, tile_at, value_at
from .pareto import find_better, insert

COARSEST = 1e-30
"""In single precision, smaller sizes are 0, and none is above the inverse of this."""

_LOOKS = 2**17  # at single designs, in one call


class Sieve(NamedTuple):
    """The first forms are the objectives, one for each ceiling, and the rest are the conditions, one for each limit.

    `points` is the front so far or, for one objective, a heap of the best keys. `size[0]` counts them.
    """

    limits: np.ndarray
    ceilings: np.ndarray
    tolerance: float
    witness: np.ndarray
    points: np.ndarray
    size: np.ndarray
    terms: np.ndarray  # room to work in, in single precision


@inline
def _edge(value: float, ceiling: float, tolerance: float) -> float:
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
def _find_witness(forms: Forms, sieve: Sieve, row: int, column: int) -> bool:
    """Whether a point of the front beats a design. If so, that point becomes the witness."""
    points, witness, keys = sieve.points, sieve.witness, len(sieve.ceilings)
    x, y = value_at(forms, 0, row, column), value_at(forms, 1, row, column)
    z = value_at(forms, 2, row, column) if keys == 3 else 0.0
    better = find_better(points, sieve.size[0], keys, x, y, z)
    if better >= 0:
        witness[0], witness[1], witness[2] = points[0, better], points[1, better], points[2, better]
    return better >= 0


@inline
def _admit(forms: Forms, sieve: Sieve, row: int, column: int) -> bool:
    """Whether a design that got past the witness may be kept. Either way, the witness is brought up to date."""
    points, witness, ceilings, keys = sieve.points, sieve.witness, sieve.ceilings, len(sieve.ceilings)
    if keys == 1:
        sieve.size[0] = _push(
            points[0], sieve.size[0], _edge(value_at(forms, 0, row, column), ceilings[0], sieve.tolerance)
        )
        if sieve.size[0] == points.shape[1]:
            witness[0] = points[0, 0]
        return True
    if _find_witness(forms, sieve, row, column):
        return False
    witness[2] = 0.0
    for key in range(keys):
        witness[key] = _edge(value_at(forms, key, row, column), ceilings[key], sieve.tolerance)
    if find_better(points, sieve.size[0], keys, witness[0], witness[1], witness[2]) < 0:
        sieve.size[0] = insert(points, sieve.size[0], witness[0], witness[1], witness[2])
    return True


@lean
def coarsen(tables: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(tables)):
        out[i] = 0.0 if tables[i] < COARSEST else tables[i] if tables[i] < 1 / COARSEST else 1 / COARSEST


@inline
def _coarse_terms(forms: Forms, sieve: Sieve, row: int) -> None:
    """Each form's base less its bound, and the factors, such that rounding can only let a design through."""
    objectives = len(sieve.ceilings)
    for form in range(len(forms.first) - 1):
        bound = sieve.witness[form] if form < objectives else sieve.limits[form - objectives]
        base, products = forms.bases[form, row], range(forms.first[form], forms.first[form + 1])
        size = abs(base) + abs(bound)
        for product in products:
            factor = forms.factors[product, row]
            sieve.terms[len(forms.first) + product] = factor if abs(factor) > COARSEST else 0.0
            size = size if abs(factor) <= 1 else np.inf
        offset = base - bound - (len(products) + 2) * (2e-7 * size + 2 * COARSEST)
        sieve.terms[form] = offset if size < 0.1 / COARSEST else -np.inf


@inline
def _excess(forms: Forms, sieve: Sieve, form: int, row: int, column: int) -> Any:
    values = repeat(sieve.terms[np.uint64(form)])
    for product in range(forms.first[np.uint64(form)], forms.first[np.uint64(form + 1)]):
        start = forms.offsets[np.uint64(product), np.uint64(row)] + column
        values = add_product(values, sieve.terms[np.uint64(len(forms.first) + product)], load(forms.coarse, start))
    return values


@inline
def _screen(forms: Forms, sieve: Sieve, row: int, column: int) -> int:
    """Work designs out in single precision, two tiles at a time, up to the first pair that may hold one to keep."""
    objectives, count, terms = len(sieve.ceilings), len(forms.first) - 1, sieve.terms
    if count == 2 and forms.first[1] == 1 and forms.first[2] == 2:
        # The usual case, with everything held in registers.
        x, y, a, b = repeat(terms[0]), repeat(terms[1]), terms[3], terms[4]
        i, j = forms.offsets[0, row], forms.offsets[1, row]
        while column < forms.columns and objectives == 2:
            first, second = (
                add_product(x, a, load(forms.coarse, i + column)),
                add_product(y, b, load(forms.coarse, j + column)),
            )
            if not all_positive(lesser(first, second)):
                return column
            column += 2 * WIDTH
        while column < forms.columns:
            first, second = (
                add_product(x, a, load(forms.coarse, i + column)),
                add_product(y, b, load(forms.coarse, j + column)),
            )
            if not all_positive(greater(first, second)):
                return column
            column += 2 * WIDTH
    while column < forms.columns:
        excess = _excess(forms, sieve, 0, row, column)
        for form in range(1, objectives):
            excess = lesser(excess, _excess(forms, sieve, form, row, column))
        for form in range(max(objectives, 1), count):
            excess = greater(excess, _excess(forms, sieve, form, row, column))
        if not all_positive(excess):
            return column
        column += 2 * WIDTH
    return column


@lean
def sift(forms: Forms, sieve: Sieve, row: int, column: int, found: np.ndarray) -> tuple[int, int, int]:
    """Go on from a place in the box until it ends, `found` is full, or enough time has gone.

    Gives the next place, and how many (row, column) pairs were put in `found`.
    """
    objectives, count, looks = len(sieve.ceilings), 0, 0
    while row < forms.bases.shape[1]:
        seen = tried = -1
        while column < forms.columns:
            if len(forms.coarse):
                if seen != looks:
                    _coarse_terms(forms, sieve, row)
                column, seen = _screen(forms, sieve, row, column), looks
                # The columns are in order of a key, so whatever beats the first of these designs may beat them all.
                if objectives > 1 and tried < column < forms.columns and _find_witness(forms, sieve, row, column):
                    tried, looks = column, looks + 1
                    continue
            end = min(column + 2 * WIDTH, forms.columns)
            while column < end:
                passing = -1 if forms.columns - column >= WIDTH else (1 << (forms.columns - column)) - 1
                for condition in range(len(sieve.limits)):
                    passing &= at_most(tile_at(forms, objectives + condition, row, column), sieve.limits[condition])
                while objectives and passing:
                    unbeaten = 0
                    for key in range(objectives):
                        unbeaten |= below(tile_at(forms, key, row, column), sieve.witness[key])
                    passing &= unbeaten
                    if passing:
                        looks += 1
                        if _admit(forms, sieve, row, column + lowest_bit(passing)):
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
