"""The command that values loans and their option to prepay."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace
from typing import Any

import pandas as pd

from udfs.arguments import Choice, Date, Flag, Rate
from udfs.command import Input, command
from udfs.commands.prepayment import option_inputs
from udfs.commands.prepayment.cashflows.speed_models import choose_model
from udfs.commands.prepayment.history.inputs import HISTORY_INPUTS
from udfs.commands.prepayment.markets import curve_for, own_rates
from udfs.commands.prepayment.options.option_report import flows_sheet, value_sheet
from udfs.family import Family
from udfs.functions.loan_cashflows import REDUCES
from udfs.functions.prepayment_strikes import PENALTY, PREPAY_BELOW, START_INCENTIVE
from udfs.functions.rates import QUOTE
from udfs.reports import Report
from xl_behavior import prepayment, sample_bank, tables
from xl_behavior.errors import InputError, listed
from xl_behavior.prepayment.loan_columns import CONTRACT_COLUMNS, TAPE_COLUMNS, refuse_mixed_units
from xl_behavior.prepayment.parameters import PARAMETER_COLUMNS
from xl_behavior.prepayment.strikes.columns import HIGHEST_INCENTIVE
from xl_behavior.prepayment.strikes.columns import PENALTY as PENALTY_COLUMN
from xl_behavior.progress import Progress
from xl_behavior.tables import Table

_MODELS = ("strikes", "ots", "multiplicative", "additive", "logit", "cpr-curve")


@command(
    "Prepayment option",
    Family.PREPAYMENT,
    inputs={
        "loans": Input(
            "Loans or pools of them, one a row.",
            lambda: sample_bank.mortgage_pools(),
            (*TAPE_COLUMNS, HIGHEST_INCENTIVE, PENALTY_COLUMN, *CONTRACT_COLUMNS),
        ),
        "curve": option_inputs.CURVE,
        "market_rates": replace(
            HISTORY_INPUTS["market_rates"],
            help="Dates and the rate on new loans up to today. They tell how far loans burnt out.",
        ),
        "parameters": Input(
            "The table Parameters of the command that fitted the model.",
            None,
            PARAMETER_COLUMNS,
            "Parameters",
        ),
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
        "model": Choice("The prepayment model. ots needs no parameters.", _MODELS),
        "whole_curve": Flag(
            "TRUE sets strikes on the loan's value on the whole curve, and FALSE at the one rate "
            "on new loans. Default: as in parameters, or else FALSE."
        ),
        "reduces": REDUCES,
    },
    example_settings={"mean_strike": 0.1, "share_negative": 0.05, "base_cpr": 0.05, "paths": 1_000},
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
    model: str = "strikes",
    whole_curve: bool | None = None,
    reduces: str = "instalment",
) -> Report:
    """Value loans and their borrowers' option to prepay on simulated rate paths, with expected
    speeds, flows, duration and convexity. The model is subjective strikes, OTS or one you fitted.
    """
    changes: dict[str, Any] = {"base_cpr": base_cpr, "penalty": penalty, "whole_curve": whole_curve}
    changes |= {"start_incentive": start_incentive, "prepay_below": prepay_below}
    label, speeds = _speeds(model, parameters, opinion, changes)
    past = None if market_rates is None else _past_rates(market_rates, as_of)
    if past is not None:
        as_of = as_of or past.index[-1].date()
    yields, today = curve_for(loans, curve, quote, as_of), settings.market_rate
    needs_age = not isinstance(speeds, prepayment.StrikeModel) or speeds.seasoning_months > 0
    tape = prepayment.read_tape(loans, as_of, getattr(speeds, "tape_columns", ()), needs_age)
    if model == "strikes" and (reduces == "term" or "reduces" in tape):
        loans.note("Under strikes loans prepay in full, so reduces has no effect.")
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
    valuation = prepayment.value_loans(tape, speeds, market, past_rates, progress, as_of, reduces)
    sheets = [value_sheet(valuation, speeds, label, market), flows_sheet(valuation)]
    return Report("Prepayment option", sheets, valuation.warnings)


def _speeds(
    model: str, parameters: Table | None, opinion: prepayment.StrikeOpinion, changes: dict[str, Any]
) -> tuple[str, prepayment.SpeedModel]:
    """The model and its description. The opinion and the ``changes`` are for strikes alone."""
    changes = {name: value for name, value in changes.items() if value is not None}
    if model != "strikes":
        told = [name for name, value in vars(opinion).items() if value not in (None, "auto")]
        if unused := listed([*told, *changes], 10):
            raise InputError(f"{unused}: only strikes use this. Clear it, or set model to strikes.")
        offer, speeds = choose_model(model, parameters, None, None, None)
        return offer.label, speeds
    if parameters is None:
        return "", prepayment.StrikeModel(opinion.strikes(instead="parameters"), **changes)
    opinion.refuse_beside("parameters")
    fitted: Any = choose_model(model, parameters, None, None, None)[1]
    return "", replace(fitted, **changes)


def _past_rates(table: Table, as_of: dt.date | None) -> pd.Series:
    series = tables.single_series(table, "rate")
    if as_of is not None:
        today = pd.Timestamp(as_of) + pd.offsets.MonthEnd(0)
        if today not in series.index:
            raise InputError(f"{table.name}: found no rate in {today:%Y-%m}. Give rates to as_of.")
        series = series[:today]
    table.note(f"Took {series.index[-1]:%Y-%m} as the present month.")
    return tables.common_months((table, series))[0]
