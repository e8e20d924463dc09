"""A behaviour is one declaration: this file alone adds one to the pack."""

import numpy as np
import pytest

from tests.alco import small_bank
from tests.alco.test_worked_bank import end_of
from udfs.commands.alco.pack import alco_pack
from udfs.reports.xlsx import ReportWorkbook
from xl_behavior import alco
from xl_behavior.alco.behaviours import protocol


@pytest.fixture
def bonus_season(monkeypatch):
    monkeypatch.setattr(protocol, "_DECLARED", alco.declared_behaviours())
    monkeypatch.setitem(alco.PARAMETERS, "March CPR", alco.Parameter("March CPR"))

    @alco.behaviour("Bonus season", alco.LOANS, alco.Parameter("March CPR", required=True))
    def bonus_season(question):
        """Borrowers prepay from their bonus in March, and never else."""
        months = (question.bank.timeline.as_of.month + np.arange(361) - 1) % 12 + 1
        cpr = question.values["March CPR"] * (months == 3)
        return alco.Answer(prepaid=question.speeds(cpr[:, None, None]))


def pack(model, **assumptions):
    rows = small_bank.positions()
    rows.loc[2, ["model", "amortisation"]] = [model, "Bullet"]
    typed = small_bank.assumptions(Loan_CPR=None, **assumptions)
    return alco_pack.run(small_bank.tables(positions=rows, assumptions=typed), {"paths": 100})


@pytest.mark.usefixtures("bonus_season")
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
