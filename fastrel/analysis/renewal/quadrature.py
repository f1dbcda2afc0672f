"""Integrals of a solver's curves over time, for a whole box of designs at once, with error control.

Time is cut into panels that grow geometrically, and that end at every knot of the solvers beneath. Each is integrated
in ln t by the 15-point Gauss-Kronrod rule, whose difference from the 7-point rule within it estimates the error, as in
QUADPACK (Piessens and others, 1983). A panel is halved until it satisfies every design of the box.

The nodes are one more dimension of the box, so a curve has the shape (designs…, times), and its panels
(curve, designs…, panel, 2): the integral and its error.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from fastrel.arrays import Mask, Numbers
from fastrel.errors import LimitError
from fastrel.model.system import Role, Time, Value, Varied, along, dims_of
from fastrel.space.box import Box

from ..solver import Solver

NODES = 250
"""About how many times an integral looks at, for estimates of work."""

# The 15-point Kronrod rule and the 7-point Gauss rule within it, from one end to the middle.
_HALF = np.array(
    [
        [0.991455371120812639, 0.022935322010529225, 0.0],
        [0.949107912342758525, 0.063092092629978553, 0.129484966168869693],
        [0.864864423359769073, 0.104790010322250184, 0.0],
        [0.741531185599394440, 0.140653259715525919, 0.279705391489276668],
        [0.586087235467691130, 0.169004726639267903, 0.0],
        [0.405845151377397167, 0.190350578064785410, 0.381830050505118945],
        [0.207784955007898468, 0.204432940075298892, 0.0],
        [0.0, 0.209482141084727828, 0.417959183673469388],
    ]
)
_PLACES = (1 + np.concatenate([-_HALF[:, 0], _HALF[-2::-1, 0]])) / 2
_KRONROD, _GAUSS = np.concatenate([_HALF[:, 1:], _HALF[-2::-1, 1:]]).T / 2
RULES = np.column_stack([_KRONROD, _KRONROD - _GAUSS])

TOLERANCE = 1e-8  # on each panel's estimate, which is that of the poorer rule
RATIO = 16.0  # of the ends of a first panel
DEEPEST = 60  # rungs of a ladder below the mission's end
_ENTRIES = 2**19  # designs × times in one call
_PANELS = 200_000

Curves = Callable[[Box, Time], Sequence[Numbers]]


def over_mission(solver: Solver, curves: Curves, box: Box, mission_time: Value[float]) -> list[Numbers]:
    """The integral from 0 to the mission's end of each array that `curves(box, t)` gives.

    Where the mission time is an axis, one pass serves all its values.
    """
    own = dims_of(mission_time)

    def over_ends(one: Box) -> list[Numbers]:
        ends = np.ravel(one(mission_time))
        sums, _ = integrate(solver, curves, one, ends, _ladder(solver, one, ends))
        if len(ends) == 1:
            return [total[..., 0] for total in sums]
        return [np.swapaxes(total, one.live.index(next(iter(own))), -1)[..., 0] for total in sums]

    return box.by_design(solver.dims | own, solver.dims & own, over_ends)


def panel_ends(solver: Solver, curves: Curves, box: Box, end: float) -> np.ndarray:
    """Panels up to a time, on which `rule_over` is accurate for these curves in every design of the box."""
    return integrate(solver, curves, box, np.array([end]), _ladder(solver, box, np.array([end])))[1]


def rule_over(stops: np.ndarray) -> Varied[float]:
    """The times, with their weights, of a rule over panels with these ends, the first of which starts at zero."""
    times, stretch = nodes_of(np.append(0.0, stops[:-1]), stops)
    return as_dimension(times.tobytes(), (stretch * _KRONROD).tobytes())


def _ladder(solver: Solver, box: Box, ends: np.ndarray) -> np.ndarray:
    """The ends of the first panels. They go far down if some design has failed before the usual lowest of them."""
    [p] = _sampled(solver, _working(solver), box, early_times(ends))
    return mission_ladder(ends, deep=bool(np.any(p[..., 0] < 1e-3 * p[..., 1])))


def early_times(ends: np.ndarray) -> np.ndarray:
    """The usual lowest rung of a ladder below these ends, and that of a deep ladder."""
    return ends.min() / RATIO ** np.array([6.0, DEEPEST])


def mission_ladder(ends: np.ndarray, deep: bool) -> np.ndarray:
    rungs = np.log(ends.max() / ends.min()) / np.log(RATIO) + 7
    return ends.max() / RATIO ** np.arange(1, rungs + DEEPEST * deep)


def has_endless_life(solver: Solver, box: Box) -> bool:
    """Whether some part beneath has a life with no mean, in some design."""
    lives = (each.mean(box) for each in solver.subtree() if each.mean and not (each.children or each.setup))
    return any(np.isinf(life).any() for life in lives)


@np.errstate(divide="ignore", invalid="ignore")
def mean_life(solver: Solver, box: Box) -> Numbers:
    """The integral of the chance of working over all time."""
    # Climb a ladder of times until p · t has fallen to nothing, and descend it until failure is still unlikely.
    # A life with no mean may outweigh the rest only much later, so then the climb goes on while p · t does not fall.
    heavy = has_endless_life(solver, box)
    low, high = -2, 90 if heavy else 8
    while True:
        ladder = RATIO ** np.arange(low, high)
        [p] = _sampled(solver, _working(solver), box, ladder)
        area = p * ladder
        matters = area > 1e-14 * area.max(axis=-1, keepdims=True)
        matters[..., -1] |= heavy & (p[..., -1] > 1e-300) & (area[..., -1] > (1 - 1e-6) * area[..., -2])
        early = (p[..., 0] < 0.9).any() and low > -90
        late = matters[..., -1].any() and high < 240
        if not (early or late):
            break
        low, high = low - 8 * bool(early), min(high + (8 + high) * bool(late), 240)
    beyond = np.where(matters[..., -1], _power_tail(area), 0.0)
    needed = np.flatnonzero(matters[beyond < np.inf].any(axis=0))
    if not len(needed):
        return beyond
    last = min(needed[-1] + 1, len(ladder) - 1)
    (total,), _ = integrate(solver, _working(solver), box, ladder[last : last + 1], ladder[:last])
    mean = total[..., 0] + beyond
    extrapolated = matters[..., -1] & (beyond < np.inf)
    if extrapolated.any():
        doubt = np.abs(_power_tail(area[..., :-8]) * area[..., -1] / area[..., -9] - beyond)
        if np.any(extrapolated & ((doubt > 1e-7 * mean) | _is_bent(area))):
            raise LimitError(
                "the chance of working falls too slowly for its integral over all time. Ask for reliability."
            )
    return mean


def _power_tail(area: np.ndarray) -> np.ndarray:
    """The integral past the last rung of a chance that goes on falling as a power of time, from its p · t."""
    decay = np.log(area[..., -2] / area[..., -1]) / np.log(RATIO)
    return np.where(decay > 1e-10, area[..., -1] / decay, np.inf)


def _is_bent(area: np.ndarray) -> Mask:
    """Where the tail is not one power of time, so that a slower one may lie under it and outweigh it in the end."""
    first, middle, last = area[..., -81], area[..., -41], area[..., -1]
    return np.abs(first / middle * last / middle - 1) > 1e-11


def first_edges(solver: Solver, box: Box, ends: np.ndarray, ladder: np.ndarray) -> np.ndarray:
    """The edges of the first panels, from zero on."""
    knots = [np.ravel(times) for member in solver.subtree() for times in member.knots(box)]
    edges = np.unique(np.concatenate([[0.0], ends, ladder, *knots]))
    return edges[(edges >= 0) & (edges <= ends.max())]


def halves(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and stops of the two halves of each panel."""
    middle = np.where(starts > 0, np.sqrt(starts) * np.sqrt(stops), stops / RATIO)
    return np.concatenate([starts, middle]), np.concatenate([middle, stops])


