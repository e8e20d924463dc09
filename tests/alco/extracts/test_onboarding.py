"""From a bank's raw files to its pack. Every bank here is made up."""

import math
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.alco.extracts import user
from tests.alco.extracts.direct import direct_inputs
from tests.alco.extracts.made_bank import CDS, DEPOSITS, LOANS, write_bank
from tests.alco.extracts.respelt_bank import as_european, as_other_core
from udfs.commands.alco.irrbb import irrbb

pytestmark = pytest.mark.long
ACCOUNTS, YEARS = 1200, 35 / 12
SPREAD_OF_SIZES = math.exp(0.8**2)
"""Weighting by lognormal balances multiplies a share's variance by this."""
ERRORS = 3.5
"""Of 36 estimates, one is further off than so many standard errors in under 2 runs of 100."""


def packed(folder, seed):
    truth = write_bank(folder, seed, ACCOUNTS)
    path, questions = user.onboard(folder, truth["tier1"])
    return SimpleNamespace(
        folder=folder, truth=truth, path=path, questions=questions, report=user.pack(path)
    )


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return packed(tmp_path_factory.mktemp("first") / "extracts", 1)


@pytest.fixture(scope="module", params=[1, 2, 3])
def bank(request, first, tmp_path_factory):
    seed = request.param
    return first if seed == 1 else packed(tmp_path_factory.mktemp("bank") / "extracts", seed)


def by_product(report, measure):
    return (
        report.tables[f"{measure} by product"].groupby(["Side", "Product"]).sum(numeric_only=True)
    )


def assert_as_direct(report, folder, truth, move=0.0):
    register = user.in_force(report).rename("Approved").reset_index()
    inputs = direct_inputs(folder, truth, move) | {"assumptions": register}
    direct = irrbb.run(inputs, user.FEW_PATHS)
    for measure in ("EVE", "NII"):
        found, expected = (by_product(each, measure) for each in (report, direct))
        assert len(found) > 15
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=0.01)


def test_the_draft_asks_only_for_what_no_file_holds(bank):
    asked = " ".join(bank.questions["Question"])
    assert len(bank.questions) == 4
    for fact in ("rate on FRB INT BEARING", "rate of Prime", "CPR of Mortgage-backed", "Tier 1"):
        assert fact in asked


def test_value_and_income_equal_those_of_positions_written_directly(bank):
    assert_as_direct(bank.report, bank.folder, bank.truth)


def test_every_product_ties_to_the_ledger(bank):
    ties = bank.report.tables["Tie to the ledger"].set_index("Name")
    assert set(ties["Result"]) == {"Ties", "From the ledger"}
    assert (ties["Result"] == "Ties").sum() == 15
    signed = ties["Ledger"].where(ties["Side"] == "Asset", -ties["Ledger"])
    assert signed.to_dict() == pytest.approx(bank.truth["ledger_debits_less_credits"])
    assert ties["Difference"].abs().max() < 0.02
    assert not bank.report.warnings
    checks = bank.report.tables["Checks"]
    assert ((checks["Found"] - checks["Expected"]).abs() <= checks["Tolerance"]).all()


def assert_planted(report, truth, names=None, market_slope=1.0):
    found = user.in_force(report)

    def near(product, assumption, planted, events):
        """A rate that rests on so many events has about this standard error."""
        error = planted * math.sqrt(SPREAD_OF_SIZES / events)
        name = names[product.name] if names else product.name
        assert found[name, assumption] == pytest.approx(planted, abs=ERRORS * error), name

    for product in DEPOSITS.values():
        planted, count = truth["deposits"][product.name], ACCOUNTS * product.share_of_accounts
        decay = planted["yearly_decay"]
        near(product, "Decay a year", decay, count * YEARS * decay)
        beta = found[names[product.name] if names else product.name, "Beta"]
        assert beta == pytest.approx(planted["beta_on_1_mo"] / market_slope, abs=0.005)
    for product in CDS.values():
        share = truth["cds"][product.name]["rollover"]
        terms = ACCOUNTS * product.share_of_accounts * (12 * YEARS / product.term_months - 1)
        near(product, "Rollover", share, terms * share / (1 - share))
    for product in (p for p in LOANS.values() if p.name in truth["loans"]):
        cpr = truth["loans"][product.name]["cpr"]
        near(product, "CPR", cpr, ACCOUNTS * product.share_of_accounts * YEARS * cpr)


