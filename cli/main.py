"""The `fastrel` command, and the one place where errors become messages and exit statuses."""

import gc
import os
import shlex
import sys
from typing import Any

import click

from fastrel import FastrelError, InfeasibleError, InputError, __version__

from .cache import compile_kernels
from .imports import defer_large_packages
from .models import check, evaluate, example
from .runs import optimize, report, simulate, sweep
from .terminal import INTERRUPTED, say


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except FastrelError as error:
            say(f"error: {error}")
            ctx.exit(2 if isinstance(error, InputError) else 3 if isinstance(error, InfeasibleError) else 1)
        except KeyboardInterrupt:
            say("Interrupted.")
            if given := ctx.meta.get("resumable"):
                say(f"To go on from here: {_resuming_command(given)}")
            ctx.exit(INTERRUPTED)
        except MemoryError:
            say("error: out of memory. Use fewer threads, or fix some axes with --set.")
            ctx.exit(1)


def _resuming_command(given: dict[str, Any]) -> str:
    """The command as it was typed, with --resume, and with the seed if the run chose its own.

    The seed tells apart the two runs in a folder that is being replaced. Any --overwrite stays, because Ctrl-C may have
    come before the replacement was begun.
    """
    from fastrel.runs.outputs.destination import stored_seed

    command, *words = [word for word in sys.argv[1:] if word != "--resume"]
    simulated = "n" in given or given["simulate"] is not None
    seed = stored_seed(given["out"]) if simulated and given["seed"] is None else None
    return shlex.join(["fastrel", command, "--resume", *([] if seed is None else ["--seed", str(seed)]), *words])


@click.group(
    cls=_Commands,
    commands=[example, check, evaluate, sweep, optimize, simulate, report, compile_kernels],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="fastrel")
def fastrel() -> None:
    """Which redundancy should I buy? Sweep, optimise and simulate the designs of a system.

    To begin: fastrel example vts-server > server.toml, then fastrel check server.toml
    """


def main() -> None:
    # Shards have the cores, so a library's own threads would only get in their way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects that all live on, and sweeping them for cycles is a sixth of a short command's time.
    gc.set_threshold(200_000, 20, 20)
    defer_large_packages()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        fastrel(prog_name="fastrel")
    finally:
        gc.freeze()
