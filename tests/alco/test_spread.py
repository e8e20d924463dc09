"""Depositors who move with the spread, in the projection and its measures, on made-up banks."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.alco import generated, small_bank
from tests.alco.small_bank import AS_OF, position
from xl_behavior import alco
from xl_behavior.alco.measures.rate_risk import measure_rate_risk
from xl_behavior.alco.measures.survival import stress_test
from xl_behavior.errors import InputError
from xl_behavior.rates import Curve, Scenario

K, SHARE = "Spread sensitivity", "Migration share"
SHIFTS = [Scenario.parallel(shift) for shift in (-0.02, 0, 0.01, 0.03)]
WAVES = Scenario.along("Waves", 0.03 * np.sin(np.arange(360) / 9))
ENDS = (pd.date_range(AS_OF, periods=361, freq="ME") - pd.Timestamp(AS_OF)).days.to_numpy()
POSITIONS = pd.DataFrame(
    [
        position("Asset", "Bond", 2000, 0.04, "Fixed", "2030-12-31", buffer_class="Level 1"),
        position("Liability", "Current", 400, 0.0, "Fixed", model="Core deposit", segment="Retail"),
        position("Liability", "Savings", 1000, 0.01, "Administered", model="Decay",
                 segment="Retail"),
        position("Liability", "Term", 300, 0.025, "Fixed", "2026-12-31", margin=-0.005,
                 model="Rollover", origination="2025-12-31", segment="Retail"),
        position("Equity", "Equity", 300),
    ]
)  # fmt: skip
USUAL = [
    ("Current", "Run-off 1Y", 0.1), ("Savings", "Decay a year", 0.2), ("Savings", "Beta", 0.25),
    ("Savings", "Final years", 3), ("Term", "Rollover", 0.72), ("Term", "Early withdrawal", 0.1),
]  # fmt: skip
SAVINGS = [("Savings", K, 0.1), ("Savings", SHARE, 0.6, "Term")]
CHAIN = [*SAVINGS, ("Current", K, 0.15), ("Current", SHARE, 0.5, "savings"), ("Term", K, 0.3)]


def assumptions(*rows):
    cells = [(*row, None)[:4] for row in (*USUAL, *rows)]
    return pd.DataFrame(cells, columns=["Product", "Assumption", "Approved", "Moves to"])


def opened(*rows, positions=POSITIONS, **others):
    return small_bank.open_bank(positions=positions, assumptions=assumptions(*rows), **others)


chained = cache(lambda: opened(*CHAIN))


def bank(*rows):
    """The bank of ``CHAIN`` with only these sensitivities and shares, without reading it again."""
    values = {
        cohort: {
            name: value for name, value in cohort.assumptions.items() if name not in (K, SHARE)
        }
        | {name: value for product, name, value, *_ in rows if product == cohort.product}
        for cohort in chained().cohorts
    }
    return replace(chained(), cohorts=tuple(c.assuming(own) for c, own in values.items()))


def projected(own, product, scenarios=SHIFTS):
    return next(each for each in alco.project(own, scenarios) if each.cohort.product == product)


def felt(points, months):
    """A lasting move, after so many months of smoothing."""
    return points * (1 - (23 / 24) ** np.asarray(months))


def test_flows_by_hand():
    """Rates go from 3% to 5%. Savings pay a quarter of that, and term deposits 0.5% below it."""
    stays, left, interest = np.exp(-0.1 * felt(1.5, range(37))), [], np.zeros(36)
    for month in range(36):
        days = np.arange(ENDS[month], ENDS[month + 1])
        # The decay's own scale of time has a knot at the end of the first week.
        years = np.interp(days, [0, 7, *ENDS[1:]], [0, 7 / 365.25, *np.arange(1, 361) / 12])
        own, moved = (
            1000 * 0.8**years * share for share in (stays[month], 0.6 * (1 - stays[month]))
        )
        left += list(own + moved)
        interest[month] = (own * 0.015 + moved * 0.045).sum() / 365
    found = projected(bank(*SAVINGS), "Savings", [Scenario.parallel(0.02)])
    assert found.flows.balance[: ENDS[36] + 1, 0] == pytest.approx([*left, 0])
    assert found.flows.interest[ENDS[1:37], 0] == pytest.approx(interest)
    principal = -np.diff([*left, 0]) @ np.exp(-0.05 * np.arange(1, ENDS[36] + 1) / 365)
    value = principal + interest @ np.exp(-0.05 * ENDS[1:37] / 365)
    assert alco.present_value(found).item() == pytest.approx(-value)
    yearly = stays[:12] * 0.015 + (1 - stays[:12]) * (0.6 * 0.045 + 0.4 * 0.05)
    assert alco.income_by_month(found)[:, 0] == pytest.approx(-1000 * yearly / 12)


def test_each_arrival_keeps_its_rate_for_the_term_and_then_rolls():
    found = projected(bank(*SAVINGS), "Savings", [Scenario.ramp(0.024, 24)]).holdings(24)
    arrivals, expected = np.diff(found.balances["Term"][:, 0], prepend=0), np.zeros(24)
    for month in range(24):
        for came in range(month + 1):
            priced = came + 12 * ((month - came) // 12)
            expected[month] += arrivals[came] * (0.025 + 0.001 * priced)
    assert arrivals[2:].min() > 0
    assert found.interest["Term"][:, 0] == pytest.approx(expected)


def test_term_deposits_by_hand():
    """A year's deposit, of which 10% leaves early and 80% of the rest rolls. Rates rise by 2%."""

    def shifted(share, log_odds):
        return 1 / (1 + np.exp(-np.log(share / (1 - share)) - log_odds))

    own = bank(("Term", K, 0.5), ("Term", "Early withdrawal sensitivity", 0.8))
    found = projected(own, "Term", [Scenario.parallel(0.02)])
    # At its first roll it gets the whole rise, and the smoothed spread then fades.
    first, second = felt(2, 12), felt(2, 12) * (23 / 24) ** 12
    one = (1 - shifted(0.1, 0.8 * first / 2)) * shifted(0.8, -0.5 * first)
    two = (1 - shifted(0.1, 0.8 * (first + second) / 2)) * shifted(0.8, -0.5 * second)
    assert 1 - found.gone[ENDS[[12, 24]], 0] / 300 == pytest.approx([one, one * two])
    kept = np.cumprod((1 - shifted(0.1, 0.8 * felt(2, range(1, 12)))) ** (1 / 12))
    assert found.flows.balance[ENDS[1:12], 0] == pytest.approx(300 * kept)


