"""The numerical solvers, against SciPy at the same accuracy: Markov chains over time, and lives of many samples.

The rate of outages and warm spares have no such rival, and are held to budgets.
"""

import functools
import itertools
import time

import numpy as np
import pytest
from scipy import fft, linalg, sparse, stats
from scipy.sparse.linalg import expm_multiply

import fastrel
from fastrel.analysis.markov.layout_chain import LayoutChain
from fastrel.model.layout import lay_out
from fastrel.model.loading import system_of
from tests.models import close, model

YEAR = 8760.0
_NUDGES = itertools.count()


def nudged(value):
    """All but the same, so that no round finds the answer of the last in a cache."""
    return value * (1 + 1e-11 * next(_NUDGES))


def unlike_parts(count, quickest):
    """Unlike parts of which two may be down, and of which three share a crew."""
    repairs = nudged(np.geomspace(quickest, 500, count))
    parts = {f"c{i}": {"mtbf": 2e4 + 1e3 * i, "mttr": repairs[i]} for i in range(count)}
    for name in list(parts)[-3:]:
        parts[name]["crew"] = "pool"
    return model(parts, {"top": {"of": list(parts), "need": count - 2}}, crews={"pool": {"size": 1}})


@pytest.mark.parametrize(
    ("name", "count", "quickest"),
    [("small stiff", 5, 0.01), ("large stiff", 9, 0.01), ("large mild", 11, 50)],
)
def test_a_chain_at_the_end_of_a_year(race, name, count, quickest):
    """SciPy is given the generator, which fastrel has to find from the model."""
    count = race.size(count, 4)
    system = system_of(unlike_parts(count, quickest))
    chain = LayoutChain(lay_out(system, system.design(0))).explore(absorbing=False)
    rates = sparse.csr_array((chain.rates, chain.targets, chain.starts), shape=(len(chain.up),) * 2)
    generator = ((rates - sparse.diags_array(rates.sum(axis=1))).T * YEAR).tocsr()

    def dense():
        return linalg.expm(generator.toarray())[~chain.up, 0].sum()

    def by_products():
        return expm_multiply(generator, np.eye(1, len(chain.up))[0])[~chain.up].sum()

    def ours():
        found = fastrel.evaluate(unlike_parts(count, quickest), metrics="point_unavailability")
        return found.metrics["point_unavailability"]

    theirs = dense if "stiff" in name else by_products  # the other takes seconds
    assert ours() == close(theirs(), 1e-6)
    race.against(f"a {name} chain over time / SciPy's expm", ours, theirs, rounds=race.size(7, 1))


def samples(mean, count):
    return mean * np.random.default_rng(1).weibull(1.5, count)


def binned(hours, points):
    """Each sample shared between the two nearest of so many points in a year."""
    places = hours[hours < YEAR] * (points / YEAR)
    left = places.astype(int)
    shares = np.bincount(left, left + 1 - places, points + 1) + np.bincount(left + 1, places - left, points + 1)
    return shares / len(hours)


def until_it_settles(solve):
    """Halve the step until two results in a row agree to 1e-5. They may do so by chance, so this promises less."""
    points, last = 2**10, np.inf
    while abs((found := solve(points)) - last) > 1e-5 * found:
        points, last = 2 * points, found
    return found


