"""A run at each breaking point lands on its limit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.alco import generated, small_bank
from tests.alco.generated import frame
from tests.alco.questions.test_what_if import AT_RISK, EVE, FEW, NII
from tests.alco.small_bank import position
from udfs.commands.alco.irrbb import irrbb
from udfs.commands.alco.liquidity import liquidity
from udfs.commands.alco.reverse_stress import reverse_stress
from xl_behavior import alco
from xl_behavior.alco.book.stresses import stress_table

SURVIVAL, SURPLUS, GAP = (
    "Survival horizon",
    "Stressed 30-day surplus to liabilities",
    "One-month gap to assets",
)
LIMITS = {EVE: 0.2, NII: 0.012, AT_RISK: 0.008, SURVIVAL: 60, SURPLUS: 0.21, GAP: 0.03}


def assumptions(**changes):
    return small_bank.assumptions(**{"Line_Drawdown 1M at 99%": 0.1} | changes)


def tables(**others):
    rows = small_bank.positions().assign(insured=[None] * 4 + [300, None, None])
    limits = frame(("Indicator", "Limit"), *LIMITS.items())
    given = small_bank.tables(positions=rows, assumptions=assumptions(), limits=limits)
    return given | {"stresses": stress_table()[:2]} | others


@pytest.fixture(scope="module")
def found():
    return reverse_stress.run(tables(), FEW).tables


def indicator(name, given):
    if name not in (EVE, NII, AT_RISK):
        return (
            liquidity.run(given).tables["Early warnings"].set_index("Indicator").at[name, "Value"]
        )
    given.pop("stresses")
    return irrbb.run(given, FEW).figure(name.partition(" to ")[0]) / 100


def at_point(row, typed):
    """The inputs of a full run, from what the report tells a user to type."""
    if row["Driver"] == "Parallel shock":
        sizes = frame(
            ("Currency", "Parallel", "Short", "Long"), ("USD", abs(row["Breaks at"]), 0, 0)
        )
        return tables(shock_sizes=sizes)
    own = typed[(typed["Limit"] == row["Limit"]) & (typed["Driver"] == row["Driver"])]
    if row["Driver"] == "Uninsured run-off":
        return tables(stresses=stress_table()[:2].assign(**{row["Driver"]: own["Value"].tolist()}))
    changes = {f"{product}_{name}": value for _, _, product, _, name, value in own.to_numpy()}
    return tables(assumptions=assumptions(**changes))


def test_a_run_at_each_breaking_point_lands_on_its_limit(found):
    points = found["Breaking points"].dropna(subset="Breaks at")
    drivers = {
        "Parallel shock",
        "Beta",
        "Deposit life",
        "Prepayment",
        "Drawdown",
        "Uninsured run-off",
    }
    assert set(points["Driver"]) == drivers
    assert set(points["Limit"]) == set(LIMITS)
    for _, row in points.iterrows():
        value = indicator(row["Limit"], at_point(row, found["Values at the breaking points"]))
        typed = {
            (r[0], r[1], r[4]): r[5] for r in found["Values at the breaking points"].to_numpy()
        }
        if (key := (row["Limit"], row["Driver"], row["Unit"])) in typed:
            assert typed[key] == pytest.approx(row["Breaks at"])
        assert value == pytest.approx(row["Value there"], rel=1e-6), row
        if row["Limit"] == SURVIVAL:
            assert LIMITS[SURVIVAL] - 10 <= value < LIMITS[SURVIVAL], row
            milder = found["Values at the breaking points"].copy()
            milder["Value"] *= 1.01 if row["Driver"] == "Deposit life" else 0.99
            assert indicator(SURVIVAL, at_point(row, milder)) >= LIMITS[SURVIVAL], row
        else:
            step = 0.15 if row["Driver"] == "Deposit life" else 1e-3
            assert value == pytest.approx(LIMITS[row["Limit"]], rel=step), row


def test_where_nothing_in_range_breaks_a_limit_the_report_says_so(found):
    points = found["Breaking points"].set_index(["Limit", "Driver"])
    assert (
        points.at[("Buffer to liabilities", "None bears on it"), "Result"]
        == "Nothing in range breaks it"
    )
    safe = points.loc[SURPLUS, "Prepayment"]
    assert safe["Result"] == "Nothing in range breaks it" and np.isnan(safe["Breaks at"])
    for cpr in safe[["Tried from", "Tried to"]]:
        assert indicator(SURPLUS, tables(assumptions=assumptions(Loan_CPR=cpr))) > LIMITS[SURPLUS]


def test_the_shock_that_breaks_a_zero_coupon_bond_by_hand():
    rows = [
        position("Asset", "Bond", 1000, 0.0, "Fixed", "2035-12-31"),
        position("Equity", "Equity", 1000),
    ]
    limits = frame(("Indicator", "Limit"), (EVE, 0.1), ("EVE loss at +100 bp", 0.5))
    given = {"positions": pd.DataFrame(rows), "curves": small_bank.curve(0.0), "limits": limits}
    points = (
        reverse_stress.run(given, FEW).tables["Breaking points"].set_index("Limit")["Breaks at"]
    )
    expected = -1e4 * np.log([0.9, 0.5]) * 365 / 3652
    assert points[[EVE, "EVE loss at +100 bp"]].tolist() == pytest.approx(expected, abs=0.02)


def test_the_run_that_empties_the_buffer_by_hand_and_a_line_that_comes_in_time():
    """Cash of 200 against 600 uninsured. A line of 100 helps only if it can be drawn in 30 days."""
    typed = frame(("Product", "Assumption", "Approved"), ("Savings", "Decay a year", 0))
    stress = stress_table()[:1].assign(**{"Extra run-off": 0.0})
    for days, money in ((10, 300), (45, 200)):
        rows = [
            position("Asset", "Cash", 200, 0.03, "Floating", buffer_class="Cash"),
            position("Liability", "Savings", 1000, 0.0, "Fixed", model="Decay", insured=400),
            position("Funding line", "Line", 100, days_to_draw=days),
        ]
        given = small_bank.tables(positions=pd.DataFrame(rows), assumptions=typed, stresses=stress)
        points = reverse_stress.run(given, FEW | {"tier1": 50}).tables["Breaking points"]
        row = points.set_index(["Limit", "Driver"]).loc[SURVIVAL, "Uninsured run-off"]
        assert row[["Today", "Breaks at"]].tolist() == pytest.approx([0, money / 600], abs=1e-4)


@pytest.mark.long
@pytest.mark.parametrize("model", generated.MODELS)
def test_every_behaviours_breaking_points_can_be_repeated(model):
    rows = generated.book(model, 2).drop(columns="Call date", errors="ignore")
    rated = alco.RateModel(generated.open_bank(model, rows), simulation=alco.Simulation(paths=100))
    rated = replace(rated, bank=replace(rated.bank, given_tier1=1000.0))
    today = alco.try_trades(rated).limits.set_index("Measure")["Before"]
    limits = frame(("Indicator", "Limit"), (EVE, min(1.05 * today[EVE] + 1e-4, 1)))
    found = alco.find_breaking_points(rated, limits)
    assert EVE in set(found.points["Limit"])
    for (name, _), own in found.assumptions.query("Currency != ''").groupby(["Limit", "Driver"]):
        typed = own.rename(columns={"Product or stress": "Product"}).iloc[:, 2:]
        row = alco.try_trades(rated, None, typed, limits).limits.set_index("Measure").loc[name]
        assert row["Light after"] == "Breach"
        if name == EVE:
            assert row["After"] == pytest.approx(row["Limit"], rel=0.03)
