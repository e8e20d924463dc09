"""Decay: a balance that loses the same share of what is left in every month."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError

__all__ = ["DecayCurve", "decay_average_life", "decay_remaining"]


def decay_remaining(annual_decay: ArrayLike, months: ArrayLike) -> FloatArray:
    """The share left after some months: ``(1 - annual_decay)^(months / 12)``.

    Args:
        annual_decay: The share of the balance that leaves in a year.
        months: Months from today.
    """
    return (1 - np.asarray(annual_decay, dtype=float)) ** (np.asarray(months, dtype=float) / 12)


def decay_average_life(annual_decay: ArrayLike, final_month: ArrayLike = np.inf) -> FloatArray:
    """The mean time to the outflows in years, with each month's outflow at that month's end.

    With monthly survival ``s`` and ``n`` months, the life is ``(1 - s^n) / (1 - s) / 12``.

    Args:
        annual_decay: The share of the balance that leaves in a year.
        final_month: The month in which all that is left goes.
    """
    decay, months = np.broadcast_arrays(np.asarray(annual_decay, float), np.asarray(final_month))
    if ((decay <= 0) & np.isinf(months)).any():
        raise InputError("annual_decay: a balance that never decays has no life. Give final_month.")
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = np.log1p(-decay) / 12
        return np.where(rate == 0, months, np.expm1(rate * months) / np.expm1(rate)) / 12


@frozen_result("annual_decay", "average_life_years", "remaining")
class DecayCurve:
    """A closed group of accounts, step by step.

    Accounts that drop out of sight in a step are in neither its opening nor its closing size.

    Attributes:
        step_months: The length of each step.
        opening: The group's balance, or its number of accounts, at the start of each step.
        closing: What the same accounts have at the step's end.
    """

    step_months: FloatArray
    opening: FloatArray
    closing: FloatArray

    @classmethod
    def pooled(cls, curves: Sequence[Self]) -> Self:
        """The steps of several groups, for their common decay."""
        return cls(*map(np.concatenate, zip(*map(astuple, curves), strict=True)))

    @property
    def remaining(self) -> FloatArray:
        """The share left at the end of each step. NaN once no balance is in sight."""
        ratios = np.full(len(self.opening), np.nan)
        np.divide(self.closing, self.opening, out=ratios, where=self.opening > 0)
        shares = np.cumprod(ratios)
        return np.where(np.logical_or.accumulate(shares == 0), 0.0, shares)

    @property
    def annual_decay(self) -> float:
        """From the survival a step, ``sum(closing) / sum(opening)``. Growth is negative."""
        if not self.opening.sum() > 0:
            return np.nan
        months = np.average(self.step_months, weights=self.opening)
        return float(1 - (self.closing.sum() / self.opening.sum()) ** (12 / months))

    @property
    def average_life_years(self) -> float:
        """The life if that decay went on for ever. NaN for a balance that does not shrink."""
        return float(decay_average_life(self.annual_decay)) if self.annual_decay > 1e-9 else np.nan
