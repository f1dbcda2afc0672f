"""A tile: one box of a sweep, viewed as rows and columns, with its factored metrics packed for the kernels.

The box's outer dimensions run along the rows, and its inner ones along the columns. A metric is factored when it is
first needed, and kept for the life of the tile. `kernels/sweeps/arguments.py` has the shapes of the arrays.
"""

from collections.abc import Callable, Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ..analysis.evaluator import Solution
from ..analysis.factoring import Factored
from ..arrays import Numbers, aligned, unbuffered_broadcasts
from ..kernels.simd import WIDTH
from ..kernels.sweeps.arguments import FilterState, Forms
from ..kernels.sweeps.filtering import run_filter, to_single
from ..kernels.sweeps.forms import fill, gather
from ..model.system import Dimension
from ..rounding import TOLERANCE
from ..space.box import carry_on
from ..space.forms import Form
from .keys import Key
from .plan import Plan

Tick = Callable[[], None]
"""Called now and then by slow loops. It raises when the run is being stopped."""

_LEAST_LENT = 2**14  # entries of a table that is read where it lies
_WARM_START_ROWS = 64  # the fewest that repay a warm start


class ColumnOrder(NamedTuple):
    """The `columns` in order of their `values`, except that neighbours within `tie` of each other keep their own."""

    values: np.ndarray
    tie: float
    columns: np.ndarray


