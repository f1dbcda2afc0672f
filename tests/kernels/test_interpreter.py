"""An interpreted kernel gives the bits of the compiled one, or else leaves no trace."""

import contextlib
import itertools
import math
import os

import numpy as np
import pytest

import fastrel
from fastrel.kernels.jit import interpreter, intrinsics, kernel
from fastrel.precompile import QUESTIONS
from tests import processes
from tests.kernels.both_ways import compare_calls, same
from tests.models import Drawing

WHOLE = [0, 1, -1, 7, -13, 2**31, 2**62 + 3, -(2**63)]
REAL = [0.0, -0.0, 0.3, -2.5, 7.0, 1e-310, 1e300, math.inf, -math.inf, math.nan]


@kernel
def whole_numbers(a, b):
    mixed = np.uint64(a) * np.uint64(b) - np.uint64(5)
    return a + b, a - b, a * b, a << 9, a >> 3, ~a, np.int32(a), np.uint8(b), mixed, mixed >> np.uint64(7), a**3


@kernel
def quotients(a, b):
    return a // b, a % b


@kernel
def inverse_square(x):
    return x**-2


@kernel
def real_numbers(x, y):
    return x / y, x * y + 0.1, min(x, y), max(x, y), x**5, x**y, np.exp(x), math.log1p(y), np.sqrt(x), abs(x)


@kernel
def flag_as_index(values, x):
    side = 0
    if x > 0:
        side = x > 1
    values[side] += 1
    return values[side]


@kernel
def count_up(values, rounds):
    for i in range(rounds):
        values[i % len(values)] += 1
        values[1:3] = i


@kernel
def overwrite(values, rounds):
    for i in range(rounds):
        values[:] = i + 1


def interpreted(function, *arguments, seconds=10):
    return interpreter.attempt(function, arguments, seconds)[:2]


@pytest.mark.parametrize(("function", "numbers"), [(whole_numbers, WHOLE), (real_numbers, REAL)])
def test_arithmetic_wraps_rounds_and_overflows_as_compiled_code_does(function, numbers):
    for pair in itertools.product(numbers, repeat=2):
        finished, result = interpreted(function, *pair)
        assert finished and same(result, function(*pair)), pair


def test_what_python_would_do_otherwise_is_left_to_the_compiler():
    assert interpreted(quotients, -7, 2) == (True, quotients(-7, 2))
    assert interpreted(inverse_square, 0.3) == (True, inverse_square(0.3))
    assert interpreted(quotients, 7, 0) == interpreted(inverse_square, 0.0) == (False, None)


def test_a_truth_value_is_an_index_and_not_a_mask():
    ours, theirs = np.zeros(3), np.zeros(3)
    assert interpreted(flag_as_index, ours, 2.0) == (True, flag_as_index(theirs, 2.0))
    assert ours.tolist() == theirs.tolist() == [0, 1, 0]


def test_a_call_that_runs_out_of_time_is_undone():
    values = np.arange(5)
    assert interpreted(count_up, values, 10**12, seconds=0.01) == (False, None)
    assert values.tolist() == [0, 1, 2, 3, 4]


def test_the_log_of_stores_is_bounded():
    values = np.zeros(2**20)
    assert interpreted(overwrite, values, 20) == (False, None) and not values.any()
    assert interpreted(overwrite, values, 2) == (True, None) and values.min() == 2


def test_a_call_that_is_interrupted_is_undone(monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr(interpreter._DEADLINE, "check", interrupt)
    values = np.arange(5)
    with pytest.raises(KeyboardInterrupt):
        interpreted(count_up, values, 10**12, seconds=0.01)
    assert values.tolist() == [0, 1, 2, 3, 4]


def test_a_fused_product_keeps_what_two_roundings_lose():
    assert intrinsics._fused(1 + 2**-30, 1 - 2**-30, -1.0) == -(2**-60)


def test_every_method_gets_the_same_bits_both_ways(monkeypatch):
    compared = compare_calls(monkeypatch)
    for subject, ask in QUESTIONS.items():
        if subject != "simulation":
            ask()
    assert {name.split(".")[0] for name in compared} >= {"bdd", "closed_form", "markov", "network", "renewal", "sweeps"}


@pytest.mark.parametrize("seed", range(16))
def test_drawn_models_get_the_same_bits_both_ways(monkeypatch, seed):
    compared = compare_calls(monkeypatch, seconds=0.02, calls=6)
    features = {"repaired": seed & 1, "coupled": seed & 2, "laws": seed & 14 == 12}
    with contextlib.suppress(fastrel.NoMethodError):
        fastrel.evaluate(Drawing(seed, **features).model(), importance=True, cut_sets=True)
    with contextlib.suppress(fastrel.NoMethodError):
        fastrel.sweep(Drawing(seed, axes=3, **features).model(), pareto="cost,point_availability")
    assert compared


@pytest.mark.parametrize(
    "words",
    [
        ["evaluate", "dual-feed", "--set", "ups=N", "--set", "generators_spares=0", "--importance", "--cut-sets"],
        ["evaluate", "erasure-coding", "--set", "stripe_spares=3", "--set", "disk_mttr=48"],
        ["optimize", "vts-server", "--minimize", "cost", "--where", "reliability>=99.9%"],
    ],
    ids=lambda words: words[1],
)
def test_a_small_job_with_an_empty_cache_compiles_nothing_and_prints_the_same(words, tmp_path):
    command, name, *options = words
    (tmp_path / "m.toml").write_text(processes.run("example", name).stdout)
    empty = os.environ | {"FASTREL_CACHE_DIR": str(tmp_path / "cache"), "FASTREL_INTERPRET": "1"}
    first = processes.run(command, tmp_path / "m.toml", *options, "--json", env=empty)
    assert "Compiling" not in first.stderr
    assert first.stdout == processes.run(command, tmp_path / "m.toml", *options, "--json").stdout
