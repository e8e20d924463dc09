"""Usage on its trend, and the rolling back-tests. All facilities are made up."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.commitments.books import as_frame, long_form, segment_of
from udfs.commands.commitments.compare import commitments as command
from udfs.functions.commitments import static_utilization
from xl_behavior import commitments

MONTHS = np.arange(24)
RISING = 30 + 1.0 * MONTHS


@pytest.mark.parametrize("seed", range(3))
def test_the_trend_is_scipys_line_and_recovers_the_planted_slope(seed):
    drawn = RISING + np.random.default_rng(seed).normal(0, 1, 24)
    segment = segment_of(long_form(drawn))
    fit = commitments.fit_usage_trend(segment, 0.9)
    years = (segment.usage.index - segment.as_of).days / 365.25
    line = stats.linregress(years, drawn / 100)
    assert [fit.model.level, fit.model.trend_a_year] == pytest.approx([line.intercept, line.slope])
    assert abs(fit.model.trend_a_year - 0.12) < 3 * line.stderr
    prudent = fit.prudent.level + fit.prudent.trend_a_year * years
    assert (drawn / 100 > prudent).sum() == 3, "The 90% quantile of 24 lies after the 21st."


def test_the_profile_stops_at_the_limit_and_a_falling_trend_draws_nothing():
    book = commitments.OpenBook.single(limit=100, drawn=90)
    assert commitments.UsageTrend(0.9, 0.48).profile(book, 4).drawings == pytest.approx(
        [4, 4, 2, 0]
    )
    assert not commitments.UsageTrend(0.9, -0.48).profile(book, 40).drawings.any()


def test_the_cell_function_projects_a_point_a_month():
    frame = long_form(RISING)
    rows = [list(frame), *frame.astype(object).to_numpy().tolist()]
    profile = as_frame(static_utilization(rows, show="profile", trend=True))
    assert profile["Expected drawings"].tolist() == pytest.approx([1.0] * 12, abs=0.03)


def test_the_trend_competes_only_when_asked_for():
    history = {"history": long_form(RISING)}
    usual, asked = (command.run(history, {"trend": flag}).tables for flag in (False, True))
    assert "Utilisation trend" not in set(usual["Forecast errors"]["Method"])
    assert asked["Segments"]["Method"].tolist() == ["Utilisation trend"]
    assert asked["Segments"]["Expected drawings"][0] == pytest.approx(12, abs=0.05)
    skill = usual["Forecast skill"].query("`Forecast of` == 'Usage'").set_index("Model")
    assert skill["RMSE"]["No change"] == pytest.approx(np.sqrt(np.mean(np.arange(1, 7) ** 2)) / 100)
    assert skill["Ratio to no change"]["Utilisation trend"] < 0.02


def test_two_dates_are_no_trend():
    with pytest.raises(commitments.NotApplicable, match="needs 3 dates"):
        commitments.fit_usage_trend(segment_of(long_form([10, 20])))


def test_later_balances_move_no_earlier_forecast():
    random, dates = np.random.default_rng(5), pd.date_range("2025-01-31", periods=24, freq="ME")
    drawn, macro = (
        random.uniform(10, 60, (8, 24)),
        pd.DataFrame({"x": random.normal(size=24)}, dates),
    )
    regression = {"Regression": partial(commitments.fit_drawdown_regression, macro=macro)}
    changed = np.where(MONTHS > 14, drawn * 1.5, drawn)
    for test in (
        commitments.backtest_usage,
        lambda s: commitments.backtest_drawdowns(s, regression),
    ):
        before, after = (test(segment_of(long_form(d))).forecasts for d in (drawn, changed))
        same = before["Forecast"] == after["Forecast"]
        assert same.equals(before["Origin"] <= dates[14]) and 0 < same.mean() < 1
        assert before["Model"].nunique() == 3
