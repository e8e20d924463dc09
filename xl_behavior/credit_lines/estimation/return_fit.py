"""The return table by maximum likelihood, from the months in which loans were open.

Let q be the chance that a loan that enters a bucket is repaid in it. If the loan has n months
there, its hazard in the month after j of them is q / (n - j q). So each cell's q has a likelihood
of its own, and a loan counts only for the months in which it was seen.
"""

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.credit_lines.behaviour import place_in_bucket, time_bucket
from xl_behavior.credit_lines.estimation.intervals import chance_interval, neighbourhoods, ratio
from xl_behavior.display import frozen_result

__all__ = ["ReturnFit"]

LAST_BUCKET = 12
_SOURCES = ("", "Pooled with other groups", "From another start bucket", "Thin, none to borrow")


@frozen_result("unpaid_share", "repaid")
class ReturnFit:
    """Arrays by group, start bucket and return bucket, laid out as ``Behaviour.repaid``.

    Attributes:
        repaid: The chance that a loan is repaid by the end of the return bucket.
        lower, upper: Its interval.
        loans: The group's own loans at the bucket's first month.
        repayments: The group's own repayments within the bucket.
        borrowed: Whose data a cell rests on: 0 its own, 1 other groups' too, 2 another start
            bucket's, and 3 its own though they are too few.
    """

    repaid: FloatArray
    lower: FloatArray
    upper: FloatArray
    loans: FloatArray
    repayments: FloatArray
    borrowed: np.ndarray

    @property
    def drawings(self) -> FloatArray:
        """By group and start bucket, the loans that were followed from their drawing."""
        return np.einsum("gss->gs", self.loans[..., :-1])

    @property
    def unpaid_share(self) -> float:
        """The estimated share of those loans that is unpaid at maturity, apart from defaults."""
        unpaid = (1 - self.repaid[..., 1]) * self.drawings
        return float(unpaid.sum() / max(self.drawings.sum(), 1))

    def table(self, groups: tuple[str, ...]) -> pd.DataFrame:
        """One row a cell. Return bucket 0 holds the loans that are not repaid at maturity."""
        last = self.repaid.shape[1] - 1
        cells = [(s, bucket) for s in range(1, last + 1) for bucket in range(s, -1, -1)]
        start, bucket = np.tile(cells, (len(groups), 1)).T
        group = np.repeat(np.arange(len(groups)), len(cells))
        cell, unpaid = (group, start, bucket), bucket == 0
        within = np.where(unpaid, 1, self.repaid[cell]) - self.repaid[group, start, bucket + 1]
        mix = ratio(self.drawings, self.drawings.sum(axis=1, keepdims=True))
        return pd.DataFrame(
            {
                "Rating group": np.array(groups)[group],
                "Start bucket": start,
                "Return bucket": bucket,
                "Cumulative probability": self.repaid[cell],
                "Lower": self.lower[cell],
                "Upper": self.upper[cell],
                "Loans": self.loans[cell],
                "Repaid": self.repayments[cell],
                "Borrowed": np.array(_SOURCES)[self.borrowed[cell]],
                "Grouped probability": within,
                "Joint probability": within * mix[group, start],
            }
        )


def fit_returns(months: pd.DataFrame, groups: int, fewest: int, confidence: float) -> ReturnFit:
    """``months`` has the counts ``open`` and ``repaid`` by ``group``, ``left`` and ``start``."""
    left, start = months.left.to_numpy(), months.start.to_numpy()
    last = int(time_bucket(start, LAST_BUCKET).max())
    shape = (groups, last + 1, last + 2)
    earlier, length = place_in_bucket(left, start, last)
    cell = (months.group.to_numpy(), time_bucket(start, last), time_bucket(left, last))

    def sums(values: FloatArray, at: tuple[np.ndarray, ...] = cell) -> FloatArray:
        totals = np.bincount(np.ravel_multi_index(at, shape), values, np.prod(shape))
        return totals.reshape(shape).astype(float)

    at_risk, repaid = months.open.to_numpy(dtype=float), months.repaid.to_numpy(dtype=float)
    loans = sums(at_risk * (earlier == 0))
    exposure = sums(at_risk / length) + sums(repaid * (length - 1 - earlier) / length)
    used = neighbourhoods(exposure, fewest)
    pool, row = np.nonzero(used[:, *cell])
    pooled = (pool, cell[1][row], cell[2][row])
    repayments, survivals = sums(repaid[row], pooled), (at_risk - repaid)[row]
    before, after = (earlier / length)[row], ((earlier + 1) / length)[row]
    low, high = np.zeros(shape), np.ones(shape)
    for _ in range(45):
        q = (low + high) / 2
        slope = at_risk[row] * before / (1 - before * q[pooled])
        slope -= survivals * after / (1 - after * q[pooled])
        rises = repayments / q + sums(slope, pooled) > 0
        low, high = np.where(rises, q, low), np.where(rises, high, q)
    q = np.round((low + high) / 2, 12)
    trials = np.where(q > 0, ratio(repayments, q), (used * exposure).sum(axis=1))
    borrowed = np.where(used.sum(axis=1) > 1, 1, 3 * ((exposure > 0) & (exposure < fewest)))
    _fill_unseen(q, trials, borrowed)
    return ReturnFit(*_cumulative(q, trials, confidence), loans, sums(repaid), borrowed)


def _fill_unseen(q: FloatArray, trials: FloatArray, borrowed: np.ndarray) -> None:
    """A cell that no group reached takes the same return bucket of the nearest start bucket that
    has it, or failing that the nearest cell. It counts as no trials."""
    seen = np.argwhere(trials.sum(axis=0) > 0)
    for start, bucket in zip(*np.tril_indices(q.shape[1]), strict=True):
        if bucket and not trials[:, start, bucket].any():
            nearest = seen[(np.abs(seen - (start, bucket)) @ (1, 100)).argmin()]
            q[:, start, bucket], borrowed[:, start, bucket] = q[:, *nearest], 2


def _cumulative(
    q: FloatArray, trials: FloatArray, confidence: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The chance of repayment by each bucket's end, and bounds from Greenwood's variance."""
    inside = (np.tri(q.shape[1], q.shape[2]) > 0) & (np.arange(q.shape[2]) > 0)

    def so_far(operation: np.ufunc, values: FloatArray) -> FloatArray:
        return operation.accumulate(values[..., ::-1], axis=2)[..., ::-1]

    still_open = so_far(np.multiply, 1 - q * inside)
    variance = still_open**2 * so_far(np.add, ratio(q * inside, (1 - q) * trials))
    fewest = so_far(np.minimum, np.where(inside, trials, np.inf))
    effective = np.where(variance > 0, ratio(still_open * (1 - still_open), variance), fewest)
    effective = np.where(inside & (fewest > 0), effective, 0)
    repaid = (1 - still_open) * inside
    return repaid, *chance_interval(repaid, effective, confidence)
