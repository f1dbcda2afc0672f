import numpy as np
import pytest

from fastrel import evaluate, read_run, simulate
from fastrel.model.loading import system_of
from fastrel.model.metrics import METRICS
from fastrel.optimizer.selection.comparison import Comparison, Score
from fastrel.optimizer.selection.sampling import EDGES, Experiment, Simulators
from fastrel.runs.job import RunOptions
from fastrel.simulation import moments
from tests.models import close, model

PUMPS = model(
    {"a": {"mtbf": 800, "mttr": 40, "cost": 300}, "b": {"mtbf": 3000, "mttr": 60}},
    {"g": {"unit": "a", "spares": [1, 2]}, "top": {"series": ["g", "b"]}},
    loss={"per_hour": 10},
)
TOTAL = METRICS["total_cost"]


def replications(seed, *rounds):
    experiment = Experiment(Simulators(system_of(PUMPS), [TOTAL], False), seed, RunOptions())
    for sizes in rounds:
        experiment.extend(dict(enumerate(sizes)), lambda *_: None, lambda _: None)
    return experiment.samples[0], experiment.samples[1]


def test_batches_hold_the_trajectories_of_simulate_however_the_rounds_fall(tmp_path):
    simulate(PUMPS, set={"g_spares": 1}, n=2**15, seed=3, out=tmp_path / "run")
    losses = np.array(read_run(tmp_path / "run").table("trajectories")["loss"])
    sample, _ = replications(3, (32, 32), (2048, 64), (2**15, 64))
    assert sample.size == 2**15
    assert sample.sums.tolist() == close(np.add.reduceat(losses, EDGES[: len(sample.sums)]).tolist(), 1e-9)


def test_batches_give_the_variance_and_the_skew_of_single_values():
    sizes, random = np.diff(EDGES[:2049]), np.random.default_rng(0)
    found = np.array([moments.moments_of_batches(random.gamma(sizes) - 3 * sizes, sizes) for _ in range(400)]).T
    unit, count = found[moments.MOST], found[moments.COUNT]
    assert found[moments.MEAN].mean() == close(-2, 1e-3)
    assert (found[moments.SQUARES] * unit**2 / count).mean() == close(1, 0.02)
    assert (found[moments.CUBES] * unit**3 / count).mean() == close(2, 0.1)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_the_bound_on_a_difference_holds_and_common_numbers_make_it_tight(sign):
    true = [evaluate(PUMPS, set={"g_spares": spares}, metrics="total_cost").metrics["total_cost"] for spares in (1, 2)]
    comparison = Comparison(Score(TOTAL, sign), False, [], 2)
    for seed in range(10):
        rival, leader = replications(seed, (8192, 8192))
        paired = comparison.advantage(rival, leader)
        apart = (
            comparison.scores(leader, comparison.leader_tail).high - comparison.scores(rival, comparison.rival_tail).low
        )
        assert 0 < paired - sign * (true[1] - true[0]) < 0.7 * (apart - sign * (true[1] - true[0]))
