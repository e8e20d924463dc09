"""The facilities open today, and what a model of usage makes of them."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.display import frozen_result, readable

__all__ = ["DrawdownProfile", "OpenBook", "UsageModel"]

DAYS_A_MONTH = 365.25 / 12


def months_between(start: Any, end: Any) -> FloatArray:
    """The time between dates in mean months, and NaN where either is missing."""
    days = np.asarray(end, dtype="datetime64[D]") - np.asarray(start, dtype="datetime64[D]")
    return np.asarray(days / np.timedelta64(1, "D") / DAYS_A_MONTH)


@frozen_result()
class OpenBook:
    """One value a facility, or a group of like facilities, as of one day.

    Attributes:
        limit: The committed amount, drawn and undrawn together.
        drawn: The balance, at least 0.
        undrawn: What is left of each limit. One facility's excess does not lessen another's room.
        age_months: Whole months since the effective date, and NaN if that is unknown.
        months_to_expiry: The last month, counted from 1, in which it can be drawn. Infinity if
            there is no expiry.
        as_of: The day. Only a monthly cycle needs it.
    """

    limit: FloatArray
    drawn: FloatArray
    undrawn: FloatArray
    age_months: FloatArray
    months_to_expiry: FloatArray
    as_of: pd.Timestamp | None = None

    @classmethod
    def single(
        cls,
        limit: float,
        drawn: float,
        months_to_expiry: float = np.inf,
        age_months: float = np.nan,
        as_of: pd.Timestamp | None = None,
    ) -> Self:
        """A book of one facility. A credit balance counts as nothing drawn."""
        drawn = max(drawn, 0.0)
        values = (limit, drawn, max(limit - drawn, 0.0), age_months, months_to_expiry)
        limits, used, undrawn, ages, lives = np.array(values, dtype=float)[:, None]
        return cls(limits, used, undrawn, ages, lives, as_of)


@frozen_result("undrawn", "left_undrawn", "cumulative_share")
class DrawdownProfile:
    """How much of today's undrawn limits has been drawn by the end of each month.

    Attributes:
        undrawn: Today's undrawn limits, as an amount.
        cumulative_share: The share of it, 0 to 1, by month from 1. It never falls.
    """

    undrawn: float
    cumulative_share: FloatArray

    @property
    def drawings(self) -> FloatArray:
        """The outflow in each month. With ``left_undrawn`` they sum to ``undrawn``."""
        return np.diff(self.cumulative_share, prepend=0.0) * self.undrawn

    @property
    def left_undrawn(self) -> float:
        """The amount that has not been drawn by the end of the last month."""
        return float(self.undrawn * (1 - self.cumulative_share[-1]))


@readable()
class UsageModel(ABC):
    """What the five analyses have in common: each projects an open book."""

    @abstractmethod
    def drawn(self, book: OpenBook, months: int) -> FloatArray:
        """The balance at the end of each month, were none to expire: (facilities, months)."""

    def drawn_on(self, book: OpenBook, days: pd.DatetimeIndex, ahead: IntArray) -> FloatArray:
        """The balance on days that lie so many months ahead. Most models know only month ends."""
        return self.drawn(book, int(ahead.max()))[:, ahead - 1]

    def drawings_to_date(self, book: OpenBook, months: int) -> FloatArray:
        """What each facility has added to its balance by each month, in the same shape."""
        return self.drawn(book, months) - book.drawn[:, None]

    def profile(self, book: OpenBook, months: int = 12) -> DrawdownProfile:
        """The most that the book has drawn up to each month. A facility stops at its expiry.

        A fall is not shown: repayments belong to the drawn loans, elsewhere in the ladder.
        """
        limits.check_limit("months", months, limits.MONTHS, "Give a shorter horizon.")
        steps = np.diff(self.drawings_to_date(book, months), prepend=0.0)
        alive = book.months_to_expiry[:, None] >= np.arange(1, months + 1)
        added = np.maximum.accumulate(np.cumsum((steps * alive).sum(axis=0)))
        added = np.clip(added, 0.0, book.undrawn[alive[:, 0]].sum())
        undrawn = float(book.undrawn.sum())
        return DrawdownProfile(undrawn, np.minimum(added / undrawn, 1.0) if undrawn else added)
