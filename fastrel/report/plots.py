"""The plots of a run, as matplotlib figures."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..display.numbers import number, printable
from ..errors import InputError
from ..model.metrics import METRICS, Purchase
from .design_summary import POINTS, DesignSummary
from .report_data import Reportable, ReportData, report_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BLUE, _RED, _GREY = "#2a6fb0", "#c8402f", "#8a96a3"
_WEAKEST = 12
_STYLE: Any = {
    "text.parse_math": False,  # a name may hold dollar signs
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "font.size": 10,
}
_TITLES = {"time_to_first_failure": "time to first failure", "k1": "K1 (quality)", "k2": "K2 (quantity)"}


def figures(run: Reportable) -> dict[str, "Figure"]:
    """The plots that apply to a result, a `Run` or the path of one.

    Their names are "front", "axes", "curves", "weakest" and "histograms".
    """
    data = report_data(run)
    return draw(data, DesignSummary(data) if data.columns else None)


def draw(data: ReportData, summary: DesignSummary | None) -> dict[str, "Figure"]:
    """The figures that apply, by name and in the page's order. `summary` is None if the run has no designs."""
    try:
        import matplotlib
    except ImportError:
        raise InputError('plots need matplotlib. Install it with: pip install "fastrel[report]"') from None
    result, details, made = data.record["result"], data.record.get("details") or {}, {}
    with matplotlib.rc_context(_STYLE):
        if summary and summary.price and summary.price != summary.quality:
            made["front"] = _front(summary, _chosen(data, summary), result.get("gain"))
        # Along a front every axis moves at once, so none's own effect shows.
        if summary and summary.effects and summary.count > 1 and not data.record["options"].get("pareto"):
            made["axes"] = _effects(summary)
        if details.get("curves") and any(map(any, details["curves"]["series"].values())):
            made["curves"] = _curves(details["curves"])
        if critical := {name: each["criticality"] for name, each in details.get("importance", {}).items()}:
            made["weakest"] = _weakest(critical, "criticality: the chance that this item is why the system has failed")
        elif result.get("downtime_shares"):
            made["weakest"] = _weakest(result["downtime_shares"], "share of the downtime")
        if details.get("histograms"):
            made["histograms"] = _histograms(details["histograms"], result.get("coefficients", {}))
    return made


