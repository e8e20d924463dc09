import numpy as np
import pandas as pd
import pytest

from benchmarks.plain_credit_lines import GRADES, PlainSimulation
from tests.credit_lines.reference import model_and_book, reference_frames
from xl_behavior import sample_bank
from xl_behavior.credit_lines import fit_history, fit_rating_actions, read_rating_groups
from xl_behavior.errors import InputError
from xl_behavior.tables import Table, read_table


def table(frame):
    return Table.from_frame(frame, "history")


class InParts(Table):
    def parts(self, columns, by):
        rows = self.read(columns).sample(frac=1, random_state=0)
        for _, part in rows.groupby(pd.factorize(rows[by])[0] % 3):
            yield part


@pytest.fixture(scope="module")
def recovered(shared):
    """The true model, and a fit to six years of 4,000 lines made by the plain NumPy rules."""
    model = model_and_book(shared)[0]
    book = sample_bank.credit_line_book(4_000).drop(columns="Drawn")
    book["Rating"] = np.array(GRADES)[pd.factorize(book.Customer)[0] % 7]
    frames = reference_frames(shared) | {"book": book}
    frames["correlation"].iloc[:, 1:] *= 0.25
    months = PlainSimulation(frames, model.monthly_matrix).months(72, 1, np.random.default_rng(0))
    rows = [
        book[["Line", "Customer", "Limit"]].assign(
            Date=date,
            Rating=np.array(GRADES)[month.rating[0]],
            Drawn=month.usage[0] * book.Limit,
            Left=month.left[0],
        )[~month.cancelled[0] | ~was_cancelled]
        for date, (month, was_cancelled) in zip(
            pd.date_range("2020-01-31", periods=72, freq="ME"), with_before(months), strict=True
        )
    ]
    history = pd.concat(rows).sort_index(kind="stable").reset_index(drop=True)
    return model, fit_history(table(history))


def with_before(months):
    before = False
    for month in months:
        yield month, np.asarray(before)
        before = month.cancelled[0]


def test_draw_probabilities_and_usage_come_back(recovered):
    model, fit = recovered
    rows, truth = fit.by_rating, model.behaviour
    error = (rows["Draw upper"] - rows["Draw lower"]) / 2
    assert ((rows["Draw probability"] - truth.draw_probability[:-1]).abs() < 1.5 * error).all()
    assert error.max() < 0.02
    assert fit.model.usage == pytest.approx(truth.usage)


def test_the_return_table_comes_back_within_its_intervals(recovered):
    model, fit = recovered
    returns, truth = fit.returns, model.behaviour.repaid
    own = (returns.loans > 0) & ~np.maximum.accumulate(returns.borrowed[..., ::-1] > 0, 2)[
        ..., ::-1
    ]
    inside = (returns.lower - 1e-9 <= truth) & (truth <= returns.upper + 1e-9)
    assert own.sum() > 150
    assert inside[own].mean() > 0.92
    assert np.median((returns.upper - returns.lower)[own]) < 0.1


def test_the_transition_matrix_comes_back_within_its_intervals(recovered):
    model, fit = recovered
    moves, truth = fit.transitions.table(), model.monthly_matrix[:-1].ravel()
    assert ((moves.Lower <= truth) & (truth <= moves.Upper)).mean() > 0.92
    assert np.abs(moves["Monthly probability"] - truth).max() < 0.004


def test_grouped_and_joint_tables_sum_to_one(recovered):
    cells = recovered[1].returns.table(("1", "2", "3"))
    grouped = cells.groupby(["Rating group", "Start bucket"])["Grouped probability"].sum()
    assert grouped.to_numpy() == pytest.approx(1)
    assert cells.groupby("Rating group")["Joint probability"].sum().to_numpy() == pytest.approx(1)


def loans(*balances, rating="A"):
    """Lines that mature at the end of April, with their balances from January on."""
    rows = [
        (f"{rating}{line}", pd.Timestamp(2024, month, 28), rating, 10, drawn, 4 - month)
        for line, history in enumerate(balances)
        for month, drawn in enumerate(history, 1)
    ]
    return pd.DataFrame(rows, columns=["Line", "Date", "Rating", "Limit", "Drawn", "Months left"])


def test_open_loans_are_censored_and_overdue_ones_are_unpaid():
    repaid, overdue, still_open = [0, 0, 0, 5, 0], [0, 0, 0, 5, 5], [0, 0, 0, 5]
    history = loans(repaid, repaid, repaid, overdue)
    later = loans(still_open, still_open).assign(Line=lambda rows: "later " + rows.Line)
    later["Date"] += pd.DateOffset(months=1)
    fit = fit_history(table(pd.concat([history, later])), fewest=1)
    assert fit.returns.repaid[0, 1, 1] == pytest.approx(0.75)
    assert fit.left_out == {"The future of loans open at the end": 2}
    assert fit.by_rating.loc[2, ["Draw probability", "Usage"]].to_list() == [6 / 18, 0.5]


