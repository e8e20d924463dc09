import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import udfs
from tests.term_deposits.histories import as_frame, sample
from xl_behavior.errors import InputError
from xl_behavior.term_deposits import OUTCOMES, TermBehaviour, dated_book, maturity_profile

BOOK = ["Balance", "Origination Date", "Maturity Date"]
SHARES = ["Tenor", *OUTCOMES]


def behaviour(matrix=None, **shares):
    rows = {name.lstrip("_"): row for name, row in shares.items()}
    return TermBehaviour(pd.DataFrame(rows, index=list(OUTCOMES)).T, matrix)


def book(*rows):
    columns = ["balance", "tenor", "remaining_months", "contractual"]
    return pd.DataFrame(rows, columns=columns[: len(rows[0])])


def test_monthly_rollover_is_a_geometric_series():
    profile = maturity_profile(book((100, "1M", 1)), behaviour(_1M=(0, 0.2, 0.8)), months=240)
    np.testing.assert_allclose(profile.by_month["Behavioural"][:240], 20 * 0.8 ** np.arange(240))
    assert profile.average_life_years == pytest.approx(5 / 12)
    assert profile.contractual_life_years == pytest.approx(1 / 12)


def test_a_deposit_half_way_through_has_half_its_early_withdrawal_to_come():
    # Of 1,000 placed, 100 has left early, 100 will, 200 leaves at maturity and 600 rolls.
    table = maturity_profile(book((900, "6M", 3)), behaviour(_6M=(0.2, 0.2, 0.6)), 3).by_month
    np.testing.assert_allclose(table["Early withdrawal"], [100 / 3] * 3 + [20] * 6)
    np.testing.assert_allclose(table["Withdrawal"], [0, 0, 200, 0, 0, 0, 0, 0, 120])
    np.testing.assert_allclose(table["Not renewed"], [0] * 8 + [360])


def test_the_life_with_changes_of_tenor_solves_the_renewal_equation():
    shares, years = np.array([[0.1, 0.3, 0.6], [0.2, 0.3, 0.5]]), np.array([0.25, 1])
    moves = pd.DataFrame([[0.7, 0.3], [0.4, 0.6]], ["3M", "12M"], ["3M", "1Y"])
    # Early withdrawal is spread over the ends of a term's steps, 360 to the year.
    one_term = years * (1 - shares[:, 0]) + shares[:, 0] * (years + 1 / 360) / 2
    lives = np.linalg.solve(np.eye(2) - shares[:, 2:] * moves.to_numpy(), one_term)
    model = behaviour(moves, _3M=shares[0], _1Y=shares[1])
    profile = maturity_profile(book((1, "3M", 3), (3, "1Y", 12)), model, months=600)
    assert profile.average_life_years == pytest.approx(lives @ [0.25, 0.75], rel=1e-10)


@given(
    st.lists(
        st.tuples(
            st.floats(0.01, 1e9),
            st.sampled_from(["1W", "2W", "1M", "6M", "2Y", "Other"]),
            st.floats(0, 30),
            st.booleans(),
        ),
        min_size=1,
        max_size=6,
    ),
    st.lists(st.integers(0, 3), min_size=3, max_size=3).filter(any),
    st.integers(0, 40),
)
def test_both_profiles_sum_to_the_balance(rows, odds, months):
    moves = pd.DataFrame([[0.5, 0.5], [0.1, 0.9]], ["1W", "6M"], ["Other", "5Y"])
    model = behaviour(moves, All=np.array(odds) / sum(odds))
    table = maturity_profile(book(*rows), model, months).by_month
    total = sum(row[0] for row in rows)
    np.testing.assert_allclose(table[["Contractual", "Behavioural"]].sum(), total, rtol=1e-12)
    left = total - table["Behavioural"].cumsum()
    np.testing.assert_allclose(table["Behavioural balance"], left, atol=1e-12 * total)
    assert (table >= 0).all(axis=None)


def test_contractual_deposits_keep_their_dates_even_beyond_the_last_rollover():
    deposits = book((5, "3M", 2, True), (7, "5Y", 50.5, True))
    profile = maturity_profile(deposits, behaviour(All=(0.5, 0, 0.5)), months=12)
    flows = profile.by_month.set_index("Month")["Behavioural"]
    assert flows[flows > 0].to_dict() == {2: 5, 51: 7}
    assert profile.warnings == ()


