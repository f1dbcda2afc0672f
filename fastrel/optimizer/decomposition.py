"""A space decomposed into stages, whose options can be chosen apart.

A *stage* is a set of axes that no term of any score joins to another stage. So a design is one option from each stage,
and its score is the sum of theirs. An axis that would join many stages into one, such as the mission time, is a
*linking* axis. Each combination of the linking axes is a subproblem, and these are searched in turn.
"""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ..graphs import clusters
from ..model.system import Dimension, System, count_designs
from ..space.box import Box, carry_on
from .design_list import Numbering
from .goal import Clock, Found
from .options import Options
from .separable import LARGEST, SeparableScore

MOST_OPTIONS = 2**20
MOST_SUBPROBLEMS = 4096


class StagedSpace:
    """Each of the `ties` is a set of axes that must lie in one stage, and no stage may hold two of those `apart`.

    Axes join the `linking` ones until that holds and no stage has over `most` options, or until the `count` of
    subproblems is too great. The last stage has no axes, and takes the terms that follow the linking axes alone.
    """

    def __init__(
        self,
        system: System,
        ties: Iterable[frozenset[Dimension]],
        linking: Iterable[Dimension] = (),
        apart: Sequence[frozenset[Dimension]] = (),
        most: int = MOST_OPTIONS,
    ) -> None:
        self.system, self.numbering = system, Numbering(system.dims)
        self.clipped = False  # whether any table so far had a score past LARGEST
        self.linking, ties = {*linking, *(dim for dim in system.dims if dim.size == 1)}, {*ties, *apart}
        place = {dim: number for number, dim in enumerate(system.dims)}
        while True:
            self.count = count_designs(self.linking)
            free = [tie - self.linking for tie in ties if tie - self.linking]
            stages = (sorted(set().union(*own), key=place.__getitem__) for own in clusters((tie, tie) for tie in free))
            self.stages = [*sorted(stages, key=lambda dims: place[dims[0]]), []]
            self._stage_of = {dim: number for number, dims in enumerate(self.stages) for dim in dims}
            held = Counter(map(self.stage_of, apart))
            crowded = [dims for i, dims in enumerate(self.stages) if held[i] > 1 or prod(d.size for d in dims) > most]
            if not crowded or self.count > MOST_SUBPROBLEMS:
                break
            uses = Counter(dim for tie in (*free, *apart) for dim in tie)
            self.linking.update(max(dims, key=lambda dim: (uses[dim], -dim.size)) for dims in crowded)

    def stage_of(self, dims: Iterable[Dimension]) -> int:
        """The stage of a tie, which is -1 if all its axes are linking."""
        for dim in dims:
            if dim not in self.linking:
                return self._stage_of[dim]
        return -1

    def subproblems(self, clock: Clock) -> Iterator["Subproblem"]:
        linking = [dim for dim in self.system.dims if dim in self.linking]
        for number, one in enumerate(Box.whole(linking).designs(linking)):
            # The first tables are always made, so that even a short search has a design to show.
            yield Subproblem(self, one.first(linking), clock, timed=number > 0)


class Subproblem:
    """The stages, each as a box of its options, with the linking axes `fixed`. If `timed`, tabulating may stop."""

    def __init__(self, space: StagedSpace, fixed: dict[Dimension, int], clock: Clock, timed: bool) -> None:
        self.space, self.clock, self.design = space, clock, dict.fromkeys(space.system.dims, 0) | fixed
        pinned, tick = Box.single(self.design).ranges, clock.tick if timed else carry_on
        self.boxes = [Box({**pinned, **Box.whole(dims).ranges}, dims, tick) for dims in space.stages]

    def rows_of(self, number: np.ndarray) -> list[int]:
        """The option that one design takes in each stage."""
        design = self.space.numbering.design(number)
        return [functools.reduce(lambda row, dim: row * dim.size + design[dim], box.live, 0) for box in self.boxes]

    def numbers(self, stage: int) -> np.ndarray:
        """[option, limb]: what each option of a stage adds to a design's number."""
        box = self.boxes[stage]
        return self.space.numbering.numbers(box, box.live or self.space.linking)

    def stages(self, scores: Sequence[SeparableScore]) -> list[Options]:
        return [Options(table, self.numbers(stage)) for stage, table in enumerate(self.tables(scores))]

    def tables(self, scores: Sequence[SeparableScore]) -> list[np.ndarray]:
        """[option, score] for each stage. A score is contiguous in memory, so that its least is quick to find."""
        tables = [np.zeros((len(scores), *box.shape())) for box in self.boxes]
        for place, score in enumerate(scores):
            for term in score.terms:
                stage = self.space.stage_of(term.dims)
                tables[stage][place] += score.sign * term.at(self.boxes[stage])
        if not all(np.abs(table).max(initial=0) < LARGEST for table in tables):
            self.space.clipped, tables = True, [table.clip(-LARGEST, LARGEST) for table in tables]
        return [table.reshape(len(scores), box.size()).T for table, box in zip(tables, self.boxes, strict=True)]


class SearchPlan(NamedTuple):
    """`solve` gives designs among which is a subproblem's best, or its front. Values are keys, as a sweep has them."""

    space: StagedSpace
    solve: Callable[[Subproblem], Iterator[Found]]
