import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import udfs
from tests.term_deposits.histories import as_frame, deposit, sample, snapshots
from xl_behavior import sample_bank
from xl_behavior.errors import InputError
from xl_behavior.tables import as_rows, read_table
from xl_behavior.term_deposits import OUTCOMES
from xl_behavior.term_deposits.tenors import read_tenor

SHARES = list(OUTCOMES)
HEADER = ["Tenor", "Outcome", "Balance"]


@pytest.mark.parametrize(
    ("basis", "percent", "digits"),
    [("count", [0.04, 9.87, 90.09], 2), ("balance", [0.134, 18.629, 81.237], 3)],
)
def test_the_published_one_month_deposits(shared, basis, percent, digits):
    table = read_table(shared / "reference/term_deposit_outcomes.csv", "table")
    header, month, every = udfs.ROLLOVER_RATES(table, basis)
    assert header == ["Tenor", *SHARES, "Balance", "Count"]
    assert [round(100 * share, digits) for share in month[1:4]] == percent
    assert month[4:] == [262_936_967_528, 677_656]
    assert (month[0], every) == ("1M", ["All", *month[1:]])


@pytest.mark.parametrize("basis", ["balance", "count"])
def test_snapshots_give_the_shares_of_the_planted_outcomes(basis):
    found = as_frame(udfs.ROLLOVER_RATES(sample().snapshots, basis)).set_index("Tenor")
    truth = sample_bank.term_deposit_outcomes(sample())
    sums = truth.pivot_table(basis.title(), "Tenor", "Outcome", "sum", margins=True)
    assert list(found.index) == ["1W", "1M", "3M", "6M", "1Y", "Other", "All"]
    expected = sums[SHARES].div(sums["All"], axis=0).loc[found.index]
    np.testing.assert_allclose(found[SHARES], expected, rtol=1e-12)
    np.testing.assert_allclose(found[SHARES].sum(axis=1), 1, rtol=1e-15)
    np.testing.assert_allclose(found[basis.title()], sums["All"][found.index], rtol=1e-12)


def test_each_row_is_one_deposit_without_a_count_and_tenors_sort_by_length():
    rows = [
        [" balance", "TERM", "Outcome", "Other column"],
        [10, "12 months", "rolled over", "x"],
        [30, "1y", "Withdrawn", "x"],
        [5, "other", "EARLY", "x"],
        [20, "18M", "Rollover", "x"],
        [35, 2, "Rollover", "x"],
        [0, "1 week", "Rollover", "x"],
        [None] * 4,
    ]
    assert udfs.ROLLOVER_RATES(rows)[1:] == [
        ["1W", "", "", "", 0, 1],
        ["2M", 0, 0, 1, 35, 1],
        ["1Y", 0, 0.75, 0.25, 40, 2],
        ["18M", 0, 0, 1, 20, 1],
        ["Other", 1, 0, 0, 5, 1],
        ["All", 0.05, 0.3, 0.65, 100, 6],
    ]


@pytest.mark.parametrize(
    ("text", "label"),
    [("90D", "3M"), ("360 days", "1Y"), ("14d", "2W"), ("1.5Y", "18M"), ("3W", "Other")],
)
def test_tenors_as_users_write_them(text, label):
    assert read_tenor(text) == label


def two_currencies():
    life = ("2024-01-10", "2024-02-10")
    return snapshots(
        deposit("A", *life, 100, Ccy="USD", Branch="007"),
        deposit("B", *life, 50, {"2024-01-12": None}, Ccy="eur", Branch=None),
        deposit("C", *life, 20, Ccy="usd", Branch="007"),
    )


def test_groups_come_first_and_each_has_its_own_total():
    assert udfs.ROLLOVER_RATES(two_currencies(), by="currency, branch") == [
        ["Ccy", "Branch", "Tenor", *SHARES, "Balance", "Count"],
        ["EUR", "(blank)", "1M", 1, 0, 0, 50, 1],
        ["EUR", "(blank)", "All", 1, 0, 0, 50, 1],
        ["USD", "007", "1M", 0, 1, 0, 120, 2],
        ["USD", "007", "All", 0, 1, 0, 120, 2],
    ]


