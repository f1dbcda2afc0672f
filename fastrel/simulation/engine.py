"""One design, made ready to simulate, and the kernel that suits it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..errors import NoMethodError
from ..kernels import books
from ..kernels.books import BUCKETS, COLUMNS, SPREADS, Books
from ..kernels.events import TOO_MANY, Course, run_events
from ..kernels.intervals import Arena, run_intervals
from ..kernels.rare import Splitting, run_rare
from ..kernels.world import LOGGED
from ..model.layout import Gate, Parity, Part, Shock, lay_out
from ..model.system import Design, System, at
from .lowering import Blueprint, salt_of
from .streams import NEVER, Source, expected_failures, life_of, make_draws, repair_of

_CALL = 2e6  # events, in one call of a kernel
_ROWS = 2**16
_INTERVALS = 10**6  # a trajectory with more is not held in memory
_OVERHEAD = 10  # of a trajectory, in events


class Mode(NamedTuple):
    rare: bool = False
    log: bool = False
    until_failure: bool = False
    spreads: bool = True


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
        sources: list[Source] = []
        uses: list[float] = []
        known: dict[tuple[str, float, bool], int] = {}
        kinds = np.empty(len(blueprint.parts) + len(shocks), np.int64)
        things: list[Part | Shock] = [*blueprint.parts, *layout.shocks]
        for place, thing in enumerate(things):
            key = thing.component.name, thing.share, place < len(blueprint.parts)
            if key not in known:
                life, repair = life_of(thing.component, horizon), repair_of(thing.component)
                failures = expected_failures(life, repair, horizon) * (1 if key[2] else thing.share)
                known[key] = len(sources)
                sources += [Source(life, thing.share), Source(repair)]
                uses += [1 + failures * (repair != NEVER), failures]
            kinds[place] = known[key]
        own, struck = np.split(kinds, [len(blueprint.parts)])
        rates = np.array([source.law.a * source.share for source in sources])  # where the laws are exponential
        nodes["rate"][: len(own)], shocks["rate"] = rates[own], rates[struck]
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
            self.effort = (1 + self.failures) * (30 + 3 * len(nodes))

    def new_books(self) -> Books:
        spreads = len(SPREADS) if self.mode.spreads and not self.mode.rare else 0
        blame, ranges = np.zeros(len(self.blueprint.lineages) + 1), np.tile([np.inf, -np.inf], (len(SPREADS), 1))
        return Books(self.terms, np.empty((COLUMNS, 0)), blame, np.zeros((spreads, BUCKETS, 2)), ranges)

    def run(self, seed: int, trajectories: range, kept: Books) -> Iterator[Batch]:
        """The rows of these trajectories, a fraction of a second's worth at a time. All else is added to `kept`."""
        world, mode = self.blueprint.new_world(), self.mode
        draws = self.draws._replace(streams=self.draws.streams.copy(), times=self.draws.times.copy())
        (kernel, work), growth = self._kernel(world), 1
        # How long a trajectory takes to fail is not known beforehand, so those begin one at a time.
        first, size = trajectories.start, 1 if mode.until_failure else int(min(_CALL / self.effort + 1, _ROWS))
        while first < trajectories.stop:
            kept, done = kept._replace(rows=np.empty((COLUMNS, min(size, trajectories.stop - first)))), 0
            logs = []
            while done < kept.rows.shape[1]:
                done = kernel(world, draws, work, kept, np.uint64(seed), first, done)
                if done == TOO_MANY:
                    raise self._too_many()
                if mode.log:
                    logs.append(work.log[: work.logged[0]].copy())
                    work.logged[0] = 0
                elif done < kept.rows.shape[1]:
                    if len(work.starts) > limits.TRAJECTORY_EVENTS:
                        raise self._too_many()
                    growth *= 2
                    work = self._arena(world, growth)
            yield Batch(first, kept.rows, np.concatenate(logs) if logs else None)
            first += done
            if mode.until_failure:
                size = int(min(2 * size, _CALL / (self.effort + world.now[0]["events"]) + 1, _ROWS))

    def _kernel(self, world: Any) -> tuple[Callable[..., int], Any]:
        mode, nodes, shocks = self.mode, len(world.nodes), len(world.shocks)
        if mode.rare:
            rates, exposed = np.empty(len(self.blueprint.parts) + shocks), np.empty(nodes + shocks, bool)
            return run_rare, Splitting(world.memory.copy(), world.memory.copy(), self.most_events, rates, exposed)
        if self.blueprint.mergeable and self.failures < _INTERVALS and not (mode.log or mode.until_failure):
            return run_intervals, self._arena(world, 1)
        # The operating system gives memory only to the part of the log that is written.
        log = np.empty(self.most_events + nodes + int(_CALL) if mode.log else 0, LOGGED)
        return run_events, Course(world.memory.copy(), self.most_events, mode.until_failure, log, np.zeros(1, np.int64))

    def _arena(self, world: Any, growth: int) -> Arena:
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

        layout, parts = self.blueprint.layout, self.blueprint.parts
        if self.terms[0]["judged_at_end"] or not self.blueprint.arrays["nodes"]["up"].all():
            raise refuse(f'"{self.name}", which has not or xor gates, or a block that never works')
        if self.terms[0]["by_device"]:
            raise refuse('a loss with charge = "device", which is not rare')
        vital = {layout.top}
        for index, node in reversed(list(enumerate(layout.nodes))):
            if index in vital and isinstance(node, Gate) and node.need == len(node.inputs):
                vital.update(node.inputs)
        repaired = any(part.component.repair for part in parts)
        for index, node in enumerate(layout.nodes):
            if (component := getattr(node, "component", None)) is not None:
                life = life_of(component, self.horizon)
                if life.kind != "exponential" or life.a == np.inf:
                    raise refuse(f'"{component.name}", whose life is not exponential')
                if repaired and not component.repair and life.a and index not in vital:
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
