"""What the rate of outages assumes, and the warnings for designs in which that is poor.

A doubt is a guess at a relative error. Its factors were set against exact chains and simulation.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fastrel.arrays import Numbers
from fastrel.graphs import reachable
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails, hazard_of
from fastrel.model.system import Design, System, dims_of
from fastrel.space import terms
from fastrel.space.box import Box
from fastrel.space.feasibility import feasibility_of

from ..solver import Solver, View
from .parts import Repairs
from .wear import MOST_VARIATION, waves_of

RATE_OF_OUTAGES = "rate of outages"
CLUSTERED = "outages are not rare against the repairs, and come in clusters"
UNCOUNTED = "parts fail often within one repair, so outages may come in clusters, each of which counts many times"
QUEUED = "units often wait for a crew"
TOGETHER = "failed takeovers make repairs begin together"
YOUNG = "much depends on units that fail soon after they are put in"
REGULAR = "outages are not rare against the lives of the parts, which are not exponential"
IN_PHASE = "the lives are so regular that parts stay in phase from one to the next"
LAGGING = "the repairs that matter are long against the time in which the hazard changes"
REASONS = (IN_PHASE, REGULAR, CLUSTERED, UNCOUNTED, QUEUED, TOGETHER, YOUNG, LAGGING)

POOR = 0.05
_LOOKING = 3e8  # nanoseconds that may be spent on the doubts of one block in a sweep
_FEWEST_SAMPLED, _MOST_SAMPLED = 8, 48


def assumption(name: str) -> str:
    return (
        f'the first failure of "{name}" is found from its rate of outages. That assumes outages to be rare and '
        "independent of one another, and is approximate. Check the result with simulate."
    )


def subject(name: str, view: View) -> str:
    return f'the {"mttf" if view.curve else "reliability"} of "{name}"'


def of_repeats(share: Numbers, variation: Numbers, worn: bool) -> Numbers:
    """The error that is left when this share of the outages has been taken off as repeats."""
    return share * (0.3 + 0.4 * worn + 0.1 * np.minimum(variation, 10))


def of_regularity(share: Numbers, lives: Iterable[Distribution]) -> Numbers:
    """The error that is left when this share of the hazard has been put down to the regularity of these lives."""
    variation = max((waves_of(life).variation for life in lives if not life.memoryless), default=0.0)
    return np.abs(share) / 2 * np.clip(variation / MOST_VARIATION, 1.0, 25.0)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def of_lag(life: Distribution, repairs: Repairs, weights: Numbers, times: Numbers, failures: Numbers) -> Numbers:
    """So many `failures` within one repair are all given the hazard of one time, though it changes between them.

    Each length of repair leads to an outage in proportion to its `weights`.
    """
    chances = repairs.chances * weights
    lag = (chances * repairs.hours).sum(axis=0) / np.maximum(chances.sum(axis=0), 1e-300)
    now, before = (hazard_of(*life.tails(times * share)[:2]) for share in (1.0, 0.5))
    power = np.nan_to_num(np.minimum(np.abs(np.log2(now / before) - 1), 10.0))  # of time, as which the rate goes
    return lag / times * (0.2 + failures * power / 2)


def of_phases(life: Distribution, repairs: Repairs, times: Numbers) -> Numbers:
    """Parts that were down together meet again a life later, until their phases have drifted apart."""
    if life.memoryless:
        return 0.0
    median, spread, *_ = waves_of(life)
    meetings = np.minimum(median / spread, 3.5 * np.sqrt(times / median)) - 3
    return 0.2 * np.minimum(repairs.mean / spread, 2.0) * np.maximum(meetings, 0.0)


def of_young_parts(life: Distribution, repairs: Repairs, spares: Numbers) -> Numbers:
    """A part that has just been repaired is new, and may fail again while the others are still down."""
    return spares * (repairs.chances * life.tails(repairs.hours).q).sum(axis=0) / 2


def resting_on(solvers: Sequence[Solver]) -> Solver:
    """A child that stands for solvers of another view: it has their methods and their work, and none of their knots."""
    beneath = list(reachable(solvers, lambda solver: solver.children))
    slow = [each for each in beneath if each.setup]
    stand_in = Solver(lambda box, t: Tails(1.0, 0.0), effort=0, setup=sum(each.setup for each in slow))
    stand_in.setup_dims = terms.dims_in(slow)
    stand_in.methods.update(*(each.methods for each in solvers))
    return stand_in


def warnings(system: System, top: Solver, design: Design | None) -> Iterator[str]:
    """One for each block that is poorly approximated in this design, or with none, in some design."""

    def used(solver: Solver) -> Sequence[Solver]:
        return solver.children if design is None or not solver.branch else [solver.children[design[solver.branch]]]

    for solver in reachable([top], used) if top.accuracy == "approximate" else ():
        if solver.doubts and (warning := _of_block(system, solver, design)):
            yield warning


def _of_block(system: System, solver: Solver, design: Design | None) -> str | None:
    assert solver.doubts
    name, doubts = solver.doubts
    worst, poor, seen = (POOR, "", dict(design or {})), 0, 0
    for box in [Box.single(design)] if design is not None else _looked_at(system, solver):
        found = doubts(box)
        each = np.array([np.broadcast_to(doubt, box.shape()).ravel() for doubt in (0.0, *found.values())])
        total = np.nan_to_num(each.sum(axis=0), nan=np.inf)
        poor, seen, place = poor + int((total > POOR).sum()), seen + len(total), int(total.argmax())
        if total[place] > worst[0]:
            moved = zip(box.live, np.unravel_index(place, box.shape()), strict=True)
            positions = box.first(box.ranges) | {dim: box.ranges[dim][i] for dim, i in moved}
            worst = total[place], list(found)[int(each[1:, place].argmax())], positions
    if not poor:
        return None
    doubt, reason, positions = worst
    error = f"{doubt:.0%} or more" if doubt < 0.3 else "a factor of two or more"
    where = ""
    if seen > 1:
        axes = [(axis, positions[dim]) for dim in system.dims if dim in solver.dims for axis in dim.axes]
        example = ", ".join(f"{axis.name}={_brief(axis.values.item(position))}" for axis, position in axes)
        where = f" in {poor:,} of the {seen:,} of its designs that were looked at" + f", most of all {example}" * bool(
            axes
        )
    return f"the approximation is poor for {name}{where}: {reason}. It may be off by {error}. Use simulate."


def _brief(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _looked_at(system: System, solver: Solver) -> list[Box]:
    """All the block's designs if that is quick. Otherwise those with each axis at one of its ends, and some between."""
    dims = [dim for dim in system.dims if dim in solver.dims | dims_of(system.mission_time)]
    first = dict.fromkeys(system.dims, 0)
    whole = Box({dim: range(dim.size if dim in dims else 1) for dim in system.dims})
    if whole.size() <= _FEWEST_SAMPLED or solver.work(whole, system.mission_time) <= _LOOKING:
        return [whole]
    count = int(np.clip(_LOOKING / solver.work(Box.single(first), None), _FEWEST_SAMPLED, _MOST_SAMPLED))
    shares = np.random.default_rng(0).random((16 * count, len(dims)))
    shares[:-count], shares[0], shares[1] = shares[:-count].round(), 0.0, 1.0
    positions = np.rint(shares * [dim.size - 1 for dim in dims]).astype(int).tolist()
    boxes = [Box.single(first | dict(zip(dims, row, strict=True))) for row in dict.fromkeys(map(tuple, positions))]
    return [box for box in boxes if not terms.total(feasibility_of(system).faults, box)][:count]
