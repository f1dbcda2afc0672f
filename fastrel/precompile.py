"""Filling the cache of compiled kernels ahead of use, for a container's image or a cluster's workers.

A kernel is compiled for the types of its arguments, which only its callers know. So this asks a small question of every
method. `tests/test_precompile.py` fails if some kernel is not reached.
"""

import itertools
import logging
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from .analysis.evaluate import evaluate
from .errors import InputError, RunError
from .kernels.jit import cache
from .kernels.jit.dispatch import always_compiled
from .model.model import Model
from .optimizer.optimize import optimize
from .simulation.simulate import simulate
from .sweeps.sweep import sweep

_LIVES, _NAMES = itertools.count(900, 1e-6), map("top{}".format, itertools.count())
"""No life and no chain's name is used twice, since a solver that remembers an answer calls no kernel."""
_OVER_TIME = "reliability,mttf,availability,point_availability,mission_availability,outages"


@dataclass(frozen=True)
class CompiledKernels:
    """The cache holds so many `kernels`, of which `compiled` are new. `folder` is where new ones go, if anywhere."""

    folder: str | None
    kernels: int
    compiled: int

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"warnings": []}


def compile_kernels() -> CompiledKernels:
    """Compile every kernel that the cache lacks for this processor. Raises unless they can all be kept."""
    with always_compiled() as used:
        readable, writable = cache.folders()
        if (chosen := cache.chosen_folder()) and not any(folder.parent == chosen for folder in readable):
            raise InputError(
                f"{chosen}: the cache cannot be kept there. Set FASTREL_CACHE_DIR to a folder of your own."
            )
        for subject, ask in QUESTIONS.items():
            logging.getLogger("fastrel").info("Preparing %s.", subject)
            ask()
            if lost := [each.kernel for each in used if each.file is None]:
                raise RunError(
                    f"the kernel {lost[0]} could not be stored{f' in {writable}' if writable else ''}. "
                    "Set FASTREL_CACHE_DIR to a folder of your own, on a disk with room."
                )
    return CompiledKernels(str(writable) if writable else None, len(used), sum(each.new for each in used))


def _wearing() -> dict[str, Any]:
    life = {"law": "weibull", "scale": next(_LIVES), "shape": 1.5}
    return {"life": life, "repair": {"law": "lognormal", "mean": 9, "sd": 4}}


def _model(components: dict[str, Any], blocks: dict[str, Any], **keys: Any) -> Model:
    """The last block is the system."""
    return Model(system=list(blocks)[-1], components=components, blocks=blocks, **keys)


def _groups(count: int, part: dict[str, Any], **keys: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Components of different prices, and a group of each."""
    amounts = ({"cost": 10 + 3.7 * i, "resources": {"weight": 9 - i / 2, "power": 2 + 3 * i % 7}} for i in range(count))
    components = {f"c{i}": part | each for i, each in enumerate(amounts)}
    return components, {f"g{i}": {"unit": f"c{i}", **keys} for i in range(count)}


def _series(count: int, part: dict[str, Any], **keys: Any) -> Model:
    components, groups = _groups(count, part, **keys)
    return _model(components, groups | {"top": {"series": list(groups)}})


def _ladder(rungs: int, part: dict[str, Any], **keys: Any) -> Model:
    """A network with a group on each link. With one rung, it is a bridge."""
    sides = [["s", *(f"{side}{i}" for i in range(rungs)), "t"] for side in "xy"]
    ends = [pair for side in sides for pair in itertools.pairwise(side)] + [(f"x{i}", f"y{i}") for i in range(rungs)]
    components, groups = _groups(len(ends), part, **keys)
    links = [[*pair, group] for pair, group in zip(ends, groups, strict=True)]
    network = {"links": links, "junctions": [*sides[0], *sides[1][1:-1]], "terminals": ["s", "t"]}
    return _model(components, groups | {"top": network})


def _pooled(units: int, mttr: float) -> Model:
    """A slow group and a quick one that wait for one crew, which make a stiff chain."""
    components = {"slow": {"mtbf": next(_LIVES), "mttr": mttr}, "quick": {"mtbf": 9, "mttr": mttr / 100}}
    groups = {
        f"{name}s": {"unit": name, "units": units, "crew": "pool", "priority": int(name == "slow")}
        for name in components
    }
    return _model(components, groups | {next(_NAMES): {"series": list(groups)}}, crews={"pool": {"size": 1}})


def _diagrams() -> None:
    evaluate(_ladder(1, {"mtbf": next(_LIVES), "mttr": 9}), importance=True, cut_sets=True)
    parts = {f"c{i}": {"unreliability": 0.01 + 0.001 * i, "shared": True} for i in range(40)}
    paths = {f"p{i}": {"series": [f"c{i}", f"c{(7 * i + 3) % 40}", f"c{(11 * i + 5) % 40}"]} for i in range(40)}
    evaluate(_model(parts, paths | {"top": {"parallel": list(paths)}}))


def _chains() -> None:
    evaluate(
        _series(1, {"mtbf": next(_LIVES), "mttr": 9}, spares=2, standby="cold", switch=0.9, crews=1), metrics=_OVER_TIME
    )
    evaluate(_pooled(8, 2), metrics="reliability,point_availability")
    evaluate(_pooled(40, 2), metrics="availability")  # too large to eliminate at once
    evaluate(_pooled(40, 20), metrics="availability")  # and too slow to settle by sweeps


def _renewals() -> None:
    evaluate(_series(1, _wearing(), spares=1), metrics="point_availability,mission_availability,outages")
    evaluate(_series(1, _wearing(), spares=2, standby="cold"), repair=False)


def _sweeps() -> None:
    model = _series(6, {"mtbf": 9000, "mttr": 9}, spares=range(8))
    sweep(model, top=3, where="cost<=400", threads=1)
    sweep(model, pareto="cost,weight,unavailability", threads=1)
    sweep(model, top=1, by="outages", threads=1)
    with tempfile.TemporaryDirectory() as folder:
        sweep(model, out=Path(folder, "designs.parquet"), threads=1)


def _searches() -> None:
    part, limits = {"reliability": 0.8}, ["cost<=250", "weight<=90", "power<=70"]
    optimize(_series(5, part, spares=range(6)), maximize="reliability", where=limits, threads=1)
    weak = _ladder(4, {"reliability": 0.3}, spares=range(12))  # so that the first dive does not end the search
    optimize(weak, maximize="reliability", where="cost<=2500", threads=1)


def _simulations() -> None:
    options: dict[str, Any] = {"n": 100, "seed": 1, "threads": 1}
    simulate(_series(2, _wearing(), spares=1), **options)
    simulate(_series(2, _wearing(), spares=1), metrics="mttf", **options)
    simulate(_series(2, {"mtbf": 9000, "mttr": 9}, spares=1), rare=True, **options)
    simulate(_series(2, _wearing(), spares=1), rare=True, **options)


QUESTIONS: dict[str, Callable[[], None]] = {
    "decision diagrams": _diagrams,
    "Markov chains": _chains,
    "renewal equations": _renewals,
    "sweeps": _sweeps,
    "the optimiser": _searches,
    "simulation": _simulations,
}
