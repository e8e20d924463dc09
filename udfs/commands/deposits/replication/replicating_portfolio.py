"""The command ``replicating-portfolio``."""

from __future__ import annotations

import contextlib
import datetime as dt
import re
from dataclasses import replace

import pandas as pd

from udfs.arguments import Choice, Count, Date, Flag, Rate, Text
from udfs.command import Input, command
from udfs.commands.deposits.balances.balance_forecast import BALANCE_COLUMNS
from udfs.commands.deposits.replication.replication_report import replication_report
from udfs.family import Family
from udfs.functions.deposit_volumes import HOLDOUT_MONTHS
from udfs.ranges import Many
from udfs.reports import Report
from xl_behavior import deposits, limits, sample_bank, tables
from xl_behavior.errors import InputError, listed
from xl_behavior.progress import Progress
from xl_behavior.rates.curve_tables import tenor_years
from xl_behavior.tables import Column, Table

TRENDS = (
    "linear",
    "quadratic",
    "exponential",
    "linear and exponential",
    "quadratic and exponential",
)
LONGEST_USUAL_MONTHS = 120
FEWEST_MONTHS_LEFT = 36
"""Unless asked for, a tenor whose rolling mean leaves fewer months than this is left out."""
_TENOR = re.compile(
    r"(?<![\d.,])(\d+y(?=\d))?\d+([.,]\d+)?[ _-]?(m|mo|mth|months?|y|yr|years?)(?![a-z])", re.I
)


