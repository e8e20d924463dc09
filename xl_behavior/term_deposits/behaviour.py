"""How deposits of each tenor behave, whether estimated or set by a committee."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.term_deposits.shares import OUTCOMES, shares_of
from xl_behavior.term_deposits.tenors import ALL, in_tenor_order, read_tenor

__all__ = ["TermBehaviour"]

ROUNDING = 0.002
"""How far from 1 shares may sum, as when they are typed to one decimal of a percent."""


@frozen_result()
class TermBehaviour:
    """The three shares by tenor, and the tenors that rolled money takes.

    Attributes:
        shares: Indexed by tenor, with a column for each of ``OUTCOMES``. A row ``All`` serves every
            tenor if it is the only one, and is ignored otherwise.
        matrix: From old tenor (rows) to new (columns). Money that it has no row for rolls into the
            same tenor.

    Example:
        Halving the chance to roll moves that half to withdrawal.

        >>> import pandas as pd
        >>> from xl_behavior import term_deposits
        >>> shares = pd.DataFrame([[0.0, 0.2, 0.8]], ["3M"], list(term_deposits.OUTCOMES))
        >>> behaviour = term_deposits.TermBehaviour(shares).stressed(rollover_cut=0.5)
        >>> behaviour.shares.loc["3M"].round(6).tolist()
        [0.0, 0.6, 0.4]
    """

    shares: pd.DataFrame
    matrix: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        if missing := [outcome for outcome in OUTCOMES if outcome not in self.shares]:
            raise InputError(f"shares: found no column {listed(missing)}. Add it.")
        object.__setattr__(self, "shares", _checked(self.shares[list(OUTCOMES)], "shares"))
        if self.matrix is not None:
            matrix = self.matrix.set_axis(_labels(self.matrix.columns, "matrix"), axis=1)
            if ALL in matrix:
                raise InputError("matrix: found a column All. Give one column a new tenor.")
            object.__setattr__(self, "matrix", _checked(matrix, "matrix"))

    def stressed(self, rollover_cut: float = 0.0, early_times: float = 1.0) -> Self:
        """With early withdrawal multiplied (up to 100%), and the chance to roll then cut.

        The chance to roll is that of money which reaches maturity.
        """
        if not (0 <= rollover_cut <= 1 and early_times >= 0):
            raise InputError(
                f"Found a rollover cut of {rollover_cut:g} and early withdrawal times "
                f"{early_times:g}. Give a cut from 0 to 1, and a multiple of at least 0."
            )
        shares = self.shares.to_numpy()
        early = np.minimum(shares[:, 0] * early_times, 1.0)
        rolled = (1 - early) * np.nan_to_num(shares_of(shares[:, 1:])[:, 1]) * (1 - rollover_cut)
        stressed = np.column_stack([early, 1 - early - rolled, rolled])
        return replace(self, shares=pd.DataFrame(stressed, self.shares.index, list(OUTCOMES)))

    def lacks(self, tenors: Sequence[str]) -> list[str]:
        """Those of the tenors that have no shares."""
        known = self.shares.index
        return [] if list(known) == [ALL] else [tenor for tenor in tenors if tenor not in known]

    def shares_for(self, tenors: Sequence[str]) -> pd.DataFrame:
        """A row for each tenor. One without shares is withdrawn at maturity."""
        rows = [ALL] * len(tenors) if list(self.shares.index) == [ALL] else tenors
        shares = self.shares.reindex(rows).set_axis(pd.Index(tenors, name="Tenor"))
        return shares.fillna(dict(zip(OUTCOMES, (0.0, 1.0, 0.0), strict=True)))

    def matrix_from(self, tenors: Sequence[str]) -> pd.DataFrame:
        """The square matrix over these tenors and all that they can roll into, in order."""
        given = pd.DataFrame() if self.matrix is None else self.matrix
        reached = set(tenors)
        while more := set(given.columns[given[given.index.isin(reached)].any()]) - reached:
            reached |= more
        labels = in_tenor_order(reached)
        square = given.reindex(index=labels, columns=labels, fill_value=0.0).astype(float)
        return square + np.diag(square.sum(axis=1) == 0)


def _labels(written: pd.Index, what: str) -> list[str]:
    labels = []
    for text in map(str, written):
        if (label := read_tenor(text)) is None:
            raise InputError(
                f"{what}: found the tenor '{text[:40]}'. Give one like 1W, 3M, 1Y or Other."
            )
        if label in labels:
            raise InputError(f"{what}: found the tenor {label} twice. Keep one.")
        labels.append(label)
    return labels


def _checked(rows: pd.DataFrame, what: str) -> pd.DataFrame:
    """Rows of shares under our names for their tenors, scaled to sum to exactly 1."""
    rows = rows.set_axis(_labels(rows.index, what)).astype(float)
    for tenor, row in rows.iterrows():
        if not (row >= 0).all() or abs(row.sum() - 1) > ROUNDING:
            raise InputError(
                f"{what}, tenor {tenor}: found {listed(f'{share:g}' for share in row)}, which sum "
                f"to {row.sum():g}. Give shares of at least 0 that sum to 1."
            )
    return rows.div(rows.sum(axis=1), axis=0)
