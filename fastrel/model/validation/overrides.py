"""Applying `--set NAME=VALUE` to a model's document."""

import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any

from fastrel.errors import InputError, suggestion
from fastrel.laws.registry import PARAMETERS

from ..definition import Crew, Loss, Production, keys_of, plain
from ..quantities.kinds import show
from ..source import Key, Source
from . import blocks, components
from .values import axis_name, is_axis, is_reference

_FAMILIES = (components.FAILURE_KEYS, components.REPAIR_KEYS, blocks.SIZE_KEYS)


def apply_overrides(document: dict[str, Any], source: Source, overrides: object) -> tuple[dict[str, Any], Source]:
    """A changed copy of the document. An axis that is set to one value stays an axis, so it stays in the output."""
    if not isinstance(overrides, Mapping):
        raise InputError(f'set: {show(overrides)} is not a mapping. Write it as {{"disks_spares": 2}}.')
    document = copy.deepcopy(document)
    places: dict[Key, str] = {}
    for name, value in plain(overrides).items():
        key = _find(document, source, str(name))
        _refuse_bare_list(name, value)
        if key[0] == "components":
            # Values that come through `like` are changed on this component alone.
            inherited = components.inherit(source, document["components"], key[1])
            if key[2] in inherited:
                document["components"][key[1]].setdefault(key[2], copy.deepcopy(inherited[key[2]]))
        table = document
        for part in key[:-1]:
            table = table.setdefault(part, {})
        was_axis = is_axis(table.get(key[-1])) and key[-1] not in ("life", "repair", "outputs")
        if len(key) == 3:
            for rival in next((family for family in _FAMILIES if key[2] in family), ()):
                table.pop(rival, None)
        follows = is_reference(value, document.get("parameters", {}))
        table[key[-1]] = [value] if was_axis and not is_axis(value) and not follows else value
        places[key] = f"--set {name}"
    return document, source.with_places(places)


def _refuse_bare_list(name: str, value: object) -> None:
    """On a command line, 4,8 and 100,200,300 are as likely to be lists as numbers. 1,000,000 is no list."""
    entry = r"(?:0|[1-9][0-9]*)"
    if isinstance(value, str) and re.fullmatch(rf"{entry}(?:,{entry}|(?:,{entry}){{2,}}[^0-9.,]*)", value):
        raise InputError(
            f"--set {name}: {show(value)} could be one number or several. Write one without commas, as in 1200 or "
            "7.5, or a list in brackets, as in [4, 8]."
        )


def _find(document: dict[str, Any], source: Source, name: str) -> Key:
    # A name that could mean two keys means the one that the model writes.
    keys = [key for key in _settable(document, source, name) if axis_name(key) == name]
    keys = [key for key in keys if _is_written(document, key)] or keys
    if not keys:
        known = [axis_name(key) for key in _settable(document, source, None)]
        raise InputError(
            f"--set {name}: no axis, parameter or ITEM_KEY of that name in {source.file}. {suggestion(name, known)}"
        )
    return keys[0]


def _is_written(document: Any, key: Key) -> bool:
    return not key or (isinstance(document, dict) and key[0] in document and _is_written(document[key[0]], key[1:]))


def _settable(document: dict[str, Any], source: Source, wanted: str | None) -> Iterator[Key]:
    """The keys that can be set, at least all those that could be named `wanted`."""
    yield from (("parameters", name) for name in document.get("parameters", {}))
    yield from (("mission_time",), ("while_down",))
    for section, keys in (("blocks", blocks.KEYS), ("components", components.KEYS), ("crews", keys_of(Crew))):
        for name, table in document.get(section, {}).items():
            if wanted is None or wanted.startswith(f"{name}_"):
                table = components.inherit(source, document[section], name) if section == "components" else table
                yield from ((section, name, key) for key in keys)
                yield from ((section, name, *tail) for tail in _nested(table))
                if wanted and section != "crews" and wanted.startswith(prefix := f"{name}_resources_"):
                    yield (section, name, "resources", wanted.removeprefix(prefix))
    yield from (("loss", key) for key in keys_of(Loss) if key != "production")
    yield from (("loss", "production", key) for key in keys_of(Production))


def _nested(table: Mapping[str, Any]) -> Iterator[Key]:
    for name in ("life", "repair"):
        if isinstance(table.get(name), dict):
            yield from ((name, key) for key in ("law", *PARAMETERS))
    for name in ("outputs", "resources"):
        if isinstance(table.get(name), dict):
            yield from ((name, key) for key in table[name])
    if isinstance(table.get("mix"), list):
        yield from (("counts", kind) for kind in table["mix"] if isinstance(kind, str))
