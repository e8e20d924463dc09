"""Two betas and a constant beta as behaviours, and how the pack chooses and pins a model."""

import numpy as np
import pandas as pd
import pytest

from tests.alco import small_bank
from tests.alco.small_bank import AS_OF, ZERO_RATE, position
from tests.alco.test_pack import QUICK, edited
from tests.deposits.pricing.rate_histories import by_hand, two_betas_by_hand
from udfs.commands.alco.irrbb import irrbb
from udfs.commands.alco.pack import alco_pack
from udfs.commands.alco.trace import trace
from udfs.reports.saving import save_report
from xl_behavior import alco
from xl_behavior.alco.book.positions import read_positions
from xl_behavior.errors import InputError
from xl_behavior.rates import Scenario
from xl_behavior.tables import Table

MONTHS = pd.date_range(end=AS_OF, periods=74, freq="ME")
MARKET = pd.Series(ZERO_RATE + 0.02 * np.sin(np.arange(-73, 1) / 7), MONTHS, name="USD")
PAID = {
    "Two betas": two_betas_by_hand(MARKET, 0.3, 0.5, 0.03, MARKET[:1]),
    "Constant beta": 0.002 + 0.4 * MARKET.to_numpy(),
    "Partial response": by_hand(MARKET, (0.002, 0.6, 0.15, 0.5), None),
}
POSITIONS = pd.DataFrame(
    [
        position("Asset", "Cash", 700, 0.03, "Floating", margin=0, buffer_class="Cash"),
        position(
            "Liability", "Savings", 600, 0.01, "Administered", model="Decay", segment="Retail"
        ),
        position("Equity", "Equity", 100),
    ]
)
KNOWN = {}
TWO = {"Fast beta": 0.3, "Slow beta": 0.5}


@pytest.fixture(autouse=True)
def positions_read_once(monkeypatch):
    """Reading them takes most of the time of opening a bank, and they are the same throughout."""

    def read(table, *others):
        if table.fingerprint() not in KNOWN:
            KNOWN[table.fingerprint()] = table, read_positions(table, *others)
        first, positions = KNOWN[table.fingerprint()]
        vars(table).update(vars(first))
        return positions

    monkeypatch.setattr("xl_behavior.alco.opening.read_positions", read)


def typed(values=None, model=None, column="Approved"):
    rows = ({"Decay a year": 0.2} | (values or {})).items()
    frame = pd.DataFrame(
        [("Savings", *row) for row in rows], columns=["Product", "Assumption", column]
    )
    return frame.assign(**{"Pricing model": pd.Series([model])}) if model else frame


def histories(model="Two betas", months=74):
    paid = pd.DataFrame({"Savings": PAID[model]}, MONTHS)
    return {"deposit_rates": paid[-months:], "market_rates": MARKET.to_frame()}


def opened(assumptions=None, given=None, curves=None, **settings):
    """The bank, and the warnings on its histories."""
    warnings = []

    def estimator(book, zero_curves, problems):
        found = alco.Estimation(book)
        tables = {role: Table.from_frame(frame, role) for role, frame in (given or {}).items()}
        found.gather(tables, zero_curves, problems, **settings)
        warnings.extend(found.warnings)
        return found.estimates

    assumptions = typed() if assumptions is None else assumptions
    curves = small_bank.curve() if curves is None else curves
    bank = alco.open_bank(POSITIONS, assumptions, curves, estimator=estimator, quote="zero")
    return bank, " ".join(warnings)


def model_of(register):
    return "".join(register["Pricing model"])


def paid(bank, shift, months=40):
    (savings,) = (p for p in alco.project(bank, [Scenario.parallel(shift)]) if p.cohort.pricing)
    return 0.01 + savings.answer.rates.changes(months)[:, 0, 0]


@pytest.mark.parametrize("shift", [0.02, -0.03])
def test_typed_models_pay_as_their_formulas_say(shift):
    market = [ZERO_RATE + shift] * 40
    two, _ = opened(typed(TWO | {"Past market rate": 0.01}))
    expected = two_betas_by_hand(market, 0.3, 0.5, 0.01, [0.01, ZERO_RATE])
    assert paid(two, shift) == pytest.approx(expected)
    constant, _ = opened(typed({"Beta": 0.4}, "constant beta"))
    assert paid(constant, shift) == pytest.approx([max(0.01 + 0.4 * shift, 0)] * 40)
    assert [model_of(b.register.frame) for b in (two, constant)] == ["Two betas", "Constant beta"]


