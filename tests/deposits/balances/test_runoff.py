import calendar
import datetime as dt
import statistics

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import udfs
from workbooks.cli import app
from xl_behavior import deposits, tables
from xl_behavior.deposits.balances.horizons import window_ends
from xl_behavior.deposits.balances.runoff import balance_windows, observations
from xl_behavior.errors import InputError

DAYS = [dt.date(2023, 1, 2) + dt.timedelta(weeks=week) for week in range(80)]
LEVELS = list(100 + np.random.default_rng(1).normal(0, 3, 80).cumsum())


def column(values):
    return [[value] for value in values]


def months_later(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    at_end = day.day == calendar.monthrange(day.year, day.month)[1]
    return dt.date(year, month + 1, last if at_end else min(day.day, last))


def falls_by_search(days, levels, months):
    """The definition, date by date."""
    tolerance = max(4, statistics.median(np.diff([day.toordinal() for day in days])) / 2)
    falls = []
    for start, day in enumerate(days[:-1]):
        target = months_later(day, months)
        distance, end = min((abs((days[e] - target).days), e) for e in range(start + 1, len(days)))
        if distance <= tolerance and levels[end] < levels[start]:
            falls.append(1 - levels[end] / levels[start])
    return falls


@given(st.integers(0, 10_000), st.sampled_from([1, 3, 12]), st.sampled_from([1.0, 0.6, 0.15]))
def test_core_ratio_agrees_with_a_search_date_by_date(seed, months, density):
    generator = np.random.default_rng(seed)
    days = pd.date_range("2023-10-01", periods=420)[generator.random(420) < density].date
    days = sorted({*days, dt.date(2023, 9, 30), dt.date(2024, 11, 30)})[:: 1 + (density > 0.5)]
    levels = generator.uniform(50, 150, len(days))
    expected = np.percentile(falls_by_search(days, levels, months) or [0], 95)
    shuffled = pd.Series(levels, pd.DatetimeIndex(days)).sample(frac=1, random_state=seed)
    assert deposits.core_ratio(shuffled, 0.95, f"{months}M") == pytest.approx(1 - expected)


@pytest.mark.parametrize(
    ("file", "picks", "expected"),
    [
        ("WDDNS.csv", ("#DATE", "#WDDNS"), 0.890612),
        ("WDDNS.csv", ("", ""), 0.890612),
        ("SAVINGNS.csv", ("", ""), 0.855587),
    ],
)
def test_federal_reserve_totals_through_the_command_line(shared, file, picks, expected):
    files = [f"@{shared / 'data/balances' / file}{pick}" for pick in picks]
    printed = CliRunner().invoke(app, ["call", "CORE_RATIO", *files]).stdout
    assert float(printed) == pytest.approx(expected, abs=5e-7)


def test_federal_reserve_demand_deposits_detrended(shared):
    series = tables.dated_series(tables.read_table(shared / "data/balances/WDDNS.csv", "h"))[
        "WDDNS"
    ]
    days = (series.index - series.index[0]).days
    flat = series / np.exp(np.polyval(np.polyfit(days, np.log(series), 1), days))
    assert deposits.core_ratio(series, detrend=True) == pytest.approx(deposits.core_ratio(flat))


def test_month_ends_stay_month_ends_and_a_tie_takes_the_earlier():
    later = deposits.Horizon.parse("1 month").after(pd.DatetimeIndex(["2023-02-28", "2024-02-28"]))
    assert list(later.strftime("%F")) == ["2023-03-31", "2024-03-28"]
    dates = pd.date_range("2024-01-01", periods=6, freq="2D")
    assert window_ends(dates, deposits.Horizon(days=7))[0] == 3


@pytest.mark.parametrize(
    ("start", "horizon", "end"),
    [("2024-06-28", "6M", "2024-12-31"), ("2024-11-29", "3M", "2025-02-28")],
)
def test_in_a_history_of_every_weekday_a_months_last_one_is_its_end(start, horizon, end):
    dates = pd.DatetimeIndex(pd.bdate_range("2024-01-01", "2025-12-31").to_numpy())
    windows = balance_windows(observations(pd.Series(1.0, dates)), deposits.Horizon.parse(horizon))
    assert windows.ends[windows.starts == start] == [pd.Timestamp(end)]


def test_growth_hides_runoff_until_it_is_removed():
    dates = pd.date_range("2020-01-01", periods=200, freq="7D")
    growing = pd.Series(np.exp(0.01 * np.arange(200)), dates)
    assert deposits.core_ratio(growing) == deposits.core_ratio(growing, detrend=True) == 1
    assert "never fell" in deposits.runoff_table(growing)["Note"].iloc[-1]
    growing.iloc[100] *= 0.8
    assert deposits.core_ratio(growing) == 1
    assert deposits.core_ratio(growing, 1, detrend=True) == pytest.approx(0.8, abs=1e-3)


def test_table_leaves_a_finer_horizon_blank():
    header, one_day, *_, one_year = udfs.RUNOFF_TABLE(column(DAYS), column(LEVELS))
    assert header == ["Horizon", "50%", "90%", "95%", "99%", "Windows", "Falls", "Note"]
    assert one_day[:7] == ["1D", "", "", "", "", 0, 0]
    falls = falls_by_search(DAYS, LEVELS, 12)
    assert one_year[1] == pytest.approx(statistics.median(falls))
    assert one_year[5:7] == [28, len(falls)]


@pytest.mark.parametrize("date_top", [[], ["Date"]])
@pytest.mark.parametrize("balance_top", [[], ["Balance"]])
@pytest.mark.parametrize("blanks", [[], [None, ""]])
@pytest.mark.parametrize("holiday", [0, 30, 79])
def test_headers_blanks_and_holidays_change_nothing(date_top, balance_top, blanks, holiday):
    levels = [None if place == holiday else level for place, level in enumerate(LEVELS)]
    clean = pd.Series(levels, pd.DatetimeIndex(DAYS)).dropna()
    for order in (1, -1):
        dates, balances = date_top + DAYS[::order] + blanks, balance_top + levels[::order] + blanks
        found = udfs.CORE_RATIO(column(dates), column(balances), 0.9, "3M")
        assert found == deposits.core_ratio(clean, 0.9, "3M")


def test_an_empty_header_and_a_row_read_like_a_column():
    expected = udfs.CORE_RATIO(column(DAYS), column(LEVELS))
    assert udfs.CORE_RATIO(column(["Date", *DAYS]), column([None, *LEVELS])) == expected
    assert udfs.CORE_RATIO([DAYS], [["Balance", *LEVELS]]) == expected


@pytest.mark.parametrize(
    ("dates", "levels", "rest", "message"),
    [
        (DAYS[:50], LEVELS[:50], [], "shorter than 1Y"),
        (DAYS, LEVELS, [0.95, "1D"], "finer than the data"),
        (DAYS, LEVELS, [95], "percent|%"),
        (DAYS, LEVELS, [0.95, 12], "count and a unit"),
        ([*DAYS[:-1], DAYS[0]], LEVELS, [], "row 80: found 2023-01-02 more than once"),
        (DAYS, LEVELS[:70], [], "differ in size"),
        (DAYS[:70], LEVELS, [], "row 71: found a balance with no date"),
        (DAYS, [*LEVELS[:-1], "#N/A"], [], "row 80: found #N/A"),
        (DAYS, [-level for level in LEVELS], [], "positive amounts"),
        (DAYS, [0.0] * 80, [], "no balance above 0"),
        (["Date", *DAYS], [None, *LEVELS[1:], None], [], "out of step"),
    ],
)
def test_refusals(dates, levels, rest, message):
    with pytest.raises(InputError, match=message):
        udfs.CORE_RATIO(column(dates), column(levels), *rest)


def test_profile_of_the_published_curve_never_flows_back():
    published = {"1D": 0.307, "7D": 0.5347, "1M": 0.5509, "3M": 0.4891, "6M": 0.608, "1Y": 0.5236}
    profile = deposits.runoff_profile(1000, published).set_index("Horizon")
    gone = profile["Volatile"].cumsum()
    assert list(gone[list(published)]) == pytest.approx([307, 534.7, 550.9, 550.9, 608, 608])
    assert list(profile["Core"]) == pytest.approx([0, 0, *[392 / 60] * 60])


@given(st.lists(st.floats(0, 1), min_size=4, max_size=4), st.integers(1, 200))
def test_profile_sums_to_the_balance(shares, core_months):
    runoff = dict(zip(["7D", "45D", "3M", "1Y"], shares, strict=True))
    profile = deposits.runoff_profile(250, runoff, core_months)
    assert profile["Outflow"].sum() == pytest.approx(250)
    assert profile["Outflow"].min() > -1e-10


def test_profile_in_cells_starts_from_the_latest_balance():
    header, *rows = udfs.RUNOFF_PROFILE(column(DAYS[::-1]), column(LEVELS[::-1]))
    assert sum(row[header.index("Outflow")] for row in rows) == pytest.approx(LEVELS[-1])
