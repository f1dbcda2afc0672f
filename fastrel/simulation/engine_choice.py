"""Which engine simulates one design: the quickest whose `Method` supports all the design's features."""

import math

from ..errors import NoMethodError, listed
from ..kernels.simulation import state
from ..model.features import NEGATION, STANDBY, Method, features_of
from ..model.layout import Gate, Part
from ..model.system import System
from . import methods
from .initial_state import InitialState
from .streams import life_of


def choose_engine(system: System, initial: InitialState, horizon: float, known: dict[str, bool], rare: bool) -> Method:
    """`known` says of some features whether this run has them, and the design's layout says so of others.

    Any other feature counts if some design of the system has it. Raises NoMethodError if the engine lacks one.
    """
    kinds, culprits = set(initial.nodes["kind"].tolist()), _features_of_parts(initial, horizon)
    known = known | {
        **dict.fromkeys(STANDBY, state.STANDBY in kinds),
        **dict.fromkeys(culprits, True),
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
    if missing := features - methods.IMPORTANCE_SAMPLING.supports:
        odd = f'"{system.top}", which has not or xor gates, or a block that never works'
        by_device = 'a loss with charge = "device", which is not rare'
        reasons = {NEGATION: odd, methods.NEVER_WORKS: odd, "charge=device": by_device, **culprits}
        reason = next((text for feature, text in reasons.items() if feature in missing), listed(sorted(missing)))
        raise NoMethodError(f"--rare does not cover {reason}. Use evaluate, or simulate without --rare.")
    return methods.IMPORTANCE_SAMPLING


def _features_of_parts(initial: InitialState, horizon: float) -> dict[str, str]:
    """The features that rest on the parts' laws, each with a phrase that names the first component to have it."""
    nodes, vital, found = initial.layout.nodes, {initial.layout.top}, dict[str, str]()
    rates = {part.name: life_of(part, horizon).constant_rate for part in initial.components}
    repaired = any(part.repair for part in initial.components)
    for index, node in reversed(list(enumerate(nodes))):
        if index in vital and isinstance(node, Gate) and node.need == len(node.inputs):
            vital.update(node.inputs)
    for index, node in enumerate(nodes):
        if isinstance(node, Part):
            if rates[name := node.component.name] in (None, math.inf):
                found.setdefault(methods.VARYING_HAZARD, f'"{name}", whose life is not exponential')
            elif repaired and not node.component.repair and rates[name] and index not in vital:
                phrase = f'"{name}", which is redundant and never repaired, among parts that are'
                found.setdefault(methods.UNREPAIRED_SPARE, phrase)
    return found
