"""What goes wrong in a later month stops the run by name, or is warned of. The bank is made up."""

import datetime as dt
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tests.alco.extracts import user
from tests.alco.extracts.made_bank import write_bank
from udfs.commands.alco.pack import alco_pack
from udfs.input_sheets import read_input_workbook
from xl_behavior import InputError, alco, tables

LOANS, DEPOSITS = "loans/LN_202611.csv", "deposits/DDA_202611.csv"


@pytest.fixture(scope="module")
def onboarded(tmp_path_factory):
    """Drafted on 13 months, of which the last four are kept, so that each test reads little."""
    folder = tmp_path_factory.mktemp("bank") / "extracts"
    write_bank(folder, accounts=200, months=13)
    user.onboard(folder)
    for file in folder.glob("*/*.csv"):
        if file.stem[-6:] < "202608":
            file.unlink()
    return folder.parent


class Bank:
    def __init__(self, root):
        self.folder, self.path = root / "extracts", root / "extracts.xlsx"

    def rows(self, name):
        return pd.read_csv(self.folder / name, dtype=str, keep_default_na=False)

    def change(self, name, how):
        """Rewrite a file, and return its rows as they were."""
        rows = self.rows(name)
        how(rows.copy()).to_csv(self.folder / name, index=False)
        return rows

    def read(self, path=None, histories=False, **settings):
        opened, _ = alco_pack.open(*read_input_workbook(path or self.path, alco_pack))
        sheets = (opened[role] for role in ("sources", "mapping", "codes", "products"))
        given = {"indices": opened["indices"]}
        return alco.read_extracts(*sheets, given=given, histories=histories, **settings)

    def refusal(self, path=None, **settings):
        with pytest.raises(InputError) as error:
            self.read(path, **settings)
        return str(error.value)


@pytest.fixture
def bank(onboarded, tmp_path):
    shutil.copytree(onboarded, tmp_path, dirs_exist_ok=True)
    return Bank(tmp_path)


def total(rows):
    return f"USD {rows.CUR_BAL.astype(float).sum():,.0f}"


def in_first_rows(column, value, count=3):
    return lambda rows: rows.assign(**{column: rows[column].mask(rows.index < count, value)})


def test_new_codes_are_named_together_with_their_balances(bank):
    loans = bank.change(LOANS, in_first_rows("PROD_CD", "499"))
    bank.change(LOANS, in_first_rows("RT_TYP", "H", 1))
    deposits = bank.change(DEPOSITS, in_first_rows("PROD_CD", "", 2))
    message = bank.refusal()
    assert (
        f"11.csv: the product code 499 is new, on 3 rows from row 2 with a balance of "
        f"{total(loans[:3])}" in message
    )
    assert (
        f"the rate type H is new, on 1 row from row 2 with a balance of {total(loans[:1])}"
        in message
    )
    assert (
        f"product code (blank) is new, on 2 rows from row 2 with a balance of {total(deposits[:2])}"
        in message
    )


def test_a_new_code_is_settled_by_one_row_even_if_its_zeros_are_lost(bank):
    rows = bank.change(DEPOSITS, in_first_rows("PROD_CD", "011"))
    terms = {"Side": "Liability", "Ledger_account": 21000, "Overdraft_account": 14900}
    path = user.edited(bank.path, "products", {}, Source="DDA", Code=11, Product="Youth", **terms)
    positions, warnings = user.positions(path)
    assert (
        positions.query("product == 'Youth'").balance.tolist()
        == rows.CUR_BAL[:3].astype(float).tolist()
    )
    assert not warnings


@pytest.mark.parametrize(("column", "before"), [("RT_FLR", False), ("CUR_BAL", True)])
def test_a_renamed_column_is_named_with_the_balance(bank, column, before):
    rows = bank.change(LOANS, lambda rows: rows.rename(columns={column: "NEW_NAME"}))
    message = bank.refusal()
    assert f"LN_202611.csv: found no column {column}. It has NEW_NAME" in message
    assert total(bank.rows("loans/LN_202610.csv") if before else rows) in message
    path = user.edited(
        bank.path, "mapping", {"Source": "LN", "Theirs": column}, Theirs="NEW_NAME", Formerly=column
    )
    assert bank.read(path).warnings == ()


