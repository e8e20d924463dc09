"""The pack: its estimates, live cells, stale marks, checks, and the monthly round."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import udfs
from tests.alco import small_bank
from tests.alco.small_bank import position, tables
from udfs.commands.alco.pack import alco_pack
from udfs.reports import Figures, Report
from udfs.reports.saving import save_report
from udfs.reports.xlsx import ReportWorkbook
from xl_behavior import alco, sample_bank
from xl_behavior.alco.book.positions import read_positions
from xl_behavior.alco.estimates import Estimation
from xl_behavior.alco.measures.indicators import Limit
from xl_behavior.errors import InputError, Problems
from xl_behavior.tables import Table

QUICK = {"paths": 100} | small_bank.SHORT_PACK
FAMILIES = {"Deposits", "Term deposits", "Prepayment", "Commitments", "Credit lines"}


@pytest.fixture(scope="module")
def small():
    return alco_pack.run(tables(funding_spreads=small_bank.spreads()), QUICK)


@pytest.fixture(scope="module")
def sample():
    return Calculated(alco_pack.run_example())


def edited(report, title, row, column, value):
    """The pack recalculated after a user has typed into one cell."""

    def edit(block):
        if block.title != title:
            return block
        if isinstance(block, Figures):
            figures = [replace(f, value=value) if f.label == row else f for f in block.figures]
            return replace(block, figures=figures)
        frame = block.frame.copy()
        frame.loc[(frame == row).any(axis=1), column] = value
        return replace(block, frame=frame)

    sheets = [replace(sheet, blocks=list(map(edit, sheet.blocks))) for sheet in report.sheets]
    return Calculated(replace(report, sheets=sheets))


@dataclass
class Calculated:
    """A pack with its formulas' values."""

    report: Report

    def __post_init__(self):
        workbook = ReportWorkbook(self.report)
        self.tables = workbook.computed().tables
        self.sheets = {sheet.name for sheet in self.report.sheets}
        marks = {page.name: workbook.stored(page.name, 2, 0) for page in workbook.pages}
        self.stale = {name for name, mark in marks.items() if str(mark).startswith("Stale")}


def test_the_sample_pack_is_whole_fresh_and_reconciled(sample):
    assert (sample.report.sheets[0].name, sample.report.sheets[0].one_page) == ("Summary", True)
    assert sample.sheets > FAMILIES | {"Register", "Transfer pricing"}
    assert set(sample.tables["Checks"]["Result"]) == {"OK"}
    assert not sample.stale
    assert not sample.report.warnings
    for _, light in sample.tables["Early warnings"].iterrows():
        limit = Limit(*light[["Must be", "Early warning", "Limit"]])
        assert light["Light"] == limit.light(light["Value"])
        named = light["Indicator"][1:] in sample.report.sheets[0].finding
        assert named == (light["Light"] != "Within")


def test_live_cores_equal_those_of_the_run(sample):
    keys, shares = ["Product", "Currency"], ["Stable share", "Pass-through", "Capped core"]
    live, run = (
        sample.tables[title].set_index(keys).sort_index()[shares].to_numpy(dtype=float)
        for title in ("Core deposits, live", "Deposit caps")
    )
    assert live == pytest.approx(run)


def test_every_family_feeds_the_register(sample):
    register = sample.tables["Register"].query("Currency == 'USD'")
    found = register.set_index(["Product", "Assumption"])["Estimate"].dropna()
    balances = sample_bank.bank_deposit_balances()
    ratio = udfs.CORE_RATIO(list(balances["Date"]), list(balances["Savings accounts USD"]))
    assert found["Savings accounts", "Run-off 1Y"] == pytest.approx(1 - ratio)
    _, early, _, rolled, *_ = udfs.ROLLOVER_RATES(sample_bank.bank_term_deposit_history())[-1]
    assert list(found["Term deposits"]) == pytest.approx([rolled, early])
    # The histories were made with these values.
    assert found["Savings accounts", "Beta"] == pytest.approx(0.42, abs=0.03)
    assert found["Mortgages", "OTS k4"] == pytest.approx(1.12, abs=0.03)
    assert found["Mortgages", "Mortgage spread"] == pytest.approx(0.019, abs=1e-4)
    for product in ("Cards", "Credit lines"):
        assert 0 < found[product, "Drawdown 1Y"] < found[product, "Drawdown 1Y at 99%"] < 1


def test_a_new_beta_moves_live_results_and_marks_only_what_it_feeds(small):
    after = edited(small, "Register", "Beta", "Approved", 0.8)
    core = after.tables["Core deposits, live"].iloc[0]
    assert core["Pass-through"] == pytest.approx(0.8 * (1 - 0.75**12))
    assert after.tables["Deposit rate path, live"]["Paid if up"][0] == pytest.approx(0.014)
    assert after.stale > {"Summary", "Rate risk", "Tornado", "Transfer pricing", "Deposits"}
    assert not after.stale & {"Liquidity", "Gaps", "Ladders", "Balance sheet"}


def test_a_new_stress_marks_liquidity_and_not_rate_risk(small):
    marked = edited(small, "Stresses", "Combined", "Rollover cut", 0.9).stale
    assert marked > {"Summary", "Liquidity", "LCR comparison"}
    assert "Rate risk" not in marked


