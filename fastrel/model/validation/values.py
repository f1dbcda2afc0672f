"""Reading one value of a model, which may be a constant, an axis or a parameter."""

import re
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from fastrel import limits
from fastrel.errors import ModelError, suggestion

from ..quantities.kinds import POSITIVE_COUNT, BadQuantity, Kind, show
from ..quantities.parsing import may_be_thousands, read_quantity
from ..source import Key, Source
from ..system import Axis, Chance, Dimension, Value, Varied

Words = Collection[str | bool]

_IN_DECIMAL = 5000  # a longer range is laid out in binary: its values are no longer ones that anybody typed


def is_axis(raw: object) -> bool:
    return type(raw) not in (float, int, str) and isinstance(raw, (list, dict, Mapping))  # Mapping is slow to test


def _is_plain(raw: Any, kind: Kind) -> bool:
    """Whether this is a bare number that the kind allows, so that there is nothing to parse, convert or doubt."""
    return (type(raw) is int or (type(raw) is float and not kind.whole)) and kind.low <= raw <= kind.high


def is_reference(raw: object, parameters: Collection[str]) -> bool:
    """Whether a value is "$name". "$1,200" is an amount of money, unless a parameter has just that name."""
    return isinstance(raw, str) and raw.startswith("$") and (raw[1:] in parameters or not re.match(r"\$ ?\.?\d", raw))


def axis_name(key: Key) -> str:
    """ITEM_KEY for a key of an item or a pool; the key itself elsewhere."""
    if key[0] == "blocks" and key[2] == "counts":
        key = (*key[:2], *key[3:])
    return "_".join(key[1:] if key[0] in ("components", "blocks", "crews", "parameters") else key)


