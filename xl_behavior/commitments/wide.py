"""Histories in wide form: one row a facility, and a column of balances for each month."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from xl_behavior.commitments.columns import DRAWN, FACILITY, LIMIT, NEW_DRAWINGS, OBSERVED
from xl_behavior.errors import InputError, listed
from xl_behavior.tables import Column, Table
from xl_behavior.tables.cells import BadCell, plain_name
from xl_behavior.tables.dates import read_dates, readings

MONTH_ORDERS = ("oldest first", "newest first")
NEWEST_FIRST = "billamt"
"""Card extracts count statements backwards: BILL_AMT1 is the latest."""
UNDATED = dt.date(2000, 12, 31)
"""Where months without dates are made to end. No result shows it."""


@dataclass(frozen=True)
class WideLayout:
    """For the balance, and perhaps the limit and the new drawings, each date's header."""

    headers: Mapping[Column, Mapping[pd.Timestamp, str]]
    dated: bool

    def parts(self, table: Table, columns: Sequence[Column]) -> Iterator[pd.DataFrame]:
        """The table in long form. A blank balance is no observation."""
        fixed = [c for c in columns if c not in (OBSERVED, NEW_DRAWINGS, *self.headers)]
        monthly = [
            Column(header, "number", blanks="keep", low=column.low)
            for column, headers in self.headers.items()
            for header in headers.values()
        ]
        for part in table.parts([*fixed, *monthly], by=FACILITY.name):
            same = part.drop(columns=[column.name for column in monthly])
            months = []
            for day in self.headers[DRAWN]:
                values = {c.name: part[headers[day]] for c, headers in self.headers.items()}
                month = same.assign(**values, **{OBSERVED.name: day}).dropna(subset=DRAWN.name)
                if (blank := month[LIMIT.name].isna()).any():
                    raise InputError(
                        f"{table.place(blank.idxmax())}, column {self.headers[LIMIT][day]}: "
                        "found a balance without a limit. Fill it in."
                    )
                months.append(month)
            yield pd.concat(months)


def find_wide_layout(
    table: Table, latest_month: dt.date | None, month_order: str | None
) -> WideLayout | None:
    """The layout of a table without one column of dates and one of balances, if it is wide.

    A month's header is a date, a word and a date (``Limit 2025-01``), or a word and a number.
    """
    if not table.has_header or (table.has(OBSERVED) and table.position(*_names(DRAWN)) is not None):
        return None
    by_stem: dict[str, dict[str, str]] = defaultdict(dict)
    for header in table.headers:
        if split := _split(header):
            by_stem[split[0]][header] = split[1]
    stems = {c: _stem(table, c, by_stem) for c in (DRAWN, LIMIT, NEW_DRAWINGS)}
    if (stem := stems[DRAWN]) is None:
        return None
    numbered = not any(map(readings, by_stem[stem].values()))
    order = month_order or (MONTH_ORDERS[1] if stem == NEWEST_FIRST else "")
    headers = {}
    for column, found in stems.items():
        if found is not None:
            ends = by_stem[found]
            days = _counted(table, ends, latest_month, order) if numbered else _dated(table, ends)
            headers[column] = dict(sorted(zip(days, ends, strict=True)))
            _check_months(table, column, headers, len(ends))
    used = list(headers[DRAWN].values())
    table.note(f"Read as wide form, with the balances from {used[0]} (oldest) to {used[-1]}.")
    return WideLayout(headers, dated=not numbered or latest_month is not None)


def _names(column: Column) -> tuple[str, ...]:
    return (column.name, *column.aliases)


def _split(header: str) -> tuple[str, str] | None:
    """A header's plain first words, and the date or number that follows them."""
    starts = [0, *(found.end() for found in re.finditer(r"[\s_(]+|[^\W\d](?=\d)", header))]
    for start in starts:
        end = header[start:].rstrip(")").replace("_", "-")
        if readings(end) or (start and re.fullmatch("[0-9]{1,3}", end)):
            return plain_name(header[:start]), end
    return None


def _stem(table: Table, column: Column, by_stem: Mapping[str, object]) -> str | None:
    """The words before this column's months: as the user named them, or usual ones."""
    named = table.options.columns.get(plain_name(column.name))
    names = [named] if named else [*_names(column), *[""] * (column is DRAWN)]
    return next((stem for stem in map(plain_name, names) if stem in by_stem), None)


def _dated(table: Table, ends: Mapping[str, str]) -> pd.DatetimeIndex:
    options = table.options
    try:
        return pd.DatetimeIndex(
            read_dates(list(ends.values()), options.date_order, options.date_system)[0]
        )
    except BadCell as bad:
        raise InputError(f"{table.name}, header: {bad}") from None


def _counted(
    table: Table, ends: Mapping[str, str], latest_month: dt.date | None, order: str
) -> pd.DatetimeIndex:
    if not order or not all(end.isdigit() and len(end) < 4 for end in ends.values()):
        raise InputError(
            f"{table.name}: the columns {listed(ends, 3)} do not tell which month is the latest. "
            "Head them with dates, or set month_order to oldest first or newest first."
        )
    numbers = [int(end) * (1 if order == MONTH_ORDERS[0] else -1) for end in ends.values()]
    latest = pd.Period(latest_month or UNDATED, "M")
    months = pd.PeriodIndex([latest - (max(numbers) - number) for number in numbers])
    return months.to_timestamp(how="end").normalize()


def _check_months(
    table: Table, column: Column, headers: Mapping[Column, Mapping[pd.Timestamp, str]], count: int
) -> None:
    own = headers[column]
    if len(own) < count or len(set(own.values()) & set(table.headers)) < sum(
        header in own.values() for header in table.headers
    ):
        raise InputError(f"{table.name}: two columns give {column.header} for one date. Keep one.")
    if lacking := [header for day, header in headers[DRAWN].items() if day not in own]:
        raise InputError(
            f"{table.name}: found no {column.header} to go with {listed(lacking)}. Add it."
        )
