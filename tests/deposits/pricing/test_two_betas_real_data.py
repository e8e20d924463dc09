"""The results on twelve public series that docs/models/deposit-forecasts.md states."""

import numpy as np
import pandas as pd
import pytest

from xl_behavior import deposits, tables

AUSTRALIAN = "SAO10K SAC10K BTD10K1M BTD10K6M BTD10K3Y SAB10K SAC50K BTD10K3M BTD10K1Y BTD10KAR"
CHOOSING = [*AUSTRALIAN.split()[:5], "US"]
RATIOS = ["Ratio to no change", "Ratio where rates moved"]


def real_series(shared):
    """Each series beside its market rate, by name."""

    def monthly(path):
        table = tables.read_table(f"{shared}/data/{path}")
        return tables.monthly_series(table, "rate").set_axis(
            AUSTRALIAN.split() if "," in path else ["rate"], axis=1
        )

    columns = ",".join("FRDIR" + code for code in AUSTRALIAN.split())
    cash = monthly("market_rates/f1.1-data.csv#FIRMMCRT")
    pairs = {k: (v, cash) for k, v in monthly(f"deposit_rates/f4-data.csv#{columns}").items()}
    pairs["US"] = monthly("deposit_rates/M2OWN.csv")["1986":], monthly("market_rates/FEDFUNDS.csv")
    ecb = monthly("market_rates/ECB Data Portal_20250618081104.csv")
    pairs["German"] = monthly("deposit_rates/sud101-official.csv"), ecb
    joined = {name: pd.concat(pair, axis=1, sort=True).dropna() for name, pair in pairs.items()}
    return {name: (both.iloc[:, 0], both.iloc[:, 1]) for name, both in joined.items()}


@pytest.fixture(scope="module")
def series(shared):
    return real_series(shared)


@pytest.fixture(scope="module")
def skill(series):
    return {name: deposits.forecast_skill(*pair, ["Two betas"]) for name, pair in series.items()}


def pooled(skill, names):
    """At 12 months, then where rates moved, then the same at 24."""
    return np.exp(np.mean([np.log(skill[n].table[RATIOS]).to_numpy().ravel() for n in names], 0))


def test_all_of_us_m2_gives_the_published_betas(series):
    model = deposits.fit_two_betas(*series["US"]).model
    assert (model.fast_beta, model.slow_beta) == pytest.approx((0.395, 0.430), abs=5e-4)


def test_two_betas_meet_their_targets_over_the_twelve_series(skill):
    assert len(skill) == 12
    assert (pooled(skill, skill) <= [0.53, 0.50, 0.53, 0.50]).all()
    assert max(each.table[RATIOS].max(axis=None) for each in skill.values()) <= 0.95


def test_each_half_gives_the_published_ratios(skill):
    assert pooled(skill, CHOOSING) == pytest.approx([0.49, 0.40, 0.47, 0.43], abs=0.01)
    others = skill.keys() - CHOOSING
    assert pooled(skill, others) == pytest.approx([0.52, 0.46, 0.52, 0.51], abs=0.01)


@pytest.mark.parametrize(
    ("name", "rmse"),
    [("SAC50K", 0.224), ("SAO10K", 0.180), ("SAB10K", 0.382), ("US", 0.088), ("German", 0.146)],
)
def test_the_published_errors_of_the_next_year_over_171_refits(skill, series, name, rmse):
    found = skill[name].backtest.forecasts.query("Model == 'Two betas' and Ahead <= 12")
    rates, market = series[name]
    misses = list((found["Forecast"] - found["Actual"])[found["Origin"] >= rates.index[-172]])
    for known in range(len(rates) - 11, len(rates)):  # Less than a year follows these.
        model = deposits.fit_two_betas(rates[:known], market[:known]).model
        floor = None if rates[:known].min() < 0 else 0
        paid = model.simulate(market[known:], rates.iloc[known - 1], market[:known], floor)
        misses += list(paid - rates[known:])
    assert 100 * np.sqrt(np.mean(np.square(misses))) == pytest.approx(rmse, abs=6e-4)
