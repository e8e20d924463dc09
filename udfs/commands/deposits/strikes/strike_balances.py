"""The command ``strike-balances``."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from udfs.command import Input, command
from udfs.commands.deposits.balances.balance_forecast import BALANCE_COLUMNS, ESTIMATE_FORMATS
from udfs.family import Family
from udfs.functions.deposit_forecasts import DISTRIBUTION, STRIKE_DEVIATION, STRIKE_MEAN
from udfs.functions.deposit_volumes import HOLDOUT_MONTHS
from udfs.reports import Chart, Format, OutputTable, Report, Sheet
from xl_behavior import deposits, estimation, sample_bank, tables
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
    actual, short, *long = tables.common_months((balances, tables.single_series(balances)), *given)
    history = pd.DataFrame({"Actual": actual, "Market rate": short})
    if long:
        history["Slope"] = long[0] - short
    strikes: str | estimation.Strikes = distribution
    if strike_mean is not None:
        strikes = deposits.deposit_strikes(distribution, strike_mean, strike_deviation)
    elif strike_deviation is not None:
        raise InputError("strike_deviation: needs strike_mean too. Give both, or neither.")

    def fit_on(months: pd.DataFrame) -> deposits.StrikeBalanceFit:
        return deposits.fit_strike_balances(
            months["Actual"], months["Market rate"], strikes, months.get("Slope")
        )

    fit = fit_on(history)
    holdout = len(history) // 3 if holdout_months is None else holdout_months
    sheets, warnings = _backtest(history, fit_on, holdout) if holdout else ([], [])
    return Report(
        "Strike balances", [_fit_sheet(history, fit), *sheets], [*fit.warnings, *warnings]
    )


def _simulated(model: deposits.StrikeBalances, months: pd.DataFrame) -> list[float]:
    """From the first actual balance, seeing no later one."""
    start, later = months["Actual"].iloc[0], months.iloc[1:]
    return [start, *model.simulate(later["Market rate"], start, later.get("Slope"))]


def _by_month(title: str, months: pd.DataFrame) -> OutputTable:
    formats = {"Date": Format.MONTH, "Market rate": Format.RATE, "Slope": Format.RATE}
    return OutputTable(title, months.reset_index(names="Date"), {**formats, "*": Format.MONEY})


def _fit_sheet(history: pd.DataFrame, fit: deposits.StrikeBalanceFit) -> Sheet:
    model, second = fit.model, fit.model.slope_strikes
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
    table = _by_month("Actual and simulated", history.assign(Simulated=_simulated(model, history)))
    error = estimation.forecast_errors(table.frame["Actual"], table.frame["Simulated"]).rmse
    return Sheet(
        "Fit",
        f"The mean balance tends to {model.target:,.0f} when rates are high, and to "
        f"{model.target + model.inflow / model.speed:,.0f} when all customers save. It closes "
        f"{model.speed:.1%} of the gap a month. The simulated path misses by {error:,.1f}.",
        [
            Chart(
                "Mean balance", table, "Date", ["Actual", "Simulated"], "Balance", y_format="#,##0"
            ),
            Chart("Market rate", table, "Date", list(history)[1:], "Rate"),
        ],
        [
            OutputTable(
                "Parameters",
                pd.DataFrame([row]),
                PARAMETER_FORMATS,
                "The input of Deposit premium.",
            ),
            OutputTable("Estimates", fit.table(), ESTIMATE_FORMATS, "With 95% intervals."),
            table,
        ],
        [
            "Each month the balance closes a share of its gap to the target, and gains the inflow "
            "times the share of customers whose strike is above the market rate.",
            "The model is of the mean open account. Closures are a separate rate of attrition.",
        ],
    )


def _backtest(
    history: pd.DataFrame, fit_on: Callable[[pd.DataFrame], deposits.StrikeBalanceFit], holdout: int
) -> tuple[list[Sheet], list[str]]:
    try:
        earlier = fit_on(history.iloc[:-holdout])
    except InputError as error:
        return [], [f"There is no back-test. Without the last {holdout} months, {error}"]
    later = history.iloc[-holdout - 1 :]
    paths = {"Simulated": _simulated(earlier.model, later), "No change": later["Actual"].iloc[0]}
    table = _by_month("Held-out months", later.assign(**paths))
    held_out = table.frame.iloc[1:]
    errors = estimation.compare_forecasts(held_out["Actual"], {n: held_out[n] for n in paths})
    own, rival = errors.set_index("Model")["RMSE"][list(paths)]
    finding = (
        f"Fitted without the last {holdout} months and given their rates, the model missed by "
        f'{own:,.1f}, against {rival:,.1f} for "no change".'
    )
    chart = Chart("Out of sample", table, "Date", ["Actual", *paths], "Balance", y_format="#,##0")
    blocks = [OutputTable("Back-test", errors, {"*": Format.MONEY}), table]
    warning = f"{finding} Do not rely on its response to rates."
    return [Sheet("Back-test", finding, [chart], blocks)], [warning] * bool(own > rival)
