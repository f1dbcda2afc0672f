"""Trajectories of many designs, a round at a time, on threads or on a cluster.

Trajectory i has the same random numbers in every design. To compare two designs trajectory by trajectory in bounded
memory, each keeps the sums of one statistic over *batches* of trajectories, which grow with their number.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...analysis.cache import Cache
from ...costs.purchases import purchases_of
from ...kernels.simulation.statistics import FIRST_FAILURE
from ...model.metrics import Metric
from ...model.system import System
from ...runs.execute import summaries
from ...runs.job import Job, Outcome, Progress, RunOptions, Sink, Summary
from ...simulation.estimates import Estimator, statistic_of
from ...simulation.moments import COUNT, MEAN, join_moments
from ...simulation.simulator import Batch, Simulator
from ...space import terms
from ...space.box import Box

EDGES = np.cumsum([0, *[1] * 512, *np.repeat(2 ** np.arange(32), 512)])
"""Batch b has the trajectories from `EDGES[b]` to `EDGES[b + 1]`. Every power of two is among these."""

_VISIT = 6e4  # events that take as long as making a design ready
_MISSIONS = 100  # in a life, until some have been seen
_SHARDS = 16  # in a round, unless they would be too small or too large
_SMALL, _LARGE = 3e5, 1e7  # events in a shard
_NODES_KEPT = 80_000  # of the simulators that are held ready, each node of which takes about 1 kB


class Replications(NamedTuple):
    """The first trajectories of one design. `sums` are over the batches, and `effort` is in events for each trajectory.

    `depths` has the sums and the peaks of importance sampling, as far as any is above zero.
    """

    estimator: Estimator
    moments: np.ndarray
    sums: np.ndarray
    depths: np.ndarray
    events: int
    effort: float

    @property
    def size(self) -> int:
        return int(self.moments[COUNT, 0])

    def followed_by(self, later: "Replications") -> "Replications":
        deepest = max(self.depths.shape[2], later.depths.shape[2])
        first, second = (
            np.pad(each.depths, [(0, 0), (0, 0), (0, deepest - each.depths.shape[2])]) for each in (self, later)
        )
        return later._replace(
            moments=join_moments(self.moments, later.moments),
            sums=np.concatenate([self.sums, later.sums]),
            depths=np.array([first[0] + second[0], np.maximum(first[1], second[1])]),
            events=self.events + later.events,
        )

    def doubtful(self, metrics: Sequence[Metric]) -> list[str]:
        """Those of these metrics whose intervals cannot be trusted."""
        summary = {"moments": self.moments, "depth_sums": self.depths[0], "depth_peaks": self.depths[1]}
        return list(self.estimator.doubtful(metrics, summary))


class _Piece(NamedTuple):
    number: int
    batches: range


class Simulators:
    """The designs of a system, made ready as the `metrics` need. The sums are of the first of those."""

    def __init__(self, system: System, metrics: list[Metric], rare: bool) -> None:
        self.system, self.metrics, self.rare = system, metrics, rare
        self._ready = Cache[Simulator](_NODES_KEPT, lambda simulator: 10 + len(simulator.initial.nodes))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.system, self.metrics, self.rare)

    def of(self, number: int) -> Simulator:
        design = self.system.design(number)
        return self._ready.get(number, lambda: Simulator(self.system, design, self.metrics, rare=self.rare, log=False))

    def sample(self, seed: int, piece: _Piece, sink: Sink) -> Replications:
        simulator, edges = self.of(piece.number), EDGES[piece.batches.start : piece.batches.stop + 1]
        sums, statistic = np.zeros(len(piece.batches)), statistic_of(self.metrics[0])

        def add(batch: Batch) -> None:
            places = np.searchsorted(edges, batch.first + np.arange(batch.rows.shape[1]), side="right") - 1
            sums[:] += np.bincount(places, batch.rows[statistic], len(sums))

        summary = simulator.summarize(seed, range(int(edges[0]), int(edges[-1])), sink, add)
        cost = terms.total(purchases_of(self.system).amount("cost"), Box.single(self.system.design(piece.number)))
        depths = np.array([summary["depth_sums"], summary["depth_peaks"]])
        depths = depths[..., : np.flatnonzero(depths.any(axis=(0, 1))).max(initial=0) + 1].copy()
        estimator, life = Estimator(simulator, float(cost), int(edges[-1])), summary["moments"][MEAN, FIRST_FAILURE]
        effort = simulator.effort_until(life)
        return Replications(estimator, summary["moments"], sums, depths, int(summary["events"]), effort)


@dataclass
class _Round(Job):
    """Shards that are lists of pieces. Their summaries are never stored, and so may hold objects."""

    command, main_table = "optimize", "designs"

    simulators: Simulators
    seed: int
    pieces: list[list[_Piece]]
    work: int

    def __post_init__(self) -> None:
        self.shards, self.schemas = len(self.pieces), {}

    def identity(self) -> dict[str, Any]:
        return {}

    def run(self, shard: int, sink: Sink) -> Summary:
        samples = (self.simulators.sample(self.seed, piece, sink) for piece in self.pieces[shard])
        return {"samples": np.fromiter(samples, object)}

    def merge(self, total: Summary, part: Summary) -> Summary:
        return total

    def finish(self, total: Summary) -> Outcome:
        return Outcome({})


class Experiment:
    """The `samples` of designs by their numbers, from one seed. `spent` is the effort so far, in events."""

    def __init__(self, simulators: Simulators, seed: int, run: RunOptions) -> None:
        self.simulators, self.seed, self._run = simulators, seed, run
        self.samples: dict[int, Replications] = {}
        self.trajectories, self.events, self.spent = 0, 0, 0.0
        self._usual_effort = 0.0

    def size(self, number: int) -> int:
        return self.samples[number].size if number in self.samples else 0

    def extend(self, sizes: Mapping[int, int], progress: Progress, added: Callable[[int], None]) -> None:
        """Give each design at least so many trajectories, and say when one has been `added` to.

        Either function may raise, and what was done by then is kept. No value depends on the threads.
        """
        pieces, before = list(self._shards(sizes)), self.trajectories
        work = sum(int(EDGES[each.batches.stop] - EDGES[each.batches.start]) for shard in pieces for each in shard)
        job = _Round(self.simulators, self.seed, pieces, work)
        run = replace(self._run, progress=lambda done, _: progress(before + done, before + work))
        with summaries(job, run) as found:
            for shard, summary in zip(pieces, found, strict=True):
                for (number, _), sample in zip(shard, summary["samples"], strict=True):
                    self.trajectories, self.events = self.trajectories + sample.size, self.events + sample.events
                    self.spent += sample.size * sample.effort + _VISIT * (number not in self.samples)
                    self.samples[number] = (
                        self.samples[number].followed_by(sample) if number in self.samples else sample
                    )
                    added(number)

    def effort(self, number: int) -> float:
        """Of one trajectory. That of a design which has had none is taken to be that of the first."""
        if number in self.samples:
            return self.samples[number].effort
        if not self._usual_effort:
            first = self.simulators.of(number)
            self._usual_effort = first.effort * (_MISSIONS if first.until_failure else 1)
        return self._usual_effort

    def _shards(self, sizes: Mapping[int, int]) -> Iterator[list[_Piece]]:
        total = sum((size - self.size(number)) * self.effort(number) + _VISIT for number, size in sizes.items())
        most, shard, held = min(max(total / _SHARDS, _SMALL), _LARGE), list[_Piece](), 0.0
        for number, size in sizes.items():
            effort = self.effort(number)
            start, end = np.searchsorted(EDGES, [self.size(number), size]).tolist()
            while start < end:
                stop = min(int(np.searchsorted(EDGES, int(min(EDGES[start] + most / effort + 1, size)))), end)
                shard.append(_Piece(number, range(start, stop)))
                start, held = stop, held + _VISIT + effort * float(EDGES[stop] - EDGES[start])
                if held >= most:
                    yield shard
                    shard, held = [], 0.0
        if shard:
            yield shard