def _grid(count: int = 1, across: int = 1, height: float = 4.4, sharey: bool = False) -> tuple["Figure", list["Axes"]]:
    """A figure, and its `count` panels in rows of `across`. `height` is that of a row, in inches."""
    from matplotlib.figure import Figure

    across = min(across, count)
    down = -(-count // across)
    figure = Figure((9.5, height * down), layout="constrained")
    panels = list(figure.subplots(down, across, squeeze=False, sharey=sharey).ravel())
    for spare in panels[count:]:
        spare.remove()
    for panel in panels[:count]:
        panel.xaxis.set_major_formatter(lambda value, _: number(float(f"{value:.12g}")))
    return figure, panels[:count]


def _label(text: object, width: int = 32) -> str:
    text = printable(str(text)).replace("\n", " ")
    return text if len(text) <= width else f"{text[: width - 1]}…"


def _quality(summary: DesignSummary) -> str:
    """The label of the vertical axis."""
    if not summary.nines:
        return _label(summary.quality)
    known = METRICS[summary.quality]
    return f"nines of {known.name if known.more_is_better else known.complement or 'availability'}"


def _chosen(data: ReportData, summary: DesignSummary) -> Mapping[str, float] | None:
    """The metrics of the best design, if the run chose one."""
    options = data.record["options"]
    if options.get("top"):
        return next(data.batches([summary.quality, str(summary.price)])).slice(0, 1).to_pylist()[0]
    return data.record["result"]["metrics"] if options.get("minimize") or options.get("maximize") else None


def _front(summary: DesignSummary, chosen: Mapping[str, float] | None, gain: Mapping[str, Any] | None) -> "Figure":
    """Quality against price: all the designs, their Pareto front, and the chosen one."""
    from matplotlib.colors import LinearSegmentedColormap, LogNorm

    figure, (panel,) = _grid()
    if summary.count > POINTS:
        shades = LinearSegmentedColormap.from_list("", ["#dde4ea", "#56687a"])
        extent = (summary.ranges + np.where(np.diff(summary.ranges) > 0, 0, [-0.5, 0.5])).ravel()
        counts = np.ma.masked_equal(summary.density.T, 0)
        image = panel.imshow(
            counts, shades, LogNorm(1), aspect="auto", interpolation="nearest", origin="lower", extent=extent
        )
        figure.colorbar(image, label="designs", format=lambda value, _: f"{value:,.0f}").minorticks_off()
        panel.use_sticky_edges = False
    elif summary.count > summary.front.shape[1]:
        panel.plot(*summary.points, ".", color=_GREY, markersize=4, alpha=0.6, label="designs")
    if summary.count > 1:
        marker, label = "o" if summary.front.shape[1] < 300 else "", "front: the best at each price"
        panel.plot(*summary.front, drawstyle="steps-post", color=_BLUE, marker=marker, markersize=3.5, label=label)
    if chosen:
        height = np.clip(summary.height(np.float64(chosen[summary.quality])), *summary.ranges[1])
        panel.plot(chosen[str(summary.price)], height, "*", color=_RED, markersize=15, label="chosen")
    if gain and summary.count == 1 and gain["metric"] == summary.quality and gain["without_spares"]:
        prices: dict[object, float] = {Purchase("cost"): gain["cost_without_spares"], Purchase("redundancy"): 0}
        if summary.price in METRICS and (price := prices.get(METRICS[summary.price].solved)) is not None:
            panel.plot(
                price, summary.height(np.float64(gain["without_spares"])), "o", color=_GREY, label="with no spares"
            )
    panel.set(xlabel=_label(summary.price), ylabel=_quality(summary))
    panel.autoscale()
    if panel.get_legend_handles_labels()[0]:
        panel.legend(loc="upper left" if summary.nines or summary.rising else "upper right")
    return figure


def _effects(summary: DesignSummary) -> "Figure":
    """A panel for each axis, with the best and the mean quality at each of its values."""
    count = len(summary.effects)
    figure, panels = _grid(count, 4 if count > 6 else 3, 2.3 if count > 3 else 3, sharey=True)
    for panel, (name, effect) in zip(panels, summary.effects.items(), strict=True):
        seen, worded = effect.designs > 0, effect.values.dtype.kind in "Ob"
        across, line = (np.flatnonzero(seen), "") if worded else (effect.values[seen], "-")
        best, mean = effect.best[seen], effect.total[seen] / effect.designs[seen]
        panel.plot(across, best, f"o{line}", color=_BLUE, markersize=4, label="the best design with that value")
        panel.plot(across, mean, f"s{line}", color=_GREY, markersize=3, label="the mean of them all")
        panel.set_xlabel(_label(name, 26))
        if worded:
            labels = [_label(number(value), 14) for value in effect.values[seen].tolist()]
            panel.set_xticks(across, labels, rotation=30 * (len(across) > 3), parse_math=False)
            panel.margins(x=0.2)
        elif effect.values.dtype.kind == "i":
            panel.locator_params("x", integer=True, nbins=6)
        elif across.min() > 0 and across.max() > 50 * across.min():
            panel.set_xscale("log")
            panel.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    figure.supylabel(_quality(summary), fontsize=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def _curves(curves: Mapping[str, Any]) -> "Figure":
    figure, panels = _grid(len(curves["series"]), 2, 3.2)
    for panel, (name, values) in zip(panels, curves["series"].items(), strict=True):
        panel.plot(curves["hours"], values, color=_BLUE)
        panel.set(xlabel="hours into the mission", ylabel=name, xlim=(0, None), ylim=(0, 1.08 * max(values) or 1))
        panel.yaxis.set_major_formatter(lambda value, _: f"{value:.3g}")
    return figure


def _weakest(shares: Mapping[str, float], meaning: str) -> "Figure":
    names = list(shares)[:_WEAKEST]
    figure, (panel,) = _grid(height=0.9 + 0.3 * len(names))
    bars = panel.barh(range(len(names)), [shares[name] for name in names], color=_BLUE)
    panel.bar_label(bars, fmt="{:.1%}", padding=3)
    panel.set_yticks(range(len(names)), [_label(name, 40) for name in names], parse_math=False)
    panel.xaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
    panel.set_xlabel(meaning)
    panel.invert_yaxis()
    panel.grid(False, axis="y")
    return figure


def _histograms(histograms: Mapping[str, Any], coefficients: Mapping[str, Any]) -> "Figure":
    figure, panels = _grid(len(histograms), 2, 2.9)
    for panel, (name, each) in zip(panels, histograms.items(), strict=True):
        panel.stairs(each["counts"], each["edges"], fill=True, color=_BLUE)
        unit = f" ({each['unit']})" if each["unit"] else ""
        zeros = f", besides {each['zeros']:,} missions with none" if each["zeros"] else ""
        panel.set_xlabel(textwrap.fill(f"{_TITLES.get(name, name)}{unit}{zeros}", 60))
        panel.set_ylabel("outages" if name in coefficients else "missions")
        panel.locator_params("x", nbins=4)
        panel.yaxis.set_major_formatter(lambda value, _: number(float(value)))
        if name in coefficients:
            critical = coefficients[name]["critical"]
            panel.axvline(critical, color=_RED, label=f"critical value {critical:.3f}")
            panel.legend(loc="upper left")
    return figure
