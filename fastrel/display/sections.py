"""What is shown of each kind of result, from the plain data that `--json` prints."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..model.metrics import METRICS
from .numbers import TIER_NOTE, metric, metric_of, number, tier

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
    if "designs" in result:
        yield _sweep(result)
        return
    if "optimal" in result:
        yield Section(notes=[_standing(result)])
    if "metrics" not in result:
        return
    if result["design"]:
        yield Section("Design", ["axis", "value"], [[name, number(value)] for name, value in result["design"].items()])
    if "bill" in result:
        yield _bill(result)
    yield _metrics(result, "Metrics")
    if "relaxed" in result:
        yield from _lagrange(result)
    if "trajectories" in result:
        yield from _simulation(result)
    if "importance" in result:
        yield _importance(result)
    if "cut_sets" in result:
        yield _cut_sets(result)
    if "verified" in result:
        yield _metrics(result["verified"], "The same design, simulated")
        rows = [
            [
                each["condition"],
                each["verdict"],
                each["metric"],
                number(each["value"], 4),
                _interval(each["metric"], each["interval"]),
            ]
            for each in result["verdicts"]
        ]
        if rows:
            yield Section(
                "Conditions, in simulation",
                ["condition", "verdict", "judged on", "value", "95% interval"],
                rows,
                labels=3,
            )


def without_design(result: Data) -> Data:
    """A front that has no objective beside it, whose first design is of no special interest."""
    return result if "verified" in result else {key: result[key] for key in ("optimal", "gap", "rows", "warnings")}


def designs_section(title: str, rows: Sequence[Data], axes: Sequence[str], note: str | None = None) -> Section:
    """An axis that is the same in every row is stated once, and a chance of working is left to its complement."""
    same = [name for name in axes if len(rows) > 1 and all(row[name] == rows[0][name] for row in rows)]
    working = {name for name, known in METRICS.items() if known.more_is_better and known.complement in rows[0]}
    working |= {"unavailability"} if "downtime_per_year" in rows[0] else set()
    names = [name for name in rows[0] if name not in same and name not in working]
    ends = {f"{name}_{end}" for name in rows[0] if name in METRICS for end in ("low", "high")}
    # The metrics come first, since a wide table loses its right side.
    values, choices = (
        [name for name in names if name not in axes and name not in ends],
        [name for name in names if name in axes],
    )
    tiered = tier(rows[0]) is not None
    cells = [
        [
            *(_cell(name, row) for name in values),
            *[tier(row) or ""] * tiered,
            *(number(row[name]) for name in choices),
        ]
        for row in rows
    ]
    notes = [f"In every row: {', '.join(f'{name} = {number(rows[0][name])}' for name in same)}."] if same else []
    return Section(
        title,
        [*values, *["Tier"] * tiered, *choices],
        cells,
        [*notes, *filter(None, [note]), *[TIER_NOTE] * tiered],
        labels=0,
    )


def _cell(name: str, row: Data) -> str:
    """An estimate has half the width of its interval beside it."""
    value = metric(name, row[name], row, 6 if (known := metric_of(name)) and known.is_price else 4)
    if name not in METRICS or f"{name}_low" not in row or row[f"{name}_low"] == row[f"{name}_high"]:
        return value
    return f"{value} ±{number((row[f'{name}_high'] - row[f'{name}_low']) / 2, 2)}"


def table_section(table: Any, total: int, front: bool, most: int = SHOWN) -> Section:
    """Some rows of an Arrow table of designs: evenly spread along a front, and else the first."""
    count = min(table.num_rows, most)
    places = [i * (table.num_rows - 1) // max(count - 1, 1) if front else i for i in range(count)]
    rows = [table.slice(place, 1).to_pylist()[0] for place in places]
    axes = [field.name for field in table.schema if (field.metadata or {}).get(b"role") == b"axis"]
    which = f"{count} of the {total:,} rows, evenly spread" if front else f"the first {count} of {total:,} rows"
    return designs_section(
        "Pareto front" if front else "Designs", rows, axes, f"These are {which}." if count < total else None
    )


def _sweep(result: Data) -> Section:
    left_out = f" {number(result['impossible'])} impossible ones were left out." if result["impossible"] else ""
    seed = f" Each was simulated with the seed {result['seed']}." if "seed" in result else ""
    notes = [f"Evaluated {number(result['designs'])} designs, and kept {result['rows']:,}.{left_out}{seed}"]
    if result["rows"] <= SHOWN or "ranges" not in result:
        methods = {
            method: [name for name, own in result["methods"].items() if own == method]
            for method in result["methods"].values()
        }
        return Section(
            notes=[
                *notes,
                *(
                    f"{method.capitalize()}: {', '.join(n for n in names if not n.endswith(('_low', '_high')))}."
                    for method, names in methods.items()
                ),
            ]
        )
    rows = [
        [name, result["methods"][name], *(metric(name, end, {}) for end in ends)]
        for name, ends in result["ranges"].items()
    ]
    return Section("Ranges", ["metric", "method", "least", "greatest"], rows, notes, labels=2)


def _standing(result: Data) -> str:
    what = f"The front of {result['rows']:,} designs" if "rows" in result else "This design"
    if result["optimal"]:
        return f"{what} is proven optimal."
    if "exact" in result:
        return f"This is the best rounding. The exact optimum is {result['gap']:.2%} better."
    return f"{what} is the best found, and is not proven: the gap is {result['gap']:.2%}."


def _interval(name: str, ends: Sequence[Any]) -> str:
    return "" if ends[0] == ends[1] else " to ".join(metric(name, end, {}, 4) for end in ends)


def _metrics(result: Data, title: str) -> Section:
    values, intervals = result["metrics"], result.get("intervals", {})
    rows = [
        [
            f"{name} ({METRICS[name].unit})" if name in METRICS and METRICS[name].unit else name,
            result["methods"][name],
            metric(name, value, values, 4 if name in intervals else 6),
            *[_interval(name, intervals[name]) if name in intervals else ""] * bool(intervals),
        ]
        for name, value in values.items()
    ]
    notes = [f"Tier reached: {tier(values)}.", TIER_NOTE] if tier(values) else []
    if intervals:
        notes.append(f"{result['trajectories']:,} trajectories, {result['events']:,} events, seed {result['seed']}.")
    return Section(title, ["metric", "method", "value", *["95% interval"] * bool(intervals)], rows, notes, labels=2)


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


def _lagrange(result: Data) -> Iterator[Section]:
    rows = [
        [name, f"{value:.4f}", number(result["design"][name]), number(result["exact"]["design"][name])]
        for name, value in result["relaxed"].items()
    ]
    note = f"The multiplier is {result['multiplier']:.4g}: the probability that one more unit of the amount buys."
    yield Section("Relaxed optimum", ["axis", "real value", "best rounding", "exact optimum"], rows, [note])
    listed = [
        each["design"] | each["metrics"] | {"feasible": "yes" if each["feasible"] else "NO"}
        for each in result["candidates"]
    ]
    yield designs_section("Roundings", listed, list(result["design"]))


def _simulation(result: Data) -> Iterator[Section]:
    if quantiles := result["quantiles"]:
        levels = list(next(iter(quantiles.values())))
        rows = [
            [name, *("none" if float(each[level]) == float("inf") else number(each[level], 3) for level in levels)]
            for name, each in quantiles.items()
        ]
        note = 'Times are in hours. "none" means no failure within the mission.'
        yield Section("Quantiles", ["", *(f"{100 * float(level):g}%" for level in levels)], rows, [note])
    if shares := list(result["downtime_shares"].items())[:_ITEMS]:
        note = "An outage is charged to the part whose failure began it, and to that part's blocks."
        yield Section(
            "Share of the downtime", ["item", "share"], [[name, f"{share:.1%}"] for name, share in shares], [note]
        )
    if "coefficients" in result:
        rows = [
            [name, *(f"{value:.4f}" for value in (each["mean"], each["critical"], *each["range"]))]
            for name, each in zip(("K1 (quality)", "K2 (quantity)"), result["coefficients"].values(), strict=True)
        ]
        note = "K falls below its critical value in 5% of outages."
        yield Section("Production coefficients", ["", "mean", "critical", "least", "greatest"], rows, [note])


def _importance(result: Data) -> Section:
    items, single = result["importance"], result["single_points"]
    rows = [[name, *(number(each[key], 4) for key in _MEASURES)] for name, each in list(items.items())[:_ITEMS]]
    notes = [f"These are the {_ITEMS} most critical of {len(items):,} items."] if len(items) > _ITEMS else []
    notes.append(
        f"Single points of failure: {', '.join(single)}." if single else "There is no single point of failure."
    )
    return Section(f"Importance for {result['explained']}", ["item", *_MEASURES], rows, notes)


def _cut_sets(result: Data) -> Section:
    rows = [[", ".join(each["items"]), number(each["probability"], 4)] for each in result["cut_sets"]]
    note = (
        f"There are {number(result['cut_set_count'])} minimal cut sets. Their probabilities add up to "
        f"{number(result['cut_set_bound'])}, a bound on the exact {result['explained']} of "
        f"{number(result['metrics'][result['explained']])}."
    )
    return Section("The likeliest cut sets", ["failed together", "probability"], rows, [note])
