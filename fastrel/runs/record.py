"""The run record, run.json: what was run, with which model, options and versions, and how far it got.

A run folder holds it as a file, and a single Parquet file holds it in its metadata. Its keys are a released format.
"""

import json
import re
import sys
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeAlias

from ..errors import RunError
from ..kernels.jit.cache import version_of
from ..results import strict_json
from ..version import __version__
from .arrow_columns import describe_columns, describe_table
from .job import Job, Outcome

FORMAT = 1
RECORD = "run.json"
METADATA_KEY = "fastrel"
"""Where a single Parquet file keeps its record."""

RunRecord: TypeAlias = dict[str, Any]

_REQUIRED = {"command": str, "complete": bool, "main_table": str, "shards": dict, "tables": dict, "versions": dict}
_ABSENT = object()
_WRONG_ROWS = (
    "Where an option is all but certain to fail, a sweep by that version could give wrong rows, or miss designs, and "
    "still label its values exact. Run the command again with this version."
)
# A sweep with --simulate chose its designs by a sweep. An optimisation swept where no other search applied, and its
# record does not say which it did. A simulation never sweeps.
_SWEPT = {
    "sweep": "this sweep was stored by fastrel 0.1.0, and may be wrong.",
    "optimize": "this optimisation was stored by fastrel 0.1.0, and may be wrong if it searched by a sweep.",
}


def new_record(job: Job) -> RunRecord:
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


def tables_of(record: RunRecord) -> set[str]:
    """The run's tables, including a main one that is written only at the end."""
    return {*record["tables"], record["main_table"]}


def can_resume(command: str) -> bool:
    """Whether the command keeps a checkpoint. A search does not."""
    return command != "optimize"


def is_resumable(record: RunRecord) -> bool:
    """Whether --resume could go on with a stored run. Another version's rows and checkpoint are never built on."""
    return can_resume(record["command"]) and record["versions"].get("fastrel") == __version__


def recovery_advice(record: RunRecord) -> str:
    """What to do about a run that is unfinished or damaged."""
    if is_resumable(record):
        return "Run the same command with --resume."
    if (version := record["versions"].get("fastrel")) != __version__:
        return f"It is from fastrel {version}, so {__version__} cannot resume it. Run it again with --overwrite."
    return "Run it again with --overwrite."


def known_faults(record: RunRecord) -> tuple[str, ...]:
    """A warning for each fault of an earlier release that may have spoilt the run."""
    swept = record["versions"].get("fastrel") == "0.1.0" and _SWEPT.get(record["command"])
    return (f"{swept} {_WRONG_ROWS}",) if swept else ()


def with_progress(record: RunRecord, shards: int, rows: Mapping[str, int]) -> RunRecord:
    """The record of an incomplete run that has got this far."""
    tables = {name: table | {"rows": rows.get(name, 0)} for name, table in record["tables"].items()}
    unfinished = {"complete": False, "finished": None, "result": None, "details": None}
    return record | unfinished | {"shards": record["shards"] | {"done": shards}, "tables": tables}


def completed(record: RunRecord, outcome: Outcome) -> RunRecord:
    """The record of a run that has finished with this outcome."""
    known = {key: outcome.result[key] for key in ("methods", "warnings") if key in outcome.result}
    return record | known | {"complete": True, "finished": _now(), "result": outcome.result, "details": outcome.details}


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _versions() -> dict[str, str]:
    used = [name for name in ("numpy", "scipy", "pyarrow") if name in sys.modules]
    libraries: dict[str, str] = {name: getattr(sys.modules[name], "__version__", "") for name in used}
    return {"fastrel": __version__, "python": sys.version.split()[0], "numba": version_of("numba"), **libraries}


def parse_record(text: bytes, where: Path) -> RunRecord:
    """The record in this JSON text. Raises RunError unless it is one, in a format that this release knows."""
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


def _has_tables(record: RunRecord) -> bool:
    # A table's name is also a folder, which --overwrite clears.
    named = all(re.fullmatch(r"\w+", name) for name in tables_of(record))
    tables = record["tables"].values()
    return named and all(isinstance(table, dict) and {"rows", "columns"} <= set(table) for table in tables)


def read_record(folder: Path) -> RunRecord:
    return parse_record((folder / RECORD).read_bytes(), folder / RECORD)


def find_record(file: Path) -> RunRecord | None:
    """The record in this file, or None if the file is missing or damaged."""
    try:
        return parse_record(file.read_bytes(), file)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, RunError):
        return None


def first_change(stored: RunRecord, wanted: RunRecord) -> str | None:
    """The first difference that keeps the stored run from being resumed as the wanted one, in words, or None."""
    return _first_change(_identity(stored, wanted["tables"]), _identity(wanted, wanted["tables"]), "")


def _identity(record: RunRecord, streamed: Iterable[str]) -> dict[str, Any]:
    """What two records must share for one to resume the other. `streamed` are the tables that shards write to."""
    return {
        "the command": record["command"],
        "the version of fastrel": record["versions"].get("fastrel"),
        **{key: record.get(key) for key in ("model", "options", "seed")},
        "tables": {name: record["tables"].get(name, {}).get("columns") for name in streamed},
        "shards": {key: record["shards"].get(key) for key in ("work", "total")},
    }


def _first_change(before: object, now: object, key: str) -> str | None:
    if before == now:
        return None
    if isinstance(before, dict) and isinstance(now, dict):
        prefix = f"{key}." if key else ""
        inner = [(before.get(name, _ABSENT), now.get(name, _ABSENT), prefix + name) for name in before | now]
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        inner = [(*pair, f"{key}[{index}]") for index, pair in enumerate(zip(before, now, strict=True))]
    else:
        return f"{key} has changed from {_shown(before)} to {_shown(now)}"
    return next(filter(None, (_first_change(*entry) for entry in inner)), None)


def _shown(value: object) -> str:
    text = "nothing" if value is _ABSENT or value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 80 else f"{text[:79]}…"


def record_in_memory(command: str, identity: Mapping[str, Any], details: Mapping[str, Any]) -> RunRecord:
    """The part of a record that a report needs, for a result that was not stored."""
    return {"command": command, **identity, "details": details, "versions": _versions()}
