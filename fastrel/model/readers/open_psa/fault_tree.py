"""Reading a fault tree in the Open-PSA Model Exchange Format.

Each basic event becomes a component, with a fixed unreliability or a failure rate. Each gate, and each formula nested
in one, becomes a `TreeGate`: "and" and "or" are cases of "atleast", and so are constants and house events, as gates
with no inputs. Any element that is not understood is refused, except for labels and attributes.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from fastrel import limits
from fastrel.errors import InputError, ModelError, suggestion
from fastrel.model.inputs import InputFile
from fastrel.model.model import Model, Origin
from fastrel.model.quantities.kinds import AMOUNT, PROBABILITY, BadQuantity, Kind, show
from fastrel.model.quantities.parsing import parse_quantity
from fastrel.model.source import Key, Source
from fastrel.model.system import TreeGate

from .xml_tree import Element

SKIPPED = ("label", "attributes")

_EVENTS = ("gate", "basic-event", "house-event")
_OPERATORS = ("and", "or", "atleast", "not", "xor")
_PLAIN_UNITS = ("float", "int", "bool", "hours", "hours-1", "demands")


def fault_tree(roots: Sequence[Element], top_event: str | None, inputs: tuple[InputFile, ...] = ()) -> Model:
    """The model of the files with these roots. Unless it is named, the top event is the one gate that no other uses."""
    reader = _TreeReader()
    for root in roots:
        if root.tag != "opsa-mef":
            raise root.error("this is not an Open-PSA file, which begins with <opsa-mef>.")
        reader.define(root, "")
    if not (gates := [name for name, (element, _) in reader.events.items() if element.tag == "define-gate"]):
        raise roots[0].error("there is no <define-gate>. Give every file of the fault tree.")
    for name in gates:
        reader.read_gate(name)
    top = reader.top(gates, top_event)
    ordered = reader.in_order([top])
    components = reader.components(name for gate in ordered for name in gate.inputs if name not in reader.gates)
    places: dict[Key, str] = {("components", name): _place(reader.events[name][0]) for name in components}
    plain = [[gate.name, gate.operator, list(gate.inputs), gate.count] for gate in ordered]
    origin = Origin(Source(str(roots[0].file), places=places), fault_tree=plain, inputs=inputs)
    return Model(system=top, components=components, parameters=reader.settable, _origin=origin)


def _place(element: Element) -> str:
    return f"{element.file}:{element.line}"


def _constant(name: str, occurs: bool) -> TreeGate:
    return TreeGate(name, "atleast", (), 0 if occurs else 1)


def _refused(element: Element, known: Sequence[str]) -> ModelError:
    return element.error(f"fastrel does not read <{element.tag[:80]}> here. Use only: {', '.join(known)}.")


def _only_child(element: Element, what: str) -> Element:
    if len(element.children) != 1:
        raise element.error(f"it holds {len(element.children)} elements. Give it one {what}.")
    return element.children[0]


class _TreeReader:
    """The definitions of all the files, and the gates that have been read from them.

    `events` and `parameters` keep each definition with its scope: the name of its fault tree and a dot, which is the
    prefix of private names. `settable` are the parameters that stay open to --set.
    """

    def __init__(self) -> None:
        self.events: dict[str, tuple[Element, str]] = {}
        self.parameters: dict[str, tuple[Element, str]] = {}
        self.gates: dict[str, TreeGate] = {}
        self.settable: dict[str, str | float] = {}
        self._fixed: set[str] = set()  # the parameters that some probability was worked out from

    def define(self, container: Element, scope: str) -> None:
        definitions = [f"define-{kind}" for kind in (*_EVENTS, "parameter")]
        inner = ["define-fault-tree", "model-data"] if container.tag == "opsa-mef" else []
        for element in container.children:
            if element.tag in inner:
                self.define(element, "" if element.tag == "model-data" else f"{element.attribute('name')}.")
                continue
            if element.tag not in definitions:
                raise _refused(element, [*inner, *definitions])
            name = scope * (element.attributes.get("role") == "private") + element.attribute("name")
            table = self.parameters if element.tag == "define-parameter" else self.events
            if name in table:
                raise element.error(f"the name is already defined at {_place(table[name][0])}. Rename one.")
            table[name] = element, scope

    def find(self, reference: Element, scope: str) -> str:
        """The full name of what a reference points to. A private name in its own scope comes first."""
        table, name = self.parameters if reference.tag == "parameter" else self.events, reference.attribute("name")
        owner, _, bare = name.rpartition(".")
        found = scope + name if scope + name in table else name
        if found not in table and bare in table and table[bare][1] == f"{owner}.":
            found = bare
        if found not in table:
            hint = suggestion(name, table)
            raise reference.error(f"nothing of that name is defined. {hint} Are all the files given?")
        kind = reference.attributes.get("type") if reference.tag == "event" else reference.tag
        if kind and (definition := table[found][0]).tag != f"define-{kind}":
            raise reference.error(f"that is a <{definition.tag}>, at {_place(definition)}. Change one of them.")
        return found

    def read_gate(self, name: str) -> None:
        element, scope = self.events[name]
        formula = _only_child(element, "formula")
        if formula.tag in _OPERATORS:
            self._operator(formula, scope, name)
        else:
            self.gates[name] = TreeGate(name, "atleast", (self._argument(formula, scope, name),), 1)

    def _argument(self, element: Element, scope: str, gate: str) -> str:
        """The name of one of a gate's inputs. A nested formula or a constant becomes a gate of its own."""
        if element.tag == "event" or element.tag in _EVENTS:
            name = self.find(element, scope)
            if (definition := self.events[name][0]).tag == "define-house-event":
                occurs = bool(definition.children) and self._truth(_only_child(definition, "<constant>"))
                self.gates[name] = _constant(name, occurs)
            return name
        name = self._nested_gate_name(gate)
        if element.tag == "constant":
            self.gates[name] = _constant(name, self._truth(element))
        elif element.tag in _OPERATORS:
            self._operator(element, scope, name)
        else:
            raise _refused(element, [*_OPERATORS, "constant", *_EVENTS, "event"])
        return name

    def _nested_gate_name(self, gate: str) -> str:
        name = f"{gate.partition('/')[0]}/{len(self.gates)}"
        while name in self.events:
            name += "'"
        self.gates[name] = _constant(name, False)  # holds the name until the formula has been read
        return name

    def _operator(self, element: Element, scope: str, name: str) -> None:
        inputs = tuple(self._argument(child, scope, name) for child in element.children)
        if not inputs or (element.tag == "not" and len(inputs) > 1):
            raise element.error(f"it has {len(inputs)} arguments. Give it {'just' if inputs else 'at least'} one.")
        count = {"and": len(inputs), "or": 1}.get(element.tag, 0)
        if element.tag == "atleast":
            text = element.attribute("min")
            if not (text.isdecimal() and len(text) < 9 and 1 <= (count := int(text)) <= len(inputs)):
                raise element.error(f"min is {show(text)}. Give a whole number from 1 to {len(inputs)}.")
        self.gates[name] = TreeGate(name, element.tag if element.tag in ("not", "xor") else "atleast", inputs, count)

    def _truth(self, element: Element) -> bool:
        if element.tag != "constant":
            raise _refused(element, ["constant"])
        if (value := element.attribute("value")) not in ("true", "false", "1", "0"):
            raise element.error(f'its value is {show(value)}. Give "true" or "false".')
        return value in ("true", "1")

    def top(self, gates: list[str], chosen: str | None) -> str:
        if chosen is not None:
            if chosen not in gates:
                raise InputError(f"--top-event: no gate {show(chosen)}. {suggestion(chosen, gates)}")
            return chosen
        self.in_order(gates)
        used = {name for gate in self.gates.values() for name in gate.inputs}
        first, *others = [name for name in gates if name not in used]
        if others:
            names = ", ".join(map(show, others[:8])) + (", …" if len(others) > 8 else "")
            raise self.events[first][0].error(f"this is a top event, and so is {names}. Choose one with --top-event.")
        return first

    def in_order(self, tops: list[str]) -> list[TreeGate]:
        """The gates at and beneath these, inputs first. The search needs no recursion, and refuses a circle."""
        done: dict[str, None] = {}
        path: dict[str, None] = {}
        pending = [(name, False) for name in tops]
        while pending:
            name, leaving = pending.pop()
            if leaving:
                done[path.popitem()[0]] = None
            elif name in path:
                circle = [gate for gate in [*path][[*path].index(name) :] if gate in self.events]
                shown = " → ".join([*circle[:20], *["…"] * (len(circle) > 20), circle[0]])
                raise self.events[circle[0]][0].error(f"it contains itself: {shown}. Break the circle.")
            elif name in self.gates and name not in done:
                path[name] = None
                pending += [(name, True), *((child, False) for child in reversed(self.gates[name].inputs))]
        return [self.gates[name] for name in done]

    def components(self, names: Iterable[str]) -> dict[str, Any]:
        """The components for these basic events.

        A parameter stays one, for --set, unless some probability had to be worked out from it.
        """
        read = {name: self._failure(*self.events[name]) for name in dict.fromkeys(names)}
        components = {}
        for name, (key, value, parameter) in read.items():
            if parameter is not None and parameter not in self._fixed:
                self.settable[parameter], value = value, f"${parameter}"
            components[name] = {key: value}
        return components

    def _failure(self, definition: Element, scope: str) -> tuple[str, str | float, str | None]:
        """A basic event's key as a component, its value, and the parameter that holds that value, if any."""
        element, inner, _ = self._follow(_only_child(definition, 'probability, such as <float value="0.01"/>'), scope)
        if element.tag != "exponential":
            return "unreliability", *self._number(definition.children[0], scope, PROBABILITY)
        if len(element.children) != 2:
            raise element.error("it takes two arguments: a rate per hour, and a time in hours.")
        rate, parameter = self._number(element.children[0], inner, AMOUNT)
        if self._follow(element.children[1], inner)[0].tag == "system-mission-time":
            return "failure_rate", rate, parameter
        hours, other = self._number(element.children[1], inner, AMOUNT)
        self._fixed.update(filter(None, (parameter, other)))
        return "unreliability", -math.expm1(-float(rate) * float(hours)), None

    def _follow(self, element: Element, scope: str) -> tuple[Element, str, str | None]:
        """The expression that any parameters lead to, its scope, and the last of those parameters."""
        name = None
        for _ in range(limits.NESTING):
            if element.attributes.get("unit", "float") not in _PLAIN_UNITS:
                raise element.error(f"the unit {show(element.attributes['unit'])} is not read. Use hours, or hours-1.")
            if element.tag == "parameter":
                name = self.find(element, scope)
                element, scope = self.parameters[name]
            elif element.tag == "define-parameter":
                element = _only_child(element, "value")
            else:
                return element, scope, name
        raise element.error("parameters lead to one another without end. Give one of them a value.")

    def _number(self, element: Element, scope: str, kind: Kind) -> tuple[str, str | None]:
        element, _, parameter = self._follow(element, scope)
        if element.tag not in ("float", "int"):
            raise _refused(element, ["float", "int", "parameter", *["exponential"] * (kind is PROBABILITY)])
        try:
            return str(parse_quantity(element.attribute("value"), kind)), parameter
        except BadQuantity as error:
            raise element.error(str(error)) from None
