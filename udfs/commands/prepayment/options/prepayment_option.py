"""The command that values loans and their option to prepay."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace
from typing import Any

import pandas as pd

from udfs.arguments import Date, Rate
from udfs.command import Input, command
from udfs.commands.prepayment import option_inputs
from udfs.commands.prepayment.history.inputs import HISTORY_INPUTS
from udfs.commands.prepayment.markets import curve_for, own_rates
from udfs.family import Family
from udfs.functions.prepayment_strikes import PENALTY, PREPAY_BELOW, START_INCENTIVE
from udfs.functions.rates import QUOTE
from udfs.reports import Figure, Figures, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import prepayment, sample_bank, tables
from xl_behavior.errors import InputError
from xl_behavior.prepayment.loan_columns import CONTRACT_COLUMNS, TAPE_COLUMNS, refuse_mixed_units
from xl_behavior.prepayment.parameters import PARAMETER_COLUMNS
from xl_behavior.prepayment.strikes.columns import HIGHEST_INCENTIVE
from xl_behavior.prepayment.strikes.columns import PENALTY as PENALTY_COLUMN
from xl_behavior.progress import Progress
from xl_behavior.tables import Table


@command(
    "Prepayment option",
    Family.PREPAYMENT,
    inputs={
        "loans": Input(
            "Loans or pools of them, one a row.",
            lambda: sample_bank.mortgage_pools(),
            (*TAPE_COLUMNS, HIGHEST_INCENTIVE, PENALTY_COLUMN, *CONTRACT_COLUMNS[:5]),
        ),
        "curve": option_inputs.CURVE,
        "market_rates": replace(
            HISTORY_INPUTS["market_rates"],
            help="Dates and the rate on new loans up to today. They tell how far loans burnt out.",
        ),
        "parameters": Input("The table that Calibrate strikes writes.", None, PARAMETER_COLUMNS),
    },
    settings={
        **option_inputs.OPINION_SETTINGS,
        "base_cpr": Rate("The CPR for reasons other than refinancing.", low=0),
        "penalty": PENALTY,
        "start_incentive": START_INCENTIVE,
        "prepay_below": PREPAY_BELOW,
        "as_of": Date("The day of the balances. Default: the last month of market_rates."),
        **option_inputs.MARKET_SETTINGS,
        **QUOTE,
    },
    example_settings={"mean_strike": 0.1, "share_negative": 0.05, "base_cpr": 0.05},
)
def prepayment_option(
    loans: Table,
    curve: Table,
    progress: Progress,
    market_rates: Table | None = None,
    parameters: Table | None = None,
    opinion: prepayment.StrikeOpinion = prepayment.StrikeOpinion(),
    base_cpr: float | None = None,
    penalty: float | None = None,
    start_incentive: float | None = None,
    prepay_below: bool | None = None,
    as_of: dt.date | None = None,
    settings: prepayment.MarketSettings = prepayment.MarketSettings(),
    quote: str = "",
) -> Report:
    """Value loans and their borrowers' option to prepay on simulated rate paths, with
    duration and convexity. The strikes come from a calibration or from expert opinion.
    """
    if parameters is None:
        model = prepayment.StrikeModel(opinion.strikes(instead="parameters"))
    else:
        opinion.refuse_beside("parameters")
        model = prepayment.StrikeModel.from_table(parameters)
    changes: dict[str, Any] = {"base_cpr": base_cpr, "penalty": penalty}
    changes |= {"start_incentive": start_incentive, "prepay_below": prepay_below}
    model = replace(model, **{name: value for name, value in changes.items() if value is not None})
    past = None if market_rates is None else _past_rates(market_rates, as_of)
    if past is not None:
        as_of = as_of or past.index[-1].date()
    yields, today = curve_for(loans, curve, quote, as_of), settings.market_rate
    tape = prepayment.read_tape(loans, as_of, model.tape_columns, model.seasoning_months > 0)
    if past is None and today is None:
        past, today = own_rates(
            loans, tape, as_of or dt.date.today(), yields, settings.tenor_months
        )
    if past is not None and today is None:
        today = float(past.iloc[-1])
    market = prepayment.LoanMarket.on_curve(yields, replace(settings, market_rate=today))
    refuse_mixed_units(loans, tape["coupon"], market.loan_rate_today)
    if "age_months" not in tape:
        loans.note("No column age: took the loans as new.")
        tape["age_months"] = 0.0
    past_rates = None if past is None else past.to_numpy()
    valuation = prepayment.value_loans(tape, model, market, past_rates, progress)
    warnings = [*prepayment.unvalued_terms(tape), *valuation.warnings]
    return Report("Prepayment option", [_sheet(valuation, model, market)], warnings)


def _past_rates(table: Table, as_of: dt.date | None) -> pd.Series:
    series = tables.single_series(table, "rate")
    if as_of is not None:
        today = pd.Timestamp(as_of) + pd.offsets.MonthEnd(0)
        if today not in series.index:
            raise InputError(f"{table.name}: found no rate in {today:%Y-%m}. Give rates to as_of.")
        series = series[:today]
    table.note(f"Took {series.index[-1]:%Y-%m} as the present month.")
    return tables.common_months((table, series))[0]


def _sheet(
    valuation: prepayment.LoanValuation,
    model: prepayment.StrikeModel,
    market: prepayment.LoanMarket,
) -> Sheet:
    loans, scheduled, option = valuation.prepayable, valuation.scheduled, valuation.option
    values = pd.DataFrame({name: v.values for name, v in valuation.cases.items()}, loans.shifts)
    columns = {**values, "Option": option.values, "Standard error": option.standard_errors}
    by_shift = pieces.keyed_table("Value by shift", columns, "Shift", Format.AMOUNT, Format.RATE)
    formats = {"Value": Format.AMOUNT, "*": Format.DECIMAL}
    figures = [
        Figure("Balance", valuation.balance, Format.AMOUNT),
        Figure("Value", loans.value, Format.AMOUNT),
        Figure("Option value", option.value, Format.AMOUNT, "As scheduled, less the value."),
        Figure("Of which refinancing", valuation.base.value - loans.value, Format.AMOUNT),
        Figure("Standard error", option.standard_error, Format.AMOUNT, "Of the value and option."),
        Figure("Duration", loans.duration, Format.DECIMAL, "Years."),
        Figure("Convexity", loans.convexity, Format.DECIMAL, "Years squared."),
    ]
    assumed = [
        *option_inputs.strike_figures(model.strikes),
        Figure("Base CPR", model.base_cpr, Format.RATE),
        Figure("Penalty", model.penalty, Format.RATE, "Of a loan that has none of its own."),
        *option_inputs.market_figures(market),
    ]
    over_par = values / valuation.balance - 1
    premiums = pieces.keyed_table("Premium by shift", over_par, "Shift", Format.SHARE, Format.RATE)
    title = "Value over par after a parallel shift"
    return Sheet(
        "Value",
        f"The loans are worth {loans.value / valuation.balance:.2%} of their balance, with a "
        f"standard error of {option.standard_error / valuation.balance:.2%}. Prepayment "
        f"{'costs' if option.value >= 0 else 'gains'} the bank {abs(option.value):,.0f}, or "
        f"{abs(option.value) / valuation.balance:.2%} of the balance, and takes the duration from "
        f"{scheduled.duration:.1f} to {loans.duration:.1f} years.",
        [premiums.chart("Share of the balance", title=title)],
        [
            Figures("Value and risk", figures),
            OutputTable("Duration and convexity", valuation.risk, formats),
            by_shift,
            Figures("Assumed", assumed),
        ],
        notes=[
            f"{market.paths:,} Hull-White paths, with the same random numbers for every shift. "
            f"Duration and convexity come from shifts of {market.shock:.2%} each way.",
            "Loans prepay in full, at their balance plus the penalty. No default or cost is "
            "deducted, other than through the discount spread.",
            "The standard error is that of the simulation. The strikes are far less certain.",
        ],
    )