def test_mixed_currencies_in_one_total_name_the_rows():
    with pytest.raises(InputError, match="table, row 33: found EUR beside USD"):
        udfs.ROLLOVER_RATES(two_currencies(), by="Branch")
    rows = [[*HEADER, "Currency"], *(["1M", "Rollover", 1, c] for c in ("GBP", "CHF", "GBP"))]
    with pytest.raises(InputError, match="table, row 3: found CHF beside GBP"):
        udfs.ROLLOVER_RATES(rows)


def test_serial_numbers_text_dates_and_holiday_rows_read_alike():
    clean = snapshots(deposit("A", "2024-01-10", "2024-02-10", 100))
    cells = clean.assign(
        **{
            "Observation Date": (clean["Observation Date"] - pd.Timestamp("1899-12-30")).dt.days,
            "Maturity Date": clean["Maturity Date"].dt.strftime("%Y-%m-%d"),
            "Current Balance": clean["Current Balance"].mask(
                clean["Observation Date"] == "2024-02-09"
            ),
        }
    )
    assert udfs.ROLLOVER_RATES(as_rows(cells)) == udfs.ROLLOVER_RATES(clean)


def test_grace_days_are_the_users():
    rows = snapshots(
        deposit("A", "2024-01-10", "2024-02-10", 100), deposit("A", "2024-02-12", "2025-02-12", 100)
    )
    assert [udfs.ROLLOVER_RATES(rows, grace_days=days)[1][3] for days in (1, 2)] == [0, 1]


def test_sparse_snapshots_show_their_warning_in_the_cells():
    rows = snapshots(deposit("A", "2024-01-20", "2024-03-20", 100), every="MS")
    header, first, _ = udfs.ROLLOVER_RATES(rows)
    assert header[-1] == "Warning"
    assert first[-1].startswith("The snapshots are too far apart")
    assert first[-1].endswith("Give daily snapshots.")


@pytest.mark.parametrize(
    ("rows", "by", "message"),
    [
        ([HEADER, ["1M", "Default", 1]], None, "row 2, column outcome: found 'Default'"),
        ([HEADER, ["short", "Rollover", 1]], None, "row 2, column tenor: found 'short'"),
        ([HEADER, ["1M", "Rollover", -1]], None, "row 2, column Balance: found -1"),
        ([HEADER, ["1M", "Rollover", "#N/A"]], None, "row 2, column Balance: found #N/A"),
        ([[*HEADER, "Count"], ["1M", "Rollover", 1, 10.5]], None, "Give a whole number"),
        ([["Tenor", "Balance"], ["1M", 1]], None, "found no column outcome"),
        ([HEADER, ["1M", "Rollover", 1]], "Branch", "found no column Branch"),
        ([HEADER, ["1M", "Rollover", 1]], "Tenor", "uses Tenor already"),
    ],
)
def test_bad_tables_are_refused(rows, by, message):
    with pytest.raises(InputError, match=message):
        udfs.ROLLOVER_RATES(rows, by=by)


def test_the_cell_functions_load_nothing_heavy():
    code = (
        "import sys, udfs.functions.term_deposits as f\n"
        "for g in (f.rollover_counts, f.rollover_scenario, f.term_deposit_life):\n"
        "    g(*g.example)\n"
        "print(*{'scipy', 'numba', 'statsmodels'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == ""


@pytest.mark.parametrize(
    ("header", "number", "tenor"),
    [("Tenor (days)", 90, "3M"), ("Term (years)", 2, "2Y"), ("Tenor", 6, "6M")],
)
def test_a_bare_tenor_takes_the_unit_in_its_header(header, number, tenor):
    rates = udfs.ROLLOVER_RATES([[header, "Outcome", "Balance"], [number, "Rollover", 5]])
    assert rates[1][0] == tenor
