"""The command that calibrates deposit rates."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace

import pandas as pd

from udfs.arguments import Count, Date, Flag, Rate
from udfs.command import Input, command
from udfs.commands.deposits.pricing.deposit_rates_report import rates_report
from udfs.family import Family
from udfs.ranges import SEED
from udfs.reports import Report
from xl_behavior import deposits, limits, sample_bank, tables
from xl_behavior.deposits.pricing.linked_products import pricing_order
from xl_behavior.deposits.pricing.product_tables import (
    APPROVED_COLUMNS,
    BOUND_COLUMNS,
    FLOOR_COLUMNS,
    TWO_BETA_COLUMNS,
)
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.tables import DATE, Column, Table
from xl_behavior.tables.series import held_by_month

MOST_PRODUCTS = 200


@command(
    "Deposit rates",
    Family.DEPOSITS,
    inputs={
        "deposit_rates": Input(
            "Dates, and one column of rates paid for each product.",
            lambda: sample_bank.deposit_rate_history(),
            [DATE],
        ),
        "market_rates": Input(
            "Dates, and the one market rate that the products follow.",
            lambda: sample_bank.market_rate_history(),
            [DATE, Column("market_rate", "rate", "Such as the policy rate or the 1-month rate.")],
        ),
        "floors": Input(
            "Each product's floor, which may be another product's rate. Without it the floor is "
            "that in approved, or else 0, or none if the product has paid a negative rate.",
            lambda: sample_bank.deposit_floors(),
            FLOOR_COLUMNS,
        ),
        "bounds": Input("Locks and bounds, one row a parameter.", columns=BOUND_COLUMNS),
        "approved": Input(
            "The last approved parameters, laid out like the table Parameters or Two betas.",
            columns=(*APPROVED_COLUMNS, *TWO_BETA_COLUMNS),
            sheet="Parameters",
        ),
    },
    settings={
        "first_month": Date("Leave out the months before this date's."),
        "last_month": Date("Leave out the months after this date's."),
        "holdout_months": Count("Months held out for a back-test. 0 skips it.", high=limits.MONTHS),
        "refit_months": Count(
            "Refit in each of so many last months, to show drift. 0 skips it.", high=limits.MONTHS
        ),
        "keep_within": Rate(
            "Approved parameters stay while their error is within this share of the best.", low=0
        ),
        "move_within": Rate("When they move, they come within this share of the best.", low=0),
        "generations": Count("The most generations of the search.", low=1, high=100_000),
        "seed": SEED,
        "start_on_target": Flag(
            "Reset the partial response's intercept where a forecast starts, so that a flat "
            "market gives a flat rate."
        ),
        "skill_origins": Count(
            "Test forecasts from at most so many months, to save time. Blank takes every month.",
            low=1,
            high=limits.MONTHS,
        ),
    },
    example_settings={"refit_months": 12, "skill_origins": 10},
)
def deposit_rates(
    deposit_rates: Table,
    market_rates: Table,
    floors: Table | None = None,
    bounds: Table | None = None,
    approved: Table | None = None,
    first_month: dt.date | None = None,
    last_month: dt.date | None = None,
    holdout_months: int = 24,
    refit_months: int = 60,
    rules: deposits.CalibrationRules = deposits.CalibrationRules(),
    progress: Progress = silent,
    skill_origins: int | None = None,
) -> Report:
    """Fit how each product's rate follows the market, find the model that forecasts it best, and
    keep approved parameters for as long as they still fit.
    """
    paid = _between(tables.monthly_series(deposit_rates, "rate"), first_month, last_month)
    limits.check_limit("deposit_rates, products", paid.shape[1], MOST_PRODUCTS, "Give fewer.")
    market = held_by_month(market_rates, tables.single_series(market_rates, "rate"))
    names = list(paid)
    betas = deposits.read_two_betas(approved, names) if approved is not None else {}
    if approved is not None and betas and not any(map(approved.has, APPROVED_COLUMNS[1:5])):
        approved = None  # It is the table Two betas.
    last, links = deposits.read_approved(approved, names) if approved is not None else ({}, {})
    links |= deposits.read_floors(floors, names) if floors is not None else {}
    locks = deposits.read_bounds(bounds, names) if bounds is not None else {}
    rules = replace(rules, floors=links, bounds=locks)
    linked = {floor.product for floor in rules.floors.values()}
    joined, warnings = _joined(deposit_rates, paid, market_rates, market, linked)
    if (last or betas) and (new := [name for name in joined if name not in last | betas]):
        warnings.append(f"approved: has no row for {listed(new)}, which got the best fit.")
    pricing_order({name: rules.floor(name) for name in joined})  # Refuses a cycle of floors.
    forecasts = deposits.study_rate_forecasts(
        joined, market, rules, betas, skill_origins, stage(progress, 0, 0.6)
    )
    try:
        study = deposits.study_deposit_rates(
            joined, market, rules, last, holdout_months, refit_months, stage(progress, 0.6, 1)
        )
    except InputError as error:
        if not forecasts.products:
            raise
        study = deposits.RateStudy({}, rules, (f"Fitted no partial response. {error}",))
    return rates_report(study, forecasts, market, warnings)


def _between(rates: pd.DataFrame, first: dt.date | None, last: dt.date | None) -> pd.DataFrame:
    start, end = (day and pd.Timestamp(day) + pd.offsets.MonthEnd(0) for day in (first, last))
    if (kept := rates.loc[start:end]).dropna(how="all").empty:
        raise InputError(
            f"first_month and last_month: they leave out all the data, from "
            f"{rates.index[0]:%Y-%m} to {rates.index[-1]:%Y-%m}. Widen or clear them."
        )
    return kept


def _joined(
    table: Table, paid: pd.DataFrame, market_table: Table, market: pd.Series, needed: set[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Each product in the months that it shares with the market rate, and why any is left out."""
    columns, problems = {}, Problems()
    for name, rates in paid.items():
        with problems.gathering():
            if rates.isna().all():
                raise InputError(f"{table.name}, column {name}: has no rate in the chosen months.")
            columns[name] = tables.common_months((table, rates), (market_table, market))[0]
    if not columns or needed & (set(paid) - set(columns)):
        problems.raise_any()
    return pd.DataFrame(columns), [f"Left out a product. {text}" for text in problems.found]