class Tile:
    """One box of a plan. Unless the columns are sorted, design `start + row · columns + column` is at (row, column)."""

    def __init__(self, plan: Plan, number: int, tick: Tick = carry_on) -> None:
        self.box, self.start = plan.tiling.box(number, tick), plan.tiling.start(number)
        self.box.own = {} if plan.tiling.count > 1 else None
        self.inner = plan.inner.intersection(self.box.live)
        self._shape, self._cut = self.box.shape(), len(self.box.live) - len(self.inner)
        self.rows, self.columns = prod(self._shape[: self._cut]), prod(self._shape[self._cut :])
        self._forms: dict[Factored, Form] = {}
        self._packed: dict[Key, tuple[Forms, int]] = {}
        self._order: np.ndarray | None = None

    def sort_columns(self, key: Key, earlier: ColumnOrder | None) -> ColumnOrder | None:
        """Before anything is packed, put the columns in order of a key, if that order is the same in every row.

        Neighbouring designs are then alike in that key, so one point of a front dominates many. Columns that could
        tie keep their order, and so the first of equal designs is still met first. Most tiles can use the order
        of an `earlier` one.
        """
        form = self._factor(key.factored)
        if len(form.products) != 1 or np.size(form.products[0][0]) > 1:
            return None
        factor, table = form.products[0]
        if prod(shape := self._table_shape(table)) != self.columns:
            return None
        values = np.broadcast_to(table * factor * key.sign, shape).ravel()
        tie = 4 * TOLERANCE * (np.max(np.abs(form.base)) + np.abs(values).max())
        if earlier is None or not (tie <= earlier.tie <= 16 * tie and np.array_equal(values, earlier.values)):
            earlier = _sorted(values, 4 * tie)
        self._order = earlier.columns
        return earlier

    def pack(self, keys: Sequence[Key], single: bool = False) -> Forms:
        """The forms of these keys, in order. With `single`, they have single-precision tables too if that pays."""
        forms = [self._factor(key.factored) for key in keys]
        products = [(key.sign, *pair) for key, form in zip(keys, forms, strict=True) for pair in form.products]
        bases, factors = np.empty((len(keys), self.rows)), np.empty((len(products), self.rows))
        offsets = np.empty(factors.shape, np.int64)
        shapes = [self._table_shape(table) for _, _, table in products]
        # The last rows of a dense table are copied all the same, since a vector may run past the end of a row.
        lent = next((i for i, (_, _, table) in enumerate(products) if self._can_lend(table)), None)
        dense, late = np.empty(0), -(-WIDTH // self.columns)
        if lent is not None:
            dense, shapes[lent] = np.ravel(products[lent][2]), (late, self.columns)
        tables, used = aligned(sum(prod(shape) + 16 for shape in shapes) + 2 * WIDTH, float), 0
        for base, key, form in zip(bases, keys, forms, strict=True):
            np.multiply(form.base, key.sign, out=self._by_row(base))
        for place, (sign, factor, table) in enumerate(products):
            shape, own, starts = shapes[place], factors[place], offsets[place]
            end = used + prod(shape)
            np.multiply(factor, sign, out=self._by_row(own))
            copied = np.arange(used, end, self.columns)
            if place == lent:
                tables[used:end] = dense[used - end :]
                starts[:], starts[-late:] = ~np.arange(0, len(dense), self.columns), copied
            else:
                self._copy(table, tables[used:end].reshape(shape))
                self._by_row(starts)[...] = copied.reshape(self._row_shape(shape))
            used = end + -end % 16
            tables[end:used] = 0.0
        first = np.cumsum([0, *(len(form.products) for form in forms)])
        tables[used:] = 0.0
        # Single-precision tables cost more than they save unless each entry serves several designs.
        single = single and lent is None and self.box.size() * len(products) > 4 * used
        rounded = aligned(len(tables) * single, np.float32)
        if single:
            to_single(tables, rounded)
        packed = Forms(bases, factors, offsets, tables, dense, rounded, first, self.columns)
        self._packed.update((key, (packed, place)) for place, key in enumerate(keys))
        return packed

    def filtered(self, keys: Sequence[Key], state: FilterState, most: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The rows and columns of the designs that pass a filter on these keys, at most so many at a time."""
        forms, row, column = self.pack(keys, single=True), 0, 0
        state = state._replace(terms=np.empty(len(forms.first) + len(forms.factors), np.float32))
        if len(state.ceilings) and not state.size[0] and np.isnan(state.incumbent[0]) and self.rows >= _WARM_START_ROWS:
            _warm_start(forms, state, most)
        while row < self.rows:
            found = np.empty((2, min(most, self.rows * self.columns + WIDTH)), np.int32)
            row, column, count = run_filter(forms, state, row, column, found)
            self.box.tick()
            if count:
                yield found[0, :count], found[1, :count]

    def numbers(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The numbers of the designs at these rows and columns."""
        columns = columns if self._order is None else self._order[columns]
        return self.start + rows.astype(np.int64) * self.columns + columns

    def key_at(self, key: Key, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        out = np.empty(len(rows))
        gather(*self._form(key), rows, columns, out)
        return out

    def values_at(self, solution: Solution, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return solution.value(self.key_at(Key(solution.factored), rows, columns))

    def values_in(self, solution: Solution, rows: range) -> np.ndarray:
        """The values of all the designs in some rows."""
        out = np.empty((len(rows), self.columns))
        fill(*self._form(Key(solution.factored)), rows.start, out)
        return solution.value(out.ravel())

    def spread(self, dim: Dimension, values: np.ndarray) -> np.ndarray:
        """The value that goes with the dimension's position in each column if it is inner, and else in each row."""
        span, shape = self.box.ranges[dim], self.box.shape((dim,))
        side = slice(self._cut, None) if dim in self.inner else slice(self._cut)
        return np.broadcast_to(values[span.start : span.stop].reshape(shape[side]), self._shape[side]).ravel()

    def _factor(self, metric: Factored) -> Form:
        if metric not in self._forms:
            with unbuffered_broadcasts():
                self._forms[metric] = metric.form(self.box, self.inner)
        return self._forms[metric]

    def _copy(self, table: Numbers, out: np.ndarray) -> None:
        if self._order is None:
            out[...] = table
        else:
            rows = np.broadcast_to(np.asarray(table, float), out.shape).reshape(-1, self.columns)
            rows.take(self._order, axis=1, out=out.reshape(rows.shape), mode="clip")

    def _can_lend(self, table: Numbers) -> bool:
        """Whether a table has an entry for every design of a large tile, in the order that the kernels read."""
        if not isinstance(table, np.ndarray) or self._order is not None or self.rows == 1:
            return False
        return table.size == self.rows * self.columns >= _LEAST_LENT and table.dtype == float and table.flags.carray

    def _form(self, key: Key) -> tuple[Forms, int]:
        if key not in self._packed:
            self.pack([key])
        return self._packed[key]

    def _row_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return shape[: self._cut] + (1,) * len(self.inner)

    def _by_row(self, array: np.ndarray) -> np.ndarray:
        return array.reshape(self._row_shape(self._shape))

    def _table_shape(self, table: Numbers) -> tuple[int, ...]:
        """A table's shape once it spans all the columns. It keeps a length of 1 along outer axes that it ignores."""
        own = (1,) * (len(self._shape) - np.ndim(table)) + np.shape(table)
        return own[: self._cut] + self._shape[self._cut :]


@np.errstate(invalid="ignore")
def _sorted(values: np.ndarray, tie: float) -> ColumnOrder:
    order, ranks, count = np.argsort(values), np.zeros(len(values), np.int64), len(values)
    ranks[order[1:]] = np.cumsum(np.diff(values[order]) > tie)
    return ColumnOrder(values, tie, np.sort(ranks * count + np.arange(count)) % count)


def _warm_start(forms: Forms, state: FilterState, most: int) -> None:
    """Show a new filter a sample of the rows, so that it does not begin by letting nearly everything through."""
    count = forms.bases.shape[1]
    rows = np.unique(np.arange(count // 32) * 2654435761 % count)  # scattered, lest they fall in step with an axis
    bases, factors, offsets = (array.take(rows, axis=1) for array in (forms.bases, forms.factors, forms.offsets))
    sample = forms._replace(bases=bases, factors=factors, offsets=offsets)
    run_filter(sample, state, 0, 0, np.empty((2, most), np.int32))
    # These designs may come late in the order, so they may rule out only what is plainly worse.
    for values in (state.incumbent, state.points[:, : state.size[0]]):
        values[...] = np.nextafter(values * (1 + 8 * TOLERANCE * np.sign(values)), np.inf)
    if len(state.ceilings) == 1:
        state.size[0] = 0  # they are met again, and must not count twice among the best
    else:
        state.points[len(state.ceilings) :] = 0.0
    state.incumbent[np.isinf(state.incumbent)] = np.nan