def test_a_new_column_stops_the_run(bank):
    bank.change(LOANS, lambda rows: rows.assign(PER_CAP=2))
    assert "LN_202611.csv: found the new column PER_CAP" in bank.refusal()


@pytest.mark.parametrize(("month", "last"), [("11", "10"), ("09", "08")])
def test_a_missing_month_is_named_with_the_last_balance(bank, month, last):
    (bank.folder / f"cds/CD_2026{month}.csv").unlink()
    message = bank.refusal(histories=True)
    assert f"CD: found no file of 2026-{month} among extracts/cds/CD_{{date}}.csv" in message
    assert total(bank.rows(f"cds/CD_2026{last}.csv")) in message


def test_a_missing_file_is_named_with_its_balance_in_the_ledger(bank):
    (bank.folder / "borrowings.csv").unlink()
    message = bank.refusal()
    assert "borrowings: found no file extracts/borrowings.csv" in message
    assert "USD 220,000,000" in message


def test_a_ledger_of_another_month_and_a_new_account_stop_the_run(bank):
    assert "gl_trial_balance.csv: its title has the date 2026-11-30" in bank.refusal(
        as_of=dt.date(2026, 9, 30)
    )
    ledger = bank.folder / "gl_trial_balance.csv"
    ledger.write_text(ledger.read_text().replace("16000,PREMISES", "16500,GOODWILL"))
    assert "the account 16500 GOODWILL is new with a balance of USD 35,000,000" in bank.refusal()


@pytest.mark.parametrize(
    ("name", "said"), [("LN_2026-11.csv", "are of the same date"), ("LN_202611 (1).csv", None)]
)
def test_a_second_file_of_a_month_is_never_added_in(bank, name, said):
    shutil.copy(bank.folder / LOANS, bank.folder / "loans" / name)
    if said:
        assert said in bank.refusal()
    else:
        (warning,) = bank.read().warnings
        assert f"did not read extracts/loans/{name}" in warning


def test_a_difference_from_the_ledger_is_shown_and_warned_of(bank):
    lost = float(bank.change(LOANS, lambda rows: rows[1:]).CUR_BAL[0])
    found = bank.read()
    (row,) = found.ties.query("Result == 'Differs'").itertuples()
    assert (row.Account, row.Difference) == ("14000", pytest.approx(-lost, abs=0.02))
    assert f"Find the difference of {-lost:,.0f}" in found.warnings[0]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda rows: rows[:50], "2026-09-30: has over 25% fewer rows"),
        (lambda rows: rows.assign(ACCT_NO="0" + rows.ACCT_NO), "leading zeros"),
        (lambda rows: rows.assign(INT_RATE=rows.INT_RATE.astype(float) / 100), "in one unit"),
    ],
)
def test_a_month_that_is_unlike_the_others_is_warned_of(bank, change, said):
    bank.change("deposits/DDA_202609.csv", change)
    (warning,) = bank.read(histories=True).warnings
    assert said in warning


def test_a_bad_cell_and_a_contradiction_name_their_file_and_row(bank):
    bank.change(LOANS, lambda rows: rows.assign(RT_FLR=rows.RT_FLR.mask(rows.index == 25, "19")))
    extracts = bank.read()
    with pytest.raises(InputError, match=r"LN_202611.csv, row 27: the floor is above the cap"):
        alco.open_bank(extracts.tables["positions"], as_of=extracts.as_of)
    bank.change("loans/LN_202610.csv", in_first_rows("CUR_BAL", "n.v.", 1))
    assert "LN_202610.csv, row 2, column CUR_BAL: found 'n.v.'" in bank.refusal()


def test_rows_that_are_left_out_are_counted(bank):
    path = user.edited(bank.path, "products", {"Code": "710"}, Side="Left out")
    path = user.edited(
        path, "products", {}, Source="gl trial balance", Code="14500", Side="Left out"
    )
    found, autos = bank.read(path), bank.rows(LOANS).query("PROD_CD == '710'")
    out = found.quality().set_index(["Source", "What"]).loc["LN", "Left out"]
    assert (out.Rows, out.Balance) == (len(autos), pytest.approx(autos.CUR_BAL.astype(float).sum()))
    assert f"debits and credits differ by {out.Balance:,.0f}" in found.warnings[0]


