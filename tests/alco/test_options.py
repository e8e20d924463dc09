"""Options in the measures: simulated paths, the table of their values, calls in income, samples."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from tests.alco import generated, small_bank
from tests.alco.small_bank import AS_OF, position
from udfs.commands.alco.irrbb import irrbb
from xl_behavior import alco
from xl_behavior.alco.measures import simulation as sampling
from xl_behavior.alco.measures.earnings_at_risk import earnings_at_risk
from xl_behavior.alco.measures.path_values import added_by_paths
from xl_behavior.alco.measures.rate_risk import measure_rate_risk
from xl_behavior.errors import InputError
from xl_behavior.rates import Scenario

FLOORLET = position(
    "Option bought", "Floor", 1000, 0.03, "Floating", "2027-12-31", floor=0.03, payment_months=12,
    reset_months=12, next_reset="2026-12-31", day_count="ACT/365",
)  # fmt: skip
SHIFTS = {"Base": 0.0, "Parallel up": 0.02, "Parallel down": -0.02}


def put(distance, deviation):
    """Bachelier's formula, with the strike so far above the forward."""
    normal = NormalDist()
    return distance * normal.cdf(distance / deviation) + deviation * normal.pdf(
        distance / deviation
    )


def mortgage(model="OTS", **changes):
    terms = {"amortisation": "Annuity", "model": model, "origination": "2023-12-31"}
    row = position("Asset", "Book", 1000, 0.055, "Fixed", "2033-12-31", **terms)
    return pd.DataFrame([row]).rename(columns={"rate_type": "Rate type"}).assign(**changes)


def deposit(floor):
    row = position("Liability", "Savings", 1000, 0.01, "Administered", model="Core deposit")
    changes = {"Savings_Speed up": 1, "Savings_Speed down": 1, "Savings_Rate floor": floor}
    given = small_bank.assumptions(**changes).query("Product == 'Savings'")
    return small_bank.alone(row | {"segment": "Retail"}, assumptions=given)


def added(bank, **settings):
    """By pair of paths, in the base case."""
    simulation = alco.Simulation(**{"option_paths": 100} | settings)
    scenarios = [Scenario(volatility=simulation.volatility)]
    return added_by_paths(bank, bank.cohorts[0], scenarios, simulation, True)[0]


def error(pairs):
    return pairs.std(ddof=1) / np.sqrt(len(pairs))


@pytest.fixture(scope="module")
def loans():
    return generated.open_bank("OTS", mortgage())


def test_without_volatility_paths_add_nothing(loans):
    for bank in (loans, deposit(0.005)):
        assert added(bank, volatility=0, option_paths=4) == pytest.approx([0, 0], abs=1e-9)


def test_paths_are_seeded_and_prepayment_costs_the_lender(loans):
    first, again, other = (added(loans, seed=seed, option_paths=60) for seed in (1, 1, 2))
    assert first.tolist() == again.tolist()
    assert 0 < abs(first.mean() - other.mean()) < 3 * np.hypot(error(first), error(other))
    assert first.mean() < -3 * error(first)


def test_a_deposit_floor_costs_a_strip_of_floorlets():
    """The rate moves by half the short rate's move, from 1% to a floor of 0.8%."""
    bank = deposit(0.008)
    cost = -added(bank, option_paths=700, mean_reversion=0)
    flows = alco.trace_position(alco.RateModel(bank), 2).flows
    balances = flows.groupby(flows["Date"].dt.to_period("M"))["Opening balance"].sum() / 365
    strip = sum(
        balance * put(-0.002, 0.005 * (month / 12) ** 0.5) * np.exp(-0.03 * (month + 1) / 12)
        for month, balance in enumerate(balances)
        if month
    )
    assert cost.mean() == pytest.approx(strip, abs=3 * error(cost))
    assert error(cost) < 0.06 * strip


def test_the_report_shows_what_paths_add_and_eve_holds_it():
    rows = mortgage(maturity="2028-12-31")
    settings = {"tier1": 100, "paths": 100, "seed": 5}
    plain, paths = (
        irrbb.run(generated.inputs("OTS", rows), settings | {"option_paths": count}).tables
        for count in (0, 10)
    )
    assert "Added by simulated paths" not in plain
    shown = paths["Added by simulated paths"].query("Product == 'All'").set_index("Figure")
    cases = list(shown.columns[2:])
    moved = (paths["EVE by product"][cases] - plain["EVE by product"][cases]).iloc[0]
    assert shown.loc["Added", cases].tolist() == pytest.approx(moved.tolist())
    pairs = added(generated.open_bank("OTS", rows), seed=5, option_paths=10)
    assert shown["Base"].tolist() == pytest.approx([pairs.mean(), error(pairs)])


def test_too_few_paths_for_a_standard_error_are_refused():
    with pytest.raises(InputError, match="option_paths: give 0, or at least"):
        irrbb.run(small_bank.tables(), {"option_paths": 2})


