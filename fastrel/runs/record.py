"""The run record: what was run, with what, and how far it got."""

import json
import os
import re
import sys
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeAlias

import pyarrow as pa

from ..errors import RunError
from ..results import strict_json
from ..version import __version__
from .arrow_columns import describe_columns
from .job import Job, Outcome
from .outputs.output import located, output_path
from .outputs.workspace import REPLACEMENT

FORMAT = 1
RECORD = "run.json"
METADATA_KEY = "fastrel"
"""Where a single Parquet file keeps its record."""

Record: TypeAlias = dict[str, Any]

_REQUIRED = {"command": str, "complete": bool, "main_table": str, "shards": dict, "tables": dict, "versions": dict}
_ABSENT = object()


def new_record(job: Job) -> Record:
    """The record of a run that has done nothing yet, as it reads back from JSON."""
    identity = job.identity()
    fields = [field for schema in job.schemas.values() for field in describe_columns(schema)]
    record = {
        "format": FORMAT,
        "command": job.command,
        "complete": False,
        "started": _now(),
        "finished": None,
        "versions": _versions(),
        "seed": identity.get("seed"),
        "options": identity.get("options", {}),
        "methods": {field["name"]: field["method"] for field in fields if "method" in field},
        "warnings": [],
        "shards": {"total": job.shards, "done": 0, "work": job.work},
        "main_table": job.main_table,
        "tables": {name: describe_table(schema) for name, schema in job.schemas.items()},
        "result": None,
        "details": None,
        "model": identity.get("model"),
    }
    return json.loads(strict_json(record))


def tables_of(record: Record) -> set[str]:
    """The run's tables, including a main one that is written only at the end."""
    return {*record["tables"], record["main_table"]}


def can_resume(command: str) -> bool:
    """A search keeps no checkpoint."""
    return command != "optimize"


def is_resumable(record: Record) -> bool:
    """Whether --resume could go on with a stored run. Another version's rows and checkpoint are never built on."""
    return can_resume(record["command"]) and record["versions"].get("fastrel") == __version__


def mending_advice(record: Record) -> str:
    """What to do about a run that is unfinished or damaged."""
    if is_resumable(record):
        return "Run the same command with --resume."
    if (version := record["versions"].get("fastrel")) != __version__:
        return f"It is from fastrel {version}, so {__version__} cannot resume it. Run it again with --overwrite."
    return "Run it again with --overwrite."


def describe_table(schema: pa.Schema) -> dict[str, Any]:
    return {"rows": 0, "columns": describe_columns(schema)}


def with_progress(record: Record, shards: int, rows: Mapping[str, int]) -> Record:
    """The record of an incomplete run that has got this far."""
    tables = {name: table | {"rows": rows.get(name, 0)} for name, table in record["tables"].items()}
    unfinished = {"complete": False, "finished": None, "result": None, "details": None}
    return record | unfinished | {"shards": record["shards"] | {"done": shards}, "tables": tables}


def completed(record: Record, outcome: Outcome) -> Record:
    known = {key: outcome.result[key] for key in ("methods", "warnings") if key in outcome.result}
    return record | known | {"complete": True, "finished": _now(), "result": outcome.result, "details": outcome.details}


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _versions() -> dict[str, str]:
    used = {name: sys.modules[name] for name in ("numpy", "numba", "scipy", "pyarrow") if name in sys.modules}
    libraries: dict[str, str] = {name: getattr(module, "__version__", "") for name, module in used.items()}
    return {"fastrel": __version__, "python": sys.version.split()[0], **libraries}


def parse_record(text: bytes, where: Path) -> Record:
    """Raises RunError unless this is a record in a format that this release knows."""
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        record = None
    if isinstance(record, dict) and isinstance(record.get("format"), int):
        if record["format"] > FORMAT:
            raise RunError(
                f"{where}: the run has format {record['format']}, and fastrel {__version__} reads format {FORMAT}. "
                "Upgrade fastrel."
            )
        if all(isinstance(record.get(key), kind) for key, kind in _REQUIRED.items()) and _has_tables(record):
            return record
    raise RunError(f"{where}: this is damaged, or is not fastrel's record of a run.")


def _has_tables(record: Record) -> bool:
    # A table's name is also a folder, which --overwrite clears.
    named = all(re.fullmatch(r"\w+", name) for name in tables_of(record))
    return named and all(
        isinstance(each, dict) and {"rows", "columns"} <= set(each) for each in record["tables"].values()
    )


def read_record(folder: Path) -> Record:
    return parse_record((folder / RECORD).read_bytes(), folder / RECORD)


def find_record(file: Path) -> Record | None:
    """None if the file is missing or damaged."""
    try:
        return parse_record(file.read_bytes(), file)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, RunError):
        return None


def stored_seed(out: str | os.PathLike[str] | None) -> int | None:
    """The seed for a resumed run that was given none: that of the latest run in the folder that has one."""
    if out is None:
        return None
    try:
        folder = located(output_path(out))
        records = [find_record(home / RECORD) for home in (folder / REPLACEMENT, folder)]
    except OSError:
        return None
    return next((record["seed"] for record in records if record and isinstance(record.get("seed"), int)), None)


def first_change(stored: Record, wanted: Record) -> str | None:
    """The first thing that keeps a stored run from being resumed as the wanted one, in words."""
    return _first_change(_identity(stored, wanted["tables"]), _identity(wanted, wanted["tables"]), "")


def _identity(record: Record, streamed: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "the command": record["command"],
        "the version of fastrel": record["versions"].get("fastrel"),
        **{key: record.get(key) for key in ("model", "options", "seed")},
        "tables": {name: record["tables"].get(name, {}).get("columns") for name in streamed},
        "shards": {key: record["shards"].get(key) for key in ("work", "total")},
    }


def _first_change(before: Any, now: Any, key: str) -> str | None:
    if before == now:
        return None
    if isinstance(before, dict) and isinstance(now, dict):
        inner = [
            (before.get(name, _ABSENT), now.get(name, _ABSENT), f"{key}.{name}" if key else name)
            for name in before | now
        ]
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        inner = [(*pair, f"{key}[{index}]") for index, pair in enumerate(zip(before, now, strict=True))]
    else:
        return f"{key} has changed from {_shown(before)} to {_shown(now)}"
    return next(filter(None, (_first_change(*entry) for entry in inner)), None)


def _shown(value: Any) -> str:
    text = "nothing" if value is _ABSENT or value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 80 else f"{text[:79]}…"


def record_in_memory(command: str, identity: Mapping[str, Any], details: Mapping[str, Any]) -> Record:
    """As much of a record as a report needs of a result."""
    return {"command": command, **identity, "details": details, "versions": _versions()}
