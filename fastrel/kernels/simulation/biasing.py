"""One step of a system with exponential lives, in which a failure is made likely and the weight corrects for it.

This is balanced failure biasing (Shahabuddin, 1994), with three choices: whether a failure comes before the next
repair, when, and of what. Each mixes the true law with a biased one, in the proportion `now.bias`, and
multiplies `now.weight` by the true chance of what it chose over the chance that it was given. For lives that age,
`forcing` makes the first and the last choice in the same way.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inline
from .state import STANDBY, State

_FORCED = 0.7  # the chance that a rare failure is given of coming before the next repair
_RARE = 0.003
_CLOSELY = 0.6  # the share of the choice of a part that goes to those whose block is already damaged
_EARLY = 0.8  # the share of the forced failures that are drawn early
_FEW = 2  # failures needed, past which the unbiased shares shrink
_HEAVY = 3.0  # a weight past which nothing is biased

Shares = tuple[float, float, int, int]
"""How a choice of targets is biased: the shares that go to all kinds and to the exposed ones, and how many each are."""


class Hazards(NamedTuple):
    """Of the parts, and then the shocks. All but `kinds` is room to work in.

    `kinds` numbers those that are alike. `counts[kind]` has how many of a kind can fail, and how many of those are
    `exposed`: beneath a block that works with an input down. `exposed` is of the nodes, and then the shocks.
    """

    kinds: np.ndarray
    rates: np.ndarray
    exposed: np.ndarray
    counts: np.ndarray


@inline
def total_rate(state: State, rates: np.ndarray) -> float:
    """Set the rate of each part and shock, and give their sum. A shock that would fail nothing has none."""
    now, total = state.now, 0.0
    for i in range(len(rates)):
        if i < now.parts:
            rates[i] = state.nodes[i].rate * state.nodes[i].pace * state.nodes[i].up
        else:
            shock, rates[i] = state.shocks[i - now.parts], 0.0
            for place in range(shock.first_member, shock.end_member):
                if state.nodes[state.lists[place]].up:
                    rates[i] = shock.rate
                    break
        total += rates[i]
    return 0.0 if state.calendar.clock.pause and not state.nodes[now.top].up else total


@inline
def failures_needed(state: State) -> int:
    """The fewest more failures that a damaged gate needs. A wrong count costs time, and brings no bias."""
    needed = 0
    for number in range(state.now.parts, len(state.nodes)):
        node = state.nodes[number]
        if node.kind <= STANDBY and 0 <= node.slack < node.cause:
            needed = min(needed, node.slack + 1) if needed else node.slack + 1
    return needed


@inline
def bias_for(state: State, total: float, horizon: float, weight: float, needed: int) -> float:
    """How far to bias a step of a cycle that began at time 0, and has this `weight` since.

    A long repair may span many more failures than are `needed`. Were each of those steps biased in full, no copy would
    live to see the later ones, so they share the bias between them.
    """
    heap = state.calendar.heap
    latest = heap[0].time
    for place in range(state.calendar.clock.pending):
        latest = max(latest, heap[place].time if heap[place].time < np.inf else 0.0)
    return 0.0 if weight > _HEAVY else 1 / max(total * min(latest, horizon) / max(needed, 1), 1.0)


@inline
def _surer(share: float, needed: int) -> float:
    """A biased share, raised where many failures are needed, so that all of them still come in some of the copies."""
    return 1 - (1 - share) * min(_FEW / max(needed, 1), 1.0)


@inline
def failure_chance(natural: float, bias: float, weight: float, needed: int) -> float:
    """The chance given to a failure before the next repair, whose true chance is `natural`."""
    # Where failures are common anyway, a long cycle could pile up weight without end.
    boost = _surer(_FORCED, needed) / (1.0 if natural < _RARE else max(2 * weight, 1.3 if needed <= _FEW else 1.0))
    return natural + bias * max(boost - natural, 0.0)


@inline
def early_share(needed: int, expected: float, bias: float) -> float:
    """The share of the forced failures that come early, as the first of `needed` uniform times in their window does.

    Those are the ones that matter, unless so many are `expected` in the window anyway.
    """
    return _surer(_EARLY, needed) * bias if needed > 1.5 + expected else 0.0


@inline
def _expose(state: State, exposed: np.ndarray) -> None:
    """Mark, from the top down, what lies beneath a block that works with an input down."""
    nodes = state.nodes
    exposed[:] = False
    for number in range(len(nodes) - 1, state.now.parts - 1, -1):
        block, damaged = nodes[number], exposed[number]
        for slot in range(block.first_slot, block.end_slot):
            damaged |= not nodes[state.slots[slot].child].up
        for slot in range(block.first_slot, block.end_slot):
            exposed[state.slots[slot].child] |= damaged and block.up != 0
    for shock in range(len(state.shocks)):
        exposed[len(nodes) + shock] = exposed[state.lists[state.shocks[shock].first_member]]


@inline
def balance(state: State, hazards: Hazards, bias: float, needed: int) -> Shares:
    """The biased shares go evenly to the kinds, lest many of one hide the only one of another."""
    now, (kinds, rates, exposed, counts) = state.now, hazards
    skip, live, near = len(state.nodes) - now.parts, 0, 0
    _expose(state, exposed)
    counts[:] = 0
    for i in range(len(rates)):
        if rates[i] > 0:
            count, close = counts[kinds[i]], exposed[i + skip * (i >= now.parts)]
            live, near = live + (count[0] == 0), near + (close and count[1] == 0)
            count[0], count[1] = count[0] + 1, count[1] + close
    closely = bias * _surer(_CLOSELY, needed) if near else 0.0
    return (bias - closely) / 2, closely, live, near


@inline
def chance_of(state: State, hazards: Hazards, shares: Shares, total: float, i: int) -> float:
    """The chance that is given to target i of being the one that fails. Its rate must not be zero."""
    (kinds, rates, exposed, counts), (evenly, closely, live, near) = hazards, shares
    chance = (1 - evenly - closely) * rates[i] / total
    if live:
        chance += evenly / (live * counts[kinds[i], 0])
        if exposed[i + (len(state.nodes) - state.now.parts) * (i >= state.now.parts)]:
            chance += closely / (near * counts[kinds[i], 1])
    return chance


@inline
def pick(state: State, hazards: Hazards, shares: Shares, total: float, u: float) -> tuple[int, float]:
    """A target, and the chance that it had."""
    chosen, chance = 0, 1.0
    for i in range(len(hazards.rates)):
        if hazards.rates[i] > 0:
            chosen, chance = i, chance_of(state, hazards, shares, total, i)
            u -= chance
            if u < 0:
                break
    return chosen, chance


@inline
def choose_failure(state: State, hazards: Hazards, total: float, needed: int, u: float) -> int:
    """What fails next."""
    now = state.now
    shares = balance(state, hazards, now.bias, needed) if now.bias else (0.0, 0.0, 0, 0)
    chosen, chance = pick(state, hazards, shares, total, u)
    if now.bias:
        now.weight *= hazards.rates[chosen] / total / chance
    return chosen
