"""Signs that the snapshots cannot carry the shares."""

import numpy as np

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.errors import listed
from xl_behavior.term_deposits.snapshots import Sightings
from xl_behavior.term_deposits.tenors import as_dates

LONG_WEEKEND_DAYS = 5
"""From the Thursday before Easter to the Tuesday after it."""
MOST_UNCLEAR = 0.10
MOST_ABSENT = 0.05
MOST_LATE = 0.02
LATE_DAYS = 7


def snapshot_warnings(
    seen: Sightings, unseen_days: IntArray, withdrawn: FloatArray, name: str
) -> tuple[str, ...]:
    """``unseen_days`` runs from the last look at each deposit used to its maturity."""
    found = (_too_far_apart(unseen_days, withdrawn), _incomplete(seen), _seen_late(seen, name))
    return tuple(warning for warning in found if warning)


def _too_far_apart(unseen_days: IntArray, withdrawn: FloatArray) -> str:
    unclear = withdrawn[unseen_days > LONG_WEEKEND_DAYS].sum()
    if unclear <= MOST_UNCLEAR * withdrawn.sum():
        return ""
    return (
        "The snapshots are too far apart to tell early withdrawal from withdrawal at maturity: "
        f"{unclear / withdrawn.sum():.0%} of the latter was last seen over {LONG_WEEKEND_DAYS} "
        f"days before it (up to {unseen_days[withdrawn > 0].max():,}). Early withdrawal is "
        "understated. Give daily snapshots."
    )


def _incomplete(seen: Sightings) -> str:
    """Dates that lack deposits which are there both before and after."""
    days = seen.rows_by_day.index.to_numpy()
    begun = np.searchsorted(np.sort(seen.deposits["first_day"]), days, side="right")
    open_then = begun - np.searchsorted(np.sort(seen.deposits["last_day"]), days)
    absent = 1 - seen.rows_by_day.to_numpy() / np.maximum(open_then, 1)
    thin = (absent > MOST_ABSENT) & (open_then > 0)
    if not thin.any():
        return ""
    dates = listed(as_dates(days[thin]).astype("datetime64[D]"), 3)
    return (
        f"The snapshots of {dates} lack up to {absent[thin].max():.0%} of the open deposits. One "
        "that is absent just before maturity counts as withdrawn early. Complete those dates, or "
        "delete them."
    )


def _seen_late(seen: Sightings, name: str) -> str:
    """Deposits absent from their first snapshots, as when renewal keeps the origination date."""
    days, deposits = seen.rows_by_day.index.to_numpy(), seen.deposits
    due = np.append(days, days[-1])[np.searchsorted(days, deposits["start"])]
    late = deposits["first_day"].to_numpy() > due + LATE_DAYS
    if late.mean() <= MOST_LATE:
        return ""
    return (
        f"{name}, rows {listed(deposits.index[late].sort_values(), 3)}: {late.mean():.0%} of "
        f"deposits first appear over {LATE_DAYS} days after origination. If a renewal keeps the "
        "first origination date, rollover is understated. Give the date of the latest renewal."
    )
