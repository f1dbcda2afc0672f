"""The laws in a model, as the distributions that solvers and engines use."""

from dataclasses import replace

import numpy as np

from ..arrays import Mask, Numbers
from ..laws.distribution import Distribution, Given
from ..laws.exponential import NEVER
from ..laws.registry import LAWS
from .sizing import Lookup
from .system import ComponentSpec, LawSpec, System, options

_MEMORYLESS = {name for name, law in LAWS.items() if law.memoryless}


def distribution(law: LawSpec | None, lookup: Lookup = lambda value: value) -> Distribution:
    """`lookup` gives the number or array of each value, and one string for the kind.

    Impossible designs get a harmless law, since they are left out later. With no law, a time never ends.
    """
    return NEVER if law is None else LAWS[lookup(law.kind)].of(_given(law, lookup))


def improper(law: LawSpec, lookup: Lookup) -> Mask:
    """Where a law's parameters, each valid alone, make no law together."""
    faults = ((lookup(law.kind) == each.name) * each.improper(_given(law, lookup)) for each in kinds_of(law))
    return np.not_equal(sum(faults), 0)


def kinds_of(*laws: LawSpec | None) -> list[type[Distribution]]:
    """All the laws that these may be."""
    return [LAWS[name] for law in laws if law for name in options(law.kind)]


def is_exponential(part: ComponentSpec) -> bool:
    life, repair = part.life, part.repair or part.life
    return life is not None and repair is not None and _MEMORYLESS.issuperset(options(life.kind) + options(repair.kind))


def rate_of(law: LawSpec | None, lookup: Lookup) -> Numbers:
    """The rate of a law that is known to be exponential."""
    rate = distribution(law, lookup).constant_rate
    assert rate is not None
    return rate


def with_constant_hazards(system: System) -> System:
    """The same system where each fixed reliability is the exponential life that gives it over the mission."""
    parts = {}
    for part in system.components:
        if part.mission:
            given = {"p": part.mission.p, "q": part.mission.q, "mission_time": system.mission_time}
            parts[part.name] = replace(part, mission=None, life=LawSpec("exponential", given))
    return replace(system, items={**system.items, **parts})


def _given(law: LawSpec, lookup: Lookup) -> Given:
    return {"samples": np.array(law.samples)} if law.samples else {key: lookup(each) for key, each in law.given.items()}
