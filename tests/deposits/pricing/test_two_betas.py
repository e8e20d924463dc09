"""Two betas: the formula, the fit, its intervals and anchoring, and the cumulative betas."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

import udfs
from tests.deposits.pricing.rate_histories import MARKET, in_points, two_betas_by_hand
from xl_behavior import deposits
from xl_behavior.deposits.pricing.two_betas import standing_rate
from xl_behavior.errors import InputError

RATES = st.lists(st.floats(-0.01, 0.12), min_size=1, max_size=30)
BETA = st.floats(0, 0.55)


def planted(fast, slow, noise=0.0, seed=0, market=MARKET):
    """With shifts in pricing that last, as a random walk."""
    exact = two_betas_by_hand(market, fast, slow, 0.05, market[:1], -1)
    shifts = np.random.default_rng(seed).normal(0, noise, len(market)).cumsum()
    return pd.Series(exact + shifts, market.index, name="Savings")


def test_the_published_check_values():
    paid = udfs.TWO_BETA_RATE([[0.04]] * 12, 0.6, 0.2, 0.01, [[0.02]] * 5)
    assert [paid[0][0], paid[11][0]] == pytest.approx([0.01885, 0.01989], abs=5e-6)
    assert udfs.TWO_BETA_PASS_THROUGH(0.02, 0.02, 0.6, 0.2) == pytest.approx(0.989 / 2, abs=3e-4)


@given(RATES, RATES, BETA, BETA)
def test_the_model_equals_a_plain_loop_and_can_be_restarted(past, market, fast, slow):
    model = deposits.TwoBetas(fast, slow)
    paid = model.simulate(market, 0.01, past)
    assert paid == pytest.approx(two_betas_by_hand(market, fast, slow, 0.01, past), abs=1e-12)
    whole = model.simulate(market + market, 0.01, past, None)
    again = model.simulate(market, whole[len(market) - 1], past + market, None)
    assert again == pytest.approx(whole[len(market) :], abs=1e-12)
    short = [standing_rate(past), market[0]]
    assert model.simulate(market, 0.01, short) == pytest.approx(
        model.simulate(market, 0.01, [*past, market[0]]), abs=1e-12
    )
    assert (model.simulate(np.add(market, 0.01), 0.01, past) >= paid).all()


def test_the_full_beta_is_what_a_small_move_passes_on_in_the_end():
    model = deposits.TwoBetas(0.4, 0.3)
    paid = model.simulate([0.030001] * 900, 0.0, [0.03])
    assert model.full_beta(0.03) == pytest.approx(paid[-1] / 1e-6, rel=1e-4)
    assert model.full_beta(0.03) == pytest.approx(0.7 / (1 + math.exp(-1)))


def test_cells_keep_their_shape_and_the_floor_follows_the_start():
    assert udfs.TWO_BETA_RATE([[0.03, 0.03, 0.03]], 0.6, 0.2, 0.01) == [[0.01] * 3]
    block = udfs.TWO_BETA_RATE([[0.04, -0.01], [0.05, -0.01]], 0.6, 0.2, 0.001, [[0.02, 0.03]])
    rising = two_betas_by_hand([0.04, 0.05], 0.6, 0.2, 0.001, [0.02, 0.03])
    np.testing.assert_allclose(block, np.c_[rising, [0, 0]])
    assert udfs.TWO_BETA_RATE(-0.01, 0.6, 0.2, 0.001, 0.03, "none") < 0
    assert udfs.TWO_BETA_RATE(-0.005, 0.6, 0.2, -0.001) == -0.001
    assert udfs.TWO_BETA_RATE(-0.005, 0.6, 0.2, -0.001, None, 0) == 0


def test_a_dated_past_ends_in_the_month_before_the_first():
    def dated(months):
        return [["Date", "Rate"], *([day.date(), rate] for day, rate in months.items())]

    later = dated(MARKET[100:106])
    expected = two_betas_by_hand(MARKET[100:106], 0.6, 0.2, 0.05, MARKET[:100])
    assert np.ravel(udfs.TWO_BETA_RATE(later, 0.6, 0.2, 0.05, dated(MARKET))) == pytest.approx(
        expected
    )
    with pytest.raises(InputError, match=r"past_market_rates: .*up to the month before"):
        udfs.TWO_BETA_RATE(later, 0.6, 0.2, 0.05, dated(MARKET[:90]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.03, 60, 0.2, 0.01), "fast_beta"),
        ((0.03, 0.6, 0.2, None), "start_rate: found nothing"),
        ((0.03, 0.6, 0.2, 0.01, [[0.02], [None], [0.02]]), "past_market_rates, row 2"),
        ((0.03, 0.6, 0.2, 0.01, [[0.02, 0.03], [0.02, 0.03]]), "several series"),
    ],
)
def test_bad_cells_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        udfs.TWO_BETA_RATE(*arguments)


def test_a_partial_response_on_target_holds_a_flat_rate_and_still_takes_a_shock():
    terms = (-0.005, 0.6, 0.2, 0.5, 0.007, None, None, 0.03)
    assert np.ravel(udfs.PARTIAL_RESPONSE([[0.03]] * 3, *terms)) == pytest.approx([0.007] * 3)
    assert udfs.PARTIAL_RESPONSE(0.04, *terms) == pytest.approx(0.007 + 0.2 * 0.6 * 0.01)
    with pytest.raises(InputError, match="start_rate: on_target_at needs it"):
        udfs.PARTIAL_RESPONSE(0.04, *terms[:4], on_target_at=0.03)


@pytest.mark.parametrize("betas", [(0.1, 0.6), (0.9, -0.5), (-0.2, 0.5), (1.0, 0.5)])
def test_the_fit_equals_scipys_bounded_least_squares(betas):
    market = MARKET[-90:]
    rates = planted(*betas, 0.0004, market=market)
    paid, (fast, slow) = 100 * rates.to_numpy(), in_points(market)
    pairs = [(t, t - lag) for t in range(90) for lag in range(1, 13) if t >= lag]
    rows = np.array([[each[t] - each[s] for each in (fast, slow, paid)] for t, s in pairs])
    expected = np.array([0.6, 0.2])
    for pull, half_life in ((1, math.inf), (4, 24)):
        roots = np.sqrt([0.5 ** ((89 - t) / half_life) / 12 for t, _ in pairs])
        stacked = np.r_[rows * roots[:, None], math.sqrt(pull) * np.c_[np.eye(2), expected]]
        expected = nnls(stacked[:, :2], stacked[:, 2])[0]
        expected *= min(1, 1.1 / expected.sum())
    model = deposits.fit_two_betas(rates, market).model
    assert (model.fast_beta, model.slow_beta) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("betas", [(0.1, 0.0), (0.3, 0.5), (0.8, 0.1)])
def test_planted_betas_are_recovered_and_mostly_lie_in_their_intervals(betas):
    exact = deposits.fit_two_betas(planted(*betas), MARKET)
    assert tuple(vars(exact.model).values()) == pytest.approx(betas, abs=0.02)  # The prior pulls.
    assert not exact.warnings
    fits = [deposits.fit_two_betas(planted(*betas, 0.0003, seed), MARKET) for seed in range(40)]
    found = np.array([list(vars(fit.model).values()) for fit in fits])
    assert found.mean(axis=0) == pytest.approx(betas, abs=0.03)
    lowest, highest = np.transpose([fit.intervals for fit in fits], (2, 0, 1))
    assert ((lowest <= betas) & (betas <= highest)).mean() >= 0.9
    assert (highest - lowest).mean() < 0.3


def test_a_market_that_hardly_moved_gives_the_prior_and_says_so():
    market = 0.03 + 0.001 * np.sin(np.arange(200))
    fit = deposits.fit_two_betas(0.1 * market, market, "Savings")
    assert (fit.model, fit.prior_weight) == (deposits.TwoBetas(0.6, 0.2), 1)
    assert "Savings: the market rate hardly moved" in fit.warnings[0]
    assert np.ptp(fit.intervals, axis=1).min() > 0.75
    assert fit.anchored(deposits.TwoBetas(0.9, 0)) == deposits.TwoBetas(0.9, 0)
    little = deposits.fit_two_betas([0.01] * 9 + [0.011] * 9, [0.03] * 9 + [0.035] * 9)
    assert "on the prior of 0.6 and 0.2" in little.warnings[0]


def test_approved_betas_stay_until_they_fail_and_then_move_no_further_than_needed():
    fit = deposits.fit_two_betas(planted(0.3, 0.5, 0.0005), MARKET)
    near = deposits.TwoBetas(fit.model.fast_beta + 0.005, fit.model.slow_beta)
    assert fit.anchored(near) == near
    moved = fit.anchored(deposits.TwoBetas(0.8, 0.1))
    assert fit.error(moved) == pytest.approx(1.025 * fit.rmse, rel=1e-3)
    assert fit.model.fast_beta < moved.fast_beta < 0.8
    assert fit.anchored(moved) == moved


@pytest.mark.parametrize("fit", [deposits.fit_two_betas, deposits.fit_constant_beta])
def test_odd_histories_are_refused(fit):
    for rates, market, message in [
        (MARKET[:12], MARKET[:12], r"found 12 months.*at least 13"),
        (MARKET.drop(MARKET.index[5]), MARKET.drop(MARKET.index[5]), "a month is missing"),
        (MARKET.mask(MARKET.index == MARKET.index[5]), MARKET, "for every month"),
        (100 * MARKET, MARKET, "not a percent"),
        (MARKET[1:], MARKET[:-1], "Give both a value for every month"),
    ]:
        with pytest.raises(InputError, match=message):
            fit(rates, market)


def test_cumulative_betas_run_from_the_end_of_one_plateau_to_the_end_of_the_next():
    months = pd.date_range("2020-01-31", periods=10, freq="ME")
    market = pd.Series([1, 1, 2, 1.75, 5, 5, 5, 3, 3.25, 3.25], months) / 100
    paid = pd.Series([0.4, 0.5, 0.6, 0.6, 1, 1.4, 1.7, 0.7, 0.7, 0.7], months) / 100
    found = deposits.cumulative_betas(paid, market)
    assert found[["Move", "From", "To"]].to_numpy().tolist() == [
        ["Rise", months[1], months[6]],
        ["Fall", months[6], months[7]],
    ]
    assert found["Cumulative beta"].tolist() == pytest.approx([1.2 / 4, 1 / 2])
    assert deposits.cumulative_betas(paid[:2], market[:2]).empty


@given(st.lists(st.floats(0, 0.05), min_size=2, max_size=40))
def test_rises_and_falls_alternate_and_join(rates):
    market = pd.Series(rates, MARKET.index[: len(rates)])
    found = deposits.cumulative_betas(0.01 + 0.4 * market, market)
    assert found["Cumulative beta"].tolist() == pytest.approx([0.4] * len(found))
    assert found["From"][1:].tolist() == found["To"][:-1].tolist()
    assert (found["Move"] != found["Move"].shift()).all()
    assert (found["Market change"].abs() >= 0.0075 - 1e-9).all()


def test_past_market_rates_in_percent_are_refused():
    with pytest.raises(InputError, match=r"past_market_rates: they end at 75%.*type 0\.75%"):
        udfs.TWO_BETA_RATE([[0.01], [0.02]], 0.6, 0.2, 0.01, [[0.5], [0.75]])
