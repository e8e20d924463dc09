"""The report of the command validate, and the register's approvals."""

import pandas as pd
import pytest

from tests.alco import small_bank
from tests.alco.test_pack import QUICK
from tests.alco.validation import planted
from udfs.commands.alco.pack import alco_pack
from udfs.commands.alco.validate import validate
from udfs.input_sheets import input_report, read_input_workbook
from udfs.reports.saving import save_report
from xl_behavior import InputError

PARTS = ["purpose, method and limits", "verdict", "data", "warnings on its data", "estimates"]


@pytest.fixture(scope="module")
def given():
    rates = planted.tables(planted.beta, times=0.5)
    paid = rates["deposit_rates"].rename(columns={"Book": "Savings"})
    typed = small_bank.assumptions(
        **{"Savings_Beta": 0.2, "Savings_Speed up": 1, "Savings_Speed down": 1}
    )
    return small_bank.tables(
        assumptions=typed, deposit_rates=paid, market_rates=rates["market_rates"]
    )


@pytest.fixture(scope="module")
def report(given):
    return validate.run(given)


def test_each_model_in_force_has_its_chapter(report):
    chapters = {s.name: [b.title for b in s.blocks] for s in report.sheets if s.kind == "reading"}
    assert set(chapters) == {
        "Constant CPR",
        "Drawdown",
        "Core deposit",
        "Rollover",
        "Partial response",
    }
    for name, titles in chapters.items():
        assert {f"{name}: {part}" for part in (*PARTS, "effect")} <= set(titles)
    tested = {"back-test", "stability", "tests and thresholds"}
    assert {f"Partial response: {part}" for part in tested} <= set(chapters["Partial response"])
    assert "no independent validation" in report.sheets[0].finding


def test_the_verdicts_fail_the_planted_beta_alone(report):
    rows = report.tables["Verdicts"]
    assert list(rows.columns[:4]) == ["Product", "Model", "Test", "Result"]
    assert set(rows.query("Result == 'Fails'")["Model"]) == {"Administered"}
    assert set(rows.query("Model != 'Administered'")["Result"]) == {"Too little data"}
    beta = report.tables["Estimates"].set_index("Assumption").loc["Beta"]
    assert beta["Lower"] < 0.4 < beta["Upper"]


def test_an_effect_is_the_difference_of_two_packs(report):
    effect = (
        validate.run(small_bank.tables()).tables["Effects"].set_index("Case").loc["CPR 20% higher"]
    )
    packs = [
        alco_pack.run(small_bank.tables(assumptions=small_bank.assumptions(Loan_CPR=cpr)), QUICK)
        for cpr in (0.1, 0.12)
    ]
    for name in ("Worst EVE loss", "NII over a year", "Worst NII loss"):
        assert effect[name] == pytest.approx(
            packs[1].figure(name) - packs[0].figure(name), abs=1e-9
        )
    assert effect["Survival days"] == packs[1].figure("Shortest survival") - packs[0].figure(
        "Shortest survival"
    )
    assert "As the history gives" in set(report.tables["Effects"]["Case"])


def test_the_packs_own_workbook_serves(given, report, tmp_path):
    frames = given | {"limits": pd.DataFrame({"Indicator": ["Survival horizon"], "Limit": [20]})}
    sheets = input_report(alco_pack, True, frames=frames, settings={"years": 2, "bank": "A & B"})
    (path,) = save_report(sheets, tmp_path / "bank.xlsx")
    inputs, settings = read_input_workbook(path, validate)
    again = validate.run(inputs, settings)
    assert again.owner == "A & B"
    assert (
        again.tables["Verdicts"]["Result"].tolist() == report.tables["Verdicts"]["Result"].tolist()
    )


def test_a_bank_without_a_model_gets_a_report_that_says_so():
    rows = small_bank.positions().iloc[[0, 1, 6]]
    empty = validate.run(small_bank.tables(positions=rows, assumptions=None))
    assert empty.sheets[0].finding.startswith("No position has a behavioural model.")
    assert empty.tables["Verdicts"].empty


def decisions(report):
    return report.tables["Decisions asked for"].set_index("Topic")["Decision"].to_dict()


def test_a_failing_model_and_a_far_override_show_on_the_summary(given):
    asked = decisions(alco_pack.run(given, QUICK))
    assert asked["Mend a model that fails"] == "Administered on Savings (USD 600)."
    assert asked["Confirm an override far from its estimate"].startswith(
        "Beta of Savings is approved at 0.2, against an estimate of 0.4"
    )


def test_approvals_are_kept_and_an_overdue_review_shows(tmp_path):
    typed = small_bank.assumptions().assign(Estimate=lambda own: 1.1 * own["Approved"])
    due = typed["Assumption"].map({"Beta": "2025-12-30", "CPR": "2025-12-31"})
    typed = typed.assign(**{"Approved by": "=ALCO", "Approved on": "2025-01-15", "Review by": due})
    first = alco_pack.run(small_bank.tables(assumptions=typed), QUICK)
    path = save_report(first, tmp_path / "pack.xlsx")[0]
    for pack in (first, alco_pack.run(small_bank.tables(assumptions=path), QUICK)):
        row = pack.tables["Register"].set_index("Assumption").loc["Beta"]
        days = map(pd.Timestamp, ["2025-01-15", "2025-12-30"])
        assert list(row[["Approved by", "Approved on", "Review by"]]) == ["=ALCO", *days]
        assert decisions(pack)["Review what is overdue"] == "Beta of Savings (due 2025-12-30)."
        assert "Confirm an override far from its estimate" not in decisions(pack)
    with pytest.raises(InputError, match=r"row 2.*soon"):
        small_bank.open_bank(assumptions=typed.assign(**{"Review by": "soon"}))
