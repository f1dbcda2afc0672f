"""How much each item matters to a design, and which parts fail it alone.

A block that shares nothing with the rest matters only through its own state. So each such block is solved apart, and
the results are chained from the top down.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastrel.errors import listed
from fastrel.kernels.bdd.conditioning import BIRNBAUM, FAILS_IF_DOWN, FAILS_IF_UP, WORKS_IF_DOWN, WORKS_IF_UP, condition
from fastrel.model.layout import Gate, Layout, Parity, StandbyGroup, Whole, lay_out
from fastrel.model.system import ComponentSpec, at

from ..basic_events import BasicEvents, label
from .modules import Decomposition, Module, Vote, check_votes, decompose, within_limit
from .zdd import Family

_STEPS = 2**25  # for the exact Fussell-Vesely of one module


class Importance(NamedTuple):
    measures: dict[str, dict[str, float]]
    single_points: list[str]
    warnings: list[str]


class _Effect(NamedTuple):
    """The system's chance of failing if something works and if it has failed, and their difference.

    `completion` is the chance that all the rest of some minimal cut set that holds it has failed.
    """

    up: float = 0.0
    down: float = 1.0
    birnbaum: float = 1.0
    completion: float = 1.0

    def within(self, given: list[float], completion: float) -> "_Effect":
        """That of an input, from this of its module."""
        up = given[WORKS_IF_UP] * self.up + given[FAILS_IF_UP] * self.down
        down = given[WORKS_IF_DOWN] * self.up + given[FAILS_IF_DOWN] * self.down
        return _Effect(up, down, given[BIRNBAUM] * self.birnbaum, completion * self.completion)


def importance(events: BasicEvents) -> Importance:
    """An item with many copies is represented by the one that matters most."""
    system = events.system
    total = events.tails(Whole(system.top))[1]
    effects: dict[str, tuple[float, _Effect]] = {system.top: (total, _Effect())}
    reached, vital, coupled = {system.top}, {system.top: None}, []
    bounded = False
    for name, item in reversed(list(system.items.items())):
        if name not in reached or isinstance(item, ComponentSpec):
            continue
        with within_limit(name, "its importance", "Leave out --importance."):
            check_votes(system, [at(item, events.design)])
            layout = _without_standby(lay_out(system, events.design, item, events.is_closed))
            decomposition = decompose(layout)
            variables = decomposition.variables
            reached.update(each.name for each in variables if isinstance(each, Whole))
            if name in vital:
                alone, _ = _effects(decomposition, [(1.0, 0.0)] * len(variables), _Effect(), False)
                vital |= {
                    label(each): None for each, effect in zip(variables, alone, strict=True) if effect.down > effect.up
                }
            if name in effects and events.is_coupled(name):
                coupled.append(name)
            elif name in effects:
                tails = list(map(events.tails, variables))
                coherent = not any(isinstance(node, Parity) for node in layout.nodes)
                found, exact = _effects(decomposition, tails, effects[name][1], coherent)
                bounded |= not exact
                for key, (_, q), effect in zip(map(label, variables), tails, found, strict=True):
                    if key not in effects or q * effect.birnbaum > effects[key][0] * effects[key][1].birnbaum:
                        effects[key] = q, effect
    parts = {name for name, item in system.items.items() if isinstance(item, ComponentSpec)}
    measures = {name: _measures(total, *each) for name, each in effects.items() if name != system.top or name in parts}
    warnings = []
    if coupled:
        warnings.append(
            f"no importance is given within {listed(coupled)}, whose parts depend on one another through "
            f"standby, crews "
            "or a common cause with repair. Use simulate for their shares of the downtime."
        )
    if bounded:
        warnings.append(
            "fussell_vesely is taken as the criticality within modules that are too large, or have not or xor gates."
        )
    ranked = dict(sorted(measures.items(), key=lambda entry: -entry[1]["criticality"]))
    return Importance(ranked, [name for name in vital if name in parts or name not in system.items], warnings)


def _without_standby(layout: Layout) -> Layout:
    nodes = (
        Gate(node.name, node.need, node.inputs) if isinstance(node, StandbyGroup) else node for node in layout.nodes
    )
    return replace(layout, nodes=tuple(nodes))


def _effects(
    decomposition: Decomposition, tails: list[tuple[float, float]], whole: _Effect, by_cut_sets: bool
) -> tuple[list[_Effect], bool]:
    """Each variable's effect, and whether every completion is exact. One that is not is the Birnbaum importance."""
    count, tails, local, exact = len(tails), list(tails), [], True
    for module in decomposition.modules:
        p, q = np.array([tails[i] for i in module.inputs] or [(1.0, 0.0)]).T.copy()
        given = np.zeros((len(p), 5))
        tails.append(condition(module.table, p, q, given))
        completions = _completions(module, p, q, given) if by_cut_sets else None
        exact &= completions is not None
        local.append((given.tolist(), (given[:, BIRNBAUM] if completions is None else completions).tolist()))
    effects = {len(tails) - 1: whole}
    for number, module in reversed(list(enumerate(decomposition.modules, count))):
        for child, given_one, completion in zip(module.inputs, *local[number - count], strict=False):
            effects[child] = effects[number].within(given_one, completion)
    unmoved = tails[-1][0] * whole.up + tails[-1][1] * whole.down
    return [effects.get(number, _Effect(unmoved, unmoved, 0.0, 0.0)) for number in range(count)], exact


def _completions(module: Module, p: np.ndarray, q: np.ndarray, given: np.ndarray) -> np.ndarray | None:
    if isinstance(module, Vote):
        return given[:, FAILS_IF_DOWN]
    return None if len(module.table) > _STEPS // 100 else Family(module.table, len(p)).completions(p, q, _STEPS)


def _measures(total: float, q: float, effect: _Effect) -> dict[str, float]:
    def ratio(top: float, bottom: float, neither: float) -> float:
        return top / bottom if bottom else np.inf if top else neither

    return {
        "birnbaum": effect.birnbaum,
        "criticality": ratio(q * effect.birnbaum, total, 0.0),
        "fussell_vesely": ratio(q * effect.completion, total, 0.0),
        "raw": ratio(effect.down, total, 1.0),
        "rrw": ratio(total, effect.up, 1.0),
    }
