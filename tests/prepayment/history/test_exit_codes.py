"""Exit codes and the agencies' layouts. The six loans are made up.

Worked out by hand, they prepay 89,271 of an exposure of 2,527,353: a CPR of 35.05%.
"""

from pathlib import Path

import pandas as pd
import pytest

from udfs.registry import find_command
from xl_behavior import InputError, prepayment
from xl_behavior.tables import Table, read_table

FILES = Path(__file__).parent / "agency_files"
FANNIE, FREDDIE = FILES / "04_fannie_layout.txt", FILES / "05_freddie_layout.txt"
CODES, HEADER = "01=prepaid; 03=defaulted; 96=censored", "Zero balance code"
BY_HAND = pytest.approx([89_271, 2_527_353], abs=0.5)


def coded():
    return pd.read_csv(FILES / "05_exit_codes.csv", dtype={HEADER: str})


def run(history, **settings):
    report = find_command("prepayment-history").run({"history": history}, settings)
    return list(report.tables["By month"][["Prepaid", "Exposure"]].sum()), " ".join(report.warnings)


def fields(path):
    return pd.read_csv(path, sep="|", header=None, dtype=str)


@pytest.mark.parametrize(
    ("history", "settings"),
    [
        (FILES / "05_exit_codes.csv", {"outcomes": CODES}),
        (FILES / "05_exit_codes.csv", {"outcomes": "Freddie"}),
        (coded().astype({HEADER: float}), {"outcomes": "01=Prepaid, 02,03=defaulted, 96=censored"}),
        (coded().replace({"01": "Prepaid", "03": "defaulted", "96": "censored"}), {}),
        (FANNIE, {"layout": "fannie"}),
        (FANNIE, {}),
        (FREDDIE, {"layout": "freddie"}),
        (
            FANNIE,
            {
                "date_order": "mdy",
                "columns": "loan:Column 1,date:Column 2,coupon:Column 4,balance:Column 5,"
                "age:Column 6,maturity:Column 9",
            },
        ),
        (
            FREDDIE,
            {
                "date_order": "ym",
                "columns": "loan:Column 1,date:Column 2,balance:Column 3,age:Column 5,"
                "remaining_term:Column 6,coupon:Column 11",
            },
        ),
    ],
)
def test_only_the_prepaid_loan_counts(history, settings):
    assert run(history, **settings) == (BY_HAND, "")


def test_fannie_maes_rows_under_a_header_of_ones_own():
    names = {
        0: "Loan",
        1: "Date",
        3: "Coupon",
        4: "Balance",
        5: "Age",
        8: "Maturity",
        12: "Outcome",
    }
    rows = fields(FANNIE)[list(names)].rename(columns=names)
    totals, warned = run(rows, outcomes="fannie", date_order="mdy")
    assert totals == BY_HAND
    assert "36 rows with a blank balance" in warned
    rows.loc[8, "Balance"] = None
    with pytest.raises(InputError, match=r"row 10, column Balance: .* Fill it in"):
        run(rows, outcomes="fannie", date_order="mdy")


@pytest.mark.parametrize("large", [False, True])
def test_fannie_maes_file_of_over_100_fields(large, tmp_path, monkeypatch):
    old = fields(FANNIE)
    new = pd.DataFrame(index=old.index, columns=range(1, 109), dtype=object)
    new[[2, 9, 12, 16, 17, 44]] = old[[0, 3, 4, 5, 6, 12]].to_numpy()
    new[3], new[4], new[5] = old[1].str.replace("/01/", ""), "R", "Made-up seller"
    new.loc[new[44].notna(), [9, 12, 16, 17]] = [None, "0.00", None, None]
    new.to_csv(tmp_path / "2015Q1.csv", sep="|", header=False, index=False)
    if large:
        monkeypatch.setattr("xl_behavior.tables.files.IN_MEMORY_BYTES", 2000)
        monkeypatch.setattr("xl_behavior.tables.files._HEAD_BYTES", 2000)
    assert run(tmp_path / "2015Q1.csv") == (BY_HAND, "")


def test_a_code_at_maturity_is_no_prepayment():
    rows = [("M", "2015-07", 500, "6.000", 359, 1, None), ("M", "2015-08", 0, "6", 360, -1, "01")]
    history = pd.concat([coded(), pd.DataFrame(rows, columns=coded().columns)])
    assert run(history, outcomes=CODES)[0] == BY_HAND


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, r"codes 01 \(row 22, with a balance of 89,363\).* Set outcomes"),
        ({"outcomes": "1=prepaid; 3=defaulted"}, r"code 96 \(row 31, with a balance of 69,360\)"),
        ({"outcomes": "01=gone"}, "outcomes: found '01=gone'"),
        ({"outcomes": "01=prepaid; 1=censored"}, "two meanings"),
        ({"columns": f"payoff:{HEADER}"}, "For exit codes, name the column as outcome"),
        ({"layout": "fannie"}, "not those of the layout fannie"),
    ],
)
def test_what_cannot_be_understood_is_refused_with_its_remedy(settings, message):
    with pytest.raises(InputError, match=message):
        run(coded(), **settings)


def test_a_loans_fate_on_all_of_its_rows_is_refused():
    rows = coded()
    rows[HEADER] = rows.groupby("Loan")[HEADER].transform("last")
    with pytest.raises(InputError, match=r"row 20: .* only in the period of the exit"):
        run(rows, outcomes=CODES)


def test_codes_under_any_header_do_not_pass_in_silence():
    rows = coded().rename(columns={HEADER: "ZBC"})
    assert "columns to outcome:ZBC" in run(rows)[1]
    assert run(rows, columns="outcome:ZBC", outcomes=CODES)[0] == BY_HAND
    with pytest.raises(InputError, match="no exit codes in a column outcome"):
        run(rows, outcomes=CODES)


def test_flags_beside_unexplained_codes_still_serve():
    rows = coded().assign(Payoff=lambda f: f[HEADER] == "01", Default=lambda f: f[HEADER] > "01")
    totals, warned = run(rows)
    assert totals == BY_HAND
    assert "no meaning for the codes" in warned


def test_a_history_in_pieces_is_the_same(monkeypatch):
    monkeypatch.setattr("xl_behavior.prepayment.history.rows.KEPT_ROWS", 20)
    for table, told in ((read_table(FANNIE), ""), (Table.from_frame(coded(), "history"), CODES)):
        pool = prepayment.pool_speeds(prepayment.LoanHistory(table, outcomes=told))
        assert list(pool[["prepaid", "exposure"]].sum()) == BY_HAND


def test_the_pack_takes_a_layout_and_needs_no_mortgage_rates():
    loans = {"Side": "Asset", "Product": "Homes", "Currency": "USD", "Balance": 100, "Rate": 0.06}
    loans |= {"Rate type": "Fixed", "Maturity": "2017-12-31", "Model": "Constant CPR"}
    inputs = {"positions": pd.DataFrame([loans]), "curves": [["Tenor", "Rate"], ["1Y", 0.03]]}
    settings = {"as_of": "2015-12-31", "tier1": 10, "paths": 100, "reverse_stress": False}
    settings |= {"layout": "freddie", "outcomes": "96=prepaid"}
    report = find_command("alco-pack").run(inputs | {"loan_history": FREDDIE}, settings)
    smm = (89_271 + 69_287) / 2_527_353
    assert report.tables["Register"]["Estimate"].item() == pytest.approx(1 - (1 - smm) ** 12, 1e-4)
