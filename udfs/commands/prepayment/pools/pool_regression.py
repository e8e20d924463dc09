"""The command ``pool-regression``."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from udfs.arguments import Count, Rate
from udfs.command import Input, command
from udfs.commands.prepayment.history import back_test, inputs
from udfs.family import Family
from udfs.functions.regression_settings import MACRO_HELP, REGRESSION_SETTINGS
from udfs.reports import Figure, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import estimation, limits, prepayment
from xl_behavior.prepayment.pools.series import OWN_DRIVERS
from xl_behavior.progress import Progress, stage
from xl_behavior.tables import Column, Table


@command(
    "Pool regression",
    Family.PREPAYMENT,
    inputs={
        **inputs.HISTORY_INPUTS,
        "history": replace(
            inputs.COHORT_HISTORY,
            help="One row for each loan and period. Or one pool: dates, CPR or SMM, and drivers.",
        ),
        "macro": Input(MACRO_HELP),
    },
    settings={
        **REGRESSION_SETTINGS,
        "holdout_months": back_test.HOLDOUT_MONTHS,
        "months": Count("Months to forecast.", low=1, high=limits.MONTHS),
        "confidence": Rate("The level of the intervals and the band.", low=0.5, high=0.9999),
        **inputs.HISTORY_SETTINGS,
        **inputs.EXIT_SETTINGS,
        "origins": back_test.ORIGINS,
    },
    example_settings={"drivers": "incentive"},
)
def pool_regression(
    history: Table,
    progress: Progress,
    market_rates: Table | None = None,
    macro: Table | None = None,
    regression: estimation.RegressionSettings = estimation.RegressionSettings(),
    holdout_months: int = 12,
    months: int = 12,
    confidence: float = 0.95,
    settings: prepayment.HistorySettings = prepayment.HistorySettings(),
    origins: int = 3,
) -> Report:
    """Explains a pool's speed by its incentive, age, season and macro series, with tests for unit
    roots and autocorrelation, the Prais-Winsten correction, and a forecast.
    """
    series = None if macro is None else estimation.read_macro(macro)
    drivers, outside = regression.drivers or (), [] if series is None else list(series.columns)
    if prepayment.is_pool_history(history):
        rates = inputs.market_series(market_rates)
        pool = prepayment.PoolSeries.from_table(history, rates, settings.lag_months)
        terms = estimation.read_terms(drivers, [*pool.drivers.columns, *outside])
    else:
        own = [*OWN_DRIVERS, *outside]
        terms = estimation.read_terms(drivers, [*history.headers, *own])
        means = list(dict.fromkeys(term.series for term in terms if term.series not in own))
        extra = [Column(name, "number", blanks="keep") for name in means]
        needs_rate = any(term.series in ("Incentive", "Market rate") for term in terms)
        loans = inputs.open_history(history, market_rates, settings, extra, needs_rate)
        pool = prepayment.PoolSeries.from_loans(loans, means, stage(progress, 0, 0.9))
    fit = prepayment.fit_pool_regression(
        pool,
        holdout_months,
        terms or None,
        series,
        regression.seasons,
        regression.ar_order,
        origins,
    )
    sheets = [
        _regression_sheet(fit, confidence),
        _tests_sheet(fit.regression),
        *([_held_out_sheet(fit)] if len(fit.held_out) else []),
        _forecast_sheet(fit, months, confidence),
    ]
    return Report("Pool regression", sheets, fit.warnings)


def _regression_sheet(fit: prepayment.PoolRegressionFit, confidence: float) -> Sheet:
    result, speed = fit.regression, str(fit.pool.speed.name)
    estimates = result.final.table(confidence)
    clear = estimates["Term"][1:][estimates["p-value"][1:] < estimation.SIGNIFICANCE]
    speeds = pd.DataFrame({"Actual": result.actual, "Fitted": result.fitted})
    history = back_test.speed_table("Actual and fitted", speeds)
    figures = [
        Figure("Estimator", result.method),
        Figure("Periods", len(result.actual), Format.WHOLE),
        Figure("R squared", result.r_squared, Format.SHARE, "Without the AR terms."),
        Figure("Residual standard deviation", result.final.residual_sd, Format.RATE),
        *(Figure(f"AR {n}", value, Format.FACTOR) for n, value in enumerate(result.model.ar, 1)),
    ]
    units = (
        f"The change in {speed}, as a decimal, for one unit of the term. The pool's rates "
        "are decimals and its age is in months. Other series keep their own units."
    )
    use = "Fitted on all periods. The command loan-cashflows reads this table."
    return pieces.charted_sheet(
        "Regression",
        f"The drivers explain {max(result.r_squared, 0):.0%} of the variance of the pool's {speed} "
        f"over {len(result.actual)} periods. Significant at 5%: {'; '.join(clear) or 'none'}.",
        [history.chart(speed, title=f"The pool's {speed}")],
        [
            pieces.headline(*figures),
            pieces.estimates_table("Coefficients", estimates, note=units),
            pieces.parameters_table(fit.model.to_frame(), note=use),
        ],
        [
            "Each period counts the same. Drivers from the loans are exposure-weighted means.",
            "A line describes the range of the history. It has no S-curve and no burnout.",
        ],
    )


def _tests_sheet(result: estimation.SeriesRegressionFit) -> Sheet:
    wandering = [v.subject for v in result.verdicts if v.concern and v.test == "Dickey-Fuller"]
    on_residuals = [v for v in result.verdicts if v.subject.startswith("Residuals")]
    found = "find" if any(v.concern for v in on_residuals[:2]) else "find no"
    inflation = result.inflation.rename_axis("Term").reset_index(name="Variance inflation")
    return Sheet(
        "Tests",
        f"A unit root is not ruled out in: {'; '.join(wandering) or 'no series'}. The tests "
        f"{found} autocorrelation after least squares. Estimator: {result.method}.",
        blocks=[
            pieces.estimates_table("Tests", estimation.verdict_table(result.verdicts)),
            OutputTable("Collinearity", inflation, {"*": Format.DECIMAL}, "Above 10 is high."),
            pieces.estimates_table(
                "Least squares", result.ordinary.table(), note="The first step."
            ),
        ],
        notes=["Verdicts are at the 5% level. On a short history these tests miss much."],
    )


def _held_out_sheet(fit: prepayment.PoolRegressionFit) -> Sheet:
    speed, errors = str(fit.pool.speed.name), fit.errors
    rmse = errors.set_index("Model")["RMSE"]
    months = back_test.speed_table("Held-out months", fit.held_out)
    sheet = pieces.back_test_sheet(
        f"On the last {len(fit.held_out)} periods the regression misses the {speed} by "
        f"{rmse['Pool regression']:.2%} (RMSE), the mean so far by {rmse['Mean so far']:.2%}, and "
        f"the last value by {rmse['Last value']:.2%}.",
        errors,
        Format.RATE,
        months.chart(speed, title="Forecasts from the cut-off"),
        [
            "The regression is fitted again without these periods. It knows their drivers, and "
            "none of their speeds. A positive bias is too high a forecast."
        ],
    )
    return back_test.with_skill(sheet, fit.rolling, fit.pool.period_months)


def _forecast_sheet(fit: prepayment.PoolRegressionFit, months: int, confidence: float) -> Sheet:
    speed, path = str(fit.pool.speed.name), fit.forecast(months, confidence)
    table, first = back_test.speed_table("Forecast", path), path.iloc[0]
    return Sheet(
        "Forecast",
        f"The next period's {speed} is forecast at {first['Forecast']:.2%}, and from "
        f"{first['Lower']:.2%} to {first['Upper']:.2%} at {100 * confidence:g}%.",
        [table.chart(speed, title=f"Forecast {speed}")],
        [table],
        [
            "The pool ages. Market rates and macro series follow their later rows, and then keep "
            "their last values, as all other drivers do. The band takes the drivers as known.",
            "With AR terms, the last residual is carried forward and fades.",
        ],
    )
