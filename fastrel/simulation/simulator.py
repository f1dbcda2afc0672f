"""One design, made ready to simulate, and the kernel that suits it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..errors import NoMethodError
from ..kernels.simulation import statistics as books
from ..kernels.simulation.biasing import Hazards
from ..kernels.simulation.calls import CALL, FILLED, NO_ROOM, PAUSED, TOO_MANY
from ..kernels.simulation.events import PLACE, Course, run_events
from ..kernels.simulation.importance_sampling import CYCLE, Splitting, run_rare
from ..kernels.simulation.intervals import Arena, run_intervals
from ..kernels.simulation.state import LOGGED, World
from ..kernels.simulation.statistics import BUCKETS, COLUMNS, DEPTHS, SPREADS, Books
from ..laws.exponential import NEVER
from ..model.layout import Gate, Parity, Part, Shock, lay_out
from ..model.system import Design, System, at
from .initial_state import Blueprint, salt_of
from .repair_bias import leads_of, tries_for
from .streams import HazardShare, expected_failures, life_of, make_draws, repair_of
from .worst_case import Spells, long_spells, long_time

_BATCH = 2e6  # events
_BUDGET = 10**7  # steps, in one call of a kernel
_MOST_ROOM = 10**7  # intervals
_ROWS = 2**16
_INTERVALS = 10**6  # a trajectory with more is not held in memory
_PLAIN_SUMS = 4000  # whose rounding stays within an instant
_OVERHEAD = 10  # of a trajectory, in events


class Mode(NamedTuple):
    """With `probe`, importance sampling also seeks the outages that are under way at the end."""

    rare: bool = False
    log: bool = False
    until_failure: bool = False
    spreads: bool = True
    probe: bool = False


class Batch(NamedTuple):
    """`rows[column, i]` is of trajectory `first + i`, and so is each entry of `log` whose row is i."""

    first: int
    rows: np.ndarray
    log: np.ndarray | None


class Engine:
    """`effort` is roughly the cost of one trajectory, in events."""

    def __init__(self, system: System, design: Design, mode: Mode) -> None:
        self.mode, self.name = mode, system.top
        self.horizon = horizon = float(at(system.mission_time, design))
        layout = lay_out(system, design)
        self.blueprint = blueprint = Blueprint(layout, at(system.while_down, design) == "pause")
        self.terms = _terms(at(system.loss, design), horizon, any(isinstance(node, Parity) for node in layout.nodes))
        nodes, shocks = blueprint.arrays["nodes"], blueprint.arrays["shocks"]
        sources: list[HazardShare] = []
        uses: list[float] = []
        known: dict[tuple[str, float, bool], int] = {}
        kinds = np.empty(len(blueprint.parts) + len(shocks), np.int64)
        self._unit_failures: dict[str, float] = {}
        things: list[Part | Shock] = [*blueprint.parts, *layout.shocks]
        for place, thing in enumerate(things):
            key = thing.component.name, thing.share, place < len(blueprint.parts)
            if key not in known:
                life, repair = life_of(thing.component, horizon), repair_of(thing.component)
                self._unit_failures[thing.component.name] = failures = expected_failures(life, repair, horizon)
                failures *= 1 if key[2] else thing.share
                known[key] = len(sources)
                sources += [HazardShare(life, thing.share), HazardShare(repair)]
                uses += [1 + failures * (repair != NEVER), failures]
            kinds[place] = known[key]
        self._kinds, self.repaired = kinds // 2, any(part.repair for part in blueprint.components)
        own, struck = np.split(kinds, [len(blueprint.parts)])
        rates = np.array(
            [(source.law.constant_rate or 0.0) * source.share for source in sources]
        )  # where the laws are exponential
        nodes["rate"][: len(own)], shocks["rate"] = rates[own], rates[struck]
        if mode.rare:
            nodes["tries"][: len(own)] = np.array([tries_for(each.law, horizon) for each in sources[1::2]])[own // 2]
        salts = nodes["salt"][: len(own)].tolist()
        streams = [salt_of(salt, stream) for salt in salts for stream in (0, 1)]
        for leader in blueprint.lists[shocks["first_member"]].tolist():  # a part may lead the shocks of nested groups
            salts[leader] = salt_of(salts[leader], 2)
            streams.append(salts[leader])
        kinds = np.concatenate([np.column_stack([own, own + 1]).ravel(), struck])
        self.draws = make_draws(sources, [0.0] * len(uses) if mode.rare else uses, kinds, np.array(streams, np.uint64))
        self._expected = np.array(uses)[own + 1]
        self.failures = float(self._expected.sum())
        self.most_events = limits.LOGGED_EVENTS if mode.log else limits.TRAJECTORY_EVENTS
        if 2 * self.failures > self.most_events:
            raise self._too_many()
        self.effort = _OVERHEAD + 2 * self.failures + len(nodes) / 2
        if mode.rare:
            self._check_rare()
            self.effort = (1 + self.failures) * (30 + 3 * len(nodes)) * (1 + mode.probe)

    def new_books(self) -> Books:
        spreads = len(SPREADS) if self.mode.spreads and not self.mode.rare else 0
        blame, ranges = np.zeros(len(self.blueprint.lineages) + 1), np.tile([np.inf, -np.inf], (len(SPREADS), 1))
        buckets, depths = np.zeros((spreads, BUCKETS, 2)), np.zeros((COLUMNS, DEPTHS * self.mode.rare, 2))
        return Books(self.terms, np.empty((COLUMNS, 0)), blame, buckets, ranges, depths)

    def run(
        self, seed: int, trajectories: range, kept: Books, pulse: Callable[[], None] = lambda: None
    ) -> Iterator[Batch]:
        """The rows of these trajectories, in batches. All else is added to `kept`.

        `pulse` is called whenever a kernel has paused, which is every fraction of a second, and may raise to stop it.
        """
        world, mode = self.blueprint.new_world(), self.mode
        draws = self.draws._replace(streams=self.draws.streams.copy(), times=self.draws.times.copy())
        (kernel, work), growth = self._kernel(world), 1
        # How long a trajectory takes to fail is not known beforehand, so those begin one at a time.
        first, size = trajectories.start, 1 if mode.until_failure else int(min(_BATCH / self.effort + 1, _ROWS))
        while first < trajectories.stop:
            kept = kept._replace(rows=np.empty((COLUMNS, min(size, trajectories.stop - first))))
            call, logs, status = np.array([(seed, first, 0, _BUDGET, 0)], CALL)[0], [], PAUSED
            while status != FILLED:
                status = kernel(world, draws, work, kept, call)
                if mode.log:
                    logs.append(work.log[: work.place[0]["logged"]].copy())
                if status == PAUSED:
                    pulse()
                elif status == NO_ROOM and len(work.starts) < _MOST_ROOM:
                    growth *= 2
                    work = self._arena(world, growth)
                elif status != FILLED and kernel is run_intervals:  # only the events can be paused in a trajectory
                    world = self.blueprint.new_world()
                    kernel, work = run_events, self._course(world)
                elif status == TOO_MANY:
                    raise self._too_many()
            yield Batch(first, kept.rows, np.concatenate(logs) if logs else None)
            first += kept.rows.shape[1]
            if mode.until_failure:
                size = int(min(2 * size, _BATCH / (self.effort + world.now[0]["events"]) + 1, _ROWS))

    def long_spells(self, count: int) -> Spells:
        """Those that a run of so many trajectories may not have seen."""
        until = self.horizon * (1e15 if self.mode.until_failure else 1.0)
        return long_spells(self.blueprint.layout, self.horizon, self._unit_failures, count, min(until, 1e280))

    def longest_repair(self) -> float:
        failing = [part for part in self.blueprint.components if self._unit_failures[part.name]]
        return max((long_time(repair_of(part), self.horizon) for part in failing), default=0.0)

    def briefest(self) -> tuple[str, float]:
        """The repaired component with the shortest life or repair, and that mean time."""
        means = [
            (part.name, float(law.mean()))
            for part in self.blueprint.components
            if part.repair and self._unit_failures[part.name]
            for law in (life_of(part, self.horizon), repair_of(part))
        ]
        return min(means, key=lambda each: each[1], default=("", np.inf))

    def _kernel(self, world: World) -> tuple[Callable[..., int], Any]:
        mode = self.mode
        if mode.rare:
            return run_rare, self._splitting(world)
        # Lists that wait for a crew are added up plainly, so over many fixed cycles their rounding would add up too.
        drifts = len(world.queues) and world.now[0]["jumps"] and self.failures > _PLAIN_SUMS
        if self.blueprint.mergeable and self.failures < _INTERVALS and not (mode.log or mode.until_failure or drifts):
            return run_intervals, self._arena(world, 1)
        return run_events, self._course(world)

    def _course(self, world: World) -> Course:
        # The operating system gives memory only to the part of the log that is written.
        log = np.empty(_BUDGET + len(world.nodes) if self.mode.log else 0, LOGGED)
        return Course(world.memory.copy(), self.most_events, self.mode.until_failure, log, np.zeros(1, PLACE))

    def _splitting(self, world: World) -> Splitting:
        kinds, exposed = self._kinds, np.empty(len(world.nodes) + len(world.shocks), bool)
        hazards = Hazards(kinds, np.empty(len(kinds)), exposed, np.zeros((kinds.max(initial=0) + 1, 2), np.int64))
        leads = np.empty(0), np.empty(0)
        if self.mode.probe:
            leads = leads_of(map(repair_of, self.blueprint.components), self.horizon)
        fresh = world.memory
        return Splitting(fresh.copy(), fresh.copy(), self.most_events, hazards, *leads, np.zeros(1, CYCLE))

    def _arena(self, world: World, growth: int) -> Arena:
        pooled = world.nodes["pool"][: len(self._expected)] >= 0
        rooms = np.cumsum(np.append(1, pooled * growth * (1.5 * self._expected + 8)).astype(np.int64))
        pools = np.cumsum(np.append(0, world.queues["free"] + 1), dtype=np.int64)
        size = rooms[-1] + growth * (int(6 * self.failures) + 4 * len(world.nodes) + 100)
        lists, runs = np.zeros((len(world.nodes), 2), np.int64), np.zeros((len(world.slots) + 2, 2), np.int64)
        crews = np.full(pools[-1], np.inf)
        return Arena(np.empty(size), np.empty(size), np.zeros(size, np.int32), lists, runs, rooms, crews, pools)

    def _too_many(self) -> NoMethodError:
        remedy = (
            "Leave out mttf." if self.mode.until_failure else "Shorten mission_time, or check the units of the lives."
        )
        logged = " that is logged" if self.mode.log else ""
        return NoMethodError(
            f"{self.name}: a trajectory{logged} may have at most {self.most_events:,} events. {remedy}"
        )

    def _check_rare(self) -> None:
        def refuse(reason: str) -> NoMethodError:
            return NoMethodError(f"--rare does not cover {reason}. Use evaluate, or simulate without --rare.")

        layout = self.blueprint.layout
        if self.terms[0]["judged_at_end"] or not self.blueprint.arrays["nodes"]["up"].all():
            raise refuse(f'"{self.name}", which has not or xor gates, or a block that never works')
        if self.terms[0]["by_device"]:
            raise refuse('a loss with charge = "device", which is not rare')
        vital = {layout.top}
        for index, node in reversed(list(enumerate(layout.nodes))):
            if index in vital and isinstance(node, Gate) and node.need == len(node.inputs):
                vital.update(node.inputs)
        for index, node in enumerate(layout.nodes):
            if (component := getattr(node, "component", None)) is not None:
                rate = life_of(component, self.horizon).constant_rate
                if rate is None or rate == np.inf:
                    raise refuse(f'"{component.name}", whose life is not exponential')
                if self.repaired and not component.repair and rate and index not in vital:
                    raise refuse(f'"{component.name}", which is redundant and never repaired, among parts that are')


def _terms(loss: Any, horizon: float, judged_at_end: bool) -> np.ndarray:
    terms = np.zeros(1, books.TERMS)
    terms["horizon"], terms["judged_at_end"] = horizon, judged_at_end
    if loss is not None:
        terms["per_hour"], terms["per_outage"] = loss.per_hour, loss.per_outage
        if (made := loss.production) is not None:
            terms["production"] = made.price * made.throughput * made.plant_availability
            terms["price_spread"], terms["output_spread"] = (
                made.price_sd / made.price,
                made.throughput_sd / made.throughput,
            )
            terms["by_device"], terms["whole_output"] = made.charge == "device", made.whole_output
            terms["product"] = made.formula == "product" and not made.whole_output
    return terms
