"""Pairing each maturing deposit with the new deposit that succeeds it."""

import numpy as np

from xl_behavior import limits
from xl_behavior.arrays import FloatArray, IntArray


def pair_successors(
    account: IntArray,
    start: IntArray,
    end: IntArray,
    principal: FloatArray,
    remained: FloatArray,
    grace_days: int,
    due: IntArray | None = None,
) -> IntArray:
    """For each deposit the position of its successor, or -1.

    The deposits are sorted by account, origination day (``start``) and maturity day (``end``).
    A successor begins in the same account from maturity, or from an earlier day ``due``, to
    ``grace_days`` after maturity. Each deposit has one successor and one predecessor
    at most: the nearest dates pair first, then the nearest amounts, then the oldest deposits.
    """
    due = end if due is None else due
    old, new = _candidates(account, start, due, end, np.flatnonzero(remained > 0), grace_days)
    successor = np.full(len(account), -1)
    contested = (np.bincount(old)[old] > 1) | (np.bincount(new)[new] > 1)
    successor[old[~contested]] = new[~contested]

    old, new = old[contested], new[contested]
    order = np.lexsort(
        (np.abs(principal[new] - remained[old]), start[new] < end[old], abs(start[new] - end[old]))
    )
    pairs: dict[int, int] = {}
    taken: set[int] = set()
    for maturing, opening in zip(old[order].tolist(), new[order].tolist(), strict=True):
        if maturing not in pairs and opening not in taken:
            pairs[maturing] = opening
            taken.add(opening)
    successor[list(pairs)] = list(pairs.values())
    return successor


def _candidates(
    account: IntArray,
    start: IntArray,
    due: IntArray,
    end: IntArray,
    maturing: IntArray,
    grace_days: int,
) -> tuple[IntArray, IntArray]:
    """Every pair of an old deposit and a new one that could succeed it."""
    offset = account * (end.max() + grace_days - start.min() + 1)
    opened = offset + start
    first = np.searchsorted(opened, (offset + due)[maturing])
    counts = np.searchsorted(opened, (offset + end)[maturing] + grace_days, side="right") - first
    limits.check_limit(
        "Pairs of old and new deposits in the same account",
        counts.sum(),
        limits.ROWS_IN_MEMORY,
        "Check that the account column tells customers apart, or give fewer grace days.",
    )
    old = np.repeat(maturing, counts)
    new = np.arange(len(old)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    return old[old != new], new[old != new]
