"""The command that calibrates and values a saver's option to borrow at a fixed rate."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from udfs.arguments import Choice
from udfs.command import Input, command
from udfs.commands.prepayment import option_inputs
from udfs.commands.prepayment.markets import curve_for
from udfs.family import Family
from udfs.functions.rates import QUOTE
from udfs.reports import Figure, Figures, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import estimation, prepayment, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.prepayment.strikes.columns import (
    CLOSURE_COLUMNS,
    CONVERSION_COLUMNS,
    CONVERSION_TERM,
)
from xl_behavior.prepayment.strikes.incentive import StrikeOn, saver_gains
from xl_behavior.prepayment.strikes.opinion import families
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
        "curve": option_inputs.CURVE,
        "conversions": Input(
            "Past conversion rates, to calibrate the strikes.",
            lambda: sample_bank.plan_conversions(),
            (*CONVERSION_COLUMNS, CONVERSION_TERM),
        ),
    },
    settings={
        **option_inputs.OPINION_SETTINGS,
        **option_inputs.MARKET_SETTINGS,
        **QUOTE,
        "strike_on": Choice(
            "What a strike is set on: the gap between the market and the contract rate, or the "
            "loan's value on the whole curve, as a share of its amount.",
            ("gap", "value"),
        ),
    },
)
def borrowing_option(
    closures: Table,
    curve: Table,
    progress: Progress,
    conversions: Table | None = None,
    opinion: prepayment.StrikeOpinion = prepayment.StrikeOpinion(),
    settings: prepayment.MarketSettings = prepayment.MarketSettings(paths=5_000),
    quote: str = "",
    strike_on: StrikeOn = "gap",
) -> Report:
    """Value savers' right to borrow at a fixed contract rate, over a schedule of closures. The
    share who use it is calibrated to past conversions, or set by expert opinion.
    """
    sheets, warnings = [], []
    if conversions is None:
        strikes = opinion.strikes(instead="conversions")
    else:
        opinion.refuse_beside("conversions")
        history = _history(conversions, closures, strike_on)
        tried = families(opinion.distribution)
        fit = prepayment.fit_conversion(history, tried, conversions.name, strike_on)
        strikes, warnings = fit.strikes, list(fit.warnings)
        sheets.append(_calibration_sheet(history, fit, strike_on))
        if settings.market_rate is None and "date" in history:
            latest = history["market_rate"][history["date"].idxmax()]
            settings = replace(settings, market_rate=latest)
            conversions.note(f"Took the market rate of {history['date'].max():%Y-%m} as today's.")
    market = prepayment.LoanMarket.on_curve(curve_for(closures, curve, quote), settings)
    schedule = prepayment.read_contracts(closures, CLOSURE_COLUMNS, market.loan_rate_today)
    value = prepayment.value_borrowing_option(schedule, strikes, market, progress, strike_on)
    sheets.insert(0, _value_sheet(schedule, value, strikes, market, strike_on))
    return Report("Borrowing option", sheets, warnings)


def _history(conversions: Table, closures: Table, strike_on: StrikeOn) -> pd.DataFrame:
    """For strikes on value, past loans have the closures' term unless they give their own."""
    if strike_on == "gap":
        return prepayment.read_contracts(conversions, CONVERSION_COLUMNS)
    history = prepayment.read_contracts(conversions, (*CONVERSION_COLUMNS, CONVERSION_TERM))
    if "term" not in history:
        terms = closures.read(CLOSURE_COLUMNS)["term"].unique()
        if len(terms) > 1:
            raise InputError(
                f"{conversions.name}: strikes on value need the term of past loans, and the "
                "closures have several. Add a column Term, in months."
            )
        conversions.note(f"No column Term: took that of the closures, {terms[0]:g} months.")
        history["term"] = terms[0]
    return history


def _value_sheet(
    schedule: pd.DataFrame,
    value: prepayment.BorrowingValue,
    strikes: estimation.Strikes,
    market: prepayment.LoanMarket,
    strike_on: StrikeOn,
) -> Sheet:
    cost, rights = value.cost, schedule["amount"].sum()
    lent = float(value.conversion_rates @ schedule["amount"])
    risen = cost.values[cost.shifts == market.shock][0]
    costs = pd.DataFrame({"Cost": cost.values, "Standard error": cost.standard_errors}, cost.shifts)
    by_shift = pieces.keyed_table("Cost by shift", costs, "Shift", Format.AMOUNT, Format.RATE)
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
    discounted = "at that month's market rate" if strike_on == "gap" else "on that month's curve"
    title = "Cost after a parallel shift"
    return Sheet(
        "Value",
        f"The savers' right to borrow {rights:,.0f} costs the bank {cost.value:,.0f} today, with "
        f"a standard error of {cost.standard_error:,.0f}. A rise in rates of {market.shock:.2%} "
        f"takes that to {risen:,.0f}.",
        [by_shift.chart("Cost", ["Cost"], title, kind="column", x_label="Shift of the curve")],
        [
            Figures("Value and risk", figures),
            by_shift,
            Figures(
                "Assumed",
                [
                    *option_inputs.strike_figures(strikes),
                    *option_inputs.market_figures(market),
                    Figure("Strike on", strike_on),
                ],
            ),
            OutputTable("Cost by closure", rows, formats),
        ],
        notes=[
            "On each loan taken, the bank loses the amount less its instalments discounted "
            f"{discounted}. A loan taken above the market rate counts as a gain.",
            f"{market.paths:,} Hull-White paths. Closures do not depend on rates, and the loans "
            "that follow do not prepay.",
        ],
    )


def _calibration_sheet(
    history: pd.DataFrame, fit: prepayment.ConversionFit, strike_on: StrikeOn
) -> Sheet:
    spread = saver_gains(history, strike_on)
    frame = pd.DataFrame(
        {"Spread": spread, "Actual": history["conversion_rate"], "Fitted": fit.strikes.cdf(spread)}
    )
    formats = {"Spread": Format.RATE, "*": Format.SHARE}
    table = OutputTable("Conversion by spread", frame.sort_values("Spread"), formats)
    drawn, half = ["Actual", "Fitted"], fit.strikes.quantile(0.5)
    x_label, once = (
        "Market rate less contract rate",
        f"the market is {half:.2%} above their contract rate",
    )
    if strike_on == "value":
        x_label, once = "Gain as a share of the loan", f"they gain {half:.1%} of the loan"
    chart = table.chart("Conversion rate", drawn, kind="scatter", x_label=x_label, points=drawn[:1])
    return pieces.charted_sheet(
        "Calibration",
        f"Half the savers borrow once {once}, and {fit.strikes.cdf(0.0):.0%} do so with no gain "
        "at all.",
        [chart],
        option_inputs.fit_tables(fit),
    )
