"""How a simulation kernel returns to Python, so that no call of it is long.

Every engine is a function (state, streams, its own arrays, statistics, call). It fills the `rows` of the statistics
from `call.row` on, until it has spent its budget. It may stop in the middle of a trajectory, and goes on from there
when it is called again. Where it stops makes no difference to the rows.
"""

from .records import record

CALL = record("", "rows budget most_events until_failure row begun logged", "seed first")
"""Row 0 is trajectory `first`. With `until_failure`, a trajectory that has not failed goes on until it does.

The `budget` is in steps of some nanoseconds each: a node visited, say, or a time drawn. The kernel writes three
of the fields: the `row` that it has reached, whether that has `begun`, and how many entries this call has `logged`.
"""

FILLED, PAUSED, NO_ROOM, TOO_MANY = range(4)
"""Why a kernel returned. The last two are about the trajectory in `row`."""