@pytest.mark.parametrize("product", ["Current", "Savings", "Term"])
@pytest.mark.parametrize("rows", [CHAIN, [row for row in CHAIN if row[1] == K]])
def test_life_shortens_as_rates_rise_and_the_bank_gains_less(product, rows):
    reacting, still = (projected(own, product) for own in (bank(*rows), bank()))
    lives, plain = (each.bank.timeline.years @ each.leaving for each in (reacting, still))
    assert (np.diff(lives) < 0).all() and np.ptp(plain) < 1e-9
    for measure in (alco.present_value, lambda each: alco.income_by_month(each).sum(axis=0)):
        assert measure(reacting)[1] == pytest.approx(measure(still)[1])
        assert (measure(reacting)[2:] < measure(still)[2:]).all()


@pytest.mark.parametrize("product", ["Current", "Savings"])
def test_what_migrates_arrives_in_every_month_and_scenario(product):
    scenarios = [*SHIFTS, WAVES]
    rows = [(name, K, 0.2) for name in ("Current", "Savings")]
    whole = [("Current", SHARE, 1, "Savings"), ("Savings", SHARE, 1, "Term")]
    still, alone, moving = (
        projected(own, product, scenarios) for own in (bank(), bank(*rows), bank(*rows, *whole))
    )
    # With a share of 1 the bank keeps every unit that the product loses.
    np.testing.assert_allclose(moving.own_balance, alone.flows.balance, atol=1e-9)
    expected = np.maximum(still.flows.balance, alone.flows.balance)[ENDS]
    np.testing.assert_allclose(moving.flows.balance[ENDS], expected, atol=1e-9)
    held = moving.holdings(120)
    assert sum(held.balances.values()) == pytest.approx(np.full((120, 5), moving.cohort.balance))
    assert min(amounts.min() for amounts in held.balances.values()) >= 0
    assert held.balances["Term"][-1, -2] > 0


