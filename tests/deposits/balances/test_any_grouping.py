"""A branch, or any column, as a grouping. Each portfolio is checked against its rows alone."""

import numpy as np
import pandas as pd
import pytest

from udfs.commands.deposits.balances.core_deposits import core_deposits
from xl_behavior import deposits
from xl_behavior.errors import InputError

DATES = pd.date_range("2022-01-31", periods=20, freq="ME")


def accounts():
    moves = np.random.default_rng(0).normal(0, 0.05, (12, len(DATES)))
    columns = {
        "Account id": [f"A{n}" for n in range(12)],
        "Product": ["Savings", "Current"] * 6,
        "Branch No.": ["007"] * 4 + ["012"] * 6 + [None] * 2,
        "Customer": ["Ann", "Bob", "Cy"] * 4,
    }
    rows = pd.DataFrame({name: np.repeat(values, len(DATES)) for name, values in columns.items()})
    return rows.assign(Date=np.tile(DATES, 12), Balance=100 * np.exp(moves.cumsum(axis=1)).ravel())


def core_ratios(rows, **settings):
    report = core_deposits.run({"balances": rows}, {"horizon": "1M", "horizons": "1M", **settings})
    return report.tables["Core ratios"].set_index("Portfolio")["Core ratio"]


def by_hand(rows):
    changes = rows.groupby("Date")["Balance"].sum().pct_change()
    return 1 - (-changes[changes < 0]).quantile(0.95)


@pytest.mark.parametrize("form", ["accounts", "sums", "totals"])
def test_each_branch_has_the_core_ratio_of_its_own_rows(form):
    rows = given = accounts()
    if form == "totals":
        given = rows.groupby(["Date", "Branch No."], dropna=False)["Balance"].sum().reset_index()
    found = core_ratios(given, split_by="branch no", layout="sums" if form == "sums" else "auto")
    branches = rows.groupby(rows["Branch No."].fillna("Not given"))
    expected = {f"Branch No. {name}": by_hand(own) for name, own in branches}
    assert found.to_dict() == pytest.approx({"All deposits": by_hand(rows), **expected})


def test_a_column_joins_the_usual_groups_and_may_have_another_use():
    rows = accounts()
    found = core_ratios(rows, split_by="Product and Customer")
    own = rows[(rows["Product"] == "Savings") & (rows["Customer"] == "Bob")]
    assert len(found) == 7 and found["Savings, Customer Bob"] == pytest.approx(by_hand(own))


@pytest.mark.parametrize("name", ["Region", "Balance"])
def test_a_column_that_cannot_make_groups_is_refused(name):
    with pytest.raises(InputError, match=f"split_by: balances has no column {name} .* Branch No."):
        core_ratios(accounts(), split_by=name)
    with pytest.raises(InputError, match="split_by"):
        deposits.read_totals(accounts().iloc[: len(DATES)], [name])
