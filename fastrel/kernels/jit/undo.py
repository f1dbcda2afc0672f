"""The log of what an interpreted call has stored, from which its arrays can be put back as they were."""

from typing import Any

import numpy as np

from .arithmetic import refuse

_MOST_COPIED = 2**26  # bytes. A call that overwrites more is left to the compiler.


class _Stores:
    """`STORES[array, index] = value` does `array[index] = value`. The array may be a record, and the index a field."""

    def __init__(self) -> None:
        self.log: list[Any] = []
        self._copied = 0

    def __setitem__(self, place: tuple[Any, Any], value: Any) -> None:
        array, index = place
        old = array[index]
        if type(old) is np.ndarray or type(old) is np.void:
            self._copied += old.nbytes
            old = old.copy() if self._copied <= _MOST_COPIED else refuse()
        array[index] = value
        self.log += array, index, old

    def forget(self) -> None:
        self.log, self._copied = [], 0

    def undo(self) -> None:
        while self.log:
            old, index, array = self.log.pop(), self.log.pop(), self.log.pop()
            array[index] = old


STORES = _Stores()
