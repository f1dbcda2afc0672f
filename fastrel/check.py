"""Which method will answer each metric of a system, or why none can. Nothing is solved, so Numba is never loaded."""

import re
from typing import NamedTuple

from .analysis.evaluator import Evaluator
from .costs.purchases import PURCHASES
from .errors import NoMethodError
from .model.metrics import METRICS, amounts
from .model.system import System
from .simulation.methods import simulation_method


class Answer(NamedTuple):
    """How a metric will be known, if it can be, and by which `solvers`. `refusal` says why no better way is open."""

    accuracy: str | None
    solvers: tuple[str, ...] = ()
    refusal: str | None = None


def answers(system: System) -> dict[str, Answer]:
    evaluator = Evaluator(system, dry=True)
    solved = [name for name, metric in METRICS.items() if not metric.is_purchase]
    return {name: _answer(evaluator, name) for name in [*solved, *amounts(system)]}


def _answer(evaluator: Evaluator, name: str) -> Answer:
    try:
        solution = evaluator.metric(name)
    except NoMethodError as error:
        refusal = str(error).removeprefix(f"{name} has no analytic method here: ")
    else:
        solvers = sorted({method for solver in solution.solvers for method in solver.methods})
        return Answer(solution.accuracy, (*(solvers or [PURCHASES.name]), *["quadrature"] * solution.integrated))
    if METRICS[name].estimated is None:
        return Answer(None, (), re.sub(r"Use simulate\.$", "Simulate a long mission instead.", refusal))
    try:
        return Answer("simulated", (simulation_method(evaluator.system, name),), refusal)
    except NoMethodError as error:
        reason = re.sub(r"(\. Use|, or use) simulate\.$", ".", refusal)
        return Answer(None, (), f"{reason} {str(error).replace(f'{name} cannot', 'It cannot', 1)}")
