"""What users bring: blanks get prudent meanings, and faults are named, all at once."""

import numpy as np
import pandas as pd
import pytest

from tests.alco import small_bank
from tests.alco.small_bank import position, tables
from udfs.commands.alco.irrbb import irrbb
from udfs.commands.alco.liquidity import liquidity
from udfs.commands.alco.pack import alco_pack
from udfs.commands.alco.transfer_pricing import transfer_pricing
from xl_behavior import alco
from xl_behavior.alco.book.positions import read_positions
from xl_behavior.alco.book.register import Estimate, build_register, read_assumptions
from xl_behavior.alco.book.stresses import stress_table
from xl_behavior.alco.measures.indicators import Limit
from xl_behavior.errors import Cancelled, InputError, Problems
from xl_behavior.tables import Table


def changed(row, **cells):
    frame = small_bank.positions().astype(object)
    for name, value in cells.items():
        frame.loc[row, name] = value
    return frame


def refusal(command, settings=None, **inputs):
    with pytest.raises(InputError) as caught:
        command.run(tables(**inputs), settings)
    return str(caught.value)


def test_all_problems_of_an_input_workbook_are_listed_at_once():
    rows = changed(2, model="Wharton")
    rows.loc[0, "currency"] = "NZD"
    rows.loc[1, "maturity"] = "soon"
    rows.loc[5, "balance"] = -5
    message = refusal(
        alco_pack,
        positions=rows,
        assumptions=small_bank.assumptions(Savings_Beta=None),
        stresses=stress_table().assign(**{"Rollover cut": 50}),
        limits=pd.DataFrame({"Indicator": ["Survival"], "Limit": [30]}),
        rules=pd.DataFrame({"Rule": ["Core share cap: wholesale"], "Value": [50]}),
        previous=small_bank.curve(),
    )
    for part in (
        "positions, row 4: found the unknown model 'Wharton'",
        "positions, row 3, column maturity",
        "positions, row 7: found a negative balance",
        "curves: found no curve for NZD",
        "NZD: this currency has no published shock sizes",
        "fx_rates: the positions are in NZD, USD",
        "assumptions: found no Beta for Savings in USD",
        "stresses, row 2, column Rollover cut",
        "unknown indicator 'Survival'. Give one such as Survival horizon",
        "rules, row 2: found 50 for Core share cap: wholesale",
        "previous: found no table Key figures",
    ):
        assert part in message
    assert message.startswith("11 problems")


@pytest.mark.parametrize(
    ("row", "cells", "problem"),
    [
        (0, {"side": "Left"}, "unknown side 'Left'"),
        (0, {"balance": None}, "found no balance"),
        (0, {"as_of": "2025-11-30"}, "Give the positions of one date"),
        (1, {"rate": None}, "a rate type and no rate"),
        (1, {"maturity": None}, "a fixed rate has no end"),
        (1, {"amortisation": "On demand"}, "a maturity stands beside"),
        (1, {"lcr_class": "operational"}, "LCR class does not suit"),
        (2, {"model": "Rollover"}, "model does not suit the side"),
        (2, {"origination": "2026-06-30"}, "origination is after the as-of date"),
        (3, {"limit": None}, "need a limit"),
        (3, {"side": "Commitment"}, "partly drawn"),
        (4, {"maturity": "2026-06-30"}, "model Core deposit has a maturity"),
        (4, {"buffer_class": "Level 1"}, "only an asset can be in the buffer"),
        (5, {"origination": None}, "need the origination date"),
        (5, {"amortisation": "Linear"}, "amortises cannot roll"),
        (6, {"side": "Liability"}, "Set tier1"),
    ],
)
def test_a_position_at_fault_is_refused(row, cells, problem):
    assert problem in refusal(irrbb, positions=changed(row, **cells))


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"Loan_CPR": 6}, "found 6 for CPR. Give 0 to 1: 6 percent is 0.06"),
        ({"Savings_Betta": 0.5}, "unknown assumption 'Betta'. Give one such as Beta"),
        ({"Term_Early withdrawal": 0.6}, "add up to 110.0%"),
        ({"Line_Drawdown 1Y at 99%": None}, "found no Drawdown 1Y at 99% for Line in USD"),
        ({"savings_beta": 0.4}, "came before"),
    ],
)
def test_an_assumption_at_fault_is_refused(change, problem):
    assert problem in refusal(liquidity, assumptions=small_bank.assumptions(**change))


