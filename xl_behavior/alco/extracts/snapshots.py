"""An extract's months: the rows of the as-of date, and of the history before it."""

import copy
import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xl_behavior import limits, memory
from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.files import (
    UNKNOWN,
    File,
    dates_in_titles,
    find_files,
    header_faults,
    read_fields,
)
from xl_behavior.alco.extracts.sources import Source, look_up
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.tables import Column
from xl_behavior.tables.options import ReadOptions
from xl_behavior.tables.table import Table

ALWAYS = ("date", "product_code", "currency", "balance", "status", "rate")
KEPT_FOR = {
    fields.BALANCES: ("account", "customer", "origination"),
    fields.TERM_DEPOSITS: ("account", "customer", "origination", "maturity"),
    fields.LOAN_HISTORY: (
        "account", "origination", "maturity", "payment", "payment_months", "outcome",
        "original_balance", "amortisation", "amortisation_end", "amortisation_months",
    ),
    fields.FACILITIES: ("account", "limit", "undrawn", "origination", "maturity"),
}  # fmt: skip
"""The fields that are read from earlier months, by what the source feeds."""
PRODUCT_ROW = "product_row"
PART_ROWS = 700_000
_MOST_NAMED = 10
_DAYS_TO_PRINT = 50
"""From the first of the as-of month. A title may have the day on which it was printed."""


