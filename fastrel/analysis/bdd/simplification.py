"""Rewriting a formula so that its gates share fewer variables, and it has more and smaller independent modules.

A module is a gate beneath which nothing is used from outside, so that it can be solved apart and stand as one variable.
The function is never changed. First, for a few rounds, nested ANDs are merged, absorbed terms are dropped, and common
factors are taken out. Then inputs of an AND that together are independent of the rest get a gate of their own. The
modules are found in linear time, from the dates at which a depth-first search meets each node.

Source, for finding the modules: Dutuit and Rauzy (1996), "A linear-time algorithm to find modules of fault trees".
"""

from collections import Counter
from collections.abc import Sequence

from .formula import AND, TRUE, VOTE, Formula

_ROUNDS = 6


def simplify(formula: Formula, top: int) -> tuple[Formula, int, set[int]]:
    """An equivalent formula, its top literal, and the gates that share nothing beneath them with the rest."""
    for _ in range(_ROUNDS):
        rewriting = _Rewriting(formula, top)
        formula, top = rewriting.new, rewriting.top
        if not rewriting.changed:
            break
    formula, top = _group_independent(formula, top)
    return formula, top, _VisitDates(formula, top).modules


class _Rewriting:
    """One pass that copies a formula into `new`, merging nested ANDs and taking common factors out of ORs.

    `image[node]` is the new literal of an old node. `changed` says that another pass may find more.
    """

    def __init__(self, old: Formula, top: int) -> None:
        self.new, self.changed = Formula(old.variables), False
        self.common: set[int] = set()  # the new gates that have several users, and so would survive being taken apart
        parents = old.parents(top)
        nodes = old.gates_among(parents)
        merged = {
            literal >> 1
            for node in nodes
            if old.gates[node].kind == AND
            for literal in old.gates[node].inputs
            if _is_and(old, literal) and len(parents[literal >> 1]) == 1
        }
        image = list(range(0, 2 * len(old.gates), 2))
        for node in nodes:
            if node in merged:
                continue
            gate, inputs = old.gates[node], []
            pending = list(reversed(gate.inputs))
            while pending:
                literal = pending.pop()
                if literal >> 1 in merged:
                    pending += reversed(old.gates[literal >> 1].inputs)
                else:
                    inputs.append(image[literal >> 1] ^ (literal & 1))
            if gate.kind == AND:
                image[node] = self.conjunction(inputs)
            else:
                image[node] = self.vote(gate.need, inputs) if gate.kind == VOTE else self.new.add(gate, inputs)
            if len(parents[node]) > 1:
                self.common.add(image[node] >> 1)
        self.top = image[top >> 1] ^ (top & 1)

    def conjunction(self, inputs: list[int]) -> int:
        """The AND of these literals, after absorption and factoring."""
        new, given = self.new, set(inputs)
        terms: dict[int, Sequence[int]] = {}  # for each input that is a negated conjunction, what that one joins
        for place, literal in enumerate(inputs):
            if _is_and(new, literal ^ 1):
                inner = new.gates[literal >> 1].inputs
                if any(other ^ 1 in given for other in inner):  # a and (a or b) is a
                    inputs[place], self.changed = TRUE, True
                elif literal >> 1 not in self.common:
                    terms[place] = inner
        if len(terms) > 1:
            self.factor(inputs, terms)
        return new.all_of(inputs)

    def factor(self, inputs: list[int], terms: dict[int, Sequence[int]]) -> None:
        """(a or b) and (a or c) is a or (b and c). The factor that most terms have goes first."""
        holders: dict[int, list[int]] = {}
        for place, inner in terms.items():
            for literal in inner:
                holders.setdefault(literal, []).append(place)
        for places in sorted((places for places in holders.values() if len(places) > 1), key=len, reverse=True):
            places = [place for place in places if place in terms]
            if len(places) > 1:
                factors, rests = self.split([terms.pop(place) for place in places])
                for place in places:
                    inputs[place] = TRUE
                inputs[places[0]] = self.new.all_of([*factors, self.new.any_of(rests)]) ^ 1

    def vote(self, need: int, inputs: list[int]) -> int:
        """What every input of a vote needs, the vote needs; and what suffices for every input suffices for it."""
        new = self.new
        for sign, count in ((0, need), (1, len(inputs) - need + 1)):
            if all(_is_and(new, literal ^ sign) for literal in inputs):
                factors, rests = self.split([new.gates[literal >> 1].inputs for literal in inputs])
                if factors:
                    return new.all_of([*factors, new.vote(count, rests)]) ^ sign
        return new.vote(need, inputs)

    def split(self, terms: list[Sequence[int]]) -> tuple[list[int], list[int]]:
        """The literals that all these conjunctions have, and what is left of each."""
        shared = set(terms[0]).intersection(*terms[1:])
        self.changed |= bool(shared)
        rests = [self.new.all_of([literal for literal in term if literal not in shared]) for term in terms]
        return [literal for literal in terms[0] if literal in shared], rests


