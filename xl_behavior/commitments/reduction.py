"""From the rows of whole facilities to small sums, which add up across the parts of a history."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from xl_behavior.commitments.book import months_between
from xl_behavior.commitments.segment import MONTHLY_DAYS
from xl_behavior.days import month_ends, month_numbers


class Sums(NamedTuple):
    """Each is indexed by segment number first. ``Segment`` describes them."""

    by_date: pd.DataFrame
    by_month: pd.DataFrame
    by_age: pd.DataFrame
    facilities: pd.DataFrame


def reduce_rows(rows: pd.DataFrame) -> Sums:
    """``rows`` are sorted by facility and date, and have a limit above zero."""
    age_months = months_between(rows["effective"], rows["date"])
    aged = np.round(age_months) >= 1
    usage = (rows["drawn"] / rows["limit"]).to_numpy()
    x, y = np.log(np.where(aged, age_months / 12, 1.0)), usage * aged
    moments = pd.DataFrame({"aged": aged * 1, "x": x, "y": y, "xx": x * x, "xy": x * y}, rows.index)
    ages = [rows["segment"][aged], np.round(age_months[aged]).astype(np.int64)]
    return Sums(
        sums_by_date(rows),
        _by_month(rows),
        moments.loc[aged, ["aged", "x", "y"]].groupby(ages).sum(),
        _by_facility(rows, usage, moments),
    )


def add_up(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    whole = pd.concat(frames)
    return whole.groupby(level=list(range(whole.index.nlevels))).sum()


def combine(parts: Sequence[Sums]) -> Sums:
    by_date, by_month, by_age, facilities = zip(*parts, strict=True)
    return Sums(add_up(by_date), add_up(by_month), add_up(by_age), pd.concat(facilities))


def sums_by_date(rows: pd.DataFrame) -> pd.DataFrame:
    groups = rows.groupby(["segment", "date"])
    return groups[["limit", "drawn"]].sum().assign(facilities=groups.size())


def _by_month(rows: pd.DataFrame) -> pd.DataFrame:
    """Flows from each facility's last snapshot of one month to its last of the next."""
    facility, month = rows["facility"].to_numpy(), month_numbers(rows["date"])
    last = np.ones(len(rows), dtype=bool)
    last[:-1] = (facility[1:] != facility[:-1]) | (month[1:] != month[:-1])
    ends = np.flatnonzero(last)
    start, end = ends[:-1], ends[1:]
    day, limit, drawn = (rows[name].to_numpy() for name in ("date", "limit", "drawn"))
    paired = (
        (facility[start] == facility[end])
        & (month[end] - month[start] == 1)
        & (day[end] - day[start] >= np.timedelta64(MONTHLY_DAYS, "D"))
    )
    rise = drawn[end] - drawn[start]
    drawings = np.maximum(rise, 0.0)
    if "new" in rows:
        # In a month with a blank, at least the rise was drawn.
        own_month, new = np.cumsum(last) - last, rows["new"].to_numpy()
        given, blanks = (np.bincount(own_month, v)[1:] for v in (np.nan_to_num(new), np.isnan(new)))
        drawings = np.maximum(given, drawings * (blanks > 0))
    flows = pd.DataFrame(
        {
            "segment": rows["segment"].to_numpy()[start],
            "month": month_ends(month[end]),
            "undrawn": np.maximum(limit[start] - drawn[start], 0.0),
            "drawn": drawn[start],
            "drawings": drawings,
            "repayments": drawings - rise,
        }
    )
    return flows[paired].groupby(["segment", "month"]).sum()


def _by_facility(rows: pd.DataFrame, usage: np.ndarray, moments: pd.DataFrame) -> pd.DataFrame:
    """Each facility's last row, its highest usage, and its sums for the life cycle."""
    facility = rows["facility"].to_numpy()
    first = np.flatnonzero(np.diff(facility, prepend=-1))
    last = np.flatnonzero(np.diff(facility, append=-1))
    peak_usage = np.maximum.reduceat(usage, first)
    at_peak = usage == np.repeat(peak_usage, last - first + 1)
    peak = np.maximum.reduceat(np.arange(len(rows)) * at_peak, first)
    latest = rows.iloc[last].set_index("segment").rename(columns={"date": "last"})
    return latest[["last", "limit", "drawn", "effective", "expiry"]].assign(
        first=rows["date"].to_numpy()[first],
        observations=last - first + 1,
        peak_usage=peak_usage,
        peak_limit=rows["limit"].to_numpy()[peak],
        **{name: np.add.reduceat(moments[name].to_numpy(), first) for name in moments},
    )
