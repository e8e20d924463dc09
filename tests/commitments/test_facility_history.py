import datetime as dt

import numpy as np
import pandas as pd
import pytest

import udfs
from tests.commitments.books import as_frame, history_of, long_form, segment_of
from udfs.commands.commitments.compare import commitments as command
from xl_behavior import sample_bank
from xl_behavior.commitments import history as reading
from xl_behavior.errors import InputError
from xl_behavior.tables import files, large_table

NAN = np.nan


@pytest.fixture(scope="module")
def sample():
    return sample_bank.facility_history(lines=12, loans=30, cards=2, months=30, card_months=15)


def assert_same_tables(ours, theirs):
    for title, frame in ours.tables.items():
        if title not in ("Inputs read", "Assumed and left out", "Settings used"):
            pd.testing.assert_frame_equal(frame, theirs.tables[title], check_dtype=False, atol=1e-6)


def test_neither_the_order_of_rows_nor_parts_change_anything(sample, tmp_path, monkeypatch):
    expected = command.run({"history": sample})
    shuffled = sample.sample(frac=1, random_state=1)
    assert_same_tables(command.run({"history": shuffled}), expected)
    monkeypatch.setattr(files, "IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(files, "_HEAD_BYTES", 4000)
    monkeypatch.setattr(large_table, "PART_ROWS", 400)
    shuffled.to_csv(tmp_path / "history.csv", index=False)
    steps = []
    parts = command.run(
        {"history": tmp_path / "history.csv"}, {}, lambda _, step: steps.append(step)
    )
    assert steps.count("Reading facilities") > 2
    assert_same_tables(parts, expected)


def test_unusual_observations_are_treated_and_counted():
    history = history_of(long_form([[120, -5], [10, 30], [7, 7]], [[100], [100], [0]]))
    assert list(history.segments["All"].usage) == [0.65, 0.15]
    assert history.oddities[["Observations", "Facilities"]].to_numpy().tolist() == [
        [1, 1],
        [1, 1],
        [2, 1],
    ]


def test_the_default_segments_are_by_revolving_and_tenor():
    frame = long_form(
        [[1]] * 5,
        Revolving=["Y", "revolving", "Non-revolving", "no", None],
        Start_date=["2024-02-29"] * 4 + [None],
        Maturity=["2025-03-01", "2025-02-28", "2027-02-28", "9999-12-31", "2030-01-01"],
    )
    assert list(history_of(frame).segments) == [
        "Revolving not given, tenor unknown",
        "Non-revolving, 1-3Y",
        "Non-revolving, no expiry",
        "Revolving, 0-1Y",
    ]


def test_any_column_can_group_and_currencies_stay_apart():
    frame = long_form([[10], [20], [30]], Region=["N", "N", "S"], Ccy=["usd", "EUR", "USD"])
    report = command.run({"history": frame}, {"group_by": "currency, region"})
    assert list(report.tables["Segments"]["Segment"]) == [
        "EUR, Region N",
        "USD, Region N",
        "USD, Region S",
    ]
    assert report.figure("Drawn") == 40


def test_only_facilities_in_the_last_snapshot_are_open():
    months = pd.date_range("2024-12-31", periods=3, freq="ME")
    for dates in (
        months,
        pd.bdate_range("2025-02-20", periods=3),
        months - pd.offsets.MonthBegin(),
    ):
        book = segment_of(long_form([[1, 2, 3], [5, 5, NAN], [NAN, NAN, 150]], dates=dates)).book
        assert (book.limit.sum(), book.drawn.sum(), book.undrawn.sum()) == (200, 153, 97)


@pytest.mark.parametrize(
    "header",
    [
        lambda day: day,
        lambda day: f"{day:%Y-%m-%d}",
        lambda day: f"Balance {day:%d.%m.%Y}",
        lambda day: f"DRAWN_{day:%Y%m%d}",
        lambda day: float((day - dt.datetime(1899, 12, 30)).days),
    ],
)
def test_wide_form_gives_what_long_form_gives(header):
    drawn, limits = np.array([[10, 30, 20], [NAN, 50, 70]]), np.array([[100, 100, 50], [80] * 3])
    days = list(pd.date_range("2025-01-31", periods=3, freq="ME").to_pydatetime())[::-1]
    rows = [["Account", *map(header, days), *(f"Limit {day:%Y-%m-%d}" for day in days)]]
    rows += [[name, *drawn[n, ::-1], *limits[n, ::-1]] for n, name in enumerate("AB")]
    rows = [[None if cell != cell else cell for cell in row] for row in rows]
    for function in (udfs.STATIC_UTILIZATION, udfs.DRAWDOWN_RATE, udfs.MAX_UTILIZATION):
        assert function(rows, show="detail") == function(long_form(drawn, limits), show="detail")


def test_numbered_months_need_their_order():
    frame = pd.DataFrame({"ID": ["A"], "Limit": 100, "SALDO1": 10, "SALDO2": 30})
    settings = {"columns": "drawdown_amount:SALDO"}
    with pytest.raises(InputError, match="SALDO1, SALDO2 do not tell which month is the latest"):
        command.run({"history": frame}, settings)
    settings |= {"month_order": "newest first", "latest_month": "2025-03-01"}
    table = command.run({"history": frame}, settings).tables["Usage by date"]
    assert list(table["Date"].astype(str)) == ["2025-02-28", "2025-03-31"]
    assert list(table["Usage"]) == [0.3, 0.1]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (long_form([[1, 2], [3, 4]]).iloc[[0, 1, 2, 3, 1]], "rows 3, 6: facility F0 appears twice"),
        (
            long_form(
                [[1], [2]], Start_date=["2024-01-01"] * 2, Expiry=["2026-01-01", "2023-01-01"]
            ),
            "rows 3: the expiry date is before the effective date",
        ),
        (long_form([[1], [2]], Currency=["USD", "EUR"]), "USD in row 2 and EUR in row 3"),
        (long_form([[1], [2]], [[5], [-5]]), "row 3, column Total Limit: found -5"),
        (long_form([[1], [2]], 0), "no balance with a limit above zero"),
        (long_form([[1]]).drop(columns="Total Limit"), "found no column total_limit"),
        ([["ID", "Limit", "Jan 2025", "2025-01"], ["A", 9, 1, 2]], "two columns give"),
        ([["ID", "Limit", "2025-01", "2025-01"], ["A", 9, 1, 2]], "two columns give"),
        ([["ID", "Limit 2025-01", "2025-01", "2025-02"], ["A", 9, 1, 2]], "go with 2025-02"),
        ([["ID", "Limit 2025-01", "2025-01"], ["A", 9, 1], ["B", None, 1]], "row 3, column Limit"),
    ],
)
def test_faults_are_refused_with_their_place(frame, message):
    with pytest.raises(InputError, match=message):
        udfs.STATIC_UTILIZATION(frame)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (long_form([[5_000, 9]]), "Usage passes 1000% in 1 of"),
        (long_form([[-5, -9]]), "100% of the balances are negative"),
        (long_form([[1, 1, 1], [1, NAN, 1]]), "absent on 17% of the dates"),
        (long_form([[1, 1]], Expiry=["2025-02-01"]), "expiry has passed for 1 of"),
    ],
)
def test_a_doubtful_history_gets_a_warning_in_report_and_cell(frame, words):
    assert any(words in warning for warning in command.run({"history": frame}).warnings)
    assert words in as_frame(udfs.STATIC_UTILIZATION(frame))["Note"][0]


