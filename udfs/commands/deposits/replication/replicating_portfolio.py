"""The command ``replicating-portfolio``."""

from __future__ import annotations

import datetime as dt

from udfs.arguments import Choice, Count, Date, Flag, Rate, Text
from udfs.command import Input, command
from udfs.commands.deposits.balances.balance_forecast import BALANCE_COLUMNS
from udfs.commands.deposits.replication.replication_report import replication_report
from udfs.family import Family
from udfs.functions.deposit_volumes import HOLDOUT_MONTHS
from udfs.ranges import Many
from udfs.reports import Report
from xl_behavior import deposits, limits, sample_bank, tables
from xl_behavior.deposits.replication.inputs import TRENDS
from xl_behavior.progress import Progress
from xl_behavior.tables import Column, Table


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
        "trend": Choice("The form of the volume's trend in time.", TRENDS),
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
    rules: deposits.ReplicationRules = deposits.ReplicationRules(),
    first_month: dt.date | None = None,
    holdout_months: int | None = None,
) -> Report:
    """Find the mix of rolling tenors whose yield keeps the steadiest margin over the deposit rate,
    with its tracking error in and out of sample, average life and run-off ladder.
    """
    data, warnings = deposits.read_replication_data(
        deposit_rates, market_rates, balances, tenors, first_month
    )
    study = deposits.study_replication(data, rules, holdout_months, progress)
    return replication_report(study, warnings)
