"""One design, made ready to simulate: its state, its random streams and its engine, run in batches of trajectories."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .. import limits
from ..errors import NoMethodError
from ..kernels.simulation.biasing import Hazards
from ..kernels.simulation.cycles import CYCLE, Splitting
from ..kernels.simulation.samplers import Streams
from ..kernels.simulation.state import MODULE
from ..kernels.simulation.statistics import BUCKETS, DEPTHS, EVENTS, HISTOGRAMS, STATISTICS, TERMS, Statistics
from ..laws.exponential import NEVER
from ..model.layout import Parity, Part, Shock, lay_out
from ..model.metrics import Metric
from ..model.system import Design, LossSpec, System, at
from ..runs.job import Sink, Summary
from . import histograms, methods
from .ageing import lives_of
from .engine_choice import choose_engine
from .engines import AgeingEngine, Engine, EventEngine, IntervalEngine, Order, RareEngine, new_call
from .initial_state import InitialState
from .interval_plan import IntervalPlan
from .lone_effects import branches, lone_effects
from .modules import coupled_runs, module_records
from .moments import join_moments, moments_of
from .repair_bias import leads_of, tries_for
from .streams import HazardShare, expected_failures, life_of, make_streams, repair_of, salt_of

PREPARATION = 1e5
"""About so many events take as long as making a design ready."""

_BATCH = 2e6  # events
_ROWS = 2**16
_INTERVALS = 10**6  # a trajectory with more is not held in memory
_PLAIN_SUMS = 4000  # whose rounding stays within an instant
_OVERHEAD = 10  # of a trajectory, in events
_WORTH_SPLITTING = 25  # failures in a trajectory, below which one engine is as quick as two
_SMALL_JOB = 5e6  # failures in all, below which a second engine saves far less than it takes to compile


class Batch(NamedTuple):
    """`rows[statistic, i]` is of trajectory `first + i`, and so is each entry of `log` whose row is i."""

    first: int
    rows: np.ndarray
    log: np.ndarray


Reader = Callable[[Batch], None]


class Simulator:
    """Every simulation goes through this class, which refuses a feature that its engine has not declared.

    It runs the trajectories as the `metrics` need: with `until_failure` they go on past the mission, and with `at_end`
    importance sampling also seeks the outages that are under way as it ends. `effort` is roughly the cost of one
    trajectory, in events. `unit_failures` has, for each component, about how often one unit fails in a mission. `count`
    is the most trajectories that will be run. `engine_for(rare=…)` gives the engine of either kind, or refuses.
    """

    def __init__(
        self, system: System, design: Design, metrics: list[Metric], *, rare: bool, log: bool, count: float = np.inf
    ) -> None:
        self.rare, self.log, self.name, self.horizon = rare, log, system.top, float(at(system.mission_time, design))
        needed = {metric.estimated for metric in metrics}
        self.until_failure, self.at_end = "first_failure" in needed, rare and "down_at_end" in needed
        layout, pause = lay_out(system, design), at(system.while_down, design) == "pause"
        self.initial = initial = InitialState(layout, pause)
        self.terms = _terms(at(system.loss, design), self.horizon, Parity in map(type, layout.nodes))
        self._prepare_streams()
        failures = float(self._expected.sum())
        self.most_events = limits.LOGGED_EVENTS if log else limits.TRAJECTORY_EVENTS
        if 2 * failures > self.most_events:
            raise self._too_many()
        # Intervals that wait for a crew are added up plainly, so over many fixed cycles their rounding adds up too.
        drifts = len(initial.queues) > 0 and initial.calendar.clock["ties"] != 0 and failures > _PLAIN_SUMS
        known = {"while_down=pause": pause, "charge=device": bool(self.terms[0]["by_device"])}
        known |= {methods.EVENT_LOG: log, methods.BEYOND_MISSION: self.until_failure}
        known[methods.LONG_TRAJECTORY] = drifts or failures >= _INTERVALS
        self.engine_for = functools.partial(choose_engine, system, initial, self.horizon, known)
        self.engine = self.engine_for(rare=rare)
        self._plan_engines(failures < _WORTH_SPLITTING or failures * count < _SMALL_JOB)
        self.effort = _OVERHEAD + 2 * failures + len(initial.nodes) / 2
        if rare:
            self.effort = (1 + failures) * (30 + 3 * len(initial.nodes)) * (1 + self.at_end)
        if self.engine is methods.AGEING_SAMPLING:
            self.effort = (1.3 + failures) * (50 + 12 * len(initial.nodes))

    def effort_until(self, life: float) -> float:
        """That of a trajectory whose first failure comes after so many hours."""
        return self.effort * (1 + (life / self.horizon if self.until_failure and life < np.inf else 0))

    def _plan_engines(self, small: bool) -> None:
        """Share the nodes out between the two engines, and give each the streams of its own targets."""
        initial, listed = self.initial, np.zeros(len(self._kinds), bool)
        runs = coupled_runs(initial) if self.engine is methods.MODULAR_SIMULATION else []
        if runs and (small or initial.layout.top in runs[-1]):
            self.engine, runs = methods.EVENT_SIMULATION, []
        if merges := self.engine in (methods.INTERVAL_SIMULATION, methods.MODULAR_SIMULATION):
            self._plan = IntervalPlan(initial, runs, self._expected, self._busy)
            listed = self._plan.listed
        self.streams = self._streams_for(listed if merges else ~listed)
        self.modules = module_records(initial, runs) if runs else np.empty(0, MODULE)
        if runs:
            self._module_streams = self._streams_for(~listed)
        if runs or self.engine is methods.EVENT_SIMULATION:
            tops = {initial.top, *self.modules["top"].tolist()}
            initial.nodes["alone"][: len(initial.parts)] = lone_effects(initial, tops)
            initial.nodes["branch"][: len(initial.parts)] = branches(initial, tops)

    def _streams_for(self, targets: np.ndarray) -> Streams:
        """Streams in which only these targets have times drawn ahead."""
        uses, kinds = (self._uses * targets[:, None]).ravel(), np.add.outer(2 * self._kinds, [0, 1]).ravel()
        return make_streams(self._sources, uses, kinds, self._salts)

    def _prepare_streams(self) -> None:
        """Give each target its streams. Targets with the same laws are of one kind, and each kind is studied once."""
        initial, parts, kinds = self.initial, len(self.initial.parts), dict[tuple[str, float, bool], int]()
        targets: list[Part | Shock] = [*initial.parts, *initial.layout.shocks]
        sources, uses, self.unit_failures = list[HazardShare](), list[float](), dict[str, float]()
        repair_shares = list[float]()
        self._kinds = np.empty(len(targets), np.int64)
        for number, target in enumerate(targets):
            if (key := (target.component.name, target.share, is_part := number < parts)) not in kinds:
                life, repair = life_of(target.component, self.horizon), repair_of(target.component)
                self.unit_failures[target.component.name] = failures = expected_failures(life, repair, self.horizon)
                kinds[key] = len(kinds)
                pooled = len(initial.queues) > 0 and repair != NEVER
                repair_shares.append(min(float(repair.mean()) / self.horizon, 1.0) if pooled else 0.0)
                sources += [HazardShare(life, target.share), HazardShare(repair)]
                uses += [1 + failures * (1 if is_part else target.share) * (repair != NEVER), failures * is_part]
            self._kinds[number] = kinds[key]
        self._expected = np.array(uses[1::2])[self._kinds[:parts]]
        self._busy = self._expected * np.array(repair_shares)[self._kinds[:parts]]
        self._uses = np.reshape(uses, (-1, 2))[self._kinds] * (not self.rare)
        self._uses[:parts] -= (self._uses[:parts] - [not self.rare, 0]) * (1 - initial.duties[:, None])
        if self.rare:
            rates = np.array([(life.constant_rate or 0.0) * share for life, share in sources[::2]])[self._kinds]
            tries = np.array([tries_for(repair, self.horizon) for repair, _ in sources[1::2]])[self._kinds[:parts]]
            initial.nodes["rate"][:parts], initial.shocks["rate"] = np.split(rates, [parts])
            initial.nodes["tries"][:parts] = tries
        # These positions fix the trajectories of every seed. A new stream takes the next that is free.
        own = initial.nodes["salt"][:parts].tolist()
        salts = [salt_of(salt, position) for salt in own for position in (0, 1)]
        for leader in initial.lists[initial.shocks["first_member"]].tolist():  # it may lead the shocks of nested groups
            own[leader] = salt_of(own[leader], 2)
            salts += [own[leader], 0]
        self._sources, self._salts = sources, np.array(salts, "u8")

    def summarize(
        self, seed: int, trajectories: range, sink: Sink, read: Reader | None = None, with_histograms: bool = False
    ) -> Summary:
        """The moments and sums of these trajectories, which `merge_summaries` can join.

        `read` is given each batch. The keys are those of stored checkpoints, in which "blame" is the downtime by cause.
        """
        stats, moments, events = self.new_statistics(with_histograms and not self.rare), None, 0
        for batch in self.run(seed, trajectories, stats, lambda: sink.advance(0)):
            own = moments_of(batch.rows)
            moments, events = own if moments is None else join_moments(moments, own), events + batch.rows[EVENTS].sum()
            if read:
                read(batch)
            sink.advance(batch.rows.shape[1])
        assert moments is not None
        sums = {"events": np.array(int(events)), "blame": stats.by_cause, "depth_sums": stats.depths[..., 0]}
        return {"moments": moments, "depth_peaks": stats.depths[..., 1], **sums, **histograms.packed(stats)}

    def new_statistics(self, with_histograms: bool = False) -> Statistics:
        buckets = np.zeros((len(HISTOGRAMS) * with_histograms, BUCKETS, 2))
        by_cause, ranges = np.zeros(len(self.initial.causes) + 1), np.tile([np.inf, -np.inf], (len(HISTOGRAMS), 1))
        depths = np.zeros((len(STATISTICS), DEPTHS * self.rare, 2))
        return Statistics(self.terms[0], np.empty((0, 0)), by_cause, buckets, ranges, depths)

    def run(
        self, seed: int, trajectories: range, stats: Statistics, on_pause: Callable[[], None] = lambda: None
    ) -> Iterator[Batch]:
        """The rows of these trajectories, in batches. All else is added to `stats`.

        A kernel pauses every fraction of a second, and `on_pause` may then raise to stop it.
        """
        engine, until_failure = self._new_engine(), self.until_failure
        # How long a trajectory takes to fail is not known beforehand, so those begin one at a time.
        first, size = trajectories.start, 1 if until_failure else int(min(_BATCH / self.effort + 1, _ROWS))
        while first < trajectories.stop:
            count = min(size, trajectories.stop - first)
            stats = stats._replace(rows=np.empty((len(STATISTICS), count)))
            order = Order(stats, new_call(seed, first, count, self.most_events, until_failure), on_pause)
            while not engine.fill(order):
                if not isinstance(engine, IntervalEngine):
                    raise self._too_many()
                # The general engine needs no room, and can pause within a trajectory.
                state, everything = self.initial.new_state(), np.ones(len(self._kinds), bool)
                engine = EventEngine(state, self._streams_for(everything))
            yield Batch(first, stats.rows, engine.log)
            first += count
            if until_failure:
                size = int(min(2 * size, _BATCH / (self.effort + engine.state.now["events"]) + 1, _ROWS))

    def _new_engine(self) -> Engine:
        state = self.initial.new_state()
        if self.engine is methods.EVENT_SIMULATION:
            return EventEngine(state, self.streams, changes=self.log)
        if self.engine is methods.IMPORTANCE_SAMPLING:
            return RareEngine(state, self.streams, self._splitting())
        if self.engine is methods.AGEING_SAMPLING:
            lives = lives_of(self.initial, self._sources, self._kinds, self.horizon)
            return AgeingEngine(state, self.streams, self._splitting(), lives)
        modules = None
        if len(self.modules):
            modules = EventEngine(self.initial.new_state(self.modules), self._module_streams, outages=True)
        return IntervalEngine(state, self.streams, self._plan, modules)

    def _splitting(self) -> Splitting:
        kinds, exposed = self._kinds, np.empty(len(self.initial.nodes) + len(self.initial.shocks), bool)
        hazards = Hazards(kinds, np.empty(len(kinds)), exposed, np.zeros((kinds.max(initial=0) + 1, 2), np.int64))
        repairs = map(repair_of, self.initial.components)
        leads, chances = leads_of(repairs, self.horizon) if self.at_end else (np.empty(0), np.empty(0))
        return Splitting(hazards, leads, chances, np.zeros(1, CYCLE))

    def _too_many(self) -> NoMethodError:
        what = f"{self.name}: a trajectory{' that is logged' * self.log}"
        fix = "Leave out mttf" if self.until_failure else "Shorten mission_time, or check the units of the lives"
        return NoMethodError(f"{what} may have at most {self.most_events:,} events. {fix}.")


def merge_summaries(total: Summary, part: Summary) -> Summary:
    """The summary of two runs of trajectories together."""
    sums = {name: total[name] + part[name] for name in ("events", "blame", "depth_sums")}
    sums["depth_peaks"] = np.maximum(total["depth_peaks"], part["depth_peaks"])
    return {"moments": join_moments(total["moments"], part["moments"]), **sums, **histograms.joined(total, part)}


def _terms(loss: LossSpec | None, horizon: float, judged_at_end: bool) -> np.ndarray:
    terms = np.zeros(1, TERMS)
    terms["horizon"], terms["judged_at_end"] = horizon, judged_at_end
    if loss is not None:
        terms["per_hour"], terms["per_outage"] = loss.per_hour, loss.per_outage
        if (made := at(loss.production, {})) is not None:
            terms["production"] = made.price * made.throughput * made.plant_availability
            terms["price_spread"] = made.price_sd / made.price
            terms["output_spread"] = made.throughput_sd / made.throughput
            terms["by_device"], terms["whole_output"] = made.charge == "device", made.whole_output
            terms["product"] = made.formula == "product" and not made.whole_output
    return terms
