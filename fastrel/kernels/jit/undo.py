"""The log of what an interpreted call has stored, from which its arrays can be put back as they were."""

from typing import Any

import numpy as np


class _Stores:
    """`STORES[array, index] = value` does `array[index] = value`. The array may be a record, and the index a field."""

    def __init__(self) -> None:
        self.log: list[Any] = []

    def __setitem__(self, place: tuple[Any, Any], value: Any) -> None:
        array, index = place
        old = array[index]
        old = old.copy() if type(old) is np.ndarray or type(old) is np.void else old
        array[index] = value
        self.log += array, index, old

    def undo(self) -> None:
        while self.log:
            old, index, array = self.log.pop(), self.log.pop(), self.log.pop()
            array[index] = old


STORES = _Stores()
