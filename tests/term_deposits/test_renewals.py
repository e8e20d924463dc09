"""Rollovers that the dates do not show at first sight. All deposits are made up."""

import pandas as pd
import pytest

from xl_behavior import term_deposits


def traced(days, *terms):
    """Each term is an account, its origination and maturity, and the first and last day shown."""
    rows = [
        (day, account, 100.0, pd.Timestamp(start), pd.Timestamp(end))
        for account, start, end, first, last in terms
        for day in days[(days >= first) & (days <= last)]
    ]
    rows += [(day, "Long", 1.0, days[0], pd.Timestamp("2030-01-02")) for day in days]
    names = ["observation_date", "account_number", "current_balance"]
    frame = pd.DataFrame(rows, columns=[*names, "origination_date", "maturity_date"])
    return term_deposits.trace_deposits(frame)


def amounts(history):
    return list(history.outcomes().balances.sum(axis=0))


BUSINESS_DAYS = pd.bdate_range("2024-01-02", "2024-02-29")
TO_SATURDAY = ("A", "2024-01-03", "2024-02-03", "2024-01-03")


@pytest.mark.parametrize(("last_shown", "rolled"), [("2024-02-01", 100), ("2024-02-02", 0)])
def test_a_weekends_maturity_may_roll_on_the_friday_if_it_is_gone_then(last_shown, rolled):
    successor = ("A", "2024-02-02", "2024-03-04", "2024-02-02", "2024-03-04")
    history = traced(BUSINESS_DAYS, (*TO_SATURDAY, last_shown), successor)
    assert amounts(history) == [0, 100 - rolled, rolled]


def test_a_holidays_maturity_may_roll_on_the_day_before():
    old = ("A", "2024-01-08", "2024-02-07", "2024-01-08", "2024-02-05")
    new = ("A", "2024-02-06", "2024-03-06", "2024-02-06", "2024-03-06")
    assert amounts(traced(BUSINESS_DAYS.drop("2024-02-07"), old, new)) == [0, 0, 100]
    assert amounts(traced(BUSINESS_DAYS, old, new)) == [100, 0, 0]


def test_leaving_on_the_friday_is_early_unless_the_bank_always_pays_then():
    assert amounts(traced(BUSINESS_DAYS, (*TO_SATURDAY, "2024-02-01"))) == [100, 0, 0]
    many = [(f"A{n}", *TO_SATURDAY[1:], "2024-02-01") for n in range(20)]
    assert amounts(traced(BUSINESS_DAYS, *many)) == [0, 2000, 0]


@pytest.mark.parametrize("frequency", ["B", "ME"])
def test_a_maturity_that_moves_on_is_a_new_term(frequency):
    days = pd.date_range("2023-12-29", "2024-12-31", freq=frequency)
    ends = ["2024-01-16", "2024-04-16", "2024-07-16", "2024-10-16"]
    spans = [
        (ends[n], ends[n + 1], str(pd.Timestamp(ends[n + 1]) - pd.Timedelta(days=1)))
        for n in range(3)
    ]
    kept = traced(days, *(("A", ends[0], end, first, last) for first, end, last in spans))
    moved = traced(days, *(("A", first, end, first, last) for first, end, last in spans))
    pd.testing.assert_frame_equal(kept.deposits, moved.deposits)
    assert amounts(kept) == [0, 100, 200]
    assert "2 times a deposit's maturity moves on" in kept.warnings[0]


def test_two_deposits_opened_on_one_day_are_no_renewal():
    short = ("A", "2024-01-03", "2024-01-17", "2024-01-03", "2024-01-16")
    long = ("A", "2024-01-03", "2024-02-07", "2024-01-03", "2024-02-06")
    assert amounts(traced(BUSINESS_DAYS, short, long)) == [0, 200, 0]