class Values:
    """Reads values, and collects the dimensions that they open under the key that declares each."""

    def __init__(self, source: Source, parameters: Mapping[str, Any]) -> None:
        self.source, self.parameters = source, parameters
        self.dims: dict[Key, Dimension] = {}
        self.used_parameters: set[str] = set()
        self.impossible_items: dict[str, ModelError] = {}
        self.doubts: dict[Key, str] = {}
        self._total = 0
        self._currency: tuple[str, Key] = ("", ())  # with the key that states it
        self._read: dict[tuple[Key, int, float], Any] = {}  # a parameter is read once, however many values follow it
        self.blends: dict[Hashable, list[np.ndarray]] = {}  # mixes that allow the same counts have the same blends

    def number(self, key: Key, raw: Any, kind: Kind, per: float = 1) -> Value[Any]:
        """A number in the kind's unit, divided by `per`."""
        if _is_plain(raw, kind):
            return raw if kind.whole else float(raw or 0) / per  # -0 becomes 0
        key, raw = self.follow(key, raw)
        if not is_axis(raw):
            number = self.single(key, raw, kind)
            return int(number) if kind.whole else float(number) / per
        if (reading := (key, id(kind), per)) not in self._read:
            values, _ = self.series(key, raw, kind)
            dim = self.open(key, Axis(axis_name(key), values, kind.unit))
            self._read[reading] = Varied(dim, values if per == 1 else values / per)
        return self._read[reading]

    def chance(self, key: Key, raw: object, kind: Kind, of_failure: bool = False) -> Chance:
        """A share of the kind's whole range, and its complement."""
        key, raw = self.follow(key, raw)
        pair: tuple[Value[float], Value[float]]
        if is_axis(raw):
            if (reading := (key, id(kind), 0)) not in self._read:
                values, rest = self.series(key, raw, kind)
                dim = self.open(key, Axis(axis_name(key), values, kind.unit))
                self._read[reading] = Varied(dim, values / kind.high), Varied(dim, rest / kind.high)
            pair = self._read[reading]
        else:
            share = self.single(key, raw, kind) / Decimal(kind.high)
            pair = float(share), float(1 - share)
        return Chance(*pair[::-1]) if of_failure else Chance(*pair)

    def keyword(self, key: Key, raw: object, known: Collection[str], what: str) -> Value[Any]:
        """One of fastrel's own words, such as "cold", in any letter case."""
        if type(raw) is str and raw in known:
            return raw
        return self.word(key, raw, known, what, lambda word: word.strip().lower())

    def word(
        self,
        key: Key,
        raw: object,
        known: Words | None,
        what: str,
        respell: Callable[[str], str] = str,
    ) -> Value[Any]:
        """One of the `known` words, or any string if there is no such list. `what` names them in a message."""
        key, raw = self.follow(key, raw)
        typed = self.listed(key, raw) if isinstance(raw, list) else [raw]
        # A part may be named by a number, which --set reads as one.
        typed = [str(word) if type(word) in (int, float) and str(word) in (known or ()) else word for word in typed]
        words = [respell(word) if isinstance(word, str) else word for word in typed]
        for word in words:
            if not isinstance(word, (str, bool)) or (
                word not in known if known is not None else isinstance(word, bool)
            ):
                advice = "Write it as a string." if known is None else suggestion(word, map(_spelled, known))
                raise self.source.error(key, f"no {what} {show(word)}. {advice}")
        if not isinstance(raw, list):
            return words[0]
        self.distinct(key, words)
        values = np.array(words, dtype=bool if isinstance(words[0], bool) else object)
        return Varied(self.open(key, Axis(axis_name(key), values)), values)

    def impossible(self, key: Key, message: str, by_axes: bool) -> None:
        """The item at this key cannot be built. If axes make it so, that is no fault while a design can omit it."""
        if not by_axes:
            raise self.source.error(key, message)
        self.impossible_items.setdefault(key[1], self.source.error(key, message))

    def follow(self, key: Key, raw: Any) -> tuple[Key, Any]:
        """The key and value that a "$parameter" stands for."""
        if not is_reference(raw, self.parameters):
            return key, raw
        name = raw[1:]
        if name not in self.parameters:
            advice = suggestion(name, self.parameters) if self.parameters else "Declare it under [parameters]."
            raise self.source.error(key, f"no parameter {show(name)}. {advice}")
        self.used_parameters.add(name)
        return ("parameters", name), self.parameters[name]

    def open(self, key: Key, *axes: Axis) -> Dimension:
        if key not in self.dims:
            self._total += sum(len(axis.values) for axis in axes)
            if self._total > limits.ALL_AXIS_VALUES:
                raise self.source.error(
                    key, f"the axes together have over {limits.ALL_AXIS_VALUES:,} values. Use coarser steps."
                )
            self.dims[key] = Dimension(axes)
        elif self.dims[key].size != len(axes[0].values):
            raise self.source.error(key, "its uses read it as different numbers of values. Write it as a list.")
        return self.dims[key]

    def single(self, key: Key, raw: object, kind: Kind) -> Decimal:
        if _is_plain(raw, kind):
            return Decimal(repr(raw or 0))
        try:
            number, currency = read_quantity(raw, kind)
        except BadQuantity as error:
            raise self.source.error(key, str(error)) from None
        if may_be_thousands(raw):
            self.doubts[key] = (
                f"{self.source.where(key)}: the point in {show(raw)} is read as a decimal point. If it parts "
                "thousands, leave it out."
            )
        if currency:
            self._check_currency(key, raw, currency)
        return number

    def _check_currency(self, key: Key, raw: object, currency: str) -> None:
        from ..quantities.currencies import common_currency

        usual, first = self._currency
        if (common := common_currency(usual, currency)) is None:
            raise self.source.error(
                key,
                f"{show(raw)} is in {currency}, but {self.source.where(first)} is in {usual}. "
                "Convert one, so that all amounts are in one currency.",
            )
        if common != usual:
            self._currency = common, key

    def listed(self, key: Key, raw: list[Any]) -> list[Any]:
        if not raw:
            raise self.source.error(key, "the list is empty. Give at least one value.")
        self._check_length(key, len(raw))
        return raw

    def distinct(self, key: Key, values: list[Any]) -> None:
        seen = set()
        for value in values:
            if value in seen:
                raise self.source.error(key, f"{show(value)} is listed twice. Remove one.")
            seen.add(value)

    def series(self, key: Key, raw: object, kind: Kind) -> tuple[np.ndarray, np.ndarray]:
        """An axis's values, and what each lacks of the top of the kind's range."""
        if kind.whole and (values := _whole_range(raw, kind)) is not None:
            return values, kind.high - values
        top = Decimal(kind.high)
        if isinstance(raw, list):
            numbers = [self.single(key, entry, kind) for entry in self.listed(key, raw)]
            self.distinct(key, numbers)
        else:
            start, stop, count, logarithmic = self._range(key, raw, kind)
            if logarithmic or kind.whole or count > _IN_DECIMAL:
                return _spread(start, stop, count, logarithmic, kind)
            numbers = [start + (stop - start) * i / max(count - 1, 1) for i in range(count)]
        values = np.array([float(number) for number in numbers])
        return values.astype(np.int64) if kind.whole else values, np.array([float(top - n) for n in numbers])

    def _range(self, key: Key, raw: object, kind: Kind) -> tuple[Decimal, Decimal, int, bool]:
        table = self.source.table(key, raw, ("from", "to", "step", "points", "scale"))
        scale = table.get("scale", "linear")
        if "from" not in table or "to" not in table or ("step" in table and "points" in table):
            raise self.source.error(key, "write a range as { from, to, step } or as { from, to, points }.")
        if scale not in ("linear", "log") or (scale == "log" and "points" not in table):
            raise self.source.error(key, f'scale {show(scale)}: write "linear", or "log" together with points.')
        start, stop = (self._end((*key, end), table[end], kind) for end in ("from", "to"))
        if start > stop:
            raise self.source.error(key, f"from {show(table['from'])} is above to {show(table['to'])}. Swap them.")
        if scale == "log" and float(start) <= 0:
            raise self.source.error(key, f"a log scale cannot start at {show(table['from'])}. Start above zero.")
        if "points" in table:
            count = int(self._end((*key, "points"), table["points"], POSITIVE_COUNT))
            if count == 1 and start != stop:
                raise self.source.error(key, "1 point cannot reach both ends. Give at least 2.")
            return start, stop, count if start < stop else 1, scale == "log"
        if "step" not in table and not kind.whole and (start % 1 or stop % 1 if stop < 10**20 else True):
            raise self.source.error(key, "the ends are not whole numbers, so add a step or a number of points.")
        steps = replace(kind, low=0, high=1e100)
        step = self._end((*key, "step"), table.get("step", 1), steps)
        if not step:
            raise self.source.error((*key, "step"), "a step of 0 never arrives. Give one above zero.")
        count = int((stop - start) / step + Decimal("1e-18")) + 1
        self._check_length(key, count)
        return start, min(stop, start + step * (count - 1)), count, False

    def _end(self, key: Key, raw: object, kind: Kind) -> Decimal:
        return self.single(*self.follow(key, raw), kind)

    def _check_length(self, key: Key, count: int) -> None:
        if count > limits.AXIS_VALUES:
            raise self.source.error(key, f"the axis has over {limits.AXIS_VALUES:,} values. Use a coarser step.")


