"""Ordinary layouts that could pass for something else."""

import numpy as np
import pandas as pd
import pytest

import udfs
from udfs.registry import find_command
from xl_behavior import sample_bank
from xl_behavior.errors import InputError


def response(market):
    return np.ravel(udfs.PARTIAL_RESPONSE(market, -0.005, 0.6, 0.2, 0.5, 0.007))


def test_month_numbers_without_a_header_are_no_path():
    numbered = [[1, 0.02], [2, 0.03], [3, 0.03], [4, 0.01]]
    assert response(numbered) == pytest.approx([0.007, 0.0082, 0.00916, 0.00508])


@pytest.mark.parametrize(
    ("market", "message"),
    [
        ([["2024-02-29", 0.03], ["2024-01-31", 0.02]], "oldest first"),
        ([["Month", "Rate"], [2, 0.03], [1, 0.02]], "oldest first"),
        ([["2024-01-15", 0.03], ["2024-01-31", 0.02]], "one row a month"),
        ([["Base", 0.02, 0.03, 0.03], ["Up", 0.04, 0.05, 0.05]], "run across"),
        ([["Years", "Base"], [0.5, 0.02], [1.5, 0.03]], "column Years"),
    ],
)
def test_rates_that_would_not_line_up_with_the_result_are_refused(market, message):
    with pytest.raises(InputError, match=message):
        response(market)


@pytest.mark.parametrize("header", ["Start rate (%)", "Floor (%)"])
def test_a_parameter_in_percent_is_not_taken_as_a_decimal(header):
    products = [
        ["Product", "Intercept", "Beta", "Speed up", "Speed down", header],
        ["Savings", 0, 0.5, 0.5, 0.5, 0.1],
    ]
    with pytest.raises(InputError, match="states a unit"):
        udfs.LINKED_RATES(products, [[0.02], [0.03]])


def test_the_season_of_quarterly_balances_is_four_periods():
    values = np.tile([100.0, 105, 102, 109], 5) + np.random.default_rng(0).normal(size=20)
    dates = pd.date_range("2020-03-31", periods=20, freq="QE").strftime("%Y-%m-%d")
    rows = [list(row) for row in zip(dates, values.tolist(), strict=True)]
    forecast = udfs.ARIMA_FORECAST(rows, 4, "0,0,0", "0,1,0", False)
    assert [row[1] for row in forecast[1:]] == pytest.approx(values[-4:])


def test_deposits_booked_as_negative_have_no_concentration():
    with pytest.raises(InputError, match="positive amounts"):
        udfs.DEPOSIT_CONCENTRATION([[-50], [-30], [2]])


def test_a_product_whose_totals_end_early_is_named():
    rows = sample_bank.deposit_totals(4, "ME").melt(
        "Date", var_name="Product", value_name="Balance"
    )
    report = find_command("core-deposits").run({"balances": rows[:-12]}, {"holdout_months": 0})
    assert "All deposits (2024-12-31), Business accounts (2024-12-31)" in report.warnings[0]
    assert report.tables["Funding mix"]["Share of currency"].sum() == pytest.approx(1)
    assert "Back-test" not in report.tables


def test_a_snapshot_that_was_cut_short_draws_a_warning():
    rows = sample_bank.deposit_accounts(months=15)
    report = find_command("core-deposits").run({"balances": rows[:-60]}, {"split_by": "nothing"})
    assert "accounts have no balance after 2025-11-30" in report.warnings[0]


def test_replication_names_a_tenor_that_ends_early_and_measures_the_trend_around_the_mean():
    command = find_command("replicating-portfolio")
    given = command.example_inputs()
    curve = given["market_rates"][["Date", "1M", "2Y"]].rename(columns={"2Y": "Swap 1Y6M"})
    curve.loc[curve.index[-12:], "1M"] = np.nan
    report = command.run(given | {"market_rates": curve}, {"rate_terms": False})
    assert list(report.tables["Weights"]["Months"]) == [1, 18]
    assert "end in Dec 2024, not in Dec 2025" in report.warnings[0]
    volumes = report.tables["Volume and trend"]["Volume"]
    correlation = np.corrcoef(np.arange(len(volumes)), volumes)[0, 1]
    assert report.tables["Trends compared"]["R squared"][0] == pytest.approx(correlation**2)