def test_the_slow_average_starts_from_the_markets_past_or_a_warning_says_not():
    at_rest, _ = opened(typed(TWO))
    assert paid(at_rest, 0) == pytest.approx([0.01] * 40)
    assert "no Past market rate is known" in at_rest.warnings[0]
    expected = two_betas_by_hand([ZERO_RATE] * 40, 0.3, 0.5, 0.01, MARKET)
    days = pd.DataFrame({"Date": MONTHS, "1M": MARKET.to_numpy(), "10Y": MARKET.to_numpy()})
    for bank, _ in (
        opened(typed(TWO), {"market_rates": MARKET.to_frame()}),
        opened(typed(TWO), curves=days),
    ):
        assert paid(bank, 0) == pytest.approx(expected)
        assert not bank.warnings


@pytest.mark.parametrize("model", PAID)
def test_the_model_that_tests_best_is_taken_and_then_pinned(model):
    first, told = opened(None, histories(model), deposit_pricing="best")
    assert model_of(first.register.frame) == model
    assert f"took the model {model}, as it tests best" in told
    other = "Constant beta" if model == "Two betas" else "Two betas"
    later, told = opened(first.register.frame, histories(other), deposit_pricing="best")
    assert model_of(later.register.frame) == model
    assert f"{other} tests better" in told
    assert later.register.in_force("Savings", "USD") != first.register.in_force("Savings", "USD")


def test_old_inputs_keep_the_partial_response_and_hear_of_a_better_model():
    for assumptions, settings in ((None, {}), (typed({"Beta": 0.5}), {"deposit_pricing": "best"})):
        bank, told = opened(assumptions, histories(), **settings)
        assert model_of(bank.register.frame) == "Partial response"
        assert "Two betas tests better" in told


@pytest.mark.parametrize(
    ("made_by", "months", "setting", "model", "why"),
    [
        ("Partial response", 13, "partial response", "Two betas", "found 13 months"),
        ("Constant beta", 23, "best", "Two betas", "A Beta of 0.400 would explain every month"),
        ("Partial response", 40, "best", "Two betas", "40 months are too few to test"),
        ("Constant beta", 24, "best", "Constant beta", "to a basis point"),
    ],
)
def test_short_histories(made_by, months, setting, model, why):
    bank, told = opened(None, histories(made_by, months), deposit_pricing=setting)
    assert (model_of(bank.register.frame), why in told) == (model, True)


def test_a_flat_market_gives_the_prior_and_a_rate_that_ignores_the_market_no_beta():
    flat = {"market_rates": MARKET.to_frame() * 0 + 0.03}
    bank, told = opened(None, histories(months=30) | flat)
    assert [bank.register.in_force("Savings", "USD")[name] for name in TWO] == [0.6, 0.2]
    assert "hardly moved" in told
    row = bank.register.frame.set_index("Assumption").loc["Fast beta"]
    assert ("the prior" in row["Source"], row["Back-test"]) == (True, "Not tested")
    assert "are the prior" in opened(bank.register.frame)[0].warnings[0]
    still = histories(months=30)
    still["deposit_rates"] = still["deposit_rates"] * 0 + 0.01
    for model in (None, *PAID):
        bank, _ = opened(typed(model=model), still, deposit_pricing="best")
        assert paid(bank, 0.02) == pytest.approx([0.01] * 40)


def test_each_refusal_of_a_history_names_a_typed_beta_which_then_serves():
    gap = histories()
    gap["deposit_rates"] = gap["deposit_rates"].drop(MONTHS[50])
    for assumptions, given in (
        (None, histories(months=12)),
        (None, gap),
        (typed(model="Partial response"), histories(months=18)),
    ):
        with pytest.raises(InputError, match="type its Beta in the assumptions"):
            opened(assumptions, given)
    bank, told = opened(typed({"Beta": 0.4}), histories(months=12))
    assert paid(bank, 0.01) == pytest.approx([0.014] * 40)
    assert "kept the typed values" in told


def test_on_target_leaves_out_the_intercept():
    stale = typed({"Intercept": 0.02}, column="Estimate")
    bank, _ = opened(stale, histories("Partial response", 30), start_on_target=True)
    no_history, _ = opened(
        typed({"Beta": 0.4, "Intercept": 0.02}, column="Estimate"), start_on_target=True
    )
    later, _ = opened(bank.register.frame, histories("Partial response", 30))
    for each in (bank, no_history, later):
        assert paid(each, 0) == pytest.approx([0.01] * 40)
    undone = later.register.frame.assign(
        Approved=lambda r: r["Approved"].mask(r["Assumption"] == "Start on target", 0)
    )
    assert "Intercept" in opened(undone, histories("Partial response", 30))[0].register.in_force(
        "Savings", "USD"
    )


