"""Choosing the method for each item of a system. Whatever has no method is refused here, before any work is done.

An item is first made simpler where that changes nothing, and then goes to the first of `METHODS` that supports all its
features. The quickest and most exact methods come first, and the most general last.
"""

import functools
from collections.abc import Iterable
from dataclasses import replace

from ..errors import listed
from ..model.features import LOSSES, MODES, PARTS, Features, Method
from ..model.laws import kinds_of, with_constant_hazards
from ..model.metrics import FIRST_FAILURE
from ..model.system import (
    ComponentSpec,
    Dimension,
    GateSpec,
    GroupSpec,
    ItemSpec,
    System,
    Value,
    Varied,
    at,
    dims_of,
    options,
    span,
)
from . import components, groups, structures
from .item_features import SHARED, item_features
from .markov.solvers import check_exponential
from .method import ItemMethod, refusal
from .sharing import sharing_of
from .solver import Memo, Solver, View, choice

METHODS: tuple[ItemMethod, ...] = (*components.METHODS, *groups.METHODS, *structures.METHODS)
ANALYSIS = Method("the analytic methods", MODES.union(LOSSES, *(method.supports for method in METHODS)))


class Planner:
    """Makes the solvers of a system's items for one view, while everything runs on through an outage.

    A `dry` planner only chooses the methods. It builds no diagram and no chain, and so may miss that one is too large.
    """

    def __init__(self, system: System, view: View, memo: Memo | None = None, dry: bool = False) -> None:
        self.system, self.view, self.memo, self.dry = system, view, memo, dry
        self.sharing = sharing_of(system)
        self._solvers: dict[Value[str], Solver] = {}
        self._views: dict[View, Planner] = {}

    def item(self, name: Value[str]) -> Solver:
        """The solver of the system's item of this name. Nothing within it may be used outside it."""
        if name not in self._solvers:
            if isinstance(name, Varied):
                solver = choice(name.dim, [self.item(each) for each in name.values.tolist()])
            else:
                solver = self.plan(self.system.items[name])
            self._solvers[name] = solver
            for member in (solver, *solver.children):
                member.memo = self.memo if member.effort else None
        return self._solvers[name]

    def plan(self, item: ItemSpec) -> Solver:
        """A new solver for such an item, or for one that is made from it."""
        if self.view.measure == FIRST_FAILURE and self.sharing.is_repaired(item) and self.sharing.is_rigid(item):
            # With no redundancy, the first failure comes before any repair.
            return self._unrepaired.plan(replace(item, repair=None) if isinstance(item, ComponentSpec) else item)
        features = item_features(self.sharing, item, self.view.measure)
        kind: type = type(item)
        methods = _suited(kind, features, self.view.measure)
        dim = choice_of_method(item) if features.isdisjoint((SHARED, "crew")) else None
        if dim and not (methods and methods[0].unit_blind and self._chooses_among_like_parts(item)):
            return choice(dim, [self.plan(at(item, {dim: position})) for position in self._branches(item, dim)])
        for method in methods:
            if solver := method.plan(self, item):
                solver.methods.add(method.name)
                return solver
        if fixed := [part for part in self.sharing.beneath(item) if isinstance(part, ComponentSpec) and part.mission]:
            return self._at_constant_hazards(item, fixed)
        if features - structures.MARKOV_CHAIN.supports <= PARTS:
            check_exponential(self, item)
        raise refusal(item.name, f"has {listed(sorted(features))}, which no analytic method supports together")

    def _at_constant_hazards(self, item: ItemSpec, fixed: list[ComponentSpec]) -> Solver:
        """With standby or beside a repair, it matters when a part fails, and not only whether it does."""
        for part in fixed:
            self.item(part.name)  # which refuses any time but the end of the mission
            if part.mission and span(part.mission.p)[0] == 0:
                raise refusal(part.name, "has a reliability of 0, which no constant hazard gives")
        solver = self._constant_hazards.plan(item)
        names = listed([part.name for part in fixed])
        solver.notes[f"the fixed reliability of {names} is taken as a constant hazard over the mission."] = None
        return solver

    def _chooses_among_like_parts(self, item: ItemSpec) -> bool:
        """Whether a group's only such choice is among components with the same features, so that one plan serves."""
        if self.dry or not isinstance(item, GroupSpec):
            return False
        if dims_of(item.scheme, item.standby, item.voter, item.output_unit):
            return False
        parts = [self.system.items[name] for name in options(item.unit)]
        return all(isinstance(part, ComponentSpec) for part in parts) and len(set(map(self.sharing.keys, parts))) == 1

    def _branches(self, item: ItemSpec, dim: Dimension) -> Iterable[int]:
        """The positions to plan. Among a catalogue's parts, a dry planner needs only one of each sort."""
        if not (self.dry and isinstance(item, GroupSpec) and dims_of(item.unit) == {dim}):
            return range(dim.size)
        linked, sorts = dim in dims_of(replace(item, unit="")), dict[object, int]()
        for position in range(dim.size):
            unit = self.system.items[at(item.unit, {dim: position})]
            plain = isinstance(unit, ComponentSpec) and (self.sharing.keys(unit), *kinds_of(unit.life, unit.repair))
            sorts.setdefault(plain if plain and not linked else position, position)
        return sorts.values()

    def seen(self, view: View) -> "Planner":
        """The planner of the same system for another view."""
        if view not in self._views:
            self._views[view] = Planner(self.system, view, None, self.dry)
        return self._views[view]

    def needs_chain(self, item: ItemSpec) -> bool:
        """Whether the item's parts depend on one another through more than its structure."""
        if self.view.measure == FIRST_FAILURE and self.sharing.is_repaired(item):
            return True
        return any(map(self.sharing.couples, self.sharing.interior(item)[0]))

    @functools.cached_property
    def _constant_hazards(self) -> "Planner":
        return Planner(with_constant_hazards(self.system), self.view, self.memo, self.dry)

    @functools.cached_property
    def _unrepaired(self) -> "Planner":
        return Planner(self.system.without_repair(), self.view, self.memo, self.dry)


@functools.cache
def _suited(kind: type, features: Features, measure: str) -> list[ItemMethod]:
    offered = [method for method in METHODS if issubclass(kind, method.kind) and measure in method.measures]
    return [method for method in offered if method.needs <= features <= method.supports]


def choice_of_method(item: ItemSpec) -> Dimension | None:
    """A dimension that chooses among laws, units or kinds of block, each of which may need a method of its own."""
    labels: list[object] = [item.need] if isinstance(item, GateSpec) else []
    if isinstance(item, ComponentSpec):
        labels = [item.life and item.life.kind, item.repair and item.repair.kind]
    elif isinstance(item, GroupSpec):
        labels = [item.unit, item.scheme, item.standby, item.voter, item.output_unit]
    for label in labels:
        if isinstance(label, Varied):
            return label.dim
    return None
