"""The rolling-origin back-test, against sums done by hand and against looking ahead."""

import numpy as np
import pandas as pd
import pytest

from xl_behavior import estimation
from xl_behavior.errors import InputError


def no_change(past, ahead):
    return past["y"].iloc[-1]


def follows(past, ahead):
    slope = np.polyfit(past["x"], past["y"], 1)[0]
    return past["y"].iloc[-1] + slope * (ahead["x"] - past["x"].iloc[-1])


RULES = {"No change": no_change, "Follows": follows}


def walk(seed, months=30):
    steps = np.random.default_rng(seed).normal(size=(months, 2)).cumsum(axis=0)
    return pd.DataFrame(steps, pd.date_range("2020-01-31", periods=months, freq="ME"), ["y", "x"])


def rmse_by_loops(history, rule, origins, steps):
    misses = []
    for known in origins:
        ahead = history.iloc[known : known + max(steps)]
        forecast = np.broadcast_to(rule(history.iloc[:known], ahead), len(ahead))
        misses += [forecast[step - 1] - ahead["y"].iloc[step - 1] for step in steps]
    return np.sqrt(np.mean(np.square(misses)))


@pytest.mark.parametrize("pooled", [True, False])
def test_skill_is_that_of_plain_loops(pooled):
    history = walk(1)
    test = estimation.backtest_forecasts(history, "y", RULES, [6, 3], 10, ["x"])
    skill = test.skill(pooled).set_index(["Model", "Horizon"])
    for horizon in (3, 6):
        origins, steps = range(10, 31 - horizon), range(1 if pooled else horizon, horizon + 1)
        naive, own = (rmse_by_loops(history, rule, origins, steps) for rule in RULES.values())
        assert skill.loc["Follows", horizon].tolist() == pytest.approx(
            [own, own / naive, len(origins)]
        )
    assert test.warnings == ()


def test_a_subset_of_origins_is_scored_alone():
    history = walk(2)
    test = estimation.backtest_forecasts(history, "y", RULES, [3], 10, ["x"])
    row = test.skill(origins=history.index[[11, 19]]).iloc[0]
    assert row["RMSE"] == pytest.approx(rmse_by_loops(history, no_change, [12, 20], [1, 2, 3]))
    assert row["Origins"] == 2


def test_a_forecaster_gets_the_past_and_the_later_drivers_and_cannot_spoil_them():
    history, seen = walk(3, 6), []

    def spoils(past, ahead):
        seen.append((len(past), len(ahead), list(ahead.columns)))
        past.iloc[:], ahead.iloc[:] = 0.0, 0.0
        return 0.0

    test = estimation.backtest_forecasts(history, "y", {"A": spoils, **RULES}, [1, 2], 3, ["x"])
    assert seen == [(3, 2, ["x"]), (4, 2, ["x"]), (5, 1, ["x"])]
    assert history.equals(walk(3, 6))
    assert test.forecasts.query("Model == 'No change'")["Forecast"].iloc[0] == history["y"].iloc[2]


@pytest.mark.parametrize("seed", range(3))
def test_later_data_does_not_move_a_forecast(seed):
    history, changed = walk(seed), walk(seed)
    changed.iloc[15:, 0] += 100
    first, second = (
        estimation.backtest_forecasts(h, "y", RULES, [6], 10, ["x"]).forecasts
        for h in (history, changed)
    )
    same = first["Forecast"] == second["Forecast"]
    assert same.equals(first["Origin"] <= history.index[14])


def test_a_model_that_fails_is_named_and_all_are_scored_on_the_same_origins():
    def late(past, ahead):
        if len(past) < 20:
            raise InputError("It needs 20 months.")
        return 0.0

    history, rules = walk(4), {**RULES, "Late": late, "Never": lambda past, ahead: np.nan}
    test = estimation.backtest_forecasts(history, "y", rules, [1], 10, ["x"])
    skill = test.skill()
    assert skill["Origins"].tolist() == [10, 10, 10, 0] and np.isnan(skill["RMSE"].iloc[3])
    assert skill["RMSE"][0] == pytest.approx(rmse_by_loops(history, no_change, range(20, 30), [1]))
    assert "Late gave no forecast from 10 of 20" in test.warnings[0]
    assert "At 2020-10-31: It needs 20 months." in test.warnings[0]
    assert "Never gave no forecast from 20 of 20" in test.warnings[1]


def test_a_short_history_says_so():
    test = estimation.backtest_forecasts(walk(5), "y", RULES, [12], 24, ["x"])
    assert test.skill().empty and test.forecasts.empty
    assert "it has 30 periods, and that takes 36" in test.warnings[0]


def test_few_origins_run_from_the_first_to_the_last():
    history = walk(6)
    for choice, known in (({"most_origins": 3}, [10, 19, 28]), ({"step": 12}, [10, 22])):
        test = estimation.backtest_forecasts(history, "y", RULES, [2], 10, ["x"], **choice)
        assert list(test.forecasts["Origin"].unique()) == [history.index[k - 1] for k in known]


def test_a_panel_is_cut_by_period_and_further_columns_are_kept():
    rows = pd.DataFrame({"y": [1.0, 2, 3, 4, 5]}, [0, 0, 1, 2, 2])

    def bounded(past, ahead):
        return pd.DataFrame({"Forecast": [past["y"].sum()], "Rows": [len(ahead)]})

    found = estimation.backtest_forecasts(
        rows, rows["y"].groupby(level=0).sum(), {"A": bounded}, [1], 1
    )
    assert found.forecasts[["Actual", "Forecast", "Rows"]].to_numpy().tolist() == [
        [3, 3, 1],
        [9, 6, 2],
    ]


@pytest.mark.parametrize(
    ("history", "arguments", "message"),
    [
        (walk(7)[::-1], ([1], 5), "oldest first"),
        (walk(7).iloc[[0, 0, 1]], ([1], 1), "comes twice"),
        (walk(7), ([1], 5, ["y"]), "y is what is forecast"),
        (walk(7), ([0], 5), "1 or more"),
    ],
)
def test_refusals(history, arguments, message):
    with pytest.raises(InputError, match=message):
        estimation.backtest_forecasts(history, "y", RULES, *arguments)
