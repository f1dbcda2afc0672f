"""Commands that answer a refused question, or the nearest one, and have been tried on the model as far as is quick.

A question is changed in two ways. Its metrics may give way to their counterparts, such as the mission's mean for the
long run. And it may go to another command or method. The first pair that passes a trial is the advice.
"""

import contextlib
import itertools
import math
import random
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from .analysis.evaluate import measure
from .analysis.evaluator import Evaluator
from .errors import FastrelError, InputError, NoMethodError, OpenAxes
from .model.conditions import Condition, parse_conditions
from .model.loading import only_design, system_of
from .model.metrics import METRICS, PRECISE, Metric, find_metric, find_metrics, headline
from .model.quantities.kinds import HOURS_PER_YEAR
from .model.system import Design, System, span
from .optimizer.goal import TooLargeToSweep
from .simulation.methods import estimated_among, simulated_metrics
from .space.box import Box
from .space.feasibility import check_possible, feasibility_of

_EFFORT = 4e9  # events of an advised simulation
_FEW_DESIGNS, _MANY_DESIGNS = 1000, 10**10  # of an advised sweep that simulates, and of one that does not
_AFFORDABLE = -1  # stands for as many trajectories in a sweep as its trial finds affordable
_TRIAL = 1e10  # nanoseconds, by the estimate of the formulas
_PAUSES = 20  # of a trial simulation, each after a fraction of a second
_TIME_LIMIT = 60  # seconds
_NAMING = ("metrics", "by", "pareto", "minimize", "maximize")


class Command(NamedTuple):
    """A function of the package, and its keywords. `fixed` are axes to set, beside those in the keywords."""

    name: str
    keywords: Mapping[str, Any]
    fixed: Mapping[str, Any] = {}

    def to(self, name: str, **changes: Any) -> "Command":
        return self._replace(name=name, keywords={**self.keywords, **changes})

    def system(self) -> System:
        return system_of(self.keywords["model"], {**self.keywords["set"], **self.fixed}, self.keywords["repair"])

    def metrics(self, system: System) -> list[Metric]:
        """All that it names."""
        named = (find_metrics(names, system.resources) for key in _NAMING if (names := self.keywords.get(key)))
        conditions = parse_conditions(self.keywords.get("where"), system.resources)
        return [*(metric for each in named for metric in each), *(each.metric for each in conditions)]


def advice_for(refused: Command, error: InputError) -> list[Command]:
    """No command, if none passes its trial. For open axes there is one for a single design, and one for them all."""
    try:
        system = refused.system()
        limited = refused.to(refused.name, time_limit=_TIME_LIMIT) if isinstance(error, TooLargeToSweep) else refused
        questions = [limited, *_counterparts(limited, system)]
    except FastrelError:
        return []
    if isinstance(error, OpenAxes):
        simulate = _AFFORDABLE if refused.name == "simulate" else None
        alone = [way for each in questions for way in _for_one_design(_narrowed(each, system, 1), system)]
        together = [way for each in questions for way in _for_a_table(each.to("sweep", simulate=simulate), system)]
        groups = [alone, together]
    else:
        ways = {"sweep": _for_a_table, "optimize": _for_a_choice}.get(refused.name, _for_one_design)
        groups = [[way for each in questions for way in ways(each, system) if way != refused]]
        if "simulat" in str(error) and not _simulates(refused):  # other formulas may be past the same limit
            groups[0].sort(key=lambda way: not _simulates(way))
    found = (next(filter(None, map(_tried, group)), None) for group in groups)
    return list(filter(None, found))


def _simulates(command: Command) -> bool:
    return (
        command.name == "simulate"
        or bool(command.keywords.get("simulate"))
        or command.keywords.get("method") == "simulate"
    )


