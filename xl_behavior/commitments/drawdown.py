"""The drawdown rate: a month's new drawings over the undrawn limit at its start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.commitments.analysis import Analysis, NotApplicable, too_few
from xl_behavior.commitments.book import OpenBook, UsageModel
from xl_behavior.commitments.segment import Segment
from xl_behavior.errors import InputError
from xl_behavior.estimation.series_regression import SeriesRegressionFit, fit_series_regression
from xl_behavior.estimation.terms import Seasons, Term, held_flat

__all__ = [
    "DrawdownRate",
    "DrawdownRateFit",
    "DrawdownRegressionFit",
    "fit_drawdown_rate",
    "fit_drawdown_regression",
]


@dataclass(frozen=True, eq=False)
class DrawdownRate(UsageModel):
    """Each month draws ``rate`` of what is undrawn, and repays ``repayment_rate`` of the balance.

    ``rate`` is one number, or one a month with the last held. The profile counts drawings only:
    by month ``m`` it is ``1 - (1 - rate)^m`` of today's undrawn limit.
    """

    rate: float | FloatArray
    repayment_rate: float = 0.0

    def monthly_rates(self, months: int) -> FloatArray:
        rates = np.clip(np.ravel(self.rate), 0.0, 1.0)
        return np.asarray(rates[np.minimum(np.arange(months), len(rates) - 1)])

    def drawings_to_date(self, book: OpenBook, months: int) -> FloatArray:
        return np.outer(book.undrawn, 1 - np.cumprod(1 - self.monthly_rates(months)))

    def drawn(self, book: OpenBook, months: int) -> FloatArray:
        balances, balance = np.empty((len(book.drawn), months)), book.drawn
        for month, rate in enumerate(self.monthly_rates(months)):
            room = book.drawn + book.undrawn - balance
            balance = balances[:, month] = balance + rate * room - self.repayment_rate * balance
        return balances


@dataclass(frozen=True, eq=False)
class DrawdownRateFit(Analysis):
    model: DrawdownRate
    prudent: DrawdownRate
    flows: pd.DataFrame

    @property
    def rates(self) -> pd.Series:
        return (self.flows["drawings"] / self.flows["undrawn"]).rename("Drawdown rate")

    @property
    def mean(self) -> float:
        return float(self.rates.mean())

    def quantile(self, share: float) -> float:
        return float(self.rates.quantile(share))

    def summary(self) -> dict[str, Any]:
        return {
            "Months": len(self.flows),
            "Mean": self.mean,
            "Median": self.quantile(0.5),
            "Prudent": self.prudent.rate,
            "Highest": self.rates.max(),
            "Repayment rate": self.model.repayment_rate,
        }

    def detail(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "Date": self.flows.index,
                "Opening undrawn": self.flows["undrawn"],
                "New drawings": self.flows["drawings"],
                "Drawdown rate": self.rates,
            }
        )


@dataclass(frozen=True, eq=False)
class DrawdownRegressionFit(Analysis):
    model: DrawdownRate
    prudent: DrawdownRate
    regression: SeriesRegressionFit

    def summary(self) -> dict[str, Any]:
        return {
            "Months": len(self.regression.actual),
            "Estimator": self.regression.method,
            "R squared": self.regression.r_squared,
            "Next month": self.model.monthly_rates(1)[0],
            "Prudent": self.prudent.monthly_rates(1)[0],
        }

    def detail(self) -> pd.DataFrame:
        return self.regression.final.table()


def fit_drawdown_rate(segment: Segment, confidence: float = 0.95) -> DrawdownRateFit:
    """The mean and quantiles of the monthly rate. No repayment is netted against a drawing."""
    flows = segment.by_month[segment.by_month["undrawn"] > 0]
    if flows.empty:
        raise NotApplicable(
            "Found no undrawn limit that is seen again a month later. Give monthly snapshots."
        )
    rates, drawn = flows["drawings"] / flows["undrawn"], flows["drawn"].sum()
    repaid = float(np.clip(flows["repayments"].sum() / drawn, 0, 1)) if drawn else 0.0
    warnings = too_few(len(rates), "months", confidence)
    if rates.max() > 1:
        warnings += (
            f"A month's drawings reach {rates.max():.0%} of the undrawn limit. The profile stops "
            "at 100%. Check for limits that rose.",
        )
    return DrawdownRateFit(
        DrawdownRate(float(rates.mean()), repaid),
        DrawdownRate(float(rates.quantile(confidence)), repaid),
        warnings,
        flows,
    )


def fit_drawdown_regression(
    segment: Segment,
    confidence: float = 0.95,
    *,
    macro: pd.DataFrame,
    terms: Sequence[Term] | None = None,
    seasons: Seasons = "none",
    ar_order: int | None = None,
    months: int = 12,
) -> DrawdownRegressionFit:
    """The monthly rate on macro series, and its forecast for ``months`` after the history.

    Later rows of ``macro`` are the scenario. Beyond them each series keeps its last value.
    """
    plain = fit_drawdown_rate(segment, confidence)
    if not segment.dated:
        raise NotApplicable(
            "The months have no dates to match with the macro series. Head the columns with "
            "dates, or set latest_month."
        )
    dates = pd.date_range(segment.as_of.replace(day=1), periods=months + 1, freq="ME")[1:]
    try:
        fit = fit_series_regression(plain.rates, macro, terms, seasons, ar_order)
        scenario, held = held_flat(macro, fit.model.terms, dates[-1])
        forecast = fit.forecast(scenario, dates, 2 * confidence - 1)
    except InputError as error:
        raise NotApplicable(str(error)) from None
    return DrawdownRegressionFit(
        replace(plain.model, rate=forecast["Forecast"].to_numpy()),
        replace(plain.model, rate=forecast["Upper"].to_numpy()),
        (*fit.warnings, *held),
        fit,
    )
