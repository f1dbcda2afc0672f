"""One step of the dynamic programme for a knapsack problem: which options each partial design has room for."""

import numpy as np

from ..jit import lean


@lean
def fitting_pairs(spent: np.ndarray, needs: np.ndarray, room: np.ndarray, pairs: np.ndarray) -> int:
    """List each partial design and option that keep within the `room` together, in order, and give their number.

    `spent` is [partial design, constraint], `needs` is [option, constraint], and `pairs` is [(design, option), pair].
    """
    count = 0
    for design in range(len(spent)):
        left = room[0] - spent[design, 0]
        for option in range(len(needs)):
            if not needs[option, 0] <= left:  # the first constraint rules out most
                continue
            fits = True
            for k in range(1, len(room)):
                fits &= needs[option, k] <= room[k] - spent[design, k]
            if fits:
                pairs[0, count], pairs[1, count] = design, option
                count += 1
    return count
