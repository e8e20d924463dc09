"""The shares withdrawn early, withdrawn at maturity and rolled over."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.term_deposits.tenors import ALL

__all__ = ["OUTCOMES", "Outcomes", "rollover_rates"]

OUTCOMES = ("Early withdrawal", "Withdrawal", "Rollover")
BASES = ("balance", "count")
BLANK = "(blank)"


@frozen_result("name", "balances", "counts", "warnings")
class Outcomes:
    """What became of deposits, or of groups of them. The arrays have a column an outcome.

    Attributes:
        tenor: Ordered categories, indexed by source row.
        balances: The principal that went each way.
        counts: The deposits that did. One from snapshots is early if any of it left early, and else
            rolled if any of it rolled.
        segments: The further columns of each row.
        maturity_date: By contract. A table of outcomes has none.
        warnings: Those of the history.
        name: The input's name in messages.
    """

    tenor: pd.Series
    balances: FloatArray
    counts: FloatArray
    segments: pd.DataFrame
    maturity_date: pd.Series | None = None
    warnings: tuple[str, ...] = ()
    name: str = "outcomes"

    def amounts(self, basis: str) -> FloatArray:
        """``balances`` for the basis ``balance``, and ``counts`` for ``count``."""
        if basis not in BASES:
            raise InputError(f"basis: found {basis}. Give one of {', '.join(BASES)}.")
        return self.balances if basis == "balance" else self.counts

    def totals(self) -> pd.DataFrame:
        """The balance and count of each tenor and outcome: the short form of these outcomes."""

        def summed(values: FloatArray) -> pd.Series:
            by_tenor = pd.DataFrame(values, columns=list(OUTCOMES)).groupby(self.tenor.array)
            return by_tenor.sum().stack().rename_axis(["Tenor", "Outcome"])

        counts = summed(self.counts).astype(np.int64)
        table = pd.DataFrame({"Balance": summed(self.balances), "Count": counts})
        return table.reset_index().astype({"Tenor": "str"})

    def maturities(self) -> pd.DatetimeIndex:
        """Each deposit's maturity date. Outcomes that did not come from snapshots are refused."""
        if self.maturity_date is None:
            raise InputError(f"{self.name}: a table of outcomes has no dates. Give snapshots.")
        return pd.DatetimeIndex(self.maturity_date)


def check_one_currency(segments: pd.DataFrame, name: str, remedy: str = "") -> None:
    """Refuse to add up amounts in several currencies, naming the rows of all but the commonest."""
    if "currency" not in segments or len(counts := segments["currency"].value_counts()) < 2:
        return
    main = counts.sort_index().idxmax()
    others = segments["currency"][segments["currency"] != main].sort_index()
    raise InputError(
        f"{name}, row{'s' * (len(others) > 1)} {listed(others.index)}: found "
        f"{listed(sorted(others.unique()))} beside {main}, and a total cannot mix currencies. "
        f"{remedy or 'Give one currency at a time.'}"
    )


def shares_of(amounts: FloatArray) -> FloatArray:
    """Each row over its sum. A row of zeros has no shares, and gives NaN."""
    totals = amounts.sum(axis=-1, keepdims=True)
    return amounts / np.where(totals > 0, totals, np.nan)


def rollover_rates(
    outcomes: Outcomes, basis: str = "balance", by: Sequence[str] = ()
) -> pd.DataFrame:
    """The three shares, the balance and the count for each tenor, shortest first, then ``All``.

    Args:
        outcomes: Of one currency, unless ``by`` has ``currency``.
        basis: Weigh deposits by ``balance`` or by ``count``.
        by: Segment columns. Each group of them has such rows of its own.
    """
    if "currency" not in by:
        remedy = "Give one currency at a time, or name the currency column in by."
        check_one_currency(outcomes.segments, outcomes.name, remedy)
    values = pd.DataFrame(
        np.column_stack(
            [outcomes.amounts(basis), outcomes.balances.sum(axis=1), outcomes.counts.sum(axis=1)]
        )
    )
    segments = outcomes.segments.reset_index(drop=True)
    groups = [segments[column].astype("str").fillna(BLANK) for column in by]
    tenor = outcomes.tenor.cat.add_categories(ALL).reset_index(drop=True)
    sums = pd.concat(
        values.groupby([*groups, tenors], observed=True).sum()
        for tenors in (tenor, pd.Series(ALL, tenor.index, tenor.dtype))
    ).sort_index()
    table = sums.index.to_frame(index=False).set_axis([*by, "Tenor"], axis=1).astype("str")
    table[list(OUTCOMES)] = shares_of(sums[[0, 1, 2]].to_numpy())
    return table.assign(Balance=sums[3].to_numpy(), Count=sums[4].to_numpy().astype(np.int64))
