"""Each model of the add-in drives the pack, from the table that its command wrote or a history."""

import numpy as np
import pandas as pd
import pytest

import udfs
from tests.alco import generated, small_bank
from tests.alco.small_bank import AS_OF, SHORT_PACK, position
from udfs.commands.alco.pack import alco_pack
from udfs.input_sheets import input_report, read_input_workbook
from udfs.registry import find_command
from udfs.reports.saving import save_report
from udfs.reports.xlsx import ReportWorkbook
from xl_behavior import InputError, alco, deposits, prepayment, sample_bank, term_deposits
from xl_behavior.rates import Scenario
from xl_behavior.tables import Table, large_table, read_table

QUICK = {"paths": 100, "tier1": 100}
MARKET = sample_bank.mortgage_rates()


def register(report):
    return report.tables["Register"].set_index(["Product", "Assumption"])


def loan(model, product="Book", **others):
    terms = {"amortisation": "Annuity", "origination": "2023-12-31", "model": model}
    return position("Asset", product, 1000, 0.06, "Fixed", "2035-12-31", **terms | others)


def deposit(model, product="Book", rate=0.0, kind="Fixed"):
    return position("Liability", product, 1000, rate, kind, model=model, segment="Retail")


def only(model, row, *scenarios, **changes):
    rows = pd.DataFrame([row]).rename(columns={"rate_type": "Rate type"})
    (projection,) = alco.project(
        generated.open_bank(model, rows, **changes), scenarios or [Scenario()]
    )
    return projection, projection.bank.timeline.month_ends


@pytest.mark.parametrize("model", generated.MODELS[1:])
def test_every_behaviour_is_in_the_register_and_reconciles(model):
    inputs = generated.inputs(model, generated.book(model, 1)) | {
        "funding_spreads": small_bank.spreads()
    }
    report = alco_pack.run(inputs, QUICK | SHORT_PACK)
    tables = ReportWorkbook(report).computed().tables
    assert len(tables["Register"])
    assert list(tables["Checks"].query("Result != 'OK'")["Check"]) == [
        "Assets equal liabilities and equity"
    ]
    assert ("Tornado" in tables) == (model not in ("Drawdown", "Credit line"))
    assert (f"{model} of Book USD" in tables) == (model in generated.TABLES)


@pytest.mark.parametrize(
    ("model", "reader"),
    [
        ("Age curve", prepayment.AgeCurve),
        ("Multiplicative", prepayment.MultiplicativeModel),
        ("Additive", prepayment.AdditiveModel),
        ("Pool regression", prepayment.PoolRegression),
        ("Strikes", prepayment.StrikeModel),
        ("PSA", None),
    ],
)
def test_a_loan_prepays_as_on_a_tape(model, reader):
    projection, ends = only(model, loan(model), Scenario.parallel(-0.02))
    tables = [
        Table.from_frame(frame, "parameters") for frame in generated.TABLES.get(model, {}).values()
    ]
    speeds = reader.from_table(*tables) if reader else prepayment.PsaSpeed(150)
    curve, starts = projection.bank.curves["USD"], np.arange(121) / 12
    forwards = np.log(curve.discount(starts) / curve.discount(starts + 10)) / 10 + 0.015
    rates = prepayment.MortgageRates(AS_OF, forwards[1:] - 0.02, forwards[:1])
    tape = pd.DataFrame(
        {"balance": [1000.0], "coupon": 0.06, "remaining_months": 120, "age_months": 24}
    )
    expected = prepayment.project_cashflows(tape, speeds, rates).frame["prepayment"]
    assert projection.flows.prepayment[ends[:120], 0] == pytest.approx(expected.to_numpy())
    assert expected.sum() > 100


def test_a_wave_of_refinancing_does_not_depend_on_the_day_of_payment():
    shares = [
        only("Strikes", loan("Strikes") | {"maturity": day}, Scenario.parallel(-0.03))[0]
        .flows.prepayment[:33]
        .sum()
        for day in ("2035-12-31", "2035-12-02")
    ]
    assert shares[0] > 500
    assert shares[1] == pytest.approx(shares[0], rel=0.02)


