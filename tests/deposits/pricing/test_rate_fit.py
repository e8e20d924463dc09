from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares, minimize

from tests.deposits.pricing.rate_histories import MARKET, PLANTED, by_hand, history
from xl_behavior.deposits import fit_partial_response
from xl_behavior.deposits.pricing.changes import best_split
from xl_behavior.errors import InputError

NOISY = history((0.002, 0.6, 0.15, 0.5), noise=0.001)


def rmse(parameters, rates=NOISY):
    path = by_hand(MARKET.to_numpy()[1:], parameters, rates.iloc[0])
    return np.sqrt(np.mean((path - rates.to_numpy()[1:]) ** 2))


@pytest.fixture(scope="module")
def fit():
    return fit_partial_response(NOISY, MARKET)


@given(st.floats(-0.005, 0.01), st.floats(0.3, 1.4), st.floats(0.02, 1), st.floats(0.02, 1))
def test_planted_parameters_are_recovered(intercept, beta, up, down):
    planted = (intercept, beta, up, down)
    assert astuple(fit_partial_response(history(planted), MARKET).model) == pytest.approx(
        planted, abs=1e-4
    )


def test_the_error_is_that_of_the_simulated_path_and_no_local_search_lowers_it(fit):
    assert fit.rmse == pytest.approx(rmse(astuple(fit.model)), rel=1e-12)
    assert minimize(rmse, astuple(fit.model), method="Nelder-Mead").fun > fit.rmse - 1e-9
    assert fit.converged
    assert not fit.warnings


def test_the_one_step_regression_fits_at_least_as_well_as_scipys():
    rates, market = NOISY.to_numpy(), MARKET.to_numpy()

    def residuals(point):
        gap = np.maximum(point[0] + point[1] * market[1:], 0) - rates[:-1]
        return 100 * (np.diff(rates) - np.where(gap > 0, point[2], point[3]) * gap)

    expected = least_squares(residuals, PLANTED, x_scale=[0.01, 1, 1, 1], ftol=1e-14)
    found = fit_partial_response(rates, market, one_step=True).model
    assert (residuals(astuple(found)) ** 2).sum() / 2 <= expected.cost


def test_a_negative_rate_lifts_the_floor():
    planted = (-0.004, 0.6, 0.15, 0.5)
    rates = history(planted, floors=-np.inf)
    assert astuple(fit_partial_response(rates, MARKET).model) == pytest.approx(planted, abs=1e-5)
    assert fit_partial_response(rates, MARKET, floor=0).rmse > 1e-4


def test_locks_hold_exactly_and_a_binding_bound_is_reported():
    fit = fit_partial_response(NOISY, MARKET, bounds={"beta": (0, 0.5), "speed_up": (0.3, 0.3)})
    assert (fit.model.beta, fit.model.speed_up, fit.on_bound) == (0.5, 0.3, ("beta",))
    assert "ends on a bound, with Beta at 0.5" in fit.warnings[0]


@pytest.mark.parametrize("noise", [0, 0.0002])
@pytest.mark.parametrize(("order", "speed"), [(1, "down"), (-1, "up")])
def test_a_speed_that_was_never_used_is_not_estimable(order, speed, noise):
    market = np.repeat([0.01, 0.02, 0.025, 0.04, 0.05], 10)[::order]
    fit = fit_partial_response(history(market=market, noise=noise), market)
    assert fit.not_estimable == (f"speed_{speed}",)
    assert f"the {speed} speed is not estimable" in fit.warnings[0]
    assert fit.model.speed_up == fit.model.speed_down


def test_near_equal_ranges_end_where_the_profiled_error_is_five_percent_up(fit):
    ranges = fit.near_equal_ranges()
    for beta in ranges.loc["beta"]:
        profile = minimize(
            lambda rest, beta=beta: rmse((rest[0] / 100, beta, *rest[1:])),
            [0.2, 0.15, 0.5],
            method="Nelder-Mead",
            options={"fatol": 1e-10},
        )
        assert profile.fun / fit.rmse == pytest.approx(1.05, abs=5e-4)
    assert (ranges["Lowest"].to_numpy() < astuple(fit.model)).all()
    assert (ranges["Highest"].to_numpy() > astuple(fit.model)).all()


def test_approved_parameters_stay_while_they_fit(fit):
    approved = replace(fit.model, speed_down=0.75 * fit.model.speed_down)
    assert 1.025 < rmse(astuple(approved)) / fit.rmse < 1.05
    anchored = fit.anchored(approved)
    assert anchored.kept
    assert anchored.model == approved


def test_approved_parameters_that_no_longer_fit_move_as_little_as_they_must(fit):
    approved = replace(fit.model, beta=0.7)
    anchored = fit.anchored(approved)
    assert not anchored.kept
    assert rmse(astuple(anchored.model)) / fit.rmse == pytest.approx(1.025, abs=2e-4)
    assert fit.anchored(anchored.model).kept

    def travel(point):
        return np.abs(np.subtract(point, astuple(approved))) @ [100, 1, 1, 1]

    scatter = np.random.default_rng(0).normal(0, [2e-4, 0.01, 0.01, 0.03], (400, 4))
    rivals = [p for p in astuple(anchored.model) + scatter if rmse(p) <= 1.025 * fit.rmse]
    assert travel(astuple(anchored.model)) <= min(map(travel, rivals))


def test_a_lock_overrides_approved_parameters(fit):
    locked = fit_partial_response(NOISY, MARKET, bounds={"speed_down": (0.45, 0.45)})
    assert locked.anchored(fit.model).model == replace(fit.model, speed_down=0.45)


def test_a_change_of_pricing_is_found_and_lasting_noise_is_not_one():
    changed = history(noise=0.0003).abs()
    changed.iloc[180:] = by_hand(MARKET[180:], (0.0, 0.25, 0.05, 0.5), changed.iloc[179])
    split = best_split(fit_partial_response(changed, MARKET))
    assert split.changed
    assert split.after.beta == pytest.approx(0.25, abs=0.01)
    for seed in range(3):
        draws = np.random.default_rng(seed).normal(0, 0.0004, 300)
        lasting = history((0.01, 0.6, 0.15, 0.5)) + np.convolve(draws, 0.95 ** np.arange(99))[:300]
        assert not best_split(fit_partial_response(lasting, MARKET)).changed


def test_a_search_cut_short_and_a_useless_market_rate_are_reported():
    assert "did not converge" in fit_partial_response(NOISY, MARKET, generations=3).warnings[0]
    unrelated = np.random.default_rng(0).uniform(0.02, 0.025, len(NOISY))
    warnings = " ".join(fit_partial_response(NOISY, unrelated).warnings)
    assert "moved by only" in warnings
    assert "less than half" in warnings


@pytest.mark.parametrize(
    ("rates", "market", "bounds", "message"),
    [
        (NOISY[:23], MARKET[:23], None, "found 23 months"),
        (NOISY * 0 + 0.001, MARKET, None, "rate is constant at 0.10%"),
        (NOISY, MARKET * 0 + 0.02, None, "market rate is constant at 2.00%"),
        (NOISY, MARKET[1:], None, "for every month"),
        (NOISY, MARKET, {"beta": (1, 0)}, "lower first"),
        (NOISY, MARKET, {"gamma": (0, 1)}, "cannot bound gamma"),
    ],
)
def test_what_cannot_be_fitted_is_refused(rates, market, bounds, message):
    with pytest.raises(InputError, match=message):
        fit_partial_response(rates, market, bounds=bounds)
