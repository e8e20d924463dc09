"""The command ``strike-balances``."""

from __future__ import annotations

import pandas as pd

from udfs.command import Input, command
from udfs.commands.deposits.balances.balance_forecast import BALANCE_COLUMNS, ESTIMATE
from udfs.family import Family
from udfs.functions.deposit_forecasts import DISTRIBUTION, STRIKE_DEVIATION, STRIKE_MEAN
from udfs.functions.deposit_volumes import HOLDOUT_MONTHS
from udfs.reports import Format, OutputTable, Report, Sheet, pieces
from xl_behavior import deposits, estimation, sample_bank, tables
from xl_behavior.deposits.balances.breaks import read_balances
from xl_behavior.errors import InputError
from xl_behavior.tables import Column, Table

RATE_COLUMNS = (tables.DATE, Column("rate", "rate", "Each month's mean is taken."))
PARAMETER_FORMATS = {
    **dict.fromkeys(("Target", "Inflow", "Start balance"), Format.MONEY),
    "Speed": Format.FACTOR,
    "*": Format.RATE,
}


@command(
    "Strike balances",
    Family.DEPOSITS,
    inputs={
        "balances": Input(
            "Dates and the mean balance of an account, with no growth or season in it.",
            lambda: sample_bank.mean_account_balances(),
            BALANCE_COLUMNS,
        ),
        "market_rates": Input(
            "Dates and the short market rate.",
            lambda: sample_bank.market_rate_history(),
            RATE_COLUMNS,
        ),
        "long_rates": Input(
            "Dates and a long rate, to make the curve's slope a second factor.", None, RATE_COLUMNS
        ),
    },
    settings={
        "distribution": DISTRIBUTION,
        "strike_mean": STRIKE_MEAN,
        "strike_deviation": STRIKE_DEVIATION,
        "holdout_months": HOLDOUT_MONTHS,
    },
)
def strike_balances(
    balances: Table,
    market_rates: Table,
    long_rates: Table | None = None,
    distribution: str = "uniform",
    strike_mean: float | None = None,
    strike_deviation: float | None = None,
    holdout_months: int | None = None,
) -> Report:
    """Fit how the mean account's balance responds to market rates, with standard errors and a
    back-test. The customers' strikes are fitted too, unless you set their mean.
    """
    given = [
        (table, tables.single_series(table, "rate"))
        for table in (market_rates, long_rates)
        if table is not None
    ]
    actual, short, *long = tables.common_months((balances, read_balances(balances)), *given)
    strikes: str | estimation.Strikes = distribution
    if strike_mean is not None:
        strikes = deposits.deposit_strikes(distribution, strike_mean, strike_deviation)
    elif strike_deviation is not None:
        raise InputError("strike_deviation: needs strike_mean too. Give both, or neither.")
    slopes = long[0] - short if long else None
    study = deposits.study_strike_balances(actual, short, strikes, slopes, holdout_months)
    sheets = [_fit_sheet(study)]
    if study.held_out is not None:
        table = _by_month("Held-out months", study.held_out)
        drawn = ["Actual", "Simulated", "No change"]
        chart = table.chart("Balance", drawn, "Out of sample", y_format=Format.AMOUNT)
        sheets.append(pieces.back_test_sheet(study.verdict, study.errors, Format.MONEY, chart))
    return Report("Strike balances", sheets, study.warnings)


def _by_month(title: str, months: pd.DataFrame) -> OutputTable:
    formats = {"Market rate": Format.RATE, "Slope": Format.RATE}
    return pieces.keyed_table(title, months, "Date", Format.MONEY, Format.MONTH, formats)


def _fit_sheet(study: deposits.StrikeStudy) -> Sheet:
    model, second, history = study.fit.model, study.fit.model.slope_strikes, study.history
    row = {
        "Target": model.target,
        "Speed": model.speed,
        "Inflow": model.inflow,
        "Distribution": model.strikes.family,
        "Strike mean": model.strikes.mean,
        "Strike deviation": model.strikes.deviation,
        **({"Slope mean": second.mean, "Slope deviation": second.deviation} if second else {}),
        "Start balance": history["Actual"].iloc[-1],
    }
    parameters = OutputTable(
        "Parameters", pd.DataFrame([row]), PARAMETER_FORMATS, "The input of Deposit premium."
    )
    estimates = pieces.estimates_table(
        "Estimates", study.fit.table(), ESTIMATE, "With 95% intervals."
    )
    table = _by_month("Actual and simulated", history)
    error = estimation.forecast_errors(history["Actual"], history["Simulated"]).rmse
    return Sheet(
        "Fit",
        f"The mean balance tends to {model.target:,.0f} when rates are high, and to "
        f"{model.target + model.inflow / model.speed:,.0f} when all customers save. It closes "
        f"{model.speed:.1%} of the gap a month. The simulated path misses by {error:,.1f}.",
        [
            table.chart("Balance", ["Actual", "Simulated"], "Mean balance", y_format=Format.AMOUNT),
            table.chart("Rate", list(history)[1:-1], "Market rate"),
        ],
        [parameters, estimates, table],
        [
            "Each month the balance closes a share of its gap to the target, and gains the inflow "
            "times the share of customers whose strike is above the market rate.",
            "The model is of the mean open account. Closures are a separate rate of attrition.",
        ],
    )
