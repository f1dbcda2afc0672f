"""Columns that hold the unit, the currency or the multiplier of another column, row by row."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from fastrel.model.quantities.currencies import currency_named
from fastrel.model.quantities.kinds import BadQuantity, show
from fastrel.model.quantities.unit_names import Unit, fold
from fastrel.model.source import Key

from ..cells import Uncalculated, is_blank, read_cell
from ..columns.column import Column
from ..columns.headers import UNIT_WORD
from ..settings import Settings
from ..wording.notes import TIME_KEYS, keys_named, names_a_quantity
from ..wording.qualifiers import is_batch
from ..wording.remarks import is_for_notes, remarks
from ..wording.unit_phrases import is_other_measure, is_unit, mentions_time, unit_for
from ..worksheet import Row
from .whole_column import advice

_HEADER = re.compile(
    rf"(?P<before>.*?)[ (\[-]*(?:(?P<unit>{UNIT_WORD}|bas(?:is|e)|dimension|^per|\bper$|\bin$)|"
    r"(?P<currency>currency(?: code)?|(?<!\w)(?:curr?|ccy)\.?|währung|валюта|devise|moneda)|"
    r"(?P<multiplier>multiplier|scale|factor))(?:[ .]?\d|[)\]]|:)?(?: (?:of |for )?(?P<after>.+))?"
)
_EXPONENT = re.compile(r"(.*?)[ (\[]*(?:\bexp(?:onent)?\.?|(power of (?:ten|10)|[x×*]? ?10 ?\^ ?[nx]?|[x×] ?10))[)\]]?")
_PER = re.compile(r"per(?: (?:qty|quantity|pieces|pcs|units))?")
_SCHEDULES = re.compile(r"interval|inspect|period|frequen|warrant|test|maint|schedule|lead|deliver")
_PIECES = re.compile(r"(?:per |/)?(?:1|pcs?|pieces?|each|ea|sets?|units?|items?|nos?|lot|stk|stück|шт)\.?")
_MOST_UNITS = 100

Role = Literal["unit", "currency", "multiplier", "exponent", "remark"]


class _Candidate(NamedTuple):
    """A column that may hold units, with its distinct cells. It is `headed` if its header is "Unit" or nothing."""

    column: Column
    role: Role
    cells: set[str]
    headed: bool

    def holds_units(self) -> bool:
        if self.role == "currency" or len(self.cells) > _MOST_UNITS:
            return self.role == "currency"
        units = [cell for cell in self.cells if is_unit(_small_power(cell)) and not _is_figure(cell, self.role)]
        if self.headed and any(len(cell) > 1 or cell.islower() for cell in units):
            return True
        # Single capitals are more often sizes or classes.
        return len(units) == len(self.cells) and (self.headed or any(len(cell) > 1 for cell in units))


class UnitColumn(NamedTuple):
    """A column whose cells are about those of its `targets`. Where it is not `sure`, it may be about only some."""

    column: Column
    role: Role
    targets: tuple[Column, ...]
    sure: bool = True

    def unit(self, row: Row, target: Column) -> Unit:
        """What this row's cell says of the target's unit."""
        return self.unit_in(row.cell(self.column.position), target)

    def unit_in(self, text: str, target: Column) -> Unit:
        """What a text in this column says of the target's unit."""
        if isinstance(text, Uncalculated) and self.role != "remark":
            raise BadQuantity(
                f"the formula {show(text)} in {self.column.label} was never calculated. "
                "Recalculate the file in a spreadsheet and save it."
            )
        if self.role == "remark":
            stated = [each for each in remarks(text, self.column.header) if target.key in each.keys]
            if not all(each.usable for each in stated):
                raise BadQuantity(
                    f"{show(text)} in {self.column.label} changes what it means. Convert it, and remove those words."
                )
            text = stated[0].unit if stated else ""
        if is_blank(text) or (self.role != "exponent" and _PIECES.fullmatch(fold(text))):
            return Unit()
        unit = _read(text, self.role, target.key)
        if unit is None and any(_read(text, self.role, other.key) for other in self.targets):
            return Unit()
        if unit is None:
            raise BadQuantity(f"{show(text)} in {self.column.label} is not a unit that fits it. Correct that cell.")
        if not self.sure and unit.factor != 1:
            raise BadQuantity(
                f"{show(text)} in {self.column.label} may or may not be its unit. {advice(target.key)}, or "
                'head that column with what it is for, as in "MTTR unit" or "Time unit".'
            )
        return unit


