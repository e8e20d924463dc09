"""The command ``balance-forecast``."""

from __future__ import annotations

import numpy as np
import pandas as pd

from udfs.arguments import Count
from udfs.command import Input, command
from udfs.family import Family
from udfs.functions.deposit_forecasts import DRIFT, INTERVAL, LOGARITHM, ORDER, SEASONAL_ORDER
from udfs.functions.rates import MONTHS
from udfs.reports import Chart, Figure, Figures, Format, OutputTable, Report, Sheet
from xl_behavior import deposits, estimation, limits, sample_bank, tables
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, stage
from xl_behavior.tables import Column, Table

LONGEST_HOLDOUT = 60
MONTHS_DRAWN = 60
WHOLE_FROM = 10_000
BALANCE_COLUMNS = (tables.DATE, Column("balance", "number", "Each month's last value is taken."))
ESTIMATE_FORMATS = {"t": Format.DECIMAL, "p-value": Format.FACTOR, "*": "#,##0.0000"}


@command(
    "Balance forecast",
    Family.DEPOSITS,
    inputs={
        "balances": Input(
            "Dates and one balance, monthly or more often.",
            lambda: sample_bank.deposit_totals(frequency="ME")[["Date", "Current accounts"]],
            BALANCE_COLUMNS,
        )
    },
    settings={
        "months": MONTHS,
        "confidence": INTERVAL,
        "order": ORDER,
        "seasonal_order": SEASONAL_ORDER,
        "drift": DRIFT,
        "logarithm": LOGARITHM,
        "holdout_months": Count(
            "The last months, held out for a back-test. Default: a third of the history, up to "
            f"{LONGEST_HOLDOUT}. 0 skips it.",
            high=limits.MONTHS,
        ),
    },
)
def balance_forecast(
    balances: Table,
    progress: Progress,
    months: int = 12,
    confidence: float = 0.95,
    order: tuple[int, ...] | None = None,
    seasonal_order: tuple[int, ...] | None = None,
    drift: bool | None = None,
    logarithm: bool | None = None,
    holdout_months: int | None = None,
) -> Report:
    """Forecast a balance by seasonal ARIMA, with intervals, residual tests and a back-test beside
    "no change". The order, drift and logarithm are chosen from the data unless you set them.
    """
    (history,) = tables.common_months((balances, tables.single_series(balances)))
    rules = deposits.ArimaRules(order, seasonal_order, drift=drift, logarithm=logarithm)
    choice = deposits.choose_arima(history, rules, stage(progress, 0, 0.35))
    sheets = [_forecast_sheet(history, choice.fit, months, confidence), _model_sheet(choice)]
    warnings = [*choice.fit.warnings, *_unfinished_month(balances)]
    holdout = min(len(history) // 3, LONGEST_HOLDOUT) if holdout_months is None else holdout_months
    if holdout:
        try:
            tested, errors = deposits.backtest_arima(
                history, rules, holdout, months, confidence, stage(progress, 0.35, 1)
            )
        except InputError as error:
            warnings.append(f"There is no back-test. Without the last {holdout} months, {error}")
        else:
            sheets.append(_backtest_sheet(tested, errors, holdout, confidence))
            warnings += _backtest_warnings(errors, confidence)
    return Report("Balance forecast", sheets, warnings)


def _unfinished_month(balances: Table) -> list[str]:
    dates = tables.dated_series(balances).index
    step = (dates[-1] - dates[-2]).days
    if dates[-1].days_in_month - dates[-1].day <= step + 3:
        return []
    return [
        f"The last month ends on {dates[-1]:%Y-%m-%d}, and counts as a whole one. If balances "
        "swing within the month, leave it out."
    ]


def _amount_format(balances: pd.Series) -> str:
    return Format.AMOUNT if balances.abs().max() >= WHOLE_FROM else Format.MONEY


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= WHOLE_FROM else f"{value:,.2f}"


def _forecast_sheet(history: pd.Series, fit: deposits.ArimaFit, months: int, level: float) -> Sheet:
    dates = pd.date_range(history.index[-1], periods=months + 1, freq="ME")
    frame = fit.forecast(months, level).set_axis(dates[1:])
    if not np.isfinite(frame).all(axis=None):
        raise InputError("months: the forecast grows beyond any number. Ask for fewer.")
    amount = _amount_format(history)
    formats = {"Date": Format.MONTH, "*": amount}
    drawn = pd.concat([history.tail(MONTHS_DRAWN).to_frame("Actual"), frame])
    drawn.loc[dates[0]] = history.iloc[-1]
    lines = OutputTable("History and forecast", drawn.reset_index(names="Date"), formats)
    middle, lower, upper = frame.iloc[-1]
    figures = [
        Figure("Model", str(fit.order)),
        Figure("Last balance", history.iloc[-1], amount, f"In {dates[0]:%b %Y}."),
        Figure("Forecast", middle, amount, f"The median for {dates[-1]:%b %Y}."),
    ]
    return Sheet(
        "Forecast",
        f"{history.name}: the balance goes from {_amount(history.iloc[-1])} to {_amount(middle)} "
        f"by {dates[-1]:%b %Y}, with a {100 * level:g}% interval of {_amount(lower)} to "
        f"{_amount(upper)}.",
        [Chart("Balance and forecast", lines, "Date", list(drawn), "Balance")],
        [
            Figures("Headline figures", figures),
            OutputTable("Forecast", frame.reset_index(names="Date"), formats),
        ],
        [
            "The forecast uses only the balance's own past, new business included. It knows "
            "nothing of rates or of a stress, and is no run-off.",
            "The interval takes the model as right and its errors as normal.",
        ],
    )


def _model_sheet(choice: deposits.ArimaChoice) -> Sheet:
    checks = choice.fit.residual_tests()
    orders = pd.DataFrame({"Model": str(fit.order), "AICc": fit.aicc} for fit in choice.candidates)
    tests = estimation.verdict_table([*choice.tests, *checks])
    blocks = [
        OutputTable("Coefficients", choice.fit.table(), ESTIMATE_FORMATS),
        OutputTable("Tests", tests, {"Statistic": Format.MONEY, "*": Format.FACTOR}),
        OutputTable("Orders compared", orders, {"*": Format.MONEY}, "Lower is better."),
    ]
    return Sheet(
        "Model",
        f"The model is {choice.fit.order}. Its residuals: {' '.join(c.words for c in checks)}",
        blocks=[block for block in blocks if len(block.frame)],
        notes=["The drift is the mean of the differenced series. MA terms have a plus sign."],
    )


def _backtest_sheet(
    order: deposits.ArimaOrder, errors: pd.DataFrame, holdout: int, confidence: float
) -> Sheet:
    formats = {"Ratio to no change": Format.DECIMAL, "Inside the interval": Format.SHARE}
    frame = errors.rename(columns={"Ahead": "Months ahead"})
    table = OutputTable("Back-test", frame, {**formats, "*": _amount_format(errors["RMSE"])})
    last, columns = errors.iloc[-1], ["RMSE", "No change RMSE", "Trend RMSE"]
    return Sheet(
        "Back-test",
        f"{last['Ahead']:.0f} months ahead the model missed by {_amount(last['RMSE'])}, against "
        f'{_amount(last["No change RMSE"])} for "no change". The {100 * confidence:g}% interval '
        f"held {last['Inside the interval']:.0%} of the balances.",
        [Chart("Error out of sample", table, "Months ahead", columns, "Root mean square error")],
        [table],
        [
            f"Each of the last {holdout} months starts a forecast that sees only earlier ones. The "
            f"model, {order}, was settled before the first, and is fitted afresh every 12 months.",
            "Trend continues the mean past change. A growing balance makes it the harder rival.",
        ],
    )


def _backtest_warnings(errors: pd.DataFrame, confidence: float) -> list[str]:
    warnings, last = [], errors.iloc[-1]
    for column, rival in (("No change RMSE", '"no change"'), ("Trend RMSE", "a plain trend")):
        if last["RMSE"] > 1.05 * last[column]:
            warnings.append(
                f"{last['Ahead']:.0f} months ahead the model missed by {_amount(last['RMSE'])} "
                f"out of sample, and {rival} by only {_amount(last[column])}. Prefer that, or "
                "set an order."
            )
    inside = np.average(errors["Inside the interval"], weights=errors["Forecasts"])
    if inside < confidence - 0.15:
        warnings.append(f"The intervals held only {inside:.0%} of later balances. Widen them.")
    return warnings
