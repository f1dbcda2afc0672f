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

from ..cells import FormattedCell, NumberCell, Uncalculated, read_cell
from ..columns.column import SheetColumn
from ..settings import COST, MEAN_LIVES, Settings, kind_of
from ..units.row_by_row import UnitColumn
from ..wording.comments import commented_unit
from ..wording.unit_phrases import combine, refine, unit_for
from ..worksheet import Row
from .parts_table import PartsTable


class CellValue(NamedTuple):
    """A cell as it was read. `number` is in the key's own unit, and `unit` is what the cell was in.

    `rounding` is half the last digit written, relative to the number.
    """

    column: SheetColumn
    cell: str
    number: Decimal
    unit: Unit
    rounding: float


class ValueReader:
    """Reads the cells of one table.

    Whether "1.200" is 1200 or 1.2 can be told only from the other cells, so all are looked at first. `own_marks` are
    the decimal marks that each column shows beyond doubt, and `marks` are those of the whole table. `otherwise_whole`
    are the positions of the columns that have whole numbers of three digits and no decimals, and `partly_bare` of those
    with a cell that has no unit.
    """

    def __init__(self, table: PartsTable, settings: Settings, delimiter: str | None) -> None:
        self.table, self.settings, self.delimiter = table, settings, delimiter
        columns = [column for column in table.columns if column.has_values]
        positions = [column.position for column in columns]
        self.numerals = {at: {row.number: read_cell(row.cell(at)) for row in table.rows} for at in positions}
        written = [(each, numeral) for each in columns for numeral in self.numerals[each.position].values() if numeral]
        certain = [(each.position, numeral) for each, numeral in written if len(numeral.numbers) == 1]
        self.own_marks = {at: {mark for own, each in certain if own == at for mark in each.numbers} for at in positions}
        self.marks: set[str] = set().union(*self.own_marks.values())
        self.has_three_decimals = any(re.fullmatch(r"\d+[.,]\d{3}", numeral.digits) for _, numeral in certain)
        whole = {each.position for each, numeral in written if numeral.digits.isdigit() and len(numeral.digits) == 3}
        self.otherwise_whole = {position for position in whole if not self.own_marks[position]}
        self.partly_bare = {each.position for each, numeral in written if not numeral.unit}
        with_points = [(each, numeral) for each, numeral in written if "." in numeral.digits]
        self.groups_by_points = any(self.looks_grouped(numeral, each) for each, numeral in with_points)
        self.resource_units = {each.position: self.usual_unit(each) for each in columns if each.key[0] == "resources"}

    def read(self, row: Row, column: SheetColumn) -> CellValue:
        """The cell's value. Raises `BadQuantity` if it is no number, or its unit or decimal mark is in doubt."""
        cell, kind = row.cell(column.position), kind_of(column.key)
        numeral = self.numerals[column.position][row.number]
        if isinstance(cell, Uncalculated):
            raise cell.error()
        if numeral is None:
            raise BadQuantity(f"{show(cell)} is not a number. Write {kind.example}.")
        unit = self.unit(row, column, numeral)
        written = numeral.numbers[self.decimal_mark(cell, numeral, column)]
        # A format that shows thousands leaves the number itself whole.
        divisor = cell.divisor if isinstance(cell, NumberCell) and unit.scale > 1 else 1
        try:
            number = parse_quantity(written * unit.factor / divisor if unit.text else written, kind)
        except BadQuantity:
            raise BadQuantity(f"{show(cell)} is out of range. Write {kind.example}.") from None
        rounding = 0.5 / int("".join(map(str, written.as_tuple().digits))) if written else 0.0
        return CellValue(column, cell, number, unit, rounding)

    def unit(self, row: Row, column: SheetColumn, numeral: Numeral) -> Unit:
        """The cell's own unit, completed by those of its row and its column. They must not contradict one another."""
        cell = row.cell(column.position)
        own = _own_unit(cell, numeral, column)
        if column.key[0] == "resources":
            return self.resource_unit(row, column, numeral)
        general, by_row = self.general_unit(row, column, own)
        # The unit of a cell or a row ends a doubt about its column's, but a currency alone does not.
        if column.doubt and not any(unit.has_size for unit in (own, *by_row)):
            raise BadQuantity(column.doubt)
        if re.fullmatch(r"'?\d+:\d\d", cell) and general.factor != 1:  # 4:30 may be minutes and seconds
            raise BadQuantity(f'{show(cell)} could be hours or minutes. Write it with its unit, as in "90 min".')
        currency = narrower(general.currency, own.currency)
        if currency is None and (by_row or self.header_states_unit(column)):
            raise _unit_error(cell, numeral, f"but its column is in {general.currency}. Convert it.")
        if _in_format(cell) and own.base and own.base == general.base and own.scale == 1 and general.scale > 1:
            raise _unit_error(cell, numeral, f"but its column is in {show(general.text)}. Correct one of them.")
        if not by_row and self.may_escape_multiplier(own, column, _in_format(cell)):
            problem = f"so the multiplier of {show(general.text)} may or may not apply. Write it as a bare number"
            setting = f"{column.key[0]} = {show(general.text)} under [catalog.units]"
            raise _unit_error(cell, numeral, f"{problem}, or add {setting} if it applies to every row.")
        unit = refine(general, own)
        return unit._replace(currency=currency or unit.currency)

    def general_unit(self, row: Row, column: SheetColumn, own: Unit) -> tuple[Unit, list[Unit]]:
        """The column's unit together with those that the row states for it, and a list of the latter.

        The row's units must agree with the header's, with one another and with the cell's `own`.
        """
        cell, general = row.cell(column.position), column.unit or Unit()
        is_duration = isinstance(cell, NumberCell) and not _in_format(cell)  # a workbook's 4:30 is read as seconds
        by_row: list[Unit] = []
        for stated, source in ((unit, source) for unit, source in self.row_units(row, column) if unit.text):
            combined = combine(general, stated)
            if combined is None and not by_row and not self.header_states_unit(column):
                combined = refine(general, stated)
            if combined is None or (combine(own, stated) is None and not is_duration):
                other = general.text if combined is None else own.text
                raise BadQuantity(
                    f"{show(stated.text)} in {source} disagrees with its unit {show(other)}. Correct one of them."
                )
            general = combined
            by_row.append(stated)
        return general, by_row

    def row_units(self, row: Row, column: SheetColumn) -> Iterator[tuple[Unit, str]]:
        """What the row's other cells, and the comments on the cell and on its name, say of its unit, and where."""
        for source in self.table.unit_columns:
            if column in source.targets:
                yield source.unit_in(row.cell(source.column.position), column), source.column.label
        if comment := self.table.comments.get((row.number, column.position)):
            try:
                yield commented_unit(comment, column.key, row.cell(column.position)), "its comment"
            except BadQuantity as fault:
                raise BadQuantity(f"{fault}. Write the unit in the cell, and take it out of the comment.") from None
        for name in self.table.naming:
            if comment := self.table.comments.get((row.number, name.position)):
                yield UnitColumn(name, "remark", (column,)).unit_in(comment, column), f"the comment in {name.label}"

    def may_escape_multiplier(self, own: Unit, column: SheetColumn, in_format: bool) -> bool:
        """Whether a cell is like "$1200" under "k$". A number format that the whole column has is only ornament."""
        heading = column.unit or Unit()
        if heading.scale == 1 or own.scale != 1 or column.key in self.settings.units:
            return False
        is_partial = bool(own.currency or (own.base and not heading.base))
        return is_partial and (not in_format or column.position in self.partly_bare)

    def header_states_unit(self, column: SheetColumn) -> bool:
        """Whether the column's unit is its header's, and not a note's or the model's, which a row may depart from."""
        return column.key not in self.settings.units and not column.noted

    def stated_unit(self, row: Row, column: SheetColumn) -> str:
        """What a row says of the unit of a resource."""
        numeral = self.numerals[column.position][row.number]
        sources = (each.column for each in self.table.unit_columns if column in each.targets and each.role != "remark")
        return (numeral.unit or next((row.cell(source.position) for source in sources), "")) if numeral else ""

    def usual_unit(self, column: SheetColumn) -> str:
        """The unit of a resource's column: its header's, or else the one that most rows state."""
        if column.unit and column.unit.text and column.unit.scale == 1:
            return column.unit.text
        counts = Counter(filter(None, (self.stated_unit(row, column) for row in self.table.rows)))
        return max(counts, key=counts.__getitem__, default="")

    def resource_unit(self, row: Row, column: SheetColumn, numeral: Numeral) -> Unit:
        """A resource is not converted, so all its cells must be in one unit."""
        stated, usual = self.stated_unit(row, column), self.resource_units[column.position]
        if (stated and fold(stated) != fold(usual)) or (re.match(r"[\d\W]*\d|[kM]$", stated) and numeral.unit):
            raise BadQuantity(f"it is in {show(stated)}, which its header does not say. Use one unit, in the header.")
        return column.unit or Unit()

    def looks_grouped(self, numeral: Numeral, column: SheetColumn) -> bool:
        """Whether three digits after a mark would be odd as decimals.

        Few prices have three, and few figures in a small unit such as minutes, or among whole numbers, end in a zero.
        """
        if not numeral.ambiguous or self.has_three_decimals:
            return False
        unit = refine(column.unit or Unit(), unit_for(numeral.unit, column.key) or Unit())
        is_round = numeral.digits.endswith("0")
        if column.key == COST:
            return unit.scale == 1 and (is_round or not self.marks)
        has_units = any(column in each.targets and each.role != "remark" for each in self.table.unit_columns)
        is_small = column.key in MEAN_LIVES and unit.factor == 1 and not has_units
        is_small |= (unit.factor < 1 and kind_of(column.key).unit == "h") or "fit" in fold(unit.text)
        return is_round and unit.scale <= 1 and (is_small or column.position in self.otherwise_whole)

    def is_oddly_decimal(self, row: Row, column: SheetColumn) -> bool:
        """Whether a cell that looks like thousands is read as decimals, because others in its column have them."""
        numeral, marks = self.numerals[column.position][row.number], self.own_marks[column.position]
        if numeral is None or self.settings.decimal:
            return False
        return any(mark in numeral.digits for mark in marks) and self.looks_grouped(numeral, column)

    def decimal_mark(self, cell: str, numeral: Numeral, column: SheetColumn) -> str:
        """The mark that makes "1,200" either 1200 or 1.2: the model's, or else the only one in its column or table."""
        if declared := self.settings.decimal:
            if declared not in numeral.numbers:
                raise BadQuantity(f'{show(cell)} is not a number with decimal = "{declared}". Correct one of them.')
            return declared
        if not numeral.ambiguous:
            return next(iter(numeral.numbers))
        own = self.own_marks[column.position]
        # Countries with a decimal comma mostly put semicolons between cells.
        implies_point = self.delimiter == "," and "," not in numeral.digits and not self.groups_by_points
        marks = list(own or self.marks or (["."] if implies_point else []))
        if len(marks) == 1 and (own or marks[0] not in numeral.digits or not self.looks_grouped(numeral, column)):
            return marks[0]
        raise BadQuantity(
            f"{show(cell)} could be {numeral.choices}. Write it without a separator of thousands, "
            'or add decimal = "." or decimal = "," under [catalog].'
        )


def _own_unit(cell: str, numeral: Numeral, column: SheetColumn) -> Unit:
    """The unit that is written in the cell, or that its number format shows."""
    if own := unit_for(numeral.unit, column.key):
        return own
    if isinstance(cell, FormattedCell) and cell.currency == numeral.unit and column.key == COST:
        return Unit(cell.currency, currency=cell.currency)  # unknown to fastrel, but the format says it is a currency
    raise _unit_error(cell, numeral, f"which does not fit here. Write {kind_of(column.key).example}.")


def _in_format(cell: str) -> bool:
    """Whether the cell's number format shows some text beside its value."""
    return isinstance(cell, FormattedCell) and bool(cell.shown)


def _unit_error(cell: str, numeral: Numeral, problem: str) -> BadQuantity:
    where = " in its number format" if _in_format(cell) else ""
    return BadQuantity(f"{show(cell)} has the unit {show(numeral.unit)}{where}, {problem}")