@pytest.mark.parametrize(("method", "multiplier"), [("Modelled", 1), ("Standardised", 1.25)])
def test_a_floorlet_by_hand_with_more_volatility_in_standardised_shocks(method, multiplier):
    bank = small_bank.alone(FLOORLET, assumptions=None)
    risk = measure_rate_risk(alco.RateModel(bank, method))
    expected = np.array([
        1000 * np.exp(-2 * (0.03 + shift))
        * put(0.03 - np.expm1(0.03 + shift), 0.01 * (multiplier if shift else 1))
        for shift in SHIFTS.values()
    ])  # fmt: skip
    expected[1:] -= expected[0]
    for table in (risk.options, risk.by_product("EVE", method)):
        assert table[list(SHIFTS)].iloc[0].tolist() == pytest.approx(expected)
    volatilities = [risk.model.scenario("USD", method, name).volatility for name in alco.SCENARIOS]
    assert volatilities == pytest.approx([0.01 * multiplier] * 6)


@pytest.mark.parametrize("method", alco.METHODS)
def test_the_table_of_options_is_the_value_with_them_less_that_without(method):
    resets = {"reset_months": 3, "payment_months": 3, "next_reset": "2026-03-31", "margin": 0.01}
    rows = pd.DataFrame([
        position("Asset", "Floored", 500, 0.04, "Floating", "2029-12-31", floor=0.035, **resets),
        position("Liability", "Capped", 400, 0.04, "Floating", "2029-12-31", cap=0.05, **resets),
        position("Asset", "Callable", 300, 0.04, "Fixed", "2030-12-31", payment_months=12,
                 call_date="2027-12-31"),
        position("Asset", "Plain", 300, 0.04, "Fixed", "2030-12-31"),
    ])  # fmt: skip
    full, bare = (
        measure_rate_risk(
            alco.RateModel(small_bank.open_bank(positions=each, assumptions=None), method)
        )
        for each in (rows, rows.drop(columns=["floor", "cap", "call_date"]))
    )
    cases = ["Base", *alco.SCENARIOS]
    with_them, without = (r.by_product("EVE", method).set_index("Product") for r in (full, bare))
    shown = full.options.set_index("Product")[cases]
    assert np.sign(shown["Base"]).to_dict() == {"Floored": 1, "Callable": -1, "Capped": 1}
    expected = (with_them[cases] - without[cases]).loc[shown.index]
    assert shown.to_numpy() == pytest.approx(expected.to_numpy())
    assert bare.options.empty


@pytest.mark.parametrize(("side", "sign"), [("Asset", 1), ("Liability", -1)])
@pytest.mark.parametrize(("price", "is_called"), [(100, True), (110, False)])
def test_a_call_is_in_income_where_the_issuer_gains_by_it(side, sign, price, is_called):
    terms = {"payment_months": 6, "margin": 0.01, "origination": "2023-12-31"}
    terms |= {"call_date": "2026-06-30", "call_price": price, "call_style": "European"}
    bond = position(side, "Bond", 1000, 0.05, "Fixed", "2028-12-31", **terms)
    shocks = [Scenario.parallel(shift) for shift in (0.02, -0.02)]
    (projection,) = alco.project(small_bank.alone(bond, assumptions=None), shocks)
    renewed = 0.01 + 2 * np.expm1(0.01 / 2) if is_called else 0.05
    expected = [50, 1000 * (0.05 * 181 + renewed * 184) / 365]
    assert sign * alco.income_by_month(projection).sum(axis=0) == pytest.approx(expected)


def floaters(count, **changes):
    random = np.random.default_rng(8)

    def days(low, high):
        return pd.Timestamp(AS_OF) + pd.to_timedelta(random.integers(low, high, count), unit="D")

    amounts = random.lognormal(size=count), random.uniform(0.04, 0.05, count)
    terms = {"next_reset": days(1, 90), "reset_months": 3, "margin": 0.015}
    terms["floor"] = random.choice([np.nan, 0.03, 0.04], count)
    rows = position("Asset", "Loans", *amounts, "Floating", days(400, 700), **terms)
    return pd.DataFrame(rows).assign(**changes)


@pytest.mark.parametrize(
    ("changes", "count", "size", "tolerance"),
    [
        pytest.param({"floor": np.nan}, 300, 60, 0.002, id="linear"),
        pytest.param({}, 300, 60, 0.01, id="floored"),
    ],
)
def test_earnings_at_risk_on_a_sample_is_close_to_that_on_all_rows(
    changes, count, size, tolerance, monkeypatch
):
    rows = floaters(count, **changes)
    risk = measure_rate_risk(alco.RateModel(small_bank.open_bank(positions=rows, assumptions=None)))

    def at_risk(sample_rows):
        monkeypatch.setattr(sampling, "SAMPLE_ROWS", sample_rows)
        return earnings_at_risk(risk, alco.Simulation(100)).iloc[-1, 1:].astype(float)

    exact, sampled = at_risk(count), at_risk(size)
    assert sampled.tolist() == pytest.approx(
        exact.tolist(), abs=tolerance * exact["Earnings at risk"]
    )
    assert sampled["Low quantile"] != exact["Low quantile"]


def test_a_sample_of_like_loans_adds_what_they_all_do(monkeypatch):
    rows = pd.concat([mortgage(next_reset="2028-12-31", reset_months=12)] * 3)

    def run():
        model = alco.RateModel(generated.open_bank("OTS", rows))
        simulation = alco.Simulation(option_paths=4)
        return added_by_paths(model.bank, model.cohorts[0], [Scenario()], simulation, True)

    exact = run()
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", 2)
    assert run() == pytest.approx(exact)
