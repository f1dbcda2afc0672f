"""The designs that formulas keep, as a list that is short enough to simulate."""

from ..errors import OutOfReach
from ..runs.job import Summary
from .listing import Preview


class TooManyKept(OutOfReach):
    @classmethod
    def of(cls, kept: str, most: int) -> "TooManyKept":
        return cls(
            f"{kept} designs would be simulated, and --simulate takes at most {most:,}. Fix some axes with --set, or "
            "keep fewer by a metric that has a formula, such as the cost."
        )


class Shortlist(Preview):
    """A listing that is refused as soon as it has kept more designs than its `head`."""

    def merge(self, total: Summary, part: Summary) -> Summary:
        if total["rows"] + part["rows"] > (most := self.options["head"]):
            raise TooManyKept.of(f"over {most:,}", most)
        return super().merge(total, part)
