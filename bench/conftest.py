"""Every benchmark is a ratio to a baseline measured in the same run. This prints them, and checks them on request."""

import functools
import gc
import json
import os
import statistics
import time
from pathlib import Path

import pytest

RECORDED = Path(__file__).with_name("recorded.json")
FLOOR = 0.85
"""The check fails below this share of a recorded ratio, which leaves room for noise but not for a loss of a quarter."""
RUNS = 3
"""A record is the median of the ratios of so many runs, since a whole race can fall within a busy spell."""
BRIEFEST, PATIENCE = 1.0, 15.0
"""Seconds. Every race lasts for the first. Noise only adds time, so a ratio below the floor then gets the second."""

os.environ.setdefault("FASTREL_INTERPRET", "0")  # so that a warm-up leaves every kernel compiled

_rows = []


def pytest_addoption(parser):
    parser.addoption("--check", action="store_true", help="fail where a ratio has fallen below its recorded value")
    parser.addoption("--record", action="store_true", help="add this run's ratios to the recorded ones")
    parser.addoption("--lose", type=float, default=0.0, help="throw away this share of fastrel's speed, to try --check")


class Race:
    """Times fastrel against baselines. With --benchmark-disable, everything runs once and nothing is judged."""

    def __init__(self, benchmark, config):
        self.benchmark, self.config = benchmark, config
        self.timed = not benchmark.disabled

    def size(self, timed, untimed):
        """The size of a problem: the real one, or a small one when the run only shows that the benchmark works."""
        return timed if self.timed else untimed

    def against(self, name, ours, *theirs, target=None, work=1.0, rounds=7, warm=True, note=None):
        """Enter the best time of the fastest of `theirs`, over the best time of `ours`. Once in each test.

        The sides take turns, so that a slow spell of the machine falls on all of them. `ours` does `work` times as
        much as the others, and `note(our_seconds, their_seconds)` words the absolute figures.
        """
        our_times, their_times = [], []

        def our_turn():
            our_times.append(_seconds(ours, self.config.getoption("--lose")))

        def their_turn():
            their_times.extend(map(_seconds, theirs))
            gc.collect()

        def ratio():
            return work * min(their_times) / min(our_times)

        if warm and self.timed:
            for side in (ours, *theirs):
                side()
        start = time.perf_counter()
        self.benchmark.pedantic(our_turn, setup=their_turn, rounds=rounds)
        last = time.perf_counter() + PATIENCE
        while self.timed and time.perf_counter() < (last if self._has_fallen(name, ratio()) else start + BRIEFEST):
            their_turn()
            our_turn()
        self.report(name, ratio(), target, (note or _both_times)(min(our_times), min(their_times)))

    def repeat(self, function, rounds):
        """Run what measures itself, such as a share of its own time or its memory. Once in each test."""
        self.benchmark.pedantic(function, rounds=rounds)

    def budget(self, name, allowed, used, note):
        """Enter what is allowed over what is used. The check holds it to the allowance, and not to a record."""
        if self.timed:
            _rows.append((name, allowed / used, 1, note, False))
            if self.config.getoption("--check") and used > allowed:
                pytest.fail(f"{name}: {note}", pytrace=False)

    def report(self, name, ratio, target=None, note=""):
        """Enter a ratio, where more is better, under a name that is unique. `note` gives the absolute figures."""
        if not self.timed:
            return
        _rows.append((name, ratio, target, note, True))
        if self._has_fallen(name, ratio):
            pytest.fail(f"{name}: {ratio:.3g} is below {FLOOR} of the recorded {_recorded()[name]}", pytrace=False)

    def _has_fallen(self, name, ratio):
        return self.config.getoption("--check") and ratio < FLOOR * _recorded().get(name, 0)


def _seconds(function, lost=0.0):
    start = time.perf_counter()
    function()
    end = start + (time.perf_counter() - start) / (1 - lost)
    while (now := time.perf_counter()) < end:
        pass
    return now - start


def _both_times(ours, theirs):
    return f"{ours:.3g} and {theirs:.3g} s" if ours >= 0.1 else f"{ours * 1e3:.3g} and {theirs * 1e3:,.3g} ms"


@pytest.fixture
def race(benchmark, pytestconfig):
    gc.collect()
    gc.freeze()  # or every later collection would walk through all that the peers and the compiler have left
    return Race(benchmark, pytestconfig)


def _runs():
    return json.loads(RECORDED.read_text()) if RECORDED.exists() else {}


@functools.cache
def _recorded():
    return {name: statistics.median_low(ratios) for name, ratios in _runs().items()}


def pytest_terminal_summary(terminalreporter, config):
    if not _rows:
        return
    recorded, width = _recorded(), max(len(row[0]) for row in _rows)
    terminalreporter.section("ratios (more is better)")
    terminalreporter.line(f"{'':{width}} {'ratio':>9} {'recorded':>9} {'target':>7}")
    for name, ratio, target, note, _ in _rows:
        verdict = "MISSED" if target and ratio < target else ""
        terminalreporter.line(
            f"{name:{width}} {ratio:9.4g} {recorded.get(name, ''):>9} {target or '':>7} {verdict:6} {note}"
        )
    if config.getoption("--record"):
        runs = _runs()
        runs |= {name: [*runs.get(name, []), float(f"{ratio:.3g}")] for name, ratio, _, _, raced in _rows if raced}
        lines = [f"  {json.dumps(name)}: {ratios[-RUNS:]}" for name, ratios in sorted(runs.items())]
        RECORDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
