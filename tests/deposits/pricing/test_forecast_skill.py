"""The test of each model against no change, and its place in the report of deposit-rates."""

import numpy as np
import pandas as pd
import pytest

import udfs
from tests.deposits.pricing.rate_histories import MARKET, history, two_betas_by_hand
from tests.deposits.pricing.test_deposit_rates_command import QUICK, SAVINGS, cells, run
from tests.deposits.pricing.test_two_betas import planted
from xl_behavior import deposits
from xl_behavior.errors import InputError

RECENT = MARKET[-96:]
MODELS = ["Two betas", "Constant beta", "Partial response", "One-step regression"]
BETAS = ["Fast beta", "Slow beta"]


def test_no_forecast_sees_data_after_its_origin():
    origin = RECENT.index[59]
    spoilt = SAVINGS.where(SAVINGS.index <= origin, -0.05)
    later = RECENT.where(RECENT.index <= RECENT.index[65], 0.2)
    clean, *others = (
        deposits.forecast_skill(*given, most_origins=1).backtest.forecasts
        for given in ((SAVINGS, RECENT), (spoilt, RECENT), (SAVINGS, later))
    )
    assert set(clean["Model"]) == {"No change", *MODELS}
    assert set(clean["Origin"]) == {origin}
    assert others[0]["Forecast"].tolist() == clean["Forecast"].tolist()
    early = clean["Ahead"] <= 6
    assert others[1]["Forecast"][early].tolist() == clean["Forecast"][early].tolist()
    assert others[1]["Forecast"].tolist() != clean["Forecast"].tolist()


def test_the_ratios_equal_a_plain_loop():
    rates, market = SAVINGS.to_numpy(), RECENT.to_numpy()
    table = deposits.forecast_skill(SAVINGS, RECENT, ["Constant beta"]).table
    for horizon, ratio, moved in table.iloc[:, 1:4].to_numpy():
        own, plain, far = [], [], []
        for known in range(60, 97 - int(horizon)):
            x, y = (each[12:known] - each[: known - 12] for each in (market, rates))
            moves, came = (
                each[known:][: int(horizon)] - each[known - 1] for each in (market, rates)
            )
            own.append(np.sum((np.maximum(x @ y / (x @ x) * moves, -rates[known - 1]) - came) ** 2))
            plain.append(np.sum(came**2))
            far.append(np.abs(moves).max() >= 0.01)
        assert ratio == pytest.approx((sum(own) / sum(plain)) ** 0.5)
        assert moved == pytest.approx((np.dot(own, far) / np.dot(plain, far)) ** 0.5)


@pytest.mark.parametrize(
    ("model", "rates"),
    [
        ("Two betas", planted(0.3, 0.5, market=RECENT)),
        ("Constant beta", 0.002 + 0.4 * RECENT),
        ("Partial response", history(market=RECENT)),
    ],
)
def test_the_model_that_made_a_history_tests_best_and_the_report_names_it(model, rates):
    report = run(rates.rename("Savings"), settings=QUICK | {"skill_origins": 3})
    assert f"{model} forecasts best" in report.sheets[0].finding
    skill = report.tables["Forecast skill"]
    assert list(skill)[:4] == ["Product", "Model", "Horizon", "Ratio to no change"]
    assert skill[["Horizon", "Model"]].to_numpy().tolist() == [
        [horizon, name] for horizon in (12, 24) for name in MODELS
    ]


def test_a_rate_that_goes_its_own_way_is_warned_of():
    rates = pd.Series(np.r_[0.5 * RECENT[:60], RECENT.iloc[59] - 0.5 * RECENT[60:]], RECENT.index)
    skill = deposits.forecast_skill(rates + 0.03, RECENT, MODELS[:2], most_origins=1)
    assert "Even the best model" in skill.warnings[0]
    still = deposits.forecast_skill(RECENT * 0 + 0.01, RECENT * 0, MODELS[:2], most_origins=1)
    assert (still.best, "stood still" in still.warnings[-1]) == ("", True)
    with pytest.raises(InputError, match="models: found Three betas"):
        deposits.forecast_skill(rates, RECENT, ["Three betas"])


