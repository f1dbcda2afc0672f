"""The unit of a whole column.

In order of authority, it comes from the model's [catalog.units]; from the rows of the column's header and the comments
on them; and from the titles and notes around the table, which only add what the header leaves unsaid.
"""

import re
from typing import TypeAlias

from fastrel.errors import ModelError
from fastrel.model.quantities.kinds import BadQuantity, show
from fastrel.model.quantities.unit_names import Unit, fold, read_unit
from fastrel.model.source import Key

from ..columns.column import Caption, Columns, SheetColumn
from ..settings import COST, Settings, family_of, kind_of
from ..wording.comments import commented_unit
from ..wording.notes import EVERY_KEY, Statement, statements
from ..wording.qualifiers import PER_FAILURE
from ..wording.unit_phrases import combine, is_any_unit, is_unit, mentions_multiplier, refine, unit_for
from ..wording.vocabulary import recognise
from .minimums import without_minimum

Note: TypeAlias = tuple[Caption, Statement]
"""A statement about units, with the cell that makes it."""


def with_units(columns: Columns, notes: list[Caption], loose: list[Note], settings: Settings, place: str) -> Columns:
    """The columns, each with a unit that is understood. One that has none is ignored if another can serve.

    `loose` are statements that may be for the whole table, or only for the column or the row that they stand in.
    """
    headed = [without_minimum(column, columns) for column in columns]
    headed = [_from_header(column, settings, place) if column.has_values else column for column in headed]
    others = _ignored_headers(columns)
    stated = [(note, statement) for note in notes for statement in statements(note.text, others)]
    stated += [(caption, statement._replace(sure=False)) for caption, statement in loose]
    stated = [(note, statement) for note, statement in stated if not _explains_a_header(statement, headed)]
    has_prices = any(column.key == COST for column in headed)
    settled = []
    for column in headed:
        if column.unit is None:
            settled.append(_without_unit(column, headed, place))
        elif column.has_values and column.key not in settings.units:
            mine = [(note, statement) for note, statement in stated if not _is_for_others(note, column, columns)]
            settled.append(_from_notes(column, mine, has_prices))
        else:
            settled.append(column)
    return settled


def check_later_note(columns: Columns, note: Caption, settings: Settings, place: str) -> None:
    """A note between the parts may not change a unit, since nothing shows which rows it is for."""
    for statement in statements(note.text, _ignored_headers(columns)):
        for column in columns:
            if column.key in statement.keys and column.key not in settings.units and statement.sure:
                caption = note._replace(text=statement.unit) if statement.usable else note
                check_later_unit(column, caption, place, statement.usable)


def check_later_unit(column: SheetColumn, caption: Caption, place: str, usable: bool = True) -> None:
    """A text between the parts may repeat a column's unit, but not change it, as one that is not `usable` does."""
    unit, usual = unit_for(caption.text, column.key) or Unit(), column.unit or Unit()
    if not usable or refine(usual, unit).factor != usual.factor or unit.currency not in ("", usual.currency):
        raise ModelError(
            f"{place}: {caption.label}: {show(caption.text)} changes the unit of {column.label} within the table. "
            "Write the unit in each cell, or in a column of its own."
        )


def _ignored_headers(columns: Columns) -> tuple[str, ...]:
    headers = (column.header for column in columns if not column.key and len(column.header) > 2)
    return tuple(header for header in headers if not re.fullmatch(r"notes?|units?|currency|values?", fold(header)))


def unit_advice(key: Key) -> str:
    return f'Add {key[0]} = "{_example(key)}", or whichever it is, under [catalog.units]'


def _example(key: Key) -> str:
    return "$" if key == COST else {"": "%", "1/y": "%", "1/h": "/y"}.get(kind_of(key).unit, "h")


def _from_header(column: SheetColumn, settings: Settings, place: str) -> SheetColumn:
    """The column with the unit that the model gives it, or else that of all the rows of its header together."""
    key = column.key
    if key in settings.units:
        text = settings.units[key]
        if (unit := unit_for(text, key)) is None:
            problem = f'{show(text)} is no unit of {key[0]}. Write one like "{_example(key)}".'
            raise settings.error(("units", *key), problem)
        return column._replace(unit=unit, doubt="")
    for caption in (*column.below, *column.above):
        if (own := column.unit) is None:
            break
        stated = _below(caption.text, key) if caption in column.below else _above(caption, column)
        if stated is None:
            return column._replace(unit=None, doubt=f" from {show(caption.text)} in {caption.label}")
        if caption in column.above and not is_unit(caption.text):  # the title of a group gives way to its columns
            column = column._replace(unit=refine(stated, own))
        elif combined := combine(own, stated):
            column = column._replace(unit=combined)
        else:
            raise ModelError(
                f"{place}: {caption.label}: {show(caption.text)} disagrees with the unit {show(own.text)} of "
                f"{column.label}. Correct one of them."
            )
    return _from_comments(column, place)


def _from_comments(column: SheetColumn, place: str) -> SheetColumn:
    for comment in column.comments if column.unit else ():
        where = f"{place.rpartition(': row ')[0]}: {comment.label} {show(column.header)}"
        try:
            stated = commented_unit(comment.text, column.key)
        except BadQuantity as fault:
            raise ModelError(f"{where}: {fault}. {unit_advice(column.key)}.") from None
        if (combined := combine(column.unit or Unit(), stated)) is None:
            raise ModelError(f"{where}: its comment {show(comment.text)} disagrees with its unit. Correct one of them.")
        column = column._replace(unit=combined)
    return column


