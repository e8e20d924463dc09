"""A pool's speed as a linear function of its drivers, for projecting cash flows."""

import re
from collections.abc import Mapping
from dataclasses import field
from typing import Any, Self

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.days import month_ends
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation import SeriesRegression
from xl_behavior.estimation.regression import CONSTANT
from xl_behavior.estimation.terms import SEASONS, Term, month_numbers, seasonal_terms
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.loan_columns import refuse_rows
from xl_behavior.prepayment.parameters import PARAMETER_COLUMNS
from xl_behavior.prepayment.pools.series import OWN_DRIVERS
from xl_behavior.prepayment.speed_model import LoanMonth
from xl_behavior.prepayment.speeds import cpr_to_smm
from xl_behavior.tables import Table

__all__ = ["PoolRegression"]

AGEING_MONTHS = 24
"""How far a projection follows the pool's age, term and factor. A line in age has no end."""
_STEP, _RATE_LAG, _MONTHLY = "Months in a period", "Market rate lag in months", "Explains SMM"
_HELD = " held at"
POOL_MEANS = ("Age", "Coupon", "Remaining term", "Share outstanding")


@frozen_result("coefficients", "lag_months", "monthly", "held")
class PoolRegression:
    """Every loan gets the speed that the regression gives for the pool's balance-weighted means.

    The speed is kept from 0 to 1. A projection follows the pool's means for 24 months, and then
    holds them. The incentive follows the market rate throughout.

    Attributes:
        regression: The coefficients, terms, season and last residuals.
        lag_months: The incentive is the coupon less the market rate of so many months earlier.
        monthly: Whether the regression explains the SMM, and not the CPR.
        held: By name, the value at which each series stays that the loans do not give.
        whole_pool: If not, each loan is a pool of its own.

    Example:
        >>> import datetime as dt
        >>> import pandas as pd
        >>> from xl_behavior import estimation, prepayment
        >>> line = pd.Series({"Constant": 0.05, "Incentive": 4.0})
        >>> regression = estimation.SeriesRegression(line, [estimation.Term("Incentive")])
        >>> model = prepayment.PoolRegression(regression)
        >>> rates = prepayment.mortgage_path(dt.date(2024, 12, 31), flat_rate=0.11)
        >>> tape = pd.DataFrame({"balance": [100.0], "coupon": 0.12, "remaining_months": 2})
        >>> tape["repayment"] = "bullet"
        >>> round(float(prepayment.project_cashflows(tape, model, rates).cpr[1]), 6)  # 5% + 4 * 1%
        0.09
    """

    regression: SeriesRegression
    lag_months: int = 3
    monthly: bool = False
    held: Mapping[str, float] = field(default_factory=dict)
    whole_pool: bool = True

    @property
    def coefficients(self) -> pd.Series:
        """The change in the speed, as a decimal, for one unit of each term."""
        return self.regression.coefficients

    def smm(self, now: LoanMonth) -> FloatArray:
        """Each loan's SMM in this month: that of the pool, unless ``whole_pool`` is false."""
        if not now.memory:
            now.memory.update(first=now.month, base=self._base(now), means=[])
        if len(now.memory["means"]) < AGEING_MONTHS:
            now.memory["means"].append(self._means(now))
        speed = now.memory["base"][min(now.month, limits.MONTHS) - 1]
        for term in self.regression.terms:
            value = self._value(term.series, now, term.lag_months)
            if term.change:
                value -= self._value(
                    term.series, now, term.lag_months + self.regression.step_months
                )
            speed = speed + self.coefficients[term.name] * value
        if np.isnan(speed).any():
            raise InputError("market_rates: this pool regression needs them. Give them.")
        speed = np.clip(speed, 0.0, 1.0)
        return np.full(len(now.balance), speed if self.monthly else cpr_to_smm(speed))

    def _means(self, now: LoanMonth) -> dict[str, Any]:
        """The pool's own drivers."""
        if not self.whole_pool:
            return {name: getattr(now, OWN_DRIVERS[name]) for name in POOL_MEANS}
        weights = now.balance if now.balance.sum() > 0 else None
        return {n: np.average(getattr(now, OWN_DRIVERS[n]), weights=weights) for n in POOL_MEANS}

    def _base(self, now: LoanMonth) -> FloatArray:
        """Constant, season and carried residual, for the period in which each month lies."""
        model, step = self.regression, self.regression.step_months
        months = month_numbers(pd.DatetimeIndex([now.rates.as_of])) + np.arange(limits.MONTHS) + 1
        ends = months + (month_numbers(model.residuals.index)[-1:].sum() - months) % step
        ends, period = np.unique(ends, return_inverse=True)
        own = model.coefficients.drop([term.name for term in model.terms])
        rest = SeriesRegression(own, (), model.seasons, model.ar, step, model.residuals)
        speeds = rest.forecast(pd.DataFrame(), pd.DatetimeIndex(month_ends(ends)))
        return np.asarray(speeds.to_numpy()[period])

    def _value(self, series: str, now: LoanMonth, months_ago: int) -> Any:
        if series == "Market rate":
            return now.market_rate(months_ago)
        if series not in OWN_DRIVERS:
            return self.held[series]
        elapsed = now.month - months_ago - now.memory["first"]
        means = now.memory["means"][min(max(elapsed, 0), len(now.memory["means"]) - 1)]
        if series == "Incentive":
            return means["Coupon"] - now.market_rate(months_ago + self.lag_months)
        return means[series] + min(elapsed, 0) * {"Age": 1, "Remaining term": -1}.get(series, 0)

    def to_frame(self) -> pd.DataFrame:
        """The two-column table that ``from_table`` reads."""
        model = self.regression
        last = model.residuals.tail(max(len(model.ar), 1))
        values = {
            **model.coefficients,
            **{f"AR {lag}": value for lag, value in enumerate(model.ar, 1)},
            **{f"Residual {day:%Y-%m}": value for day, value in last.items()},
            **{series + _HELD: value for series, value in self.held.items()},
            _STEP: model.step_months,
            _RATE_LAG: self.lag_months,
            _MONTHLY: float(self.monthly),
        }
        return pd.DataFrame(values.items(), columns=["Parameter", "Value"])

    @classmethod
    @takes_frames
    def from_table(cls, table: Table) -> Self:
        """The model in a table as ``to_frame`` gives it."""
        rows = table.read(PARAMETER_COLUMNS)
        refuse_rows(table, rows["parameter"].duplicated(), "this parameter came before. Keep one.")
        values = rows.set_index("parameter")["value"]
        settings = pd.Series({_STEP: 1, _RATE_LAG: 3, _MONTHLY: 0})
        step, lag, monthly = values.combine_first(settings)[settings.index]
        if CONSTANT not in values or step not in range(1, 13) or lag not in range(limits.MONTHS):
            raise InputError(
                f"{table.name}: needs a {CONSTANT}, and whole numbers of months. Give the table "
                "Parameters that pool-regression writes."
            )
        values = values.drop(settings.index, errors="ignore")
        ar, values = _take(values, r"AR ([1-9]|1[0-2])")
        residuals, values = _take(values, r"Residual ((?:19|20|21)[0-9]{2}-(?:0[1-9]|1[0-2]))")
        held, values = _take(values, f"(.+){_HELD}")
        seasonal = {s: list(seasonal_terms(np.arange(12), s)) for s in SEASONS}
        seasons = next((s for s in SEASONS if values.index.isin(seasonal[s]).any()), SEASONS[0])
        terms = [
            Term.named(name) for name in values.index.drop([CONSTANT, *seasonal[seasons]], "ignore")
        ]
        for term in terms:
            if term.series not in OWN_DRIVERS and term.series not in held:
                raise InputError(
                    f"{table.name}: found {term.name}, which a loan tape does not give. "
                    f"Add a row {term.series}{_HELD} with its value."
                )
        orders = range(1, max(map(int, ar.index), default=0) + 1)
        days = pd.to_datetime(residuals.index, format="%Y-%m") + pd.offsets.MonthEnd()
        regression = SeriesRegression(
            *(values, terms, seasons, tuple(ar.get(str(order), 0.0) for order in orders)),
            *(int(step), residuals.set_axis(days).sort_index()),
        )
        return cls(regression, int(lag), bool(monthly), held.to_dict())


def _take(values: pd.Series, pattern: str) -> tuple[pd.Series, pd.Series]:
    """The values whose names match, under the part in brackets, and the others."""
    found = {name: match[1] for name in values.index if (match := re.fullmatch(pattern, name))}
    return values[list(found)].rename(found), values.drop(list(found))
