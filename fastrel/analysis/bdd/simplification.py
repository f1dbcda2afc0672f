"""Rewriting a formula so that it has fewer variables in common, and more and smaller independent modules."""

from collections import Counter
from collections.abc import Sequence

from .formula import ALL, TRUE, VOTE, Formula, Rule

_ROUNDS = 6


def simplify(formula: Formula, top: int) -> tuple[Formula, int, set[int]]:
    """An equivalent formula, its top literal, and the gates that share nothing beneath them with the rest."""
    for _ in range(_ROUNDS):
        rewriting = _Rewriting(formula, top)
        formula, top = rewriting.new, rewriting.top
        if not rewriting.changed:
            break
    formula, top = _gather(formula, top)
    return formula, top, _Visits(formula, top).modules


class _Rewriting:
    """One pass that merges nested gates of one kind, and takes common factors out of alternatives."""

    def __init__(self, old: Formula, top: int) -> None:
        self.new, self.changed = Formula(old.variables), False
        self.common: set[int] = set()  # the new gates that have several users, and so would survive being taken apart
        users = old.users(top)
        gates = old.gates(users)
        merged = {
            literal >> 1
            for node in gates
            if old.rules[node].kind == ALL
            for literal in old.rules[node].inputs
            if _is_all(old, literal) and len(users[literal >> 1]) == 1
        }
        image = list(range(0, 2 * len(old.rules), 2))
        for node in gates:
            if node in merged:
                continue
            rule, inputs = old.rules[node], []
            pending = list(reversed(rule.inputs))
            while pending:
                literal = pending.pop()
                if literal >> 1 in merged:
                    pending += reversed(old.rules[literal >> 1].inputs)
                else:
                    inputs.append(image[literal >> 1] ^ (literal & 1))
            if rule.kind == ALL:
                image[node] = self.conjunction(inputs)
            else:
                image[node] = self.vote(rule.detail, inputs) if rule.kind == VOTE else self.new.add(rule, inputs)
            if len(users[node]) > 1:
                self.common.add(image[node] >> 1)
        self.top = image[top >> 1] ^ (top & 1)

    def conjunction(self, inputs: list[int]) -> int:
        new, given = self.new, set(inputs)
        terms: dict[int, Sequence[int]] = {}  # for each input that is a negated conjunction, what that one joins
        for place, literal in enumerate(inputs):
            if _is_all(new, literal ^ 1):
                inner = new.rules[literal >> 1].inputs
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
            if all(_is_all(new, literal ^ sign) for literal in inputs):
                factors, rests = self.split([new.rules[literal >> 1].inputs for literal in inputs])
                if factors:
                    return new.all_of([*factors, new.vote(count, rests)]) ^ sign
        return new.vote(need, inputs)

    def split(self, terms: list[Sequence[int]]) -> tuple[list[int], list[int]]:
        """The literals that all these conjunctions have, and what is left of each."""
        shared = set(terms[0]).intersection(*terms[1:])
        self.changed |= bool(shared)
        rests = [self.new.all_of([literal for literal in term if literal not in shared]) for term in terms]
        return [literal for literal in terms[0] if literal in shared], rests


def _is_all(formula: Formula, literal: int) -> bool:
    rule: Rule | None = formula.rules[literal >> 1]
    return rule is not None and rule.kind == ALL and not literal & 1


class _Visits:
    """The dates of a depth-first walk, which show the modules in linear time (Dutuit and Rauzy, 1996).

    `spans[node]` is the first and last date on which the node, or anything beneath it, was met.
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
                    pending += [literal >> 1 for literal in formula.rules[node].inputs if literal > TRUE]
        self.spans = {node: (date, last[node]) for node, date in self.entered.items()}
        self.modules: set[int] = set()
        for node, left in self.left.items():
            spans = [self.spans[literal >> 1] for literal in formula.rules[node].inputs if literal > TRUE]
            start = min(spans, default=(left,))[0]
            end = max([span[1] for span in spans], default=0)
            if self.entered[node] < start and end < left:
                self.modules.add(node)
            self.spans[node] = min(start, self.entered[node]), max(end, last[node])


def _gather(old: Formula, top: int) -> tuple[Formula, int]:
    """Give a gate of their own to the inputs of a conjunction that can be a module together."""
    users, visits = old.users(top), _Visits(old, top)
    gates = old.gates(users)
    uses = Counter(literal for node in gates if old.rules[node].kind == ALL for literal in old.rules[node].inputs)
    # Independent inputs that always stand side by side act as one.
    company = {
        literal: tuple(users[literal >> 1])
        for literal, count in uses.items()
        if count == len(users[literal >> 1]) and (literal >> 1 <= old.variables or literal >> 1 in visits.modules)
    }
    new, image = Formula(old.variables), list(range(0, 2 * len(old.rules), 2))
    for node in gates:
        rule = old.rules[node]
        if rule.kind != ALL:
            image[node] = new.add(rule, [image[literal >> 1] ^ (literal & 1) for literal in rule.inputs])
            continue
        clusters = _clusters(visits, node, [literal for literal in rule.inputs if literal not in company])
        groups: dict[object, list[int]] = {}
        for literal in rule.inputs:
            key = company.get(literal) or clusters.get(literal, literal)
            groups.setdefault(key, []).append(image[literal >> 1] ^ (literal & 1))
        image[node] = new.all_of([group[0] if len(group) == 1 else new.all_of(group) for group in groups.values()])
    return new, image[top >> 1] ^ (top & 1)


def _clusters(visits: _Visits, gate: int, inputs: list[int]) -> dict[int, int]:
    """For the inputs that share things only among themselves, a member that stands for each such cluster."""
    clusters: dict[int, int] = {}
    members: list[int] = []
    end = 0
    ordered = sorted((visits.spans[literal >> 1], literal) for literal in inputs)
    for span, literal in [*ordered, (None, 0)]:
        if members and (span is None or span[0] > end):
            if visits.entered[gate] < visits.spans[members[0] >> 1][0] and end < visits.left[gate]:
                clusters.update(dict.fromkeys(members, members[0]))
            members = []
        if span is not None:
            members.append(literal)
            end = max(end, span[1])
    return clusters
