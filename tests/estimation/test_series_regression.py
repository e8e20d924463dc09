import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, signal
from statsmodels.stats.diagnostic import acorr_breusch_godfrey, acorr_ljungbox
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import adfuller, coint

from xl_behavior import estimation
from xl_behavior.errors import InputError
from xl_behavior.estimation import Term, fit_series_regression

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def planted(ar=(0.7,), count=120, seed=3, freq="ME"):
    """y = 1 + 2 a - b + AR errors, with 12 more periods of drivers."""
    random = np.random.default_rng(seed)
    dates = pd.date_range("2000-03-31", periods=count + 12, freq=freq)
    drivers = pd.DataFrame(random.normal(size=(len(dates), 2)), dates, ["a", "b"])
    errors = signal.lfilter([1], [1, *np.negative(ar)], random.normal(0, 0.3, len(dates)))
    return (1 + 2 * drivers.a - drivers.b + errors)[:count], drivers


@pytest.mark.parametrize("ar", [(0.7,), (0.5, 0.3)])
@pytest.mark.parametrize("gaps", [[], [7, 8, 50]])
def test_estimates_agree_with_statsmodels_gls(ar, gaps):
    y, drivers = planted(ar)
    kept = np.delete(np.arange(len(y)), gaps)
    fit = fit_series_regression(y.iloc[kept], drivers, ar_order=len(ar))
    sigma = linalg.toeplitz(arma_acovf([1, *np.negative(fit.model.ar)], [1], len(y)))
    design = sm.add_constant(drivers.iloc[kept])
    theirs = sm.GLS(y.iloc[kept], design, sigma[np.ix_(kept, kept)]).fit()
    np.testing.assert_allclose(fit.model.coefficients, theirs.params, rtol=1e-9)
    np.testing.assert_allclose(fit.final.standard_errors, theirs.bse, rtol=1e-9)
    residuals = theirs.resid.reindex(y.index, fill_value=0)
    rho = sm.regression.yule_walker(residuals, len(ar), "mle", demean=False)[0]
    np.testing.assert_allclose(fit.model.ar, rho, atol=1e-8)


def test_prais_winsten_keeps_the_first_observation_and_transforms_y():
    y, drivers = planted()
    fit = fit_series_regression(y, drivers)
    (rho,) = fit.model.ar
    both = np.column_stack([y, np.ones(len(y)), drivers[: len(y)]])
    both = np.vstack([both[0] * np.sqrt(1 - rho**2), both[1:] - rho * both[:-1]])
    theirs = sm.OLS(both[:, 0], both[:, 1:]).fit()
    np.testing.assert_allclose(fit.model.coefficients, theirs.params)
    assert fit.final.residual_sd**2 == pytest.approx(theirs.scale)


def test_planted_coefficients_lag_and_season_are_recovered():
    y, drivers = planted(count=400)
    y = y + 0.5 * drivers.b.shift(3) + 0.4 * np.sin(2 * np.pi * drivers.index.month / 12)
    terms = estimation.read_terms(["A", "b", "b:3"], ["a", "b"])
    fit = fit_series_regression(y, drivers, terms, "wave")
    misses = (fit.model.coefficients - [1, 2, -1, 0.5, 0.4, 0]) / fit.final.standard_errors
    assert misses.abs().max() < 3
    assert fit.model.ar == pytest.approx([0.7], abs=0.1)


def test_independent_errors_stay_with_least_squares():
    assert fit_series_regression(*planted(ar=())).method == "Least squares"


