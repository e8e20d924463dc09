import numpy as np
import pandas as pd
import pytest

import udfs
from tests.commitments.books import as_frame, history_of, long_form
from udfs.commands.commitments.compare import commitments as command
from udfs.reports.xlsx import ReportWorkbook
from workbooks.templates import build_template
from xl_behavior import commitments, sample_bank
from xl_behavior.errors import InputError


@pytest.fixture(scope="module")
def example():
    return command.run_example()


def test_the_planted_method_forecasts_each_sample_product_best(example):
    assert dict(example.tables["Segments"][["Segment", "Method"]].to_numpy()) == {
        "Card": "Peaks and valleys",
        "Credit line": "Drawdown regression",
        "Investment loan": "Life cycle",
    }
    assert list(example.tables["Peaks and valleys"].iloc[0][["Peak day", "Valley day"]]) == [24, 8]
    assert example.tables["Unusual observations"]["Observations"].min() > 0


def test_a_set_method_is_taken_where_it_has_a_result():
    frame = long_form(
        [[10, 20, 30, 40, 50]] * 2, Product=["A", "B"], Start_date=["2024-12-31", None]
    )
    report = command.run({"history": frame}, {"method": "life cycle", "group_by": "product"})
    assert list(report.tables["Segments"]["Method"]) == ["Life cycle", "Drawdown rate"]
    assert "Life cycle has no result for B" in report.warnings[0]


def test_the_back_test_sees_neither_later_balances_nor_later_facilities():
    drawn = [[10, 20, 30, 40, 50], [np.nan] * 3 + [99, 99], [0, 0, 0, 70, np.nan]]
    frame = long_form(drawn, Expiry=["2030-01-01", "2030-01-01", "2025-05-15"])
    found = commitments.back_test(history_of(frame, holdout_months=2)).set_index("Method")
    assert found.loc["No change", ["Actual", "Forecast"]].to_numpy().tolist() == [
        [0.55, 0.15],
        [0.5, 0.3],
    ]
    assert list(found.loc["Static utilisation", "Forecast"]) == pytest.approx([0.1, 0.1])
    rate = (10 / 190 + 10 / 180) / 2
    assert found.loc["Drawdown rate", "Forecast"].iloc[0] == pytest.approx(0.15 + 0.85 * rate)


def test_a_cell_gives_the_report_s_regression_and_names_a_segment_without_result(example):
    history, macro = sample_bank.facility_history(), sample_bank.commitment_macro()
    rows = udfs.DRAWDOWN_RATE(
        history, "Product type", show="detail", macro=macro, drivers="Business confidence:1"
    )
    np.testing.assert_allclose(
        as_frame(rows)["Estimate"], example.tables["Coefficients"]["Estimate"]
    )
    last = udfs.LIFECYCLE_UTILIZATION(history, "Product type", show="profile")[-1]
    assert last[:2] == ["Card", ""]
    assert "Effective Date" in last[-1]


def test_the_template_agrees_with_the_command(example):
    template = ReportWorkbook(build_template("commitment_study")).computed()
    chosen = template.tables["Method by segment"]
    profiles = example.tables["Drawdown profiles"].merge(chosen[["Segment", "Method"]])
    expected = profiles.pivot(index="Month", columns="Segment", values="Prudent drawings")
    outflows = template.tables["Prudent drawings by month"]
    np.testing.assert_allclose(outflows[list(expected)].astype(float), expected)
    np.testing.assert_allclose(chosen["Prudent drawings"].astype(float), expected.sum())
    assert not any(template.sheets[0].warnings)


@pytest.fixture(scope="module")
def cards(shared):
    """The file's report, and limits and balances by pandas alone, oldest first."""
    path = shared / "data/cards/UCI_Credit_Card.csv"
    frame = pd.read_csv(path)
    bills = frame[[f"BILL_AMT{n}" for n in range(6, 0, -1)]]
    return command.run({"history": path}), frame["LIMIT_BAL"], bills


def test_real_cards_agree_with_pandas(cards):
    report, limits, bills = cards
    drawn, found = bills.clip(lower=0), report.tables
    np.testing.assert_allclose(found["Usage by date"]["Usage"], drawn.sum() / limits.sum())
    highest = drawn.max(axis=1) / limits
    np.testing.assert_allclose(
        found["Maximum utilisation"][["Mean", "Median", "Prudent", "Weighted mean"]].iloc[0],
        [
            *(highest.mean(), highest.median(), highest.quantile(0.95)),
            highest @ limits / limits.sum(),
        ],
    )
    undrawn = drawn.rsub(limits, axis=0).clip(lower=0).sum().shift()
    rates = drawn.diff(axis=1).clip(lower=0).sum() / undrawn
    np.testing.assert_allclose(found["Drawdown rate by month"]["Drawdown rate"], rates[1:])
    assert report.figure("Credit balances") == (bills < 0).sum().sum()
    assert report.figure("Overdrawn") == bills.gt(limits, axis=0).sum().sum()


def test_real_cards_give_the_documented_figures(cards):
    found = cards[0].tables
    assert list(found["Usage by date"]["Usage"].iloc[[0, -1]].round(3)) == [0.233, 0.306]
    assert list(found["Maximum utilisation"].iloc[0][["Mean", "Weighted mean"]]) == pytest.approx(
        [0.495, 0.362], abs=5e-4
    )
    assert round(found["Drawdown rate"]["Mean"][0], 3) == 0.041
    assert found["Unusual observations"].iloc[:, 1:3].to_numpy().tolist() == [
        [8274, 3931],
        [3932, 1930],
        [0, 0],
    ]
    assert found["Forecast errors"].set_index("Method")["RMSE"].round(3).to_dict() == {
        "Drawdown rate": 0.001,
        "Maximum utilisation": 0.015,
        "No change": 0.020,
        "Static utilisation": 0.047,
    }


def test_months_without_dates_are_counted_and_meet_no_macro_series():
    table = [["ID", "LIMIT_BAL", "BILL_AMT1", "BILL_AMT2", "BILL_AMT3"], [1, 100, 30, 20, 10]]
    assert list(as_frame(udfs.DRAWDOWN_RATE(table, show="detail"))["Date"]) == [-1, 0]
    with pytest.raises(InputError, match="no dates to match"):
        udfs.DRAWDOWN_RATE(table, macro=sample_bank.commitment_macro())
