"""An analytic method for one item of a system, and what it may ask of the planner."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from ..errors import NoMethodError
from ..model.features import Features, Method
from ..model.metrics import MEASURES
from ..model.system import ItemSpec, System, Value
from .sharing import Sharing
from .solver import Solver, View

Item = TypeVar("Item", bound=ItemSpec)


class Plans(Protocol):
    """The planner, as a method sees it. See `Planner`."""

    system: System
    sharing: Sharing
    view: View
    dry: bool

    def item(self, name: Value[str]) -> Solver: ...

    def plan(self, item: ItemSpec) -> Solver: ...

    def seen(self, view: View) -> "Plans": ...

    def needs_chain(self, item: ItemSpec) -> bool: ...


@dataclass(frozen=True)
class ItemMethod(Method, Generic[Item]):
    """It is offered items of one `kind`, for one of its `measures`, that have all that it `needs` and nothing that it
    does not support. `plan` gives the solver, or None to leave the item to the next method.

    A method for groups is `unit_blind` if it is exact, and knows its unit only through that unit's solver.
    """

    kind: type[Item]
    plan: Callable[[Plans, Item], Solver | None]
    needs: Features = frozenset()
    measures: tuple[str, ...] = MEASURES
    unit_blind: bool = False


def refusal(name: str, reason: str, remedy: str = "Use simulate.") -> NoMethodError:
    return NoMethodError(f'"{name}" {reason}. {remedy}')
