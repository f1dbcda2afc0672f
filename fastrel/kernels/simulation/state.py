"""The state of a simulated system, as arrays of records.

The *nodes* are the parts, and then the blocks, each after its inputs. A *slot* is one input of one block. A record
refers to a list of numbers by two fields, `first_…` and `end_…`, which index `State.lists` unless it says otherwise.
"""

from typing import NamedTuple

import numpy as np

from ..types import Record
from .calendar import Calendar
from .networks import Networks
from .records import record

PART, GATE, STANDBY, NET, PARITY = range(5)

NODE = record(
    "pace life failed_at rate switch_fails busy_until",
    "kind up slack first_use end_use first_slot end_slot cause crew_queue behind vacant first_idle tries alone branch",
    "salt",
)
"""Every node has its *uses*, the slots that it fills, and a `salt` for its random numbers. A block's own slots are
`slots[first_slot:end_slot]`. The other fields depend on the kind.

PART: it ages at `pace`, and `life` is what was left when that last changed. Its slots, in `lists`, are those of the
    standby groups that hold it. `cause` is its entry in the downtime by cause, and `crew_queue` is -1 if it never waits
    for a crew. `alone` is what its failure does when nothing else is down, and its `branch` is a node that is
    `busy_until` some age: see `lone_failures`. Only importance sampling sets its failure `rate`, and the `tries` from
    which a long repair is chosen. GATE: it can lose `cause` inputs in all, and `slack` more now. STANDBY: a gate with
    `vacant` places in service. Its idle inputs age at `pace`, and none is before `first_idle`. NET: it is network
    number `cause`, and its `salt` is the key of its state: see `networks`. PARITY: it works when the number of its
    failed inputs has the parity of `cause`.
"""
SLOT = record("", "child owner serving down first_member end_member", "key")
"""In a standby group, the members are the parts that stand idle with this input. A network reads `down` and `key`."""
SHOCK = record("rate", "first_member end_member repeats")
"""A common cause. It `repeats` if its parts are repaired, since otherwise the first shock leaves nothing to fail."""
PASSED = record("start end", "part")
"""The ages between which a part was down."""
MODULE = record("", "top first_part end_part first_shock end_shock leaves")
"""A node and all that is beneath it, which nothing else affects or uses. Its shocks are given as targets."""
NOW = record(
    "outage_start weight bias stretch reach",
    "parts module top unsettled down events misses steps cause outage_cause mission_events",
    "key",
)
"""What belongs to the `module` that is being followed, which may be the whole system. `key` selects the trajectory's
draws. The system has so many `parts`, and so many of the module's are `down`.

`cause` is that of the last failure in a working module. `misses` counts the shocks that found nothing working, and
`steps` the work done. `outage_start` is negative outside an outage, and `mission_events` until the mission is over.

Under importance sampling, `bias`, from 0 to 1, is how far failures are made likely, and `weight` is the likelihood
ratio that corrects for it. A repair is then the likelier the longer it is, up to `reach` hours, and `stretch` is the
ratio for that.
"""

CURRENT, INITIAL, SAVED = np.arange(3)
"""The rows of `State.memory`."""


class State(NamedTuple):
    """What changes, from `calendar` to `idle`, is in `memory[CURRENT]`, so that one copy resets or saves it all.

    `idle` has a bit for each slot. `lists` and `modules` never change. The last four are room to work in: `unsettled`
    is a heap of the standby groups that have a place to fill, the innermost first. `passed` has the last few
    harmless failures, which are no more than any pool has crews.
    """

    memory: np.ndarray
    calendar: Calendar
    now: Record
    nodes: np.ndarray
    slots: np.ndarray
    shocks: np.ndarray
    queues: np.ndarray
    idle: np.ndarray
    lists: np.ndarray
    modules: np.ndarray
    networks: Networks
    changed_nodes: np.ndarray
    changed_parts: np.ndarray
    unsettled: np.ndarray
    passed: np.ndarray