def _is_and(formula: Formula, literal: int) -> bool:
    return formula.gates[literal >> 1].kind == AND and not literal & 1


class _VisitDates:
    """The dates at which a depth-first search enters and leaves each node, and the `modules` that they show.

    `spans[node]` is the first and last date on which the node, or anything beneath it, was met. A gate is a module if
    the spans of all its inputs lie between the dates of entering it and of leaving it.
    """

    def __init__(self, formula: Formula, top: int) -> None:
        self.entered: dict[int, int] = {}
        self.left: dict[int, int] = {}
        last: dict[int, int] = {}
        pending, date = [top >> 1], 0
        while pending:
            node = pending.pop()
            date += 1
            if node < 0:
                self.left[~node] = date
                continue
            last[node] = date
            if node not in self.entered:
                self.entered[node] = date
                if node > formula.variables:
                    pending.append(~node)
                    pending += [literal >> 1 for literal in formula.gates[node].inputs if literal > TRUE]
        self.spans = {node: (date, last[node]) for node, date in self.entered.items()}
        self.modules: set[int] = set()
        for node, left in self.left.items():
            spans = [self.spans[literal >> 1] for literal in formula.gates[node].inputs if literal > TRUE]
            start = min(spans, default=(left,))[0]
            end = max([span[1] for span in spans], default=0)
            if self.entered[node] < start and end < left:
                self.modules.add(node)
            self.spans[node] = min(start, self.entered[node]), max(end, last[node])


def _group_independent(old: Formula, top: int) -> tuple[Formula, int]:
    """Give a gate of their own to the inputs of a conjunction that can be a module together."""
    parents, visits = old.parents(top), _VisitDates(old, top)
    nodes = old.gates_among(parents)
    uses = Counter(literal for node in nodes if old.gates[node].kind == AND for literal in old.gates[node].inputs)
    # Independent inputs that have the same parents, all of them ANDs, act as one.
    same_parents = {
        literal: tuple(parents[literal >> 1])
        for literal, count in uses.items()
        if count == len(parents[literal >> 1]) and (literal >> 1 <= old.variables or literal >> 1 in visits.modules)
    }
    new, image = Formula(old.variables), list(range(0, 2 * len(old.gates), 2))
    for node in nodes:
        gate = old.gates[node]
        if gate.kind != AND:
            image[node] = new.add(gate, [image[literal >> 1] ^ (literal & 1) for literal in gate.inputs])
            continue
        clusters = _clusters(visits, node, [literal for literal in gate.inputs if literal not in same_parents])
        groups: dict[object, list[int]] = {}
        for literal in gate.inputs:
            key = same_parents.get(literal) or clusters.get(literal, literal)
            groups.setdefault(key, []).append(image[literal >> 1] ^ (literal & 1))
        image[node] = new.all_of([group[0] if len(group) == 1 else new.all_of(group) for group in groups.values()])
    return new, image[top >> 1] ^ (top & 1)


def _clusters(visits: _VisitDates, node: int, inputs: list[int]) -> dict[int, int]:
    """The clusters of a gate's inputs that share things only among themselves: for each member, its cluster's first.

    A cluster is a run of inputs whose spans of dates overlap.
    """
    runs: list[list[int]] = []
    end, shared = 0, set()
    for (first, last), literal in sorted((visits.spans[literal >> 1], literal) for literal in inputs):
        if first > end:
            runs.append([])
        runs[-1].append(literal)
        end = max(end, last)
        if first <= visits.entered[node] or last >= visits.left[node]:  # it is met from outside the gate too
            shared.add(literal)
    return {literal: run[0] for run in runs if shared.isdisjoint(run) for literal in run}
