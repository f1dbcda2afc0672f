"""Telling "min" for a minimum from "min" for minutes in a header."""

import re
from collections.abc import Iterator

from fastrel.model.quantities.unit_names import fold

from ..columns.column import Columns, SheetColumn
from ..settings import MEAN_LIVES, MTTR
from ..wording.notes import keys_named
from ..wording.unit_phrases import is_unit

_OTHER_BOUNDS = {"max", "maximum", "typ", "typical", "nom", "nominal", "mean", "avg", "average"}


def without_minimum(column: SheetColumn, columns: Columns) -> SheetColumn:
    """The column, with no unit that is understood if its "min" may well be a minimum."""
    if not _says_min(column):
        return column
    for other in columns:
        if _is_other_bound(other, column):
            return column._replace(unit=None, doubt=f', since "min" may be a minimum beside {other.label}')
    # A data sheet gives the least MTBF far more often than one in minutes.
    if _is_lone_life(column, columns) and re.search(r"(?<![,/ ])(?<!\bin) min\.?$|min\.", fold(column.header)):
        return column._replace(unit=None, doubt=', since "min" may be a minimum')
    return column


def lives_in_minutes(columns: Columns, settled: set[tuple[str, ...]], place: str) -> Iterator[str]:
    """Warnings for headers such as "MTBF (min)". `settled` are the keys whose units the model gives."""
    for column in columns:
        if column.key not in settled and _says_min(column) and _is_lone_life(column, columns):
            yield (
                f'{place}, {column.label} is read in minutes. If "min" is a minimum, add {column.key[0]} = "h", or '
                'whichever it is, under [catalog.units]; if not, write "minutes".'
            )


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", fold(text))


def _says_min(column: SheetColumn) -> bool:
    return column.has_values and column.unit is not None and _words(column.unit.text) == ["min"] and not column.noted


def _is_other_bound(other: SheetColumn, column: SheetColumn) -> bool:
    """Whether the other column is like "MTTR max": about the same quantity, and with no unit to compare "min" with."""
    words = _words(other.header)
    is_alike = [word for word in words if word not in _OTHER_BOUNDS] == _words(column.header)[:-1]
    is_bound = bool(words) and (words[-1] in _OTHER_BOUNDS or words[0] in ("max", "maximum"))
    has_unit = any(is_unit(word) for word in words)
    return is_bound and not has_unit and (is_alike or column.key in keys_named(other.header))


def _is_lone_life(column: SheetColumn, columns: Columns) -> bool:
    """Whether it is an MTBF or an MTTF, and no repair time is in minutes too."""
    repairs = (other.unit for other in columns if other.key == MTTR and other.unit)
    return column.key in MEAN_LIVES and not any(column.unit and u.base == column.unit.base for u in repairs)
