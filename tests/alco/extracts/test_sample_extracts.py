"""The sample bank's raw files hold what their help says, as pandas reads them."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from xl_behavior import InputError, sample_bank


def read(path):
    return pd.read_csv(path, skiprows=1, index_col=0)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extracts")
    sample_bank.write_extracts(folder)
    return folder


def test_the_trial_balance_ties_to_the_cent(folder):
    ledger = read(folder / "trial_balance.csv").fillna(0)
    assert ledger["Debit Balance"].sum() == pytest.approx(ledger["Credit Balance"].sum(), abs=1e-3)
    accounts = pd.concat(map(read, folder.glob("*/*2025-12.csv")))
    ledger_account = accounts["Product Code"].map(read(folder / "products.csv")["GL Account"])
    totals = accounts["Current Balance"].groupby(ledger_account).sum()
    totals[1210] = read(folder / "securities.csv")["Book Value"].sum()
    totals[2510] = read(folder / "borrowings.csv")["Current Balance"].sum()
    booked = (ledger["Debit Balance"] + ledger["Credit Balance"])[totals.index]
    assert booked.to_dict() == pytest.approx(totals.to_dict(), abs=1e-3)


def test_accounts_leave_at_the_stated_rates(folder):
    months = [
        pd.concat(map(read, folder.glob(f"*/*{month}.csv")))
        for month in pd.period_range("2024-01", "2025-12", freq="M")
    ]
    stays = []
    for before, after in pairwise(months):
        gone = ~before.index.isin(after.index)
        due = before["Maturity Date"].str[:7] == after["Date Opened"].dropna().max()[:7]
        at_risk = due == before["Product Code"].isin(["C6", "C12"])
        stays.append(pd.Series(gone, before["Product Code"])[at_risk.to_numpy()])
    found = pd.concat(stays).groupby(level=0).agg(["mean", "size"])
    yearly = {"CK": 0.12, "SH": 0.15, "MM": 0.22, "FRM": 0.07, "ARM": 0.12, "CRE": 0.05}
    chance = 1 - (1 - pd.Series({**yearly, "AUT": 0.15})) ** (1 / 12)
    chance["C6"], chance["C12"] = 0.35, 0.25
    errors = (found["mean"] - chance) / np.sqrt(chance * (1 - chance) / found["size"])
    assert (errors[chance.index].abs() < 3).all(), errors


def test_a_month_on_it_is_the_same_bank_and_every_file_says_that_it_is_made_up(folder, tmp_path):
    sample_bank.write_extracts(tmp_path, "2026-01-31", months=3)
    for path in tmp_path.glob("*/*2025*"):
        assert path.read_text() == (folder / path.relative_to(tmp_path)).read_text()
    assert len(list(tmp_path.glob("*/*2026-01.csv"))) == 3
    assert all("made-up" in path.name + path.read_text() for path in tmp_path.rglob("*.csv"))


@pytest.mark.parametrize("wrong", [{"as_of": "2026-01-30"}, {"months": 61}, {"accounts": 0}])
def test_what_cannot_be_written_is_refused(wrong, tmp_path):
    with pytest.raises(InputError, match=next(iter(wrong))):
        sample_bank.write_extracts(tmp_path, **wrong)