def test_rates_in_percent_beside_margins_that_could_be_decimals_are_refused():
    rows = small_bank.positions()
    rows = rows.assign(rate=100 * rows["rate"], margin=0.2)
    assert "Set unit" in refusal(irrbb, positions=rows)


def test_ots_needs_a_curve_and_transfer_prices_their_spreads():
    assert "needs a curve for USD" in refusal(
        liquidity, positions=changed(2, model="OTS"), curves=None
    )
    euro = small_bank.spreads().assign(Currency="EUR")
    assert "funding_spreads: found no curve for USD" in refusal(
        transfer_pricing, funding_spreads=euro
    )


def test_other_spellings_and_order_give_the_same_ladder():
    rows = small_bank.positions().rename(
        columns={"rate_type": "Fixed or floating", "currency": "CCY"}
    )
    rows = rows.replace(
        {"Asset": "assets", "Annuity": "level", "Floating": "variable", "USD": "usd"}
    )
    found, expected = (
        alco.study_liquidity(bank).ladder.gaps
        for bank in (small_bank.open_bank(positions=rows.iloc[::-1, ::-1]), small_bank.open_bank())
    )
    pd.testing.assert_frame_equal(found, expected)


def test_blanks_and_odd_dates_are_read_prudently():
    rows = [
        position("Liability", "Call money", 10),
        position("Asset", "Premises", 20),
        position("Asset", "Overdue", 30, 0.05, "Fixed", "2025-12-01"),
        position("Liability", "Matured", 40, 0.05, "Fixed", "2025-12-31"),
        position("Commitment", "Guarantee", 70),
    ]
    bank = small_bank.open_bank(positions=pd.DataFrame(rows), assumptions=None)
    study = alco.study_liquidity(bank)
    ladder = study.ladder.behavioural.set_index("Product")
    assert list(ladder["1D"]) == [0, 0, -10, -40]
    assert list(ladder["No maturity"]) == [20, 30, 0, 0]
    assert study.test.lcr.set_index("LCR class")["LCR"].to_dict() == {
        "financial": 50,
        "financial credit facility": 28,
    }
    assert "row 6: an undrawn limit has no model" in bank.warnings[0]
    assert "rows 4, 5: the maturity is not after" in bank.warnings[1]


def test_the_register_ranks_approved_over_estimated_over_default():
    typed = pd.DataFrame(
        [
            ("Savings", None, "Run-off 1Y", 0.3, 0.2),
            ("Savings", None, "Beta", None, 0.4),
            ("Savings", "USD", "Beta", None, 0.6),
            ("Savings", None, "Speed up", 0.3, None),
            ("Savings", None, "Speed down", 0.9, None),
            ("Savngs", None, "Core years", None, 7),
        ],
        columns=["Product", "Currency", "Assumption", "Estimate", "Approved"],
    )
    fresh = {"Run-off 6M": 0.25, "Speed up": 0.1, "Intercept": 0.0}
    problems = Problems()
    rows = Table.from_frame(small_bank.positions().iloc[[4]], "positions")
    models = alco.declared_behaviours()
    register = build_register(
        read_positions(rows, models, problems),
        read_assumptions(Table.from_frame(typed, "assumptions"), models, problems),
        problems,
        [Estimate("Savings", "USD", *pair, "history") for pair in fresh.items()],
    )
    found = register.frame.set_index("Assumption")[["In force", "Basis"]].T.to_dict("list")
    assert not problems.found
    assert found == {
        "Run-off 6M": [0.25, "Estimated"],
        "Run-off 1Y": [0.2, "Approved"],
        "Core years": [5, "Default"],
        "Spread sensitivity": [0, "Default"],
        "Beta": [0.6, "Approved"],
        "Intercept": [0, "Estimated"],
        "Speed up": [0.1, "Estimated"],
        "Speed down": [0.9, "Estimated"],
        "Rate floor": [0, "Default"],
    }
    unused, lifted, intercept = register.warnings
    assert "row 7: not used" in unused
    assert "Intercept was estimated with another beta" in intercept
    assert "approved Run-off 1Y of 20.0% is raised to 25.0%" in lifted


