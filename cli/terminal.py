"""Printing: results to standard output, and all else to standard error. No user's text is read as markup."""

import contextlib
import itertools
import logging
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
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
    from fastrel.display.numbers import printable

    styled = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    lines = []
    for place, section in enumerate(sections):
        lines += [""] * (place > 0)
        if section.title:
            lines.append(_bold(printable(section.title), styled))
        if section.rows:
            lines += _table(section, styled)
        lines += map(printable, section.notes)
    click.echo("".join(f"{line}\n" for line in lines), nl=False)


def _bold(text: str, styled: bool) -> str:
    return click.style(text, bold=True) if styled else text


def _table(section: "Section", styled: bool) -> list[str]:
    """A table is never squeezed, since a number that is cut short would mislead. Only its headers are folded."""
    from fastrel.display.numbers import printable

    headers = list(map(printable, section.headers))
    if sum(len(header) + 2 for header in headers) > shutil.get_terminal_size().columns:
        headers = [header.replace("_", "\n").replace("\nper\n", "\nper ") for header in headers]
    head = _lines_of([header.split("\n")[::-1] for header in headers])[::-1]
    body = [line for row in section.rows for line in _lines_of([printable(cell).split("\n") for cell in row])]
    widths = [max(map(_width, column)) for column in itertools.zip_longest(*head, *body, fillvalue="")]

    def drawn(cells: Sequence[str]) -> str:
        gaps = (" " * (width - _width(cell)) for cell, width in zip(cells, widths, strict=False))
        pairs = enumerate(zip(cells, gaps, strict=True))
        return "  ".join(
            cell + gap if column < section.labels else gap + cell for column, (cell, gap) in pairs
        ).rstrip()

    dash = "─" if (sys.stdout.encoding or "utf").lower().startswith("utf") else "-"
    return [
        *(_bold(drawn(line), styled) for line in head),
        dash * (sum(widths) + 2 * len(widths) - 2),
        *map(drawn, body),
    ]


def _lines_of(cells: list[list[str]]) -> list[tuple[str, ...]]:
    return list(itertools.zip_longest(*cells, fillvalue=""))


def _width(text: str) -> int:
    """The columns that a text takes on a terminal."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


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