def test_the_estimates_find_what_was_planted(bank):
    assert_planted(bank.report, bank.truth)


def test_the_summary_says_its_warnings_and_what_its_loss_counts(first):
    points = first.report.tables["For the committee"].set_index("Topic")["Point"]
    assert first.report.cautions[0].partition(": ")[2] in points["Warnings on the data"]
    assert points["The ledger"] == "Every product ties to the ledger, on 15 accounts."
    figures = {f.label: f.note for f in first.report.sheets[1].blocks[0].figures}
    assert "parallel" in figures["Worst NII loss"]


def test_the_next_month_needs_no_edit(first, tmp_path):
    truth = write_bank(tmp_path / "extracts", 1, ACCOUNTS, "2026-12-31")
    previous = first.report.tables["Key figures"]
    report = user.pack(tmp_path / shutil.copy(first.path, tmp_path), previous)
    assert report.title == "ALCO pack at 2026-12-31"
    quotes = pd.read_csv(tmp_path / "extracts/daily-treasury-rates.csv", index_col=0)["1 Mo"]
    move = (quotes["12/31/2026"] - quotes["11/30/2026"]) / 100
    assert abs(move) == pytest.approx(0.0025)
    assert_as_direct(report, tmp_path / "extracts", truth, move)
    (warning,) = report.warnings
    assert f"Prime goes with the curve from 6.75% to {user.PRIME + move:.2%}" in warning
    assert "Differs" not in set(report.tables["Tie to the ledger"]["Result"])
    now, before = (
        r.tables["Rows by source"].set_index(["Source", "What"]) for r in (report, first.report)
    )
    assert now["Balance last month"].to_dict() == pytest.approx(before["Balance"].to_dict())
    loans = pd.read_csv(tmp_path / "extracts/loans/LN_202612.csv")
    assert now.loc[("LN", "Read"), ["Rows", "Balance"]].tolist() == pytest.approx(
        [len(loans), loans.CUR_BAL.sum()]
    )
    assert now.loc[("LN", "Defaulted"), "Rows"] == (loans.NONACCR == "Y").sum()


def test_another_core_system_gives_the_same_figures(first, tmp_path):
    other = as_other_core(first.folder, tmp_path / "extracts")
    path, questions = user.onboard(tmp_path / "extracts", other.tier1)
    report = user.pack(path)
    assert len(questions) == 4
    assert not report.warnings
    found, expected = (each.tables["Headline figures"]["Value"] for each in (report, first.report))
    assert found.tolist() == pytest.approx(expected.tolist(), rel=1e-7)


def test_a_european_bank_with_two_currencies(first, tmp_path):
    european = as_european(first.folder, tmp_path / "extracts")
    path, questions = user.onboard(tmp_path / "extracts", european.tier1)
    report = user.pack(path, regime="EU")
    assert len(questions) == 6
    assert not report.warnings
    ties = report.tables["Tie to the ledger"]
    assert (ties["Result"] == "Ties").sum() == 15
    assert ties["Ledger"][ties["Side"] == "Asset"].sum() == pytest.approx(european.total_assets)
    fx = report.tables["Exchange rates"].set_index("Currency")["FX rate"]
    assert fx.to_dict() == pytest.approx(european.fx_rates)
    # The ECB's curve starts at three months, which the generator moves by less than one month.
    assert_planted(report, first.truth, european.names, 1 - 0.85 * (1 - math.exp(-2 / 60)))
