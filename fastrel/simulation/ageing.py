"""What importance sampling is told of lives that age: each target's table of hazards, and how far to boost it."""

import math
from collections.abc import Sequence

import numpy as np

from ..kernels.simulation.competing_risks import STEP, Lives
from ..kernels.simulation.hazard_tables import LIFE
from ..kernels.simulation.state import STANDBY
from ..laws.exponential import NEVER
from ..laws.tails import hazard_of
from .engine_choice import vital_nodes
from .hazard_tables import hazard_table
from .initial_state import InitialState
from .streams import HazardShare, NowOrNever, expected_failures
from .worst_case import long_time

_RENEWED = 0.3  # the hazard in a mission that the nominal trajectory gives to the rare kinds that are repaired
_LOST = 2.0  # and to the redundant ones that are not
_LOST_EACH = 0.7  # but to one of those, at most


def new_lives(initial: InitialState, sources: Sequence[HazardShare], kinds: np.ndarray, horizon: float) -> Lives:
    """Arrays for one thread. Target i has the life `sources[2 * kinds[i]]`, and the next source is its repair."""
    own, tables, hazards, size = np.zeros(len(sources) // 2, LIFE), [], [], 0
    for life, (law, share), (repair, _) in zip(own, sources[::2], sources[1::2], strict=True):
        law = NEVER if not share else NowOrNever(0.0, 1.0) if law.constant_rate == math.inf else law
        tables.append(hazard_table(law, horizon))
        life["first_cell"], life["end_cell"] = size, (size := size + len(tables[-1]))
        life["share"], life["discrete"], life["repaired"] = share, law.discrete, repair != NEVER
        life["frequency"] = share * expected_failures(law, repair, horizon) / horizon
        life["repair"] = long_time(repair, horizon)
        hazards.append(share * float(hazard_of(*law.tails(horizon)[:2])))
    targets, step = own[kinds], np.zeros(1, STEP)
    vital = [initial.numbers[index] for index in vital_nodes(initial.layout)]
    redundant = ~np.isin(np.arange(len(kinds)), [number for number in vital if number < len(initial.parts)])
    targets["boost"] = _boosts(np.array(hazards)[kinds], kinds, targets["repaired"] != 0, redundant)
    idle = (initial.nodes["kind"] == STANDBY) & (initial.nodes["pace"] < 1)
    step["repairs"] = targets["repaired"].any()
    step["fresh_spares"] = idle.any() and any(law.constant_rate is None for law, _ in sources[::2])
    return Lives(np.concatenate(tables), targets, step)


def _boosts(hazards: np.ndarray, kinds: np.ndarray, repaired: np.ndarray, redundant: np.ndarray) -> np.ndarray:
    """The factors that give each kind an even share of a fixed hazard, which bounds the nominal trajectory's weight."""
    boosts = np.ones(len(kinds))
    for among, total in ((repaired, _RENEWED), (redundant & ~repaired, _LOST)):
        chosen = among & (hazards > 1e-300)
        counts = np.bincount(kinds[chosen])
        wanted = np.minimum(total / max(int(np.count_nonzero(counts)), 1) / counts[kinds[chosen]], _LOST_EACH)
        boosts[chosen] = np.maximum(wanted / hazards[chosen], 1.0)
    return boosts
