"""The states with few failures in which a structure still works, with those that are alike lumped together.

They are listed a level at a time, by the number of failed variables. Two states are alike if the same kinds of variable
are critical in them, and they have the same steps to and from states that are alike. That is found by colour
refinement.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fastrel.laws.tails import Tails

from ..bdd.diagram import Diagram


class Level(NamedTuple):
    """The classes of states with one number of failures.

    `down[class, variable]` is one state of each, and `critical[class, kind]` counts the variables whose failure would
    end it. A step is the failure of a variable of some `kind`, from a `source` class of the level before to a `target`
    here. Each state of the source has `ways` such steps. The steps are in the order of their targets.
    """

    down: np.ndarray
    critical: np.ndarray
    source: np.ndarray
    target: np.ndarray
    kind: np.ndarray
    ways: np.ndarray


class UpStates(NamedTuple):
    """`complete` says that the structure works in no state beyond these `levels`."""

    levels: list[Level]
    complete: bool


class _Listed(NamedTuple):
    """Every state of a level, as a row of its `failed` variables. Without each, it is the state `sources` before."""

    failed: np.ndarray
    sources: np.ndarray
    critical: np.ndarray
    colours: np.ndarray


def up_states(
    diagram: Diagram, kinds: Sequence[int], others: Mapping[int, Tails], room: int, more_room: int
) -> UpStates:
    """The states of the variables that are not among the `others`, which are held at those tails.

    A level may have `room` entries, as states times variables, or `more_room` until some state is critical.
    """
    count, kind_of = len(kinds), np.array(kinds)
    free = np.array([variable for variable in range(count) if variable not in others])
    keys = np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)
    failed, listed = np.zeros((1, 0), int), list[_Listed]()
    while True:
        chances = _solved(diagram, failed, others, ())
        failed, chances = failed[chances > 0], chances[chances > 0]
        if not len(failed):
            return UpStates(_lumped(listed, kind_of), True)
        critical = _critical(diagram, failed, others, kind_of)
        sources = failed
        if listed:
            order = np.argsort(before := keys[listed[-1].failed].sum(axis=1))
            sources = order[np.searchsorted(before[order], keys[failed].sum(axis=1, keepdims=True) - keys[failed])]
        marks = np.column_stack([np.rint(np.log(chances) * 1e10), np.rint(critical * 1e10)]).astype(np.int64)
        colours = _mixed(marks.view(np.uint64) + _mixed(np.arange(marks.shape[1], dtype=np.uint64))).sum(axis=1)
        listed.append(_Listed(failed, sources, critical, colours))
        last = failed[:, -1:] if failed.size else np.full((1, 1), -1)
        most = room if any(level.critical.any() for level in listed) else more_room
        if (len(free) - np.searchsorted(free, last, side="right")).sum() * count > most:
            return UpStates(_lumped(listed, kind_of), False)
        state, added = np.nonzero(free > last)
        failed = np.column_stack([failed[state], free[added]])


def _as_flags(failed: np.ndarray, count: int) -> np.ndarray:
    down = np.zeros((len(failed), count))
    np.put_along_axis(down, failed, 1.0, axis=1)
    return down


def _solved(diagram: Diagram, failed: np.ndarray, others: Mapping[int, Tails], rates: Sequence[object]) -> np.ndarray:
    """For each state, the chance of working, or if the variables have `rates`, the frequency of outages."""
    down = _as_flags(failed, len(diagram.variables)).T.copy()
    inputs = [others.get(i) or Tails(1 - own, own, rates[i] if rates else None) for i, own in enumerate(down)]
    found = diagram.solve(inputs)
    return (found.frequency if rates else found.p) + np.zeros(len(failed))


def _critical(diagram: Diagram, failed: np.ndarray, others: Mapping[int, Tails], kind_of: np.ndarray) -> np.ndarray:
    """For each state and kind, the sum of the Birnbaum importances: the frequency if only that kind fails."""
    critical, alone = np.zeros((len(failed), kind_of.max() + 1)), np.eye(kind_of.max() + 1)[:, :, None]
    if (some := _solved(diagram, failed, others, [1.0] * len(kind_of)) > 0).any():
        critical[some] = _solved(diagram, failed[some], others, list(alone[kind_of])).T
    return critical


def _mixed(keys: np.ndarray) -> np.ndarray:
    """A hash whose sums tell multisets apart."""
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        keys = (keys + np.uint64(1) ^ keys >> np.uint64(29)) * np.uint64(factor)
    return keys ^ keys >> np.uint64(32)


def _lumped(listed: list[_Listed], kind_of: np.ndarray) -> list[Level]:
    colours, salts = [level.colours for level in listed], _mixed(kind_of.astype(np.uint64))
    classes = 0
    while classes < (classes := sum(len(np.unique(each)) for each in colours)):
        for i in range(1, len(listed)):
            steps = _mixed(colours[i - 1][listed[i].sources] ^ salts[listed[i].failed])
            colours[i] = _mixed(colours[i]) + steps.sum(axis=1)
        for i in reversed(range(1, len(listed))):
            colours[i - 1] = _mixed(colours[i - 1])
            np.add.at(colours[i - 1], listed[i].sources, _mixed(colours[i][:, None] + salts[listed[i].failed]))
    levels, before, sizes = [], np.zeros(1, int), np.asarray([1])
    for level, own in zip(listed, colours, strict=True):
        _, firsts, labels, counts = np.unique(own, return_index=True, return_inverse=True, return_counts=True)
        shape = len(firsts), len(sizes), kind_of.max() + 1
        codes = np.ravel_multi_index((labels[:, None], before[level.sources], kind_of[level.failed]), shape)
        codes, steps = np.unique(codes, return_counts=True)
        target, source, kind = np.unravel_index(codes, shape)
        down = _as_flags(level.failed[firsts], len(kind_of))
        levels.append(Level(down, level.critical[firsts], source, target, kind, steps / sizes[source]))
        before, sizes = labels, counts
    return levels