def test_a_short_history_gets_two_betas_alone():
    report = run(SAVINGS[-18:])
    assert [sheet.name for sheet in report.sheets[:2]] == ["Two betas", "Forecast skill"]
    assert report.tables["Forecast skill"].empty
    assert "found 18 months" in report.warnings[0]
    assert "18 months are too few to test" in report.warnings[-1]


def test_a_flat_history_gives_the_prior_and_says_so():
    report = run(SAVINGS * 0 + 0.01, MARKET * 0 + 0.03)
    row = report.tables["Two betas"].iloc[0]
    assert row[[*BETAS, "Status"]].tolist() == [0.6, 0.2, "Prior: rates hardly moved"]
    assert "got the prior" in report.sheets[0].finding
    assert any("hardly moved" in warning for warning in report.warnings)


def test_negative_rates_have_no_floor_in_the_outlook():
    tables = run(SAVINGS - 0.03).tables
    betas, start = tables["Two betas"].loc[0, BETAS], SAVINGS.iloc[-1] - 0.03
    down = two_betas_by_hand([RECENT.iloc[-1] - 0.02] * 36, *betas, start, RECENT, -1)
    assert down.min() < 0
    assert tables["Outlook of Savings"]["Down 2 points"][1:].tolist() == pytest.approx(down)


def test_either_table_keeps_the_two_betas_steady_next_month():
    before, free = (run(rates).tables for rates in (SAVINGS[:-1], SAVINGS))
    assert not before["Two betas"][BETAS].equals(free["Two betas"][BETAS])
    for title in ("Parameters", "Two betas"):
        report = run(approved=before[title])
        assert report.tables["Two betas"][BETAS].equals(before["Two betas"][BETAS])
        assert (report.tables["Two betas"]["Status"][0], report.warnings) == ("Kept", [])
    moved = run(approved=[["Product", *BETAS], ["savings", 0.05, 0.05]])
    assert moved.tables["Two betas"]["Status"][0] == "Moved"
    assert "two betas of 0.050 and 0.050 no longer fit" in moved.warnings[0]
    with pytest.raises(InputError, match="approved, row 2: give both"):
        run(approved=[["Product", *BETAS], ["Savings", 0.3, None]])


def test_on_target_a_flat_market_gives_a_flat_rate_in_the_table_and_in_the_tests():
    market = RECENT.where(RECENT.index <= RECENT.index[59], RECENT.iloc[59])
    settings = QUICK | {"start_on_target": True, "holdout_months": 24}
    tables = run(market=market, settings=settings).tables
    _, *paid = udfs.LINKED_RATES(cells(tables["Parameters on target"]), [market.iloc[-1]] * 3)
    assert np.ravel(paid) == pytest.approx([SAVINGS.iloc[-1]] * 3)
    assert tables["Hold-out of Savings"]["Best fit"].tolist() == pytest.approx(
        [SAVINGS.iloc[-25]] * 24
    )
    ratios = tables["Forecast skill"].set_index("Model")["Ratio to no change"]
    assert ratios["Partial response"].tolist() == pytest.approx([1, 1])


def test_a_model_that_cannot_be_fitted_forecasts_no_change_and_no_origin_is_lost():
    months = pd.date_range("2010-01-31", periods=110, freq="ME")
    market = pd.Series(0.01 + 0.001 * np.maximum(np.arange(110) - 70, 0), months)
    skill = deposits.forecast_skill(0.3 * market, market, ["Two betas", "Constant beta"])
    assert skill.table["Origins"].tolist() == [39, 39, 27, 27]
    first = skill.backtest.forecasts.query("Model == 'Constant beta' and Origin == @months[59]")
    assert first["Forecast"].tolist() == pytest.approx([0.003] * 24)
    assert 'There it counts as "No change"' in skill.warnings[0]


def test_a_rate_that_stood_still_in_the_tested_months_goes_by_the_least_error():
    months = pd.date_range("2010-01-31", periods=90, freq="ME")
    market = pd.Series(0.03 + 0.02 * np.sin(np.arange(90) / 8), months)
    paid = pd.Series(np.where(np.arange(90) < 1, 0.0011, 0.001), months)
    skill = deposits.forecast_skill(paid, market, ["Two betas", "Constant beta"])
    assert skill.best == "Constant beta"
    assert "0.0 bp in months in which the rate stood still" in skill.in_words(skill.best)
