"""The rate at which any structure of independent, repaired items first fails.

Vesely's approximation takes the hazard to be w(t) / A(t): the frequency of outages, given that the structure works.
Here a decision diagram gives both. The outages that only repeat another are then taken off, and a part that is never
repaired is followed as a state. An item whose failure alone is an outage is put in series, with its own method.
"""

import functools
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from fastrel.arrays import Numbers
from fastrel.errors import LimitError
from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails, hazard_rate
from fastrel.model.laws import distribution, is_exponential
from fastrel.model.layout import Whole, lay_out
from fastrel.model.sizing import copies_held
from fastrel.model.structure import used_names
from fastrel.model.system import (
    ComponentSpec,
    Design,
    Dimension,
    ItemSpec,
    RedundancySpec,
    Time,
    Varied,
    at,
    behaviour_dims,
    options,
    span,
)
from fastrel.space.box import Box
from fastrel.space.terms import dims_in

from ..markov.size import has_room_for_chain
from ..method import Plans
from ..sharing import has_common_cause, has_standby
from ..solver import Solver, gate
from . import doubts
from .hazard_table import CERTAIN, Hazard, hazard_solver, pinned_dims
from .parts import ROUGH, Repairs
from .wear import regularity_in, wears, with_regularity

if TYPE_CHECKING:
    from ..bdd.diagram import Diagram

_MOST_OPENED = 400  # parts, past which a block that shares nothing is one variable
_ROOM, _MORE_ROOM, _LASTING_ROOM = 200_000, 3_000_000, 6_000_000  # see `up_states`
_WORKS = Tails(1.0, 0.0, 0.0)


def first_failure(plans: Plans, item: ItemSpec) -> Solver | None:
    """None where a chain answers, or where standby or crews tie together the members that would be variables."""
    sharing, rough = plans.sharing, plans.seen(ROUGH)
    parts = [member for member in sharing.beneath(item) if isinstance(member, ComponentSpec)]
    blocks, leaves = _opened(plans, item)
    if any(sharing.couples(block) or has_common_cause(block) for block in blocks) or not all(p.life for p in parts):
        return None
    if all(map(is_exponential, parts)) and has_room_for_chain(plans, item):
        return None
    solvers, structure = [rough.item(name) for name in leaves], behaviour_dims(*blocks)

    @functools.lru_cache(maxsize=1024)
    def compiled(positions: frozenset[tuple[Dimension, int]]) -> Solver:
        return _Structure(plans, item, dict(positions), parts).solver()

    def of(one: Box) -> Solver:
        return compiled(frozenset(one.first(structure).items()))

    def guesses(box: Box) -> dict[str, Numbers]:
        def own(one: Box) -> list[Numbers]:
            found = [each.doubts[1](one) for each in of(one).subtree() if each.doubts]
            return [sum((each.get(reason, 0.0) for each in found), 0.0) for reason in doubts.REASONS]

        return dict(zip(doubts.REASONS, box.by_design(box.live, structure, own), strict=True))

    def solve(one: Box, t: Time) -> Tails:
        return of(one).solve(one, t)

    if not plans.dry:
        from ..bdd.modules import check_votes, within_limit

        with within_limit(item.name, "its rate of outages", "Use simulate."):
            check_votes(plans.system, sharing.interior(item)[0])
    laying_out = Solver(solve, effort=0, setup=1e7)
    laying_out.setup_dims = structure
    children, note = [doubts.resting_on(solvers), laying_out], doubts.assumption(item.name)
    solver = Solver(solve, dims_in(solvers), children, "approximate", note, 100, 1e4 * len(parts), structure)
    solver.doubts = doubts.subject(item.name, plans.view), guesses
    solver.knots = lambda box: [
        distribution(part.life, one).knots()
        for part in filter(wears, parts)
        for one in box.designs(pinned_dims([part]))
    ]
    return solver


