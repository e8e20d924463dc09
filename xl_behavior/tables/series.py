"""Dated series: reading them from a table, and joining them by month."""

from typing import Literal

import numpy as np
import pandas as pd

from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.tables.cells import is_missing
from xl_behavior.tables.columns import DATE_NAMES, Column, ColumnKind
from xl_behavior.tables.dates import readings
from xl_behavior.tables.layout import is_word, looks_like_dates
from xl_behavior.tables.table import Table

__all__ = ["DATE", "common_months", "dated_series", "monthly_series", "single_series"]

DATE = Column("date", "date", "The day of the observation.", DATE_NAMES)


def date_position(table: Table) -> int | None:
    """The column of dates: the one named so, or else the first that looks it."""
    named = table.find(DATE)
    if named is not None and looks_like_dates("", table.sample[named].head(50).tolist(), False):
        return named
    for position, header in enumerate(table.headers if table.has_header else table.headers[:1]):
        has_name = table.has_header and header != f"Column {position + 1}"
        if looks_like_dates(header, table.sample[position].head(50).tolist(), has_name):
            return position
    return None


def value_positions(table: Table, dates: int | None) -> list[int]:
    """The columns that the user chose, or else all that hold numbers."""
    if table.chosen:
        return [position for position in table.chosen if position != dates]
    positions = []
    for position in range(len(table.headings)):
        sample = [cell for cell in table.raw[position].dropna().unique() if not is_missing(cell)]
        sample = sample[:200]
        labels = sum(
            is_word(c) or (isinstance(c, str) and " " in c and bool(readings(c))) for c in sample
        )
        if position != dates and labels < len(sample) / 2 + (len(sample) > 0) * 0.1:
            positions.append(position)
        elif position != dates:
            table.note(f"Left out the column {table.headers[position]}: it holds no numbers.")
    return positions


def dated_series(table: Table, kind: ColumnKind = "number") -> pd.DataFrame:
    """Every series in a table of dates and values, oldest first. A blank stays missing.

    Args:
        table: A column of dates, each once, and columns of numbers. Columns of text are left out.
        kind: How to read the values. A ``rate`` or ``share`` comes back as a decimal.

    Returns:
        One column a series under its own header, indexed by date.
    """
    position = date_position(table)
    position = table.find(DATE) if position is None else position  # Its bad cells get named.
    positions = value_positions(table, position)
    if position is None or not positions:
        raise InputError(
            f"{table.name}: needs a column of dates and at least one of numbers. The columns are "
            f"{listed(table.headers, 30)}. Put the dates first, or set columns to date:YOUR_NAME."
            f"{table.hint}"
        )
    names = [table.headers[p] for p in positions]
    if len(set(names)) < len(names):
        raise InputError(f"{table.name}: two columns have the same name. Rename one.")
    problems, values = Problems(), {}
    dates = table.column(position, DATE)
    for name, p in zip(names, positions, strict=True):
        with problems.gathering():
            values[name] = table.column(p, Column(name, kind, blanks="keep"))
    problems.raise_any()
    if (repeated := dates.duplicated(keep=False)).any():
        day = dates[repeated].iloc[0]
        raise InputError(
            f"{table.name}, rows {listed(dates.index[dates == day])}: found {day:%Y-%m-%d} "
            "more than once. Keep one row for each date."
        )
    frame = pd.DataFrame(values).set_axis(pd.DatetimeIndex(dates, name="date")).sort_index()
    if empty := [name for name in names if frame[name].isna().all()]:
        raise InputError(f"{table.name}: found no values under {listed(empty)}. Fill them in.")
    return frame.dropna(how="all")


def monthly_series(table: Table, kind: ColumnKind = "number") -> pd.DataFrame:
    """The table's series by month end: rates by their mean, all else by the last value.

    Every month from the first to the last is there. One without a value stays missing.

    Args:
        table: Dates at any frequency, and columns of numbers. Its option ``by_month`` overrides the
            choice of mean or last value.
        kind: How to read the values. A ``rate`` or ``share`` comes back as a decimal.
    """
    frame = dated_series(table, kind)
    how = table.options.by_month or ("mean" if kind == "rate" else "last")
    months = frame.resample("ME")
    if (months.size() > 1).any():
        table.note(f"Took each month's {'mean' if how == 'mean' else 'last value'}.")
    return months.mean() if how == "mean" else months.last()


def single_series(table: Table, kind: ColumnKind = "number") -> pd.Series:
    """The one series that a table must hold, by month end as in ``monthly_series``.

    Args:
        table: Dates and one column of numbers. More are refused.
        kind: How to read the values. A ``rate`` or ``share`` comes back as a decimal.
    """
    frame = monthly_series(table, kind)
    if frame.shape[1] > 1:
        raise InputError(
            f"{table.name}: found {frame.shape[1]} series ({listed(frame.columns)}), not one. "
            "Give the dates and one column, or name it as FILE#COLUMN."
        )
    return frame.iloc[:, 0]


def held_by_month(table: Table, rates: pd.Series) -> pd.Series:
    """Quarterly rates with a value in each month of the quarter. Any other series as it is."""
    known = rates.dropna()
    months = known.index.year * 12 + known.index.month
    quarterly = len(known) > 3 and set(np.diff(months)) == {3}
    if not quarterly or rates.name not in table.rate_units or table.options.in_formula:
        return rates
    table.warn(
        f"{table.name}: the rates are quarterly, and each was taken for all its calendar quarter. "
        "So no lag shorter than that can be measured. Give monthly rates if you have them."
    )
    first = known.index[0].to_period("Q").start_time
    days = pd.date_range(first, periods=3 * len(known), freq="ME", unit=known.index.unit)
    return pd.Series(np.repeat(known.to_numpy(), 3), days.rename("date"), name=rates.name)


def common_months(
    *series: tuple[Table, pd.Series], gaps: Literal["refuse", "keep"] = "refuse"
) -> list[pd.Series]:
    """Monthly series cut to the span that all cover, in the order given.

    Args:
        series: Each with the table that it came from, which messages name and which notes the cut.
        gaps: Whether a month missing inside the span is refused, or kept as a missing value.
            Quarterly rates are not refused: each holds for its quarter, and the table warns.
    """
    if gaps == "refuse":
        series = tuple((table, held_by_month(table, values)) for table, values in series)
    spans = [(values.first_valid_index(), values.last_valid_index()) for _, values in series]
    first, last = max(span[0] for span in spans), min(span[1] for span in spans)
    if first > last:
        covered = "; ".join(
            f"{table.name} runs from {a:%Y-%m} to {b:%Y-%m}"
            for (table, _), (a, b) in zip(series, spans, strict=True)
        )
        raise InputError(f"No month in common: {covered}. Give series that overlap.")
    result = []
    for (table, values), span in zip(series, spans, strict=True):
        shared = values.loc[first:last]
        if gaps == "refuse" and shared.isna().any():
            months = listed(shared.index[shared.isna()].strftime("%Y-%m"))
            raise InputError(
                f"{table.name}, column {values.name}: found no value in {months}. "
                "Fill those months in, or give only the months after the gap."
            )
        if span != (first, last):
            table.note(f"Used {values.name} from {first:%Y-%m} to {last:%Y-%m}, the common months.")
        result.append(shared)
    return result