@pytest.mark.parametrize("ar", [(0.7,), (0.5, 0.3)])
@pytest.mark.parametrize("freq", ["ME", "QE"])
def test_forecast_agrees_with_statsmodels_state_space(ar, freq):
    y, drivers = planted(ar, freq=freq)
    fit = fit_series_regression(y, drivers, ar_order=len(ar))
    design, later = sm.add_constant(drivers), drivers.index[len(y) :]
    parameters = [*fit.model.coefficients, *fit.model.ar, fit.final.residual_sd**2]
    model = sm.tsa.SARIMAX(y, design[: len(y)], order=(len(ar), 0, 0))
    theirs = model.filter(parameters).get_forecast(12, exog=design[len(y) :])
    ours = fit.forecast(drivers, later)
    np.testing.assert_allclose(ours.Forecast, theirs.predicted_mean)
    noise = fit.model.carry(later)[1] * fit.final.residual_sd**2
    np.testing.assert_allclose(noise, theirs.var_pred_mean)


def test_band_without_ar_is_the_prediction_interval():
    y, drivers = planted(ar=())
    design = sm.add_constant(drivers)
    theirs = sm.OLS(y, design[:120]).fit().get_prediction(design[120:]).conf_int(True, 0.1)
    ours = fit_series_regression(y, drivers).forecast(drivers, drivers.index[120:], 0.9)
    np.testing.assert_allclose(ours[["Lower", "Upper"]], theirs)


@pytest.mark.parametrize("seed", range(4))
def test_tests_agree_with_statsmodels(seed):
    y, drivers = planted((0.5, 0.4), seed=seed)
    drivers = drivers[:120].cumsum()
    y = y.cumsum()
    fit = fit_series_regression(y, drivers, ar_order=0)
    theirs = sm.OLS(y, sm.add_constant(drivers)).fit()
    found = {(v.test[:5], v.subject[:3]): (v.statistic, v.p_value) for v in fit.verdicts}
    assert found["Dicke", "a"] == pytest.approx(adfuller(drivers.a, 4)[:2])
    assert found["Ljung", "Res"] == pytest.approx(acorr_ljungbox(theirs.resid, [12]).iloc[0])
    assert found["Breus", "Res"] == pytest.approx(acorr_breusch_godfrey(theirs, 12)[:2])
    ours = estimation.cointegration_test(y.to_numpy(), drivers.to_numpy())
    assert (ours.statistic, ours.p_value) == pytest.approx(coint(y, drivers, maxlag=4)[:2])


def test_unrelated_random_walks_are_called_spurious():
    y, drivers = planted()
    fit = fit_series_regression(drivers.a.cumsum(), drivers[["b"]].cumsum())
    assert any("may be spurious" in warning for warning in fit.warnings)
    assert not fit_series_regression(y, drivers).warnings


def test_an_exact_fit_on_a_trend_gets_no_wild_statistic():
    drivers = planted()[1].assign(age=np.arange(132.0))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = fit_series_regression(1 + 0.1 * drivers.age, drivers[["age"]], ar_order=1)
    assert fit.model.coefficients.to_list() == pytest.approx([1, 0.1])
    assert all(np.isnan(verdict.statistic) for verdict in fit.verdicts)


def test_month_flags_and_changes():
    drivers = planted()[1]
    y = 3 * drivers.a.diff().shift(1) + (drivers.index.month == 8)
    terms = estimation.read_terms(["change in a:1"], ["a"])
    model = fit_series_regression(y[:100], drivers, terms, "months").model
    np.testing.assert_allclose(model.forecast(drivers, y.index[103:106]), y[103:106])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y, d: fit_series_regression(y * 0, d), "is -?0 in every period"),
        (lambda y, d: fit_series_regression(y[:6], d), "found 6 periods"),
        (lambda y, d: fit_series_regression(y[:20], d, seasons="wave"), "two full years"),
        (lambda y, d: fit_series_regression(y, d.assign(c=d.a * 2)), "c: is collinear with a"),
        (lambda y, d: fit_series_regression(y[::3], d[::3], [Term("a", 1)]), "lags of 0, 3"),
        (lambda y, d: estimation.read_terms(["c:1"], ["a"]), "no series c:1. Choose from a"),
        (lambda y, d: fit_series_regression(y, d).forecast(d[:125], d.index[120:]), "lacks a"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(*planted())
