"""The kernels of the engines, each with the arrays that one thread needs to fill batches of rows with it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.simulation.ageing import run_ageing
from ..kernels.simulation.calls import CALL, FILLED, NO_ROOM, PAUSED
from ..kernels.simulation.competing_risks import Lives
from ..kernels.simulation.cycles import Splitting
from ..kernels.simulation.events import LOGGED, OUTAGE, Logs, run_events
from ..kernels.simulation.importance_sampling import run_rare
from ..kernels.simulation.intervals import run_intervals
from ..kernels.simulation.samplers import Streams
from ..kernels.simulation.state import CURRENT, INITIAL, State
from ..kernels.simulation.statistics import EVENTS, Statistics
from ..kernels.types import Record
from .interval_plan import NO_OUTAGES, IntervalPlan

_BUDGET = 10**7  # steps, in one call of a kernel
_MOST_ROOM = 5 * 10**6  # intervals


class Order(NamedTuple):
    """The rows to fill are those of the statistics. `on_pause` is called every fraction of a second, and may raise."""

    stats: Statistics
    call: Record
    on_pause: Callable[[], None]


def new_call(seed: int, first: int, rows: int, most_events: int, until_failure: bool) -> Record:
    return np.array([(seed, first, rows, _BUDGET, most_events, until_failure, 0, 0, 0)], CALL)[0]


class Engine:
    """After `fill`, `log` has the changes of the parts, if they were asked for."""

    def __init__(self, state: State, streams: Streams) -> None:
        self.state, self.log = state, np.empty(0, LOGGED)
        self.streams = streams._replace(cursors=streams.cursors.copy(), times=np.empty(len(streams.times)))

    def fill(self, order: Order) -> bool:
        """Fill the rows from `call.row` on. Returns false if the trajectory that is then in that row is too long."""
        raise NotImplementedError


class EventEngine(Engine):
    def __init__(self, state: State, streams: Streams, *, changes: bool = False, outages: bool = False) -> None:
        super().__init__(state, streams)
        room = _BUDGET + len(state.nodes)  # the operating system gives memory only to what is written
        self._logs = Logs(np.empty(room * changes, LOGGED), np.empty(room // 2 * outages, OUTAGE))
        self.outages = NO_OUTAGES

    def fill(self, order: Order) -> bool:
        changes, outages, listed = [], [], 0
        while True:
            status = run_events(self.state, self.streams, self._logs, order.stats, order.call)
            changes.append(self._logs.changes[: order.call["logged"]].copy())
            outages.append(self._logs.outages[: order.call["logged"]].view(np.uint8).copy())
            listed += len(outages[-1]) // OUTAGE.itemsize
            if status != PAUSED or listed > _MOST_ROOM // 2:
                break
            order.on_pause()
        self.log = np.concatenate(changes)
        self.outages = np.concatenate([*outages, NO_OUTAGES.view(np.uint8)]).view(OUTAGE)
        return status == FILLED


class IntervalEngine(Engine):
    """The general engine first lists the outages of the `modules`, if there are any, for a whole batch."""

    def __init__(self, state: State, streams: Streams, plan: IntervalPlan, modules: EventEngine | None) -> None:
        super().__init__(state, streams)
        self._plan, self._modules, self._growth, self._work = plan, modules, 1, plan.new_work(1)

    def fill(self, order: Order) -> bool:
        outages, order.stats.rows[EVENTS] = NO_OUTAGES, 0
        if self._modules:
            if not self._modules.fill(order._replace(call=order.call.copy())):
                return False
            outages = self._modules.outages
        while True:
            status = run_intervals(self.state, self.streams, self._work._replace(outages=outages), *order[:2])
            if status == PAUSED:
                order.on_pause()
            elif status == NO_ROOM and len(self._work.spells.starts) < _MOST_ROOM:
                self._growth *= 2
                self._work = self._plan.new_work(self._growth)
            else:
                return status == FILLED


class RareEngine(Engine):
    def __init__(self, state: State, streams: Streams, splitting: Splitting) -> None:
        super().__init__(state, streams)
        self._splitting = splitting

    def fill(self, order: Order) -> bool:
        while (status := run_rare(self.state, self.streams, self._splitting, order.stats, order.call)) == PAUSED:
            order.on_pause()
        return status == FILLED


class AgeingEngine(Engine):
    def __init__(self, state: State, streams: Streams, splitting: Splitting, lives: Lives) -> None:
        super().__init__(state, streams)
        self._splitting, self._lives = splitting, lives
        state.nodes["tries"][: len(lives.repairs)][lives.repairs["share"] > 0] = 1  # their repairs are biased apart
        state.memory[INITIAL] = state.memory[CURRENT]

    def fill(self, order: Order) -> bool:
        while (status := run_ageing(self.state, self.streams, self._splitting, self._lives, *order[:2])) == PAUSED:
            order.on_pause()
        return status == FILLED
