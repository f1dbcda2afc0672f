"""The commands that look at a model, or at one design of it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

import fastrel

from . import options
from .terminal import say, show_result, show_sections

if TYPE_CHECKING:
    from fastrel.check import Answer
    from fastrel.display.sections import Section
    from fastrel.model.system import System

_LINES = 200


@click.command()
@click.argument("name", required=False)
def example(name: str | None) -> None:
    """List the example models, or print one."""
    from fastrel import examples
    from fastrel.display.sections import Section

    if name is not None:
        click.echo(examples.example(name), nl=False)
        return
    note = "Save one with: fastrel example NAME > NAME.toml"
    show_sections([Section("", ["example", "what it shows"], list(examples.examples().items()), [note], labels=2)])


@click.command()
@options.model
@options.printing
def check(paths: tuple[str, ...], top_event: str | None, settings: tuple[str, ...], as_json: bool, quiet: bool) -> None:
    """Validate a model, and show its structure, its axes, and the method for each metric."""
    from fastrel.check import answers
    from fastrel.model.loading import system_of
    from fastrel.model.model import catalog_reading
    from fastrel.results import strict_json
    from fastrel.space.feasibility import feasibility_of

    model, changes = options.read_model(paths, top_event, settings)
    system = system_of(model, changes)
    possible, chosen = feasibility_of(system).possible, answers(system)
    found = {
        "name": system.name,
        "system": system.top,
        "axes": system.choices,
        "designs": possible,
        "impossible": system.size - possible,
        "catalog": catalog_reading(model),
        "methods": {name: answer.accuracy for name, answer in chosen.items()},
        "solvers": {name: answer.solvers for name, answer in chosen.items()},
        "refusals": {name: answer.refusal for name, answer in chosen.items() if answer.refusal},
        "warnings": list(system.warnings),
    }
    if as_json:
        click.echo(strict_json(found))
    else:
        show_sections(_outline(system, found, chosen))
    for warning in system.warnings:
        say(f"warning: {warning}")


def _methods(chosen: dict[str, "Answer"]) -> "Section":
    from fastrel.display.sections import Section

    refusals = list(dict.fromkeys(answer.refusal for answer in chosen.values() if answer.refusal))
    rows = [
        [name, accuracy or "no method", ", ".join(solvers) + (f" [{refusals.index(why) + 1}]" if why else "")]
        for name, (accuracy, solvers, why) in chosen.items()
    ]
    notes = [f"[{place}] No analytic method: {why}" for place, why in enumerate(refusals, 1)]
    if any(solver in ("Markov chain", "decision diagram") for answer in chosen.values() for solver in answer.solvers):
        notes.append("A chain or a diagram is not built here, and may yet prove too large.")
    return Section("Methods", ["metric", "known as", "by"], [[each.strip() for each in row] for row in rows], notes, 3)


def _outline(system: "System", found: dict[str, Any], chosen: dict[str, "Answer"]) -> Iterator["Section"]:
    from fastrel.display.numbers import number
    from fastrel.display.sections import Section
    from fastrel.model.outline import describe_item
    from fastrel.model.structure import used_names

    rows: list[list[str]] = []
    pending = [(system.top, 0)]
    while pending and len(rows) < _LINES:
        name, depth = pending.pop()
        rows.append(["  " * depth + name, describe_item(system.items[name])])
        pending += reversed([(child, depth + 1) for child in dict(used_names(system.items[name]))])
    notes = [f"These are the first {_LINES} lines. There are {len(system.items):,} items."] if pending else []
    yield Section(system.name, ["item", "what it is"], rows, notes, labels=2)
    if catalog := found["catalog"]:
        columns = catalog["columns"]
        rows = [[c["column"], c["header"], c["read_as"] or "(ignored)", c["unit"] or ""] for c in columns]
        how = "".join(f", {key} {catalog[key]!r}" for key in ("encoding", "delimiter", "decimal") if catalog[key])
        headers, notes = ["column", "header", "read as", "unit"], [f"{catalog['parts']:,} parts{how}."]
        yield Section(f"Catalogue {catalog['file']}", headers, rows, notes, labels=4)
    yield _methods(chosen)
    rows = []
    for name, values in list(found["axes"].items())[:_LINES]:
        shown = values if len(values) <= 8 else [*values[:3], "…", *values[-2:]]
        rows.append([name, ", ".join(map(number, shown)), f"{len(values):,}"])
    left_out = f", and {number(found['impossible'])} impossible ones that are left out" if found["impossible"] else ""
    note = f"The model is valid. It has {number(found['designs'])} design{'s' * (found['designs'] != 1)}{left_out}."
    yield Section("Axes" if rows else "", ["axis", "values", "count"], rows, [note], labels=2)


@click.command()
@options.model
@options.metrics
@click.option("--importance", is_flag=True, help="Rank the items, and name the single points of failure.")
@click.option("--cut-sets", is_flag=True, help="Count the minimal cut sets, and list the likeliest.")
@options.printing
def evaluate(**given: Any) -> None:
    """Give the metrics of one design.

    MODEL is a TOML file, or a fault tree in one or more Open-PSA XML files.
    """
    with options.keywords(given) as keywords:
        result = fastrel.evaluate(**keywords)
    show_result(result.to_dict(), given["as_json"])