@command(
    "Replicating portfolio",
    Family.DEPOSITS,
    inputs={
        "deposit_rates": Input(
            "Dates and the rate paid on one product.",
            lambda: sample_bank.deposit_rate_history()[["Date", "Money market"]],
            (tables.DATE, Column("rate", "rate", "The rate paid to customers.")),
        ),
        "market_rates": Input(
            "Dates and one column a tenor, headed 1M, 3M, 1Y and so on. Begin each as many months "
            "before the deposit rates as its tenor is long.",
            lambda: sample_bank.curve_history().loc[:, :"5Y"],
            (
                tables.DATE,
                Column("1M", "rate", "The yield of this tenor. Add the others beside it."),
            ),
        ),
        "balances": Input(
            "Dates and the product's volume. Without it the volume is taken as steady.",
            lambda: sample_bank.deposit_totals(20, "ME")[["Date", "Savings accounts"]],
            BALANCE_COLUMNS,
        ),
    },
    settings={
        "tenors": Many(
            Text("The tenors to invest in, such as 1M, 1Y, 5Y. Default: all up to 10Y.")
        ),
        "trend": Choice("The form of the volume's trend in time.", (*TRENDS, "none")),
        "rate_terms": Flag("TRUE lets the trend move with each tenor's rate and the customer's."),
        "short_weight": Rate("The least weight on short tenors, for liquidity.", low=0),
        "short_months": Count("The longest tenor that is short.", low=1, high=limits.MONTHS),
        "first_month": Date("The first month to use. Default: the first that all series allow."),
        "holdout_months": HOLDOUT_MONTHS,
    },
)
def replicating_portfolio(
    deposit_rates: Table,
    market_rates: Table,
    progress: Progress,
    balances: Table | None = None,
    tenors: tuple[str, ...] | None = None,
    trend: str = "linear",
    rate_terms: bool = True,
    short_weight: float = 0.0,
    short_months: int = 3,
    first_month: dt.date | None = None,
    holdout_months: int | None = None,
) -> Report:
    """Find the mix of rolling tenors whose yield keeps the steadiest margin over the deposit rate,
    with its tracking error in and out of sample, average life and run-off ladder.
    """
    data, warnings = _read(deposit_rates, market_rates, balances, tenors, first_month)
    rules = deposits.ReplicationRules(trend, rate_terms, short_weight, short_months)
    fit = deposits.fit_replication(data, rules)
    months = len(data.customer_rates)
    holdout = holdout_months
    if holdout is None:
        holdout = min(months // 3, months - deposits.SHORTEST_REPLICATION_MONTHS)
    earlier = deposits.fit_replication(data, rules, holdout) if holdout else None
    forms = {}
    for number, form in enumerate([] if balances is None else [*TRENDS, "none"]):
        progress(number / len(TRENDS), f"Fitting the trend: {form}")
        own = replace(rules, trend=form)
        with contextlib.suppress(InputError):  # Only the chosen form has to fit.
            forms[form] = [deposits.fit_replication(data, own, held) for held in (0, holdout)]
    return replication_report(data, fit, earlier, forms, warnings)


def _read(
    deposit_rates: Table,
    market_rates: Table,
    balances: Table | None,
    tenors: tuple[str, ...] | None,
    first_month: dt.date | None,
) -> tuple[deposits.ReplicationData, list[str]]:
    start = None if first_month is None else pd.Timestamp(first_month)
    paid = tables.single_series(deposit_rates, "rate").loc[start:]
    if paid.isna().all():
        raise InputError(
            f"first_month: the deposit rates end before {start:%Y-%m}. Give an earlier."
        )
    own = [(deposit_rates, paid)]
    if balances is not None:
        own.append((balances, tables.single_series(balances)))
    curve, warnings = _chosen_tenors(market_rates, tenors, paid.index)
    # A tenor's rolling yield begins as many months after its rate as it is long.
    rolled = [
        (market_rates, series.loc[series.first_valid_index() :].iloc[tenor - 1 :])
        for tenor, series in curve.items()
    ]
    last = min(series.last_valid_index() for _, series in own)
    paid, *others = tables.common_months(*own, *rolled)
    if early := [series.name for series in curve.values() if series.last_valid_index() < last]:
        warnings.append(
            f"The fit and the ladder end in {paid.index[-1]:%b %Y}, not in {last:%b %Y}, as "
            f"{market_rates.name} has no later {listed(early)}. Add those rates, or set tenors."
        )
    data = deposits.ReplicationData(
        paid, pd.DataFrame(curve), None if balances is None else others[0]
    )
    return data, warnings


def _chosen_tenors(
    table: Table, tenors: tuple[str, ...] | None, months: pd.DatetimeIndex
) -> tuple[dict[int, pd.Series], list[str]]:
    curve = _by_tenor(table)
    wanted = [deposits.Horizon.parse(tenor, "tenors").months for tenor in tenors or ()]
    if not set(wanted) <= set(curve):
        known = listed((deposits.Horizon(months=tenor) for tenor in curve), 30)
        raise InputError(f"tenors: found {listed(tenors or ())}. Choose from {known}.")
    usual = [tenor for tenor in curve if tenor <= LONGEST_USUAL_MONTHS or table.chosen]
    if not wanted and len(usual) < len(curve):
        table.note("Left out the tenors beyond 10Y. Set tenors to take them in.")
    left = {t: curve[t].rolling(t).mean().reindex(months).count() for t in wanted or usual}
    needed = 1 if wanted else max(min(FEWEST_MONTHS_LEFT, max(left.values(), default=0)), 1)
    short = [deposits.Horizon(months=tenor) for tenor, count in left.items() if count < needed]
    problem = (
        f"the history of {listed(short or ['each tenor'])} is too short for its rolling yield. "
        "Give rates from as many months before the deposit rates as the tenor is long"
    )
    if (wanted and short) or len(short) == len(left):
        raise InputError(f"{table.name}: {problem}, or set tenors.")
    kept = {tenor: curve[tenor] for tenor in sorted(left) if left[tenor] >= needed}
    return kept, [f"Left out of {table.name}, as {problem}."] * bool(short)


def _by_tenor(table: Table) -> dict[int, pd.Series]:
    """Each column of rates under its tenor in months, which a header or a description names."""
    curve: dict[int, pd.Series] = {}
    for name, series in tables.monthly_series(table, "rate").items():
        texts = [name, *table.headings[table.headers.index(name)].labels]
        named = [re.sub("[ _-]", "", found[0]) for found in map(_TENOR.search, texts) if found]
        years = tenor_years(name if name[:1].isdigit() and not name.isdigit() else "")
        years = years or tenor_years(named[0] if named else "")
        if not years or not 1 <= (tenor := round(12 * years)) <= limits.MONTHS:
            table.note(f"Left out the column {name}: its header names no tenor of a month or more.")
        elif curve.setdefault(tenor, series) is not series:
            raise InputError(
                f"{table.name}: {curve[tenor].name} and {name} have one tenor. Keep one."
            )
    if not curve:
        raise InputError(
            f"{table.name}: no header names a tenor: {listed(table.headers, 30)}. Head the rates "
            "1M, 3M, 1Y and so on."
        )
    table.note(
        "Tenors in months: " + listed((f"{s.name} is {t}" for t, s in curve.items()), 30) + "."
    )
    return dict(sorted(curve.items()))
