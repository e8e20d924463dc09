"""The public loan history, with its columns and calendar named."""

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
