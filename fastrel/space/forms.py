"""A metric over a box, as a short sum of products of an outer and an inner table."""

from typing import Any, NamedTuple


class Form(NamedTuple):
    """base + Σ factor · table. The base and the factors do not depend on the inner axes."""

    base: Any
    products: list[tuple[Any, Any]]

    def dense(self) -> Any:
        return sum((factor * table for factor, table in self.products), self.base)
