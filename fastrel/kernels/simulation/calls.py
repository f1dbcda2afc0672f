"""How a simulation kernel comes back to Python, so that no call of it is long.

A kernel fills the rows of its books from `row` on, until it has spent its `budget`. It may stop in the middle of a
trajectory, and goes on from there when it is called again. Where it stops makes no difference to the rows.
"""

import numpy as np

CALL = np.dtype([("seed", "u8"), ("first", "i8"), ("row", "i8"), ("budget", "i8"), ("begun", "i8")])
"""`first` is the trajectory of row 0, and `begun` says that the one in `row` is under way.

The `budget` is in steps of some nanoseconds each: a node visited, say, or a time drawn.
"""

FILLED, PAUSED, NO_ROOM, TOO_MANY = range(4)
"""Why a kernel came back. The last two are about the trajectory in `row`."""
