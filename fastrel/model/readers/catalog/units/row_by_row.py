"""Columns that hold the unit, the currency or the multiplier of another column, row by row.

Such a column is matched to the columns that it is about, its targets, by its header if that names them ("MTTR unit"),
and otherwise by its position ("Unit", just after the MTTR). A column of free text may state a unit too, as a remark.
"""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from fastrel.model.quantities.currencies import currency_named
from fastrel.model.quantities.kinds import BadQuantity, show
from fastrel.model.quantities.unit_names import Unit, fold
from fastrel.model.source import Key

from ..cells import Uncalculated, is_blank, read_cell
from ..columns.column import Columns, SheetColumn
from ..columns.headers import UNIT_WORD
from ..settings import COST, FAILURE_RATE, MEAN_LIVES, Settings
from ..wording.comments import is_for_notes, remarks
from ..wording.notes import TIME_KEYS, keys_named, names_a_quantity
from ..wording.qualifiers import is_batch
from ..wording.unit_phrases import is_other_measure, is_unit, mentions_time, unit_for
from ..worksheet import Row
from .whole_column import unit_advice

_HEADER = re.compile(
    rf"(?P<before>.*?)[ (\[-]*(?:(?P<unit>{UNIT_WORD}|bas(?:is|e)|dimension|^per|\bper$|\bin$)|"
    r"(?P<currency>currency(?: code)?|(?<!\w)(?:curr?|ccy)\.?|währung|валюта|devise|moneda)|"
    r"(?P<multiplier>multiplier|scale|factor))(?:[ .]?\d|[)\]]|:)?(?: (?:of |for )?(?P<after>.+))?"
)
_EXPONENT = re.compile(r"(.*?)[ (\[]*(?:\bexp(?:onent)?\.?|(power of (?:ten|10)|[x×*]? ?10 ?\^ ?[nx]?|[x×] ?10))[)\]]?")
_PER = re.compile(r"per(?: (?:qty|quantity|pieces|pcs|units))?")
_SCHEDULES = re.compile(r"interval|inspect|period|frequen|warrant|test|maint|schedule|lead|deliver")
_PIECES = re.compile(r"(?:per |/)?(?:1|pcs?|pieces?|each|ea|sets?|units?|items?|nos?|lot|stk|stück|шт)\.?")
_SHORT_SUBJECTS = {"failure": (FAILURE_RATE,), "fr": (FAILURE_RATE,), "life": MEAN_LIVES}
_MOST_UNITS = 100

Role = Literal["unit", "currency", "multiplier", "exponent", "remark"]


class _Candidate(NamedTuple):
    """An ignored column that may hold units, with its distinct `cells` and the columns on either side of it.

    It is `headed` if its header is like "Unit", or is empty. `subject` is the rest of such a header, as "mttr".
    """

    column: SheetColumn
    cells: set[str]
    before: SheetColumn
    after: SheetColumn
    headed: bool
    role: Role = "unit"
    subject: str = ""

    def holds_units(self) -> bool:
        if self.role == "currency" or len(self.cells) > _MOST_UNITS:
            return self.role == "currency"
        units = [cell for cell in self.cells if is_unit(_small_power(cell)) and not _is_figure(cell, self.role)]
        if self.headed and any(len(cell) > 1 or cell.islower() for cell in units):
            return True
        # Single capitals are more often sizes or classes.
        return len(units) == len(self.cells) and (self.headed or any(len(cell) > 1 for cell in units))

    def holds_unusable_unit(self) -> bool:
        """Whether it is a "Unit" after a time or a rate, with a cell such as "cycles" that must not be passed over."""
        is_timed = self.before.has_values and self.before.key[0] not in ("cost", "resources")
        return bool(self.headed and self.column.header) and is_timed and any(map(_is_unusable, self.cells))

    def holds_other_figures(self) -> bool:
        """Whether it only seems to be about units: a "cost factor" is no power of ten, and a "unit price" no unit."""
        header = self.column.words
        is_batch_size = self.role == "unit" and self.cells <= {"1", "10", "100", "1000"}
        if self.role == "currency" or header.endswith(" per") or (is_batch_size and header.startswith(self.subject)):
            return False
        return all(_is_figure(cell, self.role) for cell in self.cells)

    def fits(self, target: SheetColumn) -> bool:
        """Whether any of its cells is a unit of the target."""
        units = (_read(cell, self.role, target.key) for cell in self.cells)
        return target.key[0] != "resources" and any(unit and unit.text for unit in units)


