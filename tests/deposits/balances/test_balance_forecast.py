import numpy as np
import pandas as pd
import pytest
from scipy import signal
from statsmodels.tsa.arima.model import ARIMA

import udfs
from udfs.commands.deposits.balances.balance_forecast import balance_forecast
from xl_behavior import deposits
from xl_behavior.deposits import ArimaOrder, ArimaRules
from xl_behavior.deposits.balances import arima
from xl_behavior.errors import InputError

SIX = [100, 102, 103, 106, 107, 110]


def noise(size, seed=0):
    return np.random.default_rng(seed).standard_normal(size)


def run(values, **settings):
    dates = pd.date_range("2005-01-31", periods=len(values), freq="ME")
    return balance_forecast.run(
        {"balances": pd.DataFrame({"Date": dates, "Balance": values})}, settings
    )


def test_a_random_walk_keeps_its_drift():
    rows = udfs.ARIMA_FORECAST([[value] for value in SIX], 2, "0,1,0")[1:]
    assert [row[1] for row in rows] == pytest.approx([112, 114], abs=1e-9)
    assert rows[1][3] - 114 == pytest.approx(1.959964 * np.sqrt(2 * 0.8))
    assert udfs.ARIMA_FORECAST([SIX], 1, None, None, False)[1][1] == pytest.approx(110)
    report = run(SIX, order="0,1,0", months=2)
    assert list(report.tables["Forecast"]["Forecast"]) == pytest.approx([112, 114], abs=1e-9)


def test_forecasts_agree_with_the_state_space_model_on_levels():
    changes = 0.3 + signal.lfilter([1, *[0] * 11, -0.5], [1, -0.6], noise(200))
    levels = signal.lfilter([1], [1, *[0] * 11, -1], changes)
    theirs = ARIMA(levels, None, (1, 0, 0), (0, 1, 1, 12), trend="t").fit().get_forecast(30)
    ours = deposits.fit_arima(1e9 * levels, ArimaOrder((1, 0, 0), (0, 1, 1))).forecast(30) / 1e9
    assert ours["Forecast"].to_numpy() == pytest.approx(theirs.predicted_mean, abs=5e-3)
    assert ours[["Lower", "Upper"]].to_numpy() == pytest.approx(theirs.conf_int(), abs=5e-3)


def planted_logs(seed):
    return np.cumsum(0.004 + 0.01 * signal.lfilter([1], [1, -0.6], noise(400, seed)))


def test_planted_coefficients_are_recovered_over_many_histories():
    order = ArimaOrder((1, 1, 0), logarithm=True)
    fits = [deposits.fit_arima(np.exp(planted_logs(seed)), order) for seed in range(16)]
    errors = np.array([0.01 / 0.4, np.sqrt(1 - 0.6**2)]) / np.sqrt(400)
    mean = np.mean([fit.coefficients for fit in fits], axis=0)
    assert (abs(mean - [0.004, 0.6]) < 3 * errors / np.sqrt(len(fits))).all()
    assert list(fits[0].table()["Standard error"]) == pytest.approx(errors, rel=0.1)
    assert sum(fit.residual_tests()[0].concern for fit in fits) <= 3


def test_the_difference_and_the_logarithm_are_found():
    chosen = deposits.choose_arima(np.exp(planted_logs(0)), ArimaRules(season=1)).fit
    assert (chosen.order.regular[1], chosen.order.logarithm) == (1, True)
    assert deposits.fit_arima(planted_logs(0), ArimaOrder()).residual_tests()[0].concern


def test_a_planted_season_is_forecast():
    months = np.arange(108)
    truth = 500 + 40 * np.sin(2 * np.pi * months / 12) + 0.5 * months
    forecast = run(truth[:96] + noise(96), holdout_months=0).tables["Forecast"]["Forecast"]
    assert forecast.to_numpy() == pytest.approx(truth[96:], abs=2)


def test_the_backtest_sees_only_the_past():
    values = 100 + np.cumsum(1 + noise(50))
    table = deposits.backtest_arima(values, ArimaRules((0, 1, 0), logarithm=False), 10, 3)[1]
    actual, last = values[42:], values[39:-3]
    drift = np.diff(values[:40]).mean()
    assert table["RMSE"][2] == pytest.approx(np.sqrt(np.mean((last + 3 * drift - actual) ** 2)))
    assert table["No change RMSE"][2] == pytest.approx(np.sqrt(np.mean((last - actual) ** 2)))
    assert list(table["Forecasts"]) == [10, 9, 8]


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        (SIX, {}, "choosing an order needs 24"),
        (SIX, {"order": "2,1,2"}, "found 6 values"),
        ([5.0] * 40, {}, "constant"),
        (SIX, {"order": "1,1"}, "three whole numbers"),
        ([*SIX, None, *SIX], {"order": "0,1,0"}, "no value in 2005-07"),
        ([0, *SIX], {"order": "0,1,0", "logarithm": True}, "no logarithm"),
    ],
)
def test_refusals(values, settings, message):
    with pytest.raises(InputError, match=message):
        run(values, **settings)


def test_a_fit_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr(arima, "MOST_ITERATIONS", 1)
    with pytest.raises(InputError, match="did not converge"):
        deposits.fit_arima(np.cumsum(noise(40)), ArimaOrder((3, 0, 3)))
