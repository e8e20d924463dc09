"""Spread sensitivities from made-up histories with planted values, and what the reports say."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from tests.alco.small_bank import AS_OF, curve
from tests.alco.test_spread import POSITIONS, SAVINGS, K, assumptions
from udfs.registry import find_command
from xl_behavior import alco, deposits, term_deposits
from xl_behavior.alco.behaviours import term_spread_fit
from xl_behavior.alco.behaviours.evidence import Sensitivity
from xl_behavior.alco.behaviours.spread_evidence import from_outcomes, rejected
from xl_behavior.tables import Table

DATES = pd.date_range(end=AS_OF, periods=120, freq="ME")
MARKET = pd.Series(0.03 + 0.025 * np.sin(np.arange(120) / 9), DATES)


def felt(spreads):
    return 100 * pd.Series(spreads).ewm(alpha=1 / 24, adjust=False).mean().to_numpy()


def term_history(seed, rollover=0.6, early=0.9, market=MARKET, count=2000):
    """Each cohort's own past is walked month by month, at the rate of its last roll."""
    random, rates, rows = np.random.default_rng(seed), market.to_numpy(), []
    for term, level in ((3, 1.0), (12, 0.5)):
        for phase in range(term):
            last_roll = (np.arange(120) - phase - 1) // term * term + phase
            x = felt(rates - rates[np.maximum(last_roll, 0)])
            for month in range(phase + term, 120, term):
                gone = random.binomial(
                    count, expit(-2.5 + early * (x[month - term] + x[month]) / 2)
                )
                mood = random.normal(0, 0.05)
                rolled = random.binomial(count - gone, expit(level + mood - rollover * x[month]))
                rows.append((f"{term}M", DATES[month], gone, count - gone - rolled, rolled))
    frame = pd.DataFrame(rows)
    amounts = frame[[2, 3, 4]].to_numpy(float)
    return term_deposits.Outcomes(
        frame[0].astype("category"), amounts, amounts, frame[[]], frame[1]
    )


def slopes(outcomes, market=MARKET):
    cells = term_spread_fit.term_cells(outcomes, market)
    return term_spread_fit.rollover_slope(cells), term_spread_fit.early_slope(cells)


def test_planted_rollover_and_early_withdrawal_are_recovered():
    found = np.array([slopes(term_history(seed)) for seed in range(8)])
    planted = np.array([0.6, 0.9])
    assert found[..., 0].mean(axis=0) == pytest.approx(planted, abs=0.02)
    assert ((found[..., 1] < planted) & (planted < found[..., 2])).sum() >= 14
    assert (found[..., 2] - found[..., 1]).max() < 0.25


def test_term_deposits_in_a_still_market_tell_nothing():
    still = 0.03 + MARKET / 100
    for slope in slopes(term_history(0, market=still), still):
        assert "hardly moved" in slope.doubt("the spread")


def dated(**series):
    return pd.DataFrame({"Date": DATES, **{k: np.asarray(v) for k, v in series.items()}})


NOISE = np.random.default_rng(5).normal(0, 0.003, (2, 120)).cumsum(axis=1)
BANK = {"positions": POSITIONS, "assumptions": assumptions(*SAVINGS), "curves": curve()}
HISTORIES = {
    "deposit_balances": dated(
        Current=400 * np.exp(NOISE[0] - 0.12 * felt(MARKET)), Savings=1000 * np.exp(NOISE[1])
    ),
    "deposit_rates": dated(Savings=MARKET - 0.004),
    "market_rates": dated(USD=MARKET),
}
"""Current pays nothing, and has a sensitivity of 0.12. Savings follow the market in full."""


def test_old_inputs_get_a_proposal_and_the_pack_says_what_is_left_out():
    pack = find_command("alco-pack").run(BANK | HISTORIES, {"paths": 100, "reverse_stress": False})
    found = pack.tables["Sensitivities from the histories"].set_index("Product")
    assert found.at["Current", "Lower"] < 0.12 < found.at["Current", "Upper"] < 0.14
    assert found.at["Current", "Result"].startswith("Proposed")
    assert found.at["Current", "Back-test"].startswith("Holds")
    assert "hardly moved" in found.at["Savings", "Result"]
    assert list(pack.tables["Spread sensitivities"][K]) == [0, 0.1, 0]
    assert any("Set spread_effect to estimated" in each for each in pack.cautions)
    (sheet,) = (sheet for sheet in pack.sheets if sheet.name == "Depositors who move")
    assert "Spread sensitivity of Current and Term is left out, so it is 0" in sheet.finding
    assert "Modelled at 0.1, it would cost" in sheet.finding
    assert sheet.finding in " ".join(pack.tables["For the committee"]["Point"])
    register = alco.Register(pack.tables["Register"].assign(**{"In force": 0.3}))
    (warning,) = rejected([Sensitivity(*found.reset_index().iloc[0, :7])], register)
    assert "of 0.300 is outside the interval of its history" in warning
    assert not [each for each in pack.cautions if "outside the interval" in each]
    assert "Term" in list(pack.tables["Register"]["Moves to"])


def test_new_inputs_use_what_the_history_can_tell_and_nothing_after_their_date():
    setting = find_command("alco-pack").new_settings["spread_effect"]
    later = dated(Current=np.full(120, 9.0), Savings=np.full(120, 9.0), USD=np.full(120, 0.09))
    later["Date"] = pd.date_range("2026-01-31", periods=120, freq="ME")
    longer = {role: pd.concat([own, later], join="inner") for role, own in HISTORIES.items()}
    longer["deposit_rates"] = HISTORIES["deposit_rates"]

    def estimator(positions, curves, problems):
        estimation = alco.Estimation(positions)
        given = {role: Table.from_frame(own, role) for role, own in longer.items()}
        estimation.gather(given, curves, problems, spread_effect=setting)
        return estimation.estimates

    tables = {role: Table.from_frame(own, role) for role, own in BANK.items()}
    register = alco.open_bank(**tables, estimator=estimator).register.frame
    rows = register[register["Assumption"] == K].set_index("Product")
    expected = deposits.fit_spread_balance(HISTORIES["deposit_balances"]["Current"], MARKET.array)
    assert expected.estimate == pytest.approx(0.12, abs=0.01)
    assert list(rows["In force"]) == pytest.approx([expected.estimate, 0.1, 0])
    assert list(rows["Basis"]) == ["Estimated", "Approved", "Default"]


def test_outcomes_of_term_deposits_reach_the_register():
    found = []

    def estimator(positions, curves, problems):
        estimation = alco.Estimation(positions)
        market = Table.from_frame(HISTORIES["market_rates"], "market_rates")
        estimation.gather({"market_rates": market}, curves, problems, spread_effect="estimated")
        history = Table.from_frame(POSITIONS, "term_deposits")
        from_outcomes(estimation, history, term_history(0), ("Term", "USD"))
        found.extend(estimation.sensitivities)
        return estimation.estimates

    tables = {role: Table.from_frame(own, role) for role, own in BANK.items()}
    values = alco.open_bank(**tables, estimator=estimator).register.in_force("Term", "USD")
    assert [values[K], values["Early withdrawal sensitivity"]] == pytest.approx([0.6, 0.9], abs=0.1)
    assert [each.result for each in found] == ["In the register."] * 2
