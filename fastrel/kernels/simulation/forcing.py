"""One step of a system that ages, in which a failure is made likely and the weight corrects for it.

The step is drawn from a mixture of the true race and a *forced* failure: a target is chosen as in `biasing`, it fails
within the window, and the others are taken to survive until then. The weight is the true density of what came over
that of the whole mixture, so a way of drawing that suits a model badly costs only its share of the draws.

A forced failure is placed in one of these ways. The first three draw its *quantile* among the target's own failures in
the window, and suit any law. The others draw its time, and so need a law with a density.

    as is     evenly
    early     as the first of the failures that an outage needs
    at once   evenly in the logarithm, for hazards that fall from a great height
    in turn   as the first of several lives that must fit in the window, for spares that begin new
    ahead     less than a repair before another target's failure, whose hazard may have a narrow peak
    late      a lead before the end of the mission, for the state at that end
"""

import math

import numpy as np

from ..jit import inline, lean
from ..types import Record
from .biasing import Hazards, balance, chance_of, early_share, pick
from .competing_risks import Lives, exposure, grow_older, race, wait_for
from .cycles import Splitting, interpolate, lead_density, next_uniform
from .state import State

_AT_ONCE, _IN_TURN, _AHEAD, _LATE = 0.2, 0.4, 0.2, 0.4  # each way's share of what those after it leave
_AT_ONCE_IF_FALLING, _AHEAD_OF_ATOMS = 0.6, 0.6
_LEAST = 1e-6  # the quantile below which those that come at once are spread evenly
_SPREAD = math.log1p(1 / _LEAST)
_REPAIRS = 4.0  # half of those that come ahead do so by up to so many long repairs, and half by up to one
_BALANCED = 0.3  # the share of the targets that follow which are chosen as the forced ones are
_COMMON = 0.3  # a chance of failure from which the winner of the true race is chosen again

Ways = tuple[float, float, float, float, float, float]
"""The shares of the ways, in the order above."""


@inline
def _ways(state: State, work: Splitting, step: Record, life: Record, expected: float) -> Ways:
    needed, timed = work.cycle[0].needed, not life.discrete
    several = step.fresh_spares != 0 and needed != 1
    late = _LATE if timed and step.to_end and life.repaired and len(work.leads) else 0.0
    ahead = (1 - late) * (_AHEAD_OF_ATOMS if step.atoms else _AHEAD)
    ahead = ahead if timed and step.window > 2 * life.repair > 0 else 0.0
    in_turn = (1 - late - ahead) * _IN_TURN if timed and several else 0.0
    at_once = _AT_ONCE_IF_FALLING if step.opening and life.falls and life.repaired else _AT_ONCE
    at_once = (1 - late - ahead - in_turn) * at_once if several or step.opening else 0.0
    rest = 1 - late - ahead - in_turn - at_once
    early = rest * early_share(needed, expected, 1.0)
    return rest - early, early, at_once, in_turn, ahead, late


@inline
def _first_of(count: int, u: float) -> float:
    """The least of so many uniform variates."""
    return -math.expm1(math.log1p(-u) / count)


@inline
def _choose_target(lives: Lives, u: float, following: bool) -> int:
    chosen = 0
    for i in range(len(lives.targets)):
        share = lives.targets[i].follows if following else lives.targets[i].chance
        if share:
            chosen, u = i, u - share
            if u < 0:
                break
    return chosen


@inline
def _threshold(life: Record, quantile: float) -> float:
    return -math.log1p(quantile * math.expm1(-life.hazard))


@inline
def _force(state: State, work: Splitting, lives: Lives, expected: float) -> None:
    """Enter a forced failure in the step. If its time was drawn, its threshold is left negative."""
    cycle, step = work.cycle[0], lives.step[0]
    step.target, step.threshold = _choose_target(lives, next_uniform(cycle), np.bool_(False)), -1.0
    life, way, u = lives.targets[step.target], next_uniform(cycle), next_uniform(cycle)
    _, early, at_once, in_turn, ahead, late = _ways(state, work, step, life, expected)
    if way < late:
        within = interpolate(work.leads, work.chances, step.window)
        step.wait = max(step.window - interpolate(work.chances, work.leads, u * within), 0.0)
    elif way < late + ahead:
        other = lives.targets[_choose_target(lives, next_uniform(cycle), np.bool_(True))]
        lead = life.repair * (_REPAIRS if way < late + ahead / 2 else 1.0) * next_uniform(cycle)
        step.wait = wait_for(lives, other, _threshold(other, u))[0] - lead
    elif way < late + ahead + in_turn:
        step.wait = step.window * _first_of(max(cycle.needed - 1, 1), u)
    else:
        way -= late + ahead + in_turn
        if way < at_once + early:
            u = _LEAST * math.expm1(u * _SPREAD) if way < at_once else _first_of(cycle.needed, u)
        step.threshold = _threshold(life, u)
        step.wait, step.rate = wait_for(lives, life, step.threshold)


