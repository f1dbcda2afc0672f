"""A structure compiled once to a decision diagram, and then solved for any number of designs.

The diagrams of all the modules are joined into one list of steps, in which a module's root serves as a variable of the
module above. The steps do not depend on any probability. The kernel in `kernels/bdd/probability.py` runs them on inputs
of any shapes that broadcast together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from fastrel.kernels.bdd.probability import Batches, assign_slots, solve_batches
from fastrel.laws.tails import Tails
from fastrel.model.layout import Layout

from .modules import ModuleTree, Variable, decompose, within_limit

_BATCH = 256
_BATCH_VALUES = 2**22
"""The most numbers that one batch may hold. A diagram that keeps many values at once gets fewer designs in a batch."""
_CALL = 2**26
"""The nodes times designs of one call of the kernel."""


@dataclass(frozen=True, eq=False)
class Diagram:
    """A compiled structure of independent `variables`.

    A common-cause shock is a variable too: a part works when its own variable does, and those of all its shocks.
    `steps` [node, 4] and the number of `slots` are as `assign_slots` gives them.
    """

    variables: tuple[Variable, ...]
    steps: np.ndarray
    slots: int

    def solve(self, inputs: Sequence[Tails]) -> Tails:
        """The structure's tails from those of each variable, in the shape to which they all broadcast.

        If every input has a frequency, so has the result: the sum of each one's times its Birnbaum importance.
        """
        planes = 3 if inputs and all(tails.frequency is not None for tails in inputs) else 2
        known: dict[tuple[int, int, int], int] = {}
        arrays: list[np.ndarray] = []
        places = [0, 1]
        for _, tails in zip(self.variables, inputs, strict=True):
            # Copies of one unit have the same arrays, which are loaded once.
            key = id(tails.p), id(tails.q), id(tails.frequency)
            if key not in known:
                known[key] = 2 + len(known)
                arrays += map(np.asarray, tails[:planes])
            places.append(known[key])
        shapes = list(dict.fromkeys(array.shape for array in arrays))
        shape = np.broadcast_shapes(*shapes)
        out = np.empty((planes, prod(shape)))
        if out.size:
            height = 2 + len(known) + self.slots
            batches = _batches(arrays, shapes, shape, max(1, min(_BATCH, _BATCH_VALUES // (planes * height))))
            values = np.zeros((height, planes, batches.offsets.shape[1]))
            values[0, 1] = values[1, 0] = 1
            count, stride = prod(batches.grid.tolist()), max(1, _CALL // ((len(self.steps) + height) * values.shape[2]))
            leaves = np.array(places, np.int32)
            for first in range(0, count, stride):
                solve_batches(self.steps, leaves, batches, values, first, min(first + stride, count), out)
        return Tails(*out.reshape(planes, *shape))


def compile_diagram(layout: Layout) -> Diagram:
    """The diagram of a layout without standby groups. Raises NoMethodError past the limit on nodes."""
    with within_limit(layout.nodes[layout.top].name, "an exact answer", "Use simulate."):
        tree = decompose(layout)
        steps, slots = assign_slots(_rows(tree), 2 + len(tree.variables))
    return Diagram(tree.variables, steps, slots)


def _rows(tree: ModuleTree) -> np.ndarray:
    """All the modules as one table over values: the two constants, the variables, and then the rows themselves."""
    modules, leaves = tree.modules, 2 + len(tree.variables)
    rows = np.concatenate([module.table for module in modules])
    sizes = np.array([len(module.table) for module in modules], np.int32)
    ends = leaves + np.cumsum(sizes, dtype=np.int32)
    value = np.concatenate([np.arange(2, leaves, dtype=np.int32), ends - 1, np.ones(1, np.int32)])
    inputs = [module.inputs or (-1,) for module in modules]
    firsts = np.cumsum([0, *map(len, inputs[:-1])], dtype=np.int32)
    rows[:, 0] = value[[number for numbers in inputs for number in numbers]][rows[:, 0] + np.repeat(firsts, sizes)]
    shifts = np.repeat(ends - sizes - 2, sizes)
    for branch in (rows[:, 1], rows[:, 2]):
        branch += shifts * (branch > 1)
    return rows


def _batches(arrays: list[np.ndarray], shapes: list[tuple[int, ...]], shape: tuple[int, ...], width: int) -> Batches:
    """Cut the designs into batches of at most `width`: whole trailing axes, and a stretch of the axis before them."""
    shape = (1, *shape)
    cut = next(axis for axis in range(len(shape)) if prod(shape[axis + 1 :]) <= width)
    inner = prod(shape[cut + 1 :])
    pieces = -(-shape[cut] // (width // inner))
    stretch = -(-shape[cut] // pieces)
    strides = np.zeros((len(shapes), len(shape)), np.int64)
    for index, own in enumerate(shapes):
        for axis in range(-len(own), 0):
            strides[index, axis] = prod(own[axis:][1:]) if own[axis] > 1 else 0
    offsets = strides[:, cut:] @ np.indices((stretch, *shape[cut + 1 :])).reshape(len(shape) - cut, -1)
    strides[:, cut] *= stretch
    number = {own: index for index, own in enumerate(shapes)}
    return Batches(
        data=np.concatenate([np.empty(0), *arrays], axis=None, dtype=float),
        starts=np.cumsum([0, *(array.size for array in arrays)])[:-1],
        shapes=np.array([number[array.shape] for array in arrays], np.int64),
        strides=strides[:, : cut + 1].copy(),
        offsets=offsets,
        grid=np.array([*shape[:cut], pieces]),
        run=shape[cut] * inner,
    )
