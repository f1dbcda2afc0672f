"""The advice of a refusal, as commands that can be pasted into a shell."""

import re
import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

import fastrel

if TYPE_CHECKING:
    from fastrel.advice import Command

_TO_SIMULATE = re.compile(r"(, or use simulate| (Use|Sweep with) (--method |sweep with )?(--)?simulate[^.]*\.$)")


def advised(error: fastrel.InputError, given: dict[str, Any], keywords: dict[str, Any]) -> fastrel.InputError:
    """The refusal of a command that was `given` these options, and so called its function with these `keywords`."""
    from fastrel.advice import Command, advice_for

    context = click.get_current_context()
    commands = advice_for(Command(str(context.command.name), keywords), error)
    if not commands:
        return fastrel.InputError(_TO_SIMULATE.sub("", str(error)))
    lines = (f"{word}: {shlex.join(_words(each, given))}" for word, each in zip(("Try", "Or"), commands, strict=False))
    return fastrel.InputError("\n  ".join([str(error), *lines]))


def _words(command: "Command", given: dict[str, Any]) -> Iterator[str]:
    """The options that the command does not take are left out."""
    group = click.get_current_context().find_root().command
    assert isinstance(group, click.Group)
    fixed = [
        f"{name}={str(value).lower() if isinstance(value, bool) else value}" for name, value in command.fixed.items()
    ]
    earlier = [each for each in given["settings"] if each.partition("=")[0].strip() not in command.fixed]
    values = {**given, **command.keywords, "settings": [*earlier, *fixed], "resume": False}
    yield from ("fastrel", command.name, *(f"./{path}" if path[0] == "-" else path for path in given["paths"]))
    for option in group.commands[command.name].params:
        value = values.get(str(option.name))
        if isinstance(option, click.Option) and value is not None and value is not False:
            for each in value if isinstance(value, (list, tuple)) else [value]:
                yield from (option.opts[0], *[str(each)] * (not option.is_flag))
