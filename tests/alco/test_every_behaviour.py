"""What must hold on generated books, under every behaviour."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.alco import generated, small_bank
from tests.alco.generated import ASSUMPTIONS, book, open_bank
from tests.alco.small_bank import AS_OF, position
from xl_behavior import alco
from xl_behavior.alco.measures.survival import stress_test
from xl_behavior.rates import Curve, Scenario

pytestmark = pytest.mark.long
# A constant beta is answered by the partial response.
EVERY_MODEL = pytest.mark.parametrize(
    "model", [m for m in generated.MODELS if m != "Constant beta"]
)
SEEDS = pytest.mark.parametrize("seed", [1, 2])
STILL = {"Beta": 0, "Fast beta": 0, "Slow beta": 0}
SHOCKS = [replace(Scenario.parallel(shift), volatility=0.01) for shift in (0, 0.02, -0.03)]


def results(bank, method="Modelled"):
    """Flows, value and income, summed over the cohorts."""
    in_buckets = method == "Standardised"
    parts = [
        {
            "principal": each.flows.repaid[:3000],
            "interest": each.flows.interest[:3000],
            "leaving": each.leaving[:3000],
            "drawn": each.drawings[0][:3000],
            "value": alco.present_value(each, in_buckets=in_buckets),
            "income": alco.income_by_month(each, in_buckets),
        }
        for each in alco.project(bank, SHOCKS, method)
    ]
    return {name: sum(part[name] for part in parts) for name in parts[0]}


def assert_alike(found, expected):
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-9, atol=1e-8, err_msg=name)


@EVERY_MODEL
@SEEDS
def test_principal_sums_to_the_balance(model, seed):
    rows = book(model, seed)
    bank = open_bank(model, rows)
    for method in (*alco.METHODS, "No behaviour"):
        projections = alco.project(bank, SHOCKS, method)
        for flows in (
            lambda p: p.flows.repaid,
            lambda p: p.flows.repricing_principal,
            lambda p: p.leaving,
        ):
            assert sum(flows(p).sum(axis=0) for p in projections) == pytest.approx(
                [rows["Balance"].sum()] * 3
            )
            assert min(flows(p).min() for p in projections) > -1e-9


@EVERY_MODEL
def test_interest_is_the_rate_times_the_balance_outstanding(model):
    """Under ACT/365 a day's balance earns a 365th of the rate. A beta of 0 holds a rate still."""
    rows = book(model, 3).drop(
        columns=["Next reset", "Reset months", "Floor", "Cap"], errors="ignore"
    )
    rows = rows.assign(Rate=0.04, **{"Day count": "ACT/365"}).replace("Floating", "Fixed")
    if model in generated.PRICING:
        rows = rows.assign(**{"Payment months": 1, "Reset months": 1, "Next reset": AS_OF})
    for each in alco.project(open_bank(model, rows, **STILL), SHOCKS):
        balances, accrued = each.flows.balance, each.contracts.schedules.accrued_years
        earned = 0.04 * (balances.sum(axis=0) / 365 + each.cohort.terms["balance"] @ accrued)
        # Where a reset breaks a period, interest until then earns interest, for under a month.
        assert each.flows.interest.sum(axis=0) == pytest.approx(
            earned, rel=1e-3 if each.cohort.resets else 1e-9
        )


@EVERY_MODEL
@pytest.mark.parametrize("method", alco.METHODS)
def test_a_book_is_the_sum_of_its_rows(model, method):
    rows = book(model, 4, 4)
    parts = [results(open_bank(model, rows.iloc[[row]]), method) for row in range(len(rows))]
    assert_alike(
        results(open_bank(model, rows), method), {k: sum(p[k] for p in parts) for k in parts[0]}
    )


@EVERY_MODEL
def test_shuffling_and_splitting_rows_change_nothing(model):
    rows = book(model, 5)
    amounts = rows.columns.intersection(["Balance", "Limit", "Insured", "Book value"])
    halves = [rows.assign(**{name: rows[name] * share for name in amounts}) for share in (0.3, 0.7)]
    mixed = pd.concat(halves).sample(frac=1, random_state=0)
    assert_alike(results(open_bank(model, mixed)), results(open_bank(model, rows)))


@EVERY_MODEL
def test_a_zero_shock_changes_nothing(model):
    bank = open_bank(model, book(model, 6))
    calm = replace(bank, rules=alco.Rules(own_sizes={"USD": alco.ShockSizes(0, 0, 0)}))
    model = alco.RateModel(calm)
    for cohort in model.cohorts:
        for method in (*alco.METHODS, "No behaviour"):
            for levels in model.levels(model.project(cohort, method, ["Base", *alco.SCENARIOS])):
                assert levels == pytest.approx([levels[0]] * 7, abs=1e-9)


@EVERY_MODEL
def test_a_fixed_rate_takes_no_shock_until_it_is_repaid(model):
    """What a shock adds to income is no more than its size on what has been repaid."""
    rows = book(model, 7).drop(
        columns=["Next reset", "Reset months", "Call date", "Book value", "Day count"],
        errors="ignore",
    )
    rows = rows.assign(Margin=rows["Rate"] - 0.03, **{"Rate type": "Fixed"})
    for each in alco.project(open_bank(model, rows), SHOCKS[:2]):
        repaid = each.cohort.balance - each.flows.balance[each.bank.timeline.month_ends[:12]]
        moved = np.abs(np.diff(alco.income_by_month(each), axis=1)[:, 0])
        assert (moved <= 0.035 * repaid.max(axis=1) * 31 / 365 + 1e-9).all()


