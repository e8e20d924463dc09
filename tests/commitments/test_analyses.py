import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import udfs
from tests.commitments.books import as_frame, history_of, long_form, segment_of
from xl_behavior import commitments, estimation, sample_bank
from xl_behavior.commitments import MonthlyCycle, NotApplicable, OpenBook
from xl_behavior.commitments.lifecycle import estimate_volatile_part
from xl_behavior.errors import InputError

NAN = np.nan


def test_static_mean_trend_and_quantile_by_hand():
    dates = pd.Timestamp("2021-01-01") + pd.to_timedelta([0, 1461, 2922], "D")
    fit = commitments.fit_static_usage(segment_of(long_form([[10, 30, 50]], dates=dates)), 0.75)
    assert (fit.model.level, fit.trend_a_year, fit.prudent.level) == pytest.approx((0.3, 0.05, 0.4))


def test_maximum_usage_by_hand():
    frame = long_form([[10, 60, 20], [300, 0, NAN]], [[100, 50, 100], [1000] * 3])
    found = as_frame(udfs.MAX_UTILIZATION(frame)).iloc[0]
    assert list(found[["Facilities", "Still open", "Mean"]]) == pytest.approx([2, 1, 0.75])
    assert list(found[["Weighted mean", "Weighted median"]]) == pytest.approx([360 / 1050, 0.3])


def test_a_repayment_offsets_no_drawing_and_new_or_absent_facilities_do_not_count():
    frame = long_form([[20, 50, 50], [60, 10, 10], [NAN, 90, 95], [0, NAN, 99]])
    assert list(commitments.fit_drawdown_rate(segment_of(frame)).rates) == [30 / 120, 5 / 150]


def test_a_column_of_drawings_is_summed_over_the_month():
    dates = pd.to_datetime(["2025-01-31", "2025-02-14", "2025-02-28", "2025-03-07"])
    frame = long_form([[20, 30, 25, 90]], dates=dates).assign(Drawings=[99, 10, 6, 65])
    fit = commitments.fit_drawdown_rate(segment_of(frame))
    assert (list(fit.rates), fit.model.repayment_rate) == ([16 / 80], 11 / 20)


def test_the_planted_drawdown_regression_is_recovered():
    segment = segment_of(sample_bank.facility_history(300, 0, 0, months=72))
    macro = sample_bank.commitment_macro(120).set_index("Date")
    terms = [estimation.Term("Business confidence", 1)]
    fit = commitments.fit_drawdown_regression(segment, macro=macro, terms=terms)
    final = fit.regression.final
    misses = (final.coefficients - pd.Series(sample_bank.LINE_DRAWDOWN)) / final.standard_errors
    assert misses.abs().max(skipna=False) < 2.5
    # The scenario is a downturn, so the forecast follows the planted line up.
    assert fit.model.rate[-1] == pytest.approx(0.11 - 0.0012 * macro.iloc[-2, 0], abs=0.005)


@pytest.fixture(scope="module")
def loans():
    return sample_bank.facility_history(0, 1500, 0)


def test_the_planted_life_cycle_is_recovered(loans):
    fit, planted = commitments.fit_life_cycle(segment_of(loans)), sample_bank.INVESTMENT_CURVE
    misses = np.subtract((fit.model.a0, fit.model.a1), (planted.a0, planted.a1))
    assert (np.abs(misses) < 2.5 * np.array(fit.standard_errors)).all()
    assert max(fit.standard_errors) < 0.003
    assert not fit.warnings
    table = fit.detail()
    assert (table["Mean usage"] < table["Stable"]).mean() == pytest.approx(0.05, abs=0.02)


def test_life_cycle_agrees_with_statsmodels_and_scipy(loans):
    fit = commitments.fit_life_cycle(segment_of(loans))
    years = (loans["Observation date"] - loans["Effective date"]).dt.days / 365.25
    rows = loans.assign(x=np.log(years[years > 1 / 24])).dropna(subset="x")
    usage, codes = rows["Drawdown amount"] / rows["Total limit"], rows["Facility code"]
    clusters = {"groups": codes.factorize()[0]}
    theirs = sm.OLS(usage, sm.add_constant(rows["x"])).fit(cov_type="cluster", cov_kwds=clusters)
    # Ours fits the monthly means, which drops the spread of ages within a month.
    assert (fit.model.a0, fit.model.a1) == pytest.approx(tuple(theirs.params), abs=5e-4)
    assert fit.standard_errors == pytest.approx(tuple(theirs.bse), rel=0.01)
    distance = (usage - fit.model.a0 - fit.model.a1 * rows["x"]).groupby(codes).mean().round(9)
    vintages = distance.groupby(rows["Effective date"].dt.year.groupby(codes).first())
    assert fit.vintage_p_value == pytest.approx(stats.kruskal(*(v for _, v in vintages)).pvalue)


def test_vintages_that_differ_are_flagged(loans):
    eager = 1 + 0.1 * (loans["Effective date"].dt.year == 2023)
    changed = loans.assign(**{"Drawdown amount": loans["Drawdown amount"] * eager})
    assert "Vintages differ" in commitments.fit_life_cycle(segment_of(changed)).warnings[0]


def test_a_planted_brownian_motion_and_its_bands():
    random, months = np.random.default_rng(0), np.arange(121)
    steps = (0.1 - 0.2**2 / 2) / 12 + 0.2 / np.sqrt(12) * random.normal(size=(2000, 120))
    paths = 0.05 * np.exp(np.insert(steps.cumsum(axis=1), 0, 0, axis=1))
    found = [estimate_volatile_part(months, path) for path in paths]
    assert np.mean([part.volatility for part in found]) == pytest.approx(0.2, abs=0.005)
    assert np.mean([part.drift for part in found]) == pytest.approx(0.1, abs=0.02)
    band = commitments.VolatilePart(0.05, 0.1, 0.2).upper(0.95, 120)
    assert (paths[:, -1] < band[-1]).mean() == pytest.approx(0.95, abs=0.015)


