"""The checkpoint: a `RunningTotal` on disk, from which a run is resumed. It is plain arrays, and no pickle."""

import json
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..shards import RunningTotal

CHECKPOINT = "checkpoint.npz"
_TOTAL = "total."


def write_checkpoint(file: BinaryIO, merged: RunningTotal) -> None:
    position = json.dumps({"shards": merged.shards, "work": merged.work, "rows": merged.rows})
    arrays: dict[str, Any] = {_TOTAL + name: values for name, values in merged.total.items()}
    np.savez(file, position=np.frombuffer(position.encode(), np.uint8), **arrays)


def read_checkpoint(folder: Path) -> RunningTotal | None:
    """A run folder's checkpoint. None if it is missing, or fails the archive's own checksums."""
    try:
        with (folder / CHECKPOINT).open("rb") as file, np.load(file, allow_pickle=False) as stored:
            if stored.zip.testzip():
                return None
            total = {name.removeprefix(_TOTAL): stored[name] for name in stored.files if name.startswith(_TOTAL)}
            return RunningTotal(total=total, **json.loads(stored["position"].tobytes()))
    except PermissionError:
        raise
    except (OSError, EOFError, KeyError, TypeError, ValueError, RuntimeError, zipfile.BadZipFile):
        return None
