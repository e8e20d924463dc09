"""The command that projects a tape of loans."""

from __future__ import annotations

import datetime as dt

import numpy as np
import pandas as pd

from udfs.arguments import Choice, Count, Date, Number, Rate
from udfs.command import Input, command
from udfs.commands.prepayment.cashflows.cashflow_report import cashflow_sheets
from udfs.commands.prepayment.cashflows.speed_models import MODELS, Offer, choose_model
from udfs.commands.prepayment.history.inputs import market_series
from udfs.commands.prepayment.markets import curve_for, own_rates
from udfs.family import Family
from udfs.functions.loan_cashflows import REDUCES
from udfs.functions.rates import QUOTE
from udfs.ranges import Many
from udfs.reports import Report
from xl_behavior import limits, prepayment, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.prepayment.loan_columns import (
    CONTRACT_COLUMNS,
    MATURITY,
    TAPE_COLUMNS,
    TAPE_TERM,
    refuse_mixed_units,
)
from xl_behavior.progress import Progress, silent
from xl_behavior.rates.curve_tables import CURVE_COLUMNS
from xl_behavior.tables import Table

MOST_SHOCKS = 25


@command(
    "Loan cash flows",
    Family.PREPAYMENT,
    {
        "tape": Input(
            "One row a loan, as it stands today.",
            lambda: sample_bank.mortgage_tape(),
            (*TAPE_COLUMNS, *CONTRACT_COLUMNS),
        ),
        "market_rates": Input(
            "Dates and the market rate on new loans. Dates after as_of are your scenario.",
            lambda: sample_bank.mortgage_rates(),
        ),
        "parameters": Input(
            "The table Parameters of the command that fitted the model. For by-month: CPR. For "
            "by-age: Age and CPR. For survival: Age or Year, and Surviving.",
            sheet="Parameters",
        ),
        "curve": Input(
            "A yield curve. It discounts, sets floating rates, and moves the market rate if you "
            "give no scenario.",
            columns=CURVE_COLUMNS,
        ),
    },
    {
        "model": Choice(
            "The prepayment model. auto is constant with cpr, psa with psa_speed, and else ots.",
            ("auto", *MODELS),
        ),
        "cpr": Rate("The yearly prepayment rate of the model constant.", 0),
        "psa_speed": Number("The speed of the model psa, such as 150.", 0, 100_000),
        "as_of": Date("The day of the tape's balances. The default is the last of market_rates."),
        "market_rate": Rate("One rate on new loans for all future months.", -0.1, 0.6),
        "shock": Rate("A shift of all future rates, such as 2%.", -0.2, 0.2),
        "ramp_months": Count("Months over which a shock builds up.", 0, limits.MONTHS),
        "shocks": Many(Rate("Further shifts, for the table of sensitivities.", -0.2, 0.2)),
        "tenor_months": Count("The curve's tenor that the market rate follows.", 1, 360),
        "spread": Rate("Added to the discount rates.", -0.2, 0.2),
        "reduces": REDUCES,
        **QUOTE,
    },
)
def loan_cashflows(
    tape: Table,
    market_rates: Table | None = None,
    parameters: Table | None = None,
    curve: Table | None = None,
    model: str = "auto",
    cpr: float | None = None,
    psa_speed: float | None = None,
    as_of: dt.date | None = None,
    market_rate: float | None = None,
    tenor_months: int = 120,
    settings: prepayment.ShockSettings = prepayment.ShockSettings(),
    quote: str = "",
    progress: Progress = silent,
) -> Report:
    """Project the interest, principal and average life of a tape of loans, under any
    prepayment model and rate scenario."""
    limits.check_limit("shocks", len(settings.shocks), MOST_SHOCKS, "Give fewer.")
    series = market_series(market_rates)
    as_of = as_of or _last_day(tape, series)
    offer, speeds = choose_model(model, parameters, cpr, psa_speed, as_of)
    loans = prepayment.read_tape(tape, as_of, getattr(speeds, "tape_columns", ()), offer.needs_age)
    yields = None if curve is None else curve_for(tape, curve, quote, as_of)
    if offer.needs_rates and series is None and market_rate is None:
        series, market_rate = own_rates(tape, loans, as_of or dt.date.today(), yields, tenor_months)
    has_rates = series is not None or market_rate is not None
    _check_needs(offer, has_rates, as_of)
    flat = market_rate if has_rates else np.nan
    path = prepayment.mortgage_path(as_of or dt.date.today(), series, flat, yields, tenor_months)
    refuse_mixed_units(tape, loans["coupon"], path.at(1))
    projection = prepayment.project_tape(loans, speeds, path, yields, settings, progress)
    discounted = "the market rate" if yields is None else "the curve"
    sheets = cashflow_sheets(projection, settings.shock, len(loans), as_of, offer.label, discounted)
    return Report("Loan cash flows", sheets, projection.warnings)


def _last_day(tape: Table, series: pd.Series | None) -> dt.date | None:
    """The tape's day as the market rates tell it. Terms that follow from dates need it said."""
    dated = tape.has(MATURITY) and not tape.has(TAPE_TERM)
    if series is None or dated:
        return None
    last = series.last_valid_index()
    if last.to_period("M") > pd.Timestamp.today().to_period("M"):
        raise InputError(f"as_of: market_rates run to {last:%Y-%m}. Give the day of the balances.")
    tape.note(f"Took the balances as of {last:%Y-%m-%d}, the last month of market_rates.")
    day: dt.date = last.date()
    return day


def _check_needs(offer: Offer, has_rates: bool, as_of: dt.date | None) -> None:
    if offer.needs_rates and not has_rates:
        raise InputError(
            f"market_rates: {offer.label} needs the rate on new loans. Give that input, or set "
            "market_rate. For a constant speed, set cpr."
        )
    if offer.needs_rates and as_of is None:
        raise InputError(f"as_of: {offer.label} needs the calendar. Give the day of the balances.")
