"""The results on public data that docs/models/deposit-rates.md states."""

from functools import cache

import pytest

from tests.deposits.pricing.rate_histories import by_hand
from udfs.commands.deposits.pricing.deposit_rates import deposit_rates
from xl_behavior import deposits, tables

CASH_RATE = "f1.1-data.csv#FIRMMCRT"
SOURCES = {
    "cash management": ("f4-data.csv#FRDIRSAC50K", CASH_RATE),
    "online": ("f4-data.csv#FRDIRSAO10K", CASH_RATE),
    "bonus": ("f4-data.csv#FRDIRSAB10K", CASH_RATE),
    "US": ("M2OWN.csv", "FEDFUNDS.csv"),
    "German": ("sud101-official.csv", "ECB Data Portal_20250618081104.csv"),
}


def inputs(shared, series):
    paid, market = SOURCES[series]
    return {
        "deposit_rates": f"{shared}/data/deposit_rates/{paid}",
        "market_rates": f"{shared}/data/market_rates/{market}",
    }


@cache
def report(shared, series):
    """For the Australian series, 171 refits start in January 2012."""
    settings = {"refit_months": 171, "first_month": "1986-01-01", "skill_origins": 1}
    return deposit_rates.run(inputs(shared, series), settings)


def monthly(shared, series):
    opened = [tables.read_table(path, role) for role, path in inputs(shared, series).items()]
    return tables.common_months(*((t, tables.single_series(t, "rate")) for t in opened))


def test_cash_management_has_two_valleys_and_the_search_finds_the_deeper(shared):
    found = report(shared, "cash management").tables["Parameters"].iloc[0]
    assert found["RMSE"] <= 0.0064
    assert (found["RMSE"], found["Beta"]) == pytest.approx((0.0063835, 0.9693), rel=1e-4)
    paid, market = monthly(shared, "cash management")
    path = by_hand(market[1:], found["Intercept":"Speed down"], paid.iloc[0])
    assert ((path - paid[1:]) ** 2).mean() ** 0.5 == pytest.approx(found["RMSE"])
    other = deposits.fit_partial_response(paid, market, bounds={"speed_up": (0.2, 1)})
    assert (other.rmse, other.model.beta) == pytest.approx((0.0063936, 0.9463), rel=1e-4)
    for seed in range(10):
        assert deposits.fit_partial_response(paid, market, seed=seed).rmse < other.rmse - 1e-6


@pytest.mark.parametrize(
    ("series", "in_sample", "held_out", "next_year"),
    [
        ("cash management", [0.638, 0.729], [1.726, 0.851, 0.268], [0.743, 0.289, 0.286]),
        ("online", [0.499, 0.708], [1.687, 1.059, 0.319], [0.652, 0.393, 0.391]),
        ("bonus", [0.860, 1.388], [0.911, 0.546, 0.533], [0.770, 0.663, 0.722]),
        ("US", [0.300, 0.372], [0.194, 0.088, 0.235], [0.184, 0.176, 0.305]),
        ("German", [0.121, 0.279], [0.619, 0.453, 0.219], [0.136, 0.126, 0.112]),
    ],
)
def test_the_simulated_fit_beside_the_regression(shared, series, in_sample, held_out, next_year):
    errors = 100 * report(shared, series).tables["Methods compared"].filter(like="RMSE")
    assert errors["In-sample RMSE"][:2].tolist() == pytest.approx(in_sample, abs=6e-4)
    assert errors["Hold-out RMSE"].tolist() == pytest.approx(held_out, abs=6e-4)
    assert errors["Next-year RMSE"].tolist() == pytest.approx(next_year, abs=6e-4)
    warned = any("an unchanged rate" in warning for warning in report(shared, series).warnings)
    assert warned == (next_year[0] > next_year[2])


def test_the_german_rate_goes_below_zero_and_has_no_floor(shared):
    assert report(shared, "German").tables["Parameters"]["Floor"][0] == "none"


@pytest.mark.parametrize(("series", "most_travel"), [("online", 0.75), ("bonus", 0.5)])
def test_anchored_parameters_are_stable_at_little_cost(shared, series, most_travel):
    anchored, plain = report(shared, series).tables["Stability"].to_dict("records")
    drift = report(shared, series).tables[f"Drift of {anchored['Product']}"]
    assert f"{drift['Date'][0]:%Y-%m}" == "2012-01"
    assert anchored["Changes"] <= anchored["Refits"] / 5
    assert anchored["Travel"] <= most_travel * plain["Travel"]
    assert anchored["Next-year RMSE"] <= 1.1 * plain["Next-year RMSE"]


@pytest.mark.parametrize(
    ("series", "changes", "travel", "error", "pricing"),
    [
        ("cash management", 2, 0.18, 1.20, "Changed 2019"),
        ("online", 23, 0.58, 1.07, "Changed 2018"),
        ("bonus", 6, 0.16, 1.00, "Changed 2010"),
        ("US", 2, 0.72, 1.10, "No clear change 1994"),
        ("German", 23, 0.68, 1.19, "Changed 2012"),
    ],
)
def test_the_table_of_stability(shared, series, changes, travel, error, pricing):
    found = report(shared, series).tables
    anchored, plain = found["Stability"].to_dict("records")
    ratios = [anchored[column] / plain[column] for column in ("Travel", "Next-year RMSE")]
    assert anchored["Changes"] == changes
    assert ratios == pytest.approx([travel, error], abs=0.006)
    split = found["Pricing changes"].iloc[0]
    assert f"{split['Pricing']} {split['Best split'].year}" == pricing


def test_the_parameters_of_2012_no_longer_fit_online_savings_and_the_report_says_so(shared):
    given, quick = inputs(shared, "online"), {"refit_months": 0, "skill_origins": 1}
    old = deposit_rates.run(given, quick | {"last_month": "2012-12-31"}).tables["Parameters"]
    assert (old["Beta"][0], old["Speed up"][0]) == pytest.approx((0.97, 1.0), abs=0.006)
    now = deposit_rates.run(given | {"approved": old}, quick)
    assert "Pricing has changed for FRDIRSAO10K" in now.sheets[0].finding
    assert any("approved parameters no longer fit" in warning for warning in now.warnings)