def integrate(
    solver: Solver, curves: Curves, box: Box, ends: np.ndarray, ladder: np.ndarray, tolerance: float = TOLERANCE
) -> tuple[list[np.ndarray], np.ndarray]:
    """The integrals up to each of `ends`, along a last axis, and the ends of the panels that satisfy every design."""
    edges = first_edges(solver, box, ends, ladder)
    starts, stops = edges[:-1], edges[1:]
    found = _panels(solver, curves, box, starts, stops)
    for _ in range(400):
        sums = np.cumsum(found[..., 0], axis=-1)
        # A panel is judged against the first integral that it belongs to.
        judged = np.searchsorted(stops, np.sort(ends)[np.searchsorted(np.sort(ends), stops)])
        poor = np.abs(found[..., 1]) > tolerance * sums[..., judged] + 1e-300
        poor = poor.reshape(-1, len(stops)).any(axis=0) & (stops - starts > 1e-14 * stops)
        if not poor.any():
            if not np.isfinite(sums).all():
                break
            return list(sums[..., np.searchsorted(stops, ends)]), stops
        if len(stops) > _PANELS + len(edges):
            break
        left, right = halves(starts[poor], stops[poor])
        found = np.concatenate([found[..., ~poor, :], _panels(solver, curves, box, left, right)], axis=-2)
        starts, stops = np.concatenate([starts[~poor], left]), np.concatenate([stops[~poor], right])
        order = np.argsort(stops)
        starts, stops, found = starts[order], stops[order], found[..., order, :]
    raise LimitError("an integral over time did not converge. Use simulate.")


