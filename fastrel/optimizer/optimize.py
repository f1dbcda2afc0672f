"""The `optimize` command: its options, and the choice of a method."""

import contextlib
import functools
import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from ..analysis.evaluator import Evaluator
from ..errors import InputError, NoMethodError
from ..model.conditions import parse_conditions
from ..model.loading import ModelOrPath, system_of
from ..model.metrics import in_simulation
from ..model.quantities.parsing import whole_number
from ..runs.execute import check_options, connected
from ..runs.job import Progress, RunOptions
from ..sweeps.keys import Objective
from ..sweeps.request import Names, front_objectives, one_metric
from .goal import Clock, Goal, TooLargeToSweep
from .jobs import ByFormulas, BySimulation
from .optimum import Optimum

if TYPE_CHECKING:
    pass

USUAL_TOLERANCE = 0.01

_log = logging.getLogger("fastrel")


def optimize(
    model: ModelOrPath,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    where: Names = None,
    pareto: Names = None,
    method: str | None = None,
    tolerance: float | None = None,
    rare: bool = False,
    verify: int | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    metrics: Names = None,
    set: Mapping[str, Any] | None = None,
    repair: bool = True,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Optimum:
    """The best design of a model under the conditions in `where`, or the `pareto` front of two or three metrics.

    The `method` is "exact", "lagrange" or "simulate", which chooses within a relative `tolerance`, and by importance
    sampling if `rare`. By default it is "exact", or "simulate" where no formula answers. After `time_limit` seconds, or
    Ctrl-C, it gives the best so far. `verify` simulates the winner so many times. Raises `InfeasibleError` if no design
    meets the conditions.
    """
    run = RunOptions(threads=threads, scheduler=scheduler, client=client, progress=progress)
    check_options(replace(run, out=out))
    system = system_of(model, set, repair)
    if minimize is not None and maximize is not None:
        raise InputError("--minimize and --maximize each name the objective. Give one, or use --pareto.")
    if minimize is None and maximize is None and pareto is None:
        raise InputError("there is no objective. Add --minimize METRIC, --maximize METRIC or --pareto A,B.")
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) > 0):
        raise InputError(f"--time-limit is {time_limit!r}. Give seconds, above zero.")
    method = "simulate" if method is None and rare and verify is None else method
    _check_method(method, pareto, verify, seed, tolerance, rare)
    option, name = ("--minimize", minimize) if maximize is None else ("--maximize", maximize)
    single = [] if name is None else [Objective(one_metric(system, option, name), maximize is not None)]
    front = [] if pareto is None else front_objectives(system, pareto)
    goal = Goal(Evaluator(system), single or front, parse_conditions(where, system.resources), Clock(time_limit))
    if verify is not None:
        from ..simulation.simulate import MOST

        verify = whole_number("--verify", verify, MOST)
    asked: dict[str, Any] = {
        "minimize": minimize,
        "maximize": maximize,
        "where": [each.text for each in goal.conditions],
    }
    asked |= {"pareto": [each.metric.name for each in front] or None, "method": method or "exact", "metrics": metrics}
    asked |= {"verify": verify, "repair": bool(repair)} | ({"rare": True} if rare else {})
    with connected(run) as run:
        simulation = functools.partial(BySimulation, goal, asked, seed, run, float(tolerance or USUAL_TOLERANCE))
        if method == "simulate":
            return simulation().answer(out, overwrite)
        try:
            return ByFormulas(goal, asked, seed, run, front).answer(out, overwrite)
        except NoMethodError as error:
            job = None
            if not (method or front or isinstance(error, TooLargeToSweep)):
                with contextlib.suppress(NoMethodError):
                    job = simulation()
            if job is None:
                way = "sweep with --simulate N" if front else "--method simulate"
                raise error.advising(f"Use {way}{in_simulation(goal.metrics)}.") from None
            _log.info("%s", error.advising("Choosing by simulation."))
        return job.answer(out, overwrite)


def _check_method(method: object, pareto: Names, verify: object, seed: object, tolerance: object, rare: bool) -> None:
    if method not in (None, "exact", "lagrange", "simulate"):
        raise InputError(f'--method is {method!r}. Give "exact", "lagrange" or "simulate".')
    if method == "lagrange" and pareto is not None:
        raise InputError('--method is "lagrange", which finds one design. Leave out --pareto, or give "exact".')
    if method == "simulate" and pareto is not None:
        raise NoMethodError("--method simulate chooses one design, and no front. Use sweep with --simulate N.")
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 < float(tolerance) < 1):
        raise InputError(f"--tolerance is {tolerance!r}. Give a share between 0 and 1, such as 0.01.")
    if method in ("exact", "lagrange"):
        if tolerance is not None:
            raise InputError("--tolerance is for --method simulate. Give that, or leave it out.")
        if (seed is not None or rare) and verify is None:
            raise InputError(f"{'--rare' if rare else '--seed'} is for simulation. Add --verify N, or leave it out.")
