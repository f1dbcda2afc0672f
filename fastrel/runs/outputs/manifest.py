"""The manifest, parts.jsonl: the list of the Parquet files of a run folder, with a line of JSON for each.

Each shard's rows for a table are one file, called a part. Lines are appended, so listing a part costs the same however
many came before it.
"""

import contextlib
import json
import re
from pathlib import Path
from typing import NamedTuple

from ..durable_files import checksum_of
from ..record import RunRecord

MANIFEST = "parts.jsonl"
PART_NAME = re.compile(r"part-\d{6,}\.parquet")


class PartFile(NamedTuple):
    """One line of the manifest. The names of the fields are its keys.

    `shard` is None for a part that was written at the end of the run: a table that was given whole, or an empty one.
    """

    table: str
    file: str
    shard: int | None
    rows: int
    bytes: int
    checksum: str

    def line(self) -> str:
        return json.dumps(self._asdict()) + "\n"

    def path(self, folder: Path) -> Path:
        return folder / self.table / self.file

    def fault(self, folder: Path, thorough: bool = True) -> str | None:
        """What is wrong with the file, if anything. Only a `thorough` check reads it."""
        try:
            if self.path(folder).stat().st_size != self.bytes:
                return "damaged"
            return "damaged" if thorough and checksum_of(self.path(folder), self.bytes) != self.checksum else None
        except FileNotFoundError:
            return "missing"


def part_name(shard: int, shards: int) -> str:
    """The file name for one of so many shards. All have one length, so that names sort in the order of the rows."""
    return f"part-{shard:0{max(6, len(str(shards - 1)))}}.parquet"


def read_manifest(folder: Path) -> list[PartFile]:
    """The parts in order. A line that cannot be read is skipped, and is noticed later as missing rows."""
    parts = {}
    with contextlib.suppress(FileNotFoundError), (folder / MANIFEST).open("rb") as lines:
        for line in lines:
            with contextlib.suppress(ValueError, TypeError, KeyError):
                entry = json.loads(line)
                part = PartFile(*(entry[key] for key in PartFile._fields))
                sound = isinstance(part.rows, int) and isinstance(part.shard, int | None)
                if sound and re.fullmatch(r"\w+", part.table) and PART_NAME.fullmatch(part.file):
                    parts[part.table, part.file] = part  # a part that was redone has a later line
    return [parts[key] for key in sorted(parts)]


def count_rows(parts: list[PartFile]) -> dict[str, int]:
    rows: dict[str, int] = {}
    for part in parts:
        rows[part.table] = rows.get(part.table, 0) + part.rows
    return rows


def has_all_rows(parts: list[PartFile], record: RunRecord) -> bool:
    """Whether the parts hold as many rows of each table as the record says."""
    return count_rows(parts) == {name: table["rows"] for name, table in record["tables"].items()}


def part_files(table: Path) -> list[Path]:
    """The files in a table's folder that have fastrel's names, whether or not the manifest lists them."""
    return [path for path in table.glob("part-*") if PART_NAME.fullmatch(path.name)]


def remove_parts(table: Path) -> None:
    """Remove a table's parts, and its folder unless that holds something else."""
    for path in part_files(table):
        path.unlink()
    with contextlib.suppress(OSError):
        table.rmdir()