def members_entries(solver: Solver, box: Box, largest: float = np.inf) -> int:
    """The entries, for one time, of all the tables beneath a solver that have at most the `largest` number."""
    if not box.live:
        return 1
    return sum(size for member in solver.subtree() if (size := box.size(member.dims)) <= largest)


def _panels(solver: Solver, curves: Curves, box: Box, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Shape (curve, designs…, panel, 2): each panel's integral and its error."""
    times, stretch = nodes_of(starts, stops)
    step = max(1, _ENTRIES // (len(_PLACES) * max(box.size(solver.dims), members_entries(solver, box) // 8)))
    pieces = []
    for start in range(0, len(times), step):
        box.tick()
        values = _sampled(solver, curves, box, times[start : start + step])
        pieces.append(np.stack([_weigh(curve, stretch[start : start + step]) for curve in values]))
    return np.concatenate(pieces, axis=-2)


def _working(solver: Solver) -> Curves:
    return lambda box, t: [solver.solve(box, t).p]


def _sampled(solver: Solver, curves: Curves, box: Box, times: np.ndarray) -> list[np.ndarray]:
    """Each curve, with a last axis for these times."""
    t = as_dimension(times.tobytes())
    return box.over(t.dim, solver.dims, lambda wide: curves(wide, t))


def nodes_of(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # Nodes are spread on a log scale, except in the panel that starts at zero.
    first = (starts == 0)[:, None]
    origin = np.where(starts == 0, stops, starts)[:, None]
    growth = np.log(stops[:, None] / origin)
    times = origin * np.where(first, _PLACES, np.exp(growth * _PLACES))
    stretch = np.where(first, origin, times * growth)
    return times, stretch


@np.errstate(invalid="ignore")
def _weigh(curve: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    curve = curve.reshape(*curve.shape[:-1], -1, len(_PLACES))
    return ((curve * stretch).reshape(-1, len(_PLACES)) @ RULES).reshape(*curve.shape[:-1], 2)


@functools.lru_cache(maxsize=256)
def as_dimension(packed: bytes, weights: bytes = b"") -> Varied[float]:
    """Times as one more dimension. The same times give the same object, so that tables on them are reused."""
    return along(Role.TIME, np.frombuffer(packed), np.frombuffer(weights) if weights else None)
