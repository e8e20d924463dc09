"""How well a segment's usage and drawdown rate would have been forecast, from rolling origins."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.commitments.analysis import LONGEST_HORIZON
from xl_behavior.commitments.book import OpenBook
from xl_behavior.commitments.drawdown import DrawdownRate, fit_drawdown_rate
from xl_behavior.commitments.segment import Segment
from xl_behavior.commitments.static import fit_static_usage
from xl_behavior.commitments.study import Method
from xl_behavior.commitments.trend import TREND, fit_usage_trend
from xl_behavior.errors import InputError
from xl_behavior.estimation import Backtest, backtest_forecasts
from xl_behavior.estimation.backtest import NO_CHANGE, Forecaster

__all__ = ["backtest_drawdowns", "backtest_usage"]

FEWEST_MONTHS = 3
MOST_ORIGINS, MOST_REGRESSIONS = 6, 2


def backtest_usage(segment: Segment) -> Backtest:
    """Forecast a segment's usage on each month's last date, by its mean and by its trend.

    The origins lie in the second half of the history. The horizon is a quarter of the history, and
    at most 12 months. ``No change`` holds the last usage.

    Args:
        segment: One of a ``FacilityHistory``'s segments.

    Example:
        >>> from xl_behavior import commitments, tables
        >>> rows = [["Facility", "Limit", "2025-01-31", "2025-02-28", "2025-03-31", "2025-04-30"]]
        >>> table = tables.Table.from_cells([*rows, ["A", 100, 10, 20, 30, 40]], "history")
        >>> segment = commitments.read_facility_history(table).segments["All"]
        >>> commitments.backtest_usage(segment).skill()["RMSE"].round(2).tolist()
        [0.1, 0.2, 0.0]
    """

    def forecast(method: Method, past: pd.DataFrame, ahead: pd.DataFrame) -> FloatArray:
        known = _known(segment, past.index[-1], by_date=past.dropna())
        return method(known, 0.95).model.drawn(OpenBook.single(1, 0), len(ahead))[0]

    came = segment.usage.resample("ME").last()
    rules: dict[str, Forecaster] = {
        NO_CHANGE: lambda past, _: (past["drawn"] / past["limit"]).ffill().iloc[-1],
        "Static utilisation": partial(forecast, fit_static_usage),
        TREND: partial(forecast, fit_usage_trend),
    }
    return _test(segment.by_date.resample("ME").last(), came, rules, MOST_ORIGINS)


def backtest_drawdowns(
    segment: Segment, further_methods: Mapping[str, Method] | None = None
) -> Backtest:
    """Forecast a segment's monthly drawdown rate by its mean, at origins as in ``backtest_usage``.

    Args:
        segment: One of a ``FacilityHistory``'s segments.
        further_methods: More by title that fit a ``DrawdownRate``, such as a ``partial`` of
            ``fit_drawdown_regression``. They are tried from two origins only.

    Example:
        A made-up facility draws half of what is left each month.

        >>> from xl_behavior import commitments, tables
        >>> rows = [["Facility", "Limit", *(f"2025-0{month}-28" for month in range(1, 6))]]
        >>> table = tables.Table.from_cells([*rows, ["A", 16, 0, 8, 12, 14, 15]], "history")
        >>> segment = commitments.read_facility_history(table).segments["All"]
        >>> commitments.backtest_drawdowns(segment).forecasts["Forecast"].tolist()
        [0.5, 0.5]
    """

    def forecast(method: Method, past: pd.DataFrame, ahead: pd.DataFrame) -> FloatArray:
        model = method(_known(segment, past.index[-1], by_month=past.dropna()), 0.95).model
        if not isinstance(model, DrawdownRate):
            raise InputError("It gives no drawdown rate.")
        return model.monthly_rates(len(ahead))

    flows = segment.by_month[segment.by_month["undrawn"] > 0]
    flows = flows.asfreq("ME") if len(flows) else flows
    methods = {"Drawdown rate": fit_drawdown_rate, **(further_methods or {})}
    rules: dict[str, Forecaster] = {
        NO_CHANGE: lambda past, _: (past["drawings"] / past["undrawn"]).ffill().iloc[-1],
        **{title: partial(forecast, method) for title, method in methods.items()},
    }
    most = MOST_REGRESSIONS if further_methods else MOST_ORIGINS
    return _test(flows, flows["drawings"] / flows["undrawn"], rules, most)


def _known(segment: Segment, origin: pd.Timestamp, **sums: pd.DataFrame) -> Segment:
    """The segment at an origin, with none of its tables but these."""
    names = ("by_date", "by_month", "by_age", "facilities")
    tables = {name: sums.get(name, pd.DataFrame()) for name in names}
    return replace(segment, as_of=origin, counts={}, **tables)


def _test(
    rows: pd.DataFrame, came: pd.Series, rules: Mapping[str, Forecaster], most_origins: int
) -> Backtest:
    horizon = min(max(len(came) // 4, 1), LONGEST_HORIZON)
    first = max(len(came) // 2, FEWEST_MONTHS)
    return backtest_forecasts(rows, came, rules, [horizon], first, most_origins=most_origins)
