"""Every error that fastrel raises on purpose."""

import difflib
from collections.abc import Iterable
from typing import Self


class FastrelError(Exception):
    """The base of all fastrel's errors. The message says where, what, and what to do."""


class InputError(FastrelError, ValueError):
    """An option, a path or a request that cannot be accepted."""


class ModelError(InputError):
    """A fault in a model, a catalogue or a fault tree."""


class OutOfReach(InputError):
    """A sound question that this command cannot answer, though another may."""


class OpenAxes(OutOfReach):
    """A command that takes one design was given many."""


class NoMethodError(OutOfReach):
    """No method answers this metric on this model, or it is past a stated limit of the method."""

    def advising(self, advice: str) -> Self:
        """The same refusal, with this in place of its advice to simulate."""
        return type(self)(str(self).replace("Use simulate.", advice))


class InfeasibleError(FastrelError):
    """No design meets the conditions. `nearest` maps each metric at fault to its nearest achievable value."""

    def __init__(self, message: str, nearest: dict[str, float] | None = None) -> None:
        super().__init__(message)
        self.nearest = nearest or {}


class SolverError(FastrelError):
    """A numerical method did not reach its accuracy."""


class LimitError(NoMethodError, SolverError):
    """A numerical method cannot reach its accuracy within its limits. It is a refusal, and can be caught as either."""


class RunError(FastrelError):
    """A run could not be written, read or carried out."""


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists some of them."""
    known = list(known)
    folded = {name.casefold(): name for name in known}
    if near := difflib.get_close_matches(str(word).casefold()[:200], folded, n=1):
        return f'Did you mean "{folded[near[0]]}"?'
    if not known:
        return "There are none."
    return f"Choose from: {', '.join(known[:24])}{', …' if len(known) > 24 else '.'}"


def listed(names: list[str]) -> str:
    """The first few names, in quotes."""
    return ", ".join(f'"{name}"' for name in names[:5]) + (", …" if len(names) > 5 else "")
