"""Value by shock, key rates, the NCUA's test, limits by shock, and the same in cells."""

import numpy as np
import pandas as pd
import pytest

import udfs
from tests.alco import generated, small_bank
from tests.alco.generated import frame
from tests.alco.small_bank import AS_OF, position
from tests.alco.test_instruments import FLAT, ten_years
from udfs.commands.alco.earnings import earnings
from udfs.commands.alco.irrbb import irrbb
from xl_behavior import InputError, alco
from xl_behavior.alco.measures import key_rates
from xl_behavior.tables import as_rows

FEW = {"paths": 100}


@pytest.fixture(scope="module")
def report():
    rows = small_bank.positions().to_dict("records")
    rows += [position("Asset", "Premises", 30), position("Liability", "Taxes", 30)]
    limits = frame(
        ("Indicator", "Limit"),
        ("EVE ratio at +300 bp", 0.5),
        ("eve loss at -400bp", 0.5),
        ("EVE loss at +400 bp", 0.01),
    )
    return irrbb.run(small_bank.tables(positions=pd.DataFrame(rows), limits=limits), FEW)


def test_the_references_bond_by_shock_and_by_key_rate():
    tables = irrbb.run(
        {"positions": pd.DataFrame([ten_years()]), "curves": FLAT}, FEW | {"tier1": 100}
    ).tables
    values = tables["Value by shock"].set_index("Shock in bp")
    assert list(values.index) == [-400, -300, -200, -100, 0, 100, 200, 300, 400]
    assert values["Assets"][[0, 200, -200]].tolist() == pytest.approx(
        [1033.650, 876.914, 1222.406], abs=0.005
    )
    assert values["EVE"][-400] == pytest.approx(1450)
    durations = -tables["Key rates"].set_index("Tenor")["DV01"] / 1033.650 / 0.0001
    expected = {"1Y": 0.0418, "2Y": 0.0804, "3Y": 0.1902, "5Y": 0.3554, "7Y": 0.5929, "10Y": 7.0457}
    assert durations.to_dict() == pytest.approx(
        dict.fromkeys(durations.index, 0) | expected, abs=0.0005
    )


def test_the_ratio_is_of_all_assets_and_the_changes_are_irrbbs(report):
    values, by_product = (
        report.tables["Value by shock"].set_index("Shock in bp"),
        report.tables["EVE by product"],
    )
    assets = by_product[by_product["Side"] == "Asset"]
    assert values["Assets"][200] == pytest.approx(
        assets[["Base", "Parallel up"]].to_numpy().sum() + 30
    )
    assert values["Change"][-200] == pytest.approx(by_product["Parallel down"].sum())
    assert values["EVE ratio"].tolist() == pytest.approx(
        (1 - values["Liabilities"] / values["Assets"]).tolist()
    )


def test_a_bank_sets_a_limit_for_each_shock(report):
    values, lights = (
        report.tables["Value by shock"].set_index("Shock in bp"),
        report.tables["Limits by shock"],
    )
    assert lights["Indicator"].tolist() == [
        "EVE ratio at +300 bp",
        "EVE loss at -400 bp",
        "EVE loss at +400 bp",
    ]
    losses = 1 - values["EVE"][[-400, 400]] / values["EVE"][0]
    assert lights["Value"].tolist() == pytest.approx([values["EVE ratio"][300], *losses])
    assert lights["Light"].tolist() == ["Breach", "Within", "Breach"]
    limits = frame(
        ("Indicator", "Limit"),
        ("NII loss at -200 bp", 0.01),
        ("Second-year NII loss at -200 bp", 0.9),
    )
    tables = earnings.run(small_bank.tables(limits=limits), {"base": "unchanged"}).tables
    shares = tables["NII by year"].query("Scenario == '-200'")["Share of base"]
    assert tables["Limits by shock"]["Value"].tolist() == pytest.approx((-shares[:2]).tolist())


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("EVE loss at 3%", 0.1), "unknown indicator"),
        (("EVE loss at +300 bp", -0.2), "loss as positive"),
    ],
)
def test_a_limit_that_cannot_be_meant_is_refused(row, message):
    with pytest.raises(InputError, match=message):
        irrbb.run(small_bank.tables(limits=frame(("Indicator", "Limit"), row)))