def _for_one_design(question: Command, system: System) -> Iterator[Command]:
    plain = {"importance": False, "cut_sets": False} if "importance" in question.keywords else {}
    if question.fixed:
        yield question.to(question.name, **plain)
    yield question.to("evaluate", **plain)
    yield question.to("simulate")
    yield question.to("simulate", rare=False)


def _for_a_table(question: Command, system: System) -> Iterator[Command]:
    keywords = question.keywords
    simulated = question.to("sweep", simulate=keywords.get("simulate") or _AFFORDABLE)
    plain = question.to("sweep", simulate=None, rare=False, seed=None)
    yield from (simulated, simulated.to("sweep", rare=False), plain) if keywords.get("simulate") else (plain, simulated)
    if keywords.get("top") and keywords.get("by"):
        better = "maximize" if find_metric(keywords["by"], system.resources).more_is_better else "minimize"
        yield from _for_a_choice(question.to("optimize", **{better: keywords["by"]}, by=None, simulate=None), system)
    if not keywords.get("simulate"):
        yield _narrowed(plain, system, 10**6)
    yield _narrowed(simulated, system, _FEW_DESIGNS)


def _for_a_choice(question: Command, system: System) -> Iterator[Command]:
    if question.keywords.get("method") != "simulate":
        yield question.to("optimize", method="exact", rare=False, seed=None, tolerance=None, verify=None)
    if question.keywords.get("pareto"):
        yield from _for_a_table(
            question.to("sweep", simulate=_AFFORDABLE, method=None, minimize=None, maximize=None), system
        )
    else:
        yield question.to("optimize", method="simulate")
        yield question.to("optimize", method="simulate", rare=False, verify=None)


def _counterparts(question: Command, system: System) -> Iterator[Command]:
    """The question about the mission, in place of the long run; then about reliability, in place of a mean life.

    Last, it shows only the usual metrics.
    """
    once = {"availability": "reliability", "unavailability": "unreliability"} if not system.repairable else {}
    swaps = {
        name: once.get(name, each.over_mission)
        for name, each in METRICS.items()
        if each.over_mission and not each.estimated
    }
    for more in ({}, {"mttf": "reliability"}):
        keywords, both = dict(question.keywords), swaps | more
        for key in _NAMING:
            if names := keywords.get(key):
                keywords[key] = ",".join(
                    dict.fromkeys(both.get(each.name, each.name) for each in find_metrics(names, system.resources))
                )
        if where := keywords.get("where"):
            keywords["where"] = [_restated(each, both, system) for each in parse_conditions(where, system.resources)]
        yield question._replace(keywords=keywords)
    yield question._replace(keywords=keywords | {"metrics": None})


def _restated(condition: Condition, swaps: Mapping[str, Any], system: System) -> str:
    """A condition on the counterpart. An amount for each year becomes one for the mission."""
    metric, (hours, longest) = condition.metric, span(system.mission_time)
    if metric.name not in swaps or (hours < longest and not metric.complement):
        return condition.text
    if metric.complement:
        return condition.text.replace(metric.name, swaps[metric.name], 1)
    operator = "<=" if condition.high < math.inf else ">="
    if metric.more_is_better:  # a mean life, taken as that of a constant hazard
        return f"{swaps[metric.name]}{operator}{math.exp(-hours / (condition.target or 1e-300)):.12g}"
    return f"{swaps[metric.name]}{operator}{condition.target * hours / HOURS_PER_YEAR:.6g}"


def _narrowed(question: Command, system: System, most: int) -> Command:
    """With the last axes fixed, until at most so many designs are left."""
    design, size, fixed = next(_some_designs(system), system.design(0)), system.size, dict[str, Any]()
    for dim in reversed(system.dims):
        if size > most and dim.size > 1:
            size, fixed = size // dim.size, {axis.name: axis.values.item(design[dim]) for axis in dim.axes} | fixed
    return question._replace(fixed=fixed)


