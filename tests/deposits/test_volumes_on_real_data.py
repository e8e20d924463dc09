"""The figures that the pages on deposit volumes state."""

import numpy as np
import pandas as pd
import pytest

from udfs.registry import find_command

CZECH = {"cut_off": True, "same_day": "lowest", "cohort_date": "1996-12-31"}


@pytest.fixture
def run(shared):
    def run(command, settings=None, **files):
        inputs = {role: shared / "data" / file for role, file in files.items()}
        return find_command(command).run(inputs, settings)

    return run


def to_a_tenth_of_a_percent(*shares):
    return pytest.approx(list(shares), abs=5e-4)


def test_us_demand_deposits(run):
    tables = run("core-deposits", balances="balances/WDDNS.csv").tables
    assert list(tables["Run-off table"]["95%"]) == to_a_tenth_of_a_percent(
        0.155, 0.095, 0.084, 0.103, 0.109
    )
    counts = tables["Back-test"].set_index("Horizon")[["Falls", "Breaches"]]
    assert counts.loc[["7D", "1M", "1Y"]].to_numpy().tolist() == [[293, 136], [92, 5], [2, 0]]


def test_czech_accounts(run):
    report = run("core-deposits", CZECH, balances="balances/berka_transactions.csv")

    def row(title, *columns):
        return list(report.tables[title].iloc[0][list(columns)])

    assert row("Core ratios", "Fixed cohort", "Rolling cohort") == to_a_tenth_of_a_percent(
        0.890, 0.781
    )
    assert report.tables["Run-off table"]["95%"][2] == pytest.approx(0.221, abs=5e-4)
    assert row("Volatility", "Accounts", "In the fixed cohort") == [354, 232]
    assert row("Volatility", "Accounts by balance", "Whole portfolio") == to_a_tenth_of_a_percent(
        0.437, 0.188
    )
    assert row("Decay", "Decay a year") == to_a_tenth_of_a_percent(0.080)
    assert list(report.tables["Decay by vintage"]["Decay a year"][1:]) == to_a_tenth_of_a_percent(
        0.009, 0.064, 0.214
    )
    assert row("Concentration", "Largest 10") == to_a_tenth_of_a_percent(0.066)
    assert row("Back-test", "Horizon", "Falls", "Breaches") == ["1D", 62, 28]


def test_czech_rolling_cohort_against_a_table_of_days_by_accounts(run, shared):
    rows = pd.read_csv(shared / "data/balances/berka_transactions.csv", sep=";")
    rows["date"] = pd.to_datetime(rows["date"].astype(str), format="%y%m%d")
    wide = rows.groupby(["date", "account_id"])["balance"].min().clip(lower=0).unstack().asfreq("D")
    wide = wide.ffill().where(wide.bfill().notna() | (wide.ffill() == 0))
    later = wide.shift(-1)
    changes = later.where(wide.notna()).sum(axis=1) / wide.where(later.notna()).sum(axis=1) - 1
    report = run(
        "core-deposits",
        CZECH | {"basis": "rolling", "horizon": "1D"},
        balances="balances/berka_transactions.csv",
    )
    assert report.figure("Core ratio") == pytest.approx(
        1 + np.quantile(changes[changes < -1e-11], 0.05)
    )


def test_czech_accounts_read_as_they_are_draw_warnings(run):
    warnings = " ".join(run("core-deposits", balances="balances/berka_transactions.csv").warnings)
    assert "set cut_off to TRUE" in warnings
    assert "set same_day" in warnings


@pytest.mark.long
def test_arima_on_us_savings_deposits(run):
    report = run("balance-forecast", balances="balances/SAVINGNS.csv")
    assert report.figure("Model") == "ARIMA(2,1,1)(1,0,1)[12] with drift, on logarithms"
    errors = report.tables["Back-test"].set_index("Months ahead").loc[[1, 6, 12]]
    expected = [[64, 93, 80], [189, 294, 202], [346, 477, 344]]
    found = errors[["RMSE", "No change RMSE", "Trend RMSE"]].to_numpy()
    assert found == pytest.approx(np.array(expected), abs=1)
    assert list(errors["Inside the interval"]) == pytest.approx([0.98, 1, 1], abs=5e-3)
    assert (report.tables["Tests"]["p-value"].tail(2) < 0.05).all()


def test_replicating_the_rate_on_m2_with_treasuries(run):
    report = run(
        "replicating-portfolio",
        deposit_rates="deposit_rates/M2OWN.csv",
        market_rates="market_rates/FRB_H15.csv",
        balances="balances/SAVINGNS.csv",
    )
    weights = report.tables["Weights"].query("Weight > 0").set_index("Tenor")["Weight"]
    assert dict(weights) == pytest.approx(
        {"1M": 0.12, "3M": 0.25, "6M": 0.13, "10Y": 0.5}, abs=5e-3
    )
    figures = list(report.tables["Headline figures"]["Value"])
    assert figures[:4] == pytest.approx([0.0208, 0.0046, 0.0092, 0.0089], abs=5e-5)
    assert figures[4] == pytest.approx(2.6, abs=0.05)
    later = report.tables["Trends compared"]["Out of sample"]
    assert [later.min(), later.max(), later.iloc[-1]] == pytest.approx(
        [0.0047, 0.0092, 0.0075], abs=5e-5
    )