class UnitColumn(NamedTuple):
    """A column whose cells are about those of its `targets`. Where it is not `sure`, it may be about only some."""

    column: SheetColumn
    role: Role
    targets: tuple[SheetColumn, ...]
    sure: bool = True

    def unit_in(self, text: str, target: SheetColumn) -> Unit:
        """What a text in this column says of the target's unit."""
        if isinstance(text, Uncalculated) and self.role != "remark":
            raise text.error(f" in {self.column.label}")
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
                f"{show(text)} in {self.column.label} may or may not be its unit. {unit_advice(target.key)}, or "
                'head that column with what it is for, as in "MTTR unit" or "Time unit".'
            )
        return unit


def find_unit_columns(columns: Columns, rows: list[Row], settings: Settings) -> list[UnitColumn]:
    """The columns of a table that say, for each of these rows, what unit another column is in."""
    valued = [column for column in columns if column.has_values]
    found, unnamed, texts = [], [], []
    for each in _candidates(columns, rows):
        header, subject = each.column.words, each.subject
        if scaling := _scaling_column(each, valued):
            found.append(scaling)
        elif targets := _named(subject, valued):
            if not each.holds_other_figures():
                found.append(_for_named(each, targets))
        elif subject and any(other.words.startswith(subject) for other in columns if other != each.column):
            continue  # it is about a column that is ignored
        elif each.role == "currency" or all(map(_is_currency, each.cells)):
            unnamed.append(each._replace(role="currency", headed=True))
        elif is_for_notes(header) and not all(map(is_unit, each.cells)):
            texts.append(each)
        elif not subject and not _SCHEDULES.search(header):
            unnamed.append(each)
            texts.append(each)
    found += _by_position(unnamed, valued, rows, found)
    taken = {source.column for source in found}
    for each in texts:
        if each.column not in taken and any(" " in cell and names_a_quantity(cell) for cell in each.cells):
            found.append(UnitColumn(each.column, "remark", tuple(valued)))
    kept = (source._replace(targets=_unsettled(source, settings)) for source in found)
    return [source for source in kept if source.targets]


def _candidates(columns: Columns, rows: list[Row]) -> Iterator[_Candidate]:
    edge = SheetColumn(-1, "")
    for before, column, after in zip([edge, *columns], columns, [*columns[1:], edge], strict=False):
        if not column.key and (cells := {cell for row in rows if not is_blank(cell := row.cell(column.position))}):
            if parts := _HEADER.fullmatch(column.words):
                role: Role = "currency" if parts["currency"] else "multiplier" if parts["multiplier"] else "unit"
                subject = f"{parts['before']} {parts['after'] or ''}".strip(" ()[]")
                yield _Candidate(column, cells, before, after, True, role, subject)
            else:
                yield _Candidate(column, cells, before, after, headed=not column.words)


def _scaling_column(candidate: _Candidate, valued: Columns) -> UnitColumn | None:
    """A column that scales another with no unit: by exponents of ten, by a formula, or by the pieces in a price."""
    column, header, cells = candidate.column, candidate.column.words, candidate.cells
    before = (candidate.before,) if candidate.before.has_values else ()
    prices = tuple(each for each in valued if each.key == COST)
    if _PER.fullmatch(header) and any(cell[0].isdigit() and not is_unit(cell.lstrip("0123456789")) for cell in cells):
        return UnitColumn(column, "unit", before or prices)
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
        rates = tuple(each for each in valued if each.key == FAILURE_RATE)
        return UnitColumn(column, "exponent", rates or tuple(valued), sure=False)
    return UnitColumn(column, "exponent", before, sure=of_ten)


