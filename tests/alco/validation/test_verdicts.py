"""Wrong models fail, right ones pass, and a test that cannot tell says so."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from tests.alco.small_bank import curve, position
from tests.alco.validation import planted
from xl_behavior import alco, sample_bank
from xl_behavior.alco.validation.tail_tests import judge_tail
from xl_behavior.alco.validation.track_tests import judge_track

each_kind = pytest.mark.parametrize("kind", planted.KINDS)
MONTHS = pd.date_range("2020-01-31", periods=48, freq="ME")


@each_kind
def test_half_the_truth_fails_and_the_truth_holds(kind):
    wrong = planted.results(kind, times=0.5)
    assert (wrong["Overall"], wrong["Value in force"]) == ("Fails", "Fails")
    assert set(planted.results(kind).values()) == {"Holds"}


@each_kind
def test_a_history_with_a_break_fails_its_own_estimate(kind):
    found = planted.results(kind, times=None, step=2)
    assert (found["Overall"], found["Stability"]) == ("Fails", "Fails")


@each_kind
def test_a_short_history_never_holds(kind):
    months = 14 if "deposit_rates" in planted.tables(kind) else 6
    assert set(planted.results(kind, months=months).values()) == {"Too little data"}


@pytest.mark.long
def test_a_right_model_passes_about_95_of_100():
    kind = planted.cpr
    passed = [planted.results(kind, seed=s, months=60)["Overall"] == "Holds" for s in range(100)]
    assert sum(passed) >= 92


@pytest.mark.parametrize("history", ["deposit_balances", "deposit_rates"])
def test_a_step_in_the_level_is_a_break(history):
    kind = planted.run_off if history == "deposit_balances" else planted.beta
    given = planted.tables(kind)
    series, later = given[history]["Book"], given[history]["Date"] > "2022-06-30"
    given[history]["Book"] = series + later * (0.01 if kind == planted.beta else series)
    rows = planted.validated(given).verdicts.query("Test == 'Stability' and Result == 'Fails'")
    assert "steps by" in rows["Finding"].item()
    assert "2022" in rows["Finding"].item()


def test_a_market_that_stood_still_tests_no_beta():
    given = planted.tables(planted.beta)
    given["market_rates"]["USD"] = 0.03
    given["deposit_rates"]["Book"] = 0.012
    assert set(planted.validated(given).verdicts["Result"]) == {"Too little data"}


def test_a_history_without_a_single_event_confirms_nothing():
    given = planted.tables(planted.cpr, times=None)
    given["loan_history"]["CPR"] = 0.0
    assert set(planted.validated(given).verdicts["Result"]) == {"Too little data"}


def slope_track(x, y):
    def expected(values):
        return values["Slope"] * x

    track = alco.Track("Figure", pd.Series(y, MONTHS), expected, ["Slope"], "", changes=True)
    return track, {"Slope": alco.Parameter("Slope", low=-9, high=9)}


def test_without_memory_the_interval_and_the_test_are_those_of_least_squares():
    random = np.random.default_rng(1)
    x, noise = random.normal(size=48), np.diff(random.normal(size=49))  # It swings back.
    fit = sm.OLS(2 * x + noise, x).fit()
    track, parameters = slope_track(x, 2 * x + noise)
    found = judge_track(track, {"Slope": 1.7}, parameters, 0.01)
    assert found.intervals["Slope"] == pytest.approx([*fit.params, *fit.conf_int()[0]], rel=1e-5)
    assert f"p = {float(fit.t_test(([1], 1.7)).pvalue):.3f}" in found.findings[0].found


def test_a_period_with_nothing_at_risk_is_no_observation():
    x, y = np.random.default_rng(5).normal(size=(2, 48))
    track, parameters = slope_track(x, np.where(np.arange(48) % 8, y, np.nan))
    seen = np.isfinite(track.actual.to_numpy())
    found = judge_track(track, {"Slope": 0}, parameters, 0.01).intervals["Slope"]
    assert found.estimate == pytest.approx(x[seen] @ y[seen] / (x[seen] @ x[seen]), abs=1e-4)


def test_a_forecast_sees_nothing_of_its_own_periods():
    random = np.random.default_rng(2)
    x, y = random.normal(size=(2, 48))
    forecasts = []
    for actual in (y, np.r_[y[:30], y[30:] + 5]):
        track, parameters = slope_track(x, actual)
        forecasts.append(judge_track(track, {"Slope": 0}, parameters, 0.01).series["Forecast"])
    assert forecasts[0][:24].isna().all()
    assert list(forecasts[0][24:36]) == pytest.approx(list(forecasts[1][24:36]), abs=1e-4)
    assert abs(forecasts[0] - forecasts[1]).max() > 0.1


def test_a_model_that_stopped_working_loses_to_the_naive_rule():
    x = np.random.default_rng(3).normal(size=48)
    track, parameters = slope_track(x, x * np.where(np.arange(48) < 24, 2, -0.2))
    assert judge_track(track, {"Slope": 2}, parameters, 0.02).findings[1].result == "Fails"


def test_the_chances_of_a_tail_are_scipys():
    falls = np.random.default_rng(4).random(48) * np.repeat([1.0, 1.2], 24)
    tail = alco.Tail("Fall", pd.Series(falls, MONTHS), lambda values: 1.0, "X", 0.95, "", True)
    in_force, back_test = judge_tail(tail, {}, 0.01).findings
    chance = stats.binomtest((falls > 1).sum(), 48, 0.05, alternative="greater").pvalue
    assert f"p = {chance:.3f}" in in_force.found
    over = (falls[24:] > np.quantile(falls[:24], 0.95)).sum()
    assert f"p = {stats.betabinom.sf(over - 1, 24, 3, 22):.3f}" in back_test.found


@pytest.mark.parametrize("model", ["OTS", "Pool regression"])
def test_a_fitted_model_of_prepayment_fails_at_half_its_speed(model):
    assumption = "Prepayment multiplier"
    row = position("Asset", "Book", 100, 0.05, "Fixed", "2045-12-31", model=model)
    given = {
        "positions": pd.DataFrame([row | {"origination": "2020-12-31"}]),
        "curves": curve(),
        "loan_history": sample_bank.mortgage_cohorts(30, 48),
        "mortgage_rates": sample_bank.mortgage_rates(),
        "assumptions": pd.DataFrame([{"Product": "Book", "Assumption": assumption, "Value": 0.5}]),
    }
    found = planted.validated(given)
    assert found.overall["Result"].item() == "Fails"
    refitted = found.estimates.set_index("Assumption").at[assumption, "Refitted"]
    assert refitted == pytest.approx(1, abs=0.15)


def test_drawings_fail_at_twice_their_estimate():
    row = position("Asset", "Cards", 1, 0.1, "Floating", limit=3, model="Drawdown")
    dates, random = pd.date_range(end="2025-12-31", periods=48, freq="ME"), np.random.default_rng(0)
    drawn = 1 - np.cumprod(1 - random.normal(0.01, 0.001, 48))
    history = pd.DataFrame({"Date": dates, "Facility": 1, "Limit": 100, "Drawn": 100 * drawn})
    given = {"positions": pd.DataFrame([row]), "curves": curve(), "facilities": history}
    right = planted.validated(given)
    assert right.overall["Result"].item() == "Holds"
    found = right.estimates.set_index("Assumption").loc["Drawdown 1Y"]
    assert found["Lower"] < 1 - 0.99**12 < found["Upper"]
    twice = [{"Product": "Cards", "Assumption": "Drawdown 1Y", "Value": 0.23}]
    wrong = planted.validated(given | {"assumptions": pd.DataFrame(twice)})
    assert wrong.overall["Result"].item() == "Fails"


def test_the_rollover_regression_is_tested_on_months_that_it_has_not_seen():
    given = planted.tables(planted.rollover, times=None, months=48)
    given["positions"]["model"] = "Rollover regression"
    months = pd.date_range(end="2025-12-31", periods=60, freq="ME")
    given["macro"] = pd.DataFrame({"Date": months, "Jobless": 5 + np.sin(np.arange(60) / 5)})
    found = planted.validated(given)
    assert found.overall["Result"].item() == "Holds"
    assert list(found.series["Forecast"].dropna()) == pytest.approx([0.6] * 12, abs=0.03)


def test_every_behaviour_declares_its_method_and_limits():
    for model in alco.declared_behaviours().values():
        assert model.method, model.name
        assert model.limits, model.name
        assert model.history in ("", *model.inputs), model.name
