"""Which engine simulates one design: the quickest whose `Method` supports all the design's features."""

import math

from ..errors import NoMethodError, listed
from ..kernels.simulation import state
from ..model.features import NEGATION, STANDBY, Method, features_of
from ..model.layout import Gate, Layout, Part
from ..model.system import System
from . import methods
from .initial_state import InitialState
from .streams import life_of


def choose_engine(system: System, initial: InitialState, horizon: float, known: dict[str, bool], rare: bool) -> Method:
    """`known` says of some features whether this run has them, and the design's layout says so of others.

    Any other feature counts if some design of the system has it. Raises NoMethodError if the engine lacks one.
    """
    kinds = set(initial.nodes["kind"].tolist())
    known = known | {
        **dict.fromkeys(STANDBY, state.STANDBY in kinds),
        **dict.fromkeys(_features_of_parts(initial, horizon), True),
        "common_cause": len(initial.shocks) > 0,
        NEGATION: state.PARITY in kinds,
        methods.NETWORK: state.NET in kinds,
        methods.NEVER_WORKS: not initial.nodes["up"].all(),
        methods.PRIORITIES: len(set(initial.queues["first"])) < len(initial.queues),
    }
    features = features_of(system).difference(known) | {feature for feature, holds in known.items() if holds}
    methods.EVENT_SIMULATION.require(features)
    if not rare:
        quicker = (methods.INTERVAL_SIMULATION, methods.MODULAR_SIMULATION)
        return next((engine for engine in quicker if engine.covers(features)), methods.EVENT_SIMULATION)
    if missing := features - methods.AGEING_SAMPLING.supports:
        odd = f'"{system.top}", which has not or xor gates, or a block that never works'
        by_device = 'a loss with charge = "device", which is not rare'
        reasons = {NEGATION: odd, methods.NEVER_WORKS: odd, "charge=device": by_device}
        reason = next((text for feature, text in reasons.items() if feature in missing), listed(sorted(missing)))
        raise NoMethodError(f"--rare does not cover {reason}. Simulate without --rare.")
    return methods.IMPORTANCE_SAMPLING if methods.IMPORTANCE_SAMPLING.covers(features) else methods.AGEING_SAMPLING


def vital_nodes(layout: Layout) -> set[int]:
    """The indices of the nodes that are in series with all the rest."""
    vital = {layout.top}
    for index, node in reversed(list(enumerate(layout.nodes))):
        if index in vital and isinstance(node, Gate) and node.need == len(node.inputs):
            vital.update(node.inputs)
    return vital


def _features_of_parts(initial: InitialState, horizon: float) -> set[str]:
    """The features that rest on the parts' laws."""
    vital, found = vital_nodes(initial.layout), set[str]()
    rates = {part.name: life_of(part, horizon).constant_rate for part in initial.components}
    repaired = any(part.repair for part in initial.components)
    for index, node in enumerate(initial.layout.nodes):
        if isinstance(node, Part):
            if rates[name := node.component.name] in (None, math.inf):
                found.add(methods.VARYING_HAZARD)
            elif repaired and not node.component.repair and rates[name] and index not in vital:
                found.add(methods.UNREPAIRED_SPARE)
    return found
