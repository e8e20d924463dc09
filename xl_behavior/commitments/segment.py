"""A segment's history, reduced to the sums that the five analyses need."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from xl_behavior.commitments.book import OpenBook, months_between
from xl_behavior.display import frozen_result

__all__ = ["Segment"]

ABSURD_USAGE = 10
MOST_LOST = 0.2
FEW_FACILITIES = 10
MONTHLY_DAYS = 25
"""Snapshots this far apart are a month apart. Weekly ones give 28 or 35 days, and holidays less."""


@frozen_result("name", "currency", "as_of", "by_date", "warnings")
class Segment:
    """Observations with a limit above zero, in which a credit balance counts as nothing drawn.

    Attributes:
        name: Such as ``Revolving, 1-3Y``, or ``All``.
        keys: Its value in each column that the history was grouped by.
        currency: Empty if the history has none.
        as_of: The last day of the whole history.
        by_date: Limit, drawn and facilities.
        by_month: By month end, for facilities seen a month before: opening undrawn and drawn,
            drawings and repayments.
        by_age: By age in whole months: observations, and their sums of usage and of ln(age in
            years).
        facilities: One row a facility that was last seen in this segment.
        counts: Observations that were overdrawn, in credit or without a limit.
        dated: False for a wide table that numbers its months and does not say when they end.
    """

    name: str
    keys: Mapping[str, str]
    currency: str
    as_of: pd.Timestamp
    by_date: pd.DataFrame
    by_month: pd.DataFrame
    by_age: pd.DataFrame
    facilities: pd.DataFrame
    counts: Mapping[str, int]
    dated: bool = True

    @property
    def usage(self) -> pd.Series:
        """Drawn over limit at each date."""
        return self.by_date["drawn"] / self.by_date["limit"]

    @cached_property
    def is_open(self) -> pd.Series:
        """Whether a facility is in the segment's last snapshot, or has no later one due."""
        last, end = self.facilities["last"], self.by_date.index[-1]
        spacing = (last - self.facilities["first"]).dt.days // (self.facilities["observations"] - 1)
        in_last_month = last >= end.replace(day=1)
        current = end >= self.as_of.replace(day=1) or (self.as_of - end).days < MONTHLY_DAYS
        return (
            in_last_month.where(~(spacing < MONTHLY_DAYS), (end - last).dt.days < spacing) & current
        )

    @cached_property
    def book(self) -> OpenBook:
        """The open facilities, with those of one age and time to expiry taken together."""
        rows = self.facilities[self.is_open]
        expiry = rows["expiry"].to_numpy("datetime64[M]") - np.datetime64(self.as_of, "M")
        lives = np.nan_to_num(expiry / np.timedelta64(1, "M"), nan=np.inf)
        amounts = rows[["limit", "drawn"]].assign(
            undrawn=(rows["limit"] - rows["drawn"]).clip(lower=0),
            age=np.round(months_between(rows["effective"], self.as_of.to_datetime64())),
            life=np.where(rows["expiry"] <= self.as_of, 0, np.maximum(lives, 1)),
        )
        sums = amounts.groupby(["age", "life"], dropna=False, as_index=False).sum()
        limit, drawn, undrawn, age, life = sums[list(amounts)].to_numpy(float).T
        return OpenBook(limit, drawn, undrawn, age, life, self.as_of)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What makes the history itself doubtful."""
        rows, dates = self.facilities, self.by_date.index
        negative = self.counts["Credit balances"] / self.by_date["facilities"].sum()
        due = dates.searchsorted(rows["last"], "right") - dates.searchsorted(rows["first"])
        absent = 1 - rows["observations"].sum() / due.sum() if due.any() else 0.0
        expired = self.is_open & (rows["expiry"] < self.as_of) & (rows["drawn"] < rows["limit"])
        token = (rows["peak_usage"] > ABSURD_USAGE).sum()
        # Those last seen on the date before, which had not run out and are not due later.
        before = dates[-2:][0]
        lost = ((rows["last"] == before) & ~self.is_open & ~(rows["expiry"] <= dates[-1])).sum()
        held = self.by_date["facilities"][before]
        found = {
            f"{lost:,} of {held:,} facilities vanish from the last snapshot before their expiry. "
            "If the extract was cut off, the undrawn limit is understated. Complete that date, or "
            "delete it.": len(dates) > 1 and lost > max(MOST_LOST * held, FEW_FACILITIES),
            f"Usage passes {ABSURD_USAGE:.0%} in {token:,} of the facilities, which distorts plain "
            "means. Check for token limits and mixed units.": token > 0,
            f"{negative:.0%} of the balances are negative, and count as nothing drawn. If debts "
            "carry a minus sign, reverse it.": negative > 0.5,
            f"Facilities are absent on {absent:.0%} of the dates within their lives, so usage by "
            "date mixes books. Give all on the same dates, or group them apart.": absent > 0.1,
            f"The expiry has passed for {expired.sum():,} of the open facilities, so they draw "
            "nothing in the profiles. If they were renewed, give the new dates.": expired.any(),
            "No facility is in the last snapshot, so none draws in the profiles.": (
                not self.is_open.any()
            ),
        }
        return tuple(text for text, applies in found.items() if applies)
