import numpy as np
import pandas as pd
import pytest
from scipy import stats

import udfs
from udfs.commands.deposits.balances.core_deposits import core_deposits
from xl_behavior import deposits, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.tables import files, large_table


def run(balances, **settings):
    return core_deposits.run({"balances": balances}, settings)


def by_portfolio(report, title="Core ratios"):
    return report.tables[title].set_index("Portfolio")


@pytest.fixture(scope="module")
def example():
    return core_deposits.run_example()


def test_the_example_against_a_pivot_of_its_accounts(example):
    rows = sample_bank.deposit_accounts()
    wide = rows.pivot(index="Date", columns="Account id", values="Balance")
    changes = wide.loc[:, wide.iloc[0].notna()].sum(axis=1).pct_change(12)
    assert example.figure("Core ratio") == pytest.approx(1 + changes[changes < 0].quantile(0.05))
    customers = rows[rows["Date"] == wide.index[-1]].groupby("Customer")["Balance"].sum()
    largest = by_portfolio(example, "Concentration").loc["All EUR", "Largest 10"]
    assert largest == pytest.approx(customers.nlargest(10).sum() / customers.sum())
    assert example.tables["Funding mix"]["Share of currency"].sum() == pytest.approx(1)
    outflows = example.tables["Run-off profile"].groupby("Portfolio")["Outflow"].sum()
    assert dict(outflows) == pytest.approx(dict(by_portfolio(example)["Balance"]))


def test_a_file_read_in_parts_gives_the_same_report(example, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "IN_MEMORY_BYTES", 10_000)
    monkeypatch.setattr(files, "_HEAD_BYTES", 5_000)
    monkeypatch.setattr(large_table, "PART_ROWS", 1_000)
    rows = sample_bank.deposit_accounts().sample(frac=1, random_state=0)
    rows.to_csv(tmp_path / "accounts.csv", index=False)
    in_parts = run(tmp_path / "accounts.csv").tables
    for title in ("Core ratios", "Run-off table", "Decay curves", "Volatility", "Concentration"):
        pd.testing.assert_frame_equal(in_parts[title], example.tables[title], atol=1e-9)


def test_totals_in_rows_equal_the_total_of_the_accounts(example):
    labels = ["Date", "Product", "Segment", "Currency"]
    totals = sample_bank.deposit_accounts().groupby(labels, as_index=False)["Balance"].sum()
    expected = dict(by_portfolio(example)["Total"])
    assert dict(by_portfolio(run(totals))["Core ratio"]) == pytest.approx(expected)
    names = by_portfolio(run(totals, split_by="segment")).index
    assert list(names) == ["All EUR", "Business, EUR", "Retail, EUR"]


def test_a_date_that_lacks_a_product_is_no_fall_of_the_sum():
    rows = sample_bank.deposit_totals(4, "ME").melt(
        "Date", var_name="Product", value_name="Balance"
    )
    report = run(rows.drop(20), confidence=1, horizon="1M")
    assert report.figure("Core ratio") > 0.9
    assert "left out 1 dates" in " ".join(report.tables["Assumed and left out"]["Note"])


def test_a_growing_total_says_why_all_is_core():
    dates = pd.date_range("2020-01-31", periods=40, freq="ME")
    report = run(pd.DataFrame({"Date": dates, "=1+1": np.arange(40) + 100.0}))
    assert report.figure("Core ratio") == 1
    assert report.warnings[0].startswith("=1+1: the balance never fell over 1Y")


def test_the_backtest_counts_on_windows_that_do_not_overlap():
    changes = np.r_[np.tile([-0.01, 0.02], 30), np.tile([-0.005, -0.03, 0.05], 8)]
    dates = pd.date_range("2015-12-31", periods=85, freq="ME")
    balances = pd.Series(np.cumprod([1, *(1 + changes)]), dates)
    test = deposits.backtest_runoff(deposits.balance_windows(balances, "1M"), 0.95, dates[60])
    assert (test.windows, test.falls, test.breaches, test.verdict) == (24, 16, 8, "Fails")
    assert (test.runoff, test.expected_breaches) == pytest.approx((0.01, 0.8))
    assert (test.level_of_falls, test.level_of_windows) == pytest.approx((1 / 2, 2 / 3))
    assert test.p_value == pytest.approx(stats.binomtest(8, 16, 0.05, "greater").pvalue)
    half_years = deposits.balance_windows(balances, "6M")
    assert deposits.backtest_runoff(half_years, 0.95, dates[60]).windows == 4


def test_a_random_walk_breaches_in_a_twentieth_of_its_falls():
    steps = np.random.default_rng(0).normal(0, 0.002, 20_000)
    balances = pd.Series(np.exp(steps.cumsum()), pd.date_range("1970-01-01", periods=len(steps)))
    test = deposits.backtest_runoff(
        deposits.balance_windows(balances, "1D"), 0.95, balances.index[10_000]
    )
    assert test.level_of_falls == pytest.approx(0.95, abs=0.012)
    assert test.level_of_windows == pytest.approx(0.975, abs=0.006)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": "10Y"}, "shorter than 10Y"),
        ({"basis": "fixed"}, "needs balances by account"),
        ({"cut_off": True}, "need accounts to follow"),
    ],
)
def test_refusals_on_totals(settings, message):
    with pytest.raises(InputError, match=message):
        run(sample_bank.deposit_totals(3, "ME"), **settings)


def test_decay_and_concentration_in_cells():
    assert udfs.DECAY_BALANCE(100, 0.25, 12) == pytest.approx(75)
    left = 0.75 ** (np.arange(60) / 12)
    outflows = left - np.append(left[1:], 0)
    assert udfs.DECAY_AVERAGE_LIFE(0.25, 60) == pytest.approx(outflows @ np.arange(1, 61) / 12)
    assert udfs.DECAY_AVERAGE_LIFE([[0.0], [1.0]], 24) == [[2], [pytest.approx(1 / 12)]]
    with pytest.raises(InputError, match="never decays"):
        udfs.DECAY_AVERAGE_LIFE(0)
    figures = dict(udfs.DEPOSIT_CONCENTRATION([["Balance"], [50], [30], [-4], [20]])[1:])
    assert (figures["Largest 1"], figures["Herfindahl index"]) == pytest.approx((0.5, 0.38))


def test_accounts_under_another_header_must_be_named(example):
    rows = sample_bank.deposit_accounts().rename(columns={"Account id": "Konto"})
    for columns in (list(rows), ["Date", "Konto", "Balance"]):
        with pytest.raises(InputError, match="set columns to account_id"):
            run(rows[columns])
    assert run(rows, columns="account_id:Konto").figure("Core") == example.figure("Core")
