"""The commands that go through many designs or missions, and the report of what they wrote."""

from pathlib import Path
from typing import Any

import click

import fastrel

from . import options
from .options import Count
from .terminal import INTERRUPTED, say, show_result


def _show(data: dict, given: dict, tabled: "fastrel.Sweep | fastrel.Optimum | None", written: bool = True) -> None:
    """Print a result's data, and the rows of `tabled`. With no output file, the JSON object has them as `table`."""
    from fastrel.display.sections import SHOWN, Section, table_section, without_design

    more, front = [], bool(given.get("pareto"))
    if tabled and given["as_json"] and not given["out"]:
        data["table"] = tabled.table.to_pylist()
    elif tabled and not given["as_json"]:
        shown = table_section(tabled.table, data["rows"], front, SHOWN // 2 if front else SHOWN)
        advice = ["Write them all with -o, or keep fewer with --where."] * (len(shown.rows) < data["rows"])
        more.append(shown if given["out"] else shown._replace(notes=[*shown.notes, *advice]))
    if "optimal" in data and not (given["as_json"] or given["minimize"] or given["maximize"]):
        data = dict(without_design(data))
    if given["out"] and written:
        more.append(Section(notes=[f"Wrote {given['out']}"]))
    show_result(data, given["as_json"], more)


@click.command()
@options.model
@options.where
@click.option("--top", type=Count(), metavar="N", help="Keep the best N designs.")
@click.option("--by", metavar="METRIC", help="What --top ranks by.  [default: the chance of failure]")
@options.pareto
@options.metrics
@click.option(
    "--simulate",
    type=Count(),
    metavar="N",
    help="Simulate N missions of each design, and choose by the estimates where formulas cannot.",
)
@options.rare
@options.seed
@options.output
@options.long_run
@options.printing
def sweep(**given: Any) -> None:
    """Evaluate every design, and keep all, the best, or the front."""
    from fastrel.display.sections import SHOWN

    simulated = given["simulate"] is not None
    with options.keywords(given, "" if simulated else "designs") as keywords:
        result = fastrel.sweep(**keywords, head=None if given["out"] is not None else SHOWN)
    tabled = not given["out"] or ((not simulated or result.simulated) and (given["top"] or given["pareto"]))
    _show(result.to_dict(), given, result if tabled else None)


@click.command()
@options.model
@click.option("--minimize", metavar="METRIC", help="Find the design with the least of this.")
@click.option("--maximize", metavar="METRIC", help="Find the design with the most of this.")
@options.where
@options.pareto
@click.option(
    "--method",
    type=click.Choice(["exact", "lagrange", "simulate"]),
    help="lagrange solves for real numbers of spares, and tries each rounding.  "
    "[default: exact, or simulate where no formula answers]",
)
@click.option(
    "--tolerance",
    type=float,
    metavar="REL",
    help="Simulation need not tell apart designs within this share.  [default: 0.01]",
)
@options.rare
@click.option(
    "--verify", type=Count(), metavar="N", help="Simulate N missions of the winner, and judge the conditions."
)
@options.seed
@click.option(
    "--time-limit", type=float, metavar="S", help="Stop after so many seconds, with the best so far and its gap."
)
@options.metrics
@options.output
@options.scheduler
@options.printing
def optimize(**given: Any) -> None:
    """Find the best design: by proof where formulas answer, and else by simulation."""
    from fastrel.runs.outputs.destination import holds_output

    replaces = given["out"] is not None and holds_output(given["out"])
    with options.keywords(given, "") as keywords:
        result = fastrel.optimize(**keywords)
    _show(result.to_dict(), given, result if given["pareto"] else None, written=not (replaces and result.interrupted))
    if result.interrupted:
        raise click.exceptions.Exit(INTERRUPTED)


@click.command()
@options.model
@click.option("-n", type=Count(), help="How many missions to simulate.  [default: 100,000]")
@click.option(
    "--tolerance", type=float, metavar="REL", help="Run until the intervals' relative half-width is this, such as 0.05."
)
@click.option("--max-trajectories", type=Count(), metavar="N", help="The cap on --tolerance.  [default: 100,000,000]")
@options.seed
@options.rare
@click.option("--events", is_flag=True, help="Write every failure and repair to the run folder too.")
@options.metrics
@options.output
@options.long_run
@options.printing
def simulate(**given: Any) -> None:
    """Simulate the missions of one design, and what their outages cost."""
    with options.keywords(given, "trajectories") as keywords:
        result = fastrel.simulate(**keywords)
    _show(result.to_dict(), given, None)


@click.command()
@click.argument("run", metavar="OUT")
@click.option("--out", "-o", metavar="PAGE", help="The page to write.  [default: OUT.html]")
@click.option("--overwrite", is_flag=True, help="Replace an earlier page, once the new one is complete.")
@options.printing
def report(run: str, out: str | None, overwrite: bool, as_json: bool, quiet: bool) -> None:
    """Draw a run folder or a Parquet file as one HTML page."""
    from fastrel.display.numbers import printable
    from fastrel.results import strict_json
    from fastrel.runs.read import open_run

    try:
        opened = open_run(run)
    except fastrel.RunError as error:  # here, an unfinished or damaged run is bad input
        raise fastrel.InputError(str(error)) from None
    beside = Path(run) if Path(run).name not in ("", "..", "run.json") else opened.path.resolve()
    page = fastrel.write_report(
        opened, out or beside.with_name(f"{beside.name.removesuffix('.parquet')}.html"), overwrite=overwrite
    )
    answer = {"page": str(page), **({"warnings": opened.faults} if opened.faults else {})}
    click.echo(strict_json(answer) if as_json else printable(f"Wrote {page}"))
    for fault in opened.faults:
        say(f"warning: {run}: {fault}")