def test_thin_cells_borrow_from_the_next_group_and_are_marked():
    history = pd.concat([loans(*[[0, 0, 0, 5, 0]] * 3), loans([0, 0, 0, 5, 5], rating="BB")])
    cells = fit_history(table(history), fewest=3).returns.table(("1", "2", "3"))
    cells = cells[cells["Return bucket"] == 1]
    assert cells["Cumulative probability"].to_list() == pytest.approx([1, 0.75, 0.75])
    assert cells.Borrowed.to_list() == ["", *["Pooled with other groups"] * 2]


def test_parts_maturity_dates_and_own_grades_change_nothing():
    history = sample_bank.credit_line_history()
    fit = fit_history(table(history))
    months = history.Date.dt.to_period("M") + history["Months left"].to_numpy()
    dated = history.drop(columns="Months left").assign(Expiry=months.dt.end_time.dt.normalize())
    dated["Rating"] = "Class " + dated.Rating.map(GRADES.index).astype(str)
    grades = {"Rating": [f"Class {n}" for n in range(8)], "Group": [*"xxxyyyz", None]}
    other = fit_history(
        InParts.from_frame(dated, "history"), read_rating_groups(table(pd.DataFrame(grades)))
    )
    assert other.returns.repaid == pytest.approx(fit.returns.repaid)
    assert other.model.draw_probability == pytest.approx(fit.model.draw_probability)
    assert np.array_equal(other.transitions.counts, fit.transitions.counts)
    assert other.left_out == fit.left_out


def test_missing_idle_months_and_terms_that_stand_still_are_pointed_out():
    history = sample_bank.credit_line_history()
    (thin,) = fit_history(table(history)).warnings
    assert "cells of the return table" in thin
    active = history[history.Drawn.rolling(3, center=True).max() > 0]
    assert fit_history(table(active)).warnings[0].startswith("Lines skip month ends")
    in_years = history.assign(**{"Months left": np.ceil(history["Months left"] / 12)})
    assert fit_history(table(in_years)).warnings[0].startswith("The months left do not fall")


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (pd.concat([loans([0, 5, 0])] * 2), "row 5: .*another row in that month"),
        (loans([5, 5, 5]), "no loan is both drawn and repaid"),
        (loans([0, 5, 0]).drop(columns="Months left"), "Months left or Maturity date"),
        (loans([0, 5, 0], rating="Z"), "row 2: found the rating 'Z'"),
    ],
)
def test_bad_histories_are_refused(history, message):
    with pytest.raises(InputError, match=message):
        fit_history(table(history))


@pytest.mark.parametrize("kind", [Table, InParts])
def test_rating_actions_counted_by_hand(kind):
    actions = [
        *[("X", "2020-01-10", "A+"), ("X", "2020-04-02", "Baa1"), ("X", "2020-06-15", "NR")],
        *[("Y", "2020-08-01", "B"), ("Y", "2020-10-05", "SD"), ("Y", "2020-10-20", "CCC")],
        *[("Z", "2020-12-31", "AA"), ("Z", "2020-12-31", "A"), ("Z", "2020-11-30", "junk")],
    ]
    frame = pd.DataFrame(actions, columns=["Issuer", "Date", "Rating"])
    fit = fit_rating_actions(kind.from_frame(frame, "actions"))
    expected = np.zeros((8, 8))
    expected[[2, 2, 3, 5, 5, 6], [2, 3, 3, 5, 7, 6]] = 2, 1, 1, 1, 1, 2
    assert np.array_equal(fit.counts.sum(axis=0), expected)
    assert sum(fit.left_out.values()) == 3


def test_sovereign_actions_give_the_matrix_in_the_docs(shared):
    fit = fit_rating_actions(read_table(shared / "data/ratings/sovereign_actions.csv", "actions"))
    annual = fit.annual.values
    assert annual.sum(axis=1) == pytest.approx(1)
    assert (np.diff(annual[3:, -1]) > 0).all()
    assert annual[[3, 5, 6], [3, 7, 7]] == pytest.approx([0.911, 0.010, 0.158], abs=5e-4)
    assert sum(n for why, n in fit.left_out.items() if why.startswith("Not a rating")) == 16
    assert fit.left_out["A second action on the same day"] == 30
    assert fit.left_out["The time after a withdrawal"] == 7
    assert not fit.warnings
