"""Every benchmark is a ratio to a baseline measured in the same run. This prints them, and checks them on request."""

import json
import time
from pathlib import Path

import pytest

RECORDED = Path(__file__).with_name("recorded.json")
NOISE = 0.5
"""A ratio may fall to this share of its recorded value before the check fails."""

_rows = []


def pytest_addoption(parser):
    parser.addoption("--check", action="store_true", help="fail where a ratio has fallen below its recorded value")
    parser.addoption("--record", action="store_true", help="store this run's ratios as the recorded ones")


class Race:
    """Times fastrel against baselines. With --benchmark-disable, everything runs once and nothing is judged."""

    def __init__(self, benchmark, config):
        self.benchmark, self.config = benchmark, config
        self.timed = not benchmark.disabled

    def size(self, timed, untimed):
        """The size of a problem: the real one, or a small one when the run only shows that the benchmark works."""
        return timed if self.timed else untimed

    def ours(self, function, rounds=5):
        """The best time of fastrel's side, after a warm-up. Once in each test."""
        if not self.timed:
            return self.best(lambda: self.benchmark(function))
        self.benchmark.pedantic(function, rounds=rounds, warmup_rounds=1)
        return self.benchmark.stats.stats.min

    def best(self, function, rounds=3, warm=True):
        """The best time of any other side."""
        if warm and self.timed:
            function()
        times = []
        for _ in range(rounds if self.timed else 1):
            start = time.perf_counter()
            function()
            times.append(time.perf_counter() - start)
        return min(times)

    def report(self, name, ratio, target=None, note=""):
        """Enter a ratio, where more is better, under a name that is unique. `note` gives the absolute figures."""
        if not self.timed:
            return
        _rows.append((name, ratio, target, note))
        if self.config.getoption("--check") and ratio < NOISE * _recorded().get(name, 0):
            pytest.fail(f"{name}: {ratio:.3g} is below {NOISE} of the recorded {_recorded()[name]}", pytrace=False)


@pytest.fixture
def race(benchmark, pytestconfig):
    return Race(benchmark, pytestconfig)


def _recorded():
    return json.loads(RECORDED.read_text()) if RECORDED.exists() else {}


def pytest_terminal_summary(terminalreporter, config):
    if not _rows:
        return
    width = max(len(row[0]) for row in _rows)
    terminalreporter.section("ratios (more is better)")
    terminalreporter.line(f"{'':{width}} {'ratio':>9} {'target':>7}")
    for name, ratio, target, note in _rows:
        verdict = "MISSED" if target and ratio < target else ""
        terminalreporter.line(f"{name:{width}} {ratio:9.2f} {target or '':>7} {verdict:6} {note}")
    if config.getoption("--record"):
        ratios = {**_recorded(), **{name: float(f"{ratio:.3g}") for name, ratio, _, _ in _rows}}
        RECORDED.write_text(json.dumps(ratios, indent=2, sort_keys=True) + "\n")
