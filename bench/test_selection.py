"""Choosing by simulation: the trajectories and the time that a plant takes, and how often the choice is right."""

import time

import pytest

import fastrel
from fastrel.examples import example
from fastrel.model.readers.toml import parse_model
from tests.optimizer.selection.known_answers import PROBLEMS

EACH = 10_000  # trajectories that a plain sweep would give every design
CHEAP = {"feed": 9000, "crusher": 12_000, "mill": 15_000, "pump": 6000, "filter": 8000, "fan": 7000, "field": 40_000}
QUESTIONS = {
    "least total cost": {"minimize": "total_cost"},
    "the same, with cheap parts and dear outages": {
        "minimize": "total_cost",
        "set": {f"{name}_cost": cost for name, cost in CHEAP.items()} | {"loss_per_hour": 20_000},
    },
    "least cost for an availability": {"minimize": "cost", "where": "mission_availability>=0.999"},
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_worn_plant(race, question):
    made, asked, runs = parse_model(example("worn-plant")), QUESTIONS[question], []
    fastrel.optimize(made, minimize="total_cost", seed=0, time_limit=1e-3)  # so that nothing is compiled later

    def decide():
        start = time.perf_counter()
        runs.append((fastrel.optimize(made, **asked, seed=1, threads=2), time.perf_counter() - start))

    race.repeat(decide if race.timed else lambda: None, 1)
    for found, seconds in runs:
        assert found.confidence == 0.95
        allowed = fastrel.sweep(made, metrics="cost", head=1).designs * EACH // 50
        race.budget(
            f"{question}: a fiftieth of the trajectories", allowed, found.trajectories, f"{found.trajectories:,}"
        )
        race.budget(f"{question}: a minute", 60, seconds, f"{seconds:.1f} s")


@pytest.mark.parametrize("made", PROBLEMS)
def test_the_confidence_holds(race, made):
    problem, seeds, results = made(race.size(0.05, 0.2)), race.size(200, 1), []
    good, _ = problem.acceptable()
    race.repeat(lambda: results.extend(problem.solved(seed) for seed in range(seeds)), 1)
    right = sum(found.design in good and found.confidence == 0.95 for found in results)
    race.budget(f"right choices, {made.__name__.replace('_', ' ')}", right, 0.95 * seeds, f"{right} of {seeds} seeds")
