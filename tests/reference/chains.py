"""Markov chains written out state by state and solved in many digits."""

import mpmath as mp
import numpy as np

DIGITS = 150


class ExplicitChain:
    """`moves(state)` yields (next state, rate); `works(state)` and `failed(state)` describe a state."""

    def __init__(self, start, moves, works, failed, absorbing=False):
        self.states, self.moves, number = [start], [], {start: 0}
        for i, state in enumerate(self.states):
            for target, rate in () if absorbing and not works(state) else moves(state):
                if rate > 0 and target != state:
                    if target not in number:
                        number[target] = len(self.states)
                        self.states.append(target)
                    self.moves.append((i, number[target], rate))
        self.up = [bool(works(state)) for state in self.states]
        self.failed = [failed(state) for state in self.states]

    def generator(self):
        matrix = mp.zeros(len(self.states))
        for i, j, rate in self.moves:
            matrix[i, j] += rate
            matrix[i, i] -= rate
        return matrix

    def rewards(self, chances):
        """p, q, frequency and the mean number of failed parts."""
        p = sum(chance for chance, up in zip(chances, self.up, strict=True) if up)
        q = sum(chance for chance, up in zip(chances, self.up, strict=True) if not up)
        frequency = sum(chances[i] * rate for i, j, rate in self.moves if self.up[i] and not self.up[j])
        parts = sum(chance * count for chance, count in zip(chances, self.failed, strict=True))
        return np.array([float(value) for value in (p, q, frequency, parts)])

    def at(self, t):
        with mp.workdps(DIGITS):
            return self.rewards(list(mp.expm(self.generator() * t)[0, :]))

    def _discounted(self):
        """Hours in each state until an exponential clock of mean 1e70 rings."""
        size = len(self.states)
        return mp.lu_solve((mp.eye(size) * mp.mpf("1e-70") - self.generator()).T, mp.eye(size)[:, 0])

    def steady(self):
        with mp.workdps(DIGITS):
            return self.rewards(list(self._discounted() * mp.mpf("1e-70")))

    def mttf(self):
        with mp.workdps(DIGITS):
            return self.rewards(list(self._discounted()))[0]

    def in_floats(self):
        """The generator in double precision, for chains that are large but not stiff."""
        matrix = np.zeros((len(self.states),) * 2)
        for i, j, rate in self.moves:
            matrix[i, j] += rate
            matrix[i, i] -= rate
        return matrix


def group_chain(need, active, units, rate, repair, crews, dormancy, switch, switch_fails, beta, absorbing=False):
    """A group as (units running, units idle)."""
    own = mp.mpf(rate) * (1 - beta)

    def take_over(running, idle, chance):
        if idle == 0:
            yield (running, 0), chance
        else:
            yield (running + 1, idle - 1), chance * switch
            yield from take_over(running, idle - 1, chance * switch_fails)

    def moves(state):
        running, idle = state
        yield from take_over(running - 1, idle, running * own)
        yield (running, idle - 1), idle * dormancy * own
        yield (0, 0), mp.mpf(rate) * beta
        restored = (running + 1, idle) if running < active else (running, idle + 1)
        yield restored, min(units - running - idle, crews) * mp.mpf(repair)

    start = (active, units - active)
    return ExplicitChain(start, moves, lambda state: sum(state) >= need, lambda state: units - sum(state), absorbing)
