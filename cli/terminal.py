"""Printing: results to standard output, and all else to standard error. No user's text is read as markup."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from rich.progress import Progress

    from fastrel.display.sections import Section

INTERRUPTED = 130
"""The exit status after Ctrl-C."""

_PATIENCE = 0.3  # seconds before a large run shows a progress bar


def say(text: str) -> None:
    from fastrel.display.numbers import printable

    print(printable(text), file=sys.stderr, flush=True)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def show_notices(wanted: bool) -> None:
    logger = logging.getLogger("fastrel")
    logger.handlers, logger.propagate = [_Notices()], False
    logger.setLevel(logging.INFO if wanted else logging.WARNING)


def show_result(result: dict[str, Any], as_json: bool, more: Iterable["Section"] = ()) -> None:
    """`more` sections follow the result's own."""
    if as_json:
        from fastrel.results import strict_json

        click.echo(strict_json(result))
    else:
        from fastrel.display.sections import sections_of

        show_sections([*sections_of(result), *more])
    for warning in dict.fromkeys([*result["warnings"], *result.get("verified", {}).get("warnings", ())]):
        say(f"warning: {warning}")


def show_sections(sections: Iterable["Section"]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from fastrel.display.numbers import printable

    screen = Console(markup=False, emoji=False, highlight=False)
    # A table is never squeezed, since a number that is cut short would mislead.
    console = Console(markup=False, emoji=False, highlight=False, width=10**5)
    for place, section in enumerate(sections):
        if place:
            console.print()
        if section.title:
            console.print(printable(section.title), style="bold")
        if section.rows:
            table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
            narrow = sum(len(header) + 2 for header in section.headers) > screen.width
            for column, header in enumerate(map(printable, section.headers)):
                header = header.replace("_", "\n").replace("\nper\n", "\nper ") if narrow else header
                table.add_column(header, justify="left" if column < section.labels else "right", no_wrap=True)
            for row in section.rows:
                table.add_row(*map(printable, row))
            with console.capture() as drawn:
                console.print(table)
            click.echo("\n".join(line.rstrip() for line in drawn.get().splitlines()))
        for note in section.notes:
            screen.print(printable(note), soft_wrap=True)


@contextlib.contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """The bar appears only once the work has proved slow."""
    began, shown = time.monotonic(), list["Progress"]()

    def advance(done: int, work: int) -> None:
        if not shown and done < work and time.monotonic() - began > _PATIENCE * (1 if work > 10**6 else 8):
            shown.append(stack.enter_context(_bar(unit)))
        for bar in shown:
            bar.update(bar.task_ids[0], completed=done, total=work)

    with contextlib.ExitStack() as stack:
        yield advance


def _bar(unit: str) -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    counted = TextColumn(f"{{task.completed:,.0f}} of {{task.total:,.0f}} {unit}")
    columns = BarColumn(30), TaskProgressColumn(), counted, TimeRemainingColumn(elapsed_when_finished=True)
    bar = Progress(*columns, console=Console(stderr=True), redirect_stdout=False, refresh_per_second=5)
    bar.add_task("")
    return bar