@pytest.mark.parametrize(("shares", "risk"), [(500, "Low"), (780, "Moderate"), (900, "High")])
def test_the_ncuas_test_by_hand(shares, risk):
    bond = position("Asset", "Bond", 1000, 0.0, "Fixed", "2030-12-31")
    rows = [bond, position("Liability", "Shares", shares, 0.01, segment="Retail")]
    tables = {"positions": pd.DataFrame(rows), "curves": small_bank.curve(0.0)}
    found = irrbb.run(tables, FEW | {"tier1": 100}).tables["NCUA test"]
    assets = 1000 * np.exp(-0.03 * 1826 / 365)
    equity = [1000 - 0.99 * shares, assets - 0.9504 * shares]
    assert found["NEV"].tolist() == pytest.approx(equity)
    assert found.iloc[1][["NEV ratio", "Sensitivity", "Risk"]].tolist() == pytest.approx(
        [equity[1] / assets, 1 - equity[1] / equity[0], risk]
    )


def test_accrued_interest_in_the_ledger_counts_once():
    bond = position(
        "Asset", "Bond", 1000, 0.06, "Fixed", "2030-06-30", payment_months=12, day_count="30/360"
    )
    alone, beside = (
        alco.value_by_shock(
            alco.RateModel(small_bank.open_bank(positions=pd.DataFrame(rows), assumptions=None))
        )
        for rows in ([bond], [bond, position("Asset", "Accrued interest", 32)])
    )
    assert beside["EVE"].to_numpy() == pytest.approx(alone["EVE"].to_numpy() + 2)


@pytest.mark.parametrize("model", ["Contractual", "OTS", "Decay", "Rollover", "Two betas"])
def test_key_rates_sum_to_the_parallel_change(model):
    rated = alco.RateModel(generated.open_bank(model, generated.book(model, 5)))
    down, up = alco.value_by_shock(rated, (-1, 1))["EVE"]
    assert alco.key_rates(rated)["DV01"].sum() == pytest.approx((up - down) / 2, rel=1e-9)


def test_a_large_products_sample_splits_the_whole_change_alike(monkeypatch):
    rated = alco.RateModel(
        generated.open_bank("OTS", generated.book("OTS", 1, 1500).drop(columns="Call date"))
    )
    exact = alco.key_rates(rated)["DV01"]
    monkeypatch.setattr(key_rates, "KEY_ROWS", 500)
    sampled = alco.key_rates(rated)["DV01"]
    assert sampled.sum() == pytest.approx(exact.sum(), rel=1e-4)
    assert 0 < (sampled - exact).abs().max() < 0.03 * abs(exact.sum())


def test_cells_give_the_references_figures():
    book = (as_rows(pd.DataFrame([ten_years()])), as_rows(FLAT), AS_OF)
    assert udfs.BOOK_VALUE(*book) == pytest.approx(1033.650, abs=0.005)
    assert np.ravel(udfs.BOOK_VALUE(*book, [[0.02], [-0.02]])) == pytest.approx(
        [876.914, 1222.406], abs=0.005
    )
    assert udfs.BOOK_NII(*book) == pytest.approx(45)
    assert udfs.BOOK_NII(*book, 0.02, year_number=10) == pytest.approx(45)
    header, *rows = udfs.KEY_RATE_DV01(*book)
    assert header == ["Tenor", "DV01"]
    assert sum(dv01 for _, dv01 in rows) == pytest.approx(-8.3064e-4 * 1033.650, abs=1e-4)


def test_a_typed_trade_moves_the_cells_and_an_empty_range_does_not():
    book = (pd.DataFrame([ten_years()]), FLAT, AS_OF, 0.02)
    header = ["Side", "Product", "Currency", "Balance", "Rate", "Maturity"]
    assert udfs.BOOK_VALUE(*book, [header, [None] * 6]) == udfs.BOOK_VALUE(*book)
    debt = pd.DataFrame([ten_years(side="Liability") | {"product": "Debt"}])
    assert udfs.BOOK_VALUE(*book, debt) == pytest.approx(0, abs=1e-9)
    sale = [header, ["Asset", ten_years()["product"], "USD", -250, None, None]]
    assert udfs.BOOK_NII(*book, sale) == pytest.approx(0.75 * 45)
    assert "less to assets than to funding" in udfs.BOOK_WARNINGS(*book[:3], sale)
    with pytest.raises(InputError, match="Loan has no balance"):
        udfs.BOOK_VALUE(*book, [header, ["Asset", "Loan", "USD", None, 0.05, "2030-12-31"]])


def test_the_book_that_is_kept_never_answers_for_another():
    rows = as_rows(pd.DataFrame([ten_years()]))
    value = udfs.BOOK_VALUE(rows, FLAT, AS_OF)
    assert udfs.BOOK_VALUE(rows, small_bank.curve(0.06), AS_OF) == pytest.approx(876.914, abs=0.005)
    rows[1][rows[0].index("balance")] *= 2
    assert udfs.BOOK_VALUE(rows, FLAT, AS_OF) == pytest.approx(2 * value)
