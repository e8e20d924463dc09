"""Reading a facility history, long or wide and of any size, into segments."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace

import numpy as np
import pandas as pd

from xl_behavior.arrays import IntArray
from xl_behavior.commitments import columns
from xl_behavior.commitments.grouping import Grouping, choose_grouping
from xl_behavior.commitments.reduction import Sums, add_up, combine, reduce_rows, sums_by_date
from xl_behavior.commitments.segment import Segment
from xl_behavior.commitments.wide import WideLayout, find_wide_layout
from xl_behavior.days import month_numbers
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Column, Table

__all__ = ["FacilityHistory", "read_facility_history"]

BLOCK_ROWS = 200_000
"""Rows reduced at a time. Larger blocks spend more time on fetching memory than on sums."""
ODDITIES = {
    "Overdrawn": "Kept, with usage above 100% and nothing undrawn",
    "Credit balances": "Counted as nothing drawn",
    "Zero limits": "Left out",
}
SHORT_NAMES = {
    columns.OBSERVED: "date",
    columns.LIMIT: "limit",
    columns.DRAWN: "drawn",
    columns.NEW_DRAWINGS: "new",
    columns.EFFECTIVE: "effective",
    columns.EXPIRY: "expiry",
}


@frozen_result("segments", "as_of", "oddities", "warnings")
class FacilityHistory:
    """A history of limits and balances, as ``read_facility_history`` reduces it.

    Attributes:
        segments: By name.
        as_of: The last day with a limit above zero.
        oddities: How many observations and facilities were overdrawn, in credit or without a limit.
        earlier: The segments as they stood before the held-out months.
        held_out: On each later month's last date, the usage of the facilities that ``earlier``
            knows.
    """

    segments: Mapping[str, Segment]
    as_of: pd.Timestamp
    oddities: pd.DataFrame
    earlier: Mapping[str, Segment] = field(default_factory=dict)
    held_out: Mapping[str, pd.Series] = field(default_factory=dict)

    @property
    def dated(self) -> bool:
        """Whether the months have real dates. Those of a wide table may only be numbered."""
        return all(segment.dated for segment in self.segments.values())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every segment's warnings, each after the segment's name."""
        return tuple(f"{s.name}: {text}" for s in self.segments.values() for text in s.warnings)

    def shown(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A table for users. If the months have no dates, ``Date`` counts them: 0 is the latest."""
        if self.dated or "Date" not in frame:
            return frame
        return frame.assign(Date=month_numbers(frame["Date"]) - month_numbers(self.as_of))


@takes_frames
def read_facility_history(
    table: Table,
    group_by: Sequence[str] | None = None,
    holdout_months: int | None = 0,
    latest_month: dt.date | None = None,
    month_order: str | None = None,
    progress: Progress = silent,
) -> FacilityHistory:
    """Reduce a history to its segments, and to what they were ``holdout_months`` before its end.

    Args:
        table: Limits and balances: one row for each facility and date, or one row a facility with a
            column for each month.
        group_by: Columns that make the segments, and ``tenor``, or ``none``. By default revolving
            and tenor, where they are given.
        holdout_months: The last months, kept for ``back_test``. None takes a third, and at most 12.
        latest_month: If a wide table numbers its months: a day in the latest.
        month_order: If it does: ``oldest first`` or ``newest first``.
        progress: Told the share done, now and then.
    """
    wide = find_wide_layout(table, latest_month, month_order)
    grouping = choose_grouping(table, group_by)
    cut = _cut_off(table, wide, holdout_months) if holdout_months != 0 else None
    whole, before, after, counts, done = [], [], [], [], 0
    wanted = list(
        dict.fromkeys([*SHORT_NAMES, columns.FACILITY, columns.CURRENCY, *grouping.columns])
    )
    expected = len(table) * (len(wide.headers[columns.DRAWN]) if wide else 1)
    for rows in _blocks(table, wide, wanted, grouping):
        progress(min(done / expected, 1.0), "Reading facilities")
        done += len(rows)
        counts.append(_count_oddities(rows))
        rows = rows[rows["limit"] > 0].assign(drawn=lambda kept: kept["drawn"].clip(lower=0))
        whole.append(reduce_rows(rows))
        if cut is not None:
            early = rows["date"] <= cut
            before.append(reduce_rows(rows[early]))
            after.append(_later_usage(rows, early))
    sums, oddities = combine(whole), add_up(counts)
    if sums.by_date.empty:
        raise InputError(f"{table.name}: found no balance with a limit above zero. Check both.")
    dated = wide is None or wide.dated
    segments = _segments(sums, grouping, oddities, dated)
    totals = oddities.sum()
    history = FacilityHistory(
        segments,
        next(iter(segments.values())).as_of,
        pd.DataFrame(
            [(k, totals[k], totals[f"{k}, facilities"], how) for k, how in ODDITIES.items()],
            columns=["Case", "Observations", "Facilities", "Treatment"],
        ),
    )
    if cut is None:
        return history
    later = add_up(after)
    held_out = {
        grouping.name(words): _last_of_each_month(_of(later, number))
        for words, number in grouping.numbers.items()
    }
    return replace(
        history, earlier=_segments(combine(before), grouping, oddities, dated), held_out=held_out
    )


def _blocks(
    table: Table, wide: WideLayout | None, wanted: Sequence[Column], grouping: Grouping
) -> Iterator[pd.DataFrame]:
    """The checked rows of some whole facilities at a time, by facility and date."""
    parts = wide.parts(table, wanted) if wide else table.parts(wanted, by=columns.FACILITY.name)
    for part in parts:
        rows, order = _checked_rows(table, part, grouping)
        ends = np.cumsum(np.bincount(rows["facility"]))
        for block in np.split(order, ends[:-1][np.diff(ends // BLOCK_ROWS) > 0]):
            yield rows.take(block).reset_index(drop=True)


def _cut_off(table: Table, wide: WideLayout | None, months: int | None) -> pd.Timestamp | None:
    """The last day before the held-out months."""
    if wide:
        days = list(wide.headers[columns.DRAWN])
    else:
        days = table.totals([columns.OBSERVED, columns.LIMIT], of=columns.LIMIT.name)[
            columns.OBSERVED.name
        ]
    first, last = min(days).to_period("M"), max(days).to_period("M")
    span = (last - first).n + 1
    months = min(span // 3, 12) if months is None else months
    if months >= span:
        raise InputError(
            f"holdout_months: {months} leaves none of the {span} months to fit on. Give fewer."
        )
    return (last - months).to_timestamp(how="end").normalize() if months else None


def _checked_rows(
    table: Table, part: pd.DataFrame, grouping: Grouping
) -> tuple[pd.DataFrame, IntArray]:
    """A part under short names, with segment and facility numbers, and the order that sorts it."""
    facility, codes = pd.factorize(part[columns.FACILITY.name], sort=True)
    given = {column.name: short for column, short in SHORT_NAMES.items() if column.name in part}
    rows = part[list(given)].rename(columns=given)
    absent = np.full(len(rows), np.datetime64("NaT"), dtype="datetime64[s]")
    rows = rows.assign(**{name: absent for name in ("effective", "expiry") if name not in rows})
    if (backwards := rows["expiry"] < rows["effective"]).any():
        raise InputError(
            f"{table.name}, rows {listed(sorted(set(rows.index[backwards])))}: the expiry date is "
            "before the effective date. Correct the dates."
        )
    rows = rows.assign(facility=facility, segment=grouping.assign(part))
    keys = facility.astype(np.int64) << 32
    keys += rows["date"].to_numpy("datetime64[D]").view(np.int64)
    order = np.argsort(keys)
    keys.sort()
    if (again := keys[1:] == keys[:-1]).any():
        pair = order[again.argmax() :][:2]
        more = f" {again.sum() - 1:,} more snapshots repeat." * bool(again.sum() > 1)
        raise InputError(
            f"{table.name}, rows {listed(sorted(rows.index[pair]))}: facility "
            f"{codes[facility[pair[0]]]} appears twice on one date. Keep one row.{more}"
        )
    if "new" in rows and rows["new"].isna().any():
        table.note(f"Where {columns.NEW_DRAWINGS.header} is blank, took the rise in balance.")
    return rows, order


def _count_oddities(rows: pd.DataFrame) -> pd.DataFrame:
    limited = rows["limit"] > 0
    cases = limited & (rows["drawn"] > rows["limit"]), limited & (rows["drawn"] < 0), ~limited
    counts = {}
    for name, case in zip(ODDITIES, cases, strict=True):
        found = rows.loc[case, ["segment", "facility"]]
        counts[name] = found["segment"].value_counts()
        counts[f"{name}, facilities"] = found.drop_duplicates("facility")["segment"].value_counts()
    return pd.DataFrame(counts).fillna(0).astype(int)


def _later_usage(rows: pd.DataFrame, early: pd.Series) -> pd.DataFrame:
    """The later sums of the facilities known before, each in the segment that it was in then."""
    then = rows["segment"].where(early).groupby(rows["facility"]).ffill()
    known = ~early & then.notna()
    return sums_by_date(rows[known].assign(segment=then[known].astype(np.int64)))


def _last_of_each_month(sums: pd.DataFrame) -> pd.Series:
    days = pd.DatetimeIndex(sums.index)
    usage = (sums["drawn"] / sums["limit"]).set_axis(days)
    return usage[~days.to_period("M").duplicated(keep="last")]


def _of(frame: pd.DataFrame, segment: int) -> pd.DataFrame:
    own = frame[frame.index.get_level_values(0) == segment]
    return own.droplevel(0) if own.index.nlevels > 1 else own.reset_index(drop=True)


def _segments(
    sums: Sums, grouping: Grouping, oddities: pd.DataFrame, dated: bool
) -> dict[str, Segment]:
    as_of, segments = sums.by_date.index.get_level_values(1).max(), {}
    for words, number in sorted(grouping.numbers.items()):
        by_date, by_month, by_age, facilities = (_of(frame, number) for frame in sums)
        if len(by_date):
            name, (currency,) = grouping.name(words), grouping.currency_rows[number]
            counts = {case: int(oddities[case].get(number, 0)) for case in ODDITIES}
            segments[name] = Segment(
                *(name, grouping.keys(words), currency, as_of),
                *(by_date, by_month, by_age, facilities, counts, dated),
            )
    return segments
