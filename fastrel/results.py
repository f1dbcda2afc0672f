"""What the commands give back."""

import functools
import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, kw_only=True)
class Result:
    """`methods` says how each metric is known: exact, numerical, approximate or simulated."""

    methods: dict[str, str]
    warnings: list[str]
    _record: Callable[[], dict[str, Any]] | None = field(default=None, repr=False, compare=False)

    def __getstate__(self) -> dict[str, object]:
        """A private field is a function that makes something on demand. It is made now, so that it can be pickled."""
        makers = {slot.name: getattr(self, slot.name) for slot in fields(self) if slot.name.startswith("_")}
        return vars(self) | {name: functools.partial(_same, make()) for name, make in makers.items() if make}

    def _repr_html_(self) -> str:
        from .display.markup import section_html
        from .display.sections import Section, sections_of, table_section

        sections = list(sections_of(data := self.to_dict()))
        if isinstance(self, TableResult) and 0 < data.get("rows", 0) <= 10**6:
            sections.append(table_section(self.table, data["rows"], front=False))
        sections.append(Section(notes=[f"Warning: {text}" for text in self.warnings]))
        return "".join(map(section_html, sections))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data. Fields that were not asked for are left out."""
        values = {slot.name: getattr(self, slot.name) for slot in fields(self) if not slot.name.startswith("_")}
        given = {name: value for name, value in values.items() if value is not None}
        return {name: value.to_dict() if isinstance(value, Result) else value for name, value in given.items()}


@dataclass(frozen=True, kw_only=True)
class DesignResult(Result):
    """The metrics of one design, which `design` gives as axis name → value."""

    design: dict[str, Any]
    metrics: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class TableResult(Result):
    """A result with rows of designs."""

    _table: Callable[[], "pa.Table"] = field(repr=False, compare=False)

    @functools.cached_property
    def table(self) -> "pa.Table":
        """The kept designs. If they were streamed to an output, this reads them back."""
        return self._table()


def strict_json(value: object, indent: int | None = None) -> str:
    """JSON that any parser accepts: infinity is the string "inf", and a value that is undefined is null."""
    return json.dumps(_finite(value), indent=indent, allow_nan=False)


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, (list, tuple)):
        return [_finite(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(float(value))
    return value


def _same(value: object) -> object:
    return value