def find_unit_columns(columns: list[Column], rows: list[Row], settings: Settings) -> list[UnitColumn]:
    valued = [column for column in columns if column.has_values]
    found = []
    unnamed: list[_Candidate] = []
    texts: list[tuple[Column, set[str]]] = []
    for column in columns:
        cells = set() if column.key else {cell for row in rows if not is_blank(cell := row.cell(column.position))}
        if not cells:
            continue
        header = column.words
        parts = _HEADER.fullmatch(header)
        role: Role = (
            "currency" if parts and parts["currency"] else "multiplier" if parts and parts["multiplier"] else "unit"
        )
        subject = f"{parts['before']} {parts['after'] or ''}".strip(" ()[]") if parts else ""
        if numbers := _of_numbers(column, header, cells, valued):
            found.append(numbers)
        elif targets := _named(subject, valued):
            # A "cost factor" is no power of ten, and a "unit price" no unit.
            is_per_batch = role == "unit" and cells <= {"1", "10", "100", "1000"} and header.startswith(subject)
            is_per_batch |= header.endswith(" per")
            if role == "currency" or is_per_batch or not all(_is_figure(cell, role) for cell in cells):
                found.append(_unless_for_neighbour(UnitColumn(column, role, targets), subject, columns))
        elif subject and any(other.words.startswith(subject) for other in columns if other != column):
            continue  # it is about a column that is ignored
        elif role == "currency" or all(map(_is_currency, cells)):
            unnamed.append(_Candidate(column, "currency", cells, True))
        elif is_for_notes(header) and not all(map(is_unit, cells)):
            texts.append((column, cells))
        elif not subject and not _SCHEDULES.search(header):
            unnamed.append(_Candidate(column, role, cells, bool(parts) or not header))
            texts.append((column, cells))
    found += _by_position(unnamed, columns, rows, found)
    taken = {each.column for each in found}
    for column, cells in texts:
        if column not in taken and any(" " in cell and names_a_quantity(cell) for cell in cells):
            found.append(UnitColumn(column, "remark", tuple(valued)))
    # The model's word on a unit settles every doubt about it.
    kept = (each._replace(targets=_unsettled(each, settings)) for each in found)
    return [each for each in kept if each.targets]


def _of_numbers(column: Column, header: str, cells: set[str], valued: list[Column]) -> UnitColumn | None:
    """A column that scales another with no unit: by exponents of ten, by a formula, or by the pieces in a price."""
    before = tuple(each for each in valued if each.position == column.position - 1)
    if _PER.fullmatch(header) and any(cell[0].isdigit() and not is_unit(cell.lstrip("0123456789")) for cell in cells):
        return UnitColumn(column, "unit", before or tuple(each for each in valued if each.key == ("cost",)))
    prices = tuple(each for each in valued if each.key == ("cost",))
    if re.fullmatch(UNIT_WORD, header) and before in ((), prices) and any(map(is_batch, cells)):
        return UnitColumn(column, "unit", prices)
    is_pending = any(isinstance(cell, Uncalculated) for cell in cells)
    if is_pending and header in ("multiplier", "scale", "factor", "exponent", "per"):
        return UnitColumn(column, "multiplier", before or tuple(valued), sure=False)
    found = _EXPONENT.fullmatch(header)
    if not found or not any(re.fullmatch(r"[+-]?\d\d?", fold(cell)) for cell in cells):
        return None
    if found[1]:
        return UnitColumn(column, "exponent", _named(found[1], valued))
    # A positive "Exponent" may be the shape of a Weibull law.
    of_ten = bool(found[2]) or any(fold(cell).startswith("-") for cell in cells)
    if of_ten and not before:
        rates = tuple(each for each in valued if each.key == ("failure_rate",))
        return UnitColumn(column, "exponent", rates or tuple(valued), sure=False)
    return UnitColumn(column, "exponent", before, sure=of_ten)


def _unless_for_neighbour(found: UnitColumn, subject: str, columns: list[Column]) -> UnitColumn:
    """Just after "Lead time", a "Time unit" may be for that alone, and is so where a header has its own unit."""
    before = (each for each in columns if each.position == found.column.position - 1 and not each.key)
    if keys_named(subject) != TIME_KEYS or not any(subject in each.words for each in before):
        return found
    return found._replace(
        targets=tuple(each for each in found.targets if not (each.unit and each.unit.base)), sure=False
    )


def _small_power(cell: str) -> str:
    """A multiplier such as 0.001 as "1e-3", and any other cell as it is."""
    found = re.fullmatch(r"0[.,](00+)1", cell)
    return f"1e-{len(found[1]) + 1}" if found else cell


def _unsettled(found: UnitColumn, settings: Settings) -> tuple[Column, ...]:
    certain = found.sure and found.role != "remark"
    return tuple(target for target in found.targets if certain or target.key not in settings.units)


