"""Availability where nothing ages while the system is down, for a series of components and groups.

No second member can fail during an outage, so the members' odds φ = q / p of being down add up, and the availability
is 1 / (1 + Σ φ) (Barlow and Proschan, 1975, "Statistical Theory of Reliability and Life Testing", for components).
"""

import numpy as np

from fastrel.arrays import Numbers
from fastrel.laws.tails import Tails, hazard_rate
from fastrel.model.features import IDLE_SPARES, PARTS, Method, keys_in_force
from fastrel.model.sizing import largest_size
from fastrel.model.structure import used_names
from fastrel.model.system import ComponentSpec, GateSpec, GroupSpec, ItemSpec, Time, at, options
from fastrel.space.box import Box

from ..groups import birth_death_solver
from ..method import refusal
from ..planner import Planner, choice_of_method
from ..solver import Solver, choice

PAUSE = Method("birth-death weights", PARTS | IDLE_SPARES | {"crews", "vote"})
NOTE = (
    'while_down = "pause" is solved as if each subsystem were in its steady state at every moment, which is '
    "approximate. Check the result with simulate."
)


class Paused(Solver):
    """A series whose members' odds of being down add up."""

    def __init__(self, members: list[Solver]) -> None:
        def compute(box: Box, t: Time) -> Tails:
            tails = [member.solve(box, t) for member in members]
            p, q = from_odds(sum(map(odds_of, tails)))
            return Tails(p, q, None if tails[0].frequency is None else p * sum(map(hazard_rate, tails)))

        super().__init__(compute, children=members, accuracy="approximate", note=NOTE)
        self.methods.add(PAUSE.name)


def odds_of(tails: Tails) -> Numbers:
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(tails.q, tails.p)


def from_odds(odds: Numbers) -> tuple[Numbers, Numbers]:
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / (1 + odds), 1 / (1 + np.divide(1.0, odds))


def paused_solver(planner: Planner, item: ItemSpec) -> Paused:
    PAUSE.require(planner.sharing.contents[item.name])
    members = _members(planner, item)
    for member in members:
        member.memo = planner.memo
    return Paused(members)


def _members(planner: Planner, item: ItemSpec) -> list[Solver]:
    sharing, items = planner.sharing, planner.system.items
    if isinstance(item, ComponentSpec) or not sharing.is_repaired(item):
        return [planner.plan(item)]
    children = [name for name, _ in used_names(item)]
    if item.crew is None and not any(map(sharing.ties_of_use, children)):
        if isinstance(item, GateSpec) and options(item.need) == [len(children)]:
            return [member for name in children for member in _members(planner, items[name])]
        if isinstance(item, GateSpec) and item.need == 1 and all(isinstance(items[n], ComponentSpec) for n in children):
            return [planner.plan(item)]  # it is down only when nothing is left to age
        if isinstance(item, GroupSpec) and (dim := choice_of_method(item)):
            return [choice(dim, [paused_solver(planner, at(item, {dim: position})) for position in range(dim.size)])]
        if isinstance(item, GroupSpec) and PAUSE.covers(keys_in_force(item)) and largest_size(item).paths == 1:
            voter = [] if item.voter is None else _members(planner, items[str(item.voter)])
            return [birth_death_solver(planner, item, NOTE, paused=True), *voter]
    raise refusal(
        item.name,
        'has no analytic method under while_down = "pause", which covers a series of components and one-path groups '
        "with no pool of crews, shared part, switch or common cause",
    )
