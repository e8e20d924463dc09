"""The rows of a history of loans: dated in months, and with their exits as flags."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.errors import InputError
from xl_behavior.prepayment.history import exit_codes
from xl_behavior.prepayment.history.layouts import MONTH_THEN_YEAR, find_layout
from xl_behavior.prepayment.history.settings import HistorySettings
from xl_behavior.prepayment.loan_columns import (
    HISTORY_COLUMNS,
    RATE_TYPE,
    header_of,
    month_number,
    month_numbers,
    refuse_rows,
    require_either,
    standard_words,
)
from xl_behavior.prepayment.traits import TRAITS
from xl_behavior.tables import Column, Table

KEPT_ROWS = 500_000
"""A history up to this size is worked out once, however many models read it."""
COLUMNS = {column.name: column for column in HISTORY_COLUMNS}
_MONTHLY_CHANGE = {"coupon": 0, "age": 1, "remaining_term": -1, "maturity": 0, "origination": 0}
"""The terms that the row of an exit may leave blank."""


class HistoryRows:
    """Each pass gives whole loans at a time, with ``month_number``, ``age_months``,
    ``remaining_months``, and the flags ``payoff``, ``default``, ``censored`` and ``coded``."""

    def __init__(self, table: Table, settings: HistorySettings, extra: Sequence[Column]) -> None:
        if settings.first_period and not settings.period_months:
            raise InputError("period_months: found nothing. Give 1 for months, 3 for quarters.")
        self.layout = layout = find_layout(table, settings.layout)
        self.table = table = layout.applied(table) if layout else table
        typed = [replace(RATE_TYPE, required=True)] * (settings.rate_type != "all")
        self._settings, self._extra = settings, [*extra, *typed]
        self._meanings = exit_codes.read_meanings(layout.name if layout else "", settings.outcomes)
        hint = " For Fannie Mae's or Freddie Mac's file, set layout." * (not table.has_header)
        require_either(table, COLUMNS["age"], COLUMNS["origination"], hint)
        require_either(table, COLUMNS["remaining_term"], COLUMNS["maturity"], hint)
        perhaps_blank = replace(COLUMNS["outcome"], required=True)
        if settings.outcomes and not (layout or table.has(perhaps_blank)):
            raise InputError(
                f"outcomes: {table.name} has no exit codes in a column outcome. Set columns to "
                "outcome:YOUR_NAME, or leave outcomes out."
            )
        asked = settings.outcomes or layout or "outcome" in table.options.columns
        self._flags_suffice = not asked and table.has(COLUMNS["payoff"])
        self._month_then_year = layout is not None and layout.date_order == MONTH_THEN_YEAR
        self.warnings: list[str] = []
        """What the last pass found."""

    def read(self, own_rate: bool, *further: Column) -> Iterator[pd.DataFrame]:
        """One pass. The column of market rates is read only with ``own_rate``."""
        own = [self._as_read(c) for name, c in COLUMNS.items() if own_rate or name != "market_rate"]
        columns = list({c.name: c for c in (*own, *further, *self._extra)}.values())
        self._counts: Counter[str] = Counter()
        self._unknown: list[pd.DataFrame] = []
        try:
            self._places = {c.name: p for c, p in self.table.locate(columns).items()}
            for rows in self.table.parts(columns, by="loan"):
                yield from filter(len, map(self._prepared, _in_pieces(rows)))
        except InputError as error:
            raise InputError(f"{error} {self._hint(str(error))}".strip()) from None
        self.warnings = list(self._findings())

    def _as_read(self, column: Column) -> Column:
        """Blanks are judged later, by their place in the loan. The agencies count from -1."""
        if column.name in ("balance", *_MONTHLY_CHANGE):
            column = replace(column, blanks="keep")
        if column.name in ("age", "remaining_term"):
            return replace(column, low=-1)
        if column.name == "date" and self._month_then_year:
            return replace(column, kind="count", low=11900, high=122199)
        if column.kind == "date" and self._settings.first_period:
            return replace(column, kind="count", low=-limits.MONTHS, high=2 * limits.MONTHS)
        return column

    def _hint(self, message: str) -> str:
        if "Give TRUE or FALSE" in message:
            return (
                "For exit codes, name the column as outcome in the setting columns, and set "
                f"outcomes, {exit_codes.HOW}."
            )
        numbered = "If periods are numbered, set first_period and period_months."
        return numbered * ("Give a date" in message)

    def _months(self, values: pd.Series) -> np.ndarray:
        if values.name == "date" and self._month_then_year:
            month, year = np.divmod(values.to_numpy(dtype=np.int64), 10_000)
            return np.asarray((year - 1970) * 12 + month - 1)
        if self._settings.first_period is None:
            return month_numbers(values)
        first, step = month_number(self._settings.first_period), self._settings.period_months or 1
        return first - 1 + values.to_numpy(dtype=np.int64) * step

    def _prepared(self, rows: pd.DataFrame) -> pd.DataFrame:
        flags = {f: rows[f].fillna(0.0) if f in rows else 0.0 for f in ("payoff", "default")}
        month = self._months(rows["date"])
        rows = rows.assign(month_number=month, **flags, censored=0.0, coded=False)
        if self._month_then_year:
            rows["date"] = month
        blank = rows.filter(["balance", *_MONTHLY_CHANGE]).isna().any(axis=None)
        traits = [column.name for column in TRAITS.values() if column.name in rows]
        typed = self._settings.rate_type != "all"
        if blank or traits or typed or "outcome" in rows:
            rows["loan_code"] = pd.factorize(rows["loan"])[0]
            rows = rows.iloc[np.lexsort([rows["date"], rows["loan_code"]])]
            rows = self._with_exits(rows) if "outcome" in rows else rows
            rows = self._without_blanks(rows) if blank else rows
            rows = self._with_first_traits(rows, traits)
            rows = self._with_rate_types(rows) if typed else rows
        month = rows["month_number"]
        age = rows["age"].clip(0) if "age" in rows else month - self._months(rows["origination"])
        left = rows.get("remaining_term")
        left = self._months(rows["maturity"]) - month if left is None else left.clip(0)
        rows = rows.assign(age_months=age * 1.0, remaining_months=left * 1.0)
        too_early = "the origination is after the row's date. Correct one of them."
        refuse_rows(self.table, rows["age_months"] < 0, too_early)
        if "repayment" in rows:
            rows["repayment"] = standard_words(self.table, rows["repayment"])
        used_up = ["age", "origination", "remaining_term", "maturity", "outcome"]
        return rows.drop(columns=used_up, errors="ignore")

    def _with_first_traits(self, rows: pd.DataFrame, traits: Sequence[str]) -> pd.DataFrame:
        """A later value may already show the outcome, as a loan to value of 0 after a payoff."""
        for name in traits:
            first = rows.groupby("loan_code")[name].transform("first")
            self._counts[name] += rows["loan_code"][
                rows[name].notna() & (rows[name] != first)
            ].nunique()
            rows[name] = first
        return rows

    def _with_rate_types(self, rows: pd.DataFrame) -> pd.DataFrame:
        """``left_out`` marks the rows of the other type. A blank is as the row before, or fixed."""
        types = rows.groupby("loan_code")["rate_type"].ffill().fillna("fixed")
        others = standard_words(self.table, types) != self._settings.rate_type
        self._counts.update({"other type": int(others.sum()), "own type": int((~others).sum())})
        return rows.assign(rate_type=types, left_out=others)

    def _with_exits(self, rows: pd.DataFrame) -> pd.DataFrame:
        places, codes = pd.factorize(rows["outcome"])
        words = [self._meanings.get(exit_codes.plain_code(code), "") for code in codes]
        meaning = np.array([*words, "open"], dtype=object)[places]
        balance, by_loan = rows["balance"], rows["loan_code"]
        if (unknown := meaning == "").any():
            owed = balance.where(balance > 0).groupby(by_loan).ffill()
            self._unknown.append(rows[["loan", "outcome"]].assign(balance=owed)[unknown])
        for word, flag in exit_codes.FLAGS.items():
            rows[flag] = rows[flag].mask(meaning == word, 1.0)
        rows["coded"] = (meaning == "prepaid") | (meaning == "censored")
        later = balance.shift(-1).where(by_loan.diff(-1) == 0)
        refuse_rows(
            self.table,
            rows["coded"] & (balance > 0) & (later > 0) & (rows["month_number"].diff(-1) != 0)
            & ((later != balance) | (by_loan.diff() != 0)),
            "the outcome ends the loan, but it still has a balance on its next row. Give the code "
            "only in the period of the exit, or give it the meaning open in the setting outcomes.",
        )  # fmt: skip
        return rows

    def _without_blanks(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A loan begins with its first balance. An exit takes blank terms from the row before."""
        begun = rows["balance"].notna().groupby(rows["loan_code"]).cummax()
        self._counts["not begun"] += int((~begun).sum())
        rows = rows[begun]
        ends = (rows[["payoff", "default", "censored"]] == 1).any(axis=1)
        last = rows["loan_code"].diff(-1) != 0
        rows["balance"] = rows["balance"].mask(ends & last & rows["balance"].isna(), 0.0)
        for name in rows.columns.intersection(list(_MONTHLY_CHANGE)):
            drift = rows["month_number"] * change if (change := _MONTHLY_CHANGE[name]) else None
            level = rows[name] if drift is None else rows[name] - drift
            held = level.groupby(rows["loan_code"]).ffill()
            held = held if drift is None else held + drift
            rows[name] = held if self.layout else rows[name].mask(ends, held)
        if self.layout:
            rows = rows[~(ends & (rows["loan_code"].diff() != 0))]
        for name in rows.columns.intersection(["balance", *_MONTHLY_CHANGE]):
            filled = Column(name, "number")
            self.table.check(rows[name].sort_index(), self._places[name], filled)
        return rows

    def _findings(self) -> Iterator[str]:
        table = self.table
        if self._unknown:
            header, rows = header_of(table, COLUMNS["outcome"]), pd.concat(self._unknown)
            message = exit_codes.without_meaning(table, header, rows)
            if not self._flags_suffice:
                raise InputError(message)
            yield f"{message} Until then only the flags tell how those loans left."
        for column in TRAITS.values():
            if count := self._counts[column.name]:
                yield (
                    f"{table.name}, column {header_of(table, column)}: changes within {count:,} "
                    "loans. Took each loan's first value, so give a tape the value at origination."
                )
        if (wanted := self._settings.rate_type) != "all":
            if not self._counts["own type"]:
                raise InputError(f"{table.name}: found no {wanted} loan. Set rate_type to all.")
            table.note(f"Left out {self._counts['other type']:,} rows whose rate is not {wanted}.")
        if count := self._counts["not begun"]:
            left_out = f"Left out {count:,} rows with a blank balance before their loan's first."
            if self.layout:
                table.note(left_out)
            else:
                yield f"{table.name}: {left_out} Fill them in if you know them."
        if self.layout and not table.has(COLUMNS["outcome"]):
            yield f"{table.name}: field {self.layout.fields[-1]} has no exit code. Check the file."


def _in_pieces(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Whole loans, few enough that the many columns worked out from them stay small."""
    if len(rows) <= KEPT_ROWS:
        yield rows
        return
    piece = pd.factorize(rows["loan"])[0] % (2 * len(rows) // max(KEPT_ROWS, len(rows) // 16))
    yield from (rows[piece == each] for each in np.unique(piece))
