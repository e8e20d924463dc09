"""How often a deposit rolls, and into which tenor."""

import numpy as np
import pandas as pd

from xl_behavior.term_deposits.history import DepositHistory
from xl_behavior.term_deposits.shares import check_one_currency, shares_of

__all__ = ["roll_counts", "tenor_matrix"]


def tenor_matrix(history: DepositHistory, basis: str = "balance") -> pd.DataFrame:
    """Of what rolled from each old tenor (rows), the share that took each new one (columns).

    Args:
        history: Of one currency.
        basis: Weigh deposits by ``balance`` or by ``count``.
    """
    check_one_currency(history.segments, history.name)
    rolled = history.outcomes().amounts(basis)[:, 2]
    deposits = history.deposits
    old = deposits[deposits["used"]][rolled > 0]
    tenors = deposits["tenor"].cat
    moved = np.zeros((len(tenors.categories),) * 2)
    new = tenors.codes.to_numpy()[old["successor"]]
    np.add.at(moved, (old["tenor"].cat.codes, new), rolled[rolled > 0])
    matrix = pd.DataFrame(shares_of(moved), tenors.categories, tenors.categories)
    return matrix.loc[moved.any(axis=1), moved.any(axis=0)].rename_axis("Old tenor")


def roll_counts(history: DepositHistory) -> pd.DataFrame:
    """The life table of chains, by the number of rolls behind them (Kaplan and Meier).

    A chain is a new deposit and its successors. One whose latest deposit has no known outcome
    is open: it counts at the rolls before, and not at this one. A chain that begins before the
    first grace days have passed may have rolled unseen, and is left out.

    Args:
        history: Deposits marked contractual start no chain.
    """
    deposits = history.deposits
    successor, known = deposits["successor"].to_numpy(), deposits["used"].to_numpy()
    surely_new = history.calendar[0] + pd.Timedelta(days=history.grace_days)
    starts = ((deposits["origination_date"] > surely_new) & ~deposits["contractual"]).to_numpy()
    current = np.setdiff1d(np.flatnonzero(starts), successor)
    rows = []
    while len(current):
        following = successor[current[known[current]]]
        rolled = following[following >= 0]
        rows.append((len(current), len(current) - len(following), len(following) - len(rolled)))
        current = rolled
    table = pd.DataFrame(rows, columns=["Chains", "Open", "Ended"], dtype=np.int64)
    table.insert(0, "Rolls", table.index)
    table["Rolled again"] = table["Chains"] - table["Open"] - table["Ended"]
    chance = table["Rolled again"] / (table["Chains"] - table["Open"])
    reaching = chance.cumprod().shift(fill_value=1.0)
    return table.assign(
        **{
            "Chance to roll": chance,
            "Share reaching": reaching,
            "Share ending": reaching * (1 - chance),
        }
    )
