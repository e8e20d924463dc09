"""One pool's speed and drivers by period, from loans or from a table of the pool itself."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior.days import month_numbers
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.frames import check_rate_series, takes_frames
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.history.pool import pool_speeds
from xl_behavior.prepayment.loan_columns import (
    AGE,
    COUPON,
    MARKET_RATE,
    refuse_mixed_units,
    refuse_rows,
)
from xl_behavior.prepayment.speed_units import in_decimals
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import DATE, Column, Table, monthly_series

__all__ = ["PoolSeries"]

OWN_DRIVERS = {
    "Incentive": "incentive",
    "Age": "age_months",
    "Coupon": "coupon",
    "Market rate": "market_rate",
    "Remaining term": "remaining_months",
    "Share outstanding": "share_outstanding",
}
"""The drivers that follow from the loans, and what the loans' periods call them."""
THIN = 0.05
"""A period with less than this share of the fullest one's loans is mostly noise."""

_SPEEDS = {
    name: Column(name.lower(), "share", aliases=(f"observed {name}", f"actual {name}"), low=-1)
    for name in ("CPR", "SMM")
}
_AMOUNTS = re.compile(
    r"prepa|pay ?off|exposure|balance|opening|closing|principal|defaulted|^(loans|psa)|cpr|smm",
    re.I,
)
"""Columns that make up the speed, and would explain it only by arithmetic."""
_KNOWN = {
    "Incentive": Column("incentive", "rate"),
    "Age": replace(AGE, aliases=(*AGE.aliases, "wala")),
    "Coupon": replace(COUPON, aliases=(*COUPON.aliases, "wac")),
    "Market rate": MARKET_RATE,
    "Share outstanding": Column("share_outstanding", "share", high=2),
}


@frozen_result("speed", "drivers", "lag_months", "warnings")
class PoolSeries:
    """One pool's speed and drivers, indexed by each period's last day.

    Attributes:
        speed: Decimals, in a series that is named CPR or SMM.
        drivers: One column each. Rates are decimals, and ages and terms are in months.
        usual_drivers: The columns on which a fit regresses unless it is told otherwise.
        market_rates: The rate on new loans by month end, which a forecast's incentive follows.
        lag_months: Months by which prepayment follows the market rate.
        warnings: The faults of the history.
    """

    speed: pd.Series
    drivers: pd.DataFrame
    usual_drivers: Sequence[str]
    market_rates: pd.Series | None = None
    lag_months: int = 3
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_loans(
        cls, history: LoanHistory, means: Sequence[str] = (), progress: Progress = silent
    ) -> Self:
        """The CPR, and exposure-weighted means of the usual drivers and of the extra ``means``."""
        pool = pool_speeds(history, means=means, progress=progress)
        history.require_prepayment(pool["prepaid"].sum())
        if (thin := pool["loans"] < THIN * pool["loans"].max()).any():
            history.table.note(
                f"Left out the speeds of {thin.sum()} periods with under {THIN:.0%} of the loans "
                "that the fullest has."
            )
        names = {ours: name for name, ours in OWN_DRIVERS.items() if ours in pool}
        return cls(
            pool["cpr"][~thin].rename("CPR"),
            pool[[*names, *means]].rename(columns=names),
            [name for name in ("Incentive", "Age") if name in names.values()],
            history.market_rates,
            history.lag_months,
            history.warnings,
        )

    @classmethod
    @takes_frames
    def from_table(
        cls, table: Table, market_rates: pd.Series | None = None, lag_months: int = 3
    ) -> Self:
        """Dates, a column CPR or SMM, and drivers. Coupon and market rates give the incentive."""
        check_rate_series("market_rates", market_rates)
        given = {name: column for name, column in _SPEEDS.items() if table.has(column)}
        known = given | {name: column for name, column in _KNOWN.items() if table.has(column)}
        rows = table.read([DATE, *(replace(column, blanks="keep") for column in known.values())])
        months = rows.pop(DATE.name) + pd.offsets.MonthEnd(0)
        refuse_rows(
            table,
            months.duplicated(),
            "this month came before. Give one pool, with one row a month.",
        )
        taken = [table.headers[p] for p in table.locate(list(known.values())).values()]
        ours = rows.set_axis(list(known), axis=1).set_index(months).sort_index()
        drivers = ours.drop(columns=list(given)).join(
            monthly_series(table).drop(columns=taken, errors="ignore")
        )
        name, column = next(iter(given.items()))
        speed = in_decimals(table, column, ours[name].dropna())
        if not (speed > 0).any():
            raise InputError(
                f"{table.name}, column {taken[0]}: found no prepayment at all. Give the speeds."
            )
        if market_rates is None and "Market rate" in drivers:
            market_rates = drivers["Market rate"]
        pool = cls(speed, drivers, (), market_rates, lag_months)
        if market_rates is not None and "Coupon" in drivers and "Incentive" not in drivers:
            refuse_mixed_units(table, rows[COUPON.name], market_rates.median())
            lagged = pool.period_rates(drivers.index, lag_months)
            known_until = market_rates.last_valid_index() + pd.offsets.MonthEnd(lag_months)
            drivers["Incentive"] = (drivers["Coupon"] - lagged)[:known_until]
        parts = ("Coupon", "Market rate") if "Incentive" in drivers else ()
        usual = [name for name in drivers if name not in parts and not _AMOUNTS.search(name)]
        return replace(pool, usual_drivers=usual)

    @property
    def period_months(self) -> int:
        """The longest step in months that divides every gap between two speeds."""
        return int(np.gcd.reduce(np.diff(month_numbers(self.speed.index)))) or 1

    def period_rates(self, dates: pd.Index, lag_months: int) -> np.ndarray:
        """Each period's mean market rate, some months earlier. The last known rate holds on."""
        assert self.market_rates is not None
        monthly = self.market_rates.resample("ME").mean()
        months = pd.date_range(monthly.index[0], max(dates[-1], monthly.index[-1]), freq="ME")
        monthly = monthly.reindex(months).ffill(limit_area="outside")
        means = monthly.rolling(self.period_months, min_periods=1).mean()
        return np.asarray(means.shift(lag_months).reindex(dates))

    def drivers_ahead(self, dates: pd.DatetimeIndex) -> pd.DataFrame:
        """The drivers with later rows: the pool ages, and the incentive follows the market rate."""
        known = self.drivers.ffill().loc[: self.speed.index[-1]]
        ahead = pd.DataFrame([known.iloc[-1]] * len(dates), index=dates)
        elapsed = np.arange(1, len(dates) + 1) * self.period_months
        for name, sign in (("Age", 1), ("Remaining term", -1)):
            if name in ahead:
                ahead[name] += sign * elapsed
        if self.market_rates is not None:
            span = known.index[-1:].append(dates)
            for name, sign, lag in (("Market rate", 1, 0), ("Incentive", -1, self.lag_months)):
                if name in ahead:
                    rates = self.period_rates(span, lag)
                    ahead[name] += sign * (rates[1:] - rates[0])
        return self.drivers.combine_first(ahead)
