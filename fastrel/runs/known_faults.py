"""Faults of earlier releases that may be in the runs that they stored."""

from .record import RunRecord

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


def known_faults(record: RunRecord) -> tuple[str, ...]:
    """A warning for each fault that may have spoilt the run."""
    if record["versions"].get("fastrel") == "0.1.0" and record["command"] in _SWEPT:
        return (f"{_SWEPT[record['command']]} {_WRONG_ROWS}",)
    return ()
