"""The drawdown rate: a month's new drawings over the undrawn limit at its start."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.commitments.analysis import Analysis, NotApplicable, too_few
from xl_behavior.commitments.book import OpenBook, UsageModel
from xl_behavior.commitments.segment import Segment
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation import SeriesRegressionFit, fit_series_regression
from xl_behavior.estimation.terms import Seasons, Term, held_flat

__all__ = [
    "DrawdownRate",
    "DrawdownRateFit",
    "DrawdownRegressionFit",
    "fit_drawdown_rate",
    "fit_drawdown_regression",
]


@frozen_result()
class DrawdownRate(UsageModel):
    """Each month draws ``rate`` of what is undrawn, and repays ``repayment_rate`` of the balance.

    The profile counts drawings only: by month ``m`` it is ``1 - (1 - rate)^m`` of today's undrawn
    limit.

    Attributes:
        rate: A share of the undrawn limit at the month's start. One number, or one a month with the
            last held.
        repayment_rate: A share of the balance at the month's start.

    Example:
        >>> from xl_behavior import commitments
        >>> book = commitments.OpenBook.single(limit=100, drawn=20)
        >>> commitments.DrawdownRate(0.25).profile(book, months=2).drawings.tolist()
        [20.0, 15.0]
    """

    rate: float | FloatArray
    repayment_rate: float = 0.0

    def monthly_rates(self, months: int) -> FloatArray:
        """The rate in each of so many months, kept from 0 to 1."""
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


@frozen_result("model", "prudent", "rates", "warnings")
class DrawdownRateFit(Analysis):
    """A segment's monthly drawdown rates.

    Attributes:
        model: At their mean, and with all repayments over all opening balances.
        prudent: At their quantile, with the same repayment rate.
        warnings: What makes this fit doubtful.
        flows: By month end: opening ``undrawn`` and ``drawn``, ``drawings`` and ``repayments``.
    """

    model: DrawdownRate
    prudent: DrawdownRate
    flows: pd.DataFrame

    @property
    def rates(self) -> pd.Series:
        """By month end, new drawings over the undrawn limit at the month's start."""
        return (self.flows["drawings"] / self.flows["undrawn"]).rename("Drawdown rate")

    @property
    def mean(self) -> float:
        """The mean of ``rates``, in which every month counts alike."""
        return float(self.rates.mean())

    def quantile(self, share: float) -> float:
        """The rate that this share of the months stays under, interpolated between months."""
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


@frozen_result("model", "prudent", "regression", "warnings")
class DrawdownRegressionFit(Analysis):
    """A segment's drawdown rate, as macro series drive it.

    Attributes:
        model: With the forecast of each coming month.
        prudent: With the top of the forecast's band.
        warnings: What makes this fit doubtful.
        regression: The coefficients, residuals and tests.
    """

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
    """The mean and quantiles of the monthly rate. No repayment is netted against a drawing.

    Args:
        segment: One of a ``FacilityHistory``'s segments.
        confidence: The quantile of the months' rates that the prudent model takes.

    Example:
        The facility draws 20 of 80, and then 30 of 60.

        >>> from xl_behavior import commitments, tables
        >>> rows = [["Facility", "Limit", "2025-01-31", "2025-02-28", "2025-03-31"]]
        >>> rows += [["A", 100, 20, 40, 70]]
        >>> history = commitments.read_facility_history(tables.Table.from_cells(rows, "history"))
        >>> fit = commitments.fit_drawdown_rate(history.segments["All"])
        >>> fit.rates.tolist(), fit.mean
        ([0.25, 0.5], 0.375)
    """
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

    Args:
        segment: One of a ``FacilityHistory``'s segments.
        confidence: The one-sided confidence of the prudent forecast.
        macro: Series by month end. Later rows are the scenario, and beyond them each series keeps
            its last value.
        terms: The series to use, with their lags. By default each enters unlagged.
        seasons: ``none``, a yearly ``wave``, or a level for each of the ``months``.
        ar_order: Autoregressive terms in the errors. By default 1 if the tests find
            autocorrelation, and else 0.
        months: How many to forecast.

    Example:
        The made-up facility draws 1% of what is left, and 2% more for each point of stress.

        >>> import pandas as pd
        >>> from xl_behavior import commitments, tables
        >>> dates = pd.date_range("2025-01-31", periods=9, freq="ME")
        >>> macro = pd.DataFrame({"Stress": [0, 3, 1, 4, 1, 5, 9, 2, 6]}, dates)
        >>> drawn = 100 - 100 * (1 - 0.01 - 0.02 * macro["Stress"]).cumprod()
        >>> rows = pd.DataFrame({"Facility": "A", "Limit": 100, "Drawn": drawn})
        >>> history = commitments.read_facility_history(tables.Table.from_frame(rows, "history"))
        >>> fit = commitments.fit_drawdown_regression(history.segments["All"], macro=macro)
        >>> fit.regression.model.coefficients.round(6).to_dict()
        {'Constant': 0.01, 'Stress': 0.02}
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
