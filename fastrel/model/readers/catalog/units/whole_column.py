"""The unit of a whole column, from the rows of its header, the notes around its table, and the model."""

import re

from fastrel.errors import ModelError
from fastrel.model.quantities.kinds import BadQuantity, show
from fastrel.model.quantities.unit_names import Unit, fold, read_unit
from fastrel.model.source import Key

from ..columns.column import Caption, Column
from ..settings import Settings, family_of, kind_of
from ..wording.comments import commented_unit
from ..wording.notes import EVERY_KEY, Statement, statements
from ..wording.qualifiers import is_per_failure
from ..wording.unit_phrases import combine, is_other_measure, is_unit, mentions_multiplier, refine, unit_for
from ..wording.vocabulary import recognise
from .minimums import without_minimum


def settle_units(
    columns: list[Column], notes: list[Caption], loose: list[tuple[Caption, Statement]], settings: Settings, place: str
) -> list[Column]:
    """The columns, each with a unit that is understood. One that has none is ignored if another can serve.

    `loose` are statements that may be for the whole table, or only for the column or the row that they stand in.
    """
    headed = [without_minimum(column, columns) for column in columns]
    headed = [_from_header(column, settings, place) if column.has_values else column for column in headed]
    others = ignored_headers(columns)
    stated = [(note, statement) for note in notes for statement in statements(note.text, others)]
    stated += [(caption, statement._replace(sure=False)) for caption, statement in loose]
    stated = [(note, statement) for note, statement in stated if not _explains_a_header(statement, headed)]
    has_prices = any(column.key == ("cost",) for column in headed)
    settled = []
    for column in headed:
        if column.unit is None:
            settled.append(_without_unit(column, headed, place))
        else:
            open_to_notes = column.has_values and column.key not in settings.units
            mine = [(note, statement) for note, statement in stated if not _is_for_others(note, column, columns)]
            settled.append(_from_notes(column, mine, has_prices) if open_to_notes else column)
    return settled


def check_later_note(columns: list[Column], note: Caption, settings: Settings, place: str) -> None:
    """A note between the parts may not change a unit, since nothing shows which rows it is for."""
    for statement in statements(note.text, ignored_headers(columns)):
        for column in columns:
            if column.key in statement.keys and column.key not in settings.units and statement.sure:
                if not statement.usable:
                    raise _changed_unit(column, note, place)
                check_later_unit(column, note._replace(text=statement.unit), place)


def check_later_unit(column: Column, caption: Caption, place: str) -> None:
    unit, usual = unit_for(caption.text, column.key), column.unit or Unit()
    if unit and (refine(usual, unit).factor != usual.factor or unit.currency not in ("", usual.currency)):
        raise _changed_unit(column, caption, place)


def _changed_unit(column: Column, caption: Caption, place: str) -> ModelError:
    return ModelError(
        f"{place}: {caption.label}: {show(caption.text)} changes the unit of {column.label} within the table. "
        "Write the unit in each cell, or in a column of its own."
    )


def ignored_headers(columns: list[Column]) -> tuple[str, ...]:
    headers = (column.header for column in columns if not column.key and len(column.header) > 2)
    return tuple(header for header in headers if not re.fullmatch(r"notes?|units?|currency|values?", fold(header)))


def advice(key: Key) -> str:
    return f'Add {key[0]} = "{_example(key)}", or whichever it is, under [catalog.units]'


def _example(key: Key) -> str:
    return "$" if key == ("cost",) else {"": "%", "1/y": "%", "1/h": "/y"}.get(kind_of(key).unit, "h")


def _from_header(column: Column, settings: Settings, place: str) -> Column:
    key = column.key
    if key in settings.units:
        text = settings.units[key]
        if (unit := unit_for(text, key)) is None:
            raise settings.error(
                ("units", *key), f'{show(text)} is no unit of {key[0]}. Write one like "{_example(key)}".'
            )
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


def _from_comments(column: Column, place: str) -> Column:
    for comment in column.comments if column.unit else ():
        where = f"{place.rpartition(': row ')[0]}: {comment.label} {show(column.header)}"
        try:
            stated = commented_unit(comment.text, column.key)
        except BadQuantity as fault:
            raise ModelError(f"{where}: {fault}. {advice(column.key)}.") from None
        if (combined := combine(column.unit or Unit(), stated)) is None:
            raise ModelError(f"{where}: its comment {show(comment.text)} disagrees with its unit. Correct one of them.")
        column = column._replace(unit=combined)
    return column


