"""One step of the frontier method: from the states before an element of a network is decided, to those after it.

`analysis/network/frontier.py` describes the method. Each vertex of the frontier has a place, and a set of them is a bit
mask. A state is a row of masks:

- first, the vertices that the source has reached;
- then for each place, the vertices that lead to it, itself included (none if it has failed or is reached);
- then, ascending and ended by zero, for each terminal that still waits, the vertices that lead to it.

A two-way network has no source. All its terminals wait, and it works when they all wait on the same set. What no later
link can use is cleared from a state, so that states with the same future are equal, and a hash table merges them.
"""

from typing import NamedTuple

import numpy as np

from ..hashing import number_state
from ..jit import inline, kernel

FAILS, WORKS = 0, 1


class FrontierStep(NamedTuple):
    """The link from place `start` to place `end`, or, where they are equal, the vertex that enters that place.

    `senders` and `receivers` have links still to come, out and in. `started` says that the source has entered, and
    `complete` that every terminal has.
    """

    start: int
    end: int
    places: int
    senders: int
    receivers: int
    directed: bool
    source: bool
    terminal: bool
    started: bool
    complete: bool


@inline
def _join(state: np.ndarray, start: int, end: int, places: int) -> None:
    """Add a working link: whatever leads to `start` leads wherever `end` does, and is reached if `start` is."""
    reached, leading = state[0] >> start & 1, state[1 + start]
    for word in range(1, len(state)):
        if state[word] >> end & 1:
            state[word] = 0 if reached else state[word] | leading
            if reached and word <= places:
                state[0] |= 1 << (word - 1)


@inline
def _normalise_waiting(state: np.ndarray, first: int) -> int:
    """Sort the waiting sets, and drop each that holds another, since it is reached whenever that one is."""
    for word in range(first + 1, len(state)):
        mask, place = state[word], word
        while place > first and state[place - 1] > mask:
            state[place] = state[place - 1]
            place -= 1
        state[place] = mask
    end = first
    for word in range(first, len(state)):
        mask, state[word] = state[word], 0
        for other in range(first, end):
            if state[other] & mask == state[other]:
                mask = 0
        if mask:
            state[end] = mask
            end += 1
    return end - first


@kernel
def advance(
    step: FrontierStep, states: np.ndarray, found: np.ndarray, count: int, buckets: np.ndarray, targets: np.ndarray
) -> int:
    """Fill `targets` with where each state leads if the element works and, given a second column, if it fails.

    A target is FAILS, WORKS, or 2 plus a row of `found`, which has `count` rows so far. Gives the new count.
    """
    first = 1 + step.places
    state = np.zeros(found.shape[1], np.int64)
    for row in range(len(states)):
        for outcome in range(targets.shape[1]):
            for word in range(len(state)):
                state[word] = states[row, word] if word < states.shape[1] else 0
            if outcome == 0 and step.start != step.end:
                for way in range(1 if step.directed else 2):
                    _join(state, step.end if way else step.start, step.start if way else step.end, step.places)
            elif outcome == 0:
                state[0 if step.source else 1 + step.start] |= 1 << step.start
                if step.terminal and not step.source:
                    state[-1] = 1 << step.start
            waiting = _normalise_waiting(state, first)
            if step.complete and waiting == (0 if step.directed else 1):
                targets[row, outcome] = WORKS
                continue
            state[0] &= step.senders
            lost = step.started and state[0] == 0
            for place in range(step.places):
                state[1 + place] &= step.receivers if step.senders >> place & 1 else 0
            for word in range(first, first + waiting):
                state[word] &= step.receivers
                lost |= state[word] == 0
            if lost:
                targets[row, outcome] = FAILS
                continue
            _normalise_waiting(state, first)
            number = number_state(state, found, buckets, count)
            targets[row, outcome], count = 2 + number, max(count, number + 1)
    return count