@EVERY_MODEL
def test_harsher_behaviour_or_stress_never_leaves_more(model):
    cash = {"Side": "Asset", "Product": "Bonds", "Balance": 900, "Buffer class": "Level 2A"}
    rows = pd.concat([book(model, 8), pd.DataFrame([cash | {"Currency": "USD"}])])
    random, dials = np.random.default_rng(8), list(vars(alco.Stress("")))[1:]
    low = {
        name: random.uniform(0.5, 0.99)
        if "confidence" in name or "quantile" in name
        else random.uniform(0, 0.3)
        for name in dials
    }
    stresses = [alco.Stress("Mild", **low)]
    stresses += [
        alco.Stress(name, **low | {name: low[name] + 0.9 * (1 - low[name])}) for name in dials
    ]

    def liquidity(**changes):
        bank = open_bank(model, rows, **changes)
        return stress_test(bank, alco.liquidity_profiles(bank), stresses).liquidity_by_day, bank

    paths, bank = liquidity()
    assert paths[dials].le(paths["Mild"], axis=0).all(axis=None)
    assert (paths["Mild"] <= paths["No stress"]).all()
    for name in set(bank.register.frame["Assumption"]) & set(ASSUMPTIONS):
        factor = (
            1.8
            if name.startswith(("Run-off", "Drawdown", "Decay"))
            else 0.5 * (name in ("Rollover", "CPR"))
        )
        if factor:
            assert (liquidity(**{name: ASSUMPTIONS[name] * factor})[0] <= paths).all(axis=None), (
                name
            )


@EVERY_MODEL
def test_a_floater_without_margin_is_worth_par_at_a_reset(model):
    rows = book(model, 9).drop(
        columns=["Floor", "Cap", "Call date", "Reset months"], errors="ignore"
    )
    rows = rows.assign(
        Margin=0, Origination=AS_OF, **{"Rate type": "Floating", "Next reset": AS_OF}
    )
    pooled = "Maturity" not in rows
    rows = rows.assign(Rate=0.025) if pooled else rows.dropna(subset="Maturity")
    for each in alco.project(open_bank(model, rows), [Scenario()] if pooled else SHOCKS):
        # An account earns a continuous rate and is paid monthly, which is a few basis points less.
        expected = each.cohort.sign * each.cohort.balance
        assert alco.present_value(each) == pytest.approx(
            [expected] * each.market.paths, rel=5e-4 if pooled else 1e-10
        )


@EVERY_MODEL
def test_a_contract_discounted_at_its_own_yield_is_worth_par(model):
    """With yearly payments on whole years of 365 days, the yield is the coupon."""
    rows = book(model, 10).filter(
        [
            "As of",
            "Side",
            "Product",
            "Currency",
            "Balance",
            "Model",
            "Limit",
            "Score",
            "Maturity",
            "Origination",
            "Amortisation",
        ]
    )
    rows = rows.assign(Rate=0.05, **{"Rate type": "Fixed"})
    pooled = "Maturity" not in rows
    if not pooled:
        rows = rows.assign(Maturity="2027-12-31", **{"Payment months": 12})
    bank = replace(
        open_bank(model, rows),
        curves={"USD": Curve.flat(12 * np.log1p(0.05 / 12) if pooled else np.log1p(0.05))},
    )
    for each in alco.project(bank):
        assert abs(alco.present_value(each).item()) == pytest.approx(
            each.cohort.balance, rel=1e-4 if pooled else 1e-12
        )


@pytest.mark.parametrize("model", [m for m in generated.MODELS if "Call date" in book(m, 0)])
def test_a_call_never_adds_to_an_assets_value(model):
    rows = book(model, 11).assign(**{"Call date": "2026-09-30"})
    called, plain = (
        results(open_bank(model, own))["value"] for own in (rows, rows.drop(columns="Call date"))
    )
    assert (called < plain).all()


@SEEDS
@pytest.mark.parametrize("method", alco.METHODS)
def test_a_cap_less_a_floor_is_a_swap(seed, method):
    random = np.random.default_rng(seed)
    strike, months = random.uniform(0.02, 0.05), random.choice([3, 6])
    terms = {"payment_months": months, "day_count": "ACT/360", "origination": AS_OF}

    def row(side, rate, kind, **others):
        return position(side, "Trade", 1000, rate, kind, "2032-12-31", **terms, **others)

    floats = {"next_reset": AS_OF, "reset_months": months}
    options = [
        row("Option bought", None, None, cap=strike, **floats),
        row("Option sold", None, None, floor=strike, **floats),
    ]
    swap = [row("Swap receive", None, "Floating", **floats), row("Swap pay", strike, "Fixed")]
    found, expected = (
        results(
            small_bank.open_bank(
                positions=pd.DataFrame(rows), assumptions=None, curves=generated.CURVE
            ),
            own,
        )
        for rows, own in ((options, method), (swap, "Modelled"))
    )
    assert found["value"] == pytest.approx(expected["value"], abs=1e-9)
    assert found["income"] == pytest.approx(expected["income"], abs=1e-9)
