"""Resources that parts wait for, such as a pool of crews: a number of like units, and queues for them.

A resource has a queue for each priority among its users. These lie together in one array, the highest priority first,
and each is first come, first served. A unit is never free while a part waits for one. A part waits for one resource at
a time, so a queue is a linked list through the `behind` fields of the parts.
"""

import numpy as np

from ..jit import inline
from .records import record

QUEUE = record("", "head tail first end free")
"""The queues of this one's resource are `first` to `end`, and the first counts its `free` units.

`head` is the part that has waited longest, or -1.
"""


@inline
def acquire(queues: np.ndarray, parts: np.ndarray, number: int, part: int) -> bool:
    """Whether the part gets a unit of the resource of queue `number`. If none is free, it joins that queue."""
    queue = queues[number]
    resource = queues[queue.first]
    if resource.free:
        resource.free -= 1
        return True
    if queue.head < 0:
        queue.head = part
    else:
        parts[queue.tail].behind = part
    queue.tail, parts[part].behind = part, -1
    return False


@inline
def release(queues: np.ndarray, parts: np.ndarray, number: int) -> int:
    """Give a unit to the resource of queue `number`. Returns the waiting part that gets it, or -1 if it stays free."""
    own = queues[number]
    for place in range(own.first, own.end):
        served = queues[place].head
        if served >= 0:
            queues[place].head = parts[served].behind
            return served
    queues[own.first].free += 1
    return -1