class _TypedTable(Table):
    """Its cells need no decision from a whole column, so a long one is read part by part."""

    def parts(self, columns: Sequence[Column], by: str) -> Iterator[pd.DataFrame]:
        count = -(-len(self) // PART_ROWS)
        key = next((p for c, p in self.locate(columns).items() if c.name == by), None)
        if key is None or count < 2:
            yield self.read(columns)
            return
        own = pd.factorize(self.sample[key])[0] % count
        for number in range(count):
            part = copy.copy(self)
            part.sample = self.sample[own == number]
            yield part.read(columns)


@dataclass
class RowNumbers:
    """Numbers the rows of all files through, so that any later message names a file and a row."""

    starts: list[tuple[int, str, int]] = field(default_factory=list)
    last: int = 0

    def add(self, frame: pd.DataFrame, file: str) -> pd.DataFrame:
        self.starts.append((self.last + 1, file, 1))
        frame = frame.set_axis(frame.index + self.last)
        self.last = max(frame.index.max() if len(frame) else 0, self.last + 1)
        return frame

    def table(self, frame: pd.DataFrame, name: str) -> Table:
        """Rows that are typed already, with rates as decimals."""
        table = _TypedTable.from_frame(frame, name, ReadOptions(unit={"": "decimal"}))
        table.sample = table.sample.set_axis(frame.index)
        table.file_starts, table.source, table.in_sheet = self.starts, "extracts", False
        return table


@dataclass(eq=False)
class Extract:
    """What one source's files hold. ``latest`` has every field, and ``history`` only some."""

    source: Source
    files: list[File] = field(default_factory=list)
    latest: pd.DataFrame = field(default_factory=pd.DataFrame)
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    titled: set[dt.date] = field(default_factory=set)
    fingerprint: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(
            self.history.get("date", pd.Series()).dropna().unique()
        ).sort_values()

    def at(self, day: pd.Timestamp) -> pd.DataFrame:
        return self.history[self.history["date"] == day]


def choose_files(source: Source, as_of: dt.date | None) -> Extract:
    """Those up to the as-of date: all of a history, and else the last two dates."""
    files, odd = find_files(source)
    extract = Extract(source)
    if odd:
        extract.warnings.append(
            f"{source.name}: did not read {listed(odd)}, as the name has more than a date in "
            f"place of {fields.DATE_MARK}. Rename it if it is meant."
        )
    if later := [f for f in files if as_of and f.date and _month(f.date) > _month(as_of)]:
        extract.notes.append(f"Left out {listed(f.name for f in later)}, after the as-of date.")
    files = [file for file in files if file not in later]
    whole = set(source.feeds) & {*fields.HISTORIES, *fields.SERIES, fields.CURVES}
    kept = sorted({file.date for file in files if file.date})[-1 - source.holds_accounts :]
    extract.files = [file for file in files if whole or file.date in (None, *kept)]
    return extract


def _month(day: dt.date) -> int:
    return 12 * day.year + day.month


def read_files(
    extract: Extract, numbers: RowNumbers, problems: Problems, tick: Callable[[], None]
) -> None:
    """Fill in its rows. A fault in one file leaves the others to be checked."""
    source, newest = extract.source, extract.files[-1].date
    kept = {*ALWAYS, *(name for feed in source.feeds for name in KEPT_FOR.get(feed, ()))}
    kept = kept if source.holds_accounts else set(fields.FIELDS)
    latest, history, faults = [], [], Problems()
    for file in reversed(extract.files):
        tick()
        with faults.gathering():
            table, wanted = file.open(source), None if file.date == newest else kept
            frame = _read_file(extract, file, table, wanted)
            frame = numbers.add(frame, file.name)
            history.append(frame[[name for name in frame if name in (*kept, PRODUCT_ROW)]])
            if wanted is None:
                latest.append(frame)
                extract.titled |= dates_in_titles(table)
                extract.fingerprint += table.fingerprint()
                extract.notes += [note for note in table.notes if note not in extract.notes]
        if len(faults.found) >= _MOST_NAMED:
            break
    problems.found += faults.found
    if not faults.found:
        rows = sum(map(len, history))
        remedy = "Give a shorter history."
        limits.check_limit(f"{source.name}, rows", rows, limits.ROWS_IN_MEMORY, remedy)
        extract.latest, extract.history = pd.concat(latest), _stacked(history[::-1])


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Column by column and with texts as categories, so that millions of rows fit in memory."""
    stacked = {}
    for name in list(frames[-1]):
        values = pd.concat([frame.pop(name) for frame in frames])
        stacked[name] = values.astype("category") if values.dtype == "str" else values
        del values
        memory.give_back()
    return pd.DataFrame(stacked, copy=False)


def _read_file(extract: Extract, file: File, table: Table, wanted: set[str] | None) -> pd.DataFrame:
    source, problems = extract.source, Problems()
    if not len(table):
        raise InputError(f"{table.name}: found a header and no rows. Get the file again.")
    for fault in header_faults(source, table, wanted):
        problems.add(f"{fault}{_affected(extract, file, table)}")
    problems.raise_any()
    frame = read_fields(source, table, wanted)
    frame["date"] = _dates(table, frame, file, bool(set(source.feeds) & set(fields.SERIES)))
    for column in [name for name in frame if name.startswith(UNKNOWN)]:
        what = column.removeprefix(UNKNOWN).replace("_", " ")
        for fault in _new_codes(table, frame, frame.pop(column), what, "codes"):
            problems.add(fault)
    if source.holds_accounts:
        codes = frame.pop("product_code") if "product_code" in frame else pd.Series("", frame.index)
        codes, known = (
            codes.fillna(""),
            dict(zip(source.products["code"], source.products.index, strict=True)),
        )
        rows = codes.map({code: look_up(known, code) for code in codes.unique()}).astype(float)
        for fault in _new_codes(table, frame, codes.where(rows.isna()), "product code", "products"):
            problems.add(fault)
        frame[PRODUCT_ROW] = rows.fillna(0).astype(np.int32)
    problems.raise_any()
    return frame


def _dates(table: Table, frame: pd.DataFrame, file: File, spans_months: bool) -> pd.Series:
    """From the rows, or else from the file's name. A file that has both must agree with itself."""
    if "date" not in frame:
        return pd.Series(file.date, frame.index, "datetime64[s]")
    days = frame["date"]
    if days.isna().any():
        raise InputError(f"{table.place(days.isna().idxmax())}: found no date. Fill it in.")
    named = file.date if days.nunique() == 1 and not spans_months else None
    if named and not 0 <= _month(named) - _month(days.iloc[0]) <= (named.day < 15):
        raise InputError(
            f"{table.name}: its rows are of {days.iloc[0]:%Y-%m-%d}, and its name says "
            f"{named:%B %Y}. Get that month's file."
        )
    return days


def _new_codes(
    table: Table, frame: pd.DataFrame, unknown: pd.Series, what: str, sheet: str
) -> Iterator[str]:
    for code in unknown.dropna().unique()[:_MOST_NAMED]:
        rows = frame[unknown == code]
        yield (
            f"{table.name}: the {what} {code or '(blank)'} is new, on {len(rows):,} "
            f"row{'s' * (len(rows) > 1)} from row {rows.index[0]}{in_money(rows)}. Add it to the "
            f"sheet {sheet}."
        )


def in_money(rows: pd.DataFrame) -> str:
    """Such as `` with a balance of USD 1,200``, or empty text if the rows have none."""
    if "balance" not in rows or rows.empty:
        return ""
    currencies = rows.get("currency", pd.Series("", rows.index)).astype("str").fillna("")
    sums = rows["balance"].groupby(currencies).sum()
    return " with a balance of " + " and ".join(f"{c} {v:,.0f}".strip() for c, v in sums.items())


def _affected(extract: Extract, file: File, table: Table) -> str:
    """The file's balance, or failing that the one of the file before."""
    earlier = extract.files[: extract.files.index(file)][-1:]
    for each in (file, *earlier):
        try:
            opened = table if each is file else each.open(extract.source)
            rows = read_fields(extract.source, opened, ("balance", "currency"))
        except InputError:
            continue
        if amount := in_money(rows):
            before = f", as in {each.name}" * (each is not file)
            return f" This affects {len(rows):,} rows{amount}{before}."
    return ""


def cut_to(extract: Extract, as_of: dt.date, problems: Problems) -> None:
    """Keep the as-of month's last snapshot as ``latest``, and name each month that is missing."""
    source, month = extract.source, pd.Period(as_of, "M")
    if not len(dates := extract.dates):
        days = [(day - month.start_time.date()).days for day in extract.titled]
        if days and not any(0 <= day < _DAYS_TO_PRINT for day in days):
            problems.add(
                f"{source.name}, {extract.files[0].name}: its title has the date "
                f"{min(extract.titled, key=lambda day: abs(day - as_of))}, and the as-of date is "
                f"{as_of}. Get that month's file."
            )
        if undated := [feed for feed in source.feeds if feed in fields.HISTORIES]:
            problems.add(
                f"{source.name}: feeds {listed(undated)}, and its files have no dates. Put the "
                "month in their names, or map a column to date."
            )
        return
    exact = dates[dates <= pd.Timestamp(as_of)]
    dates = exact if month in exact.to_period("M") else dates[dates.to_period("M") <= month]
    months = dates.to_period("M").unique()
    for missing, last in _missing(months, month, bool(set(source.feeds) & set(fields.HISTORIES))):
        before = extract.at(dates[dates.to_period("M") == last][-1]) if last else pd.DataFrame()
        known = f" That of {last} had {len(before):,} rows{in_money(before)}." * bool(last)
        problems.add(
            f"{source.name}: found no file of {missing} among {source.files}.{known} Add the "
            "file, or set as_of to a month that all extracts have."
        )
    if len(dates):
        extract.history = extract.history[extract.history["date"] <= dates[-1]]
        extract.latest = extract.latest[extract.latest["date"] == dates[-1]]
        if extract.latest.empty and month in months:
            problems.add(f"{source.name}: the last file is after {as_of}. Set as_of to its date.")


def _missing(
    months: pd.PeriodIndex, as_of: pd.Period, history: bool
) -> Iterator[tuple[pd.Period, pd.Period | None]]:
    """Each first month of a gap, with the last one before it. A history keeps its usual step."""
    steps = np.diff(months.asi8)
    usual = int(np.median(steps)) if len(steps) else 1
    if history:
        yield from ((month + usual, month) for month in months[:-1][steps > usual])
    if as_of not in months:
        yield as_of, months[-1] if len(months) else None