def test_the_logit_reads_its_own_columns_in_the_loans_currency():
    projection, ends = only("Loan logit", loan("Loan logit", Score=2.0))
    incentive = 0.06 - projection.market.monthly(2, 120)[1, 0] - 0.015
    full, partial = 1 / (
        1 + np.exp(-np.array([-5 + 40 * incentive - 0.5 + 0.6, -4 + 10 * incentive + 0.5]))
    )
    flows = projection.flows
    assert flows.prepayment[ends[0], 0] == pytest.approx(
        (1000 - flows.principal[ends[0], 0]) * (full + 0.1 * partial)
    )
    with pytest.raises(InputError, match="found no column Score"):
        only("Loan logit", loan("Loan logit"))


def test_decay_leaves_as_the_cell_function_says():
    projection, ends = only("Decay", deposit("Decay"))
    assert projection.flows.balance[ends[[5, 11, 59]], 0] == pytest.approx(
        1000 * 0.8 ** np.array([0.5, 1, 5])
    )
    assert projection.flows.balance[ends[239], 0] == pytest.approx(0, abs=1e-9)


def test_strike_balances_fall_faster_when_rates_rise():
    projection, ends = only(
        "Strike balances", deposit("Strike balances"), Scenario(), Scenario.parallel(0.03)
    )
    model = deposits.StrikeBalances(1000, 0.1, 80, deposits.deposit_strikes("normal", 0.04, 0.015))
    mean = model.simulate(projection.market.monthly(12)[:, 1], 1650)[-1]
    base, up = projection.flows.balance[ends[11]]
    assert up == pytest.approx(1000 * 0.8 * mean / 1650)
    assert up < 0.85 * base


def test_a_replicating_portfolio_runs_off_and_reprices_along_its_ladder():
    row = deposit("Replicating portfolio", rate=0.01, kind="Administered")
    projection, ends = only("Replicating portfolio", row, Scenario(), Scenario.parallel(0.01))
    ladder = deposits.ReplicatingPortfolio(pd.Series({1: 0.2, 6: 0.3, 60: 0.5})).ladder(1000, 1000)
    assert projection.flows.balance[ends[:60], 0] == pytest.approx(
        ladder["Remaining"].to_numpy(), abs=1e-9
    )
    repriced_years = 0.2 * (1 - 1 / 24) + 0.3 * 0.75 + 0.5 * 0.1
    assert np.diff(alco.income_by_month(projection).sum(axis=0)).item() == pytest.approx(
        -10 * repriced_years, rel=0.01
    )


def test_rolling_agrees_with_the_term_deposit_model():
    rows = [
        position("Liability", "Book", 100, 0.02, "Fixed", end, origination=start, model="Rollover")
        for start, end in (
            ("2025-11-10", "2026-02-10"),
            ("2025-06-20", "2026-06-20"),
            ("2025-12-28", "2026-01-04"),
        )
    ]
    bank = generated.open_bank(
        "Rollover", pd.DataFrame(rows).rename(columns={"rate_type": "Rate type"})
    )
    deposits_ = pd.DataFrame(rows).rename(
        columns={"origination": "origination_date", "maturity": "maturity_date"}
    )
    shares = pd.DataFrame([[0.05, 0.35, 0.6]], ["All"], list(term_deposits.OUTCOMES))
    profile = term_deposits.maturity_profile(
        term_deposits.dated_book(deposits_, AS_OF), term_deposits.TermBehaviour(shares)
    )
    gone = alco.liquidity_profiles(bank)[0].behavioural.cumsum()[bank.timeline.month_ends[:130]]
    assert gone == pytest.approx(profile.by_month["Behavioural"].cumsum()[:130].to_numpy())