def test_open_questions_stop_the_run_by_their_cells(bank):
    bank.path.unlink()
    path, questions = user.onboard(bank.folder, answer=False)
    message = bank.refusal(path)
    cells = questions[questions["Sheet"].isin(["products", "indices"])]
    for sheet, cell, _ in cells.to_numpy():
        assert f"{sheet}, row {cell[1:]}: " in message
    asked = " ".join(questions["Question"])
    assert len(cells) == 2 and "Decay a year of FREE CHECKING" in asked, "Four months tell none"


@pytest.mark.parametrize(
    "files",
    ["https://example.invalid/a.csv", "s3://bucket/a.csv", r"\\server\share\a.csv", "//server/a"],
)
def test_a_source_can_name_no_network_address(bank, files, monkeypatch):
    path = user.edited(bank.path, "sources", {"Source": "borrowings"}, Files=files)
    looked_at = []
    monkeypatch.setattr("glob.glob", lambda pattern, **_: looked_at.append(pattern))
    assert "is an address on a network" in bank.refusal(path)
    assert looked_at == []


@pytest.mark.parametrize("large", [False, True])
def test_no_cell_runs_as_code_or_enters_a_query(bank, monkeypatch, large):
    mark = bank.folder / "ran"
    header = f"=x\"); COPY (SELECT 1) TO '{mark}'; -- {{0}}"
    name = f"=__import__('os').mkdir('{mark}')"
    bank.change(
        "borrowings.csv", lambda rows: rows.rename(columns={"RATE": header}).assign(DESCR=name)
    )
    if large:
        monkeypatch.setattr("xl_behavior.tables.files.IN_MEMORY_BYTES", 1)
        monkeypatch.setattr("xl_behavior.tables.files._HEAD_BYTES", 400)
        for source in ("CD", "DDA", "LN", "securities", "gl trial balance", "daily treasury rates"):
            bank.path = user.edited(bank.path, "sources", {"Source": source}, Feeds="nothing")
    path = user.edited(bank.path, "mapping", {"Theirs": "RATE"}, Theirs=header)
    path = user.edited(path, "products", {"Code": "SUB DEBT"}, Code=name, Product=name)
    table = bank.read(path, as_of=dt.date(2026, 11, 30)).tables["positions"]
    rows = table.raw.set_axis(table.headers, axis=1).query("product == @name")
    assert rows["rate"].tolist() == pytest.approx([0.0435, 0.0395, 0.039, 0.0625])
    assert not mark.exists()


def test_the_draft_keeps_their_text_as_text(tmp_path):
    (folder := tmp_path / "extracts").mkdir()
    Path(folder, "loans.csv").write_text("Loan,Product,Balance,=1+1\n1,=2+2,5.5,a\n2,007,6.5,b\n")
    book = openpyxl.load_workbook(user.onboard(folder, answer=False)[0])
    cells = {cell.value: cell.data_type for sheet in book for row in sheet for cell in row}
    assert [cells[text] for text in ("=1+1", "=2+2", "007")] == ["s"] * 3


def test_a_systems_own_spellings_are_read_in_plain_positions_too(bank):
    """Without the sheets: F and V, zeros for none, and a margin over prime that names no index."""
    names = {"CUR_BAL": "Balance", "INT_RATE": "Rate", "RT_TYP": "Rate type", "MAT_DT": "Maturity"}
    names |= {"NXT_CHG_DT": "Next reset", "CHG_FREQ": "Reset months", "RT_CEIL": "Cap"}
    names |= {"MARGIN": "Margin", "PROD_CD": "Product"}
    rows = bank.rows(LOANS)[list(names)].rename(columns=names).assign(Side="Asset", Currency="USD")
    table = tables.Table.from_frame(rows, "positions", tables.ReadOptions(unit={"": "percent"}))
    curve = tables.read_table(bank.folder / "daily-treasury-rates.csv")
    opened = alco.open_bank(table, curves=curve, as_of=dt.date(2026, 11, 30))
    assert opened.total("Asset") == pytest.approx(rows.Balance.astype(float).sum())
    doubted = [warning[:3] for warning in opened.warnings if "such as a prime rate" in warning]
    assert doubted == ["520", "610"]