def _below(text: str, key: Key) -> Unit | None:
    """The unit in the text under a header. None if it is not understood."""
    if fold(text) in ("value", "values", "amount", "wert", "значение", "number", "float", "int"):
        return Unit()
    if key == COST and PER_FAILURE.search(text):
        return None
    meaning = recognise(text)
    return meaning.unit if meaning.key == key else unit_for(text, key)


def _above(caption: Caption, column: SheetColumn) -> Unit | None:
    """The unit in the text over a header, which may as well be the title of a group of columns."""
    text, key = caption.text, column.key
    if key[0] == "resources":
        return Unit()
    if unit := unit_for(text, key):
        return unit
    if caption.position == column.position and (is_any_unit(text) or fold(text) == "m"):
        return None
    return next((statement.unit_of(key) for statement in statements(text) if statement.is_about(key)), Unit())


def _without_unit(column: SheetColumn, columns: Columns, place: str) -> SheetColumn:
    """A column whose unit is not understood is ignored if another gives the same quantity, and else refused."""
    rivals = [other for other in columns if other.key and other.unit and family_of(other.key) == family_of(column.key)]
    if any(column.fallback or not other.fallback for other in rivals):
        return column.ignored()
    raise ModelError(
        f"{place}, {column.label}: its unit is not clear{column.doubt}. {unit_advice(column.key)}; "
        f"or {column.key[0]} = false under [catalog.columns] to ignore it."
    )


def _is_for_others(note: Caption, column: SheetColumn, columns: Columns) -> bool:
    """Whether the note is a footnote whose mark is on other headers than this column's."""
    mark = re.match(r"[*†‡]*", note.text)
    marked = [other for other in columns if mark and mark[0] and re.findall(r"[*†‡]+", other.header) == [mark[0]]]
    return bool(marked) and all(other.position != column.position for other in marked)


def _explains_a_header(statement: Statement, columns: Columns) -> bool:
    """Whether it is like "multiply by 1e-9" under a column of FIT, whose header has that power of ten already."""
    power = None if statement.usable else read_unit(statement.unit, "number")
    scales = {column.unit.scale for column in columns if column.unit and column.key in statement.keys} - {1}
    return power is not None and bool(scales & {power.scale, 1 / power.scale})


def _from_notes(column: SheetColumn, notes: list[Note], has_prices: bool) -> SheetColumn:
    """The column, with what the notes add to the unit in its header, and any doubt that they raise."""
    own, advice = column.unit or Unit(), unit_advice(column.key)
    noted, unclear = _noted_unit(column.key, notes)
    doubt = f"{_doubt(unclear[-1])}. {advice}, or state it in the header." if unclear else column.doubt
    if own.base and noted.base == own.base and own.scale == 1 and noted.scale > 1:
        return column._replace(unit=noted, doubt=doubt)  # "MTBF (h)" under "MTBF in thousands of hours"
    if own.has_size:
        # A unit in the header ends any doubt about the unit, but none about a multiplier.
        lasting = [note for note in unclear if _may_multiply(note[1], column.key, own, has_prices)]
        doubt = f"{_doubt(lasting[-1])}. {advice}." if lasting else ""
    return column._replace(unit=refine(noted, own), noted=not own.text, doubt=doubt)


def _noted_unit(key: Key, notes: list[Note]) -> tuple[Unit, list[Note]]:
    """The unit that the notes surely give this key, and the notes that may or may not change it.

    A statement about few keys, such as "MTTR in days", comes before one about many, such as "All times in hours".
    """
    noted, noted_keys, unclear = Unit(), 0, []
    for caption, statement in sorted(notes, key=lambda note: len(set(note[1].keys))):
        unit, keys = statement.unit_of(key), len(set(statement.keys))
        adds_multiplier = not statement.usable or (unit and unit.base is None and noted.scale == 1)
        if not statement.is_about(key) or (noted.text and keys > noted_keys and not adds_multiplier):
            continue
        # A multiplier with no unit and no subject could be for any of the columns.
        vague = unit and statement.keys == EVERY_KEY and not (unit.base or unit.currency)
        combined = combine(noted, unit) if unit else None
        if combined and statement.sure and not vague:
            noted, noted_keys = combined, keys
        elif unit is None or combined is None or unit.factor != 1:
            unclear.append((caption, statement))
    return noted, unclear


def _may_multiply(statement: Statement, key: Key, own: Unit, has_prices: bool) -> bool:
    """Whether an unclear statement may scale the figures of a column whose header has its `own` unit."""
    if statement.keys == EVERY_KEY and has_prices:  # with no subject, it is sooner meant for the prices
        return False
    unit = statement.unit_of(key)
    is_multiplier = unit.scale != 1 if unit else mentions_multiplier(statement.unit)
    return not statement.usable or (own.scale == 1 and is_multiplier)


def _doubt(note: Note) -> str:
    return f"it is not clear what {show(note[0].text)} in {note[0].label} says of its unit"
