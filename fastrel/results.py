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
    _record: Callable[[], dict[str, Any]] | None = field(
        default=None, repr=False, compare=False, metadata={"json": False}
    )

    def __getstate__(self) -> dict[str, Any]:
        """What is made on demand is made now, so that a result can be pickled."""
        made = {
            name: functools.partial(_same, make())
            for name in ("_record", "_table", "_gain")
            if (make := getattr(self, name, None))
        }
        return vars(self) | made

    def _repr_html_(self) -> str:
        from .display.markup import section_html
        from .display.sections import Section, sections_of

        warnings = Section(notes=[f"Warning: {text}" for text in self.warnings])
        return "".join(map(section_html, [*sections_of(self.to_dict()), *self._rows_shown(), warnings]))

    def _rows_shown(self) -> list[Any]:
        return []

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data. Fields that were not asked for are left out."""
        values = {slot.name: getattr(self, slot.name) for slot in fields(self) if slot.metadata.get("json", True)}
        return {
            name: value.to_dict() if isinstance(value, Result) else value
            for name, value in values.items()
            if value is not None
        }


@dataclass(frozen=True, kw_only=True)
class DesignResult(Result):
    """The metrics of one design, which `design` gives as axis name → value."""

    design: dict[str, Any]
    metrics: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class TableResult(Result):
    """A result with rows of designs."""

    _table: Callable[[], "pa.Table"] = field(repr=False, compare=False, metadata={"json": False})

    @functools.cached_property
    def table(self) -> "pa.Table":
        """The kept designs. If they were streamed to an output, this reads them back."""
        return self._table()

    def _rows_shown(self) -> list[Any]:
        from .display.sections import table_section

        rows = getattr(self, "rows", None)
        return [table_section(self.table, rows, front=False)] if rows and rows <= 10**6 else []


def strict_json(value: Any, indent: int | None = None) -> str:
    """JSON that any parser accepts: infinity is the string "inf", and a value that is undefined is null."""
    return json.dumps(_finite(value), indent=indent, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, (list, tuple)):
        return [_finite(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(float(value))
    return value


def _same(value: Any) -> Any:
    return value
