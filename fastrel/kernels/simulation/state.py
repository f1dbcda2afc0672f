"""The state of a simulated system, as arrays of records.

The *nodes* are the parts, and then the blocks, each after its inputs. A *slot* is one input of one block. A record
refers to a list of numbers by two fields, `first_…` and `end_…`, which index `State.lists` unless it says otherwise.
"""

from typing import NamedTuple

import numpy as np

from ..jit import lean
from .calendar import Calendar
from .records import record

PART, GATE, STANDBY, NET, PARITY = range(5)

NODE = record(
    "pace life failed_at rate switch_fails",
    "kind up slack first_use end_use first_slot end_slot cause crew_queue behind vacant first_idle tries",
    "salt",
)
"""Every node has its *uses*, the slots that it fills, and a `salt` for its random numbers. A block's own slots are
`slots[first_slot:end_slot]`. The other fields depend on the kind.

PART: it ages at `pace`, and `life` is what was left when that last changed. Its slots, in `lists`, are those of the
    standby groups that hold it. `cause` is its entry in the downtime by cause, and `crew_queue` is -1 if it never waits
    for a crew. Only importance sampling sets its failure `rate`, and the `tries` from which a long repair is chosen.
GATE: it can lose `cause` inputs in all, and `slack` more now.
STANDBY: a gate with `vacant` places in service. Its idle inputs age at `pace`, and none is before `first_idle`.
NET: it has `slack` terminals, of which vertex `cause` is the first.
PARITY: it works when the number of its failed inputs has the parity of `cause`.
"""
SLOT = record("", "child owner serving first_member end_member")
"""In a standby group, the members are the parts that stand idle with this input."""
SHOCK = record("rate", "first_member end_member repeats")
"""A common cause. It `repeats` if its parts are repaired, since otherwise the first shock leaves nothing to fail."""
VERTEX = record("", "node terminal seen first_arc end_arc")
"""An arc is two entries of `lists`: the vertex that it leads to, and the node that it fails with or -1."""
NOW = record(
    "outage_start weight bias stretch reach",
    "parts top unsettled searches down events misses steps cause outage_cause mission_events",
    "key",
)
"""What belongs to the system as a whole. So many of its `parts` are `down`, and `key` selects the trajectory's draws.

`cause` is that of the last failure in a working system. `misses` counts the shocks that found nothing working, `steps`
the work done, and `searches` those of networks. `outage_start` is negative outside an outage, and `mission_events`
until the mission is over.

Under importance sampling, `bias`, from 0 to 1, is how far failures are made likely, and `weight` is the likelihood
ratio that corrects for it. A repair is then the likelier the longer it is, up to `reach` hours, and `stretch` is the
ratio for that.
"""

CURRENT, INITIAL, SAVED = np.arange(3)
"""The rows of `State.memory`."""
CHANGED_NODES, CHANGED_PARTS, REACHED_VERTICES = range(3)
"""The rows of `State.stacks`."""


class State(NamedTuple):
    """The arrays from `calendar` to `idle` are views of `memory[CURRENT]`, so that one copy resets or saves them all.

    `now` is one record, and `idle` has a bit for each slot. `lists` never changes. The last two are room to work in:
    `unsettled` is a heap of the standby groups that have a place to fill, the innermost first.
    """

    memory: np.ndarray
    calendar: Calendar
    now: np.ndarray
    nodes: np.ndarray
    slots: np.ndarray
    shocks: np.ndarray
    vertices: np.ndarray
    queues: np.ndarray
    idle: np.ndarray
    lists: np.ndarray
    stacks: np.ndarray
    unsettled: np.ndarray


@lean
def copy_state(memory: np.ndarray, source: int, target: int) -> None:
    for i in range(memory.shape[1]):
        memory[target, i] = memory[source, i]
