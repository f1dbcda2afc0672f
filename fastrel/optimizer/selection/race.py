"""Which design leads, which rivals could still beat it, and which of them to simulate next.

The race ends by the rule of LUCB (Kalyanakrishnan, Tewari, Auer and Stone, 2012): when the leader's bounds show that no
rival is better by more than the tolerance. That rule is right with the confidence of the bounds, however the
trajectories were shared out. Conditions are checked within a tolerance, as by Andradóttir and Kim (2010).

So all else here only saves time. No design is dropped for good, unless it is shown to miss a condition.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...rounding import TOLERANCE
from ...simulation.confidence import TAIL, Estimate
from ...sweeps.selection import select
from .comparison import FIRST, LOOKS, Comparison
from .sampling import Replications

_ENTRY = np.dtype([("size", "i8"), ("value", "f8"), ("low", "f8"), ("high", "f8"), ("missed", "f8"), ("refuted", "?")])
"""A design's trajectories, its score's interval, the share by which it seems to miss the conditions, and whether it is
shown to miss one."""
_PAIRED = 256  # trajectories, with fewer of which differences prove no more than intervals do
_NEWCOMERS = 2000  # in a round, since one of them may rule the rest out
_LUCKY, _NEARLY = 1.0, 0.2  # shares by which the end of an interval misses a condition
_RESERVES = 8  # designs that are kept ready while the leader may yet miss a condition


class Standing(NamedTuple):
    """The leader's place among the entries, its `scores`, and whether it is shown to meet the conditions.

    `gaps` has the share by which each entry may be better: 0 for one that is ruled out, and for the leader.
    """

    leader: int
    scores: Estimate
    meets: bool
    gaps: np.ndarray


class Race:
    """`entries[i]` is of the design `numbers[i]`."""

    def __init__(self, comparison: Comparison, samples: dict[int, Replications], tolerance: float) -> None:
        self.comparison, self.samples, self.tolerance = comparison, samples, tolerance
        self.numbers, self.places, self.entries = list[int](), dict[int, int](), np.empty(0, _ENTRY)
        self._leader = -1
        self._advantages: dict[tuple[int, int], float] = {}
        self._advantages_over = -1, 0

    def enter(self, numbers: Sequence[int], floors: np.ndarray) -> None:
        """Add new designs, whose scores are at least these, or are these if they are known."""
        entries = np.zeros(len(numbers), _ENTRY)
        entries["value"], entries["low"], entries["high"] = floors, floors, floors if self.comparison.known else np.inf
        self.places |= {number: place for place, number in enumerate(numbers, len(self.numbers))}
        self.numbers, self.entries = [*self.numbers, *numbers], np.concatenate([self.entries, entries])

    def update(self, number: int) -> None:
        """Take in a design's sample, which has grown."""
        comparison, sample, place = self.comparison, self.samples[number], self.places[number]
        scores = self.entries.item(place)[1:4] if comparison.known else comparison.scores(sample, comparison.rival_tail)
        refuted, missed = comparison.misses(sample, self.tolerance / 2)
        self.entries[place] = sample.size, *scores, missed, refuted

    def seems_feasible(self, place: int) -> bool:
        return not (self.entries["refuted"][place] or self.entries["missed"][place])

    def standing(self, leader: int | None = None) -> Standing:
        """With this leader, or else the design that seems best. Some design must have been simulated."""
        entries, comparison, leader = self.entries, self.comparison, self._choose_leader() if leader is None else leader
        sample = self.samples[self.numbers[leader]]
        scores = Estimate(*entries.item(leader)[1:4])
        scores = scores if comparison.known else comparison.scores(sample, comparison.leader_tail)
        if not self.seems_feasible(leader):
            gaps, meets = np.full(len(entries), np.inf), False
        else:
            with np.errstate(invalid="ignore"):
                advantages = np.where(entries["low"] >= scores.high, 0.0, scores.high - entries["low"])
            paired = (advantages > 0) & (entries["size"] >= _PAIRED) & ~entries["refuted"] & (not comparison.known)
            for place in np.flatnonzero(paired).tolist():
                advantages[place] = min(advantages[place], self._advantage(place, leader))
            gaps, meets = (
                self.shares(advantages, scores),
                comparison.shortfall(sample, comparison.leader_tail) <= self.tolerance,
            )
        gaps[entries["refuted"]] = gaps[leader] = 0.0
        return Standing(leader, scores, meets, gaps)

    def shares(self, advantages: np.ndarray, scores: Estimate) -> np.ndarray:
        """Advantages over a leader with these scores, as shares of the least that the better design's may then be."""
        size = self.comparison.score.size_within(scores)
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = np.where(advantages < size, advantages / (size - advantages), np.inf)
        return np.where((advantages <= 0) | (shares <= TOLERANCE), 0.0, shares)

    def is_decided(self, standing: Standing) -> bool:
        """Whether the leader is within the tolerance of every entry, and each that is not ruled out has intervals."""
        unseen = (standing.gaps > 0) & (self.entries["size"] == 0)
        return standing.meets and standing.gaps.max() <= self.tolerance and not unseen.any()

    def challenges(self, standing: Standing) -> dict[int, int]:
        """The sizes of the next samples of the rivals, by their numbers. With none, it is the leader's turn.

        The k-th most promising is due 1 / √k of the leader's trajectories, since all are compared with the leader.
        """
        entries, (leader, scores, meets, gaps) = self.entries, standing
        sizes, hopeful = entries["size"], self._seem_feasible()
        # Where a rival's whole interval is past the leader's estimate, only the leader's doubt is left.
        wanted = (gaps > self.tolerance) & ((entries["low"] < scores.value) | (not self.seems_feasible(leader)))
        wanted |= (gaps > 0) & ((sizes == 0) & (gaps <= self.tolerance) | hopeful & (entries["value"] < scores.value))
        order = np.lexsort((entries["value"], entries["missed"], sizes == 0))
        if not meets:
            wanted[self.hopefuls()[:_RESERVES]] = True
        wanted[leader] = False
        order = order[wanted[order]]
        due = order[2 * sizes[order] <= sizes[leader] / np.sqrt(np.arange(1, len(order) + 1))]
        due = due[(sizes[due] > 0) | (np.cumsum(sizes[due] == 0) <= _NEWCOMERS)]
        return {self.numbers[place]: max(2 * int(sizes[place]), FIRST) for place in due.tolist()}

    def near_misses(self, standing: Standing) -> list[int]:
        """Designs with better scores than the leader's that miss the conditions, by less than any that is better still.

        One change to such a design may meet the conditions, where no change to the leader gains anything.
        """
        values, missed = self.entries["value"], self.entries["missed"]
        better = (values < standing.scores.value) | (not self.seems_feasible(standing.leader))
        places = np.flatnonzero(better & (missed > 0))
        front = places[select(np.array([missed[places], values[places]]), places, None)] if len(places) else places
        return [self.numbers[place] for place in front[:_RESERVES].tolist()]

    def may_be_lucky(self, standing: Standing) -> bool:
        """Whether the leader seems to meet the conditions only for want of trajectories in which to fail."""
        sample = self.samples[self.numbers[standing.leader]]
        return self.seems_feasible(standing.leader) and self.comparison.shortfall(sample, TAIL) > _LUCKY

    def hopefuls(self) -> np.ndarray:
        """The places of the simulated designs that seem to meet the conditions, the best first."""
        places = np.flatnonzero((self.entries["size"] > 0) & self._seem_feasible())
        return places[np.argsort(self.entries["value"][places], kind="stable")]

    def safest(self) -> tuple[int | None, bool]:
        """The place of the best design that is shown nearly to meet the conditions, and true; else of the nearest."""
        comparison, shortfalls = self.comparison, dict[int, float]()
        for place in [self._choose_leader(), *self.hopefuls().tolist()]:
            if self.seems_feasible(place):
                shortfalls[place] = comparison.shortfall(self.samples[self.numbers[place]], comparison.rival_tail)
                if shortfalls[place] <= max(_NEARLY, self.tolerance):
                    return place, True
        return min(shortfalls, key=shortfalls.__getitem__, default=None), False

    def can_go_on(self, standing: Standing) -> bool:
        """Whether more trajectories of the leader could decide anything."""
        entry = self.entries[standing.leader]
        return not entry["refuted"] and entry["size"] < FIRST << (LOOKS - 1)

    def _seem_feasible(self) -> np.ndarray:
        return ~self.entries["refuted"] & (self.entries["missed"] == 0)

    def _choose_leader(self) -> int:
        """The design that seems best. To take the lead, it needs as many trajectories as the one that has it."""
        entries = self.entries
        fit = (entries["size"] > 0) & self._seem_feasible()
        if fit.any():
            kept = self._leader >= 0 and fit[self._leader]
            fit &= entries["size"] >= (entries["size"][self._leader] if kept else entries["size"][fit].max())
        else:
            fit = entries["size"] > 0
        for key in ("refuted", "missed", "value"):
            fit &= entries[key] == entries[key][fit].min()
        self._leader = min(np.flatnonzero(fit).tolist(), key=self.numbers.__getitem__)
        return self._leader

    def _advantage(self, place: int, leader: int) -> float:
        rival, leading = self.samples[self.numbers[place]], self.samples[self.numbers[leader]]
        if self._advantages_over != (leader, leading.size):
            self._advantages, self._advantages_over = {}, (leader, leading.size)
        if (key := (place, rival.size)) not in self._advantages:
            self._advantages[key] = self.comparison.advantage(rival, leading)
        return self._advantages[key]
