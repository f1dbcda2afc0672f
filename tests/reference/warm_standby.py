"""Warm spares by the definition: sums over every draw of the lives, and integrals over the times of takeover."""

from itertools import pairwise, product

from scipy import integrate


def time_of_failure(lives, takeovers, need, dormancy):
    """When a group fails, if its units have these lives and its spares take over or not."""
    ends = list(lives[:need])
    for life, takes_over in zip(lives[need:], takeovers, strict=True):
        now = min(ends)
        if takes_over and life > dormancy * now:
            ends[ends.index(now)] = now + life - dormancy * now
    return min(ends)


def every_course(samples, need, spares, dormancy, switch):
    """The time of failure and the chance of each draw from an empirical life."""
    for lives in product(samples, repeat=need + spares):
        for takeovers in product([True, False], repeat=spares):
            chance = switch ** sum(takeovers) * (1 - switch) ** (spares - sum(takeovers)) / len(samples) ** len(lives)
            yield time_of_failure(lives, takeovers, need, dormancy), chance


def failed_by(life, end, spares, dormancy, corners=()):
    """The chance that one place has used up one or two spares. `life` has SciPy's `pdf` and `cdf`."""

    def over(function, low, high, marks):
        edges = sorted({low, high, *(mark for mark in marks if low < mark < high)})
        return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-8)[0] for a, b in pairwise(edges))

    def after(now, left):
        """The same, given a vacancy now."""
        if left == 1:
            return life.cdf(end - now + dormancy * now)
        aged = dormancy * now
        marks = [*corners, *((end - corner) / (1 - dormancy) - now + aged for corner in corners)]
        served = over(lambda u: life.pdf(u) * after(now + u - aged, left - 1), aged, aged + end - now, marks)
        return life.cdf(aged) * after(now, left - 1) + served

    marks = [mark for c in corners for mark in (c, c / dormancy, (end - c) / (1 - dormancy))]
    return over(lambda now: life.pdf(now) * after(now, spares), 0.0, end, marks)