def test_blocks_of_facilities_change_nothing(monkeypatch):
    drawn = np.random.default_rng(0).uniform(0, 100, (4, 6))
    inputs = {
        "history": long_form(drawn, [[100], [0], [200], [300]]).sample(frac=1, random_state=0)
    }
    expected = command.run(inputs)
    monkeypatch.setattr(reading, "BLOCK_ROWS", 5)
    assert_same_tables(command.run(inputs), expected)


def test_blank_new_drawings_are_the_rise_in_balance():
    frame = long_form([[10, 10], [10, 40], [10, 5]], New_drawings=[7, NAN, NAN])
    assert as_frame(udfs.DRAWDOWN_RATE(frame))["Mean"][0] == pytest.approx((7 + 30 + 0) / 270)


def test_a_cut_off_last_snapshot_gets_a_warning_unless_the_facilities_expired():
    drawn = [[10, 10, NAN]] * 15 + [[10, 10, 10]] * 5
    assert "15 of 20 facilities vanish" in history_of(long_form(drawn)).warnings[0]
    assert not history_of(long_form(drawn, Expiry=["2025-03-15"] * 15 + [None] * 5)).warnings


def test_a_segment_is_told_from_one_that_differs_by_a_sign():
    frame = long_form([[10], [20], [30]], Grade=["A+", "A", "A-"])
    found = as_frame(udfs.STATIC_UTILIZATION(frame, "Grade", 0.95, "summary", "Grade A-"))
    assert list(found["Mean"]) == [0.3]


def test_a_cycle_is_tested_on_the_day_that_was_observed():
    days = pd.bdate_range("2025-01-01", "2025-11-30")
    usage = np.interp(days.day, [1, 9, 22, 31], [35, 30, 50, 36])
    frame = command.run({"history": long_form(usage, dates=days)}).tables["Held-out forecasts"]
    last = frame[frame["Method"] == "Peaks and valleys"].iloc[-1]
    summary = as_frame(udfs.PEAKS_AND_VALLEYS(long_form(usage, dates=days)[days.month <= 8]))
    peak_day, valley_day, peak, valley = summary.loc[0, "Peak day":"Valley"]
    assert last["Date"] == pd.Timestamp("2025-11-28")
    assert last["Forecast"] == pytest.approx(
        np.interp(28, [peak_day, 30 + valley_day], [peak, valley])
    )
