"""Small made-up books that each show a kind of fault, with the results worked out by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import udfs
from udfs.registry import find_command
from udfs.reports.saving import save_report
from xl_behavior import InputError

CASES = Path(__file__).parent / "cases"
UP_AND_DOWN = ["Parallel up", "Parallel down"]
EU = {"regime": "EU", "method": "Standardised"}


def run(command, case, settings=None, **files):
    """``positions.csv``, ``curves.csv`` and ``assumptions.csv`` are given if they are there."""
    (folder,) = CASES.glob(f"{case:02}_*")
    usual = {role: role for role in ("positions", "curves", "assumptions")}
    usual = {role: name for role, name in usual.items() if (folder / f"{name}.csv").exists()}
    given = {
        r: folder / f"{f}.csv" if isinstance(f, str) else f for r, f in (usual | files).items()
    }
    quick = {"paths": 100} if command in ("irrbb", "alco-pack") else {}
    return find_command(command).run(given, quick | (settings or {}))


def figures(report, measure, product=None):
    """The base case, and the changes in the two parallel shocks."""
    rows = report.tables[f"{measure} by product"]
    rows = rows if product is None else rows[rows["Product"] == product]
    return list(rows[["Base", *UP_AND_DOWN]].sum())


def near(*values, within=0.1):
    return pytest.approx(list(values), abs=within)


def survival(report, currency="All"):
    rows = report.tables["Survival"].query("Currency == @currency and Stress != 'No stress'")
    return set(rows["Survival days"])


def test_a_blank_margin_is_zero_after_a_fixed_period():
    report = run("irrbb", 1)
    assert figures(report, "EVE") == near(971.5, -27.7, 28.6)
    assert "a fixed period has no margin" in report.warnings[0]


def test_a_fixed_period_is_one_under_the_name_floating_too():
    rows = pd.read_csv(CASES / "01_hybrid_blank_margin/positions.csv").replace("Fixed", "Floating")
    assert figures(run("irrbb", 1, positions=rows), "EVE") == near(971.5, -27.7, 28.6)


@pytest.mark.parametrize("book", ["deposits", "lines"])
def test_a_higher_approved_share_never_leaves_more(book):
    mild, harsh = (
        run("liquidity", 2, positions=book, assumptions=f"{book}_{level}").tables[
            "Liquidity by day"
        ]
        for level in ("mild", "harsh")
    )
    assert (harsh <= mild).all(axis=None)
    assert (harsh < mild).any(axis=None)


def test_a_higher_run_off_in_a_year_never_slows_the_core():
    def liquidity(share):
        values = {"Run-off 1M": 0.02, "Run-off 1Y": share, "Run-off 1Y at 99%": 0.5}
        frame = pd.DataFrame(
            {"Product": "Savings", "Assumption": [*values], "Value": values.values()}
        )
        return run("liquidity", 2, positions="deposits", assumptions=frame).tables[
            "Liquidity by day"
        ]

    assert (liquidity(0.4) <= liquidity(0.15)).all(axis=None)


def test_a_product_earns_the_sum_of_its_loans_margins():
    pooled, apart = (
        run("transfer-pricing", 3, positions=name, funding_spreads="funding_spreads")
        .tables["Transfer prices"]["Margin a year"]
        .sum()
        for name in ("pooled", "apart")
    )
    assert pooled == pytest.approx(9.6, abs=0.2)
    assert pooled == pytest.approx(apart, abs=1e-9)


@pytest.mark.parametrize("margins", [True, False])
def test_a_seasoned_swap_has_no_margin(margins):
    report = run("irrbb", 4, {"eve_margins": margins})
    assert figures(report, "EVE") == near(173.2, 127.3, -156.4)
    assert figures(report, "NII")[0] == pytest.approx(25.0, abs=0.3)


def test_usual_other_names_of_a_reset_and_a_floor_are_read():
    assert figures(run("irrbb", 5, positions="hybrid"), "EVE")[1] == pytest.approx(-55.0, abs=0.1)
    assert figures(run("irrbb", 5, positions="floor"), "NII")[2] == pytest.approx(-5.0, abs=0.1)


def test_every_unread_column_is_named_and_only_a_likely_term_warns():
    rows = pd.read_csv(CASES / "05_unknown_columns/floor.csv").assign(
        Branch="North", LIFE_FLR_RATE=1
    )
    report = run("irrbb", 5, positions=rows)
    notes = " ".join(report.tables["Assumed and left out"]["Note"])
    assert "Did not read the columns Branch, LIFE_FLR_RATE" in notes
    (warning,) = report.warnings
    assert "did not read LIFE_FLR_RATE, which may change the risk" in warning


def test_deposits_without_a_model_follow_their_rate_type():
    report = run("irrbb", 6)
    assert figures(report, "NII", "Checking")[1:] == [0, 0]
    assert figures(report, "NII", "Savings")[1:] == near(-8.0, 8.0)
    assert not report.warnings
    (warning,) = run("irrbb", 6, assumptions=None).warnings
    assert "Savings in USD: its rate is administered and has no Beta" in warning


def test_a_floor_in_the_register_binds_in_every_method():
    tests = (
        run("irrbb", 7, EU).tables["Outlier tests"].query("Measure == 'NII'").set_index("Method")
    )
    assert tests.at["Standardised", "Result"] == "Outlier"
    assert (tests["Share of Tier 1"] >= 0.19).all()


def test_financial_deposits_have_no_core_in_the_eu():
    up = figures(run("irrbb", 8, EU, positions="financial"), "EVE")[1]
    assert up == pytest.approx(1000 * (np.exp(-0.04 * 0.0028) - np.exp(-0.06 * 0.0028)))
    basel = run("irrbb", 8, EU | {"regime": "Basel"}, positions="financial")
    assert basel.tables["Deposit caps"]["Capped core"].item() == 0.5


def test_the_eu_multipliers_of_the_core_are_rules_that_start_at_one():
    report = run("irrbb", 8, EU, positions="retail")
    assert figures(report, "EVE")[1:] == near(21.3, -22.7)
    rules = report.tables["Rules used"].query("Rule.str.contains('core multiplier')")
    assert rules["Source"].str.startswith("Not checked").all()
    report = run("irrbb", 8, EU, positions="retail", rules=rules.assign(Value=[0.8, 1.2]))
    assert figures(report, "EVE")[1:] == near(7.7, -17.8)


def test_what_moved_names_stresses_shock_sizes_rules_and_limits(tmp_path):
    (before,) = save_report(run("alco-pack", 9, stresses="stresses_before"), tmp_path / "b.xlsx")
    changes = {
        "rules": pd.DataFrame({"Rule": ["LCR rate: corporate"], "Value": [0.5]}),
        "limits": pd.DataFrame({"Indicator": ["Survival horizon"], "Warning": 90, "Limit": 40}),
    }
    report = run(
        "alco-pack",
        9,
        stresses="stresses_now",
        shock_sizes="shock_sizes_now",
        previous=before,
        **changes,
    )
    moved = report.tables["Stresses, rules and limits moved"].set_index("Stress, rule or limit")
    assert moved[["Last pack", "Now"]].T.to_dict("list") == {
        "Run: Extra run-off": [0.3, 0.02],
        "USD shock size: parallel": [200, 100],
        "USD shock size: short": [300, 150],
        "USD shock size: long": [225, 100],
        "Rule: LCR rate: corporate": [0.4, 0.5],
        "Survival horizon: limit": [30, 40],
    }
    told = report.tables["For the committee"]["Point"][0]
    assert "Run: Extra run-off from 30% to 2%, USD shock size: parallel from 200 to 100" in told


def test_revolving_credit_brings_nothing_in_a_run():
    assert survival(run("liquidity", 10)) == {19}


def test_a_two_digit_maturity_lies_ahead():
    assert figures(run("irrbb", 11, positions="short_year"), "EVE")[1] == pytest.approx(
        -261.4, abs=0.1
    )


def test_a_maturity_that_a_spreadsheet_put_in_the_last_century_is_refused():
    rows = pd.read_csv(CASES / "11_past_maturity/past_due.csv").replace("2025-09-30", "1951-06-30")
    with pytest.raises(InputError, match=r"row 2: the maturity is over 20 years ago.*four digits"):
        run("irrbb", 11, positions=rows)


def test_an_overdue_fixed_rate_does_not_follow_the_market():
    changes = run("irrbb", 11, positions="past_due").tables["Change in NII"]
    assert (changes[UP_AND_DOWN] == 0).all(axis=None)


@pytest.mark.parametrize(("name", "premium"), [("spreads_both", 0.006), ("spreads_bp", 0.002)])
def test_funding_spreads_are_read_from_their_column_and_in_their_unit(name, premium):
    report = run("transfer-pricing", 12, funding_spreads=name)
    assert report.tables["Transfer prices"]["Liquidity premium"].item() == pytest.approx(premium)
    assert any("basis points" in warning for warning in report.warnings) == (name == "spreads_bp")


def test_the_cell_function_takes_the_spread_too():
    spreads = [["Tenor", "Rate", "Spread"], ["1Y", 0.042, 0.002], ["5Y", 0.046, 0.006]]
    assert udfs.LIQUIDITY_PREMIUM(
        5, 100, [["Tenor", "Rate"], ["1Y", 0.04]], spreads
    ) == pytest.approx(0.006)


def test_a_swap_zero_rate_is_a_zero_rate():
    assert figures(run("irrbb", 12, curves="swap_zero"), "EVE")[0] == pytest.approx(
        916.65, abs=0.01
    )


def test_the_eu_has_sizes_for_its_own_currencies():
    report = run("irrbb", 12, {"regime": "EU"}, positions="zloty")
    assert figures(report, "EVE")[1] == pytest.approx(-106.9, abs=0.1)


def test_a_swap_across_currencies_exchanges_principal():
    report = run("liquidity", 13, fx_rates="fx_rates")
    assert (survival(report, "USD"), survival(report)) == ({14}, {365})
    assert not report.warnings
