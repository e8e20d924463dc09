"""The public loan history, with its columns and calendar named."""

import datetime as dt
from functools import cache

from xl_behavior import prepayment, tables

DCR_MACRO = ("uer_time", "hpi_time")
DCR_COLUMNS = (
    "loan:id,date:time,balance:balance_time,coupon:interest_rate_time,origination:orig_time,"
    "maturity:mat_time,original_balance:balance_orig_time"
)
DCR_SETTINGS = {"history.columns": DCR_COLUMNS, "first_period": "2000-04-01", "period_months": 3}


def dcr_inputs(shared):
    return {
        "history": shared / "data/mortgages/dcr.csv.gz",
        "market_rates": shared / "data/market_rates/MORTGAGE30US.csv",
    }


@cache
def dcr_history(shared):
    """Read once, for the tests that need no report."""
    files, options = dcr_inputs(shared), tables.ReadOptions().with_setting("columns", DCR_COLUMNS)
    return prepayment.LoanHistory(
        tables.read_table(files["history"], "history", options),
        tables.single_series(tables.read_table(files["market_rates"]), "rate"),
        first_period=dt.date(2000, 4, 1),
        period_months=3,
        extra=[tables.Column(name, "number", blanks="keep") for name in DCR_MACRO],
    )
