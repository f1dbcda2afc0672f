"""What the interval engine lists, in which order, and how much room that takes."""

import math

import numpy as np

from ..kernels.simulation.calendar import leaves_for
from ..kernels.simulation.events import OUTAGE
from ..kernels.simulation.interval_lists import LIST, Intervals
from ..kernels.simulation.intervals import MEMBER, POOL, IntervalWork
from ..kernels.simulation.sieve import LANES, MOST_SIFTED, Sieve
from ..kernels.simulation.standby_lists import MOST_UNITS, UNIT
from .initial_state import InitialState

NO_OUTAGES = np.array([(0, 0, -1, -1, -1)], OUTAGE)
"""The entry that ends the outages of the modules."""

_IN_A_BUCKET = 4  # failures, on average


class IntervalPlan:
    """The nodes in these `runs` of the layout are left to the general engine, and `listed` says which targets are not.

    A part is likely to have so many `failures` in a mission, and to be under repair for the share `busy` of it.
    """

    def __init__(self, initial: InitialState, runs: list[range], failures: np.ndarray, busy: np.ndarray) -> None:
        self._nodes, self._slots, self._failures = len(initial.nodes), len(initial.slots), failures
        numbers, outside = np.array(initial.numbers), np.ones(len(initial.nodes), bool)
        for run in runs:
            outside[run.start : run.stop] = False
        parts, shocks = len(initial.parts), initial.layout.shocks
        self.listed = np.append(outside[numbers < parts], [outside[shock.parts[0]] for shock in shocks]).astype(bool)
        queues, in_standby = initial.nodes["crew_queue"], np.zeros(len(initial.nodes), bool)
        in_standby[:parts] = (initial.nodes["end_slot"] > initial.nodes["first_slot"])[:parts]
        order, kept = numbers.copy(), outside & (queues[numbers] < 0) & ~in_standby[numbers]
        tops = [run[-1] for run in runs]
        order[tops], kept[tops] = ~order[tops], True
        self._lists, self._struck = self._nodes + len(shocks), np.full(parts, -1, np.int32)
        for number, shock in enumerate(shocks, self._nodes):
            self._struck[[initial.numbers[part] for part in shock.parts]] = number
        self._order = np.append(self._nodes + np.flatnonzero(self.listed[parts:]), order[kept]).astype(np.int32)
        pooled = np.flatnonzero(self.listed[:parts] & (queues[:parts] >= 0) & ~in_standby[:parts])
        self._members = pooled[np.argsort(queues[pooled], kind="stable")]
        self._causes = initial.nodes["cause"][self._members]
        users, expected, load = (np.bincount(queues[pooled], each) for each in (None, failures[pooled], busy[pooled]))
        pools, member, crew = [], 0, 0
        for queue in np.flatnonzero(users).tolist():
            crews, count, usual = int(initial.queues["free"][queue]), int(users[queue]), load[queue] + _IN_A_BUCKET
            buckets = int(expected[queue] / _IN_A_BUCKET) + 1 if crews > usual + 5 * math.sqrt(usual) else 0
            pools.append((member, member + count, crew, crew + crews + 1, leaves_for(count), buckets))
            member, crew = member + count, crew + crews + 1
        self._pools, self._crews = np.array(pools, POOL), crew

    def new_work(self, growth: int) -> IntervalWork:
        """For one thread, with room for `growth` times the intervals that a trajectory is likely to have."""
        members = np.zeros(len(self._members), MEMBER)
        rooms = np.cumsum(np.append(1, growth * (1.5 * self._failures[self._members] + 8)).astype(np.int64))
        members["part"], members["first"], members["end"] = self._members, rooms[:-1], rooms[1:]
        members["cause"] = self._causes
        size = rooms[-1] + growth * (int(6 * self._failures.sum()) + 4 * self._lists + 100)
        tags = np.zeros(size, np.int64), np.zeros(size, np.int32)
        rounded = np.zeros((2, MOST_SIFTED + LANES), np.int16)
        sieve = Sieve(rounded[0], rounded[1], np.zeros(MOST_SIFTED + LANES, np.int32), np.zeros(self._nodes, np.int32))
        spells = Intervals(np.zeros(size), np.zeros(size), *tags, np.zeros(self._slots + 2, LIST))
        crews = np.full(self._crews, np.inf).view([("time", "f8")])
        busy = np.zeros(self._pools["buckets"].max(initial=0) + 2, np.int32)
        lists = np.zeros(self._lists, LIST)
        units = np.zeros(MOST_UNITS, UNIT)
        return IntervalWork(
            spells, lists, self._order, NO_OUTAGES, self._pools, members, crews, busy, self._struck, units, sieve
        )
