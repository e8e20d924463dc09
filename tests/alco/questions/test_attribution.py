"""The steps sum to the move, and one changed input has the whole of it."""

import datetime as dt
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.alco import generated, small_bank
from tests.alco.extracts import user
from tests.alco.extracts.made_bank import write_bank
from tests.alco.generated import frame
from tests.alco.questions.test_what_if import EVE, FEW
from tests.alco.small_bank import position
from udfs.commands.alco.attribution import attribution
from udfs.commands.alco.pack import alco_pack
from udfs.reports.saving import save_report
from xl_behavior import InputError, alco
from xl_behavior.alco.book.stresses import stress_table

FORMATS = Path(__file__).parents[2] / "formats"
QUICK = FEW | small_bank.SHORT_PACK
JANUARY = dt.date(2026, 1, 31)


def tables():
    euros = [
        position(
            "Asset", "Euro bond", 50, 0.03, "Fixed", "2032-12-31", currency="EUR", pledged="50%"
        ),
        position("Liability", "Euro debt", 50, 0.02, "Fixed", "2026-01-15", currency="EUR"),
    ]
    return small_bank.tables(
        positions=pd.DataFrame([*small_bank.positions().to_dict("records"), *euros]),
        curves=pd.concat([small_bank.curve(), small_bank.curve(0.02).assign(Currency="EUR")]),
        fx_rates=frame(("Currency", "FX rate"), ("USD", 1), ("EUR", 1.1)),
        limits=frame(("Indicator", "Limit"), ("EVE ratio at +300 bp", 0.05)),
    )


@pytest.fixture(scope="module")
def previous(tmp_path_factory):
    path = tmp_path_factory.mktemp("packs") / "december.xlsx"
    assert len(save_report(alco_pack.run(tables(), QUICK), path, values_copy=True)) == 2
    assert sorted(file.name[8:] for file in path.parent.iterdir()) == [
        ".xlsx",
        "_book.zip",
        "_values.xlsx",
    ]
    return path


def figures(table):
    rows = table[table["Section"].isin(["Indicator", "Headline"])]
    return rows.set_index("Figure")["Value"]


def assert_sums(report):
    """Against the two packs' own key figures."""
    sums = report.tables["Attribution"].groupby("Measure")["Change"].sum()
    for title, key in (("Indicators moved", "Indicator"), ("Headline figures moved", "Headline")):
        moved = report.tables[title].set_index(key)["Change"].dropna()
        moved = moved.drop(["Total assets", "Liquidity buffer"], errors="ignore")
        assert sums[moved.index].to_dict() == pytest.approx(moved.to_dict(), rel=1e-7, abs=1e-7)


def changed_rows(**columns):
    return {"positions": tables()["positions"].assign(**columns)}


CHANGES = {
    "Time": (changed_rows(as_of=JANUARY), {}),
    "Positions": (
        changed_rows(rate=lambda rows: rows["rate"] * 1.1, limit=lambda rows: rows["limit"] + 50),
        {},
    ),
    "Curves": ({"curves": tables()["curves"].assign(**{"Zero rate": [0.04, 0.025]})}, {}),
    "Exchange rates": ({"fx_rates": frame(("Currency", "FX rate"), ("USD", 1), ("EUR", 1.3))}, {}),
    "Assumptions: Partial response": (
        {"assumptions": small_bank.assumptions(Savings_Intercept=0.002)},
        {},
    ),
    "Assumptions: Constant CPR": ({"assumptions": small_bank.assumptions(Loan_CPR=0.3)}, {}),
    "Assumptions: Two betas": (
        {
            "assumptions": small_bank.assumptions(
                **dict.fromkeys(["Savings_Beta", "Savings_Speed up", "Savings_Speed down"]),
                **{"Savings_Fast beta": 0.2, "Savings_Slow beta": 0.6},
            )
        },
        {},
    ),
    "Tier 1": ({}, {"tier1": 80}),
    "Rules and stresses": (
        {"stresses": stress_table().assign(**{"Extra run-off": 0.3})},
        {"regime": "EU"},
    ),
}


@pytest.mark.parametrize("step", CHANGES)
def test_one_input_changed_alone_has_the_whole_move(previous, step):
    changed, settings = CHANGES[step]
    report = alco_pack.run(tables() | changed | {"previous": previous}, QUICK | settings)
    steps = report.tables["Attribution"]
    assert set(steps["Step"][steps["Change"] != 0]) == {step}
    assert_sums(report)


@pytest.mark.long
def test_each_step_is_the_difference_between_two_full_runs(previous):
    order = [
        "Positions",
        "Curves",
        "Exchange rates",
        "Assumptions: Constant CPR",
        "Tier 1",
        "Rules and stresses",
    ]
    given, settings, runs = tables(), QUICK, {}
    for step in order:
        given, settings = given | CHANGES[step][0], settings | CHANGES[step][1]
        runs[step] = figures(alco_pack.run(given, settings).tables["Key figures"])
    settings = {k: v for k, v in settings.items() if k not in small_bank.SHORT_PACK}
    found = attribution.run(given | {"previous": previous}, settings).tables["Attribution"]
    assert [step for step in found["Step"].unique() if step in order] == order
    for step, expected in runs.items():
        after = found[found["Step"] == step].set_index("Measure")["After"].drop("EVE")
        assert after.to_dict() == pytest.approx(expected[after.index].to_dict(), rel=1e-9)


def test_time_renews_what_fell_due_and_leaves_the_rest_to_the_positions(previous):
    renewed = tables()["positions"].assign(as_of=JANUARY)
    renewed.loc[8, "maturity"] = "2026-02-15"
    steps = attribution.run(tables() | {"positions": renewed, "previous": previous}, FEW).tables[
        "Attribution"
    ]
    assert steps.query("Step == 'Positions'")["Change"].abs().max() < 1e-9
    assert steps.query("Step == 'Time'")["Change"].abs().max() > 0.01


