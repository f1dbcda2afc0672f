"""Simulating the missions of one design."""

import functools
import os
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from ..errors import InputError, OutOfReach
from ..model.loading import ModelOrPath, only_design, system_of
from ..model.quantities.parsing import whole_number
from ..model.system import System
from ..results import DesignResult
from ..runs.execute import check_options, execute
from ..runs.job import Progress, RunOptions
from ..runs.outputs.destination import stored_seed
from ..runs.record import record_in_memory
from .job import SimulationJob, SimulationRequest
from .methods import estimated_among, simulated_metrics

USUAL = 100_000
USUAL_CAP = 100_000_000
MOST = 10**13
_SEEDS = 2**53  # so that any reader of JSON keeps every digit


@dataclass(frozen=True, kw_only=True)
class Simulation(DesignResult):
    """`intervals` hold 95%, and `quantiles` map a quantity to its values by level, such as "0.95".

    `downtime_shares` has each item's share of the downtime: an outage is charged to the part whose failure began it,
    and to that part's blocks. `coefficients` describes K₁ and K₂ of the production model.
    """

    intervals: dict[str, list[float]]
    quantiles: dict[str, dict[str, float]]
    downtime_shares: dict[str, float]
    trajectories: int
    events: int
    seed: int
    coefficients: dict[str, dict[str, Any]] | None = None


def simulate(
    model: ModelOrPath,
    *,
    n: int | None = None,
    tolerance: float | None = None,
    max_trajectories: int | None = None,
    seed: int | None = None,
    metrics: str | Iterable[str] | None = None,
    rare: bool = False,
    events: bool = False,
    set: Mapping[str, Any] | None = None,
    repair: bool = True,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Simulation:
    """Simulate `n` missions of a model whose axes are all fixed, or as many as a relative `tolerance` needs.

    `rare` uses importance sampling. `out` gets a row for each trajectory, and with `events` one for each event.
    """
    run = RunOptions(out, overwrite, resume, threads, scheduler, client, progress)
    check_options(run)
    system = system_of(model, set, repair)
    only_design(system, "simulate")
    names = simulated_metrics(system, metrics, rare)
    judged = [metric.name for metric in estimated_among(system, names)]
    if not judged:
        raise OutOfReach("--metrics names nothing that is simulated. Add one such as unreliability.")
    if metrics is None:
        judged = ["mission_unavailability" if system.repairable and not rare else "unreliability"]
    if events and (out is None or rare):
        raise InputError("--events writes true events to a run folder. Give one with -o, and leave out --rare.")
    count, seed = _count(n, tolerance, max_trajectories), choose_seed(seed, run)
    tolerance = None if tolerance is None else float(tolerance)
    request = SimulationRequest(names, count, seed, tolerance, judged, bool(rare), bool(events), bool(repair))
    return simulate_design(system, 0, request, run)


def simulate_design(system: System, number: int, request: SimulationRequest, run: RunOptions) -> Simulation:
    """Simulate the system's design of this number."""
    job = SimulationJob(system, number, request)
    outcome = execute(job, run)
    record = functools.partial(record_in_memory, job.command, job.identity(), outcome.details)
    return Simulation(**outcome.result, _record=record)


def choose_seed(seed: object, run: RunOptions) -> int:
    """The seed that was given, that of the run being resumed, or a new one."""
    if seed is None:
        stored = stored_seed(run.out) if run.resume else None
        return secrets.randbelow(10**12) if stored is None else stored
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) < _SEEDS:
        raise InputError(f"--seed is {seed!r}. Give a whole number from 0 to {_SEEDS - 1:,}.")
    return int(seed)


def _count(n: object, tolerance: object, cap: object) -> int:
    if tolerance is None:
        if cap is not None:
            raise InputError("--max-trajectories caps a run that has a --tolerance. Add one, or give -n.")
        return USUAL if n is None else whole_number("-n", n, MOST)
    if n is not None:
        raise InputError(
            "-n and --tolerance each say when to stop. Give one. To cap a tolerance, use --max-trajectories."
        )
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) < 1:
        raise InputError(f"--tolerance is {tolerance!r}. Give a relative half-width between 0 and 1, such as 0.05.")
    return USUAL_CAP if cap is None else whole_number("--max-trajectories", cap, MOST)
