from dataclasses import replace

import numpy as np
import pytest

from tests.credit_lines.reference import model_and_book, reference_frames
from udfs.functions.credit_lines import (
    monthly_root_matrix,
    rcl_expected_usage,
    rcl_usage_distribution,
)
from xl_behavior.credit_lines import Book, expected_drawdowns
from xl_behavior.credit_lines.behaviour import time_bucket
from xl_behavior.errors import InputError

CHECKED_MONTHS = np.array([1, 2, 12, 13, 48])


@pytest.fixture(scope="module")
def tables(shared):
    frames = reference_frames(shared)
    return monthly_root_matrix(frames["annual_matrix"]), frames["by_rating"], frames["return_table"]


def test_buckets_are_quarters_and_then_half_years():
    months = np.array([1, 3, 4, 24, 25, 30, 31, 48, 60])
    assert time_bucket(months, 12).tolist() == [1, 1, 2, 8, 9, 9, 10, 12, 12]


def test_hazards_of_a_loan_drawn_with_four_months_left(shared):
    hazard = model_and_book(shared)[0].behaviour.hazard(0, np.array([4, 3, 2, 1]), 4)
    assert hazard == pytest.approx([0.3292, 0.316239, 0.4625, 0.860465], abs=5e-7)


@pytest.mark.parametrize("start", [1, 11, 26, 48, 60])
def test_hazards_give_back_the_cumulative_table(shared, start):
    behaviour, left = model_and_book(shared)[0].behaviour, np.arange(start, 0, -1)
    repaid = 1 - np.cumprod(1 - behaviour.hazard(3, left, start))
    ends = np.diff(time_bucket(left, 12), append=0) < 0
    assert repaid[ends] == pytest.approx(behaviour.cumulative(3, left, start)[ends])


@pytest.mark.parametrize(
    ("rating", "tenor", "term_out", "expected"),
    [
        ("AA", 12, True, [0.059946, 0.104295, 0.128800, 0.061493, 0.175403]),
        ("BBB", 24, False, [0.140728, 0.217500, 0.315807, 0.303265, 0.214726]),
    ],
)
def test_check_values_of_one_line(tables, rating, tenor, term_out, expected):
    header, *rows = rcl_expected_usage(rating, tenor, 48, *tables, term_out)
    assert header == ["Month", "Expected usage", "Performing", "Defaulted or expired"]
    rows = np.array(rows)
    assert rows[CHECKED_MONTHS - 1, 1] == pytest.approx(expected, abs=1e-6)
    assert rows[:, 1] == pytest.approx(rows[:, 2] + rows[:, 3])


def test_check_values_of_the_book(shared):
    model, book = model_and_book(shared)
    share = expected_drawdowns(model, book, 48).drawn[CHECKED_MONTHS] / book.limit.sum()
    expected = [0.067528, 0.116121, 0.229478, 0.209032, 0.194404]
    assert share.to_list() == pytest.approx(expected, abs=1e-6)


def test_the_distribution_has_the_expected_usage_as_its_mean(tables):
    chances = np.array(rcl_usage_distribution("B", 60, 70, *tables)[1:])[:, 1:]
    expected = np.array(rcl_expected_usage("B", 60, 70, *tables)[1:])[:, 1]
    assert chances.min() >= 0
    assert chances.sum(axis=1) == pytest.approx(1)
    assert chances[:, 1:] @ tables[1].Usage[:-1].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("tenor", [12, 61, 120])
def test_a_short_horizon_is_the_start_of_a_long_one(shared, tenor):
    model, line = model_and_book(shared)[0], Book.of_one_line(5, tenor, True)
    short, long = (expected_drawdowns(model, line, months).to_numpy() for months in (3, 30))
    assert short == pytest.approx(long[:3])


def test_a_workout_removes_loans_after_its_months(shared):
    model, book = model_and_book(shared)
    kept = expected_drawdowns(model, book, 30)
    cleared = expected_drawdowns(model_and_book(shared, workout_months=6)[0], book, 30)
    assert cleared.expired[18] == pytest.approx(kept.expired[18])
    assert cleared.expired[19] == pytest.approx(kept.expired[19] - kept.expired[13])
    assert cleared.committed[30] < kept.committed[30]


def test_another_scale_needs_its_renewal_rating_and_then_gives_the_same(tables):
    matrix = [["", "Good", "Weak", "Lost"], ["Good", 0.97, 0.03, 0], ["Weak", 0.02, 0.93, 0.05]]
    lettered = [["", "BB", "B", "D"], ["BB", *matrix[1][1:]], ["B", *matrix[2][1:]]]
    by_rating = tables[1].iloc[4:6]
    own = (matrix, by_rating.assign(Rating=["Good", "Weak"]), tables[2], True)
    with pytest.raises(InputError, match="renew_rating"):
        rcl_expected_usage("Good", 12, 30, *own)
    expected = rcl_expected_usage("BB", 12, 30, lettered, by_rating, tables[2], True)
    assert rcl_expected_usage("good", 12, 30, *own, "Good") == expected


def test_cross_default_is_refused(shared):
    model, book = model_and_book(shared)
    with pytest.raises(InputError, match="cross_default"):
        expected_drawdowns(replace(model, rules=replace(model.rules, published=True)), book, 12)
