"""Regression of a pool's speed on its drivers, and its test on held-out periods."""

from collections.abc import Sequence

import pandas as pd

from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation import (
    Backtest,
    SeriesRegressionFit,
    compare_forecasts,
    fit_series_regression,
)
from xl_behavior.estimation.terms import Seasons, Term, held_flat
from xl_behavior.prepayment.history.back_test import before_held_out
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.history.origins import backtest_speeds
from xl_behavior.prepayment.pools.model import PoolRegression
from xl_behavior.prepayment.pools.series import OWN_DRIVERS, PoolSeries

__all__ = ["PoolRegressionFit", "fit_pool_regression"]

_OWN_SPEED = "The speed"
REGRESSION = "Pool regression"
SEASONAL_MONTHS = 36


@frozen_result("model", "held_out", "warnings")
class PoolRegressionFit:
    """What ``fit_pool_regression`` found.

    Attributes:
        model: Fitted on all periods.
        earlier_model: Fitted without the held-out periods.
        regression: The estimates of ``model``, with the tests for unit roots and autocorrelation.
        held_out: By date, ``Actual``, and the forecasts of the regression and of two yardsticks.
        pool: The speeds and the pool's own drivers.
        macro: The macro series, with any rows after the history.
        warnings: Reasons to doubt the result, each with its remedy.
        rolling: The test of ``held_out`` from one origin after another.
    """

    model: PoolRegression
    earlier_model: PoolRegression
    regression: SeriesRegressionFit
    held_out: pd.DataFrame
    pool: PoolSeries
    macro: pd.DataFrame
    warnings: tuple[str, ...]
    rolling: Backtest | None = None

    @property
    def errors(self) -> pd.DataFrame:
        """The errors of the regression and its yardsticks. It needs held-out periods."""
        return compare_forecasts(self.held_out["Actual"], dict(self.held_out.iloc[:, 1:].items()))

    def forecast(self, months: int = 12, confidence: float = 0.95) -> pd.DataFrame:
        """The speed after the history, with its band, from 0 to 1.

        Later macro values and market rates are the scenario. Beyond them each holds its last value.
        """
        step, last = self.pool.period_months, self.pool.speed.index[-1]
        dates = pd.date_range(last, periods=-(-months // step) + 1, freq=f"{step}ME")[1:]
        drivers = _joined(self.pool.drivers_ahead(dates), self.macro)
        drivers, _ = held_flat(drivers, self.regression.model.terms, dates[-1])
        return self.regression.forecast(drivers, dates, confidence).clip(0, 1)


def fit_pool_regression(
    history: LoanHistory | PoolSeries,
    holdout_months: int = 12,
    terms: Sequence[Term] | None = None,
    macro: pd.DataFrame | None = None,
    seasons: Seasons | None = None,
    ar_order: int | None = None,
    origins: int = 1,
) -> PoolRegressionFit:
    """Regress a pool's speed on its drivers, with autoregressive errors where they are needed.

    The held-out months are forecast from the cut-off with their actual drivers, and with none of
    their speeds.

    Args:
        history: The loans, or one pool's series.
        holdout_months: The last months, kept from a second fit to test it. 0 for no test.
        terms: By default the pool's usual drivers, which for loans are the incentive and the age,
            and each macro series.
        macro: Further series by month end. Rows after the history are the forecast's scenario.
        seasons: ``none``, ``wave`` or ``months``. By default a wave, if there are three years of
            months or quarters before the held-out months.
        ar_order: Autoregressive terms. By default 1 if the tests find autocorrelation, and else 0.
        origins: How many times to test: on the held-out months, and on as many before each.

    Example:
        A made-up pool whose CPR is 8% plus 3 times the incentive, and some noise:

        >>> import numpy as np
        >>> import pandas as pd
        >>> from xl_behavior import prepayment
        >>> dates, random = pd.date_range("2020", periods=30, freq="ME"), np.random.default_rng(0)
        >>> drivers = pd.DataFrame({"Incentive": random.normal(0, 0.01, 30)}, dates)
        >>> cpr = 0.08 + 3 * drivers["Incentive"] + random.normal(0, 1e-5, 30)
        >>> pool = prepayment.PoolSeries(cpr.rename("CPR"), drivers, ["Incentive"])
        >>> fit = prepayment.fit_pool_regression(pool, holdout_months=0)
        >>> fit.model.coefficients.round(2).tolist()
        [0.08, 3.0]
    """
    pool = history if isinstance(history, PoolSeries) else PoolSeries.from_loans(history)
    macro = pd.DataFrame(index=pool.drivers.index) if macro is None else macro
    drivers, speed, step = _joined(pool.drivers, macro), pool.speed, pool.period_months
    if terms is None:
        terms = [Term(name) for name in (*pool.usual_drivers, *macro.columns)]
    earlier = speed[: speed.index[-1] - pd.offsets.MonthEnd(holdout_months)]
    if seasons is None:
        seasons = "wave" if len(earlier) * step >= SEASONAL_MONTHS and step <= 3 else "none"
    whole = before = fit_series_regression(speed, drivers, terms, seasons, ar_order)
    actual, held_out = whole.actual.drop(earlier.index, errors="ignore"), pd.DataFrame()
    warnings, rolling = [*pool.warnings, *whole.warnings], None

    def refitted(past: pd.DataFrame, ahead: pd.DataFrame) -> pd.Series:
        fit = fit_series_regression(past.pop(_OWN_SPEED), past, terms, seasons, ar_order)
        dates = ahead.index.intersection(whole.actual.index)
        return fit.model.forecast(pd.concat([past, ahead]), dates).clip(0, 1)

    if len(actual):
        with before_held_out():
            before = fit_series_regression(earlier, drivers, terms, seasons, ar_order)
        held_out = pd.DataFrame(
            {
                "Actual": actual,
                REGRESSION: before.model.forecast(drivers, actual.index).clip(0, 1),
                "Mean so far": before.actual.mean(),
                "Last value": before.actual.iloc[-1],
            }
        )
        warnings += _beaten(held_out)
        rows, rules = drivers.assign(**{_OWN_SPEED: speed}), {REGRESSION: refitted}
        rolling = backtest_speeds(rows, whole.actual, list(drivers), rules, held_out, origins, step)
    if whole.model.coefficients.get("Incentive", 0) < 0:
        warnings.append(
            f"The incentive has a negative coefficient, {whole.model.coefficients['Incentive']:.3g}"
            ": speeds would fall as rates fall. Do not use this fit for rate scenarios."
        )
    model, earlier_model = (_speed_model(fit, pool, drivers) for fit in (whole, before))
    return PoolRegressionFit(
        model, earlier_model, whole, held_out, pool, macro, tuple(warnings), rolling
    )


def _joined(own: pd.DataFrame, macro: pd.DataFrame) -> pd.DataFrame:
    if len(twice := macro.columns.intersection([*own.columns, *OWN_DRIVERS])):
        raise InputError(f"macro, column {listed(twice)}: a driver has this name. Rename it.")
    return own.join(macro, how="outer")


def _speed_model(
    fit: SeriesRegressionFit, pool: PoolSeries, drivers: pd.DataFrame
) -> PoolRegression:
    last = drivers.loc[: fit.actual.index[-1]].ffill()
    outside = (term.series for term in fit.model.terms if term.series not in OWN_DRIVERS)
    held = {series: float(last[series].iloc[-1]) for series in outside}
    return PoolRegression(fit.model, pool.lag_months, pool.speed.name == "SMM", held)


def _beaten(held_out: pd.DataFrame) -> list[str]:
    errors = held_out.iloc[:, 1:].sub(held_out["Actual"], axis=0).pow(2).mean() ** 0.5
    warning = (
        f"On the held-out months the regression misses by {errors[REGRESSION]:.2%}, and the "
        f"{errors.idxmin().lower()} by only {errors.min():.2%}. Try other drivers or another model."
    )
    return [warning] * bool(errors[REGRESSION] > errors.min())