@pytest.mark.parametrize("model", ["Decay", "Rollover regression"])
def test_invariants_on_generated_books(model):
    def results(cohorts):
        return sum(
            np.vstack([p.flows.repaid, p.leaving, p.flows.interest, alco.income_by_month(p)])
            for p in alco.project(replace(own, cohorts=cohorts), [SHIFTS[0], WAVES])
        )

    rows = generated.book(model, 1, 4)
    own = generated.open_bank(model, rows, **{K: 0.3})
    whole, days = results(own.cohorts), own.timeline.undated + 1
    apart = [c.holding(c.positions.loc[[row]]) for c in own.cohorts for row in c.positions.index]
    assert len(apart) > len(own.cohorts)
    np.testing.assert_allclose(whole, results(apart), atol=1e-8)
    for flows in (whole[:days], whole[days : 2 * days]):
        assert flows.sum(axis=0) == pytest.approx([rows["Balance"].sum()] * 2)
        assert flows.min() > -1e-9


@pytest.mark.parametrize("slope", [-0.02, 0.02])
def test_under_stress_the_spread_never_helps(slope):
    curves = {"USD": Curve(np.array([1 / 12, 1]), np.array([0.03, 0.03 + slope]))}
    banks = [replace(own, curves=curves) for own in (bank(*CHAIN), bank())]
    paths = [
        stress_test(own, alco.liquidity_profiles(own), alco.STARTING_STRESSES).liquidity_by_day
        for own in banks
    ]
    stressed, still = (each.iloc[:, 2:] for each in paths)
    assert stressed.le(paths[0]["No stress"], axis=0).all(axis=None)
    assert (stressed <= still + 1e-7).all(axis=None)
    assert (stressed.iloc[-1] < still.iloc[-1] - 1).all() == (slope > 0)


@pytest.fixture(scope="module")
def studies():
    return [
        alco.study_rate_risk(alco.RateModel(own), alco.Simulation(100, option_paths=paths))
        for own, paths in ((bank(*CHAIN), 10), (bank(), 0))
    ]


def test_the_standardised_figures_and_the_caps_do_not_move(studies):
    levels = [each.risk.levels.query("Method != 'Modelled'") for each in studies]
    pd.testing.assert_frame_equal(*levels)
    pd.testing.assert_frame_equal(*(each.risk.caps for each in studies))
    pd.testing.assert_frame_equal(*(each.risk.repricing_gap for each in studies))


def test_it_reaches_the_deposit_study_the_paths_and_the_trace(studies):
    reacting, still = (each.deposits.query("Product == 'Current'") for each in studies)
    assert (np.diff(reacting["Average life"]) < 0).all() and np.ptp(still["Average life"]) < 1e-12
    assert (np.diff(reacting["Duration"]) < 0).all()
    assert studies[0].earnings["Mean"][0] < studies[1].earnings["Mean"][0] - 0.01
    added = studies[0].risk.added_by_paths().set_index(["Figure", "Product"])["Base"]
    assert added["Added", "Current"] < -2 * added["Standard error", "Current"]
    risk = studies[0].risk
    traced = alco.trace_position(risk.model, 3, "Parallel up")
    flows = traced.flows
    paid = flows["Interest"] + flows["Principal"]
    value = risk.on_one_path.set_index(["Method", "Scenario", "Product"])["EVE"]
    expected = value["Modelled", "Parallel up", "Current"]
    assert -paid @ np.exp(-flows["Zero rate"] * flows["Years"]) == pytest.approx(expected)


def changes(own, scenario="Parallel up"):
    model = alco.RateModel(own)
    levels = sum(
        np.array(model.levels(model.project(c, "Modelled", ["Base", scenario])))
        for c in model.cohorts
    )
    return list(levels[:, 1] - levels[:, 0])


def test_the_tornado_equals_a_full_run_also_through_the_product_that_gets_the_money(studies):
    study = studies[0]
    bars, scenario = study.tornado.set_index("Assumption"), study.risk.worst("EVE")[0]
    before = changes(bank(*CHAIN), scenario)[0]
    for product, name, value in [("Savings", K, 0.1), ("Savings", "Beta", 0.25)]:
        higher = bank(*CHAIN, (product, name, 1.2 * value))
        expected = changes(higher, scenario)[0] - before
        assert bars.at[f"{product}: {name}", "EVE if higher"] == pytest.approx(expected)