def _is_variable(plans: Plans, name: str, coarse: bool = False) -> bool:
    """Whether an item is one variable. It must share nothing, and be repaired either in all its parts or in none."""
    sharing, item = plans.sharing, plans.system.items[name]
    if sharing.loose_ends(name):
        return False
    if isinstance(item, ComponentSpec) or name not in sharing.repaired:
        return True
    parts = (member for member in sharing.beneath(item) if isinstance(member, ComponentSpec))
    return (coarse or sharing.couples(item)) and all(part.repair for part in parts)


def _opened(plans: Plans, item: ItemSpec) -> tuple[list[ItemSpec], list[str]]:
    """The items that are laid out, and the variables at which that stops."""
    blocks, variables = [item], dict[str, bool]()
    for block in blocks:
        for name, _ in used_names(block):
            if name not in variables:
                variables[name] = _is_variable(plans, name)
                blocks += [] if variables[name] else [plans.system.items[name]]
    return blocks, [name for name, is_variable in variables.items() if is_variable]


class _Structure:
    """The item in the designs that have one structure."""

    def __init__(self, plans: Plans, item: ItemSpec, design: Design, parts: list[ComponentSpec]) -> None:
        from ..bdd.diagram import compile_diagram

        self.plans, self.item, self.design, self.parts = plans, item, design, parts
        coarse = _Counts(plans, design).within(item).total() > _MOST_OPENED
        is_variable = functools.cache(lambda name: _is_variable(plans, name, coarse))
        self.diagram: Diagram = compile_diagram(lay_out(plans.system, design, item, is_variable))
        self.names = [each.name for each in self.diagram.variables if isinstance(each, Whole)]
        kinds: dict[Hashable, int] = {}
        self.kinds = [kinds.setdefault(_likeness(plans.system.items[name]), len(kinds)) for name in self.names]
        self.examples = [self.names[self.kinds.index(kind)] for kind in range(len(kinds))]
        self.solvers = [plans.seen(ROUGH).item(name) for name in self.examples]
        self.singles = self._single_points()

    def _single_points(self) -> list[int]:
        """The variables whose failure alone is an outage. Like variables are tried together first."""
        found, kinds = list[int](), np.array(self.kinds)
        rates = np.eye(len(self.solvers))[kinds]
        counts = np.ravel(self.diagram.solve([Tails(1.0, 0.0, rate) for rate in rates]).frequency)
        suspects = np.flatnonzero(counts[kinds] > 0) if len(kinds) else kinds
        for batch in np.array_split(suspects, len(suspects) // 256 + 1) if len(suspects) else ():
            tried = dict(zip(batch.tolist(), np.eye(len(batch)), strict=True))
            inputs = [Tails(1.0, 0.0, tried.get(variable, 0.0)) for variable in range(len(kinds))]
            found += batch[self.diagram.solve(inputs).frequency > 0].tolist()
        return found

    def solver(self) -> Solver:
        if not self.diagram.solve([_WORKS] * len(self.names)).p:
            return Solver(lambda box, t: Tails(0.0, 1.0))
        members = [self.plans.item(self.names[variable]) for variable in self.singles]
        if len(members) < len(self.names):
            from .states import up_states

            others, repaired = dict.fromkeys(self.singles, _WORKS), self.plans.sharing.repaired
            kinds = {variable: kind for variable, kind in enumerate(self.kinds) if variable not in others}
            self.lasting = {variable: kind for variable, kind in kinds.items() if self.names[variable] not in repaired}
            if self.lasting:
                # With chances that differ by kind, only states that are truly alike give the same availability.
                chances = np.random.default_rng(0).uniform(0.05, 0.25, len(self.solvers)) / len(kinds)
                others |= {i: Tails(1 - chances[k], chances[k], 0.0) for i, k in kinds.items() if i not in self.lasting}
            room = (_LASTING_ROOM,) * 2 if self.lasting else (_ROOM, _MORE_ROOM)
            self.states = up_states(self.diagram, self.kinds, others, *room)
            if self.lasting and not self.states.complete:
                raise LimitError(
                    f'"{self.item.name}" holds repaired parts, and {len(self.lasting):,} others that are never '
                    "repaired, whose states are too many to follow. Use simulate."
                )
            width = max(len(level.source) for level in self.states.levels) / 2 + len(self.solvers) / 4 + 1
            dims = dims_in(self.solvers) | behaviour_dims(*self.parts)
            members.append(hazard_solver(self.plans, self.item.name, self.parts, self.hazard, dims, width))
        return gate(len(members), members) if members else Solver(lambda box, t: Tails(1.0, 0.0))

    def hazard(self, box: Box, t: Varied[float]) -> Hazard:
        from .lost_parts import hazard_with_lost_parts

        tails, singles = [solver.solve(box, t) for solver in self.solvers], set(self.singles)
        inputs = [_WORKS if variable in singles else tails[kind] for variable, kind in enumerate(self.kinds)]
        lives = self._worn_lives(box)
        if self.lasting:
            rate, regular = hazard_with_lost_parts(self.diagram, self.states, inputs, self.lasting, lives, t.values)
            return Hazard(rate, lambda: self._doubts(box, t, rate, 0.0, 1.0, regular))
        whole = self.diagram.solve(inputs)
        rate = np.where(whole.p > 0, hazard_rate(whole), CERTAIN / t.values)
        first, seen = self._first_outages(tails, rate, box, t)
        share, due = 1 - seen + seen * first, regularity_in(self.diagram, inputs, lives, t.values)
        return Hazard(
            with_regularity(rate * share, due), lambda: self._doubts(box, t, rate, np.abs(1 - share), 1 - seen, due)
        )

    def _worn_lives(self, box: Box) -> list[tuple[Distribution, list[int]]]:
        """The lives of repaired components that are not exponential, each with its variables."""
        lives = []
        for kind, part in enumerate(map(self.plans.system.items.__getitem__, self.examples)):
            if (
                isinstance(part, ComponentSpec)
                and part.repair
                and not (life := distribution(part.life, box)).memoryless
            ):
                lives.append((life, [i for i, own in enumerate(self.kinds) if own == kind and i not in self.singles]))
        return [(life, variables) for life, variables in lives if variables]

    def _first_outages(self, tails: list[Tails], rate: Numbers, box: Box, t: Varied[float]) -> tuple[Numbers, Numbers]:
        """The share of first outages among those that begin in the listed states, and the share of those among all."""
        from .repeats import first_outages

        if not any(level.critical.any() for level in self.states.levels):
            return 1.0, float(self.states.complete)
        columns = [self._rates(name, each, box, t) for name, each in zip(self.examples, tails, strict=True)]
        rates = np.array([[np.broadcast_to(each, box.shape()).ravel() for each in column] for column in columns])
        found = first_outages(self.states, np.eye(len(columns))[self.kinds], *rates.swapaxes(0, 1))
        first, listed = (each.reshape(box.shape()) for each in found)
        return first, 1.0 if self.states.complete else np.minimum(listed / np.maximum(rate, 1e-300), 1.0)

    def _rates(self, name: str, tails: Tails, box: Box, t: Varied[float]) -> tuple[Numbers, Numbers, Numbers]:
        """An item's rates of failure and of repair, as they would give its tails, and the variation of its repairs."""
        part, mending = self.plans.system.items[name], tails.frequency / np.maximum(tails.q, 1e-300)
        if not (isinstance(part, ComponentSpec) and part.repair):
            return hazard_rate(tails), np.maximum(mending, 0.5 / t.values), 1.0
        repairs = Repairs.by(distribution(part.repair, box), box(t), len(box.live))
        return hazard_rate(tails), np.maximum(mending, 0.5 / repairs.mean), repairs.variation

    def _doubts(
        self, box: Box, t: Varied[float], rate: Numbers, repeats: Numbers, unseen: Numbers, regular: Numbers
    ) -> Mapping[str, Numbers]:
        """`repeats` is the share of the outages that was taken off, and `unseen` that in which none were looked for.

        An outage has at most as many repeats as there are failures of any part within the longest repair. That is
        shared among the fewest variables that must be down beforehand, since any of their repairs ends the spell.
        """
        plans, singles, levels = self.plans, set(self.singles), self.states.levels
        held = Counter(name for variable, name in enumerate(self.names) if variable not in singles)
        counts, tally = Counter[str](), _Counts(plans, self.design)
        for name, copies in held.items():
            counts.update({part: copies * count for part, count in tally.of(name).items()})
        failures, longest, variation, young, phases, starting, per_life = map(np.asarray, [0.0] * 7)
        for part in (part for part in self.parts if part.repair and counts[part.name]):
            repairs = Repairs.by(distribution(part.repair, box), box(t), len(box.live))
            tails = plans.seen(ROUGH).item(part.name).solve(box, t)
            failures = failures + (own := counts[part.name] * hazard_rate(tails))
            longest = np.maximum(longest, repairs.mean * (1 + repairs.variation) / 2)
            variation = np.maximum(variation, repairs.variation)
            starting = np.maximum(starting, tails.q * repairs.mean / t.values)  # see `parts` for the error at the start
            if not (life := distribution(part.life, box)).memoryless:
                young = np.maximum(young, doubts.of_young_parts(life, repairs, 2))
                phases = np.maximum(phases, doubts.of_phases(life, repairs, t.values))
                per_life = np.maximum(per_life, np.minimum(rate, own) / np.maximum(own, 1e-300))
        depth = next((i for i, level in enumerate(levels) if level.critical.any()), len(levels))
        hidden = any(name in plans.sharing.repaired and tally.of(name).total() > 1 for name in held)
        # The outages of a standby group within are given the length that they would have with hot spares.
        spared = [each for each in plans.sharing.within(held) if isinstance(each, RedundancySpec) and has_standby(each)]
        idle = [
            each
            for each in plans.sharing.within(group.name for group in spared)
            if isinstance(each, ComponentSpec) and each.repair
        ]
        return {
            doubts.CLUSTERED: doubts.of_repeats(repeats, variation, bool(self._worn_lives(box)))
            + (rate * longest + starting) / 2,
            doubts.REGULAR: np.maximum(doubts.of_regularity(regular, dict(self._worn_lives(box))), per_life / 10),
            doubts.UNCOUNTED: failures * longest * (1.0 if hidden else unseen) / (1 if self.lasting else max(depth, 1)),
            doubts.YOUNG: young + 0.3 * any(map(wears, idle)),
            doubts.TOGETHER: 0.1
            * any(span(group.switch.q)[1] > 0 for group in spared)
            * (not all(map(is_exponential, idle))),
            doubts.IN_PHASE: phases,
        }


class _Counts:
    """How many of each component an item holds, where a shared one counts at each use. Open axes are at their most."""

    def __init__(self, plans: Plans, design: Design) -> None:
        self._items, self._design, self._known = plans.system.items, design, dict[str, Counter[str]]()

    def of(self, name: str) -> Counter[str]:
        if name not in self._known:
            self._known[name] = self.within(self._items[name])
        return self._known[name]

    def within(self, item: ItemSpec) -> Counter[str]:
        counts = Counter({item.name: 1} if isinstance(item, ComponentSpec) else {})
        for held, copies in copies_held(at(item, self._design), lambda value: span(value)[1]):
            for name in options(held):
                counts.update({part: copies * count for part, count in self.of(name).items()})
        return counts


def _likeness(item: ItemSpec) -> Hashable:
    """Equal for items that have the same tails."""
    if not isinstance(item, ComponentSpec):
        return item.name
    return tuple(law and (law.kind, tuple(law.given.items()), law.samples) for law in (item.life, item.repair))