def test_without_rollover_months_it_is_the_repricing_profile():
    table = maturity_profile(book((100, "3M", 3)), behaviour(_3M=(0.3, 0, 0.7)), 0).by_month
    np.testing.assert_allclose(table["Behavioural"], [10, 10, 80])


def test_months_end_with_the_calendar():
    ends = ["2024-01-15", "2024-02-29", "2024-03-31", "2024-04-01", "2024-04-30"]
    deposits = pd.DataFrame(
        {
            "balance": [1, 2, 4, 8, 16],
            "origination_date": pd.Timestamp("2023-12-01"),
            "maturity_date": pd.to_datetime(ends),
        }
    )
    profile = maturity_profile(
        dated_book(deposits, dt.date(2024, 2, 29)), behaviour(All=(0, 1, 0)), 0
    )
    assert profile.by_month["Contractual"].tolist() == [7, 24]


def test_a_tenor_without_shares_leaves_at_maturity_with_a_warning():
    model = behaviour(_1M=(0, 0, 1), All=(0, 0, 1))
    profile = maturity_profile(book((75, "1M", 1), (25, "5Y", 6)), model, 24)
    assert profile.by_month["Withdrawal"][5] == 25
    assert "no shares for 5Y (25.0% of the balance)" in profile.warnings[0]
    assert "75.0% of the balance would still roll after month 24" in profile.warnings[1]


def test_stress_multiplies_early_withdrawal_and_cuts_the_chance_to_roll():
    model = behaviour(_1M=(0.1, 0.3, 0.6), _3M=(0.8, 0.1, 0.1), _6M=(1, 0, 0))
    expected = [[0.2, 0.8 * 2 / 3, 0.8 / 3], [1, 0, 0], [1, 0, 0]]
    np.testing.assert_allclose(model.stressed(0.5, 2).shares, expected)


def test_the_cell_functions_chain_on_snapshots():
    rows = sample().snapshots
    arguments = (rows, udfs.ROLLOVER_RATES(rows), "2025-12-31", 60, udfs.ROLLOVER_MATRIX(rows))
    profile = as_frame(udfs.TERM_DEPOSIT_PROFILE(*arguments))
    today = rows["Current Balance"][rows["Observation Date"] == "2025-12-31"].sum()
    assert profile["Behavioural"].sum() == pytest.approx(today, rel=1e-12)
    at_month_ends = profile["Month"] @ profile["Behavioural"] / today / 12
    assert at_month_ends - 1 / 12 < udfs.TERM_DEPOSIT_LIFE(*arguments) < at_month_ends


@pytest.mark.parametrize(
    ("deposit", "shares", "message"),
    [
        (("2025-12-01", "2026-03-01"), [["3M", 0.1, 0.1, 0.6]], "which sum to 0.8"),
        (("2025-12-01", "2026-03-01"), [["3M", 2, 18, 80]], "percent|%"),
        (("2025-12-01", "2026-03-01"), [["1M", 0, 0, 1]], "found no row for 3M"),
        (("2025-12-01", "2026-03-01"), [["3M", 0, 0, 1], ["3m", 0, 1, 0]], "3M twice"),
        (("2026-12-01", "2026-03-01"), [["All", 0, 0, 1]], "row 2: found maturity before"),
        (("2024-12-01", "2025-03-01"), [["All", 0, 0, 1]], "100% of the balance matured before"),
        (("2026-12-01", "2027-03-01"), [["All", 0, 0, 1]], "100% of the balance begins after"),
        (("2024-12-01", "2149-03-01"), [["All", 0, 0, 1]], "rows 2: give a maturity 0 to 1,200"),
    ],
)
def test_bad_books_and_shares_are_refused(deposit, shares, message):
    with pytest.raises(InputError, match=message):
        udfs.TERM_DEPOSIT_LIFE([BOOK, [100, *deposit]], [SHARES, *shares], "2025-12-31")


def test_a_matrix_may_come_with_its_warning():
    book, shares = [BOOK, [100, "2025-12-31", "2026-03-31"]], [SHARES, ["3M", 0, 0.5, 0.5]]
    matrix = [["Old tenor", "3M", "Warning"], ["3M", 1, "The snapshots are too far apart."]]
    assert udfs.TERM_DEPOSIT_LIFE(book, shares, "2025-12-31", 120, matrix) == pytest.approx(0.5)
