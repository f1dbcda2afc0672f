"""One design's items as independent events, on which importance and cut sets rest."""

from collections.abc import Iterable

from ..laws.tails import Tails, hazard_share
from ..model.features import BLOCKS, LOSSES, MODES, PARTS, Method, features_of
from ..model.layout import Part, Shock, Whole
from ..model.metrics import FIRST_FAILURE, LONG_RUN, METRICS, Tail, headline
from ..model.system import ComponentSpec, Design
from ..space.box import Box
from .evaluator import Evaluator
from .renewal.periodic import cycles_of
from .solver import View

BASIC_EVENTS = Method("importance and cut sets", PARTS | BLOCKS | MODES | LOSSES)


class BasicEvents:
    """`metric` is the chance of failure that is explained: the first that was asked for and suits, or the usual one."""

    def __init__(self, evaluator: Evaluator, design: Design, asked: Iterable[str] = ()) -> None:
        system = self.system = evaluator.system
        BASIC_EVENTS.require(features_of(system))
        tails = {name: metric.solved.measure for name, metric in METRICS.items() if isinstance(metric.solved, Tail)}
        suited = [name for name in asked if name in tails and not (tails[name] == FIRST_FAILURE and system.repairable)]
        measure = tails[(suited or headline(system))[0]]
        self.metric = next(name for name in tails if tails[name] == measure and not METRICS[name].more_is_better)
        self.design, self.planner = design, evaluator.planner(View(measure))
        self._box, self._time = Box.single(design), None if measure == LONG_RUN else system.mission_time
        if measure == LONG_RUN and (cycles := cycles_of(system)).in_phase:
            advice = "Name point_unavailability in --metrics to explain that."
            raise cycles.refusal("and importance and cut sets need independent parts", advice)
        self.warnings = []
        if self._box(system.while_down) == "pause" and system.repairable:
            self.warnings.append(
                'importance and cut sets take while_down to be "run", which makes the items independent.'
            )

    def is_closed(self, name: str) -> bool:
        return not self.planner.sharing.loose_ends(name)

    def is_coupled(self, name: str) -> bool:
        """Whether the parts of this closed block depend on one another, through standby, crews or repaired shocks."""
        item = self.system.items[name]
        return not isinstance(item, ComponentSpec) and self.planner.needs_chain(item)

    def tails(self, variable: Part | Whole | Shock) -> tuple[float, float]:
        if isinstance(variable, Whole):
            found: Tails = self.planner.item(variable.name).solve(self._box, self._time)
        else:
            found = self.planner.item(variable.component.name).solve(self._box, self._time)
            found = found if variable.share == 1 else hazard_share(found, variable.share)
        return float(found.p), float(found.q)


def label(variable: Part | Whole | Shock) -> str:
    return f"{variable.name} (common cause)" if isinstance(variable, Shock) else variable.name
