"""A run as one HTML page, which needs no network and runs no script."""

import base64
import io
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..display.markup import escape, section_html
from ..display.sections import Section, sections_of, table_section, without_design
from ..errors import InputError
from ..model.inputs import InputFile, inputs_of
from ..runs.durable_files import replacing
from ..runs.outputs.destination import check_file, write_error
from ..runs.outputs.output import output_path
from ..runs.outputs.replacement import run_files
from ..runs.outputs.workspace import workspace, workspace_beside
from ..runs.record import RunRecord
from .block_diagram import block_diagram
from .design_summary import DesignSummary
from .plots import draw
from .report_data import Reportable, ReportData, report_data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KINDS = {"sweep": "A sweep of the design space", "optimize": "An optimisation", "simulate": "A simulation"}
_CAPTIONS = {
    "front": ("What the money buys", "Each further nine divides the chance of failure by ten."),
    "axes": ("What each choice does", "A flat line means that the choice matters little among the designs kept."),
    "curves": ("Over time", "Everything is new at the start of the mission."),
    "weakest": ("The weakest items", "A block includes the items within it."),
    "histograms": ("How much it varies", "From all the simulated missions."),
}
_ROWS = 25
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_report(run: Reportable, out: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write the page for a result, a `Run` or the path of one. An earlier page stays until this one is complete."""
    path = output_path(out)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is an HTML page. Give a name that ends in .html.")
    data, target = report_data(run), Path(os.path.realpath(path.parent), path.name)
    try:
        check_file(path, target, _inputs(data), overwrite)
        _check_outside_tables(path, target, data)
        with workspace(workspace_beside(target), path) as drafts, replacing(target, drafts) as file:
            file.write("\n".join(_page(data)).encode())
    except OSError as error:
        raise write_error(error, path) from None
    return path


def _inputs(data: ReportData) -> Sequence[InputFile]:
    """The files of a stored run, or those of the model of a result."""
    if data.stored is None:
        return inputs_of(data.record["model"])
    path = data.stored.path
    return [InputFile.at(file) for file in (path, *(run_files(path) if path.is_dir() else ())) if file.exists()]


def _check_outside_tables(path: Path, target: Path, data: ReportData) -> None:
    """Refuse a page in a table's folder, where readers of Parquet would take it for rows."""
    tables = [data.stored.path / name for name in data.stored.tables] if data.stored else []
    folders = [folder for folder in target.parents if folder.is_dir()]
    if any(table.is_dir() and table.samefile(folder) for table in tables for folder in folders):
        raise InputError(f"{path}: this is in a table's folder, which holds only rows. Choose another output.")


def _page(data: ReportData) -> Iterator[str]:
    """The lines of the page."""
    record, result, title = data.record, data.record["result"], escape(data.system.name)
    summary = DesignSummary(data) if data.columns else None
    options = record["options"]
    front_only = record["command"] == "optimize" and not (options["minimize"] or options["maximize"])
    figures = {name: _figure(name, figure) for name, figure in draw(data, summary).items()}
    yield f'<!doctype html><html lang="en"><head><meta charset="utf-8"><title>{title}</title>'
    yield '<meta name="viewport" content="width=device-width">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    yield f"<style>{Path(__file__).with_name('page.css').read_text(encoding='utf-8')}</style></head><body>"
    yield f"<h1>{title}</h1><p>{escape(_question(record))}</p>"
    for text in (*(data.stored.faults if data.stored else ()), *result["warnings"]):
        yield f'<p class="warning">{escape(text[:1].upper() + text[1:] if text.split()[0].isalpha() else text)}</p>'
    if "front" in figures:
        yield figures.pop("front")
    yield "<h2>Results</h2>"
    yield from map(section_html, sections_of(without_design(result) if front_only else result))
    if summary and (options.get("top") or options.get("pareto")):
        first = next(data.batches([column["name"] for column in data.columns]))
        yield section_html(table_section(first, summary.count, not options.get("top"), _ROWS))
    elif summary and summary.count > 1:
        yield section_html(table_section(summary.front_rows, summary.front_rows.num_rows, True, _ROWS))
    yield "<h2>The system</h2>"
    chosen = None if front_only else (record.get("details") or {}).get("chosen") or result.get("design")
    yield block_diagram(data.system, chosen)
    if data.system.dims:
        yield f"<p><small>{'The chosen design is shown.' if chosen else 'Open choices are in brackets.'}</small></p>"
    yield from figures.values()
    yield "<h2>How this was made</h2>"
    yield from map(section_html, _provenance(record))
    yield "</body></html>"


def _question(record: RunRecord) -> str:
    """One sentence that says what the run was asked."""
    options, words = record["options"], [_KINDS.get(record["command"], "A run")]
    words += [f"for the least {options['minimize']}"] if options.get("minimize") else []
    words += [f"for the highest {options['maximize']}"] if options.get("maximize") else []
    words += [f"keeping the best {options['top']:,} by {options['by']}"] if options.get("top") else []
    words += [f"trading {' against '.join(options['pareto'])}"] if options.get("pareto") else []
    words += [f"with {' and '.join(options['where'])}"] if options.get("where") else []
    return f"{', '.join(words)}."


def _figure(name: str, figure: "Figure") -> str:
    """The figure of this name as an embedded SVG image, with its heading and caption."""
    import matplotlib

    drawing, (heading, caption) = io.BytesIO(), _CAPTIONS[name]
    # The browser sets the text, so a script that matplotlib's font lacks still shows.
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    image = f'<img alt="{heading}" src="data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}">'
    return f"<h2>{heading}</h2><figure>{image}<figcaption>{caption}</figcaption></figure>"


def _provenance(record: RunRecord) -> Iterator[Section]:
    methods = [[name, method] for name, method in record["result"]["methods"].items()]
    note = "A numerical value has a relative error below 1e-5. An approximate one rests on the assumption in a warning."
    yield Section("Methods", ["metric", "method"], methods, [note], labels=2)
    facts = {key: record.get(key) for key in ("command", "started", "finished", "seed")} | record["options"]
    given = {key: value for key, value in facts.items() if value not in (None, [])}
    rows = [[key, ", ".join(value) if isinstance(value, list) else str(value)] for key, value in given.items()]
    rows += [["versions", ", ".join(f"{name} {version}" for name, version in record["versions"].items())]]
    yield Section("Provenance", ["", ""], rows, labels=2)
