"""Sweeps that simulate. Formulas choose the designs as far as they can, and the estimates decide the rest."""

import contextlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..analysis.evaluator import Evaluator
from ..errors import NoMethodError, OutOfReach
from ..model.metrics import METRICS, in_simulation
from ..model.system import System
from ..runs.execute import execute
from ..runs.job import Outcome, RunOptions
from ..simulation.methods import estimated_among, simulated_metrics
from ..space.feasibility import feasibility_of
from .job import NothingKept
from .ranking import Ranking, why_nothing_is_kept
from .request import Request
from .shortlist import Shortlist, TooManyKept
from .simulated_job import Chosen, Missions, SimulatedSweep

MOST_DESIGNS = 1_000_000

_AFFORDABLE = 1e10  # events, within which estimates take the place of an approximation


def simulate_kept(
    system: System, request: Request, options: dict[str, Any], usual: bool, missions: Missions, run: RunOptions
) -> Outcome:
    """With `usual`, the request's columns are the defaults of a plain sweep."""
    estimable = [metric.name for metric in estimated_among(system, request.deciding)]
    if usual:
        wanted = [name for name in simulated_metrics(system, None, missions.rare) if name != "redundancy_cost"]
    else:
        wanted = [name for name in request.metrics if name in estimable or name not in request.deciding]
    options = request.options() | options | {"simulate": missions.n} | ({"rare": True} if missions.rare else {})
    plan = _Plan(system, request, wanted, options, missions, replace(run, out=None, resume=False, overwrite=False))
    accuracies = dict(zip(request.deciding, map(Evaluator(system).accuracy, request.deciding), strict=True))
    simulated_metrics(system, [name for name, accuracy in accuracies.items() if accuracy is None], missions.rare)
    unsolved = [name for name in estimable if accuracies[name] is None]
    try:
        job = plan.preferring_estimates([name for name in estimable if accuracies[name] == "approximate"], unsolved)
    except NoMethodError:
        if unsolved == estimable:
            raise
        job = plan.job(estimable, estimable)  # a formula has met a limit that only trying shows
    long_run = [
        METRICS[name] for name, accuracy in accuracies.items() if accuracy == "approximate" and name not in estimable
    ]
    if long_run:
        job.chosen.result["warnings"].append(
            "an approximation of the long run chose the designs. "
            f"To choose by simulation, sweep again{in_simulation(long_run)}."
        )
    if run.out is None:
        job.schemas = {}
    return execute(job, run)


@dataclass
class _Plan:
    """The `wanted` metrics are those to simulate, or to show as they are if they are amounts."""

    system: System
    request: Request
    wanted: list[str]
    options: dict[str, Any]
    missions: Missions
    run: RunOptions

    def preferring_estimates(self, approximate: list[str], unsolved: list[str]) -> SimulatedSweep:
        with contextlib.suppress(TooManyKept):
            if approximate and (job := self.job([*approximate, *unsolved], unsolved)).effort <= _AFFORDABLE:
                return job
        job = self.job(unsolved, unsolved)
        if approximate:
            job.chosen.result["warnings"].append(
                f"the designs are too many to simulate them all, so an approximate {' and '.join(approximate)} chose "
                "among them. To choose by simulation, use optimize --method simulate."
            )
        return job

    def job(self, estimated: Collection[str], unsolved: Collection[str]) -> SimulatedSweep:
        """The job in which these metrics decide by their estimates. The `unsolved` ones get no analytic column."""
        system, request = self.system, self.request
        names = simulated_metrics(system, [*self.wanted, *estimated], self.missions.rare)
        if not estimated_among(system, names):
            raise OutOfReach("--metrics names nothing that is simulated. Add one such as unreliability.")
        solved = [name for name in request.deciding if name not in unsolved]
        tails = [name for each in request.objectives if each.metric.name in solved for name in each.tails or ()]
        first, left = replace(request, metrics=tuple(dict.fromkeys([*solved, *tails, "cost"]))), None
        if estimated:  # designs are ranked only after every condition
            waiting = tuple(each for each in request.conditions if each.metric.name in estimated)
            first = Request(first.metrics, tuple(each for each in request.conditions if each not in waiting))
            left = replace(request, conditions=waiting)
        simulated = [metric.name for metric in estimated_among(system, solved)]
        shown = [name for name in dict.fromkeys(solved) if name in simulated or name not in names]
        chosen = Chosen(*self._choose(first), shown, left, frozenset(estimated))
        return SimulatedSweep(system, chosen, self.options | {"metrics": names}, self.missions)

    def _choose(self, request: Request) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, Any]]:
        system = self.system
        if not (request.objectives or request.conditions) and (count := feasibility_of(system).possible) > MOST_DESIGNS:
            raise TooManyKept.of(f"{count:,}", MOST_DESIGNS)
        job = Ranking(system, request, {}) if request.objectives else Shortlist(system, request, {"head": MOST_DESIGNS})
        try:
            chosen = execute(job, self.run)
        except NothingKept:
            raise why_nothing_is_kept(system, request.conditions, self.run) from None
        if chosen.result["rows"] > MOST_DESIGNS:
            raise TooManyKept.of(f"{chosen.result['rows']:,}", MOST_DESIGNS)
        values = {name: np.array(chosen.tables["designs"][name].to_pylist()) for name in request.metrics}
        return job.numbers, values, chosen.result