def test_an_earlier_registers_past_market_rate_is_carried_on():
    """It rests on the first 50 months. The later ones bring it to that of the whole history."""
    average = 0.02 * np.log1p(np.exp((MARKET[:50] - 0.01) / 0.02))
    slow = pd.Series(average).ewm(alpha=1 / 24, adjust=False).mean().iloc[-1]
    then = 0.01 + 0.02 * np.log(np.expm1(slow / 0.02))
    old = typed(TWO | {"Past market rate": then}, column="Estimate")
    old = old.assign(Source=f"market_rates, 2019-11 to {MONTHS[49]:%Y-%m}")
    days = pd.DataFrame({"Date": MONTHS, "1M": MARKET.to_numpy(), "10Y": MARKET.to_numpy()})[45:]
    bank, _ = opened(old, curves=days)
    assert paid(bank, 0) == pytest.approx(
        two_betas_by_hand([ZERO_RATE] * 40, 0.3, 0.5, 0.01, MARKET)
    )
    assert not bank.warnings
    assert paid(opened(bank.register.frame)[0], 0) == pytest.approx(paid(bank, 0))
    assert "through 23 months at today's rate" in opened(old)[0].warnings[0]


def test_market_rates_far_from_the_curve_are_doubted():
    bank, _ = opened(typed(TWO | {"Past market rate": 0.5}))
    assert "Check that it is a decimal" in bank.warnings[0]
    _, told = opened(None, histories(months=30) | {"market_rates": MARKET.to_frame() + 0.03})
    assert "and the curve starts at 3.00%" in told


@pytest.mark.parametrize(
    ("assumptions", "message"),
    [
        (typed(TWO | {"Beta": 0.4}), "belong to the models Two betas and Partial response"),
        (typed({"Fast beta": 0.4}), "found no Slow beta for Savings"),
        (typed(TWO, "Three betas"), "row 2: found the Pricing model Three betas. Choose from"),
        (typed(TWO).assign(**{"Pricing model": [None, *list(PAID)[:2]]}), "row 3 has another"),
    ],
)
def test_an_unclear_choice_is_refused(assumptions, message):
    with pytest.raises(InputError, match=message):
        opened(assumptions)


def test_approved_values_choose_over_estimates_and_the_others_are_named():
    both = pd.concat([typed(TWO), typed({"Beta": 0.4}, column="Estimate")[1:]])
    bank, _ = opened(both)
    assert model_of(bank.register.frame) == "Two betas"
    assert "row 5: not used" in bank.warnings[0]


def test_a_floor_product_pays_by_its_own_model():
    positions = pd.concat([POSITIONS, POSITIONS[1:2].assign(product="Bonus")])
    assumptions = pd.concat([typed(TWO), typed().assign(Product="Bonus")])
    table = pd.DataFrame({"Product": ["Savings", "Bonus"], "Floor product": [None, "Savings"]})
    table = table.assign(Intercept=0, Beta=0, **{"Speed up": 1, "Speed down": 1})
    given = {"deposit_rate_parameters": table}
    bank = alco.open_bank(positions, assumptions, small_bank.curve(), model_tables=given)
    expected = two_betas_by_hand([0.05] * 9, 0.3, 0.5, 0.01, [ZERO_RATE])
    for each in alco.project(bank, [Scenario.parallel(0.02)])[1:3]:
        assert 0.01 + each.answer.rates.changes(9).ravel() == pytest.approx(expected)


def test_a_pack_by_two_betas_is_live_and_serves_the_other_commands_and_next_month(tmp_path):
    book = {"positions": POSITIONS, "curves": small_bank.curve(), "assumptions": typed()}
    inputs = book | histories(months=18) | {"funding_spreads": small_bank.spreads()}
    pack = alco_pack.run(inputs, QUICK)
    values = pack.tables["Register"].set_index("Assumption")["As run"]
    after = edited(pack, "Register", "Fast beta", "Pricing model", "Constant beta")
    assert "Rate risk" in after.stale
    up = two_betas_by_hand([ZERO_RATE + 0.02] * 24, *values[list(TWO)], 0.01, MARKET)
    assert after.tables["Deposit rate path, live"]["Paid if up"].tolist() == pytest.approx(up)
    rest = two_betas_by_hand([ZERO_RATE + 0.02] * 12, *values[list(TWO)], 0, [ZERO_RATE])
    for title in ("Core deposits, live", "Deposit caps"):
        assert after.tables[title]["Pass-through"][0] == pytest.approx(rest[-1] / 0.02)

    (path,) = save_report(pack, tmp_path / "pack.xlsx")
    risk = irrbb.run(book | {"assumptions": path}, {"paths": 100})
    assert not risk.warnings
    for figure in ("Worst EVE loss", "Worst NII loss"):
        assert risk.figure(figure) == pytest.approx(pack.figure(figure))
    flows = trace.run(book | {"assumptions": path}, {"row": 3}).tables["Flows"]
    assert flows["Principal"].sum() == pytest.approx(600)

    longer = inputs | histories("Constant beta", 30) | {"previous": path}
    again = alco_pack.run(longer, QUICK | {"deposit_pricing": "best"})
    assert model_of(again.tables["Register"]) == "Two betas"