def _for_named(candidate: _Candidate, targets: tuple[SheetColumn, ...]) -> UnitColumn:
    """A column that is about the targets that its header names.

    Just after "Lead time", though, a "Time unit" may be for that alone. It is then for none that has a unit.
    """
    column, before, subject = candidate.column, candidate.before, candidate.subject
    if keys_named(subject) == TIME_KEYS and not before.key and subject in before.words:
        return UnitColumn(column, candidate.role, tuple(each for each in targets if not each.names_unit), sure=False)
    return UnitColumn(column, candidate.role, targets)


def _small_power(cell: str) -> str:
    """A multiplier such as 0.001 as "1e-3", and any other cell as it is."""
    found = re.fullmatch(r"0[.,](00+)1", cell)
    return f"1e-{len(found[1]) + 1}" if found else cell


def _unsettled(found: UnitColumn, settings: Settings) -> tuple[SheetColumn, ...]:
    """The targets that are left once the model's [catalog.units] has ended every doubt about its keys."""
    certain = found.sure and found.role != "remark"
    return tuple(target for target in found.targets if certain or target.key not in settings.units)


def _read(text: str, role: Role, key: Key) -> Unit | None:
    """A cell of a column with this role, as a unit of the key. None if it does not fit."""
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
    unit = unit_for(cell, COST)
    # Some codes are words too.
    is_word = fold(cell) in ("pen", "try", "mad", "cop", "fr", "rs") and not (cell.isupper() and len(cell) > 2)
    return bool(unit and unit.currency) and not read_cell(cell) and not is_word


def _named(subject: str, valued: Columns) -> tuple[SheetColumn, ...]:
    """The columns that a header such as "MTTR unit" or "Time unit" speaks of."""
    if not subject:
        return ()
    by_header = (column for column in valued if re.match(rf"{re.escape(subject)}(?: ?[(\[]|$)", column.words))
    keys = _SHORT_SUBJECTS.get(subject) or keys_named(subject)
    return tuple(by_header) or tuple(column for column in valued if column.key in keys)


def _by_position(
    unnamed: list[_Candidate], valued: Columns, rows: list[Row], named: list[UnitColumn]
) -> Iterator[UnitColumn]:
    """Columns headed only "Unit", or not at all, are for their neighbours, or else for every column that they fit."""
    for each in unnamed:
        if each.headed and each.before.key[:1] == ("resources",):
            yield UnitColumn(each.column, "unit", (each.before,))
    unnamed = [each for each in unnamed if each.holds_unusable_unit() or each.holds_units()]
    plain = [each for each in unnamed if each.role == "unit"]
    # A unit usually follows its value, but a table may put every unit first.
    units_lead = len(plain) > 1 and not plain[0].before.has_values and all(each.after.has_values for each in plain)
    served = {target for source in named if source.role == "unit" for target in source.targets}
    served |= {each.after if units_lead else each.before for each in plain}
    only_currency = sum(each.role == "currency" for each in unnamed) == 1
    for each in unnamed:
        column, role, beside = each.column, each.role, each.after if units_lead else each.before
        bare = [target for target in valued if each.fits(target) and target not in served and not target.names_unit]
        if role == "currency":
            if only_currency or COST in (beside.key, each.after.key):
                yield UnitColumn(column, role, tuple(target for target in valued if target.key == COST))
        elif (beside.has_values and each.fits(beside)) or each.holds_unusable_unit():
            # In "MTBF | MTTR | Unit", it may be for the earlier column too.
            earlier = tuple(target for target in bare if target.position < beside.position)
            if each.headed or not beside.names_unit:
                yield UnitColumn(column, role, (beside, *earlier), sure=each.headed and not earlier)
        elif each.headed and (beside.key or not any(read_cell(row.cell(beside.position)) for row in rows[:50])):
            yield UnitColumn(column, role, tuple(bare), sure=role == "unit" or len(bare) == 1)
