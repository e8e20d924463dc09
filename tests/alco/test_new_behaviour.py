"""A behaviour is one declaration: this file alone adds one to the pack."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from scripts.gather_names import ROOT
from tests.alco import small_bank
from tests.alco.test_worked_bank import end_of
from tests.frame.test_docs import blocks
from udfs.commands.alco.pack import alco_pack
from udfs.reports.xlsx import ReportWorkbook
from xl_behavior import InputError, alco, rates
from xl_behavior.alco.behaviours import protocol
from xl_behavior.alco.projection.methods import asked


@pytest.fixture
def declarations(monkeypatch):
    """Those of the manual. They, and any that the test makes, are forgotten afterwards."""
    monkeypatch.setattr(protocol, "_DECLARED", alco.declared_behaviours())
    monkeypatch.setitem(alco.PARAMETERS, "March CPR", alco.Parameter("March CPR"))
    examples = [code for _, code in blocks(ROOT / "docs" / "architecture.md", "py")]
    exec("".join(code for code in examples if "@alco.behaviour" in code), {})


def pack(model, **assumptions):
    rows = small_bank.positions()
    rows.loc[2, ["model", "amortisation"]] = [model, "Bullet"]
    typed = small_bank.assumptions(Loan_CPR=None, **assumptions)
    return alco_pack.run(small_bank.tables(positions=rows, assumptions=typed), {"paths": 100})


@pytest.mark.usefixtures("declarations")
def test_it_is_in_the_register_the_ladder_eve_and_the_tornado():
    report, plain = pack("bonus season", **{"Loan_March CPR": 0.6}), pack("Contractual").tables
    tables, smm = ReportWorkbook(report).computed().tables, 1 - 0.4 ** (1 / 12)
    assert not report.warnings
    assert tables["Register"].set_index("Assumption").at["March CPR", "In force"] == 0.6
    ladder = tables["Behavioural ladder"].set_index(["Side", "Product"]).loc["Asset", "Loan"]
    assert list(ladder[["1M", "3M", "1Y"]]) == pytest.approx([0, 400 * smm, 0])

    days = np.array([end_of(month) for month in range(1, 25)])
    left = 400 * (1 - smm) ** np.searchsorted([3, 15], np.arange(25), side="right")
    flows = left[:-1] * 0.005 - np.diff(np.r_[left[:-1], 0])
    values = [
        frame["EVE by product"].set_index("Product").at["Loan", "Base"] for frame in (tables, plain)
    ]
    assert values[0] == pytest.approx(flows @ np.exp(-0.03 * days / 365))
    assert values[0] < values[1]
    assert tables["Tornado"].set_index("Assumption").at["Loan: March CPR", "EVE if higher"] != 0
    (sheet,) = (sheet for sheet in report.sheets if sheet.name == "Prepayment")
    assert (
        "Bonus season: Borrowers prepay from their bonus in March, and never else." in sheet.notes
    )
    assert set(tables["Checks"]["Result"]) == {"OK"}


def loans(model, *originations):
    rows = [
        small_bank.position("Asset", "Loan", 100, 0.06, "Fixed", "2035-12-31", model=model,
                            origination=day, amortisation="Bullet")
        for day in originations
    ]  # fmt: skip
    return alco.open_bank(pd.DataFrame(rows), curves=small_bank.curve())


@pytest.fixture(scope="module")
def question():
    bank = loans("Contractual", "2025-12-31", "2023-12-31")
    market = rates.Market(bank.curves["USD"], [rates.Scenario()] * 3)
    return alco.Question(bank, bank.cohorts[0], market)


@pytest.mark.usefixtures("declarations")
def test_each_loan_prepays_at_the_speed_of_its_own_age():
    (projection,) = alco.project(loans("Seasoning", "2025-12-31", "2023-12-31", "2015-12-31"))
    left = sum(
        np.prod([(1 - 0.12 * min((age + month) / 48, 1)) ** (1 / 12) for month in range(1, 13)])
        for age in (0, 24, 120)
    )
    assert projection.gone[end_of(12), 0] == pytest.approx(300 - 100 * left)


def test_a_flat_cpr_goes_by_month_or_by_the_groups_given(question):
    def table(*given):
        return question.speeds(*given).table(np.arange(2), 12)

    by_month = table([0, 1, 0, 1])
    assert by_month.smm[:, 0, by_month.groups].tolist() == [[0, 0], [1, 1], [0, 0], [1, 1]]
    by_group = table([0, 1], np.array([1, 0]))
    assert by_group.smm[0, 0, by_group.groups].tolist() == [1, 0]
    for_all = table(1, np.array([1, 0]))
    assert for_all.smm[0, 0, for_all.groups].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("cpr", "groups", "message"),
    [
        (6, None, "found 6. Give a decimal, not a percent"),
        (-0.1, None, "from 0 to 1"),
        ([0.1, np.nan, 0.1, 0.1], None, "found nan"),
        (np.zeros(2), None, "shape"),
        (np.zeros(3), None, "shape"),
        (np.zeros((12, 1)), None, "shape"),
        (np.zeros((12, 1, 2)), None, "give groups too"),
        (np.zeros((12, 1, 2)), [0, 2], r"Give \(months, 3, 3\)"),
        (0.1, [0], "for each position"),
        (0.1, [0.0, 1.0], "whole number"),
    ],
)
def test_speeds_that_do_not_fit_are_refused(question, cpr, groups, message):
    with pytest.raises(InputError, match=message):
        question.speeds(cpr, groups)


@pytest.mark.usefixtures("declarations")
def test_other_answers_that_do_not_fit_are_refused(question):
    days = np.ones((question.bank.timeline.undated + 1, 1))
    faulty = replace(question, cohort=replace(question.cohort, model="Faulty"))
    for answer, message in [
        (None, "return an Answer"),
        (alco.Answer(prepaid=0.06), "question.speeds"),
        (alco.Answer(drawn=30 * days), "drawn: found 30"),
        (alco.Answer(drawn=days[:, 0]), "drawn: found the shape"),
        (alco.Answer(leaving=alco.Leaving({1: days}, 80, 2)), "stable_share: found 80"),
        (alco.Answer(leaving=alco.Leaving({1: days[:12]}, 0.8, 2)), "by day and path"),
        (alco.Answer(renewal=alco.Renewal(np.zeros(1), np.full(1, 60), 5)), "rolled: found 60"),
    ]:
        alco.behaviour("Faulty", alco.LOANS)(lambda question, answer=answer: answer)
        with pytest.raises(InputError, match=f"Loan, Faulty.*{message}"):
            asked(faulty)
