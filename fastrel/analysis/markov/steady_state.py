"""Where a Markov chain ends up, and how long it stays in the states that it leaves for good.

`kernels/markov/steady_state.py` has the equations and their sources. This chooses the method for each communicating
class: elimination if the class is small, and otherwise Gauss-Seidel sweeps, with elimination to fall back on.
"""

import numpy as np

from fastrel.errors import LimitError
from fastrel.kernels.markov import steady_state as solve
from fastrel.kernels.markov.steady_state import ENTRIES, HOURS, SHARE, Classes
from fastrel.kernels.markov.uniformisation import Chain

from ..progress import Progress

MOST_OPERATIONS = 2e10
MOST_ENTRIES = 40_000_000

_SMALL = 20_000_000  # operations of elimination, in one call
_SWEEP_COST = 8  # operations of elimination, which vectorise, in the time of one transition of a sweep


def steady_state(chain: Chain, name: str) -> tuple[np.ndarray, np.ndarray]:
    """For each state: the mean hours there, if it is left for good in the end; and its share of the long run.

    Raises LimitError, which gives the item's `name`, if no method succeeds.
    """
    classes = _classes(chain)
    sums = np.zeros((3, len(chain.up)))
    sums[ENTRIES, 0] = 1
    number = 0
    while number < len(classes.bounds) - 1:
        reached = solve.eliminate_small(chain, classes, number, _SMALL, sums)
        if reached == number:
            _solve_large(chain, classes, number, sums, name)
        number = max(reached, number + 1)
    return sums[HOURS, classes.place], sums[SHARE, classes.place]


def _classes(chain: Chain) -> Classes:
    """The communicating classes, each of which leads only to later ones."""
    labels = np.zeros(len(chain.up), np.int64)
    solve.label_classes(chain.starts, chain.targets, labels)
    order = np.argsort(labels, kind="stable")
    return Classes(order, np.argsort(order), np.searchsorted(labels[order], np.arange(labels[0], 1)))


def _solve_large(chain: Chain, classes: Classes, number: int, sums: np.ndarray, name: str) -> None:
    """Sweep for as long as elimination would take, and then eliminate if that is within the limits."""
    first, end = classes.bounds[number : number + 2].tolist()
    size, band, entries = end - first, solve.bandwidth(chain, classes, number), sums[ENTRIES, first:end]
    if not entries.any():
        return
    sweep_cost = _SWEEP_COST * size * len(chain.rates) // len(chain.up) + 1
    cost = band**2 * (size - 2 * band / 3)
    affordable = cost <= MOST_OPERATIONS and size * min(2 * band, size) <= MOST_ENTRIES
    vectors = np.tile(entries / entries.sum(), (3, 1))
    made, most = 0, (cost if affordable else 2 * MOST_OPERATIONS) / sweep_cost
    progress = Progress(f"Solving the Markov chain of {name}", "sweeps")
    while made < most:
        earlier, goal = vectors[2].copy(), made + max(8, made // 4)
        while made < goal:
            sweeps = min(goal - made, 10**9 // sweep_cost + 1)
            solve.gauss_seidel(chain, classes, number, sweeps, vectors)
            made += sweeps
            progress(made, max(most, goal))
        if np.all(np.abs(vectors[2] - earlier) <= 1e-12 * earlier + 1e-250):
            solve.record_class(chain, classes, number, vectors[2], sums)
            return
    if not affordable:
        raise LimitError(
            f"{name}: its Markov chain of {len(chain.up):,} states did not settle in {made:,} sweeps, and is too large "
            "to solve directly. Use simulate."
        )
    solve.eliminate(chain, classes, number, band, sums)
