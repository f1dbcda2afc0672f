"""A metric over a box, as a short sum of products of an outer and an inner table."""

from typing import NamedTuple

from ..arrays import Numbers


class Form(NamedTuple):
    """base + Σ factor · table, over the pairs in `products`. Only the tables depend on the inner axes."""

    base: Numbers
    products: list[tuple[Numbers, Numbers]]

    def dense(self) -> Numbers:
        """The value of every design, in one array."""
        return sum((factor * table for factor, table in self.products), self.base)
