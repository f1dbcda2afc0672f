"""The value of a cell, given all that its table says of units and decimal marks."""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from fastrel.model.quantities.currencies import narrower
from fastrel.model.quantities.kinds import BadQuantity, show
from fastrel.model.quantities.numerals import Numeral
from fastrel.model.quantities.parsing import parse_quantity
from fastrel.model.quantities.unit_names import Unit, fold

from ..cells import Formatted, Number, Uncalculated, is_clock, marks_shown, read_cell, settle
from ..columns.column import Column
from ..settings import Settings, kind_of
from ..units.row_by_row import UnitColumn
from ..wording.comments import commented_unit
from ..wording.unit_phrases import combine, refine, unit_for
from ..worksheet import Row
from .parts_table import Table


class CellValue(NamedTuple):
    """`number` is in the key's own unit, and `unit` is what the cell was in.

    `rounding` is half the last digit written, relative to the number.
    """

    column: Column
    cell: str
    number: Decimal
    unit: Unit
    rounding: float


class ValueReader:
    """Reads the cells of one table. `marks` are the decimal marks that they show."""

    def __init__(self, table: Table, settings: Settings, delimiter: str | None) -> None:
        self.table, self.settings, self.delimiter = table, settings, delimiter
        columns = [column for column in table.columns if column.has_values]
        self.numerals = {
            column.position: {row.number: read_cell(row.cell(column.position)) for row in table.rows}
            for column in columns
        }
        self.own_marks = {position: marks_shown(numerals.values()) for position, numerals in self.numerals.items()}
        self.marks: set[str] = set().union(*self.own_marks.values())
        written = [(each, numeral) for each in columns for numeral in self.numerals[each.position].values() if numeral]
        self.has_three_decimals = any(
            len(numeral.numbers) == 1 and re.fullmatch(r"\d+[.,]\d{3}", numeral.digits) for _, numeral in written
        )
        whole = {each.position for each, numeral in written if numeral.digits.isdigit() and len(numeral.digits) == 3}
        self.otherwise_whole = {position for position in whole if not self.own_marks[position]}
        self.partly_bare = {each.position for each, numeral in written if not numeral.unit}
        self.groups_by_points = any(
            "." in numeral.digits and self.looks_grouped(numeral, each) for each, numeral in written
        )
        self.resource_units = {each.position: self.usual_unit(each) for each in columns if each.key[0] == "resources"}

    def read(self, row: Row, column: Column) -> CellValue:
        cell, kind = row.cell(column.position), kind_of(column.key)
        numeral = self.numerals[column.position][row.number]
        if isinstance(cell, Uncalculated):
            raise BadQuantity(
                f"the formula {show(cell)} was never calculated. Recalculate the file in a spreadsheet and save it."
            )
        if numeral is None:
            raise BadQuantity(f"{show(cell)} is not a number. Write {kind.example}.")
        unit = self.unit(row, column, numeral)
        written = settle(cell, numeral, self.marks_for(numeral, column), self.settings.decimal)
        # A format that shows thousands leaves the number itself whole.
        divisor = cell.divisor if isinstance(cell, Number) and unit.scale > 1 else 1
        try:
            number = parse_quantity(written * unit.factor / divisor if unit.text else written, kind)
        except BadQuantity:
            raise BadQuantity(f"{show(cell)} is out of range. Write {kind.example}.") from None
        rounding = 0.5 / int("".join(map(str, written.as_tuple().digits))) if written else 0.0
        return CellValue(column, cell, number, unit, rounding)

    def unit(self, row: Row, column: Column, numeral: Numeral) -> Unit:
        """The cell's own unit, completed by those of its row and its column."""
        cell, heading = row.cell(column.position), column.unit
        assert heading is not None
        in_format = isinstance(cell, Formatted) and bool(cell.shown)
        has = f"{show(cell)} has the unit {show(numeral.unit)}{' in its number format' * in_format}"
        own = unit_for(numeral.unit, column.key)
        if own is None and isinstance(cell, Formatted) and cell.currency == numeral.unit and column.key == ("cost",):
            own = Unit(cell.currency, currency=cell.currency)
        if own is None:
            raise BadQuantity(f"{has}, which does not fit here. Write {kind_of(column.key).example}.")
        if column.key[0] == "resources":
            return self.resource_unit(row, column, numeral)
        general, by_row = heading, False
        for stated, source in self.row_units(row, column):
            if stated.text:
                combined = combine(general, stated)
                if combined is None and not self.header_states_unit(column) and general is heading:
                    combined = refine(general, stated)
                is_duration = isinstance(cell, Number) and not in_format
                if combined is None or (combine(own, stated) is None and not is_duration):
                    other = general.text if combined is None else own.text
                    raise BadQuantity(
                        f"{show(stated.text)} in {source} disagrees with its unit {show(other)}. Correct one of them."
                    )
                general, by_row = combined, by_row or bool(stated.base) or stated.scale != 1
        # A row's own unit ends a doubt about its column's, but its currency alone does not.
        if column.doubt and not (own.base or by_row) and own.scale == 1:
            raise BadQuantity(column.doubt)
        if is_clock(cell) and general.factor != 1:
            raise BadQuantity(f'{show(cell)} could be hours or minutes. Write it with its unit, as in "90 min".')
        if narrower(general.currency, own.currency) is None and (
            general is not heading or self.header_states_unit(column)
        ):
            raise BadQuantity(f"{has}, but its column is in {general.currency}. Convert it.")
        if in_format and own.base and own.base == general.base and own.scale == 1 and general.scale > 1:
            raise BadQuantity(f"{has}, but its column is in {show(general.text)}. Correct one of them.")
        if general is heading and self.may_escape_multiplier(own, column, in_format):
            raise BadQuantity(
                f"{has}, so the multiplier of {show(heading.text)} may or may not apply. Write it as a bare number, "
                f"or add {column.key[0]} = {show(heading.text)} under [catalog.units] if it applies to every row."
            )
        unit = refine(general, own)
        return unit._replace(currency=narrower(general.currency, own.currency) or unit.currency)

    def row_units(self, row: Row, column: Column) -> Iterator[tuple[Unit, str]]:
        """What the row's other cells, and the comments on the cell and on its name, say of its unit, and where."""
        for source in self.table.unit_columns:
            if column in source.targets:
                yield source.unit(row, column), source.column.label
        if comment := self.table.comments.get((row.number, column.position)):
            try:
                yield commented_unit(comment, column.key, row.cell(column.position)), "its comment"
            except BadQuantity as fault:
                raise BadQuantity(f"{fault}. Write the unit in the cell, and take it out of the comment.") from None
        for name in self.table.naming:
            if comment := self.table.comments.get((row.number, name.position)):
                yield UnitColumn(name, "remark", (column,)).unit_in(comment, column), f"the comment in {name.label}"

    def may_escape_multiplier(self, own: Unit, column: Column, in_format: bool) -> bool:
        """Whether a cell is like "$1200" under "k$". A number format that the whole column has is only ornament."""
        heading = column.unit or Unit()
        if heading.scale == 1 or own.scale != 1 or column.key in self.settings.units:
            return False
        is_partial = bool(own.currency or (own.base and not heading.base))
        return is_partial and (not in_format or column.position in self.partly_bare)

    def header_states_unit(self, column: Column) -> bool:
        """Whether the column's unit is its header's, and not a note's or the model's, which a row may depart from."""
        return column.key not in self.settings.units and not column.noted

    def stated_unit(self, row: Row, column: Column) -> str:
        """What a row says of the unit of a resource."""
        numeral = self.numerals[column.position][row.number]
        sources = (each.column for each in self.table.unit_columns if column in each.targets and each.role != "remark")
        return (numeral.unit or next((row.cell(source.position) for source in sources), "")) if numeral else ""

    def usual_unit(self, column: Column) -> str:
        if column.unit and column.unit.text and column.unit.scale == 1:
            return column.unit.text
        counts = Counter(filter(None, (self.stated_unit(row, column) for row in self.table.rows)))
        return max(counts, key=counts.__getitem__, default="")

    def resource_unit(self, row: Row, column: Column, numeral: Numeral) -> Unit:
        """A resource is not converted, so all its cells must be in one unit."""
        stated, usual = self.stated_unit(row, column), self.resource_units[column.position]
        if (stated and fold(stated) != fold(usual)) or (re.match(r"[\d\W]*\d|[kM]$", stated) and numeral.unit):
            raise BadQuantity(f"it is in {show(stated)}, which its header does not say. Use one unit, in the header.")
        return column.unit or Unit()

    def looks_grouped(self, numeral: Numeral, column: Column) -> bool:
        """Whether three digits after a mark would be odd as decimals.

        Few prices have three, and few figures in a small unit such as minutes, or among whole numbers, end in a zero.
        """
        if not numeral.ambiguous or self.has_three_decimals:
            return False
        unit = refine(column.unit or Unit(), unit_for(numeral.unit, column.key) or Unit())
        is_round = numeral.digits.endswith("0")
        if column.key == ("cost",):
            return unit.scale == 1 and (is_round or not self.marks)
        has_units = any(column in each.targets and each.role != "remark" for each in self.table.unit_columns)
        is_life = column.key[0] in ("mtbf", "mttf")
        is_small = is_life and unit.factor == 1 and not has_units
        is_small |= (unit.factor < 1 and kind_of(column.key).unit == "h") or "fit" in fold(unit.text)
        return is_round and unit.scale <= 1 and (is_small or column.position in self.otherwise_whole)

    def is_oddly_decimal(self, row: Row, column: Column) -> bool:
        """Whether a cell that looks like thousands is read as decimals, because others in its column have them."""
        numeral, marks = self.numerals[column.position][row.number], self.own_marks[column.position]
        if numeral is None or self.settings.decimal or not any(mark in numeral.digits for mark in marks):
            return False
        return self.looks_grouped(numeral, column)

    def marks_for(self, numeral: Numeral, column: Column) -> set[str]:
        """The decimal marks that this cell may have."""
        if not numeral.ambiguous:
            return set()
        if own := self.own_marks[column.position]:
            return own
        marks = self.marks
        # Countries with a decimal comma mostly put semicolons between cells.
        if not marks and self.delimiter == "," and "," not in numeral.digits and not self.groups_by_points:
            marks = {"."}
        as_decimals = any(mark in numeral.digits for mark in marks)
        return set() if as_decimals and self.looks_grouped(numeral, column) else marks
