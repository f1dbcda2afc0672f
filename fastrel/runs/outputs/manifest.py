"""The list of a run folder's parts. It is only appended to, so a part costs the same however many came before."""

import contextlib
import json
import re
from pathlib import Path
from typing import NamedTuple

from ..durable_files import checksum_of

LEDGER = "parts.jsonl"
PART_NAME = re.compile(r"part-\d{6,}\.parquet")


class Part(NamedTuple):
    """`shard` is None for a part that was written at the end: a table given whole, or an empty one."""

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
    """All of a run's names have one length, so that their order is that of the rows."""
    return f"part-{shard:0{max(6, len(str(shards - 1)))}}.parquet"


def read_ledger(folder: Path) -> list[Part]:
    """The parts in order. A line that cannot be read is skipped, and shows as rows that are lacking."""
    parts = {}
    with contextlib.suppress(FileNotFoundError), (folder / LEDGER).open("rb") as lines:
        for line in lines:
            with contextlib.suppress(ValueError, TypeError, KeyError):
                entry = json.loads(line)
                part = Part(*(entry[key] for key in Part._fields))
                sound = isinstance(part.rows, int) and isinstance(part.shard, int | None)
                if sound and re.fullmatch(r"\w+", part.table) and PART_NAME.fullmatch(part.file):
                    parts[part.table, part.file] = part  # a part that was redone has a later line
    return [parts[key] for key in sorted(parts)]


def count_rows(parts: list[Part]) -> dict[str, int]:
    rows: dict[str, int] = {}
    for part in parts:
        rows[part.table] = rows.get(part.table, 0) + part.rows
    return rows


def part_files(table: Path) -> list[Path]:
    """The files in a table's folder that have fastrel's names, whether or not the ledger lists them."""
    return [path for path in table.glob("part-*") if PART_NAME.fullmatch(path.name)]


def remove_parts(table: Path) -> None:
    """Remove a table's parts, and its folder unless that holds something else."""
    for path in part_files(table):
        path.unlink()
    with contextlib.suppress(OSError):
        table.rmdir()