def test_a_changed_table_of_parameters_has_a_step_of_its_own():
    rows = generated.book("Pool regression", 1)
    bank = generated.open_bank("Pool regression", rows)

    def model(constant):
        own = {"pool_regression_parameters": generated.pairs(Constant=constant, Incentive=3)}
        given = generated.inputs("Pool regression", rows)
        given.pop("pool_regression_parameters")
        opened = alco.open_bank(**given, model_tables=own, tier1=bank.total("Asset"))
        return alco.RateModel(opened, simulation=alco.Simulation(paths=100))

    before = alco.close_month(model(0.1), rows)
    steps = alco.attribute_move(before, model(0.2), rows)
    assert set(steps["Step"][steps["Change"] != 0]) == {"Assumptions: tables of parameters"}
    expected = alco.close_month(model(0.2), rows).figures[EVE] - before.figures[EVE]
    assert steps.query("Measure == @EVE")["Change"].sum() == pytest.approx(expected)


@pytest.mark.long
def test_the_book_is_found_beside_a_renamed_pack_and_is_not_in_the_copy(previous, tmp_path):
    given = tables() | CHANGES["Curves"][0]
    shutil.copy(previous.with_stem("december_values"), copy := tmp_path / "circulated.xlsx")
    report = attribution.run(given | {"previous": copy}, FEW)
    assert "Curves" not in set(report.tables["Attribution"]["Step"])
    assert "only the assumptions can be told apart" in report.sheets[0].notes[1]
    save_report(alco_pack.run(given, QUICK), tmp_path / "another.xlsx")
    assert "Curves" not in set(
        attribution.run(given | {"previous": copy}, FEW).tables["Attribution"]["Step"]
    )
    shutil.copy(previous.with_name("december_book.zip"), tmp_path)
    assert "Curves" in set(
        attribution.run(given | {"previous": copy}, FEW).tables["Attribution"]["Step"]
    )
    (tmp_path / "circulated_book.zip").write_bytes(b"PK")
    with pytest.raises(InputError, match=r"circulated_book\.zip: cannot be read"):
        attribution.run(given | {"previous": copy}, FEW)


def test_without_the_book_assumptions_are_still_told_apart(previous, tmp_path):
    shutil.copy(previous, tmp_path)
    step = "Assumptions: Constant CPR"
    report = alco_pack.run(
        tables() | CHANGES[step][0] | {"previous": tmp_path / previous.name}, QUICK
    )
    steps = report.tables["Attribution"]
    assert set(steps["Step"][steps["Change"].abs() > 1e-9]) == {step}
    assert_sums(report)


ACTUAL = ("Product", "Month", "Interest", "Mean balance", "Currency")


def test_the_miss_in_income_splits_into_rate_and_volume(previous):
    actual = frame(
        ACTUAL,
        ("Bond", "2026-01-15", 330 * 0.05 * 31 / 365, 330, None),
        ("Term", "2026-01-31", 270 * 0.025 * 31 / 365, 270, None),
        ("Euro bond", "2026-01-31", 50 * 0.04 * 31 / 365, 50, "EUR"),
        ("Bond", "2025-12-31", 9, 9, None),
    )
    given = tables() | changed_rows(as_of=JANUARY) | {"previous": previous, "actual_income": actual}
    report = attribution.run(given, FEW)
    found = report.tables["Income back-test"].set_index("Product")[["Forecast", "Rate", "Volume"]]
    expected = [
        [300 * 0.04, 330 * 0.01, 30 * 0.04],
        [-300 * 0.025, 0, 30 * 0.025],
        [55 * 0.03, 55 * 0.01, 0],
    ]
    assert (found * 365 / 31).to_numpy().tolist() == [
        pytest.approx(row, abs=1e-9) for row in expected
    ]
    assert any("has no rows for Cash, Euro debt" in warning for warning in report.warnings)
    for row, message in (
        (("Bonds", "2026-01-31", 1, 300, None), "unknown product Bonds"),
        (("Bond", "2026-02-28", 1, 300, None), "found no month after 2025-12-31"),
    ):
        with pytest.raises(InputError, match=message):
            attribution.run(given | {"actual_income": frame(ACTUAL, row)}, FEW)


def test_a_stored_book_opens():
    before = alco.MonthEnd.read(FORMATS / "1_alco_book.zip")
    rows = tables()["positions"]
    bank = alco.open_bank(rows, *(tables()[role] for role in ("assumptions", "curves", "fx_rates")))
    steps = alco.attribute_move(
        before, alco.RateModel(bank, simulation=before.basis.simulation), rows
    )
    assert len(steps) and steps["Change"].abs().max() < 1e-6


@pytest.mark.long
def test_two_months_of_a_banks_extracts(tmp_path):
    truth = write_bank(tmp_path / "extracts", accounts=400, months=14)
    path, _ = user.onboard(tmp_path / "extracts", truth["tier1"])
    save_report(user.pack(path), tmp_path / "november.xlsx")
    write_bank(tmp_path / "extracts", accounts=400, as_of="2026-12-31", months=14)
    report = user.pack(path, tmp_path / "november.xlsx")
    steps = report.tables["Attribution"]
    assert list(steps["Step"].unique()[:3]) == ["Time", "Positions", "Curves"]
    assert {"Time", "Positions", "Curves", "Assumptions: Decay"} <= set(
        steps["Step"][steps["Change"] != 0]
    )
    assert_sums(report)