def _whole_range(raw: object, kind: Kind) -> np.ndarray | None:
    """The values of a sound range of bare whole numbers, which need no decimal arithmetic. None for anything else."""
    if type(raw) is not dict or not {"from", "to"} <= raw.keys() <= {"from", "to", "step"}:
        return None
    start, stop, step = raw["from"], raw["to"], raw.get("step", 1)
    plain = _is_plain(start, kind) and _is_plain(stop, kind) and _is_plain(step, kind)
    if plain and 0 <= stop - start < step * limits.AXIS_VALUES:
        return np.arange(start, stop + 1, step, dtype=np.int64)
    return None


def _spread(start: Decimal, stop: Decimal, count: int, logarithmic: bool, kind: Kind) -> tuple[np.ndarray, np.ndarray]:
    values = (np.geomspace if logarithmic else np.linspace)(float(start), float(stop), count)
    if kind.whole:
        values = np.unique(np.rint(values).astype(np.int64))
        return values, kind.high - values
    top = Decimal(kind.high)
    first, last = float(top - start), float(top - stop)
    if not logarithmic:
        return values, np.linspace(first, last, count)
    if count <= _IN_DECIMAL:
        values[1:-1] = [float(f"{value:.14g}") for value in values[1:-1]]  # 1e-5, not 9.999999999999999e-6
    rest = kind.high - values
    rest[[0, -1]] = first, last
    return values, rest


def _spelled(word: str | bool) -> str:
    return str(word).lower() if isinstance(word, bool) else word
