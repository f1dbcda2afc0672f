"""A solver gives the tails of one independent item on any box of designs.

Solvers form a tree, as the items do. Each gives arrays that broadcast over the box, with length 1 along the dimensions
that it does not follow, and so is worked out once for each combination of its own axes.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Numbers
from ..graphs import reachable
from ..laws.tails import Tails, hazard_share
from ..model.metrics import weakest
from ..model.system import Dimension, Time, Varied
from ..space.box import Box
from ..space.terms import dims_in
from .cache import Cache
from .closed_form.birth_death import Group
from .closed_form.k_of_n import at_least
from .closed_form.series_parallel import parallel, series


class View(NamedTuple):
    """The question asked of every item.

    `measure` is no failure up to a time, working at a time, or working in the long run. `frequency` asks for
    failures per hour too. `curve` says that the time may be other than the end of the mission. A `rough`
    answer is for the rate of outages: it holds past the mission too, and may be approximate where that is far quicker.
    """

    measure: str
    frequency: bool = False
    curve: bool = False
    rough: bool = False


class Curve(Protocol):
    """The tails and the failure frequency of one design, at a vector of times."""

    def at(self, times: np.ndarray) -> Tails: ...


class Independent(NamedTuple):
    """Copies that fail apart, each with a `share` of one unit's hazard.

    The number of units may depend on all the `dims`, but the need and the share only on `need_dims`. `enough` has every
    number of working copies with which some design works.
    """

    counts: Callable[[Box], Group]
    share: Callable[[Box], Numbers]
    dims: frozenset[Dimension]
    need_dims: frozenset[Dimension]
    enough: range


Compute = Callable[[Box, Time], Sequence[Numbers]]


class Memo(Cache[Sequence[Numbers]]):
    """The most recently used tables, up to a number of bytes."""

    def __init__(self, room: int = 48 * 2**20) -> None:
        super().__init__(room, lambda tables: 1000 + sum([getattr(table, "nbytes", 0) for table in tables]))

    def tables(
        self, owner: Hashable, dims: Collection[Dimension], box: Box, make: Callable[[], Sequence[Numbers]]
    ) -> Sequence[Numbers]:
        """Arrays that depend only on `dims`, made once for all the boxes that have the same ranges of those."""
        if box.own is not None and box.is_alone_in(dims):
            if owner not in box.own:
                box.own[owner] = list(make())
            return box.own[owner]
        key = (owner, frozenset([(dim, box.ranges[dim]) for dim in dims]), *[dim in dims and dim for dim in box.live])
        return self.get(key, make)


class Solver:
    """`compute(box, t)` gives the tails at the times `t`, a value of the model or None for the long run.

    It is called for each combination of the `pinned` dimensions, for a method that takes one design at a time.
    `effort` is roughly its nanoseconds for each design and time, and `setup` for each combination of `setup_dims`.
    `knots` gives times at which its curve is not smooth. `notes` are warnings, and `methods` name all that it uses.
    Where its `opening_dims` are fixed, `opened` may give the same item as a `Structure`, or a step nearer to one.
    """

    def __init__(
        self,
        compute: Compute,
        dims: Iterable[Dimension] = (),
        children: Sequence["Solver"] = (),
        accuracy: str = "exact",
        note: str | None = None,
        effort: float = 10,
        setup: float = 0,
        pinned: Collection[Dimension] = (),
    ) -> None:
        self.dims: frozenset[Dimension] = frozenset(dims)
        self.children, self.effort, self.setup, self.accuracy = children, effort, setup, accuracy
        self.notes: dict[str, None] = {}
        self.methods: set[str] = set()
        if children or pinned:
            self.dims = self.dims.union(pinned, *[child.dims for child in children])
            self.accuracy = weakest({accuracy, *[child.accuracy for child in children]})
            for child in children:
                self.notes |= child.notes
                self.methods |= child.methods
        if note:
            self.notes[note] = None
        self.setup_dims = self.dims
        self.compute = _by_design(compute, self.dims, pinned) if pinned else compute
        self.memo: Memo | None = None
        self.mean: Callable[[Box], Numbers] | None = None  # the mean time to failure, where it has a direct method
        self.knots: Callable[[Box], Iterable[np.ndarray]] = _no_knots
        self.opened: Callable[[Box], Solver | None] | None = None
        self.opening_dims = frozenset(pinned)
        self.group: Callable[[Box], Group] | None = None  # where it is nothing but such copies of its one child
        self.independent: Independent | None = None  # where it is nothing but those, of its one child
        self.branch: Dimension | None = None  # where it is one child at each position along this
        self.doubts: tuple[str, Callable[[Box], dict[str, Numbers]]] | None = None  # a block, and guesses at its errors

    def solve(self, box: Box, t: Time) -> Tails:
        if box.solved and (self, t) in box.solved:
            return box.solved[self, t]
        dims = with_time(self.dims, t)
        if self.memo is None or (len(box.live) > 1 and dims.issuperset(box.ranges)):  # no other box could use it
            tails = made if type(made := self.compute(box, t)) is Tails else Tails(*made)
        else:
            tails = Tails(*self.memo.tables((self, t), dims, box, lambda: self.compute(box, t)))
        if box.solved is not None:
            box.solved[self, t] = tails
        return tails

    def subtree(self) -> list["Solver"]:
        """This solver and all beneath it, each once."""
        return list(reachable([self], lambda solver: solver.children))

    def work(self, box: Box, t: Time, times: int = 1) -> float:
        """Roughly the nanoseconds that solving takes, at so many times for each value of `t`."""
        return sum(
            solver.effort * times * box.size(with_time(solver.dims, t)) + solver.setup * box.size(solver.setup_dims)
            for solver in self.subtree()
        )


def _by_design(compute: Compute, dims: frozenset[Dimension], pinned: Collection[Dimension]) -> Compute:
    return lambda box, t: box.by_design(with_time(dims, t), pinned, lambda one: compute(one, t))


def _no_knots(box: Box) -> Iterable[np.ndarray]:
    return ()


class Structure(Solver):
    """A solver that is a function of independent inputs, one for each child, and is linear in each of them.

    `kind` is "series", "parallel", or "other". If it works whenever so many inputs do, that is its `need`.
    """

    def __init__(
        self,
        join: Callable[[Sequence[Tails]], Tails],
        children: Sequence[Solver],
        kind: str,
        effort: float,
        need: int | None = None,
    ) -> None:
        def compute(box: Box, t: Time) -> Tails:
            solved = {child: child.solve(box, t) for child in dict.fromkeys(children)}
            return join([solved[child] for child in children])

        super().__init__(compute, children=children, effort=effort)
        self.join, self.kind, self.need = join, kind, need

    def solve_some(self, members: Sequence[Solver], box: Box, t: Time) -> Tails:
        """Some members of a series or a parallel, as one."""

        def compute() -> Tails:
            return self.join([member.solve(box, t) for member in members])

        if self.memo is None:
            return compute()
        dims = with_time(dims_in(members), t)
        return Tails(*self.memo.tables((self, t, *members), dims, box, compute))


def gate(need: int, children: Sequence[Solver]) -> Solver:
    """At least `need` of the children. A series within a series is one series, and so for parallels."""
    if len(children) == need == 1:
        return children[0]
    if need not in (1, len(children)):
        width = max(min(need, len(children) - need + 1), 1)
        return Structure(lambda inputs: at_least(need, inputs), children, "other", 3 * width * len(children), need)
    kind = "series" if need > 1 else "parallel"
    members = [member for child in children for member in members_of(child, kind)]
    joined = Structure(series if need > 1 else parallel, members, kind, 3, len(members) if need > 1 else 1)
    joined.methods.update(*(child.methods for child in children))
    return joined


def members_of(solver: Solver, kind: str) -> Sequence[Solver]:
    return solver.children if isinstance(solver, Structure) and solver.kind == kind else [solver]


def choice(dim: Dimension, branches: Sequence[Solver]) -> Solver:
    """A different solver at each position along a dimension."""

    solver = Solver(lambda one, t: branches[one.ranges[dim].start].solve(one, t), children=branches, pinned=(dim,))
    solver.branch, solver.opened = dim, lambda one: branches[one.ranges[dim].start]
    if len(means := [branch.mean for branch in branches if branch.mean]) == len(branches):
        solver.mean = lambda box: box.by_design(solver.dims, (dim,), lambda one: [means[one.ranges[dim].start](one)])[0]
    return solver


def share_of(unit: Solver, share: float) -> Solver:
    """An item with only this share of its hazard."""
    if share == 1:
        return unit
    return Solver(lambda box, t: hazard_share(unit.solve(box, t), share), (), [unit], effort=40)


def with_time(dims: frozenset[Dimension], t: Time) -> frozenset[Dimension]:
    return dims | {t.dim} if isinstance(t, Varied) else dims


def on_curve(curve: Curve, times: Numbers, frequency: bool) -> Tails:
    """A curve's values at a number, or at an array of any shape."""
    found = curve.at(np.array(times, dtype=float).ravel())
    return Tails(*(np.reshape(values, np.shape(times)) for values in found[: 2 + frequency]))
