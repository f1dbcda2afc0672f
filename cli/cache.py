"""The command that fills the cache of compiled kernels."""

import click

import fastrel

from . import options
from .terminal import show_notices


@click.command("compile")
@options.printing
def compile_kernels(as_json: bool, quiet: bool) -> None:
    """Compile every kernel now, so that no later command waits.

    Run it where a container's image is built, or once on each kind of worker. FASTREL_CACHE_DIR chooses the folder.
    """
    from fastrel.display.numbers import printable
    from fastrel.results import strict_json

    show_notices(not quiet)
    done = fastrel.compile_kernels()
    if as_json:
        click.echo(strict_json(done.to_dict()))
    elif done.compiled:
        click.echo(printable(f"Compiled {done.compiled} of {done.kernels} kernels, into {done.folder}"))
    else:
        click.echo(f"All {done.kernels} kernels were compiled already.")
