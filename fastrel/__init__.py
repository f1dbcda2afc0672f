"""fastrel: which redundancy should I buy?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import moved as moved
from .errors import FastrelError, InfeasibleError, InputError, ModelError, NoMethodError, RunError, SolverError
from .version import __version__

if TYPE_CHECKING:
    from .analysis.evaluate import Evaluation, evaluate
    from .model.definition import Block, Component, Crew, Law, Loss, Production, Range
    from .model.loading import load
    from .model.model import Model
    from .optimizer.optimize import optimize
    from .optimizer.optimum import Optimum
    from .precompile import CompiledKernels, compile_kernels
    from .report.page import write_report
    from .report.plots import figures
    from .runs.read import Run, read_run
    from .simulation.simulate import Simulation, simulate
    from .sweeps.sweep import Sweep, sweep, sweep_batches

# Each name is imported on first use, so that a command pays only for the libraries that it needs.
_HOMES = {
    **dict.fromkeys(["Block", "Component", "Crew", "Law", "Loss", "Production", "Range"], "model.definition"),
    **dict.fromkeys(["Evaluation", "evaluate"], "analysis.evaluate"),
    **dict.fromkeys(["Sweep", "sweep", "sweep_batches"], "sweeps.sweep"),
    **dict.fromkeys(["Run", "read_run"], "runs.read"),
    **dict.fromkeys(["Simulation", "simulate"], "simulation.simulate"),
    **dict.fromkeys(["CompiledKernels", "compile_kernels"], "precompile"),
    "Model": "model.model",
    "Optimum": "optimizer.optimum",
    "optimize": "optimizer.optimize",
    "figures": "report.plots",
    "load": "model.loading",
    "write_report": "report.page",
}

__all__ = [
    "Block",
    "CompiledKernels",
    "Component",
    "Crew",
    "Evaluation",
    "FastrelError",
    "InfeasibleError",
    "InputError",
    "Law",
    "Loss",
    "Model",
    "ModelError",
    "NoMethodError",
    "Optimum",
    "Production",
    "Range",
    "Run",
    "RunError",
    "Simulation",
    "SolverError",
    "Sweep",
    "__version__",
    "compile_kernels",
    "evaluate",
    "figures",
    "load",
    "optimize",
    "read_run",
    "simulate",
    "sweep",
    "sweep_batches",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fastrel' has no attribute {name!r}")
    return getattr(import_module(f"fastrel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
