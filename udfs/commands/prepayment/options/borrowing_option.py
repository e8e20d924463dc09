"""The command that calibrates and values a saver's option to borrow at a fixed rate."""

from __future__ import annotations

import pandas as pd

from udfs.command import Input, command
from udfs.commands.prepayment.option_inputs import (
    CURVE,
    MARKET_SETTINGS,
    OPINION_SETTINGS,
    comparison_table,
    estimates_table,
    families,
    loan_market,
    market_figures,
    opinion_strikes,
    refuse_both,
    strike_figures,
)
from udfs.family import Family
from udfs.reports import Chart, Figure, Figures, Format, OutputTable, Report, Sheet
from xl_behavior import estimation, prepayment, sample_bank
from xl_behavior.prepayment.strikes.columns import CLOSURE_COLUMNS, CONVERSION_COLUMNS
from xl_behavior.progress import Progress
from xl_behavior.tables import Table


@command(
    "Borrowing option",
    Family.PREPAYMENT,
    inputs={
        "closures": Input(
            "When savings contracts will close, and what their holders may then borrow.",
            lambda: sample_bank.plan_closures(),
            CLOSURE_COLUMNS,
        ),
        "curve": CURVE,
        "conversions": Input(
            "Past conversion rates, to calibrate the strikes.",
            lambda: sample_bank.plan_conversions(),
            CONVERSION_COLUMNS,
        ),
    },
    settings={**OPINION_SETTINGS, **MARKET_SETTINGS},
)
def borrowing_option(
    closures: Table,
    curve: Table,
    progress: Progress,
    conversions: Table | None = None,
    distribution: str = "auto",
    mean_strike: float | None = None,
    deviation: float | None = None,
    share_negative: float | None = None,
    market_rate: float | None = None,
    tenor_months: int = 120,
    discount_spread: float = 0.0,
    mean_reversion: float = 0.05,
    volatility: float = 0.01,
    shock: float = 0.01,
    paths: int = 5_000,
    seed: int = 0,
) -> Report:
    """Value savers' right to borrow at a fixed contract rate, over a schedule of closures. The
    share who use it is calibrated to past conversions, or set by expert opinion.
    """
    sheets, warnings = [], []
    if conversions is None:
        opinion = distribution, mean_strike, deviation, share_negative
        strikes = opinion_strikes(*opinion, instead="conversions")
    else:
        refuse_both(
            "conversions",
            mean_strike=mean_strike,
            deviation=deviation,
            share_negative=share_negative,
        )
        history = prepayment.read_contracts(conversions, CONVERSION_COLUMNS)
        fit = prepayment.fit_conversion(history, families(distribution), conversions.name)
        strikes, warnings = fit.strikes, list(fit.warnings)
        sheets.append(_calibration_sheet(history, fit))
        if market_rate is None and "date" in history:
            market_rate = history["market_rate"][history["date"].idxmax()]
            conversions.note(f"Took the market rate of {history['date'].max():%Y-%m} as today's.")
    simulation = tenor_months, discount_spread, mean_reversion, volatility, shock, paths, seed
    market = loan_market(curve, market_rate, *simulation)
    schedule = prepayment.read_contracts(closures, CLOSURE_COLUMNS, market.loan_rate_today)
    value = prepayment.value_borrowing_option(schedule, strikes, market, progress)
    sheets.insert(0, _value_sheet(schedule, value, strikes, market))
    return Report("Borrowing option", sheets, warnings)


def _value_sheet(
    schedule: pd.DataFrame,
    value: prepayment.BorrowingValue,
    strikes: estimation.Strikes,
    market: prepayment.LoanMarket,
) -> Sheet:
    cost, rights = value.cost, schedule["amount"].sum()
    lent = float(value.conversion_rates @ schedule["amount"])
    risen = cost.values[cost.shifts == market.shock][0]
    shifts = {"Shift": cost.shifts, "Cost": cost.values, "Standard error": cost.standard_errors}
    by_shift = OutputTable(
        "Cost by shift", pd.DataFrame(shifts), {"Shift": Format.RATE, "*": Format.AMOUNT}
    )
    rows = schedule.rename(columns={column.name: column.header for column in CLOSURE_COLUMNS})
    rows = rows.assign(**{"Conversion rate": value.conversion_rates, "Cost": value.costs})
    formats = {"Contract rate": Format.RATE, "Conversion rate": Format.SHARE, "*": Format.AMOUNT}
    figures = [
        Figure("Loan rights", rights, Format.AMOUNT),
        Figure("Expected loans", lent, Format.AMOUNT),
        Figure("Option value", cost.value, Format.AMOUNT, "A cost to the bank."),
        Figure("Standard error", cost.standard_error, Format.AMOUNT),
        Figure("Duration", cost.duration, Format.DECIMAL, "Negative: it grows as rates rise."),
        Figure("Convexity", cost.convexity, Format.AMOUNT),
    ]
    title = "Cost after a parallel shift"
    return Sheet(
        "Value",
        f"The savers' right to borrow {rights:,.0f} costs the bank {cost.value:,.0f} today, with "
        f"a standard error of {cost.standard_error:,.0f}. A rise in rates of {market.shock:.2%} "
        f"takes that to {risen:,.0f}.",
        [Chart(title, by_shift, "Shift", ["Cost"], "Cost", "column", "Shift of the curve")],
        [
            Figures("Value and risk", figures),
            by_shift,
            Figures("Assumed", [*strike_figures(strikes), *market_figures(market)]),
            OutputTable("Cost by closure", rows, formats),
        ],
        notes=[
            "On each loan taken, the bank loses the amount less its instalments discounted at that "
            "month's market rate. A loan taken above the market rate counts as a gain.",
            f"{market.paths:,} Hull-White paths. Closures do not depend on rates, and the loans "
            "that follow do not prepay.",
        ],
    )


def _calibration_sheet(history: pd.DataFrame, fit: prepayment.ConversionFit) -> Sheet:
    spread = history["market_rate"] - history["contract_rate"]
    frame = pd.DataFrame(
        {"Spread": spread, "Actual": history["conversion_rate"], "Fitted": fit.strikes.cdf(spread)}
    )
    formats = {"Spread": Format.RATE, "*": Format.SHARE}
    table = OutputTable("Conversion by spread", frame.sort_values("Spread"), formats)
    chart = Chart(
        "Conversion by spread",
        table,
        "Spread",
        ["Actual", "Fitted"],
        "Conversion rate",
        "scatter",
        "Market rate less contract rate",
        points=["Actual"],
    )
    return Sheet(
        "Calibration",
        f"Half the savers borrow once the market is {fit.strikes.quantile(0.5):.2%} above their "
        f"contract rate, and {fit.strikes.cdf(0.0):.0%} do so with no gain at all.",
        [chart],
        [estimates_table(fit.estimates), comparison_table(fit.comparison), table],
    )
