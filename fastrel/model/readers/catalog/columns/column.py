"""A catalogue's columns, and the model's [catalog.columns], which overrides what their headers suggest."""

import re
from typing import NamedTuple, TypeAlias

from fastrel.errors import ModelError, suggestion
from fastrel.model.quantities.kinds import show
from fastrel.model.quantities.unit_names import Unit, fold
from fastrel.model.source import Key

from ..settings import COST, NAME, Reference, Settings, family_of
from ..wording.unit_phrases import mentions_multiplier, unit_for
from ..worksheet import letters

_PRODUCT = re.compile(r"(?:model|product)(?:[ _](?:name|id|code|number|no\.?))?")
"""What heads the names in a vendor's list, which has no column that is headed as a name."""


class Caption(NamedTuple):
    """Text in one of the rows of a header, in a note or in a comment, with the cell that holds it."""

    row: int
    position: int
    text: str

    @property
    def label(self) -> str:
        return f"row {self.row}, column {letters(self.position)}" if self.row else "the sheet's name"


class SheetColumn(NamedTuple):
    """A column, at its `position` from 0, and what is known of it so far.

    `key`, `unit`, `rank` and `fallback` are the `Meaning` of its header. A column with no key is ignored, and one whose
    unit is None has a unit that is not understood. `above` and `below` are the other texts of a header of several rows,
    and `comments` are attached to the header's cells. A `noted` unit comes only from a title or a note, so a row may
    depart from it.

    `doubt` is the error for a cell that has no unit of its own, where the file states one that may or may not be this
    column's. While `unit` is None, it is instead the clause that tells why.
    """

    position: int
    header: str
    key: Key = ()
    unit: Unit | None = Unit()
    rank: int = 0
    fallback: bool = False
    above: tuple[Caption, ...] = ()
    below: tuple[Caption, ...] = ()
    noted: bool = False
    doubt: str = ""
    comments: tuple[Caption, ...] = ()

    @property
    def label(self) -> str:
        return f"column {letters(self.position)}" + (f" {show(self.header)}" if self.header else "")

    @property
    def words(self) -> str:
        """The header folded, with spaces for underscores."""
        return fold(self.header.replace("_", " "))

    @property
    def has_values(self) -> bool:
        return self.key not in ((), NAME)

    @property
    def names_unit(self) -> bool:
        """Whether it has a named unit such as hours, and not only a multiplier or a currency."""
        return bool(self.unit and self.unit.base)

    def ignored(self) -> "SheetColumn":
        return SheetColumn(self.position, self.header)


Columns: TypeAlias = list[SheetColumn]


def naming_columns(columns: Columns, settings: Settings, place: str) -> Columns:
    """The columns that make a part's name, in the name's order."""
    if NAME in settings.columns:
        return [_find(columns, reference, NAME, settings, place) for reference in settings.columns[NAME]]
    if candidates := [column for column in columns if column.key == NAME]:
        return [min(candidates, key=lambda column: column.rank)]
    if fallbacks := [column for column in columns if _PRODUCT.fullmatch(fold(column.header))]:
        return fallbacks[:1]
    example = [show(column.header or column.position + 1) for column in columns if not column.key][:2] or ["1"]
    raise ModelError(
        f"{place}: no column is headed name, part or component. Say which gives the name under [catalog.columns], "
        f"as in name = {example[0]}" + (f", or name = [{', '.join(example)}] to join several." if example[1:] else ".")
    )


def apply_mapping(columns: Columns, naming: Columns, settings: Settings, place: str) -> Columns:
    """The columns with the keys that [catalog.columns] gives them.

    Once the model names a column for a key, any other column whose header suggests that key's family is ignored.
    """
    families = {NAME, *(family_of(key) for key, references in settings.columns.items() if references)}
    mapped = {column.position: column._replace(key=NAME, unit=Unit()) for column in naming}
    for key, references in settings.columns.items():
        for reference in references if key != NAME else ():
            column = _find(columns, reference, key, settings, place)
            if rival := mapped.get(column.position):
                raise settings.error(("columns", *key), f"{column.label} is the {rival.key[-1]} too. Choose another.")
            unit = column.unit if column.key == key else _unit_within(column.header, key)
            if key == COST and not unit and not mentions_multiplier(column.header):
                unit = Unit()
            mapped[column.position] = column._replace(key=key, unit=unit, fallback=False)
    replaced = {each.key for each in columns if each.key and family_of(each.key) in families} | set(settings.columns)
    return [mapped.get(each.position) or (each.ignored() if each.key in replaced else each) for each in columns]


def _find(columns: Columns, reference: Reference, key: Key, settings: Settings, place: str) -> SheetColumn:
    """The one column that the model refers to for this key, by its number or its header."""
    if isinstance(reference, int):
        found, advice = columns[reference - 1 : reference], f"There are {len(columns)}."
    else:
        found = [column for column in columns if fold(column.header) == fold(reference)]
        found = found or [column for column in columns if fold(reference) in _other_names(column)]
        advice = suggestion(reference, [column.header for column in columns if column.header])
    if not found:
        raise settings.error(("columns", *key), f"no column {show(reference)} in {place}. {advice}")
    if len(found) > 1:
        raise settings.error(
            ("columns", *key), f"{len(found)} columns are headed {show(reference)} in {place}. Give its number."
        )
    return found[0]


def _other_names(column: SheetColumn) -> list[str]:
    """The other texts of a header of several rows, and each joined to the column's own."""
    own = [caption.text for caption in (*column.above, *column.below) if caption.position == column.position]
    joined = [f"{caption.text} {column.header}" for caption in column.above]
    return [fold(text) for text in (*own, *joined, *(f"{column.header} {caption.text}" for caption in column.below))]


def _unit_within(header: str, key: Key) -> Unit | None:
    """The unit in a header that is not otherwise understood: in its brackets, its last words or its first."""
    if bracket := re.search(r"[(\[](.*)[)\]]", header):
        before = _unit_within(header[: bracket.start()], key)
        scaled = f"{before.text} " if before and before.scale != 1 else ""
        return unit_for(scaled + header[bracket.start() :], key) or (
            None if mentions_multiplier(header[bracket.end() :]) else unit_for(scaled + bracket[1], key)
        )
    if key[0] == "resources":
        found = re.search(r"[x×*] ?10.*", header)
        return unit_for(found[0] if found else "", key)
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_|,(?!\d)|(?=[/%])", " ", header).split()
    texts = [" ".join(words[start:]) for start in range(max(len(words) - 6, 0), len(words))]
    units = (unit_for(text, key) for text in (*texts, *(word for word in words[:1] if len(word) > 2)))
    return next((unit for unit in units if unit and unit.text), None if mentions_multiplier(header) else Unit())
