import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given
from hypothesis import strategies as st

from tests.term_deposits.histories import (
    AMOUNTS,
    amounts,
    deposit,
    month_ends,
    sample,
    sample_history,
    snapshots,
    traced,
)
from xl_behavior import term_deposits
from xl_behavior.days import day_numbers
from xl_behavior.errors import Cancelled, InputError
from xl_behavior.term_deposits.successors import pair_successors
from xl_behavior.term_deposits.tenors import tenors_of

OLD = ("A", "2024-01-10", "2024-02-10")
KEY = ["account_number", "origination_date", "maturity_date"]


def renewal(balance, start="2024-02-10"):
    return deposit("A", start, "2025-02-10", balance)


@pytest.mark.parametrize(
    ("deposits", "expected"),
    [
        ([deposit(*OLD, 100)], [0, 100, 0]),
        ([deposit(*OLD, 100), renewal(100)], [0, 0, 100]),
        ([deposit(*OLD, 100), renewal(250)], [0, 0, 100]),
        ([deposit(*OLD, 100), renewal(60)], [0, 40, 60]),
        ([deposit(*OLD, 100, {"2024-02-01": 130}), renewal(130)], [0, 0, 100]),
        ([deposit(*OLD, 100, {"2024-02-09": None})], [100, 0, 0]),
        ([deposit(*OLD, 100, {"2024-02-01": 0}), renewal(100)], [100, 0, 0]),
        ([deposit(*OLD, 100, {"2024-02-01": 70}), renewal(50)], [30, 20, 50]),
        ([deposit(*OLD, 100, {"2024-02-01": 70, "2024-02-05": 100})], [0, 100, 0]),
        ([deposit(*OLD, 0, {"2024-01-11": 100})], [0, 100, 0]),
        ([deposit(*OLD, 100), renewal(100, "2024-02-17")], [0, 0, 100]),
        ([deposit(*OLD, 100), renewal(100, "2024-02-18")], [0, 100, 0]),
        ([deposit(*OLD, 100), renewal(100, "2024-02-09")], [0, 100, 0]),
        ([deposit(*OLD, 100), deposit("B", "2024-02-10", "2025-02-10", 100)], [0, 100, 0]),
    ],
)
def test_a_principal_splits_three_ways(deposits, expected):
    assert amounts(*deposits) == [expected]


def test_rows_on_and_after_maturity_are_not_early_withdrawal():
    rows = snapshots(deposit(*OLD, 100))
    closed = rows[:1].assign(**{"Observation Date": pd.Timestamp(OLD[2]), "Current Balance": 0})
    assert traced(pd.concat([rows, closed])).outcomes().balances.tolist() == [[0, 100, 0]]


def test_only_whole_lives_with_their_grace_days_are_used():
    history = traced(
        snapshots(
            deposit("A", "2024-01-01", "2024-02-01", 1),
            deposit("B", "2023-12-31", "2024-01-31", 10),
            deposit("C", "2024-05-23", "2024-06-23", 100),
            deposit("D", "2024-05-24", "2024-06-24", 1000),
        )
    )
    assert history.tally()[["Count", "Principal"]].to_numpy().tolist() == [
        [2, 101], [0, 0], [2, 11], [1, 1000],
    ]  # fmt: skip


def test_a_new_deposit_succeeds_the_nearest_date_and_then_the_nearest_amount():
    nearer = deposit("A", "2024-01-12", "2024-02-12", 30)
    new = renewal(100, "2024-02-12")
    assert amounts(deposit(*OLD, 100), nearer, new) == [[0, 100, 0], [0, 0, 30]]
    same_day = deposit("A", "2024-01-11", "2024-02-10", 30)
    assert amounts(deposit(*OLD, 100), same_day, renewal(31)) == [[0, 100, 0], [0, 0, 30]]


def test_a_deposit_from_before_the_window_still_takes_its_successor():
    older = deposit("A", "2023-02-10", "2024-02-10", 500)
    assert amounts(older, deposit(*OLD, 100), renewal(510)) == [[0, 100, 0]]


@given(
    st.lists(
        st.tuples(st.integers(0, 1), st.integers(0, 12), st.integers(0, 6), st.integers(1, 5)),
        min_size=1,
        max_size=25,
        unique_by=lambda row: row[:3],
    )
)
def test_pairs_agree_with_a_search_of_all_pairs(rows):
    account, start, length, size = np.array(sorted(rows)).T
    end, remained, expected = start + length, size - 1.0, [-1] * len(rows)
    candidates = sorted(
        (start[new] - end[old], abs(size[new] - remained[old]), old, new)
        for old in range(len(rows))
        for new in range(len(rows))
        if old != new and account[old] == account[new] and remained[old]
    )
    for gap, _, old, new in candidates:
        if 0 <= gap <= 3 and expected[old] < 0 and new not in expected:
            expected[old] = new
    assert pair_successors(account, start, end, size * 1.0, remained, 3).tolist() == expected


@given(st.dates(pd.Timestamp("1960-01-01").date(), pd.Timestamp("2090-01-01").date()))
def test_tenors_agree_with_dateutil(start):
    names = {months: f"{months}M" for months in range(1, 28)} | {12: "1Y", 24: "2Y"}
    expected = dict.fromkeys(range(5, 10), "1W") | dict.fromkeys(range(12, 17), "2W")
    for months, name in names.items():
        days = (start + relativedelta(months=months) - start).days
        expected |= dict.fromkeys(range(days - 4, days + 5), name)
    first = day_numbers([start] * 800)
    found = tenors_of(first, first + np.arange(800))
    assert list(found) == [expected.get(days, "Other") for days in range(800)]


