"""What the commands give back."""

import json
import math
from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Result:
    """`methods` says how each metric is known: exact, numerical, approximate or simulated."""

    methods: dict[str, str]
    warnings: list[str]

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
