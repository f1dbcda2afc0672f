"""Where in the user's file a key stands, for messages."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from ..errors import ModelError, suggestion
from .quantities.kinds import show

Key: TypeAlias = tuple[str, ...]

_PART = r"""(?:"[^"\n]*"|'[^'\n]*'|[^\s.=\[\]"'#]+)"""
_DOTTED = rf"{_PART}(?:[ \t]*\.[ \t]*{_PART})*"
_LINE = re.compile(rf"\s*(?:\[\s*(?P<table>{_DOTTED})\s*\]|(?P<key>{_DOTTED})\s*=)")


@dataclass(frozen=True)
class Source:
    """`places` names where keys that are not in the text came from, such as an override or a catalogue's row."""

    file: str = "model"
    text: str = ""
    places: Mapping[Key, str] = field(default_factory=dict)

    def with_places(self, places: Mapping[Key, str]) -> "Source":
        return replace(self, places={**self.places, **places})

    def error(self, key: Key, message: str) -> ModelError:
        return ModelError(f"{self.where(key)}: {message}")

    def where(self, key: Key) -> str:
        """The file, line and key. A key that has no line of its own takes that of the table around it."""
        lines, place = self._lines(), self.file
        for length in range(len(key), 0, -1):
            if key[:length] in self.places or key[:length] in lines:
                place = self.places.get(key[:length]) or f"{self.file}:{lines[key[:length]]}"
                break
        return f"{place}: {'.'.join(map(str, key))}" if key else place

    def table(self, key: Key, value: object, known: Collection[str] | None = None) -> dict[str, Any]:
        """Check that a value is a table, and that it holds only `known` keys."""
        if not isinstance(value, (dict, Mapping)):
            raise self.error(key, f"{show(value)} is not a table. Write [{'.'.join(key)}], then its keys beneath.")
        for name in value:
            if not isinstance(name, str) or not name.strip():
                raise self.error(key, f"{show(name)} cannot be a name. Use some text.")
            if known is not None and name not in known:
                raise self.error((*key, name), f"unknown key {show(name)}. {suggestion(name, known)}")
        return dict(value)

    def _lines(self) -> dict[Key, int]:
        lines: dict[Key, int] = {}
        table: Key = ()
        for number, line in enumerate(self.text.split("\n"), 1):
            if found := _LINE.match(line[:1000]):
                parts = tuple(part.strip("\"'") for part in re.findall(_PART, found["table"] or found["key"]))
                table = parts if found["table"] else table
                key = parts if found["table"] else table + parts
                for length in range(1, len(key) + 1):
                    lines.setdefault(key[:length], number)
        return lines
