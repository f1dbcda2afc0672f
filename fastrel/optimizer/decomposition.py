"""A space cut into stages that can be chosen apart, each with a table of its options.

An axis that ties many stages together, such as the mission time, is a *hub*: each of its values is searched in turn.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import prod

import numpy as np

from ..model.system import Dimension, System
from ..space.box import Box
from ..space.clusters import clusters
from .goal import Clock, Numbering
from .separable import LARGEST, Column

MOST_OPTIONS = 2**20
MOST_HUB_VALUES = 4096


class Staging:
    """No stage holds two of the sets of dimensions that are `apart`. `cases` is infinite if there are too many.

    `clipped` says whether any table so far had a score that was too large to keep.
    """

    def __init__(
        self,
        system: System,
        ties: Iterable[frozenset[Dimension]],
        hubs: Iterable[Dimension] = (),
        apart: Sequence[frozenset[Dimension]] = (),
        most: int = MOST_OPTIONS,
    ) -> None:
        self.system, self.numbering, self.clipped = system, Numbering(system.dims), False
        self.hubs, ties = {*hubs, *(dim for dim in system.dims if dim.size == 1)}, {*ties, *apart}
        place = {dim: number for number, dim in enumerate(system.dims)}
        while True:
            self.cases: float = prod(dim.size for dim in self.hubs)
            loose = [tie - self.hubs for tie in ties if tie - self.hubs]
            self.stages = [
                sorted(set().union(*group), key=place.__getitem__) for group in clusters(zip(loose, loose, strict=True))
            ]
            self.stages.sort(key=lambda stage: place[stage[0]])
            self._stage_of = {dim: number for number, stage in enumerate(self.stages) for dim in stage}
            held = Counter(self.stage_of(dims) for dims in apart)
            crowded = [
                dims for i, dims in enumerate(self.stages) if held[i] > 1 or prod(dim.size for dim in dims) > most
            ]
            if self.cases > MOST_HUB_VALUES:
                self.cases = np.inf
            if not crowded or self.cases == np.inf:
                break
            uses = Counter(dim for tie in (*loose, *apart) for dim in tie)
            self.hubs.update(max(dims, key=lambda dim: (uses[dim], -dim.size)) for dims in crowded)
        self.stages.append([])  # for what depends on the hubs alone

    def stage_of(self, dims: Iterable[Dimension]) -> int:
        return next((self._stage_of[dim] for dim in dims if dim not in self.hubs), -1)

    def each_case(self, clock: Clock) -> Iterator["Case"]:
        hubs = [dim for dim in self.system.dims if dim in self.hubs]
        for number, one in enumerate(Box.whole(hubs).designs(hubs)):
            # The first tables are always made, so that even a short search has a design to show.
            yield Case(self, one.first(hubs), clock.tick if number else lambda: None)


class Case:
    """The stages, with the hubs fixed."""

    def __init__(self, staging: Staging, fixed: dict[Dimension, int], tick: Callable[[], None]) -> None:
        self.staging, self.design = staging, dict.fromkeys(staging.system.dims, 0) | fixed
        pinned = Box.single(self.design).ranges
        self.boxes = [Box({**pinned, **{dim: range(dim.size) for dim in dims}}, dims, tick) for dims in staging.stages]
        self.numbers = [
            staging.numbering.numbers(
                dict(zip(box.live, np.indices(box.shape()).reshape(len(box.live), -1), strict=True)), box.size()
            )
            for box in self.boxes[:-1]
        ]
        self.numbers.append(staging.numbering.numbers({dim: np.array(at) for dim, at in fixed.items()}, 1))

    def rows_of(self, number: np.ndarray) -> list[int]:
        """The option that one design takes in each stage."""
        positions = self.staging.numbering.positions(number[None])
        rows = [0] * len(self.boxes)
        for stage, dims in enumerate(self.staging.stages):
            for dim in dims:
                rows[stage] = rows[stage] * dim.size + int(positions[dim][0])
        return rows

    def tables(self, columns: Sequence[Column]) -> list[np.ndarray]:
        """For each stage, its options' scores: a row for each option."""
        tables = [np.zeros((*box.shape(), len(columns))) for box in self.boxes]
        for place, column in enumerate(columns):
            for term in column.terms:
                stage = self.staging.stage_of(term.dims)
                tables[stage][..., place] += column.sign * term.at(self.boxes[stage])
        tables = [table.reshape(-1, len(columns)) for table in tables]
        if not all(np.abs(table).max() < LARGEST for table in tables):
            self.staging.clipped, tables = True, [table.clip(-LARGEST, LARGEST) for table in tables]
        return tables


def affordable(tables: list[np.ndarray], limits: np.ndarray) -> list[np.ndarray] | None:
    """The options of each stage that leave room for the least of all the others. None if some stage has none."""
    kept = [np.arange(len(table)) for table in tables]
    while True:
        least = np.array([table.min(axis=0) for table in tables])
        room = limits - least.sum(axis=0) + 1e-14 * np.abs(least).sum(axis=0)
        fits = [(table - own <= room).all(axis=1) for table, own in zip(tables, least, strict=True)]
        if not all(each.any() for each in fits):
            return None
        if all(each.all() for each in fits):
            return kept
        kept, tables = ([array[each] for array, each in zip(arrays, fits, strict=True)] for arrays in (kept, tables))
