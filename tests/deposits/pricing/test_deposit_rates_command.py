import numpy as np
import pandas as pd
import pytest

import udfs
from tests.deposits.pricing.rate_histories import MARKET, PLANTED, by_hand, history
from udfs.commands.deposits.pricing.deposit_rates import deposit_rates
from udfs.reports.saving import save_report
from xl_behavior import deposits, sample_bank
from xl_behavior.errors import Cancelled, InputError

HEADERS = ["Intercept", "Beta", "Speed up", "Speed down"]
QUICK = {"refit_months": 0, "holdout_months": 0, "skill_origins": 1}
SAVINGS = history((0.002, 0.6, 0.15, 0.5), noise=0.0003)[-96:]


def run(rates=SAVINGS, market=MARKET, settings=QUICK, **inputs):
    given = {"deposit_rates": pd.DataFrame(rates), "market_rates": market.to_frame()}
    return deposit_rates.run(given | inputs, settings)


def cells(frame):
    return [list(frame), *frame.to_numpy(dtype=object).tolist()]


@pytest.fixture(scope="module")
def example():
    return deposit_rates.run_example(refit_months=3)


def test_the_sample_banks_rules_are_recovered(example):
    found, planted = example.tables["Parameters"], sample_bank.deposit_pricing()
    np.testing.assert_allclose(found["Beta"], planted["Beta"], atol=0.035)
    np.testing.assert_allclose(found["Speed up"], planted["Speed up"], rtol=0.2)
    assert not example.warnings


def test_the_parameters_reproduce_the_simulated_history_in_cells(example):
    paths = example.tables["Actual and simulated"]
    starts = paths.filter(like=" actual").iloc[0].tolist()
    table, market = cells(example.tables["Parameters"]), paths["Market rate"].tolist()[1:]
    _, *rows = udfs.LINKED_RATES(table, market, None, starts)
    np.testing.assert_allclose(rows, paths.filter(like=" simulated")[1:], atol=1e-14)


def test_last_months_workbook_serves_as_approved_with_its_floors(example, tmp_path):
    (path,) = save_report(example, tmp_path / "last.xlsx")
    inputs = deposit_rates.example_inputs() | {"approved": path, "floors": None}
    again = deposit_rates.run(inputs, QUICK).tables
    assert set(again["Decisions"]["Decision"]) == {"Kept"}
    before, after = (t["Parameters"].drop(columns="Status") for t in (example.tables, again))
    pd.testing.assert_frame_equal(before, after)


def test_a_linked_product_is_recovered_through_its_floor():
    savings = history()
    planted = (-0.02, 1.0, 0.4, 0.7)
    premium = history(planted, floors=savings + 0.002).rename("Premium")
    floors = [["Product", "Floor product", "Spread"], ["premium", "savings", 0.002]]
    found = run(pd.concat([premium, savings], axis=1), floors=floors).tables["Parameters"]
    np.testing.assert_allclose(found[HEADERS], [planted, PLANTED], atol=1e-4)


def test_approved_parameters_that_fail_are_moved_and_the_report_says_why():
    report = run(approved=[["Product", *HEADERS], ["Savings", 0.002, 0.4, 0.15, 0.5]])
    assert report.tables["Decisions"]["Changes"][0].count("Beta 0.400 to 0.") == 1
    assert "pricing has changed" in report.warnings[0]
    assert "stand for 0 of 1" in report.sheets[0].finding


def test_bounds_for_all_products_give_way_to_those_of_one():
    bounds = [
        ["Product", "Parameter", "Lowest", "Highest", "Lock"],
        [None, "beta", None, None, 0.9],
        [None, "speed_down", 0.8, None, None],
        ["Savings", "Beta", None, 0.5, None],
    ]
    found = run(bounds=bounds).tables["Parameters"].iloc[0]
    assert (found["Beta"], found["Speed down"]) == (0.5, 0.8)
    assert found["Status"] == "Best fit, on a bound"


def test_a_speed_that_is_not_estimable_is_left_blank_until_one_is_approved():
    market = pd.Series(np.repeat([0.01, 0.02, 0.04, 0.05], 10), MARKET.index[-40:], name="Market")
    first = run(history(market=market), market).tables["Parameters"]
    assert first["Status"][0] == "Not estimable: speed down"
    assert first["Speed down"].isna().all()
    assert (
        run(history(market=market), market, approved=first)
        .tables["Parameters"]["Speed down"]
        .isna()
        .all()
    )
    again = run(history(market=market), market, approved=first.fillna({"Speed down": 0.7}))
    assert again.tables["Parameters"]["Speed down"][0] == 0.7


def test_back_tests_see_no_later_deposit_rate():
    origin = SAVINGS.index[-13:-12]
    spoilt = SAVINGS.where(SAVINGS.index <= origin[0], -0.05)
    clean, other = (
        deposits.refit_products(s.to_frame(), MARKET, origin) for s in (SAVINGS, spoilt)
    )
    assert clean.forecasts["Forecast"].tolist() == other.forecasts["Forecast"].tolist()
    fitted = clean.parameters.set_index("Method").loc["Best fit", HEADERS]
    misses = by_hand(MARKET[-12:], fitted, SAVINGS.iloc[-13]) - SAVINGS[-12:]
    assert clean.errors().loc["Savings", "Best fit"] == pytest.approx(np.sqrt(np.mean(misses**2)))


def test_a_product_that_cannot_be_fitted_is_left_out_in_words():
    gap = SAVINGS.mask(SAVINGS.index == "2020-06-30")
    report = run(pd.DataFrame({"Savings": SAVINGS, "Flat": 0.001, "Gap": gap}))
    assert report.tables["Parameters"]["Product"].tolist() == ["Savings"]
    assert "Gap: found no value in 2020-06" in report.warnings[0]
    assert "Flat: the rate is constant" in report.warnings[1]


def test_doubts_reach_the_report():
    report = run(SAVINGS[-40:], settings={"generations": 2, "refit_months": 0})
    assert report.tables["Parameters"]["Status"][0] == "Not converged"
    assert "no hold-out test" in report.warnings[0]
    assert "did not converge" in report.warnings[1]
    assert "below its floor" in run(floors=[["Product", "Floor"], ["Savings", 0.01]]).warnings[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rates": SAVINGS[-10:]}, "Savings: found 10 months"),
        ({"rates": SAVINGS * 0 + 0.01}, "Savings: the rate is constant"),
        ({"market": MARKET[:50]}, "No month in common"),
        ({"floors": [["Product", "Floor product"], ["Savings", "Savings"]]}, "cycle: Savings"),
        ({"floors": [["Product", "Floor"], ["Saving", 0.0]]}, "row 2: found the product 'Saving'"),
        ({"bounds": [["Parameter", "Lock"], ["Gamma", 1]]}, "row 2: found the parameter 'Gamma'"),
        ({"bounds": [["Parameter", "Lock"], ["Speed up", 2]]}, "row 2: found Speed up from 2"),
        ({"settings": {"move_within": 0.1}}, "move_within"),
        ({"settings": {"first_month": "2030-01-01"}}, "leave out all the data"),
    ],
)
def test_bad_runs_get_one_clear_message(changes, message):
    with pytest.raises(InputError, match=message):
        run(**changes)


def test_a_run_can_be_cancelled():
    def cancel(done, step):
        if done > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        deposit_rates.run(deposit_rates.example_inputs(), progress=cancel)
