"""Trades, hedges and the price of deposits. Each is proved by a run on the changed inputs."""

import numpy as np
import pandas as pd
import pytest

from tests.alco import small_bank
from tests.alco.generated import frame
from tests.alco.small_bank import position
from udfs.commands.alco.pack import alco_pack
from udfs.commands.alco.what_if import what_if
from xl_behavior import InputError, alco

FEW = {"paths": 100}
EVE, NII, AT_RISK = (
    "Worst EVE loss to Tier 1",
    "Worst NII loss to Tier 1",
    "Earnings at risk to Tier 1",
)


def full_run(tables, **settings):
    """The pack's own indicators, which do not come the way of those of ``what-if``."""
    report = alco_pack.run(tables, FEW | small_bank.SHORT_PACK | settings)
    figures = report.tables["Key figures"].query("Section == 'Indicator'")
    return dict(zip(figures["Figure"], figures["Value"], strict=True))


def swap(name, years, balance=None, pays=True, **others):
    ends, sides = f"{2025 + years}-12-31", ("Swap pay", "Swap receive")[:: 1 if pays else -1]
    terms = {"origination": "2025-12-31", **others}
    return [
        position(sides[0], name, balance, 0.0305, "Fixed", ends, payment_months=12, **terms),
        position(sides[1], name, balance, 0.0301, "Floating", ends, payment_months=3, **terms),
    ]


def with_rows(tables, rows):
    return tables | {"positions": pd.DataFrame([*tables["positions"].to_dict("records"), *rows])}


def long_bank(*limits):
    rows = [
        position("Asset", "Bonds", 300, 0.04, "Fixed", "2035-12-31", payment_months=12),
        position("Liability", "Bank debt", 300, 0.03, "Fixed", "2026-02-28", segment="Bank"),
    ]
    limits = frame(("Indicator", "Limit"), *limits)
    return with_rows(small_bank.tables(limits=limits), rows)


@pytest.mark.parametrize("method", ["Modelled", "Standardised"])
def test_before_and_after_are_the_packs_with_and_without_the_changes(method):
    trades = [
        *swap("Swap", 35, 50),
        position("Asset", "loan", 80, 0.06, "Fixed", "2030-12-31", model="Constant CPR"),
        position(
            "Liability", "Savings", 20, 0.02, "Administered", model="Core deposit", segment="Retail"
        ),
        position("Asset", "Bond", -60),
    ]
    tables = small_bank.tables(limits=frame(("Indicator", "Limit"), ("EVE ratio at +300 bp", 0.1)))
    changed = frame(
        ("Product", "Assumption", "Value"), ("Savings", "Beta", 0.8), ("Loan", "CPR", 0.3)
    )
    given = {"trades": pd.DataFrame(trades), "changed_assumptions": changed}
    report = what_if.run(tables | given, FEW | {"method": method})
    found = report.tables["Before and after"].set_index("Measure")
    after = with_rows(tables, [*trades[:2], trades[2] | {"product": "Loan"}, trades[3]])
    after["positions"].loc[1, "balance"] = 240
    after["assumptions"] = small_bank.assumptions(Savings_Beta=0.8, Loan_CPR=0.3)
    assert found["Before"].to_dict() == pytest.approx(full_run(tables, method=method), rel=1e-9)
    assert found["After"].to_dict() == pytest.approx(full_run(after, method=method), rel=1e-6)
    assert not report.warnings


def hedged(tables, candidates, **settings):
    report = what_if.run(tables | {"trades": pd.DataFrame(candidates)}, FEW | settings)
    sizes = report.tables["Hedges"].set_index("Product")["Notional"]

    def run(factor):
        rows = [row | {"balance": factor * sizes[row["product"]]} for row in candidates]
        return full_run(with_rows(tables, [row for row in rows if row["balance"]]), **settings)

    return report, sizes, run