def _below(text: str, key: Key) -> Unit | None:
    if fold(text) in ("value", "values", "amount", "wert", "значение", "number", "float", "int"):
        return Unit()
    if key == ("cost",) and is_per_failure(text):
        return None
    meaning = recognise(text)
    return meaning.unit if meaning.key == key else unit_for(text, key)


def _above(caption: Caption, column: Column) -> Unit | None:
    """The unit in the text over a header, which may as well be the title of a group of columns."""
    text, key = caption.text, column.key
    if key[0] == "resources":
        return Unit()
    if unit := unit_for(text, key):
        return unit
    if caption.position == column.position and (is_unit(text) or is_other_measure(text) or fold(text) == "m"):
        return None
    for statement in statements(text):
        unit = statement.unit_of(key)
        if key in statement.keys and (unit or not statement.usable or not is_unit(statement.unit)):
            return unit
    return Unit()


def _without_unit(column: Column, columns: list[Column], place: str) -> Column:
    rivals = [other for other in columns if other.key and other.unit and family_of(other.key) == family_of(column.key)]
    if any(column.stand_in or not other.stand_in for other in rivals):
        return column.ignored()
    raise ModelError(
        f"{place}, {column.label}: its unit is not clear{column.doubt}. {advice(column.key)}; "
        f"or {column.key[0]} = false under [catalog.columns] to ignore it."
    )


def _is_for_others(note: Caption, column: Column, columns: list[Column]) -> bool:
    """Whether the note is a footnote whose mark is on other headers than this column's."""
    mark = re.match(r"[*†‡]*", note.text)
    marked = [other for other in columns if mark and mark[0] and re.findall(r"[*†‡]+", other.header) == [mark[0]]]
    return bool(marked) and all(other.position != column.position for other in marked)


def _explains_a_header(statement: Statement, columns: list[Column]) -> bool:
    """Whether it is like "multiply by 1e-9" under a column of FIT, whose header has that power of ten already."""
    power = None if statement.usable else read_unit(statement.unit, "number")
    scales = {column.unit.scale for column in columns if column.unit and column.key in statement.keys} - {1}
    return power is not None and bool(scales & {power.scale, 1 / power.scale})


def _from_notes(column: Column, stated: list[tuple[Caption, Statement]], has_prices: bool) -> Column:
    """A note gives what the header leaves unsaid, and one about this column comes before one about many.

    A unit in the header ends any doubt about the unit, but none about a multiplier.
    """
    assert column.unit is not None
    own, noted = column.unit, Unit()
    mine = [(note, statement) for note, statement in stated if column.key in statement.keys]
    breadth, lasting = 0, ""
    for note, statement in sorted(mine, key=lambda pair: len(set(pair[1].keys))):
        unit = statement.unit_of(column.key)
        is_general = statement.keys == EVERY_KEY
        if unit is None and statement.usable and is_unit(statement.unit):
            continue  # the unit of some other column
        adds = not statement.usable or (unit and unit.base is None and noted.scale == 1)
        if noted.text and len(set(statement.keys)) > breadth and not adds:
            continue
        # A multiplier with no unit and no subject could be for any of the columns.
        vague = unit and is_general and not (unit.base or unit.currency)
        combined = combine(noted, unit) if unit else None
        if combined and statement.sure and not vague:
            noted, breadth = combined, len(set(statement.keys))
        elif unit is None or combined is None or unit.factor != 1:
            doubt = f"it is not clear what {show(note.text)} in {note.label} says of its unit"
            column = column._replace(doubt=f"{doubt}. {advice(column.key)}, or state it in the header.")
            multiplies = own.scale == 1 and (unit.scale != 1 if unit else mentions_multiplier(statement.unit))
            # A multiplier with no subject is for the prices, sooner than for a time whose header has its unit.
            if (multiplies or not statement.usable) and not (is_general and has_prices):
                lasting = f"{doubt}. {advice(column.key)}."
    if own.base and noted.base == own.base and own.scale == 1 and noted.scale > 1:
        # "MTBF (h)" under "MTBF in thousands of hours"
        return column._replace(unit=noted)
    doubt = lasting if own.base or own.scale != 1 else column.doubt
    return column._replace(unit=refine(noted, own), noted=not own.text, doubt=doubt)
