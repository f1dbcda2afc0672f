"""Whether a table will fit on the disk, judged before any of it is made."""

import os
import shutil
from pathlib import Path

import pyarrow as pa

from fastrel.errors import InputError
from fastrel.model.metrics import METRICS

from ..arrow_columns import describe_columns
from .destination import holds_output
from .manifest import read_manifest
from .output import is_single_file, output_path
from .workspace import REPLACEMENT, WORKSPACE

# Bytes a value. An axis repeats itself; costs and resources are sums with few distinct values; others never repeat.
_AXIS, _SUM, _DISTINCT = 0.01, 1.0, 8.0
_AS_TEXT = {"int32": 2.5, "bool": 5.5, "string": 9.0}
_SUM_AS_TEXT, _DISTINCT_AS_TEXT = 7.0, 21.0
_FOOTER_PER_COLUMN = 400


def check_space(out: str | os.PathLike[str], rows: int, schema: pa.Schema, afresh: bool = False) -> int:
    """The estimated bytes of the table. Raises InputError if there is no room for them.

    `afresh` says that no run is being resumed, so that the table must fit beside any run that it replaces.
    """
    path = output_path(out)
    size = estimate_size(rows, schema, csv=path.suffix.lower() == ".csv")
    if (room := _room(path, afresh)) is not None and size > room:
        beside = " beside the old output, which stays until the new one is complete" * (afresh and holds_output(out))
        raise InputError(
            f"{path}: {rows:,} rows need about {show_bytes(size)}, and the disk has room for {show_bytes(room)}"
            f"{beside}. Keep fewer with --where, --top or --pareto, or find the best design with `fastrel optimize`."
        )
    return size


def estimate_size(rows: int, schema: pa.Schema, csv: bool = False) -> int:
    width = 0.0
    for column in describe_columns(schema):
        axis, name = column.get("role") == "axis", column["name"]
        repeats = axis or name not in METRICS or METRICS[name].is_purchase
        if csv:
            width += _AS_TEXT.get(column["type"], _SUM_AS_TEXT if repeats else _DISTINCT_AS_TEXT)
        else:
            width += _AXIS if axis else _SUM if repeats else _DISTINCT
    return int(rows * width) + (0 if csv else _FOOTER_PER_COLUMN * len(schema))


def show_bytes(size: float) -> str:
    """Such as "1.2 GB"."""
    units = ["bytes", "kB", "MB", "GB", "TB", "PB", "EB"]
    while size >= 999.5 and len(units) > 1:
        size /= 1000
        del units[0]
    return f"{size:.3g} {units[0]}"


def _room(out: Path, afresh: bool) -> int | None:
    """The bytes that the output may take. None if that cannot be told, as on some network file systems."""
    try:
        place = Path(os.path.realpath(out))
        usage = shutil.disk_usage(next(folder for folder in (place, *place.parents) if folder.exists()))
        held = 0 if is_single_file(out) else sum(path.stat().st_size for path in _held(place, afresh))
    except OSError:
        return None
    return usage.free + held if usage.total else None


def _held(folder: Path, afresh: bool) -> list[Path]:
    """The files that the run will either keep as its own, or remove before it starts."""
    homes = [folder / REPLACEMENT] if afresh else [folder / REPLACEMENT, folder]
    parts = [part.path(home) for home in homes for part in read_manifest(home)]
    return [path for path in (*parts, *folder.glob(f"{WORKSPACE}/drafts-*/*")) if path.exists()]
