"""Habits of other core systems and ledgers give the plain bank's positions. It is made up."""

import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.alco.extracts import user
from tests.alco.extracts.made_bank import write_bank
from udfs.commands.alco.pack import alco_pack
from udfs.input_sheets import read_input_workbook
from xl_behavior import alco

LEDGER = "gl_trial_balance.csv"
ANSWERS = user.ANSWERS | {"No file tells it": 0.1, "Tier 1": None}


def rows_of(file):
    return pd.read_csv(file, dtype=str, keep_default_na=False)


def rewrite(folder, pattern, how):
    for file in folder.glob(pattern):
        how(rows_of(file)).to_csv(file, index=False)


def ledger_of(folder):
    return pd.read_csv(folder / LEDGER, skiprows=3, dtype={"GL_ACCT": str})[:-1].fillna(0)


def answered(folder, **answers):
    """The workbook, and the questions that the plain bank does not raise."""
    path, questions = user.onboard(folder, answer=False)
    book, new = openpyxl.load_workbook(path), []
    for sheet, cell, question in questions.to_numpy():
        new += [question] * (not any(words in question for words in ANSWERS))
        book[sheet][cell] = next((v for k, v in (ANSWERS | answers).items() if k in question), None)
    book.save(path)
    return path, new


def by_balance(positions):
    return positions.sort_values(["side", "balance"], ignore_index=True)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain") / "extracts"
    write_bank(folder, accounts=300, months=2)
    return folder, by_balance(user.positions(answered(folder)[0])[0])


@pytest.fixture
def folder(plain, tmp_path):
    return shutil.copytree(plain[0], tmp_path / "extracts")


def assert_as_plain(folder, plain, but=(), rtol=1e-9):
    path, questions = answered(folder)
    found, warnings = user.positions(path)
    assert not questions
    assert not [text for text in warnings if "ledger" in text or "twice" in text]
    expected = plain[1].drop(columns=list(but))
    pd.testing.assert_frame_equal(by_balance(found)[expected.columns], expected, rtol=rtol)


def respelt_dates(rows, spell):
    dates = [name for name in rows if name.endswith("_DT")]
    days = {name: pd.to_datetime(rows[name], format="mixed", errors="coerce") for name in dates}
    return rows.assign(**{name: spell(days[name]).fillna("0") for name in dates})


def test_a_mainframes_dates_periods_and_headers(folder, plain):
    def loans(rows):
        rows = respelt_dates(rows, lambda days: days.dt.strftime("%Y%j"))
        rows["CHG_FREQ_CD"] = rows["CHG_FREQ"].map({"1": "M", "12": "Y"})
        rows["CHG_FREQ"] = rows["CHG_FREQ"].replace("12", "1")
        rows.insert(3, "PMT_AMT", rows["PI_PMT"].astype(float) * 1.35)
        return rows.rename(columns={"IDX_CD": "XQZ7", "PI_PMT": "PRIN_INT"})

    def without_zero(days):
        return days.dt.strftime("%m%d%y").str.lstrip("0")

    rewrite(folder, "loans/*", loans)
    rewrite(folder, "cds/*", lambda rows: respelt_dates(rows, without_zero))
    path, questions = answered(folder, PMT_AMT="not used")
    assert len(questions) == 1
    pd.testing.assert_frame_equal(by_balance(user.positions(path)[0]), plain[1])


def test_all_months_in_one_file_a_copy_and_a_total_without_a_label(folder, plain):
    months = [
        rows_of(file).assign(AS_OF_DT=pd.Period(file.stem[-6:], "M").end_time.date())
        for file in sorted(folder.glob("cds/*"))
    ]
    shutil.rmtree(folder / "cds")
    old = months[0].assign(AS_OF_DT="2024-10-31")
    old["MAT_DT"] = [f"{n % 12 + 1}/{n % 28 + 1}/25" for n in old.index]
    pd.concat([old, *months]).to_csv(folder / "CD.csv", index=False)
    shutil.copy(folder / "securities.csv", folder / "securities - Copy.csv")
    for file in folder.glob("deposits/*"):
        file.write_text(f"{file.read_text()},,,,{rows_of(file).CUR_BAL.astype(float).sum():.2f},\n")
    draft = alco.draft_sheets(folder).sheets
    assert draft["sources"].set_index("Source")["Feeds"]["securities Copy"] == "nothing"
    assert_as_plain(folder, plain)


