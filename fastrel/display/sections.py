"""What is shown of each kind of result, from the plain data that `--json` prints."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..model.metrics import METRICS
from .numbers import COLUMNS, INTERVAL_ENDS, LONG_RUN_TAILS, TIER_NOTE, metric, number, tier

if TYPE_CHECKING:
    import pyarrow as pa

SHOWN = 100
"""The most rows in a table of designs."""

_ITEMS = 25
_MEASURES = ("birnbaum", "criticality", "fussell_vesely", "raw", "rrw")

Data = Mapping[str, Any]


class Section(NamedTuple):
    """A table, any part of which may be missing. Its first `labels` columns are words, and the rest numbers."""

    title: str = ""
    headers: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    labels: int = 1


def sections_of(result: Data) -> Iterator[Section]:
    """All but its table of designs and its warnings."""
    sections = (make(result) for key, make in _SECTIONS.items() if result.get(key, {}) != {})
    return (section for section in sections if section.rows or section.notes)


def without_design(result: Data) -> Data:
    """A front that has no objective beside it, whose first design is of no special interest."""
    keys = ("optimal", "approximate", "gap", "rows", "warnings")
    return result if "verified" in result else {key: result[key] for key in keys if key in result}


def designs_section(title: str, rows: Sequence[Data], axes: Sequence[str], notes: Sequence[str] = ()) -> Section:
    """An axis that is the same in every row is stated once, and a metric that another implies is left out."""
    first, tiered = rows[0], tier(rows[0]) is not None
    same = [name for name in axes if len(rows) > 1 and all(row[name] == rows[0][name] for row in rows)]
    implied = {name for name, known in METRICS.items() if known.more_is_better and known.complement in first}
    implied.update([known.name for known in LONG_RUN_TAILS if known.name in first and not known.more_is_better][1:])
    implied.update(name for name, known in INTERVAL_ENDS.items() if known.name in first)
    # The metrics come first, since a wide table loses its right side.
    columns = [(name, [_cell(name, row) for row in rows]) for name in first if name not in {*axes, *implied}]
    columns += [("Tier", [tier(row) or "" for row in rows])] * tiered
    columns += [(name, [number(row[name]) for row in rows]) for name in first if name in axes and name not in same]
    stated = [f"In every row: {', '.join(f'{name} = {number(first[name])}' for name in same)}."] if same else []
    headers, cells = zip(*columns, strict=True)
    return Section(title, headers, list(zip(*cells, strict=True)), [*stated, *notes, *[TIER_NOTE] * tiered], labels=0)


def _cell(name: str, row: Data) -> str:
    """An estimate has half the width of its interval beside it."""
    if isinstance(row[name], bool):
        return "yes" if row[name] else "no"
    value = metric(name, row[name], row, 6 if (known := COLUMNS.get(name)) and known.is_price else 4)
    if name not in METRICS or f"{name}_low" not in row or row[f"{name}_low"] == row[f"{name}_high"]:
        return value
    return f"{value} ±{number((row[f'{name}_high'] - row[f'{name}_low']) / 2, 2)}"


def table_section(table: "pa.Table", total: int, front: bool, most: int = SHOWN) -> Section:
    """Some rows of an Arrow table of designs: evenly spread along a front, and else the first."""
    count = min(table.num_rows, most)
    places = [i * (table.num_rows - 1) // max(count - 1, 1) if front else i for i in range(count)]
    rows = [table.slice(place, 1).to_pylist()[0] for place in places]
    axes = [field.name for field in table.schema if (field.metadata or {}).get(b"role") == b"axis"]
    which = f"{count} of the {total:,} rows, evenly spread" if front else f"the first {count} of {total:,} rows"
    title = "Pareto front" if front else "Designs"
    return designs_section(title, rows, axes, [f"These are {which}."] if count < total else [])


def _sweep(result: Data) -> Section:
    left_out = f" {number(result['impossible'])} impossible ones were left out." if result["impossible"] else ""
    which = f"{result['simulated']:,} were" if "simulated" in result else "Each was"
    seed = f" {which} simulated with the seed {result['seed']}." if "seed" in result else ""
    notes = [f"Evaluated {number(result['designs'])} designs, and kept {result['rows']:,}.{left_out}{seed}"]
    methods = result["methods"]
    if result["rows"] > SHOWN and "ranges" in result:
        rows = [[name, methods[name], *(metric(name, x, {}) for x in ends)] for name, ends in result["ranges"].items()]
        return Section("Ranges", ["metric", "method", "least", "greatest"], rows, notes, labels=2)
    for method in dict.fromkeys(methods.values()):
        names = (name for name, own in methods.items() if own == method and name not in INTERVAL_ENDS)
        notes.append(f"{method.capitalize()}: {', '.join(names)}.")
    return Section(notes=notes)


def _design(result: Data) -> Section:
    return Section("Design", ["axis", "value"], [[name, number(value)] for name, value in result["design"].items()])


def _standing(result: Data) -> str:
    what = f"The front of {result['rows']:,} design{'s' * (result['rows'] != 1)}" if "rows" in result else "This design"
    if "contenders" in result:
        if not result["confidence"]:
            return "This design is the best found by simulation, with no stated confidence."
        within, sure = f"{100 * result['tolerance']:g}%", f"{result['confidence']:.0%}"
        return f"This design is within {within} of the best, and of any condition, with {sure} confidence."
    if result["optimal"] and result.get("approximate"):
        return f"{what} is the best by an approximate formula, which may mislead."
    if result["optimal"]:
        return f"{what} is proven optimal."
    if "exact" in result:
        return f"This is the best rounding. The exact optimum is {result['gap']:.2%} better."
    return f"{what} is the best found, and is not proven: the gap is {result['gap']:.2%}."


def _interval(name: str, ends: Sequence[float | str]) -> str:
    return "" if ends[0] == ends[1] else " to ".join(metric(name, end, {}, 4) for end in ends)


def _metrics(result: Data, title: str = "Metrics") -> Section:
    values, intervals, rows = result["metrics"], result.get("intervals", {}), []
    for name, value in values.items():
        label = f"{name} ({METRICS[name].unit})" if name in METRICS and METRICS[name].unit else name
        shown = metric(name, value, values, 4 if name in intervals else 6)
        interval = _interval(name, intervals[name]) if name in intervals else ""
        rows.append([label, result["methods"][name], shown, *[interval] * bool(intervals)])
    notes = [f"Tier reached: {tier(values)}.", TIER_NOTE] if tier(values) else []
    if intervals:
        notes.append(f"{result['trajectories']:,} trajectories, {result['events']:,} events, seed {result['seed']}.")
    return Section(title, ["metric", "method", "value", *["95% interval"] * bool(intervals)], rows, notes, labels=2)


def _verdicts(result: Data) -> Section:
    words, verdicts = ("condition", "verdict", "metric"), result["verdicts"]
    rows = [[*map(v.get, words), number(v["value"], 4), _interval(v["metric"], v["interval"])] for v in verdicts]
    headers = ["condition", "verdict", "judged on", "value", "95% interval"]
    return Section("Conditions, in simulation", headers, rows, labels=3)


def _bill(result: Data) -> Section:
    lines, notes = result["bill"], []
    rows = [[line["item"], line["block"], *(number(line[key]) for key in ("count", "each", "cost"))] for line in lines]
    rows.append(["total", "", "", "", number(total := sum(line["cost"] for line in lines))])
    if gain := result.get("gain"):
        price = f", at {total / gain['cost_without_spares']:.3g} times the cost" if gain["cost_without_spares"] else ""
        notes.append(
            f"With no spares, {gain['metric']} would be {number(gain['without_spares'], 4)}. "
            f"This design divides it by {number(gain['factor'], 3)}{price}."
        )
    return Section("What to buy", ["item", "in", "count", "each", "cost"], rows, notes, labels=2)


def _relaxed(result: Data) -> Section:
    rounded, exact = result["design"], result["exact"]["design"]
    rows = [[name, f"{x:.4f}", number(rounded[name]), number(exact[name])] for name, x in result["relaxed"].items()]
    note = f"The multiplier is {result['multiplier']:.4g}: the probability that one more unit of the amount buys."
    return Section("Relaxed optimum", ["axis", "real value", "best rounding", "exact optimum"], rows, [note])


def _roundings(result: Data) -> Section:
    rows = [c["design"] | c["metrics"] | {"feasible": "yes" if c["feasible"] else "NO"} for c in result["candidates"]]
    return designs_section("Roundings", rows, list(result["design"]))


def _contenders(result: Data) -> Section:
    rows = []
    for each in result["contenders"][:_ITEMS]:
        ends = {
            f"{name}_{end}": x
            for name, both in each["intervals"].items()
            for end, x in zip(("low", "high"), both, strict=True)
        }
        rows.append(each["design"] | each["metrics"] | ends | {"trajectories": each["trajectories"]})
    notes = ["The winner is first. Estimates of the others helped to choose it, and so may flatter them."]
    notes += [f"These are the first {_ITEMS} of {result['rows']:,}. Write them all with -o."] * (
        result["rows"] > _ITEMS
    )
    return designs_section("Not ruled out", rows, list(result["design"]), notes) if len(rows) > 1 else Section()


def _quantiles(result: Data) -> Section:
    levels = list(next(iter(result["quantiles"].values())))
    rows = [
        [name, *("none" if float(each[level]) == float("inf") else number(each[level], 3) for level in levels)]
        for name, each in result["quantiles"].items()
    ]
    note = 'Times are in hours. "none" means no failure within the mission.'
    return Section("Quantiles", ["", *(f"{100 * float(level):g}%" for level in levels)], rows, [note])


def _downtime_shares(result: Data) -> Section:
    rows = [[name, f"{share:.1%}"] for name, share in list(result["downtime_shares"].items())[:_ITEMS]]
    note = "An outage is charged to the part whose failure began it, and to that part's blocks."
    return Section("Share of the downtime", ["item", "share"], rows, [note])


def _coefficients(result: Data) -> Section:
    named = zip(("K1 (quality)", "K2 (quantity)"), result["coefficients"].values(), strict=True)
    rows = [[name, *(f"{value:.4f}" for value in (k["mean"], k["critical"], *k["range"]))] for name, k in named]
    note = "K falls below its critical value in 5% of outages."
    return Section("Production coefficients", ["", "mean", "critical", "least", "greatest"], rows, [note])


def _importance(result: Data) -> Section:
    items, single = result["importance"], result["single_points"]
    rows = [[name, *(number(each[key], 4) for key in _MEASURES)] for name, each in list(items.items())[:_ITEMS]]
    notes = [f"These are the {_ITEMS} most critical of {len(items):,} items."] if len(items) > _ITEMS else []
    points = f"Single points of failure: {', '.join(single)}." if single else "There is no single point of failure."
    return Section(f"Importance for {result['explained']}", ["item", *_MEASURES], rows, [*notes, points])


def _cut_sets(result: Data) -> Section:
    rows = [[", ".join(each["items"]), number(each["probability"], 4)] for each in result["cut_sets"]]
    note = (
        f"There are {number(result['cut_set_count'])} minimal cut sets. Their probabilities add up to "
        f"{number(result['cut_set_bound'])}, a bound on the exact {result['explained']} of "
        f"{number(result['metrics'][result['explained']])}."
    )
    return Section("The likeliest cut sets", ["failed together", "probability"], rows, [note])


_SECTIONS: dict[str, Callable[[Data], Section]] = {
    "designs": _sweep,
    "optimal": lambda result: Section(notes=[_standing(result)]),
    "design": _design,
    "bill": _bill,
    "metrics": _metrics,
    "contenders": _contenders,
    "relaxed": _relaxed,
    "candidates": _roundings,
    "quantiles": _quantiles,
    "downtime_shares": _downtime_shares,
    "coefficients": _coefficients,
    "single_points": _importance,
    "cut_sets": _cut_sets,
    "verified": lambda result: _metrics(result["verified"], "The same design, simulated"),
    "verdicts": _verdicts,
}
"""The section that each key of a result brings, in the order shown."""
