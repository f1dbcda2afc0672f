"""What importance sampling is told of lives that age: each target's table of hazards, and how far to boost it."""

import math
from collections.abc import Sequence

import numpy as np

from ..kernels.simulation.competing_risks import STEP, Lives
from ..kernels.simulation.hazard_tables import CELL, LIFE
from ..kernels.simulation.state import STANDBY
from ..laws.distribution import Distribution
from ..laws.exponential import NEVER
from .engine_choice import vital_nodes
from .hazard_tables import cumulative_hazard, hazard_table
from .initial_state import InitialState
from .streams import HazardShare, NowOrNever, expected_failures
from .worst_case import long_time

_RENEWED = 0.3  # the hazard in a mission that the nominal trajectory gives to the rare kinds that are repaired
_LOST = 2.0  # and to the redundant ones that are not
_LOST_EACH = 0.7  # but to one of those, at most
_EARLY = 1e-3  # of the mission. A hazard falls if more than twice this share of it comes so early.


def lives_of(initial: InitialState, sources: Sequence[HazardShare], kinds: np.ndarray, horizon: float) -> Lives:
    """Target i has the life `sources[2 * kinds[i]]`, and the next source is its repair."""
    idle = (initial.nodes["kind"] == STANDBY) & (initial.nodes["pace"] < 1)
    fresh_spares = idle.any() and any(law.constant_rate is None for law, _ in sources[::2])
    own, tables, hazards = np.zeros(len(sources), LIFE), list[np.ndarray](), list[float]()
    for kind, ((law, share), (repair, _)) in enumerate(zip(sources[::2], sources[1::2], strict=True)):
        life, law = own[2 * kind], NowOrNever(0.0, 1.0) if law.constant_rate == math.inf else law
        _enter(life, law if share else NEVER, share, tables, horizon)
        if fresh_spares and repair != NEVER and len(set(repair.samples())) != 1:
            _enter(own[2 * kind + 1], repair, 1.0, tables, horizon)
        life["repaired"], life["repair"] = repair != NEVER, long_time(repair, horizon)
        life["frequency"] = share * expected_failures(law, repair, horizon) / horizon
        origin = min(float(law.from_origin()[0]), horizon)
        early, whole = cumulative_hazard(law, np.array([origin + _EARLY * (horizon - origin), horizon]))
        life["falls"] = early > 2 * _EARLY * whole
        hazards.append(share * whole if share else 0.0)
    parts, targets, step = len(initial.parts), own[2 * kinds], np.zeros(1, STEP)
    vital = [initial.numbers[index] for index in vital_nodes(initial.layout)]
    redundant = ~np.isin(np.arange(len(kinds)), [number for number in vital if number < parts])
    targets["boost"] = _boosts(np.array(hazards)[kinds], kinds, targets["repaired"] != 0, redundant)
    repairs = own[2 * kinds[:parts] + 1]
    repairs["share"] *= initial.nodes["first_slot"][:parts] < initial.nodes["end_slot"][:parts]
    step["repairs"], step["fresh_spares"] = targets["repaired"].any(), fresh_spares
    return Lives(np.concatenate([table.view(float) for table in tables]).view(CELL), targets, repairs, step)


def _enter(life: np.void, law: Distribution, share: float, tables: list[np.ndarray], horizon: float) -> None:
    """Add a law's table to the others, and make the record that of a new life by it."""
    first, table = sum(map(len, tables)), hazard_table(law, horizon)
    life["first_cell"], life["end_cell"], life["cell"] = first, first + len(table), first
    life["share"], life["discrete"], life["age"] = share, law.discrete, table[0]["start"]
    tables.append(table)


def _boosts(hazards: np.ndarray, kinds: np.ndarray, repaired: np.ndarray, redundant: np.ndarray) -> np.ndarray:
    """The factors that give each kind an even share of a fixed hazard, which bounds the nominal trajectory's weight."""
    boosts = np.ones(len(kinds))
    for among, total in ((repaired, _RENEWED), (redundant & ~repaired, _LOST)):
        chosen = among & (hazards > 1e-300)
        counts = np.bincount(kinds[chosen])
        wanted = np.minimum(total / max(int(np.count_nonzero(counts)), 1) / counts[kinds[chosen]], _LOST_EACH)
        boosts[chosen] = np.maximum(wanted / hazards[chosen], 1.0)
    return boosts
