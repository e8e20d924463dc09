"""The made-up banks on which onboarding is tried are what they claim to be."""

import runpy
import sys

import pandas as pd
import pytest

from tests.alco.extracts.made_bank import MONTHLY_PROFIT, write_bank
from tests.alco.extracts.respelt_bank import as_european, as_other_core


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.*")}


def test_the_files_equal_those_of_the_original_generator(shared, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "theirs"), "--accounts", "200"])
    runpy.run_path(str(shared / "cases/bank/make_bank.py"), run_name="__main__")
    write_bank(tmp_path / "ours", accounts=200)
    assert contents(tmp_path / "ours") == contents(tmp_path / "theirs")


def test_a_month_on_it_is_the_same_bank(tmp_path):
    before = write_bank(tmp_path / "nov", accounts=200, months=3)
    after = write_bank(tmp_path / "dec", accounts=200, months=3, as_of="2026-12-31")
    old, new = contents(tmp_path / "nov"), contents(tmp_path / "dec")
    assert [name[-10:] for name in new.keys() - old.keys()] == ["202612.csv"] * 3
    assert all(new[name] == old[name] for name in old if "_2026" in name)
    assert after["tier1"] - before["tier1"] == pytest.approx(MONTHLY_PROFIT, abs=0.02)
    curve = pd.read_csv(tmp_path / "dec/daily-treasury-rates.csv", index_col="Date")["1 Mo"]
    assert curve["12/31/2026"] - curve["11/30/2026"] == -0.25
    assert b"OVERNIGHT,40000000.0,3.65,V,01/01/27" in new["borrowings.csv"]


def test_respelt_banks_tie_to_their_ledgers(tmp_path):
    truth = write_bank(tmp_path / "us", accounts=200, months=2)
    other = as_other_core(tmp_path / "us", tmp_path / "other")
    assert other.ledger == truth["ledger_debits_less_credits"]
    loans = pd.read_csv(tmp_path / "other/eom/2026-11/LNMAST.TXT", sep="|")
    path = tmp_path / "other/General Ledger Nov2026.xlsx"
    ledger = pd.read_excel(path, header=3, index_col=0, engine="openpyxl")
    for account, total in loans.groupby("GLNBR").CURPRIN.sum().items():
        assert ledger["Ending Balance"][account] == pytest.approx(total, abs=0.01)

    european = as_european(tmp_path / "us", tmp_path / "eu")
    form = {"sep": ";", "decimal": ",", "thousands": ".", "encoding": "cp1252"}
    loans = pd.read_csv(tmp_path / "eu/Kredite/Darlehen_11_2026.csv", **form)
    ledger = pd.read_csv(tmp_path / "eu/Saldenliste.csv", skiprows=3, **form)[:-1]
    in_euros = loans.Restschuld @ loans["Währung"].map(european.fx_rates)
    assert ledger.Soll[ledger.Sachkonto.between(14000, 14500)].sum() == pytest.approx(
        in_euros, abs=0.01
    )
    assert ledger.Soll.sum() == pytest.approx(ledger.Haben.sum(), abs=0.01)
