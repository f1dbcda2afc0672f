"""A structure compiled once to a decision diagram, and then solved for any number of designs."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from fastrel.kernels.bdd.probability import Box, assign_slots, solve_tiles
from fastrel.laws.tails import Tails
from fastrel.model.layout import Layout

from .modules import Decomposition, Variable, decompose, within_limit

_TILE = 256
_TILE_VALUES = 2**22
"""The most numbers that one tile may hold. A wide diagram gets narrow tiles."""
_CALL = 2**26
"""The nodes times designs of one call of the kernel."""


@dataclass(frozen=True, eq=False)
class Diagram:
    """`variables` are independent. A part that shocks strike works when it and all those shocks' variables do."""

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
            box = _box(arrays, shapes, shape, max(1, min(_TILE, _TILE_VALUES // (planes * height))))
            values = np.zeros((height, planes, box.offsets.shape[1]))
            values[0, 1] = values[1, 0] = 1
            tiles, stride = prod(box.grid.tolist()), max(1, _CALL // ((len(self.steps) + height) * values.shape[2]))
            leaves = np.array(places, np.int32)
            for first in range(0, tiles, stride):
                solve_tiles(self.steps, leaves, box, values, first, min(first + stride, tiles), out)
        return Tails(*out.reshape(planes, *shape))


def compile_diagram(layout: Layout) -> Diagram:
    """The diagram of a layout without banks. Raises NoMethodError past the limit on nodes."""
    with within_limit(layout.nodes[layout.top].name, "an exact answer", "Use simulate."):
        decomposition = decompose(layout)
        steps, slots = assign_slots(_rows(decomposition), 2 + len(decomposition.variables))
    return Diagram(decomposition.variables, steps, slots)


def _rows(decomposition: Decomposition) -> np.ndarray:
    """All the modules as one table over values: the two constants, the variables, and then the rows themselves."""
    modules, leaves = decomposition.modules, 2 + len(decomposition.variables)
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


def _box(arrays: list[np.ndarray], shapes: list[tuple[int, ...]], shape: tuple[int, ...], width: int) -> Box:
    """Cut the box into tiles of at most `width` designs: whole trailing axes, and a stretch of the axis before them."""
    shape = (1, *shape)
    cut = next(axis for axis in range(len(shape)) if prod(shape[axis + 1 :]) <= width)
    inner = prod(shape[cut + 1 :])
    pieces = -(-shape[cut] // (width // inner))
    stretch = -(-shape[cut] // pieces)
    strides = np.zeros((len(shapes), len(shape)), np.int64)
    for layout, own in enumerate(shapes):
        for axis in range(-len(own), 0):
            strides[layout, axis] = prod(own[axis:][1:]) if own[axis] > 1 else 0
    offsets = strides[:, cut:] @ np.indices((stretch, *shape[cut + 1 :])).reshape(len(shape) - cut, -1)
    strides[:, cut] *= stretch
    number = {own: layout for layout, own in enumerate(shapes)}
    return Box(
        data=np.concatenate([np.empty(0), *arrays], axis=None, dtype=float),
        starts=np.cumsum([0, *(array.size for array in arrays)])[:-1],
        layouts=np.array([number[array.shape] for array in arrays], np.int64),
        strides=strides[:, : cut + 1].copy(),
        offsets=offsets,
        grid=np.array([*shape[:cut], pieces]),
        run=shape[cut] * inner,
    )
