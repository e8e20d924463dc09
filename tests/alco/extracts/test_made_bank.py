"""The made-up banks on which onboarding is tried are what they claim to be."""

import runpy
import sys

import pandas as pd
import pytest

from tests.alco.extracts.made_bank import MONTHLY_PROFIT, write_bank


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