@pytest.mark.parametrize("daily", [True, False], ids=["daily", "business days"])
def test_every_planted_outcome_is_recovered(daily):
    made = sample(daily, seed=int(daily))
    history = traced(made.snapshots)
    found = history.deposits[history.deposits["used"]]
    truth = made.deposits[made.deposits["complete"]].sort_values(KEY)
    assert found[KEY].to_numpy().tolist() == truth[KEY].to_numpy().tolist()
    assert list(found["tenor"]) == list(truth["tenor"])
    np.testing.assert_allclose(found[AMOUNTS], truth[AMOUNTS], rtol=0, atol=1e-6)
    by_count = np.array(term_deposits.OUTCOMES)[history.outcomes().counts.argmax(axis=1)]
    assert list(by_count) == list(truth["outcome"])
    assert history.warnings == ()


def test_the_sample_has_what_real_histories_have():
    deposits, seen = sample().deposits, sample_history().calendar
    assert seen.day_of_week.max() == 4
    assert pd.Timestamp("2025-07-04") not in seen
    assert seen[-1] == pd.Timestamp("2025-12-31")
    assert (~deposits["maturity_date"].isin(seen) & deposits["complete"]).any()
    following = deposits.sort_values("start").groupby("chain").shift(-1).reindex(deposits.index)
    assert (following["principal"] > deposits["principal"]).any()
    assert (following["tenor"].notna() & (following["tenor"] != deposits["tenor"])).any()
    assert (following["start"] > deposits["end"] + 2).any()
    assert ((deposits["early"] > 0) & (deposits["rolled"] > 0)).any()
    assert ((deposits["withdrawn"] > 0) & (deposits["rolled"] > 0)).any()
    assert sample().snapshots.duplicated(["Observation Date", "Account Number"]).any()


def test_neither_the_order_of_rows_nor_their_parts_changes_a_digit():
    rows = sample().snapshots.sample(frac=1, random_state=1)
    rows = rows.rename(columns=lambda header: header.lower().replace(" ", "_"))
    parts = (part for _, part in rows.groupby(rows["account_number"].str[-1]))
    for source in (rows, parts):
        found = term_deposits.trace_deposits(source).deposits.reset_index(drop=True)
        expected = sample_history().deposits.reset_index(drop=True)
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_tracing_can_be_cancelled():
    def stop(done, step):
        raise Cancelled

    with pytest.raises(Cancelled):
        traced(snapshots(), progress=stop)


def test_a_holiday_in_one_currency_is_no_early_withdrawal():
    euros = snapshots(deposit("E", *OLD[1:], 5, Currency="EUR"))
    dollars = snapshots(deposit(*OLD, 100, Currency="USD"))
    history = traced(pd.concat([euros, dollars[dollars["Observation Date"] != "2024-02-09"]]))
    assert history.outcomes().balances.tolist() == [[0, 100, 0], [0, 5, 0]]
    assert history.warnings == ()


def test_money_does_not_roll_across_currencies():
    new = deposit("A", "2024-02-10", "2025-02-10", 100, Currency="EUR")
    assert amounts(deposit(*OLD, 100, Currency="USD"), new) == [[0, 100, 0]]


def warning_for(rows):
    return " ".join(traced(rows).warnings)


def test_month_ends_are_too_far_apart():
    rows = sample().snapshots
    warning = warning_for(month_ends(rows))
    assert "too far apart to tell early withdrawal from withdrawal at maturity" in warning


def test_an_incomplete_snapshot_is_named():
    rows = sample().snapshots
    lost = (rows["Observation Date"] == "2025-03-04") & (rows["Segment"] == "Business")
    assert "The snapshots of 2025-03-04 lack" in warning_for(rows[~lost])


def test_a_cut_off_extract_is_noticed():
    assert "The last snapshot has" in warning_for(sample().snapshots[:-80])


def test_renewals_that_keep_the_first_origination_date_are_noticed():
    rows = sample().snapshots
    opened = rows.groupby("Account Number")["Origination Date"].transform("min")
    rows = rows.assign(**{"Origination Date": opened})
    rows = rows.drop_duplicates(["Observation Date", "Account Number", "Maturity Date"])
    assert "Give the date of the latest renewal" in warning_for(rows)


def test_maturity_before_origination_names_the_rows():
    rows = snapshots(deposit(*OLD, 100))
    rows.loc[[3, 5], "Maturity Date"] = pd.Timestamp("2024-01-09")
    with pytest.raises(InputError, match="rows 5, 7: found maturity before origination"):
        traced(rows)


@pytest.mark.parametrize("every", ["D", "ME", "QE"])
@pytest.mark.parametrize("balance", [1.0, 0.0])
def test_a_repeated_row_names_both_rows(every, balance):
    rows = snapshots(last="2025-12-31", every=every)
    rows = pd.concat([rows, rows[2:3].assign(**{"Current Balance": balance})])
    with pytest.raises(InputError, match=rf"rows 4, {len(rows) + 1}: .* anchor more than once"):
        traced(rows)


def test_a_history_with_no_whole_life_is_refused():
    with pytest.raises(InputError, match="none of 1 deposits can be used"):
        traced(snapshots()).outcomes()


def test_a_currency_that_leaves_the_extract_gets_a_warning():
    rows = sample().snapshots
    euros = rows[rows["Observation Date"] <= "2024-06-28"].assign(Currency="EUR")
    assert "EUR deposits vanish after 2024-06-28" in warning_for(pd.concat([rows, euros]))
