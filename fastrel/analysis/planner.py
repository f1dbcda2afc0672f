"""Choosing the method for each item of a system. Whatever has no method is refused here, before any work is done."""

import functools
from dataclasses import replace
from typing import Any

from ..laws.tails import Tails, hazard_share
from ..model.layout import Layout, Parity, Whole, lay_out
from ..model.metrics import FIRST_FAILURE
from ..model.structure import used_names
from ..model.system import (
    ComponentSpec,
    Dimension,
    GateSpec,
    GroupSpec,
    MixSpec,
    System,
    Varied,
    at,
    behaviour_dims,
)
from ..space.box import Box
from ..space.clusters import clusters
from . import groups
from .components import component_solver, refusal
from .markov import solvers as markov
from .sharing import Sharing, has_common_cause
from .solver import Memo, Solver, Structure, View, choice, gate, with_time


@functools.lru_cache(maxsize=8)
def sharing_of(system: System) -> Sharing:
    return Sharing(system)


class Planner:
    """Makes the solvers of a system's items for one view, while everything runs on through an outage."""

    def __init__(self, system: System, view: View, memo: Memo | None = None) -> None:
        self.system, self.view, self.memo = system, view, memo
        self.sharing = sharing_of(system)
        self._solvers: dict[str, Solver] = {}

    def item(self, name: Any) -> Solver:
        """The solver of an item whose contents have no loose ends."""
        if name not in self._solvers:
            solver = self._solvers[name] = self.plan(self.system.items[name])
            for member in (solver, *solver.children):
                member.memo = self.memo if member.effort else None
        return self._solvers[name]

    @functools.cached_property
    def _unrepaired(self) -> "Planner":
        return Planner(self.system.without_repair(), self.view, self.memo)

    def plan(self, item: Any) -> Solver:
        sharing = self.sharing
        if isinstance(item, ComponentSpec):
            unit = replace(item, repair=None) if self.view.measure == FIRST_FAILURE and item.repair else item
            return component_solver(unit, self.view, self.system.mission_time)
        redeemed = self.view.measure == FIRST_FAILURE and sharing.is_repaired(item)  # a repair can avert a failure
        if redeemed and sharing.is_rigid(item):
            return self._unrepaired.plan(item)
        if isinstance(item, GateSpec) and not sharing.couples(item):
            return self._gate(item, redeemed)
        pooled = item.crew is not None and sharing.is_repaired(item)
        if pooled or any(self._is_tied(name) for name, _ in used_names(item)):
            return self.entangled(item)
        if isinstance(item, GroupSpec):
            if dim := label_dim(item):
                return choice(dim, [self.plan(at(item, {dim: position})) for position in range(dim.size)])
            return groups.group_solver(self, item)
        if isinstance(item, MixSpec) and not redeemed and not sharing.couples(item):
            return groups.mix_solver(self, item)
        return self.entangled(item)

    def _is_tied(self, name: str) -> bool:
        return bool(self.sharing.ties_of_use(name))

    def _gate(self, item: GateSpec, redeemed: bool) -> Solver:
        need, count = item.need, len(item.items)
        if isinstance(need, Varied):
            if any(map(self._is_tied, item.items)):
                return self.entangled(item)
            return choice(need.dim, [self.plan(at(item, {need.dim: position})) for position in range(need.dim.size)])
        parties = clusters((name, self.sharing.ties_of_use(name)) for name in item.items)
        if len(parties) < count and (len(parties) == 1 or need not in (1, count)):
            return self.entangled(item)
        if redeemed and need < count:
            return self.entangled(item)
        # Members of a series or a parallel that share something are solved together, and apart from the rest.
        members = [
            self.item(names[0])
            if len(names) == 1
            else self.plan(replace(item, items=tuple(names), need=len(names) if need > 1 else 1))
            for names in parties
        ]
        return gate(len(members) if need == count else need, members)

    def interior(self, item: Any) -> tuple[list[Any], list[str]]:
        """The blocks that must be expanded together with this one, and the items at which expansion stops."""
        blocks: dict[tuple[str, bool], Any] = {}
        leaves: dict[str, None] = {}
        pending = [(item, False)]
        while pending:
            block, struck = pending.pop()
            blocks[block.name, struck] = block
            for name, _ in used_names(block):
                child = self.system.items[name]
                opened = (struck or has_common_cause(block)) and not child.shared
                expanded = self.sharing.loose_ends(name) or (opened and not isinstance(child, ComponentSpec))
                if expanded and (name, opened) not in blocks:
                    pending.append((child, opened))
                if not self.sharing.loose_ends(name):
                    leaves[name] = None
        return list(blocks.values()), list(leaves)

    def needs_chain(self, item: Any) -> bool:
        """Whether the item's parts depend on one another through more than its structure."""
        if self.view.measure == FIRST_FAILURE and self.sharing.is_repaired(item):
            return True
        return any(map(self.sharing.couples, self.interior(item)[0]))

    def entangled(self, item: Any) -> Solver:
        """An item that no closed form fits: a Markov chain if it must be, else a decision diagram."""
        if self.needs_chain(item):
            return markov.layout_solver(self.system, self.sharing, item, self.view)
        from .bdd.modules import check_votes, within_limit

        blocks, leaves = self.interior(item)
        dims = behaviour_dims(*blocks)
        with within_limit(item.name, "an exact answer", "Use simulate."):
            check_votes(self.system, blocks)

        @functools.lru_cache(maxsize=1024)
        def compiled(positions: frozenset[tuple[Dimension, int]]) -> Solver:
            layout = lay_out(self.system, dict(positions), item, lambda name: not self.sharing.loose_ends(name))
            return self._diagram(item.name, layout)

        if not dims:
            return compiled(frozenset())

        def compute(box: Box, t: Any) -> list[Any]:
            return box.by_design(
                with_time(solver.dims, t), dims, lambda one: compiled(frozenset(one.first(dims).items())).solve(one, t)
            )

        solver = Solver(compute, dims, [self.item(name) for name in leaves], effort=20 * len(leaves))
        solver.setup, solver.setup_dims = 2e6, dims
        return solver

    def _diagram(self, name: str, layout: Layout) -> Solver:
        from .bdd.diagram import compile_diagram

        negated = any(isinstance(node, Parity) for node in layout.nodes)
        if negated and (self.view.frequency or (self.view.curve and self.view.measure == FIRST_FAILURE)):
            raise refusal(name, "has not or xor gates, so a failure of a part can mend it", "Ask for unreliability.")
        diagram = compile_diagram(layout)
        inputs = [
            self.item(variable.name)
            if isinstance(variable, Whole)
            else _share_of(self.item(variable.component.name), variable.share)
            for variable in diagram.variables
        ]
        return Structure(diagram.solve, inputs, "other", 2 * len(layout.nodes))


def label_dim(group: GroupSpec) -> Dimension | None:
    """A dimension that chooses among names or kinds, each of which may need a method of its own."""
    labels = (group.unit, group.scheme, group.standby, group.voter, group.output_unit)
    return next((label.dim for label in labels if isinstance(label, Varied)), None)


def _share_of(unit: Solver, share: float) -> Solver:
    def compute(box: Box, t: Any) -> Tails:
        return hazard_share(unit.solve(box, t), share)

    return unit if share == 1 else Solver(compute, children=[unit], effort=40)
