"""The types of what kernels pass to one another, where Numba's differ from Python's."""

from typing import Any, Protocol


class Record(Protocol):
    """One element of a structured array. Numba reads and writes its fields as attributes, and Python as items."""

    def __getitem__(self, field: str) -> Any: ...

    def __getattr__(self, field: str) -> Any: ...

    def __setattr__(self, field: str, value: float) -> None: ...


class Vector(Protocol):
    """Several numbers in one register. Only the functions of `simd` make them and work on them."""