def test_a_new_tier_1_or_limit_moves_the_lights(small):
    after = edited(small, "Rate risk in brief", "Tier 1", None, 1.0)
    lights = after.tables["Early warnings"].set_index("Indicator")
    assert list(lights.loc["Worst EVE loss to Tier 1", ["Value", "Light"]]) == [
        pytest.approx(small.figure("Worst EVE loss")),
        "Breach",
    ]
    assert after.tables["Outlier tests"]["Result"][0] == "Outlier"
    after = edited(small, "Early warnings", "Buffer to liabilities", "Limit", 0.9)
    assert (
        after.tables["Early warnings"].set_index("Indicator")["Light"]["Buffer to liabilities"]
        == "Breach"
    )
    assert after.stale > {"Summary", "Limits"}
    assert not after.stale & {"Liquidity", "Rate risk", "Deposits"}


def test_a_bank_with_few_products_gets_a_pack_of_those_and_a_failed_check_shows():
    rows = small_bank.positions().iloc[[0, 1, 6]].replace({"Bond": "=1+1"})
    report = Calculated(alco_pack.run(tables(positions=rows, assumptions=None), QUICK))
    assert not report.sheets & (FAMILIES | {"Register", "What moved"})
    assert "=1+1" in list(report.tables["Balance sheet"]["Product"])
    assert "does not balance" in report.report.warnings[0]
    assert list(report.tables["Checks"].query("Result == 'Fails'")["Difference"]) == [300]
    points = report.tables["For the committee"].set_index("Topic")["Point"]
    assert "Not reconciled: assets equal" in points["Assumptions and checks"]


def test_the_saved_pack_serves_next_month_and_shows_what_moved(small, tmp_path):
    path = save_report(small, tmp_path / "last.xlsx")[0]
    rows = small_bank.positions().assign(as_of="2026-01-31")
    rows.loc[[0, 4], "balance"] -= 80
    carried = dict.fromkeys(["previous", "assumptions", "stresses", "limits", "rules"], path)
    report = alco_pack.run(tables(positions=rows, **carried), QUICK)
    moved = report.tables["Balances moved"].set_index("Balance")["Change"].to_dict()
    assert moved == {"Cash USD (asset)": -80, "Savings USD (liability)": -80}
    assert "Assumptions moved" not in report.tables
    pd.testing.assert_frame_equal(report.tables["Register"], small.tables["Register"])
    assert "Since 2025-12-31, " in report.sheets[0].finding
    assert "buffer to liabilities fell from 44.4% to 39.0%" in report.sheets[0].finding
    assert not report.warnings
    with pytest.raises(InputError, match="previous: found a pack of 2026-01-31"):
        alco_pack.run(tables(previous=report.tables["Key figures"]))


def test_a_last_pack_on_another_basis_is_flagged(small):
    given = tables(previous=small.tables["Key figures"])
    (warning,) = alco_pack.run(given, QUICK | {"method": "Standardised"}).warnings
    assert "another basis (Modelled, with margins, sizes of 2024" in warning


def estimation(rows):
    table = Table.from_frame(pd.DataFrame(rows), "positions")
    return Estimation(read_positions(table, alco.declared_behaviours(), Problems()))


def test_a_history_finds_its_product_by_name_and_currency():
    deposit = position("Liability", "Savings", 1, 0.01, "Administered", model="Core deposit")
    found = estimation([deposit, deposit | {"currency": "EUR"}, deposit | {"product": "Sight"}])
    days = pd.date_range(end="2025-12-31", periods=48, freq="ME")
    falls = {"savings EUR": 0.98, "Savings": 0.99, "Other": 0.5}
    history = pd.DataFrame({"Date": days} | {n: rate ** np.arange(48) for n, rate in falls.items()})
    found.run_off(Table.from_frame(history, "deposit_balances"))
    month = {
        (e.product, e.currency): e.value for e in found.estimates if e.assumption == "Run-off 1M"
    }
    assert month == pytest.approx({("Savings", "USD"): 0.01, ("Savings", "EUR"): 0.02})
    assert "deposit_balances: left out Other" in found.warnings[0]
    rates = Table.from_frame(history[["Date"]].assign(Savings=0.01), "deposit_rates")
    with pytest.raises(InputError, match="Put the currency in the header"):
        found.deposit_rates(rates, rates)


def test_estimated_drawings_grow_with_the_horizon_and_the_level():
    found = estimation([position("Asset", "Cards", 1, limit=3, model="Drawdown")])
    found.drawdowns(Table.from_frame(sample_bank.bank_card_history(), "facilities"))
    values = {each.assumption: each.value for each in found.estimates}
    mean, tail = (
        np.array([values[f"Drawdown {horizon}{level}"] for horizon in ("1M", "3M", "6M", "1Y")])
        for level in ("", " at 99%")
    )
    assert (np.diff([mean, tail], prepend=0, append=1) >= 0).all()
    assert (mean < tail).all()


def test_a_history_without_its_partner_is_refused_by_name():
    paid = sample_bank.bank_deposit_rates().iloc[:, :2].set_axis(["Date", "Savings"], axis=1)
    with pytest.raises(InputError, match="market_rates: this input is missing"):
        alco_pack.run(tables(deposit_rates=paid))
