"""The balance that reacts to the spread: on made-up histories, and on the Federal Reserve's."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from udfs.registry import find_command
from xl_behavior import deposits
from xl_behavior.errors import InputError


def made_up(seed, months=120, sensitivity=0.1, noise=0.005):
    """Rate cycles, and a balance by the formula with pandas' own smoothing."""
    random, dates = (
        np.random.default_rng(seed),
        pd.date_range("2010-01-31", periods=months, freq="ME"),
    )
    cycles = lfilter([1], [1, -1.85, 0.855], random.normal(0, 0.0006, months + 100))[100:]
    spreads = pd.Series(0.02 + cycles, dates)
    felt = 100 * spreads.ewm(alpha=1 / 24, adjust=False).mean()
    growth = np.cumsum(random.normal(0.003, noise, months))
    return 1000 * np.exp(growth - sensitivity * felt), spreads


def test_a_lasting_point_by_hand():
    path = deposits.SpreadBalance(0.1, 0.002).simulate([0.03] * 24, 100, start_spread=0.02)
    months = np.arange(1, 25)
    assert path == pytest.approx(100 * np.exp(0.002 * months - 0.1 * (1 - (23 / 24) ** months)))


def test_planted_parameters_are_recovered_and_the_interval_holds_them():
    exact = deposits.fit_spread_balance(*made_up(0, noise=0))
    assert [exact.estimate, exact.model.monthly_growth] == pytest.approx([0.1, 0.003])
    fits = [deposits.fit_spread_balance(*made_up(seed)) for seed in range(100)]
    assert np.mean([fit.estimate for fit in fits]) == pytest.approx(0.1, abs=0.003)
    assert 0.92 <= np.mean([fit.lower < 0.1 < fit.upper for fit in fits]) <= 0.995


def test_a_spread_that_hardly_moved_says_so_and_leaves_the_drift():
    balances, spreads = made_up(1)
    fit = deposits.fit_spread_balance(balances, 0.02 + spreads / 1000)
    assert np.isnan(fit.estimate) and fit.model.sensitivity == 0
    assert "hardly moved" in fit.warnings[0]
    assert fit.forecast([0.05] * 36)[-1] == pytest.approx(
        balances.iloc[-1] ** 2 / balances.iloc[-37]
    )


def test_no_forecast_sees_data_after_its_origin():
    balances, spreads = made_up(2, 80)
    origin = balances.index[55]
    later = balances.index > origin

    def forecasts(*history, ahead=24):
        found = deposits.backtest_spread_balance(*history).forecasts
        return found["Forecast"][(found["Origin"] == origin) & (found["Ahead"] <= ahead)].tolist()

    assert forecasts(balances * (1 + later), spreads) == forecasts(balances, spreads)
    # It is told the spreads up to the month that it forecasts, and fits on none after the origin.
    moved = spreads + 0.05 * (balances.index > balances.index[61])
    assert forecasts(balances, moved, ahead=6) == forecasts(balances, spreads, ahead=6)
    fit = deposits.fit_spread_balance(balances[~later], spreads[~later])
    assert forecasts(balances, spreads)[24:48] == pytest.approx(
        np.log(fit.forecast(spreads[later]))
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda b, s: (b[:40], s[:40]), "found 40 months"),
        (lambda b, s: (b.mask(b.index == b.index[4], 0), s), "found 0 in month 5"),
        (lambda b, s: (b, 100 * s), "Give decimals"),
        (lambda b, s: (b, s.shift(1, "ME")), "not those of the balances"),
        (lambda b, s: (b, s.shift(1)), "a spread for every month"),
        (lambda b, s: (b, s, 10), "10 percent is 0.1"),
    ],
)
def test_bad_histories_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        deposits.fit_spread_balance(*change(*made_up(3)))


@pytest.mark.parametrize(
    ("file", "to_no_change", "to_drift", "slope"),
    [
        ("SAVINGNS", [0.43, 0.41], [0.99, 0.83], 13),
        ("TCDNS", [0.61, 0.53], [0.80, 0.68], 8),
        ("WDDNS", [0.74, 0.68], [0.92, 0.85], 8),
    ],
)
def test_it_beats_drift_on_the_federal_reserves_series(shared, file, to_no_change, to_drift, slope):
    def series(path):
        values = pd.read_csv(shared / "data" / f"{path}.csv", index_col=0, parse_dates=True)
        return values.iloc[:, 0].resample("ME").mean()["1986":"2019-06"]

    balances, spreads = series(f"balances/{file}"), series("market_rates/FEDFUNDS") / 100
    spreads -= series("deposit_rates/M2OWN") / 100 if file == "SAVINGNS" else 0
    test = deposits.backtest_spread_balance(balances, spreads)
    errors = test.skill(False, balances.index[119:-24]).pivot_table("RMSE", "Model", "Horizon")
    ratios = errors.loc["Spread model"] / errors.filter(like="Drift", axis=0).min()
    assert ratios[24] < 1
    assert list(ratios) == pytest.approx(to_drift, abs=0.005)
    ratios = errors.loc["Spread model"] / errors.loc["No change"]
    assert list(ratios) == pytest.approx(to_no_change, abs=0.005)
    assert round(100 * deposits.fit_spread_balance(balances, spreads).estimate) == slope


def test_the_command_forecasts_by_the_spread_beside_no_change_and_drift():
    balances, spreads = made_up(4, 84, noise=0)
    series = {
        "balances": balances,
        "market_rates": spreads + 0.03,
        "deposit_rates": 0 * spreads + 0.03,
    }
    inputs = {
        role: own.rename(role).rename_axis("Date").reset_index() for role, own in series.items()
    }
    command, plain = find_command("balance-forecast"), {"order": "0,1,0", "holdout_months": 0}
    report = command.run(inputs, plain)
    assert report.figure("Spread sensitivity") == pytest.approx(0.1)
    last = report.tables["Forecast by spread"].iloc[-1]
    wider = last["A point wider"] / last["Spread as now"]
    assert wider == pytest.approx(np.exp(-0.1 * (1 - (23 / 24) ** 12)))
    tested = report.tables["Spread back-test"]
    assert list(tested["Months ahead"]) == [12, 24]
    assert (tested["Spread model"] < 1e-9).all() and (tested["Drift"] > 0.005).all()
    typed = command.run(inputs, plain | {"spread_sensitivity": 0.2})
    assert typed.figure("Spread sensitivity") == 0.2
    with pytest.raises(InputError, match="market_rates: this input is missing"):
        command.run({role: inputs[role] for role in ("balances", "deposit_rates")}, plain)