def test_the_cost_of_the_spread_equals_full_runs():
    rows = [*SAVINGS, ("Term", K, 0)]
    study = alco.study_spreads(measure_rate_risk(alco.RateModel(opened(*rows))))
    found = study.changes.set_index("Case")["Parallel up"]
    assert study.left_out == ["Current"]
    assert list(found["With no sensitivity"]) == pytest.approx(changes(bank()))
    usual = changes(bank(*rows, ("Current", K, 0.1)))
    assert list(found["With 0.1 where left out"]) == pytest.approx(usual)
    lost = 1000 * (1 - np.exp(-0.1 * felt(1.5, 12)))
    moves = study.moves.set_index("Product")["Parallel up"].to_dict()
    assert moves == pytest.approx(
        {"Savings": -lost, "Term": 0.6 * lost, "Market funding": 0.4 * lost}
    )


def test_the_register_reads_back_with_its_targets():
    own = bank(*CHAIN)
    again = small_bank.open_bank(positions=POSITIONS, assumptions=own.register.frame)
    assert set(own.register.frame["Moves to"]) == {"", "Savings", "Term"}
    assert changes(again) == changes(own)


REFUSED = {
    ("A", SHARE, 0.5, "Bonus"): "row 8: A in USD cannot move to Bonus, which no position has",
    ("B", SHARE, 0.5, "Euro term"): "B in USD cannot move to Euro term, which is only in EUR",
    ("C", SHARE, 0.5, "Bond"): "C in USD cannot move to Bond, which is on the side Asset",
    ("D", SHARE, 0.5, "D"): "in a circle, D to D",
    ("E", SHARE, 0.5, "F"): "in a circle, E to F to E",
    ("F", SHARE, 0.5, "E"): "in a circle, F to E to F",
    ("G", SHARE, 60, "Term"): "found 60 for Migration share. Give 0 to 1",
    ("H", SHARE, -0.1, "Term"): "found -0.1 for Migration share",
    ("I", SHARE, 0.5): "row 16: the Migration share needs a product. Name it under Moves to",
    ("J", SHARE, None, "Term"): "found no share that moves to Term",
    ("A", K, 10): "found 10 for Spread sensitivity. Give 0 to 1: 10 percent is 0.1",
    ("B", K, 0.1, "Term"): "found Moves to beside Spread sensitivity",
    ("Term", SHARE, 0.5, "Savings"): "no money of Term can move to Savings",
}


def test_what_cannot_be_is_refused_by_name_and_all_at_once():
    more = [position("Liability", name, 1, 0.0, "Fixed", model="Decay") for name in "ABCDEFGHIJ"]
    euro = position("Liability", "Euro term", 10, 0.02, "Fixed", "2026-12-31", currency="EUR")
    positions = pd.concat([POSITIONS, pd.DataFrame([*more, euro])])
    fx = pd.DataFrame({"Currency": ["USD", "EUR"], "FX rate": [1, 1.1]})
    curves = small_bank.curve().drop(columns="Currency").merge(fx["Currency"], how="cross")
    decays = [(name, "Decay a year", 0.1) for name in "ABCDEFGHIJ"]
    with pytest.raises(InputError) as refusal:
        opened(*REFUSED, *decays, positions=positions, fx_rates=fx, curves=curves)
    assert [message for message in REFUSED.values() if message not in str(refusal.value)] == []


def test_a_sensitivity_needs_a_curve_and_odd_values_draw_warnings():
    with pytest.raises(InputError, match="Spread sensitivity of Savings needs a curve for USD"):
        opened(*SAVINGS, curves=None)
    warnings = " ".join(opened(("Savings", SHARE, 0.5, "Term"), ("Current", K, 0.8)).warnings)
    assert "nothing moves to Term, as its Spread sensitivity is 0" in warnings
    assert "If you meant 0.8 percent for each point of spread, give 0.008" in warnings


def test_a_stale_margin_of_the_product_that_takes_the_money_is_warned_of():
    old = POSITIONS.assign(margin=None, rate=POSITIONS["rate"].replace(0.025, 0.005))
    assert "paid about -2.50% over the curve" in " ".join(opened(*SAVINGS, positions=old).warnings)
    assert "over the curve" not in " ".join(chained().warnings)