def cycle_by_hand(days, peak_day, valley_day):
    """0.5 on each peak and 0.3 on each valley, with lines between."""
    wide = pd.date_range(days[0] - pd.Timedelta(days=70), days[-1] + pd.Timedelta(days=70))
    turns = pd.Series(NAN, wide)
    turns[wide.day == np.minimum(peak_day, wide.days_in_month)] = 0.5
    turns[wide.day == np.minimum(valley_day, wide.days_in_month)] = 0.3
    return turns.interpolate()[days]


@pytest.mark.parametrize(
    ("peak_day", "valley_day"), [(10, 25), (24, 8), (31, 15), (30, 1), (1, 20)]
)
@pytest.mark.parametrize("freq", ["D", "B"])
def test_planted_days_are_recovered_under_growth_and_noise(peak_day, valley_day, freq):
    days = pd.date_range("2022-01-01", "2025-12-31", freq=freq)
    usage = cycle_by_hand(days, peak_day, valley_day) + np.linspace(-0.05, 0.05, len(days))
    usage += np.random.default_rng(1).normal(0, 0.001, len(days))
    model = commitments.fit_monthly_cycle(segment_of(long_form(usage * 100, dates=days))).model
    assert (model.peak_day, model.valley_day) == (peak_day, valley_day)
    assert (model.peak, model.valley) == pytest.approx((0.5, 0.3), abs=0.01)


@pytest.mark.parametrize(("peak_day", "valley_day"), [(10, 25), (31, 15), (5, 30)])
def test_the_daily_path_turns_on_its_days_in_short_months_too(peak_day, valley_day):
    path = MonthlyCycle(peak_day, valley_day, 0.5, 0.3).path(pd.Timestamp("2023-12-31"))
    assert list(path.index) == list(pd.date_range("2024-01-01", "2024-12-31"))
    np.testing.assert_allclose(path, cycle_by_hand(path.index, peak_day, valley_day))


def test_turns_that_meet_at_the_end_of_february_both_happen():
    path = MonthlyCycle(30, 31, 0.5, 0.3).path(pd.Timestamp("2024-12-31"))
    assert list(path["2025-02-27":"2025-02-28"]) == [0.5, 0.3]


def test_no_cycle_is_found_in_noise_walks_trends_or_a_flat_line():
    days, random = pd.date_range("2025-01-01", "2025-12-31"), np.random.default_rng(2)
    noise = random.normal(size=(30, 365))
    rows = [*(50 + noise), *(50 + 0.3 * noise.cumsum(axis=1)), np.linspace(9, 80, 365), [7] * 365]
    history = history_of(long_form(rows, dates=days), ["Facility Code"])
    found = commitments.fit_segments(history.segments, commitments.fit_monthly_cycle)
    assert (len(found.fits), len(found.reasons)) == (0, 62)
    assert "No monthly cycle" in udfs.PEAKS_AND_VALLEYS(long_form([[1, 2, 3]]))[1][-1]


def test_a_method_without_its_data_says_what_it_needs():
    with pytest.raises(InputError, match="Effective Date"):
        udfs.LIFECYCLE_UTILIZATION(long_form([[1, 2, 3, 4, 5]]))
    quarters = pd.date_range("2025-03-31", periods=3, freq="QE")
    with pytest.raises(NotApplicable, match="monthly snapshots"):
        commitments.fit_drawdown_rate(segment_of(long_form([[1, 2, 3]], dates=quarters)))


def test_profiles_by_hand():
    book = OpenBook.single(100, 40, months_to_expiry=2, age_months=12)
    expected = {
        commitments.DrawdownRate(0.1, 0.5): [6, 5.4, 0],
        commitments.StaticUsage(0.7): [30, 0, 0],
        commitments.StaticUsage(0.1): [0, 0, 0],
        commitments.MaximumUsage(0.9): [25, 25, 0],
        commitments.MaximumUsage(1.4): [50, 10, 0],
        commitments.LifeCycle(0.5, 0.2): [20 * np.log(13 / 12), 20 * np.log(14 / 13), 0],
        MonthlyCycle(5, 20, 0.55, 0.2): [15, 0, 0],
    }
    for model, drawings in expected.items():
        assert list(model.profile(book, 3).drawings) == pytest.approx(drawings)


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.floats(0.5, 0.999))
def test_profiles_rise_and_sum_to_the_undrawn_limit(seed, confidence):
    random = np.random.default_rng(seed)
    drawn = np.where(random.random((6, 8)) < 0.1, NAN, random.uniform(-20, 130, (6, 8)))
    starts = pd.Timestamp("2025-08-31") - pd.to_timedelta(random.integers(-20, 600, 6), "D")
    ends = starts + pd.to_timedelta(random.integers(200, 900, 6), "D")
    segment = segment_of(long_form(drawn, Start_date=starts, Expiry=ends))
    undrawn = np.nansum(100 - drawn[:, -1].clip(0, 100))
    for method in commitments.METHODS.values():
        for fit in commitments.fit_segments({"": segment}, method, confidence).fits.values():
            for profile in (model.profile(segment.book, 24) for model in (fit.model, fit.prudent)):
                assert profile.drawings.min() >= 0
                assert profile.left_undrawn >= 0
                assert profile.drawings.sum() + profile.left_undrawn == pytest.approx(undrawn)