def two_currencies():
    rows = [
        position("Asset", "Bond", 100, 0.03, "Fixed", "2030-12-31"),
        position("Liability", "Issue", 30, 0.0, "Fixed", "2030-12-31") | {"currency": "EUR"},
        position("Equity", "Equity", 40),
    ]
    return {
        "positions": pd.DataFrame(rows),
        "curves": pd.concat([small_bank.curve(), small_bank.curve(0.0).assign(Currency="EUR")]),
        "fx_rates": pd.DataFrame({"Currency": ["USD", "EUR"], "FX rate": [1, 2]}),
    }


@pytest.mark.parametrize(
    ("settings", "up", "down", "weight"),
    [
        ({}, 0.0225, -0.0225, 0),
        ({"regime": "EU"}, 0.02, -0.015 + 0.0003 * 1826 / 365, 0.5),
        (
            {"regime": "EU", "shock_version": 2024, "rate_floor": False, "gain_weight": 0},
            0.0225,
            -0.0225,
            0,
        ),
    ],
)
def test_the_regime_picks_sizes_floor_and_aggregation(settings, up, down, weight):
    report = irrbb.run(two_currencies(), settings)
    changes = report.tables["Change in EVE"].set_index(["Method", "Currency"]).loc["Modelled"]
    expected = -60 * np.expm1(-np.array([up, down]) * 1826 / 365)
    assert list(changes.loc["EUR", ["Parallel up", "Parallel down"]]) == pytest.approx(expected)
    dollars, euros, counted = changes["Parallel up"]
    assert counted == pytest.approx(dollars + weight * euros)
    tests = report.tables["Outlier tests"]
    assert tests["Share of Tier 1"][0] == pytest.approx(-changes.loc["Counted"].min() / 40)
    assert tests["Result"][0] == ("Outlier" if tests["Share of Tier 1"][0] > 0.15 else "Within")
    assert (tests["Result"][3] == "For comparison") == (not settings)


def test_own_sizes_and_rules_override_and_are_marked():
    sizes = pd.DataFrame({"Currency": ["USD"], "Parallel": [0], "Short": [100], "Long": [100]})
    rules = pd.DataFrame({"Rule": ["core share cap: retail non-transactional"], "Value": [0.1]})
    found = irrbb.run(tables(shock_sizes=sizes, rules=rules), {"paths": 100}).tables
    assert found["Change in EVE"]["Parallel up"][0] == 0
    assert found["Deposit caps"]["Capped core"].item() == 0.1
    assert found["Shock sizes in bp"]["Source"].item() == "Overridden"
    assert list(found["Rules used"]["Source"]).count("Overridden: published as 0.7") == 1


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        ({"rate": None, "rate_type": None}, "has no rate, so it is left out of rate risk"),
        ({"next_reset": "2023-12-31"}, "a fixed rate has a next reset that is not after"),
    ],
)
def test_a_long_bond_does_not_leave_rate_risk_in_silence(cells, warning):
    (found,) = small_bank.open_bank(positions=changed(1, **cells)).warnings
    assert found.startswith("positions, row 3: ")
    assert warning in found


def test_an_approved_tail_below_its_base_is_flagged():
    values = small_bank.assumptions(**{"Savings_Run-off 1Y at 99%": 0.18})
    (found,) = small_bank.open_bank(assumptions=values).warnings
    assert "Run-off 1Y at 99% of 18.0% is raised to 20.0%" in found


def test_a_value_out_of_range_does_not_hide_a_missing_one():
    message = refusal(irrbb, assumptions=small_bank.assumptions(Loan_CPR=5, Savings_Beta=None))
    assert "found 5 for CPR" in message
    assert "found no Beta for Savings" in message


def test_misspelt_equity_is_one_fault():
    assert "tier1" not in refusal(irrbb, positions=changed(6, side="Eqity"))


def test_lights_turn_past_their_thresholds_and_not_on_them():
    assert [Limit("at least", 90, 30).light(v) for v in (90, 30, 29)] == [
        "Within",
        "Warning",
        "Breach",
    ]
    assert [Limit("at most", 1, 2).light(v) for v in (1, 2, 3)] == [
        "Within",
        "Warning",
        "Breach",
    ]
    swapped = pd.DataFrame(
        {"Indicator": ["Survival horizon"], "Early warning": [10], "Limit": [30]}
    )
    assert "Swap them" in refusal(liquidity, limits=swapped)


def test_a_run_can_be_cancelled():
    def stop(done, step):
        if done > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        alco_pack.run(tables(), progress=stop)
