"""Reading a block's table."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from fastrel import limits
from fastrel.errors import ModelError, suggestion
from fastrel.graphs import reachable

from ..definition import Block, keys_of
from ..quantities import kinds
from ..quantities.kinds import Kind, show
from ..sizing import parse_scheme, spell_scheme
from ..system import (
    Axis,
    GateSpec,
    GroupSpec,
    ItemSpec,
    MixSpec,
    NetworkSpec,
    RedundancySpec,
    Value,
    Varied,
    options,
    span,
)
from .components import one_of, read_item
from .values import Values, Words, axis_name, is_axis, is_reference

KEYS = keys_of(Block)
SIZE_KEYS = ("spares", "units", "scheme")

_COMMON = ("cost", "resources", "shared", "crew", "priority")
_REDUNDANCY = ("need", "spares", "units", "standby", "dormancy", "switch", "crews", "crew_cost")
_FORMS = {
    "series": (),
    "parallel": (),
    "of": ("need",),
    "unit": (*_REDUNDANCY, "scheme", "common_cause", "vote", "voter", "outputs"),
    "mix": (*_REDUNDANCY, "counts"),
    "links": ("terminals", "junctions", "link_unit", "directed"),
}
_Link = tuple[str, str, str | None]
_ITEM = "component or block"


class BlockReader:
    """`names` are all the components and blocks that the block may use."""

    def __init__(
        self, values: Values, name: str, table: Mapping[str, Any], names: Collection[str], pools: Mapping[str, Any]
    ) -> None:
        self.values, self.key, self.table, self.names, self.pools = values, ("blocks", name), table, names, pools

    def read(self) -> ItemSpec:
        form = self.one_of(tuple(_FORMS), "say what kind of block it is")
        if form is None:
            raise self.error(None, f"nothing says what it holds. Give one of: {', '.join(_FORMS)}.")
        allowed = (form, *_FORMS[form], *_COMMON)
        for name in self.table:
            if name not in allowed:
                homes = " or ".join(other for other, keys in _FORMS.items() if name in keys)
                raise self.error(name, f"{name} does not go with {form}. Remove it, or make this a block with {homes}.")
        reader = {"unit": self.group, "mix": self.mix, "links": self.network}.get(form, lambda: self.gate(form))
        spec, own = reader()
        return spec(**own, **read_item(self.values, self.key, self.table, self.pools))

    def gate(self, form: str) -> tuple[type[ItemSpec], dict[str, Any]]:
        items = self.items(form)
        if form == "of" and "need" not in self.table:
            raise self.error("of", "how many of these must work? Add need = k.")
        need: Value[int] = self.number("need", kinds.POSITIVE_COUNT, len(items) if form == "series" else 1)
        if span(need)[0] > len(items):
            self.impossible("need", f"{span(need)[0]} is more than the {len(items)} items listed. Need fewer.", need)
        return GateSpec, {"items": items, "need": need}

    def group(self) -> tuple[type[ItemSpec], dict[str, Any]]:
        self.one_of(SIZE_KEYS, "give its size")
        self.one_of(("vote", "need"), "say how many must work")
        self.one_of(("vote", "scheme"), "say how it is arranged")
        self.requires("vote", "voter", "outputs")
        own: dict[str, Any] = {"unit": self.word("unit", self.names, _ITEM)}
        own["need"] = self.number("need", kinds.POSITIVE_COUNT, 1)
        own["vote"] = self.number("vote", kinds.POSITIVE_COUNT)
        own["spares"] = self.number("spares", kinds.COUNT, 0)
        own["units"] = self.number("units", kinds.COUNT)
        own["scheme"] = self.word("scheme", None, "scheme", spell_scheme)
        for scheme in options(own["scheme"]):
            if scheme is not None and ((parsed := parse_scheme(scheme)) is None or parsed[2] > limits.UNITS):
                raise self.error(
                    "scheme", f'no scheme {show(scheme)}. Write "N", "N+1", "N+2", "N+N", "2N" or "2(N+1)".'
                )
        least = span(own["need"] if own["vote"] is None else own["vote"])[0]
        if own["units"] is not None and span(own["units"])[1] < least:
            message = f"{span(own['units'])[1]} is fewer than the {least} needed. Add units."
            self.impossible("units", message, own["units"], own["need"], own["vote"])
        own.update(self.redundancy())
        own["common_cause"] = self.number("common_cause", kinds.PROBABILITY, 0.0)
        own["voter"] = self.word("voter", self.names, _ITEM)
        if "outputs" in self.table:
            key = (*self.key, "outputs")
            outputs = self.values.source.table(key, self.table["outputs"], ("count", "unit"))
            if len(outputs) < 2:
                raise self.error("outputs", 'write both its keys, as { count = 10, unit = "stage" }.')
            if options(own["standby"]) != ["hot"] or span(own["switch"].q)[1] > 0:
                raise self.error(
                    "outputs", "separately voted outputs need hot spares and no switch. Remove one of them."
                )
            own["outputs"] = self.values.number((*key, "count"), outputs["count"], kinds.POSITIVE_COUNT)
            own["output_unit"] = self.values.word((*key, "unit"), outputs["unit"], self.names, _ITEM)
        return GroupSpec, own

    def redundancy(self) -> dict[str, Any]:
        self.one_of(("crew", "crews"), "say who repairs it")
        self.requires("crews", "crew_cost")
        standby = self.table.get("standby", "hot")
        own = {"standby": self.values.keyword((*self.key, "standby"), standby, ("hot", "cold", "warm"), "standby")}
        if "warm" in options(own["standby"]) and "dormancy" not in self.table:
            raise self.error("standby", '"warm" needs the pace at which an idle spare ages. Add dormancy = 0.2, say.')
        if "dormancy" in self.table and "standby" not in self.table:
            raise self.error("dormancy", 'dormancy applies to warm spares only. Add standby = "warm".')
        own["dormancy"] = self.number("dormancy", kinds.PROBABILITY, 0.0)
        own["switch"] = RedundancySpec.switch
        if "switch" in self.table:
            own["switch"] = self.values.chance((*self.key, "switch"), self.table["switch"], kinds.PROBABILITY)
        own["crews"] = self.number("crews", kinds.POSITIVE_COUNT)
        own["crew_cost"] = self.number("crew_cost", kinds.AMOUNT, 0.0)
        return own

    def mix(self) -> tuple[type[ItemSpec], dict[str, Any]]:
        names = self.items("mix")
        self.values.distinct((*self.key, "mix"), list(names))
        own: dict[str, Any] = {"kinds": names, "need": self.number("need", kinds.POSITIVE_COUNT, 1)}
        chosen = self.values.source.table((*self.key, "counts"), self.table.get("counts", {}), names)
        allowed = [self.whole_numbers(("counts", name), chosen[name]) if name in chosen else None for name in names]
        size = self.one_of(SIZE_KEYS, "give its size")
        needs, least = options(own["need"]), span(own["need"])[0]
        if size is None and all(counts is not None for counts in allowed):
            totals = np.arange(least, sum(int(counts.max()) for counts in allowed if counts is not None) + 1)
        else:
            totals = self.whole_numbers((size or "spares",), self.table.get(size or "spares", 0))
            if size != "units":
                if len(needs) * len(totals) > limits.AXIS_VALUES:
                    raise self.too_many_blends()
                totals = np.unique(np.add.outer(needs, totals))
                if len(needs) > 1 and not is_axis(self.values.follow(self.key, self.table.get("spares", 0))[1]):
                    own["spares"] = self.number("spares", kinds.COUNT, 0)
        if size and is_reference(self.table[size], self.values.parameters):
            own[size] = self.number(size, kinds.COUNT)
        elif size == "spares" and len(needs) > 1 and "spares" not in own:
            raise self.error("spares", "in a mix, need and spares cannot both be axes. Give its size as units.")
        columns = self.blends(allowed, totals[totals >= least])
        if not len(columns[0]):
            message = "no blend has both the units allowed and the number needed. Check units and counts."
            self.impossible("mix", message, *own.values())
            # One blend stands for the mix, with a size that shows it to be impossible.
            columns = [np.array([0 if counts is None else counts[0]]) for counts in allowed]
            own |= {"units": int(np.sum(columns)) + 1, "spares": None}
        axes = [
            Axis(axis_name((*self.key, "counts", name)), counts) for name, counts in zip(names, columns, strict=True)
        ]
        dim = self.values.open((*self.key, "mix"), *axes)
        return MixSpec, {**own, "counts": tuple(Varied(dim, counts) for counts in columns), **self.redundancy()}

    def blends(self, allowed: list[np.ndarray | None], totals: np.ndarray) -> list[np.ndarray]:
        """Every way to take a count of each kind that adds up to one of the totals, in ascending order.

        There is a column for each kind.
        """
        key = tuple([None if counts is None else counts.tobytes() for counts in (*allowed, totals)])
        if key in self.values.blends:
            return self.values.blends[key]
        least, most = (int(totals.min()), int(totals.max())) if len(totals) else (0, 0)
        columns, used = list[np.ndarray](), np.zeros(1, np.int64)
        for position, counts in enumerate(allowed, 1):
            counts = np.arange(most + 1) if counts is None else np.sort(counts)
            # The last kind must bring the total to one that is allowed; any other need only leave room.
            first = counts.searchsorted(least - used) if position == len(allowed) else 0
            room = np.maximum(counts.searchsorted(most - used, side="right") - first, 0)
            if room.sum() > min(limits.AXIS_VALUES, limits.ALL_AXIS_VALUES // len(allowed)):
                raise self.too_many_blends()
            rows = np.arange(len(used)).repeat(room)
            added = counts[np.arange(len(rows)) - (room.cumsum() - room - first)[rows]]
            columns, used = [*(column[rows] for column in columns), added], used[rows] + added
        wanted = np.zeros(most + 1, bool)
        wanted[totals] = True
        kept = wanted[used]
        return self.values.blends.setdefault(key, [column[kept] for column in columns])

    def too_many_blends(self) -> ModelError:
        most = min(limits.AXIS_VALUES, limits.ALL_AXIS_VALUES // len(self.table["mix"]))
        return self.error("mix", f"it has over {most:,} blends. Use fewer kinds or fewer units.")

    def whole_numbers(self, tail: tuple[str, ...], raw: object) -> np.ndarray:
        key, raw = self.values.follow((*self.key, *tail), raw)
        if tail[0] == "counts" and key[0] == "parameters" and is_axis(raw):
            raise self.error("counts", f"the count of {tail[1]} cannot follow an axis parameter. List its values here.")
        return self.values.series(key, raw if is_axis(raw) else [raw], kinds.COUNT)[0]

    def network(self) -> tuple[type[ItemSpec], dict[str, Any]]:
        junctions = dict.fromkeys(self.strings("junctions") if self.table.get("junctions", []) != [] else ())
        if clash := next((name for name in junctions if name in self.names), None):
            raise self.error("junctions", f"{show(clash)} is an item too. Remove it here, or rename the junction.")
        if not isinstance(self.table["links"], list) or not self.table["links"]:
            raise self.error("links", 'write a list of links, as [["s", "a"], ["a", "t", "cable"]].')
        links, nodes = [], set()
        for link in self.table["links"]:
            if not isinstance(link, list) or len(link) not in (2, 3) or not all(isinstance(end, str) for end in link):
                raise self.error("links", f'{show(link)} is no link. Write ["from", "to"] or ["from", "to", "item"].')
            for end in link[:2]:
                if end not in junctions and end not in self.names:
                    advice = suggestion(end, [*junctions, *self.names])
                    raise self.error("links", f"the node {show(end)} is neither an item nor in junctions. {advice}")
            if link[0] == link[1]:
                raise self.error("links", f"{show(link)} joins a node to itself. Remove it.")
            self.known("links", link[2:], self.names, _ITEM)
            links.append((link[0], link[1], link[2] if len(link) == 3 else None))
            nodes.update(link[:2])
        terminals = self.strings("terminals") if "terminals" in self.table else ()
        if len(set(terminals)) < max(len(terminals), 2):
            raise self.error("terminals", "list two or more different nodes that must stay connected, as terminals.")
        self.known("terminals", terminals, sorted(nodes), "linked node")
        own: dict[str, Any] = {"links": tuple(links), "terminals": terminals, "junctions": frozenset(junctions)}
        own["link_unit"] = self.word("link_unit", self.names, _ITEM)
        own["directed"] = self.word("directed", (True, False), "truth value") or False
        self.check_connected(links, terminals, options(own["directed"]) == [True])
        return NetworkSpec, own

    def check_connected(self, links: list[_Link], terminals: tuple[str, ...], directed: bool) -> None:
        onward: dict[str, list[str]] = {}
        for start, end, _ in links:
            onward.setdefault(start, []).append(end)
            if not directed:
                onward.setdefault(end, []).append(start)
        reached = reachable(terminals[:1], lambda node: onward.get(node, ()))
        if lost := next((name for name in terminals if name not in reached), None):
            raise self.error("terminals", f"no path leads from {show(terminals[0])} to {show(lost)}. Add a link.")

    def items(self, name: str) -> tuple[str, ...]:
        items = self.strings(name)
        self.known(name, items, self.names, _ITEM)
        return items

    def strings(self, name: str) -> tuple[str, ...]:
        raw = self.table[name]
        if not isinstance(raw, list) or not raw or not all(isinstance(entry, str) for entry in raw):
            raise self.error(name, f'{show(raw)} is not a list of names. Write {name} = ["a", "b"].')
        return tuple(raw)

    def known(self, name: str, words: Collection[str], known: Collection[str], what: str) -> None:
        for word in words:
            if word not in known:
                raise self.error(name, f"no {what} {show(word)}. {suggestion(word, known)}")

    def number(self, name: str, kind: Kind, default: Any = None) -> Value[Any]:
        return self.values.number((*self.key, name), self.table[name], kind) if name in self.table else default

    def word(self, name: str, known: Words | None, what: str, respell: Callable[[str], str] = str) -> Value[Any]:
        if name not in self.table:
            return None
        return self.values.word((*self.key, name), self.table[name], known, what, respell)

    def one_of(self, keys: tuple[str, ...], purpose: str) -> str | None:
        return one_of(self.values.source, self.key, self.table, keys, purpose)

    def requires(self, required: str, *dependents: str) -> None:
        for name in dependents:
            if name in self.table and required not in self.table:
                raise self.error(name, f"{name} means nothing without {required}. Add {required}, or remove it.")

    def impossible(self, name: str, message: str, *deciding: object) -> None:
        self.values.impossible((*self.key, name), message, any(isinstance(value, Varied) for value in deciding))

    def error(self, name: str | None, message: str) -> ModelError:
        return self.values.source.error((*self.key, name) if name else self.key, message)
