"""What each part's failure does when nothing else is down, which `kernels.simulation.lone_failures` needs to know."""

import functools

import numpy as np

from ..kernels.simulation.lone_failures import HARMLESS, NEEDS_HANDLERS
from ..kernels.simulation.state import GATE, NET, STANDBY
from .initial_state import InitialState
from .network_tables import Shape

_MOST_USES = 64  # that are followed up from one part
_MOST_ARCS = 1000  # of a network that is searched once for each input


def lone_effects(initial: InitialState, tops: set[int]) -> list[int]:
    """The field `alone` of each part, in modules that have these tops. Where in doubt, the handlers are used."""
    nodes, lists, parts = initial.nodes, initial.lists.tolist(), len(initial.parts)
    kinds, slacks, up, causes = (nodes[field].tolist() for field in ("kind", "slack", "up", "cause"))
    first_uses, end_uses, first_slots = (nodes[field].tolist() for field in ("first_use", "end_use", "first_slot"))
    owners, holders = initial.slots["owner"].tolist(), (nodes["end_slot"] - nodes["first_slot"])[:parts]
    nested = {owners[slot] for part in np.flatnonzero(holders > 1) for slot in _holders_of(initial, part)}
    held, survives = holders.tolist(), functools.cache(_survives)

    def effect(part: int) -> int:
        down, lost, found, uses = [part], dict[int, list[int]](), HARMLESS, 0
        for node in down:
            uses += end_uses[node] - first_uses[node]
            if node in tops or uses > _MOST_USES:
                return NEEDS_HANDLERS
            for slot in lists[first_uses[node] : end_uses[node]]:
                owner = owners[slot]
                (failed := lost.setdefault(owner, [])).append(slot - first_slots[owner])
                if not up[owner] or kinds[owner] not in (GATE, STANDBY, NET):
                    return NEEDS_HANDLERS
                if kinds[owner] == STANDBY:
                    if found != HARMLESS or owner in nested or held[part] != 1 or lists[first_slots[part]] != slot:
                        return NEEDS_HANDLERS
                    found = slot
                if kinds[owner] == NET:
                    works = survives(initial.networks.shapes[causes[owner]], frozenset(failed))
                else:
                    works = len(failed) <= slacks[owner]
                if not works and owner not in down:
                    down.append(owner)
        return found

    # A pool of no crews never starts a repair.
    unserved = np.append(initial.queues["free"] == 0, False)[nodes["crew_queue"][:parts]].tolist()
    return [NEEDS_HANDLERS if unserved[part] else effect(part) for part in range(parts)]


def branches(initial: InitialState, tops: set[int]) -> list[int]:
    """The field `branch` of each part. If blocks in series share something, their whole module is one branch."""
    nodes, children = initial.nodes, initial.slots["child"].tolist()
    in_series = ((nodes["kind"] == GATE) & (nodes["cause"] == 0)).tolist()
    firsts, ends = nodes["first_slot"].tolist(), nodes["end_slot"].tolist()
    branch, module, shared = list(range(len(nodes))), list(range(len(nodes))), set[int]()
    reached = set[int]()
    for block in reversed(range(len(initial.parts), len(nodes))):
        for child in children[firsts[block] : ends[block]]:
            if child not in tops:
                own = child if branch[block] == block and in_series[block] else branch[block]
                if child in reached and branch[child] != own:
                    shared.add(module[block])
                branch[child], module[child] = own, module[block]
                reached.add(child)
    return [module[part] if module[part] in shared else branch[part] for part in range(len(initial.parts))]


def _holders_of(initial: InitialState, part: np.integer) -> list[int]:
    return initial.lists[initial.nodes["first_slot"][part] : initial.nodes["end_slot"][part]].tolist()


def _survives(shape: Shape, failed: frozenset[int]) -> bool:
    return sum(map(len, shape.arcs)) <= _MOST_ARCS and shape.works(failed)