@pytest.mark.parametrize(
    "limits",
    [
        {EVE: 0.15, NII: 0.5, AT_RISK: 0.5},
        {EVE: 0.9, NII: 0.01, AT_RISK: 0.5},
        {EVE: 0.9, NII: 0.5, AT_RISK: 0.004},
        {
            EVE: 0.9,
            NII: 0.5,
            AT_RISK: 0.5,
            "EVE ratio at +300 bp": 0.12,
            "EVE loss at +400 bp": 0.2,
        },
    ],
    ids=lambda limits: str(len(limits)) + min(limits, key=limits.get)[:9],
)
@pytest.mark.long
def test_a_full_run_with_the_hedge_is_within_the_limits_and_a_smaller_one_is_not(limits):
    candidates = [*swap("Short", 2), *swap("Long", 10), *swap("Receiver", 5, pays=False)]
    report, sizes, run = hedged(long_bank(*limits.items()), candidates)

    def within(values):
        return all(
            (values[n] >= x) if "ratio" in n else (values[n] <= x) for n, x in limits.items()
        )

    assert sizes.sum() > 0 == sizes["Receiver"]
    assert within(run(1)) and not within(run(0.995))
    assert "The smallest hedge" in report.sheets[0].finding


def test_hedges_in_two_currencies_take_the_regimes_rule_for_gains():
    euros = [
        row | {"currency": "EUR"}
        for row in long_bank((EVE, 1))["positions"].to_dict("records")[-2:]
    ]
    tables = with_rows(long_bank((EVE, 0.25), (NII, 0.5), (AT_RISK, 0.5)), euros)
    tables["curves"] = pd.concat([small_bank.curve(), small_bank.curve().assign(Currency="EUR")])
    tables["fx_rates"] = frame(("Currency", "FX rate"), ("USD", 1), ("EUR", 1.25))
    _, sizes, run = hedged(
        tables, [*swap("Dollars", 10), *swap("Euros", 10, currency="EUR")], regime="EU"
    )
    assert sizes.min() > 0
    assert run(1)[EVE] == pytest.approx(0.25, abs=1e-4)


def test_where_no_hedge_can_do_it_the_report_says_so():
    report, sizes, _ = hedged(long_bank((EVE, 0.15)), swap("Receiver", 5, pays=False))
    found = report.tables["Before and after"]
    assert sizes.isna().all() and found["After"].tolist() == found["Before"].tolist()
    assert (
        "No hedge among these can do it: no mix of Receiver brings worst EVE"
        in report.sheets[0].finding
    )


@pytest.mark.parametrize(
    ("role", "rows", "message"),
    [
        (
            "trades",
            swap("Francs", 5, 10, currency="CHF"),
            "rows 2, 3: Francs is in CHF, which has no curve",
        ),
        ("trades", [swap("Half", 5, 10)[0], swap("Half", 5)[1]], "row 3: other rows of this trade"),
        (
            "trades",
            [position("Asset", "Bond", -301)],
            "takes 301 off the asset Bond in USD, of which the bank has 300",
        ),
        (
            "trades",
            [position("Asset", "New", 5, 0.05, "Fixed", "2030-12-31", model="Constant CPR")],
            "no CPR for New",
        ),
        (
            "trades",
            [position("Asset", "New", 5, 0.05, "Floating", "2030-12-31", index="Prime")],
            "index Prime",
        ),
        (
            "changed_assumptions",
            [{"Product": "Bond", "Assumption": "CPR", "Value": 0.1}],
            "row 2: changes nothing",
        ),
        (
            "changed_assumptions",
            [{"Product": "Loan", "Assumption": "CPR", "Value": 12}],
            "12 percent is 0.12",
        ),
    ],
)
def test_what_cannot_be_tried_is_refused_by_name(role, rows, message):
    tables = small_bank.tables(curves=small_bank.curve().drop(columns="Currency"))
    with pytest.raises(InputError, match=message):
        what_if.run(tables | {role: pd.DataFrame(rows)}, FEW)


def test_the_marginal_cost_of_a_deposits_rate_by_hand():
    bank = small_bank.open_bank(
        assumptions=small_bank.assumptions(**{"Savings_Spread sensitivity": 0.2})
    )
    row = alco.marginal_costs(bank, 0.005).iloc[0]
    for felt, column in ((1 - (23 / 24) ** 12, "Marginal cost"), (1, "Lasting cost")):
        without = 600 * np.exp(-0.2 * 0.5 * felt)
        assert row[column] == pytest.approx((600 * 0.015 - without * 0.01) / (600 - without))
    assert alco.marginal_costs(small_bank.open_bank())["Basis"][0].startswith("An illustration")
    bank = small_bank.open_bank(
        assumptions=small_bank.assumptions(**{"Savings_Spread sensitivity": 0})
    )
    assert alco.marginal_costs(bank)["Marginal cost"].isna().all()
