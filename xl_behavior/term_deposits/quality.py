"""Signs that the snapshots cannot carry the shares."""

import numpy as np
import pandas as pd

from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.errors import listed
from xl_behavior.term_deposits.snapshots import Sightings, currencies_of

LONG_WEEKEND_DAYS = 5
"""From the Thursday before Easter to the Tuesday after it."""
MOST_UNCLEAR = 0.10
MOST_ABSENT = 0.05
MOST_LOST = 0.2
FEW_ROWS = 10
MOST_LATE = 0.02
LATE_DAYS = 7


def snapshot_warnings(
    seen: Sightings, gone: BoolArray, unseen_days: IntArray, withdrawn: FloatArray, name: str
) -> tuple[str, ...]:
    """``gone`` marks the deposits that vanish before maturity.

    ``unseen_days`` runs from the last look at each deposit used to its maturity.
    """
    found = (
        _too_far_apart(unseen_days, withdrawn),
        _incomplete(seen),
        _cut_off(seen) or _vanished(seen, gone),
        _seen_late(seen, name),
    )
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
    absent = pd.concat([absent for _, absent in seen.attendance()])
    thin = absent[absent > MOST_ABSENT]
    if thin.empty:
        return ""
    dates = listed(np.unique(thin.index).astype("datetime64[D]"), 3)
    return (
        f"The snapshots of {dates} lack up to {thin.max():.0%} of the open deposits. One that is "
        "absent just before maturity counts as withdrawn early. Complete those dates, or delete "
        "them."
    )


def _cut_off(seen: Sightings) -> str:
    """A last snapshot far smaller than the one before, as when an extract overflows a sheet."""
    rows = seen.rows_by_day.sum(axis=1).to_numpy()
    if len(rows) < 2 or rows[-2] - rows[-1] <= max(MOST_LOST * rows[-2], FEW_ROWS):
        return ""
    return (
        f"The last snapshot has {rows[-1]:,.0f} deposits, and the one before has {rows[-2]:,.0f}. "
        "If the extract was cut off, today's balance is understated. Complete that date, or "
        "delete it."
    )


def _vanished(seen: Sightings, gone: BoolArray) -> str:
    """Many deposits last seen on one day, as when a currency or a branch leaves the extract."""
    currencies, last_day = currencies_of(seen.segments), seen.deposits["last_day"]
    for currency, rows in seen.rows_by_day.items():
        lost = last_day[gone & (currencies == currency)].value_counts().sort_index()
        lost = lost[lost > np.maximum(MOST_LOST * rows[lost.index], FEW_ROWS)]
        if len(lost):
            day, deposits = int(lost.idxmax()), f"{currency} deposits".strip()
            return (
                f"{lost[day]:,} of {rows[day]:,.0f} {deposits} vanish after "
                f"{np.datetime64(day, 'D')}, and count as withdrawn early. If they only left the "
                "extract, or were renumbered, end the history on that date."
            )
    return ""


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
