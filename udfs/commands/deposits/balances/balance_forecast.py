"""The command ``balance-forecast``."""

from __future__ import annotations

import numpy as np
import pandas as pd

from udfs.arguments import Count
from udfs.command import Input, command
from udfs.commands.deposits.balances.spread_sheet import (
    SPREAD_INPUTS,
    SPREAD_SETTINGS,
    SpreadInputs,
)
from udfs.family import Family
from udfs.functions.deposit_forecasts import ARIMA_SETTINGS, INTERVAL
from udfs.functions.rates import MONTHS
from udfs.reports import Figure, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import deposits, estimation, limits, sample_bank, tables
from xl_behavior.deposits.balances import forecast_verdicts
from xl_behavior.deposits.balances.breaks import read_balances
from xl_behavior.deposits.balances.forecast_verdicts import WHOLE_FROM, amount_text
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, stage
from xl_behavior.tables import Column, Table

LONGEST_HOLDOUT = 60
MONTHS_DRAWN = 60
BALANCE_COLUMNS = (tables.DATE, Column("balance", "number", "Each month's last value is taken."))
ESTIMATE = "#,##0.0000"


@command(
    "Balance forecast",
    Family.DEPOSITS,
    inputs={
        "balances": Input(
            "Dates and one balance, monthly or more often.",
            lambda: sample_bank.deposit_totals(frequency="ME")[["Date", "Current accounts"]],
            BALANCE_COLUMNS,
        ),
        **SPREAD_INPUTS,
    },
    settings={
        "months": MONTHS,
        "confidence": INTERVAL,
        **ARIMA_SETTINGS,
        "holdout_months": Count(
            "The last months, held out for a back-test. Default: a third of the history, up to "
            f"{LONGEST_HOLDOUT}. 0 skips it.",
            high=limits.MONTHS,
        ),
        **SPREAD_SETTINGS,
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
    spread: SpreadInputs = SpreadInputs(),
) -> Report:
    """Forecast a balance by seasonal ARIMA, with intervals, residual tests and a back-test beside
    "no change". The order, drift and logarithm are chosen from the data unless you set them.
    With market rates, it adds a model in which the balance reacts to the spread.
    """
    (history,) = tables.common_months((balances, read_balances(balances)))
    by_spread, doubts = spread.sheets(balances, history, months, _amount_format(history))
    rules = deposits.ArimaRules(order, seasonal_order, drift=drift, logarithm=logarithm)
    choice = deposits.choose_arima(history, rules, stage(progress, 0, 0.35))
    sheets = [_forecast_sheet(history, choice.fit, months, confidence), _model_sheet(choice)]
    dates = tables.dated_series(balances).index
    warnings = [*choice.fit.warnings, *forecast_verdicts.unfinished_month(dates)]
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
            warnings += forecast_verdicts.backtest_warnings(errors, confidence)
    return Report("Balance forecast", [*sheets, *by_spread], [*warnings, *doubts])


def _amount_format(balances: pd.Series) -> str:
    return Format.AMOUNT if balances.abs().max() >= WHOLE_FROM else Format.MONEY


def _forecast_sheet(history: pd.Series, fit: deposits.ArimaFit, months: int, level: float) -> Sheet:
    dates = pd.date_range(history.index[-1], periods=months + 1, freq="ME")
    frame = fit.forecast(months, level).set_axis(dates[1:])
    if not np.isfinite(frame).all(axis=None):
        raise InputError("months: the forecast grows beyond any number. Ask for fewer.")
    amount = _amount_format(history)
    drawn = pd.concat([history.tail(MONTHS_DRAWN).to_frame("Actual"), frame])
    drawn.loc[dates[0]] = history.iloc[-1]
    lines = pieces.keyed_table("History and forecast", drawn, "Date", amount, Format.MONTH)
    middle, lower, upper = frame.iloc[-1]
    named = frame.assign(Product=str(history.name))  # So that it serves as a plan of earnings.
    figures = pieces.headline(
        Figure("Model", str(fit.order)),
        Figure("Last balance", history.iloc[-1], amount, f"In {dates[0]:%b %Y}."),
        Figure("Forecast", middle, amount, f"The median for {dates[-1]:%b %Y}."),
    )
    return Sheet(
        "Forecast",
        f"{history.name}: the balance goes from {amount_text(history.iloc[-1])} to "
        f"{amount_text(middle)} by {dates[-1]:%b %Y}, with a {100 * level:g}% interval of "
        f"{amount_text(lower)} to {amount_text(upper)}.",
        [lines.chart("Balance", title="Balance and forecast")],
        [figures, pieces.keyed_table("Forecast", named, "Date", amount, Format.MONTH)],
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
        pieces.estimates_table("Coefficients", choice.fit.table(), ESTIMATE),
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
        f"{last['Ahead']:.0f} months ahead the model missed by {amount_text(last['RMSE'])}, "
        f'against {amount_text(last["No change RMSE"])} for "no change". The '
        f"{100 * confidence:g}% interval held {last['Inside the interval']:.0%} of the balances.",
        [table.chart("Root mean square error", columns, "Error out of sample")],
        [table],
        [
            f"Each of the last {holdout} months starts a forecast that sees only earlier ones. The "
            f"model, {order}, was settled before the first, and is fitted afresh every 12 months.",
            "Trend continues the mean past change. A growing balance makes it the harder rival.",
        ],
    )