def test_the_rollover_regression_takes_its_drivers_last_values():
    row = position(
        "Liability",
        "Book",
        100,
        0.02,
        "Fixed",
        "2026-12-31",
        origination=AS_OF,
        model="Rollover regression",
    )
    renewal = only("Rollover regression", row)[0].answer.renewal
    odds = np.exp([-2 - 0.4, 0, 1 + 0.4])
    assert [*renewal.early, *renewal.rolled] == pytest.approx((odds / odds.sum())[[0, 2]])


def test_a_linked_product_never_pays_less_than_its_floor_product():
    rows = [
        deposit("Core deposit", name, rate, "Administered")
        for name, rate in (("Low", 0.01), ("High", 0.015))
    ]
    table = generated.frame(
        (
            "Product",
            "Intercept",
            "Beta",
            "Speed up",
            "Speed down",
            "Floor product",
            "Floor spread",
            "Hard floor",
        ),
        ("Low", -0.01, 0.8, 0.5, 0.5, None, None, None),
        ("High", 0.01, 0.2, 0.1, 0.5, "Low", 0.005, True),
    )
    typed = generated.frame(
        ("Product", "Assumption", "Value"), *((n, "Run-off 1Y", 0.1) for n in ("Low", "High"))
    )
    inputs = {"positions": pd.DataFrame(rows), "assumptions": typed, "curves": small_bank.curve()}
    tables = find_command("irrbb").run(inputs | {"deposit_rate_parameters": table}, QUICK).tables
    products = deposits.read_products(Table.from_frame(table, "products")).starting_from(
        [0.01, 0.015]
    )
    base, up = (products.simulate(np.full(12, rate)).mean(axis=1) for rate in (0.03, 0.05))
    assert list(tables["NII by product"]["Parallel up"]) == pytest.approx(-1000 * (up - base))
    effect = tables["Tornado"].set_index("Assumption").at["Low: Beta", "NII if higher"]
    assert effect < 1.5 * -1000 * 0.16 * 0.02 * 0.9


@pytest.mark.parametrize(
    ("model", "command", "role", "settings"),
    [
        ("Strike balances", "strike-balances", "strike_balance_parameters", {}),
        ("Replicating portfolio", "replicating-portfolio", "replicating_weights", {}),
        ("Rollover regression", "term-deposits", "rollover_coefficients", {}),
        ("Age curve", "cpr-curves", "age_curve_parameters", {}),
        ("OTS", "ots-calibrate", "ots_parameters", {"seasonality": "monthly"}),
    ],
)
def test_the_workbook_of_a_models_command_serves_as_it_is(model, command, role, settings, tmp_path):
    command = find_command(command)
    (path, *_) = save_report(command.run_example(**settings), tmp_path / "fit.xlsx")
    inputs = generated.inputs(model, generated.book(model, 1)) | {role: path}
    inputs |= {"macro": command.example_inputs()["macro"]} if "macro" in inputs else {}
    assert f"{model} of Book USD" in find_command("liquidity").run(inputs).tables


def test_a_model_without_its_table_is_refused_by_name():
    inputs = generated.inputs("Strikes", generated.book("Strikes", 1)) | {"strike_parameters": None}
    with pytest.raises(
        InputError, match="strike_parameters: found no parameters of the model Strikes for Book"
    ):
        alco_pack.run(inputs, QUICK | SHORT_PACK)


def test_a_table_that_no_position_reads_is_named():
    inputs = small_bank.tables(**generated.TABLES["Strikes"])
    (warning,) = find_command("liquidity").run(inputs).warnings
    assert warning == "strike_parameters: not used, as no position has the model Strikes."