def _read(text: str, role: Role, key: Key) -> Unit | None:
    if role == "currency" and re.fullmatch("[A-Z]{3}", text):
        return Unit(text, currency=currency_named(fold(text)) or text)
    if role == "exponent":
        return unit_for(f"x10^{text}", key)
    if role == "multiplier":
        text = _small_power(text)
    if re.fullmatch(r"[\d.,]+", text):
        # As a price's unit, 1000 may be the number of pieces that it buys.
        return unit_for(f"x{text}", key) if role == "multiplier" else None
    return unit_for(text, key)


def _is_figure(cell: str, role: Role) -> bool:
    """Whether the cell is a number in its own right, and no unit or multiplier."""
    cell = _small_power(cell) if role == "multiplier" else cell
    return read_cell(cell) is not None and not (is_unit(cell) and (role == "multiplier" or not cell.isdigit()))


def _is_unusable(cell: str) -> bool:
    """Whether the cell is meant as a unit of time, or stands for one, but is not one that fastrel can convert."""
    return not is_unit(cell) and (is_other_measure(cell) or mentions_time(cell) or fold(cell) == "m")


def _is_currency(cell: str) -> bool:
    unit = unit_for(cell, ("cost",))
    # Some codes are words too.
    return (
        bool(unit and unit.currency)
        and not read_cell(cell)
        and ((cell.isupper() and len(cell) > 2) or fold(cell) not in ("pen", "try", "mad", "cop", "fr", "rs"))
    )


def _named(subject: str, valued: list[Column]) -> tuple[Column, ...]:
    """The columns that a header such as "MTTR unit" or "Time unit" speaks of."""
    if not subject:
        return ()
    by_header = (column for column in valued if re.match(rf"{re.escape(subject)}(?: ?[(\[]|$)", column.words))
    keys = _failure_keys(subject) or keys_named(subject)
    return tuple(by_header) or tuple(column for column in valued if column.key in keys)


def _failure_keys(subject: str) -> tuple[Key, ...]:
    return (("failure_rate",),) if subject in ("failure", "fr") else (("mtbf",), ("mttf",)) if subject == "life" else ()


def _by_position(
    unnamed: list[_Candidate], columns: list[Column], rows: list[Row], named: list[UnitColumn]
) -> Iterator[UnitColumn]:
    """Columns headed only "Unit", or not at all, are for their neighbours, or else for every column that they fit."""
    at = {column.position: column for column in columns}
    valued = [column for column in columns if column.has_values]

    def fits(cells: set[str], role: Role, target: Column) -> bool:
        if target.key[0] == "resources" or (role == "currency" and target.key != ("cost",)):
            return False
        return any((unit := _read(cell, role, target.key)) and unit.text for cell in cells)

    def neighbour(column: Column, step: int) -> Column:
        return at.get(column.position + step, Column(-1, ""))

    def spoils(entry: _Candidate) -> bool:
        beside = neighbour(entry.column, -1)
        is_timed = beside.has_values and beside.key != ("cost",) and beside.key[0] != "resources"
        return bool(entry.headed and entry.column.header) and is_timed and any(map(_is_unusable, entry.cells))

    for column, _, _, headed in unnamed:
        if headed and neighbour(column, -1).key[:1] == ("resources",):
            yield UnitColumn(column, "unit", (neighbour(column, -1),))
    unnamed = [entry for entry in unnamed if spoils(entry) or entry.holds_units()]
    plain = [column for column, role, _, _ in unnamed if role == "unit"]
    leading = len(plain) > 1 and not neighbour(plain[0], -1).has_values and neighbour(plain[0], 1).has_values
    step = 1 if leading and all(neighbour(column, 1).has_values for column in plain) else -1
    served = {target for each in named if each.role == "unit" for target in each.targets}
    served |= {neighbour(column, step) for column in plain}
    only_currency = sum(role == "currency" for _, role, _, _ in unnamed) == 1
    for entry in unnamed:
        column, role, cells, headed = entry
        beside = neighbour(column, step)
        fitting = [target for target in valued if fits(cells, role, target)]
        bare = [target for target in fitting if target not in served and not (target.unit and target.unit.base)]
        if role == "currency":
            if only_currency or beside.key == ("cost",) or neighbour(column, 1).key == ("cost",):
                yield UnitColumn(column, role, tuple(target for target in valued if target.key == ("cost",)))
        elif beside in fitting or spoils(entry):
            stated = bool(beside.unit and beside.unit.base)
            earlier = tuple(target for target in bare if target.position < beside.position)
            if headed or not stated:
                yield UnitColumn(column, role, (beside, *earlier), sure=headed and not earlier)
        elif headed and (beside.key or not any(read_cell(row.cell(beside.position)) for row in rows[:50])):
            yield UnitColumn(column, role, tuple(bare), sure=role == "unit" or len(bare) == 1)
