"""A history of loan balances, read as periods with their prepayments."""

import copy
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.days import month_ends, month_numbers
from xl_behavior.display import readable
from xl_behavior.errors import InputError
from xl_behavior.frames import check_rate_series, takes_frames
from xl_behavior.prepayment.history import exit_codes
from xl_behavior.prepayment.history.periods import Conventions, loan_periods, one_row_a_month
from xl_behavior.prepayment.history.rows import COLUMNS, KEPT_ROWS, HistoryRows
from xl_behavior.prepayment.history.settings import HistorySettings
from xl_behavior.prepayment.loan_columns import (
    RATE_TYPE,
    header_of,
    period_rates,
    refuse_mixed_currencies,
    refuse_mixed_units,
    standard_words,
)
from xl_behavior.prepayment.new_loans import OWN_COLUMN, OWN_LOANS, NewLoans
from xl_behavior.progress import Progress, silent
from xl_behavior.settings import spread
from xl_behavior.tables import Column, Table

__all__ = ["LoanHistory"]

NO_PREPAYMENT = 1e-6
"""Up to this share of the exposure, what seems prepaid is rounding."""


@readable("months", "period_months", "lag_months", "has_market_rate", "warnings")
class LoanHistory:
    """One row a loan and period, in any order, perhaps larger than memory.

    Args:
        table: The history. It needs ``loan``, ``date``, ``balance``, ``coupon``, one of ``age`` (in
            months) and ``origination``, and one of ``remaining_term`` (in months) and ``maturity``.
            It may have the flags ``payoff`` and ``default``, or an ``outcome``, and
            ``original_balance``, ``repayment``, ``scheduled_principal``, ``instalment``,
            ``market_rate`` and ``currency``. Usual other headers are known too.
        market_rates: The rate on new loans, as a series of decimals indexed by month end.
        settings: How to read it. The fields of ``HistorySettings`` are also keywords.
        extra: Further columns, which are passed through.

    Example:
        >>> from xl_behavior import prepayment, sample_bank
        >>> rates = sample_bank.mortgage_rates().set_index("Date")["Mortgage rate"]
        >>> prepayment.LoanHistory(sample_bank.mortgage_history(), rates).period_months
        1
    """

    @takes_frames
    @spread("settings")
    def __init__(
        self,
        table: Table,
        market_rates: pd.Series | None = None,
        *,
        settings: HistorySettings = HistorySettings(),
        extra: Sequence[Column] = (),
    ) -> None:
        check_rate_series("market_rates", market_rates)
        self._source = HistoryRows(table, settings, extra)
        self.table, self.lag_months = self._source.table, settings.lag_months
        self.market_rates = market_rates
        self._doubts: list[str] = []
        self._counts: Counter[str] = Counter()
        self._surveyed: list[pd.DataFrame] = []
        self._kept: list[pd.DataFrame] = []
        self._survey(settings)

    @property
    def period_months(self) -> int:
        """Months in a period: as set, or else the commonest step between a loan's rows."""
        return self._rules.period_months

    @property
    def has_market_rate(self) -> bool:
        """Whether a series or a column gives the rate on new loans, and so an incentive."""
        return self.market_rates is not None or self.table.has(COLUMNS["market_rate"])

    def last_before(self, holdout_months: int) -> int:
        """The last month, counted from January 1970, that is not held out."""
        return self._rules.last_month - holdout_months

    def require_market_rate(self) -> None:
        """Raise ``InputError`` if the history has no rate on new loans."""
        if not self.has_market_rate:
            raise InputError(
                "market_rates: this input is missing. Give dates and the rate on new loans, "
                f"or a column market_rate in {self.table.name}."
            )

    def rates_shown(self) -> tuple[NewLoans, np.ndarray, str]:
        """The rate on new loans that the rows show, the history's months, and the source in words.

        It is the mean of the column of market rates, or else the coupon by month of origination
        of the loans whose rate is fixed and never moves.
        """
        months = month_numbers(self.months)
        if self.market_rates is None and self.has_market_rate:
            by_month = (rows.groupby("month_number")["market_rate"] for rows in self._rows())
            sums = pd.concat(g.agg(["sum", "count"]) for g in by_month).groupby(level=0).sum()
            return NewLoans(sums["sum"] / sums["count"]), months, OWN_COLUMN
        loans = []
        for rows in self._rows(RATE_TYPE):
            rows = one_row_a_month(rows[rows["balance"] > 0], Counter())
            coupons = rows.groupby("loan_code")["coupon"]
            fixed = coupons.transform("min") == coupons.transform("max")
            if "rate_type" in rows:
                fixed &= standard_words(self.table, rows["rate_type"].fillna("fixed")) == "fixed"
            first = rows[fixed & (rows["loan_code"].diff() != 0)]
            made = first["month_number"] - first["age_months"]
            loans.append(np.array([made, first["coupon"], first["balance"]]))
        return NewLoans.of(*np.hstack(loans)), months, OWN_LOANS

    def with_rate_series(self) -> Self:
        """This history, with ``market_rates`` from ``rates_shown`` and a warning if it has none."""
        if self.market_rates is not None:
            return self
        history, (new, months, source) = copy.copy(self), self.rates_shown()
        history.market_rates, warning = new.for_history(self.table.name, months, source)
        history._doubts, history._kept, history._surveyed = [*self._doubts, warning], [], []
        return history

    def require_prepayment(self, prepaid: float) -> None:
        """Refuse to fit a model to a history whose total prepayment is no more than rounding."""
        if prepaid <= NO_PREPAYMENT * self._counts["exposure"]:
            names = [
                header_of(self.table, COLUMNS[name])
                for name in ("balance", "payoff", "outcome")
                if self.table.has(COLUMNS[name])
            ]
            raise InputError(
                f"{self.table.name}, column {' and '.join(names)}: found no prepayment at all. "
                "Give a history that includes the loans that were repaid early."
            )

    def parts(self, progress: Progress = silent) -> Iterator[pd.DataFrame]:
        """The periods in which a loan could prepay, by loan and month, indexed by source row.

        - ``loan``, ``month`` (the period's last day), ``month_number`` (from January 1970),
          ``calendar_month`` (of its middle) and ``vintage``.
        - ``age_months`` at the period's end. ``coupon``, ``remaining_months``, ``opening``,
          ``share_outstanding`` and ``earlier_partial`` at its start.
        - ``scheduled_principal``, and ``exposure``, which is the opening balance less that.
        - Amounts ``prepaid``, ``prepaid_full``, ``prepaid_partial``, ``defaulted`` and
          ``shortfall`` (due and not paid), and flags ``full``, ``partial`` and ``default``.
        - With a market rate: ``market_rate`` (the period's mean), ``lagged_rate`` and
          ``incentive``, which is the coupon less the lagged rate.
        """
        if self._kept:
            progress(0.0, "Reading the loans")
            yield from (periods.copy(deep=False) for periods in self._kept)
            return
        counts: Counter[str] = Counter()
        kept = []
        for rows in self._surveyed or self._rows():
            progress(min(counts["rows"] / len(self.table), 1.0), "Reading the loans")
            counts["rows"] += len(rows)
            rows = one_row_a_month(rows, counts)
            if "market_rate" in rows:
                rows = self._with_own_lag(rows, counts)
            periods = self._with_market(loan_periods(rows, self._rules, counts), counts)
            for total in ("exposure", "prepaid", "shortfall"):
                counts[total] += periods[total].sum()
            if len(periods):
                kept += [periods] * (len(self.table) <= KEPT_ROWS)
                yield periods.copy(deep=False)
        self._counts = counts
        self._note_left_out()
        self._kept, self._surveyed = kept, []

    def frame(self, progress: Progress = silent) -> pd.DataFrame:
        """All the parts at once, for a model that needs them in memory."""
        limits.check_limit(
            f"{self.table.name}, rows", len(self.table), limits.ROWS_IN_MEMORY, "Give a sample."
        )
        return pd.concat(list(self.parts(progress)))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the last full pass through ``parts`` found."""
        counts, name = self._counts, self.table.name
        taken = "paid off" if self._rules.vanished_prepaid else "sold or lost, not as prepaid"
        found = {
            f"{name}: {counts['repeated']:,} repeated rows for a loan and month, "
            f"{counts['conflicting']:,} of them with another balance. The last of each was "
            "kept. Remove the others.": counts["repeated"],
            f"{name}: {counts['gaps']:,} gaps in {counts['loans with gaps']:,} loans. What was "
            "repaid across a gap is left out. Add the missing rows.": counts["gaps"],
            f"{name}: {counts['vanished']:,} loans leave before the history ends, with a balance "
            f"and no flag. They count as {taken}. If that is wrong, set vanished.": (
                counts["vanished"]
            ),
            f"{name}: the market rate never moves within {counts['still']:,} of "
            f"{counts['followed']:,} loans, so it cannot show a change in the incentive to "
            "refinance. Give the current rate on new loans as market_rates.": (
                counts["still"] > 0.9 * counts["followed"]
            ),
            f"{name}: the remaining term does not fall in {counts['same term']:,} periods, so too "
            "little principal is taken as due. Give the months still to come, not the term at "
            "the start.": counts["same term"] > 0.5 * counts["rows"],
            f"market_rates: found no rate for {counts['no rate']:,} loan periods, which are left "
            f"out. Give rates from {self.lag_months} months before the history to its end.": (
                counts["no rate"]
            ),
            f"{name}: {counts['shortfall']:,.0f} of scheduled principal was not paid, against "
            f"{counts['prepaid']:,.0f} prepaid. Speeds do not net it. If these loans are interest "
            "only, add the column repayment or scheduled_principal.": (
                counts["shortfall"] > 0.1 * counts["prepaid"] + 1e-6 * counts["exposure"]
            ),
        }
        own = (text for text, applies in found.items() if applies)
        return (*self._doubts, *self._source.warnings, *own)

    def _rows(self, *further: Column) -> Iterator[pd.DataFrame]:
        return self._source.read(self.market_rates is None, *further)

    def _survey(self, settings: HistorySettings) -> None:
        """A first pass, for the calendar and for the way in which payoffs are shown."""
        steps: Counter[int] = Counter()
        ends: Counter[str] = Counter()
        months: set[int] = set()
        currencies: set[str] = set()
        first = True
        for rows in self._rows():
            self._surveyed += [rows] * (len(self.table) <= KEPT_ROWS)
            if "currency" in rows:
                currencies.update(rows["currency"].dropna().unique())
                refuse_mixed_currencies(self.table, currencies)
            rates = rows.get("market_rate", self.market_rates)
            refuse_mixed_units(self.table, rows["coupon"], 0.0 if rates is None else rates.median())
            rows = one_row_a_month(rows, Counter())
            months.update(rows["month_number"].unique().tolist())
            apart = rows["month_number"].diff()[rows["loan_code"].diff() == 0]
            steps.update(apart.astype(int).value_counts().to_dict())
            self._count_ends(rows, ends)
            if first and not any(self.table.has(COLUMNS[n]) for n in ("payoff", "outcome")):
                self._doubts += [
                    f"{self.table.name}: the column {header} looks like exit codes, and is not "
                    "read, so a default or a sale may count as prepaid. Set columns to "
                    f"outcome:{header}, and outcomes {exit_codes.HOW}."
                    for header in exit_codes.lookalikes(self.table, rows)
                ]
            first = False
        if not steps:
            raise InputError(
                f"{self.table.name}: found one date for each loan. Give a row for every month."
            )
        balances, vanished = settings.balances, settings.vanished
        if self._source.layout:
            balances = "closing" if balances == "auto" else balances
            vanished = "censored" if vanished == "auto" else vanished
        opening = balances == "opening" or (balances == "auto" and ends["owing"] > ends["cleared"])
        self._rules = Conventions(
            settings.period_months or min(steps, key=lambda step: (-steps[step], step)),
            max(months),
            opening,
            vanished == "prepaid" or (vanished == "auto" and not ends["shown"]),
        )
        self.months = pd.DatetimeIndex(month_ends(np.array(sorted(months))), name="month")
        """The last day of every period that has a row."""
        why = ", as payoff rows still show one" if opening and balances == "auto" else ""
        self.table.note(
            f"Took each balance as at its period's {'start' if opening else 'end'}{why}."
        )
        if self.period_months > 1:
            self.table.note(f"Each period is {self.period_months} months long.")
        if not any(self.table.has(COLUMNS[name]) for name in ("default", "outcome")):
            self.table.note("No column default: a balance written off counts as prepaid.")

    @staticmethod
    def _count_ends(rows: pd.DataFrame, ends: Counter[str]) -> None:
        """An exit code beside a repeat of the last balance is no sign of opening balances."""
        flagged, repaid = rows["payoff"] == 1, rows["balance"] == 0
        repeats = rows["coded"] & (rows[["loan_code", "balance"]].diff() == 0).all(axis=1)
        lost = (rows["default"] + rows["censored"] > 0) & ~flagged
        ends["owing"] += int((flagged & ~repaid & ~repeats).sum())
        ends["cleared"] += int((flagged & (repaid | repeats)).sum())
        ends["shown"] += int((flagged | (repaid & ~lost & (rows["remaining_months"] > 0))).sum())

    def _with_own_lag(self, rows: pd.DataFrame, counts: Counter[str]) -> pd.DataFrame:
        """Lag a loan's own column of market rates. Its first rate stands in for earlier ones."""
        by_loan = rows.groupby("loan_code")["market_rate"]
        lagged = by_loan.shift(round(self.lag_months / self.period_months))
        self._count_still(by_loan, counts)
        return rows.assign(lagged_rate=lagged.fillna(by_loan.transform("first")))

    @staticmethod
    def _count_still(by_loan: pd.api.typing.SeriesGroupBy, counts: Counter[str]) -> None:
        followed = by_loan.size() > 1
        counts["followed"] += int(followed.sum())
        counts["still"] += int((followed & (by_loan.max() == by_loan.min())).sum())

    def _with_market(self, periods: pd.DataFrame, counts: Counter[str]) -> pd.DataFrame:
        if self.market_rates is not None:
            means = period_rates(self.market_rates, self.period_months)
            periods = periods.assign(
                market_rate=periods["month_number"].map(means),
                lagged_rate=(periods["month_number"] - self.lag_months).map(means),
            )
            known = periods["market_rate"].notna() & periods["lagged_rate"].notna()
            counts["no rate"] += int((~known).sum())
            periods = periods[known]
            self._count_still(periods.groupby("loan")["market_rate"], counts)
        if "lagged_rate" not in periods:
            return periods
        return periods.assign(incentive=periods["coupon"] - periods["lagged_rate"])

    def _note_left_out(self) -> None:
        counts = self._counts
        if not counts["exposure"]:
            span = f"{self.months[0]:%Y-%m} to {self.months[-1]:%Y-%m}"
            raise InputError(
                f"market_rates: found no rate for the history's months, {span}. Give those."
                if counts["no rate"]
                else f"{self.table.name}: found no period in which a loan could prepay. Check "
                "the balances, the terms and period_months."
            )
        if counts["no opening"]:
            self.table.note(
                f"{counts['no opening']:,} rows are a loan's first, or follow a gap. They give "
                "only the next period's opening balance."
            )
        if counts["not at risk"]:
            self.table.note(
                f"Left out {counts['not at risk']:,} periods at maturity, without a balance, or "
                "after a payoff or default."
            )