@pytest.mark.parametrize("large", [False, True])
def test_one_history_of_loans_serves_several_products(large, tmp_path, monkeypatch):
    pools = sample_bank.bank_mortgage_history()
    psa = np.array(udfs.PSA_CPR(pools[["Age"]].to_numpy().tolist(), 180))[:, 0]
    speeds = {"Cars": 0.2, "Boats": 0.08, "Homes": psa, "Planes": 0.3}
    history = pd.concat(pools.assign(Product=name, CPR=cpr) for name, cpr in speeds.items())
    history.to_csv(tmp_path / "history.csv", index=False)
    if large:
        monkeypatch.setattr("xl_behavior.tables.files.IN_MEMORY_BYTES", 1000)
        monkeypatch.setattr("xl_behavior.tables.files._HEAD_BYTES", 1000)
    table = read_table(tmp_path / "history.csv", "loan_history")
    assert isinstance(table, large_table.LargeTable) == large
    rows = [loan("Constant CPR", "Cars"), loan("Constant CPR", "Boats"), loan("PSA", "Homes")]
    inputs = {"positions": pd.DataFrame(rows), "curves": small_bank.curve(), "loan_history": table}
    report = alco_pack.run(
        inputs | {"mortgage_rates": sample_bank.bank_mortgage_rates()}, QUICK | SHORT_PACK
    )
    assert list(register(report)["Estimate"]) == pytest.approx([0.2, 0.08, 180], rel=0.01)
    assert "left out Planes" in " ".join(report.tables["Warnings on the histories"]["Warning"])


def test_a_model_without_a_table_is_fitted_to_the_history_of_loans():
    history = sample_bank.mortgage_history()
    inputs = {"positions": pd.DataFrame([loan("Loan logit")]), "curves": small_bank.curve()}
    report = alco_pack.run(
        inputs | {"loan_history": history, "mortgage_rates": MARKET}, QUICK | SHORT_PACK
    )
    own = find_command("loan-logit").run({"history": history, "market_rates": MARKET})
    pd.testing.assert_frame_equal(report.tables["Loan logit of Book USD"], own.tables["Parameters"])
    assert "for a constant" in register(report).at[("Book", "Prepayment multiplier"), "Back-test"]


def accounts():
    """200 made-up accounts that each lose 25% a year."""
    days = pd.date_range(end=AS_OF, periods=30, freq="ME")
    rows = [
        (day, n, (100 + n) * 0.75 ** (m / 12)) for n in range(200) for m, day in enumerate(days)
    ]
    return pd.DataFrame(rows, columns=["Date", "Account", "Balance"])


def test_a_new_workbook_uses_measured_decay_and_an_old_one_keeps_its_figures(tmp_path):
    (path, *_) = save_report(input_report(alco_pack, blank=True), tmp_path / "new.xlsx")
    assert read_input_workbook(path, alco_pack)[1]["deposit_life"] == "measured"
    inputs = {
        "positions": pd.DataFrame([deposit("Core deposit")]),
        "curves": small_bank.curve(),
        "deposit_balances": accounts(),
    }
    old, new = (
        alco_pack.run(inputs, QUICK | SHORT_PACK | own)
        for own in ({}, {"deposit_life": "measured"})
    )
    assert register(new).at[("Book", "Decay a year"), "Estimate"] == pytest.approx(0.25)
    life = new.tables["Deposits: average lives"]["Years by behaviour"].item()
    assert life == pytest.approx((1 - 0.75**20) / -np.log(0.75), rel=0.01)
    assert register(old).at[("Book", "Core years"), "As run"] == 5
    assert "Set deposit_life to measured" in " ".join(
        old.tables["Warnings on the histories"]["Warning"]
    )

    (pack, *_) = save_report(new, tmp_path / "pack.xlsx")
    again = find_command("irrbb").run(
        {"positions": inputs["positions"], "curves": inputs["curves"], "assumptions": str(pack)},
        QUICK,
    )
    pd.testing.assert_frame_equal(again.tables["EVE by product"], new.tables["EVE by product"])
    assert "took the model Decay for Core deposit" in " ".join(again.warnings)

    approved = generated.frame(("Product", "Assumption", "Approved"), ("Book", "Core years", 3))
    kept = alco_pack.run(
        inputs | {"assumptions": approved}, QUICK | SHORT_PACK | {"deposit_life": "measured"}
    )
    assert register(kept).at[("Book", "Core years"), "As run"] == 3
    assert "kept its model, as Core years is approved" in kept.warnings[0]