def test_a_part_of_a_file_that_is_a_source_too_is_warned_of(folder):
    part = rows_of(folder / "securities.csv")[:20]
    part.to_csv(folder / "securities_htm.csv", index=False)
    (folder / LEDGER).unlink()
    _, warnings = user.positions(answered(folder)[0])
    words = f"20 rows with a balance of USD {part.PAR.astype(float).sum():,.0f} are in securities"
    assert [text for text in warnings if words in text]


def test_a_ledger_in_thousands_without_signs_and_with_subtotals(folder, plain):
    lines = ledger_of(folder).assign(BALANCE=lambda r: ((r.DEBIT + r.CREDIT) / 1e3).round())
    equity = lines.BALANCE.iloc[-1]
    more = [("30000", "RETAINED EARNINGS", equity - 5e3), ("39999", "TOTAL CAPITAL", equity - 5e3)]
    more += [("41000", "INTEREST INCOME", 8e3), ("61000", "SALARIES", 3e3)]
    names = ["GL_ACCT", "DESCR", "BALANCE"]
    lines = pd.concat([lines[names][:-1], pd.DataFrame(more, columns=names)])
    (folder / LEDGER).write_text("TRIAL BALANCE (in thousands)\n\n" + lines.to_csv(index=False))
    path, questions = answered(folder)
    found, warnings = user.positions(path)
    assert not questions
    assert not [text for text in warnings if "ledger" in text]
    totals = (each.groupby("side")["balance"].sum().to_dict() for each in (found, plain[1]))
    assert next(totals) == pytest.approx(next(totals), abs=5e3)


def test_what_cannot_be_told_is_asked(folder):
    """Small rates beside files in percent, classes under an unknown header, and the currency."""
    rates = {"010": "0", "020": "0", "110": "0.02", "210": "0.09"}
    rewrite(folder, "deposits/*", lambda rows: rows.assign(INT_RATE=rows.PROD_CD.map(rates)))
    rewrite(folder, "securities.csv", lambda rows: rows.rename(columns={"PLEDGED": "XQZ"}))
    (folder / "daily-treasury-rates.csv").write_text("Tenor,Zero rate\n1M,3.8\n1Y,3.9\n30Y,4.5\n")
    path, questions = answered(folder, INT_RATE="percent", currency="USD", CMT="3.9%")
    for words in ("unit of INT_RATE", "what XQZ is", "currency"):
        assert sum(words in question for question in questions) == 1
    found, warnings = user.positions(path)
    assert set(found["currency"]) == {"USD"}
    assert found.set_index("product")["rate"]["PREMIER MMDA"].max() == pytest.approx(0.0009)
    assert [text for text in warnings if "did not read XQZ" in text]


@pytest.mark.long
def test_members_with_suffixes_and_lines_that_stay_a_month_after_closing(tmp_path):
    def histories(folder):
        opened, _ = alco_pack.open(*read_input_workbook(answered(folder)[0], alco_pack))
        sheets = (opened[role] for role in ("sources", "mapping", "codes", "products"))
        tables = alco.read_extracts(*sheets, given={"indices": opened["indices"]}).tables
        return tables["deposit_balances"].sample, tables["facilities"].sample

    def members(rows):
        numbers = rows.pop("ACCT_NO").astype(int)
        rows.insert(0, "ID", numbers % 3)
        rows.insert(0, "PARENTACCOUNT", numbers // 3)
        return rows

    write_bank(tmp_path / "plain", accounts=200, months=13)
    folder = shutil.copytree(tmp_path / "plain", tmp_path / "other")
    rewrite(folder, "deposits/*", members)
    files = sorted(folder.glob("loans/*"))
    months = [rows_of(file) for file in files]
    for file, before, now in zip(files[1:], months, months[1:], strict=False):
        closed = before[~before.NOTE_NO.isin(now.NOTE_NO)].assign(CUR_BAL="0.00")
        pd.concat([now, closed]).to_csv(file, index=False)
    assert (pd.concat(map(rows_of, files)).query("PROD_CD == '520'").CUR_BAL == "0.00").any()
    (balances, lines), (other_balances, other_lines) = map(histories, (tmp_path / "plain", folder))
    accounts = (pd.factorize(each.iloc[:, 3])[0] for each in (balances, other_balances))
    np.testing.assert_array_equal(*accounts)
    np.testing.assert_array_equal(lines.iloc[:, :4], other_lines.iloc[:, :4])
