"""How much each item matters to a design, and which parts are single points of failure.

Let Q be the system's chance of failure, q an item's, and Q₁ and Q₀ the system's if that item has failed and if it
works.

    Birnbaum                 Q₁ − Q₀
    criticality              q · (Q₁ − Q₀) / Q
    Fussell-Vesely           P(some minimal cut set that holds the item has failed) / Q
    risk achievement worth   Q₁ / Q
    risk reduction worth     Q / Q₀

A block that shares nothing with the rest matters only through its own state. So each such block, and each module within
it, is solved apart, and the results are chained from the top down.

Sources: Birnbaum (1969), "On the importance of different components in a multicomponent system"; Dutuit and Rauzy
(2001), "Efficient algorithms to assess component and gate importance in fault tree analysis".
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastrel.errors import listed
from fastrel.kernels.bdd.conditioning import BIRNBAUM, FAILS_IF_DOWN, FAILS_IF_UP, WORKS_IF_DOWN, WORKS_IF_UP, condition
from fastrel.model.layout import Gate, Layout, Parity, StandbyGroup, Whole, lay_out
from fastrel.model.system import ComponentSpec, at

from ..basic_events import BasicEvents, label
from .modules import Module, ModuleTree, check_votes, decompose, within_limit
from .zdd import Zdd

_STEPS = 2**25  # for the exact Fussell-Vesely of one module


class Importance(NamedTuple):
    """`measures[item][measure]`, with the most critical item first."""

    measures: dict[str, dict[str, float]]
    single_points: list[str]
    warnings: list[str]


class _Influence(NamedTuple):
    """The system's chance of failure if some item is `up` and if it is `down`, and their difference.

    `completion` is the chance that all the rest of some minimal cut set that holds the item has failed. The defaults
    are those of the system itself.
    """

    up: float = 0.0
    down: float = 1.0
    birnbaum: float = 1.0
    completion: float = 1.0

    def within(self, given: list[float], completion: float) -> "_Influence":
        """The influence of an input of this module, from the input's row of the results of `condition`."""
        up = given[WORKS_IF_UP] * self.up + given[FAILS_IF_UP] * self.down
        down = given[WORKS_IF_DOWN] * self.up + given[FAILS_IF_DOWN] * self.down
        return _Influence(up, down, given[BIRNBAUM] * self.birnbaum, completion * self.completion)


def importance(events: BasicEvents) -> Importance:
    """The importance of every item. One with many copies is represented by the copy that matters most."""
    system = events.system
    total = events.tails(Whole(system.top))[1]
    effects: dict[str, tuple[float, _Influence]] = {system.top: (total, _Influence())}
    reached, single, coupled = {system.top}, {system.top: None}, []
    approximate = False
    for name, item in reversed(list(system.items.items())):
        if name not in reached or isinstance(item, ComponentSpec):
            continue
        with within_limit(name, "its importance", "Leave out --importance."):
            check_votes(system, [at(item, events.design)])
            layout = _without_standby(lay_out(system, events.design, item, events.is_closed))
            tree = decompose(layout)
            variables = tree.variables
            reached.update(each.name for each in variables if isinstance(each, Whole))
            if name in single:  # see which of its variables fail it while all the others work
                alone, _ = _influences(tree, [(1.0, 0.0)] * len(variables), _Influence(), False)
                single |= {label(each): None for each, own in zip(variables, alone, strict=True) if own.down > own.up}
            if name in effects and events.is_coupled(name):
                coupled.append(name)
            elif name in effects:
                tails = list(map(events.tails, variables))
                coherent = not any(isinstance(node, Parity) for node in layout.nodes)
                found, exact = _influences(tree, tails, effects[name][1], coherent)
                approximate |= not exact
                for key, (_, q), effect in zip(map(label, variables), tails, found, strict=True):
                    if key not in effects or q * effect.birnbaum > effects[key][0] * effects[key][1].birnbaum:
                        effects[key] = q, effect
    parts = {name for name, item in system.items.items() if isinstance(item, ComponentSpec)}
    measures = {name: _measures(total, *each) for name, each in effects.items() if name != system.top or name in parts}
    warnings = []
    if coupled:
        warnings.append(
            f"no importance is given within {listed(coupled)}, whose parts depend on one another through standby, "
            "crews or a common cause with repair. Use simulate for their shares of the downtime."
        )
    if approximate:
        warnings.append(
            "fussell_vesely is taken as the criticality within modules that are too large, or have not or xor gates."
        )
    # Items that are alike keep the model's order, however their measures were rounded.
    ranked = dict(sorted(measures.items(), key=lambda entry: -float(f"{entry[1]['criticality']:.11e}")))
    return Importance(ranked, [name for name in single if name in parts or name not in system.items], warnings)


def _without_standby(layout: Layout) -> Layout:
    """The layout with its standby groups as plain gates, which have the same single points of failure."""
    nodes = (Gate(n.name, n.need, n.inputs) if isinstance(n, StandbyGroup) else n for n in layout.nodes)
    return replace(layout, nodes=tuple(nodes))


def _influences(
    tree: ModuleTree, tails: list[tuple[float, float]], whole: _Influence, by_cut_sets: bool
) -> tuple[list[_Influence], bool]:
    """Each variable's influence, given that of the `whole`, and whether every completion is exact.

    Where a completion is not worked out, the Birnbaum importance stands in for it.
    """
    count, tails, local, exact = len(tails), list(tails), [], True
    for module in tree.modules:
        p, q = np.array([tails[i] for i in module.inputs] or [(1.0, 0.0)]).T.copy()
        given = np.zeros((len(p), 5))
        tails.append(condition(module.table, p, q, given))
        completions = _completions(module, p, q, given) if by_cut_sets else None
        exact &= completions is not None
        local.append((given.tolist(), (given[:, BIRNBAUM] if completions is None else completions).tolist()))
    effects = {len(tails) - 1: whole}
    for number, module in reversed(list(enumerate(tree.modules, count))):
        for child, given_one, completion in zip(module.inputs, *local[number - count], strict=False):
            effects[child] = effects[number].within(given_one, completion)
    unmoved = tails[-1][0] * whole.up + tails[-1][1] * whole.down
    return [effects.get(number, _Influence(unmoved, unmoved, 0.0, 0.0)) for number in range(count)], exact


def _completions(module: Module, p: np.ndarray, q: np.ndarray, given: np.ndarray) -> np.ndarray | None:
    """For each input, the chance that all the others of some minimal cut set have failed. None if that is too slow."""
    if module.is_vote:
        return given[:, FAILS_IF_DOWN]
    return None if len(module.table) > _STEPS // 100 else Zdd(module.table, len(p)).completions(p, q, _STEPS)


def _measures(total: float, q: float, effect: _Influence) -> dict[str, float]:
    def ratio(top: float, bottom: float, neither: float) -> float:
        return top / bottom if bottom else np.inf if top else neither

    return {
        "birnbaum": effect.birnbaum,
        "criticality": ratio(q * effect.birnbaum, total, 0.0),
        "fussell_vesely": ratio(q * effect.completion, total, 0.0),
        "raw": ratio(effect.down, total, 1.0),
        "rrw": ratio(total, effect.up, 1.0),
    }
