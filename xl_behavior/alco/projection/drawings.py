"""What is drawn on undrawn limits, until they expire."""

from typing import NamedTuple, Self

import numpy as np

from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.book.columns import ASSET
from xl_behavior.arrays import FloatArray
from xl_behavior.rates import Market
from xl_behavior.schedules.timeline import Timeline


class Drawn(NamedTuple):
    """What has been drawn by each day, on each path."""

    on_open: FloatArray
    on_expired: FloatArray
    repays: FloatArray
    """By path, whether that on an expired limit is repaid, as an asset's is unless in a run."""

    @classmethod
    def of(cls, timeline: Timeline, cohort: Cohort, market: Market, share: FloatArray) -> Self:
        expiry = cohort.positions["maturity_day"].fillna(timeline.undated).astype(np.int64)
        expiring = timeline.by_day(expiry, cohort.positions["undrawn"])[:, None]
        still_open = np.r_[expiring[:0:-1].cumsum(axis=0)[::-1], [[0.0]]]
        repays = (cohort.side == ASSET) * (1 - market.dial("in_a_run"))
        return cls(share * still_open, (share * expiring).cumsum(axis=0), repays)

    def by_day(self) -> tuple[FloatArray, FloatArray]:
        """What is drawn on each day, and what comes back."""
        repaid = np.diff(self.on_expired * self.repays, axis=0, prepend=0.0)
        repaid[-1] += self.on_expired[-1] * (1 - self.repays)
        return np.diff(self.on_open + self.on_expired, axis=0, prepend=0.0), repaid
