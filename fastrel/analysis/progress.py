"""Notices from a solver that cannot know beforehand how long it will take, or whether it will pass its limit."""

import logging
import time
from collections.abc import Iterator

PATIENCE = 2.0
"""The seconds before the first notice. Later ones come ever more seldom."""


class Progress:
    """Call it often, with how far the work has come. It is silent unless the work is slow."""

    def __init__(self, work: str, measure: str) -> None:
        self._work, self._measure, self._began, self._due = work, measure, time.monotonic(), PATIENCE

    def counting(self, most: int) -> Iterator[int]:
        """The numbers from 1 to `most`, for a loop whose turns are the measure of the work."""
        for done in range(1, most + 1):
            self(done, most)
            yield done

    def __call__(self, done: float, most: float) -> None:
        if (elapsed := time.monotonic() - self._began) >= self._due:
            self._due = 1.1 * elapsed + PATIENCE
            counts = f"{done:,.0f} of at most {most:,.0f} {self._measure}"
            logging.getLogger("fastrel").info("%s: %s, after %.0f s. Ctrl-C stops it.", self._work, counts, elapsed)