def _some_designs(system: System) -> Iterator[Design]:
    """Possible ones: the middle, the first and the last, and others if those will not do."""
    middle, chance, found = system.number({dim: dim.size // 2 for dim in system.dims}), random.Random(0), 0
    for number in dict.fromkeys([middle, 0, system.size - 1, *(chance.randrange(system.size) for _ in range(200))]):
        with contextlib.suppress(InputError):
            check_possible(system, design := system.design(number))
            yield design
            if (found := found + 1) == 3:
                return


def _tried(command: Command) -> Command | None:
    """The command, with a size that can be afforded, or None if it is refused."""
    try:
        system = command.system()
        if command.name in ("evaluate", "simulate"):
            check_possible(system, only_design(system, command.name))
        return _tried_by_simulation(command, system) if _simulates(command) else _tried_by_formulas(command, system)
    except FastrelError:
        return None


def _tried_by_formulas(command: Command, system: System) -> Command | None:
    evaluator, names = Evaluator(system), [metric.name for metric in command.metrics(system)]
    if command.name != "optimize" and not command.keywords.get("metrics"):
        names += headline(system)
    if command.name == "sweep" and system.size > _MANY_DESIGNS:
        return None
    if command.name == "optimize" and system.size > _MANY_DESIGNS:
        command = command.to("optimize", time_limit=command.keywords.get("time_limit") or _TIME_LIMIT)
    for design in _some_designs(system):
        work = sum(evaluator.metric(name).factored.work(Box.single(design), frozenset()) for name in names)
        if work > _TRIAL:
            return None
        measure(evaluator, design, names)
    return command


def _tried_by_simulation(command: Command, system: System) -> Command | None:
    from .simulation.simulator import PREPARATION

    keywords, evaluator, metrics = command.keywords, Evaluator(system), command.metrics(system)
    rare, shown = bool(keywords.get("rare")), keywords.get("metrics") or None
    simulated = [metric.name for metric in metrics if metric.estimated]
    # Formulas may choose the designs, but simulate and the columns of a sweep show only what a mission does.
    if command.name != "optimize":
        simulated += simulated_metrics(system, shown, rare)
    elif not any(each.estimated for each in command.to("optimize", metrics=None).metrics(system)):
        return None  # simulation would have nothing to decide
    if any(evaluator.accuracy(each.name) not in PRECISE for each in metrics if not each.estimated):
        return None
    if not (estimated := estimated_among(system, simulated_metrics(system, simulated, rare))):
        return None
    effort = max((_effort(system, design, estimated, rare) for design in _some_designs(system)), default=math.inf)
    designs = feasibility_of(system).possible if command.name == "sweep" else 1
    if (affordable := (_EFFORT / designs - PREPARATION) / effort) < 10:
        return None
    n = 10 ** int(math.log10(min(affordable, 10**5)))
    if command.name == "sweep":
        wanted = keywords["simulate"]
        return None if n < 100 else command.to("sweep", simulate=min(n, 10**4) if wanted == _AFFORDABLE else wanted)
    if command.name == "simulate" and n < 10**5 and not (keywords.get("n") or keywords.get("tolerance")):
        return command.to("simulate", n=n)
    return command


def _effort(system: System, design: Design, metrics: Iterable[Metric], rare: bool) -> float:
    """The events of one trajectory. Only trying shows how many it takes to reach a first failure."""
    from .simulation.simulator import Simulator

    simulator = Simulator(system, design, list(metrics), rare=rare, log=False)
    if not simulator.until_failure:
        return simulator.effort
    from .kernels.simulation.statistics import FIRST_FAILURE

    pauses = itertools.count()

    def give_up() -> None:
        if next(pauses) > _PAUSES:
            raise NoMethodError("a first failure is too far off to simulate.")

    batches = simulator.run(0, range(8), simulator.new_statistics(), give_up)
    lives = [life for batch in batches for life in batch.rows[FIRST_FAILURE].tolist() if life < math.inf]
    return simulator.effort_until(sum(lives) / 8)
