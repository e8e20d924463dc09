"""Loan size, score, loan to value and occupancy in the component models. All data is made up."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import udfs
from tests.prepayment.components.test_components import CAUSES, HEADER, MARKET, REFINANCING
from udfs.commands.prepayment.cashflows.loan_cashflows import loan_cashflows
from udfs.commands.prepayment.components.prepayment_components import prepayment_components
from udfs.results import to_cells
from xl_behavior import prepayment
from xl_behavior.errors import InputError

TRAITS = [
    *(["Loan size", 1e5, 0.8], ["Loan size", 3e5, 1.2]),
    *(["Credit score", 600, 0.5], ["Credit score", 800, 1.5]),
    *(["Loan to value", 0.6, 1.2], ["Loan to value", 1.0, 0.4]),
    *(["Occupancy: Owner", None, 1], ["Occupancy: Investor", None, 0.7]),
]
CURVES = [HEADER, *REFINANCING, *TRAITS]
LOAN = {"Balance": 1e5, "Coupon": 0.05, "Months left": 24, "Age": 30, "Original balance": 2.5e5}
LOAN |= {"FICO": 750, "LTV": 0.9, "Occupancy": "investor"}
TIMES = 1.1 * 1.25 * 0.6 * 0.7


def projected(*loans, curves=CURVES):
    settings = {"model": "multiplicative", "market_rate": 0.04, "as_of": "2024-12-31", "shocks": 0}
    return loan_cashflows.run({"tape": pd.DataFrame(loans), "parameters": curves}, settings)


def test_traits_multiply_the_speed_but_not_default_or_curtailment():
    kinds, scores = [["Occupancy"], ["INVESTOR"], ["Owner"]], [["Score"], [750], [750]]
    found = udfs.MULTIPLICATIVE_CPR(0.01, 15, 8, CURVES, None, 2.5e5, scores, 0.9, kinds)
    assert np.ravel(found) == pytest.approx([0.1 * TIMES, 0.1 * TIMES / 0.7])
    given = (0.01, 15, 8, CAUSES + TRAITS, 0.04, 0.01, 0.2, 30, "All", 2.5e5, 750, 0.9, "Investor")
    assert udfs.ADDITIVE_CPR(*given) == pytest.approx(0.35 * TIMES + 0.03)


def test_a_projection_reads_the_traits_and_does_not_warn_of_a_memory_that_it_lacks():
    report = projected(LOAN)
    assert report.figure("CPR in the first year") == pytest.approx(0.1 * TIMES)
    assert not report.warnings
    assert "older than" in projected(LOAN, curves=[*CURVES, ["Burnout", 0, 1]]).warnings[0]
    (warning,) = projected(LOAN | {"Loan size": 250}).warnings
    assert warning.startswith("Loan size: 100% of the balance lies beyond its curve")


@pytest.mark.parametrize(
    ("change", "rows", "message"),
    [
        ({"Occupancy": "Second home"}, [], "add a row Occupancy: Second home"),
        ({"FICO": None}, [], "row 3, column FICO"),
        ({"LTV": 80}, [], "set unit to LTV:percent"),
        ({}, [["Occupancy: owner", None, 1]], "row 12: this occupancy came before"),
        ({}, [["Loan to value", 80, 1]], "row 12: give a point of Loan to value from 0 to 3"),
    ],
)
def test_refusals(change, rows, message):
    with pytest.raises(InputError, match=message):
        projected(LOAN, LOAN | change, curves=CURVES + rows)


def planted(size, score, ltv, kind):
    return (0.5 + size / 4e5) * (score - 500) / 200 * (1.8 - ltv) * np.where(kind == "Let", 0.6, 1)


def history(loans=90, months=14):
    """Pools that follow the planted speeds to within 1%. Size and score go together."""
    random = np.random.default_rng(4)
    score, age = random.uniform(600, 800, loans).round(), random.integers(80, 110, loans)
    size, ltv = (score - 500) * random.uniform(600, 1400, loans), random.uniform(0.5, 1, loans)
    kinds, coupon = (
        random.choice(["Own", "Let"], loans, p=[0.7, 0.3]),
        random.choice([0.03, 0.035], loans),
    )
    own = {"Loan": range(loans), "Original balance": size, "Score": score, "Occupancy": kinds}
    own |= {"Coupon": coupon, "Maturity": "2060-12-31", "Repayment": "bullet", "LTV": ltv}
    cpr = 0.1 * planted(size, score, ltv, kinds) * random.uniform(0.99, 1.01, (months, loans))
    dated = (
        {"Date": MARKET["Date"][200 + m], "Age": age + m, "Balance": 1e3 * kept}
        for m, kept in enumerate(((1 - cpr) ** (1 / 12)).cumprod(axis=0))
    )
    return pd.concat((pd.DataFrame(own | each) for each in dated), ignore_index=True)


@pytest.mark.parametrize("structure", ["multiplicative", "additive"])
def test_planted_multipliers_come_back(structure):
    rows = history()
    if structure == "additive":
        # Whole loans leave: each pool's loss in a month is a loan of its own, paid off then.
        rows["Lost"] = rows.groupby("Loan")["Balance"].diff(-1).fillna(rows["Balance"])
        parts = rows.merge(rows[["Loan", "Age", "Lost"]], on="Loan", suffixes=("", " then"))
        parts = parts[parts["Age"] <= parts["Age then"] + 1]
        rows = parts.assign(
            Loan=parts["Loan"] * 1000 + parts["Age then"],
            Balance=parts["Lost then"] * (parts["Age"] <= parts["Age then"]),
        )[rows.columns[:-1]]
    settings = {"structure": structure, "holdout_months": 0, "traits": "auto"}
    report = prepayment_components.run({"history": rows, "market_rates": MARKET}, settings)
    found = report.tables["Loan traits"].set_index("Trait")
    assert found["Multiplier"]["Occupancy: Let"] == pytest.approx(0.6, rel=0.02)
    for name, line in (
        ("Loan size", lambda at: 0.5 + at / 4e5),
        ("Credit score", lambda at: at - 500),
        ("Loan to value", lambda at: 1.8 - at),
    ):
        expected = line(found["At"][name].to_numpy())
        assert list(found["Multiplier"][name]) == pytest.approx(expected / expected[1], rel=0.03)
    if structure == "multiplicative":
        loan, curves = (2e5, 700, 0.8, "Let"), to_cells(report.tables["Parameters"])
        fitted = udfs.MULTIPLICATIVE_CPR(-0.01, 95, 5, curves, 0.0, *loan)
        assert fitted == pytest.approx(0.1 * planted(*loan), rel=0.02)


def test_traits_are_fitted_only_on_request_and_from_each_loans_first_value():
    rows, settings = history(20), {"structure": "multiplicative", "holdout_months": 0}

    def run(rows, **others):
        return prepayment_components.run(
            {"history": rows, "market_rates": MARKET}, settings | others
        )

    plain = run(rows)
    assert set(plain.tables["Parameters"]["Component"]).isdisjoint(["Loan size", "Credit score"])
    assert "Credit score, Loan to value, Occupancy, which the model leaves" in " ".join(
        plain.warnings
    )
    rows.loc[rows["Loan"] == 0, "LTV"] = np.nan
    still = run(rows, traits="loan to value")
    moving = run(
        rows.assign(LTV=rows["LTV"].where(rows["Date"] == rows["Date"].min(), 0.0 * rows["LTV"])),
        traits="loan to value",
    )
    assert moving.tables["Parameters"].equals(still.tables["Parameters"])
    assert "changes within 19 loans" in " ".join(moving.warnings)
    assert "Loan to value is blank for" in " ".join(still.warnings)
    with pytest.raises(InputError, match="no column credit_score, which traits names"):
        run(rows.drop(columns="Score"), traits="credit score")


def test_a_floating_loans_burnout_is_doubted():
    model = prepayment.MultiplicativeModel({"Refinancing": ([0], [0.1]), "Burnout": ([0], [1])})
    loan = {"balance": 1.0, "coupon": 0.05, "remaining_months": 6, "age_months": 1, "margin": 0.0}
    rates = prepayment.mortgage_path(dt.date(2024, 12, 31), flat_rate=0.04)
    found = prepayment.project_tape(pd.DataFrame([loan | {"months_to_reset": 1}]), model, rates)
    assert "earlier coupons are unknown" in found.warnings[-1]
