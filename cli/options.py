"""The options that several commands share, and how they become keywords of the Python functions."""

import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal, InvalidOperation
from typing import Any

import click

import fastrel
from fastrel.errors import OutOfReach

from .terminal import progress_bar, show_notices


class Count(click.ParamType):
    """A whole number, which may be written 1e6 or 1_000_000."""

    name = "integer"

    def convert(self, value: str | int, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            if abs(number := Decimal(value)) < 10**30 and number == int(number):
                return int(number)
        except (InvalidOperation, OverflowError):
            pass
        self.fail(f"{value!r} is not a whole number. Write one such as 1000 or 1e6.", param, ctx)


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda command: functools.reduce(lambda inner, decorator: decorator(inner), reversed(decorators), command)


model = _together(
    click.argument("paths", metavar="MODEL", nargs=-1, required=True),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="NAME=VALUE",
        help="Fix an axis or a parameter, or change mission_time or any ITEM_KEY.",
    ),
    click.option("--top-event", metavar="GATE", help="The gate to solve, in a fault tree with several top events."),
)
printing = _together(
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
    click.option("--quiet", "-q", is_flag=True, help="Show no progress and no notices. Warnings still appear."),
)
metrics = _together(
    click.option("--metrics", multiple=True, metavar="A,B", help="Compute only these."),
    click.option("--no-repair", is_flag=True, help="Take it that nothing is ever repaired."),
)
where = click.option(
    "--where", multiple=True, metavar="COND", help='A condition, such as "availability>=99.99%". Repeat it for more.'
)
pareto = click.option("--pareto", metavar="A,B[,C]", help="The designs that no other beats in all these metrics.")
seed = click.option("--seed", type=int, help="The seed of the simulation. Without it, one is chosen and reported.")
output = _together(
    click.option("--out", "-o", metavar="OUT", help="A .parquet file, a .csv file, or a run folder."),
    click.option("--overwrite", is_flag=True, help="Replace an earlier output, once the new one is complete."),
    click.option("--threads", type=int, help="How many threads to use.  [default: all cores]"),
)
rare = click.option("--rare", is_flag=True, help="Use importance sampling, for failures too rare to see.")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://HOST:8786.")
long_run = _together(
    click.option("--resume", is_flag=True, help="Go on with the run in the folder given by -o."), scheduler
)


def read_model(paths: Sequence[str], top_event: str | None, settings: Sequence[str]) -> tuple["fastrel.Model", dict]:
    from fastrel.model.readers.toml import parse_value

    changes = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise fastrel.InputError(f'--set "{setting}": write NAME=VALUE, such as --set disks_spares=2.')
        changes[name.strip()] = parse_value(value.strip())
    return fastrel.load(*paths, top_event=top_event), changes


@contextmanager
def keywords(options: dict[str, Any], work: str | None = None) -> Iterator[dict[str, Any]]:
    """The options as a function's keywords, with a progress bar if there is `work` to count.

    A refusal gains commands that work.
    """
    own = {name: value for name, value in options.items() if name not in ("quiet", "as_json")}
    show_notices(not options["quiet"])
    own["model"], own["set"] = read_model(own.pop("paths"), own.pop("top_event"), own.pop("settings"))
    own["metrics"], own["repair"] = own["metrics"] or None, not own.pop("no_repair")
    if "resume" in own and own["out"] and not own["out"].lower().endswith((".parquet", ".csv")):
        click.get_current_context().meta["resumable"] = own  # for the advice after Ctrl-C
    try:
        if work is None or options["quiet"]:
            yield own
        else:
            with progress_bar(work) as own["progress"]:
                yield own
    except OutOfReach as error:
        from .advice import advised

        raise advised(error, options, own) from None