@pytest.mark.parametrize("metric", ["point_unavailability", "mission_unavailability"])
@pytest.mark.parametrize(("name", "mean"), [("short", 1000), ("long", 20_000)])
def test_a_repaired_group_of_a_thousand_samples(race, name, mean, metric):
    hours, repair = samples(mean, race.size(1000, 100)), stats.lognorm(0.6, scale=8)

    def on_a_grid(points):
        """The renewal equation by damped transforms, with the chance of being down halfway between points."""
        lasting, damping = (
            repair.sf((np.arange(points + 1) + 0.5) * (YEAR / points)),
            np.exp(np.linspace(0, -10, points + 1)),
        )
        life, mending, lasting = (
            fft.rfft(each * damping, 2 * points)
            for each in (binned(hours, points), -np.diff(lasting, prepend=1), lasting)
        )
        q = fft.irfft(life * lasting / (1 - life * mending))[: points + 1] / damping
        q = q[-2:].mean() if metric == "point_unavailability" else q[:-1]
        return np.mean(q * q * (3 - 2 * q))

    def ours():
        part = {
            "life": {"law": "empirical", "samples": nudged(hours).tolist()},
            "repair": {"law": "lognormal", "mean": repair.mean(), "sd": repair.std()},
        }
        made = model({"a": part}, {"g": {"unit": "a", "need": 2, "spares": 1}})
        return fastrel.evaluate(made, metrics=metric).metrics[metric]

    def theirs():
        """The mean square of a curve with jumps is off in proportion to the step, and so is extrapolated."""
        solve = functools.cache(on_a_grid)
        return until_it_settles(solve if "point" in metric else lambda points: 2 * solve(points) - solve(points // 2))

    assert ours() == close(theirs(), 1e-4)
    label = f"{metric}, 1,000 {name} lives / SciPy's FFT"
    race.against(label, ours, theirs, rounds=race.size(5, 1))


@pytest.mark.parametrize("spares", [2, 6])
def test_cold_spares_of_a_thousand_samples(race, spares):
    hours = samples(8000 / spares, race.size(1000, 300))

    def on_a_grid(points):
        damping = np.exp(np.linspace(0, -10, points + 1))
        sums = fft.irfft(fft.rfft(binned(hours, points) * damping, 2 * points) ** (spares + 1))[: points + 1] / damping
        return sums[:-1].sum() + sums[-1] / 2

    def ours():
        part = {"life": {"law": "empirical", "samples": nudged(hours).tolist()}}
        made = model({"a": part}, {"g": {"unit": "a", "spares": spares, "standby": "cold"}})
        return fastrel.evaluate(made, metrics="unreliability").metrics["unreliability"]

    def theirs():
        return until_it_settles(on_a_grid)

    assert ours() == close(theirs(), 1e-4)
    label = f"{spares} cold spares, 1,000 lives / SciPy's FFT"
    race.against(label, ours, theirs, rounds=race.size(5, 1))


def best_time(race, solve):
    """The seconds of the quickest of three calls."""
    seconds = []

    def timed():
        start = time.perf_counter()
        solve()
        seconds.append(time.perf_counter() - start)

    race.repeat(timed, 3)
    return min(seconds)


@pytest.mark.parametrize(("metric", "allowed"), [("unreliability", 1.0), ("mttf", 3.0)])
def test_a_sweep_of_stripes_with_a_fixed_rebuild(race, metric, allowed):
    rebuild = {"law": "fixed", "value": np.linspace(4, 200, race.size(50, 5))}
    disk = {"mtbf": np.geomspace(1e4, 1e7, 100), "repair": rebuild}
    made = model({"disk": disk}, {"g": {"unit": "disk", "need": 6, "spares": [1, 2, 3, 4]}}, mission_time=5 * YEAR)
    seconds = best_time(race, lambda: fastrel.sweep(made, metrics=metric, threads=1))
    note = f"{400 * len(rebuild['value']) / seconds:,.0f} designs/s"
    race.budget(f"{metric} of 20,000 stripes by their outages / {allowed:g} s", allowed, seconds, note)


def test_four_warm_spares_that_wear(race):
    def solve():
        part = {"life": {"law": "weibull", "scale": nudged(1000), "shape": 1.5}}
        group = {"unit": "a", "spares": 4, "standby": "warm", "dormancy": 0.5}
        fastrel.evaluate(model({"a": part}, {"g": group}, mission_time=1000), metrics="reliability")

    seconds = best_time(race, solve)
    race.budget("four warm Weibull spares / 0.15 s", 0.15, seconds, f"{1000 * seconds:.0f} ms")
