"""The hazard of a structure in which some parts are never repaired.

Once such a part is lost, every later outage may hang on it, so outages are far from independent. They are nearly so
while the set s of lost parts stays the same. With A and h the availability and the hazard of the rest given s, and f
the density of a part j, the chance of being in s with no outage so far is uₛ times that of the other parts' lasting,
where

    uₛ′ = −hₛ uₛ + Σ fⱼ uₛ₋ⱼ Aₛ / Aₛ₋ⱼ.

Each step takes the inflow to be exponential in time, and so is stable however stiff it is. All is held in logarithms.
Arrays have a first axis for the classes of states, and a last for the times.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fastrel.laws.distribution import Distribution
from fastrel.laws.tails import Tails, hazard_rate

from ..bdd.diagram import Diagram
from .hazard_table import CERTAIN, log_mean
from .states import UpStates
from .wear import regularity_in, with_regularity

_STEEPEST = 100.0  # the most that ln u falls in a step, lest a sum of those lose the digits of later ones


def hazard_with_lost_parts(
    diagram: Diagram,
    states: UpStates,
    inputs: Sequence[Tails],
    lasting: Mapping[int, int],
    lives: Sequence[tuple[Distribution, list[int]]],
    times: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The hazard, and the share of it that is due to the regularity of the `lives`, which are as in `regularity_in`.

    `lasting` has the kind of each variable that is never repaired, and `inputs` the tails of every variable.
    """
    shape = np.broadcast_shapes(times.shape, *(np.shape(each) for tails in inputs for each in tails))
    variables = list(lasting)
    of_kind = {kind: inputs[variable] for variable, kind in lasting.items()}
    steps, weights, hazards, regulars = np.diff(times), [], [], []
    log_u = log_up = np.zeros((1, *shape))
    for depth, level in enumerate(states.levels):
        down = level.down.T.reshape(len(inputs), -1, *[1] * len(shape))
        given = [Tails(1 - down[i], down[i], 0.0) if i in lasting else each for i, each in enumerate(inputs)]
        rest, full = diagram.solve(given), (len(level.down), *shape)
        up, plain = np.broadcast_to(_log(rest.p), full), np.broadcast_to(hazard_rate(rest), full)
        rate = np.asarray(with_regularity(plain, regularity_in(diagram, given, lives, times)))
        regulars.append(np.abs(rate - plain))
        for i in variables:
            given[i] = given[i]._replace(frequency=given[i].p * hazard_rate(inputs[i]))
        hazards.append(hazard_rate(diagram.solve(given)) + (rate - plain))
        if depth:
            lost, density = (
                _log(np.array([np.broadcast_to(of_kind[kind][which], shape) for kind in level.kind.tolist()]))
                for which in (1, 2)
            )
            ways = np.log(level.ways).reshape(-1, *[1] * len(shape))
            sources, firsts = ways + (log_u - log_up)[level.source], np.unique(level.target, return_index=True)[1]
            start = np.logaddexp.reduceat((sources + lost)[..., :1], firsts) - np.log(depth)
            inflow = np.logaddexp.reduceat(sources + density, firsts) + up
        else:
            start, inflow = log_u[..., :1], np.full_like(log_u, -1e4)
        log_up = up
        decay = steps * (rate[..., :-1] + rate[..., 1:]) / 2
        # In a stiff step only the hazard at its end counts.
        late = decay + (steps * rate[..., 1:] - decay) * (decay / (decay + 3))
        gained = np.log(steps) + log_mean(inflow[..., :-1] - late, inflow[..., 1:])
        fallen = np.cumsum(np.concatenate([0 * start, np.minimum(decay, _STEEPEST)], axis=-1), axis=-1)
        log_u = np.logaddexp.accumulate(np.concatenate([start + log_up[..., :1], gained], -1) + fallen, -1) - fallen
        weights.append(log_u + sum((1 - down[i]) * _log(inputs[i].p) for i in variables))
    logs = np.concatenate(weights)
    shares = np.exp(logs - (largest := logs.max(axis=0)))
    hazard, regular = ((shares * np.concatenate(each)).sum(axis=0) / shares.sum(axis=0) for each in (hazards, regulars))
    return np.where(largest > -600, hazard, CERTAIN / times), regular / np.maximum(hazard, 1e-300)


def _log(values: np.ndarray | float) -> np.ndarray:
    return np.log(np.maximum(values, 1e-300))