@lean
def _density_ahead(lives: Lives, lead: float) -> float:
    """That of the present time, as one that is up to `lead` hours before the failure of a target that follows."""
    step, density = lives.step[0], 0.0
    span, margin = (lead, 0.0) if step.wait + lead < step.window else (step.window - step.wait, step.margin)
    for i in range(len(lives.targets)):
        life = lives.targets[i]
        if life.follows:
            soon = math.expm1(-exposure(lives, life, span, margin)[0]) / math.expm1(-life.hazard)
            density += life.follows * math.exp(-life.survived) * soon
    return density / lead


@inline
def _forced_over_true(state: State, work: Splitting, lives: Lives, expected: float) -> float:
    """The density of the step's failure among its target's forced ones, over that by the target's own law."""
    step, needed = lives.step[0], work.cycle[0].needed
    life = lives.targets[step.target]
    as_is, early, at_once, in_turn, ahead, late = _ways(state, work, step, life, expected)
    within = -math.expm1(-life.hazard)
    quantile = min(-math.expm1(-step.threshold) / within, 1.0)
    by_quantile, by_time = as_is + at_once / (_SPREAD * (quantile + _LEAST)), 0.0
    if early:
        by_quantile += early * needed * (1 - quantile) ** (needed - 1)
    if in_turn:
        count = max(needed - 1, 1)
        by_time += in_turn * count * (1 - step.wait / step.window) ** (count - 1) / step.window
    if ahead:
        by_time += ahead * (_density_ahead(lives, life.repair) + _density_ahead(lives, _REPAIRS * life.repair)) / 2
    if late:
        within_window = interpolate(work.leads, work.chances, step.window)
        by_time += late * lead_density(work, step.window - step.wait) / within_window
    return by_quantile / within + (by_time / (step.rate * math.exp(-step.threshold)) if by_time else 0.0)


@inline
def _share_out(state: State, hazards: Hazards, lives: Lives, needed: int) -> bool:
    """Give each target its shares, and say whether any can be forced. One that must fail at a known time is not."""
    total = in_doubt = 0.0
    for i in range(len(lives.targets)):
        life = lives.targets[i]
        life.follows = -math.expm1(-life.hazard)
        hazards.rates[i] = 0.0 if life.discrete and lives.cells[life.cell + 1].hazard == np.inf else life.follows
        total, in_doubt = total + life.follows, in_doubt + hazards.rates[i]
    shares = balance(state, hazards, 1.0, needed)
    for i in range(len(lives.targets)):
        life = lives.targets[i]
        life.chance = chance_of(state, hazards, shares, in_doubt, i) if hazards.rates[i] else 0.0
        life.follows = (1 - _BALANCED) * life.follows / total + _BALANCED * life.chance
    return in_doubt > 0


@inline
def _choose_again(state: State, work: Splitting, lives: Lives, raced: bool) -> float:
    """Balance the choice of a race's winner by the present rates. Returns the chance of the step's over its true one.

    Where failures are common, few forced ones come before the first of the others, and a rare kind needs this instead.
    """
    step, hazards, cycle, total = lives.step[0], work.hazards, work.cycle[0], 0.0
    hazards.rates[step.target] = step.rate
    for rate in hazards.rates:
        total += rate
    shares = balance(state, hazards, state.now.bias, cycle.needed)
    chosen = pick(state, hazards, shares, total, next_uniform(cycle))[0] if raced else step.target
    if chosen != step.target:
        step.target, step.threshold, step.rate = chosen, lives.targets[chosen].survived, hazards.rates[chosen]
    return chance_of(state, hazards, shares, total, step.target) * total / step.rate


@inline
def biased_step(state: State, work: Splitting, lives: Lives, natural: float, raced: float, expected: float) -> float:
    """Draw a step, with the chance `raced` by the true laws, and age the targets. Returns its likelihood ratio.

    A failure in the window has the `natural` chance, and about so many are `expected`.
    """
    cycle, step = work.cycle[0], lives.step[0]
    raced = raced if _share_out(state, work.hazards, lives, cycle.needed) else 1.0
    forced = next_uniform(cycle) >= raced
    if forced:
        _force(state, work, lives, expected)
    else:
        race(state, lives, cycle, np.bool_(False))
    if step.wait < 0:
        return 0.0
    grow_older(state, lives, work.hazards.rates)
    if step.target < 0:
        return 1 / raced
    if step.threshold < 0:
        step.threshold, step.rate = lives.targets[step.target].survived, work.hazards.rates[step.target]
        if not step.rate:
            return 0.0
    balanced = _choose_again(state, work, lives, not forced) if natural > _COMMON and step.rate else 1.0
    survived = 0.0
    for i in range(len(lives.targets)):
        survived += lives.targets[i].survived if i != step.target else 0.0
    others, life = math.exp(-survived), lives.targets[step.target]
    if not (others and life.hazard):
        return 0.0
    by_force = life.chance * _forced_over_true(state, work, lives, expected)
    return others / (raced * balanced * others + (1 - raced) * by_force)
