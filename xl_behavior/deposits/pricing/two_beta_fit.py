"""Fitting two betas, or a constant one, to the changes in a product's rate."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.partial_response import DEFAULT_BOUNDS, paired_history
from xl_behavior.deposits.pricing.rules import NEGLIGIBLE_ERROR, CalibrationRules, check_thresholds
from xl_behavior.deposits.pricing.two_betas import BETA_HEADERS, TwoBetas, eased, slow_average
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError

__all__ = ["TwoBetaFit", "fit_constant_beta", "fit_two_betas"]

LAGS = 12
FEWEST_MONTHS = LAGS + 1
PRIOR, PRIOR_DEVIATION = np.array([0.6, 0.2]), 0.3
PULLS = (1e-4, 4e-4)
"""Of the prior on the first step, and of that on the second: 1 and 4, for rates in points."""
HALF_LIFE_MONTHS = 24
LARGEST_SUM = 1.1
SMALLEST_MOVE = 0.0025
"""A market whose rates all lie closer together than this has hardly moved."""
_NORMAL_95 = 1.96


@frozen_result("model", "intervals", "prior_weight", "rmse", "warnings")
class TwoBetaFit:
    """Two betas as fitted to a history, and how far the history supports them.

    Attributes:
        model: The fitted betas, which lean to the last years' pricing.
        whole_history: Those of the first step, in which every month weighs the same.
        series: One row a month: the rate paid, ``g`` and ``a``.
        hardly_moved: Whether the market stayed within a quarter of a point, so that both models
            are the prior.
        name: What messages call the product.
    """

    model: TwoBetas
    whole_history: TwoBetas
    series: FloatArray
    hardly_moved: bool
    name: str

    @property
    def rmse(self) -> float:
        """The error of the fitted betas, as ``error`` measures it."""
        return self.error(self.model)

    @property
    def prior_weight(self) -> float:
        """How much of the two betas comes from the prior and not from the history, from 0 to 1."""
        return float(np.trace(self._influences[0]) / 2)

    @property
    def intervals(self) -> pd.DataFrame:
        """Each beta's ``Lowest`` and ``Highest``: an approximate 95% interval, within its bounds.

        It adds the noise of the monthly changes, which may be correlated for a year, to the doubt
        about the prior, as far as that counts.
        """
        on_prior, on_changes = self._influences
        betas = np.array(astuple(self.model))
        misses = np.diff(self.series, axis=0) @ np.r_[1, -betas]
        # The squares of running sums give Newey and West's variance, which alone is often too low.
        sums = np.array([np.convolve(each * misses, np.ones(LAGS)) for each in on_changes.T])
        recent = np.average(misses**2, weights=_weights(np.arange(len(misses)))[1])
        noise = np.maximum((sums**2).sum(axis=1) / LAGS, recent * (on_changes**2).sum(axis=0))
        variances = noise + PRIOR_DEVIATION**2 * (on_prior**2).sum(axis=1)
        ends = betas[:, None] + np.outer(np.sqrt(variances), [-_NORMAL_95, _NORMAL_95])
        return pd.DataFrame(ends.clip(0, LARGEST_SUM), list(BETA_HEADERS), ["Lowest", "Highest"])

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before relying on the fit."""
        return tuple(f"{self.name}: {text}" for text in self._doubts())

    def error(self, model: TwoBetas) -> float:
        """A model's RMSE on the changes over 1 to 12 months, weighted to the last years."""
        ends, _, changes = _changes(self.series)
        misses = changes @ np.r_[1, -np.array(astuple(model))]
        return float(np.sqrt(np.average(misses**2, weights=_weights(ends)[1])))

    def anchored(
        self,
        approved: TwoBetas,
        keep_within: float = CalibrationRules.keep_within,
        move_within: float = CalibrationRules.move_within,
    ) -> TwoBetas:
        """The approved betas, while their error is within ``keep_within`` of the fit's.

        Otherwise they go straight towards the fit, until it is within ``move_within``. A market
        that hardly moved is no evidence against them.
        """
        check_thresholds(keep_within, move_within)
        keep, move = (self.rmse * (1 + x) + NEGLIGIBLE_ERROR for x in (keep_within, move_within))
        if self.hardly_moved or self.error(approved) <= keep:
            return approved
        outside, inside = np.array(astuple(approved)), np.array(astuple(self.model))
        for _ in range(30):
            middle = (outside + inside) / 2
            fits = self.error(TwoBetas(*middle)) <= move
            outside, inside = (outside, middle) if fits else (middle, inside)
        return TwoBetas(*inside.tolist())

    @cached_property
    def _influences(self) -> tuple[FloatArray, FloatArray]:
        """How the betas, without their bounds, follow the prior and each month's change in rate."""
        on_prior, on_rates = np.eye(2), np.zeros((len(self.series), 2))
        ends, starts, changes = _changes(self.series)
        for weights, pull in () if self.hardly_moved else zip(_weights(ends), PULLS, strict=True):
            weighted = changes[:, 1:] * weights[:, None]
            inverse = np.linalg.inv(weighted.T @ changes[:, 1:] + pull * np.eye(2))
            on_rates *= pull
            np.add.at(on_rates, ends, weighted)
            np.subtract.at(on_rates, starts, weighted)
            on_prior, on_rates = pull * inverse @ on_prior, on_rates @ inverse
        return on_prior, -on_rates.cumsum(axis=0)[:-1]

    def _doubts(self) -> Iterator[str]:
        prior = f"the prior of {PRIOR[0]:g} and {PRIOR[1]:g}"
        remedy = "Give a history with a whole cycle of rates, or approve betas of your own."
        if self.hardly_moved:
            yield (
                f"the market rate hardly moved, by less than {SMALLEST_MOVE:.2%}, so the two betas "
                f"are {prior} and no estimate. {remedy}"
            )
        elif self.prior_weight > 0.4:
            yield (
                f"the market's moves in these {len(self.series)} months tell so little that "
                f"{self.prior_weight:.0%} of the two betas rests on {prior}. {remedy}"
            )
        elif self.rmse > self.error(TwoBetas(0, 0)) + 1e-4:
            yield (
                "two betas fit the last years' changes worse than a rate that ignores the market. "
                "Check the market rate, or approve betas of your own."
            )


def fit_two_betas(
    deposit_rates: ArrayLike, market_rates: ArrayLike, name: str = "deposit_rates"
) -> TwoBetaFit:
    """Two betas from the rate's changes over 1 to 12 months, by ridge regression in two steps.

    The first step weighs all months alike, and is pulled towards a prior of 0.6 and 0.2. The
    second halves a month's weight every two years back, and is pulled towards the first. Neither
    beta is negative, and their sum is at most 1.1. If the market hardly moved, they are the prior.

    Args:
        deposit_rates: One a month, as decimals, oldest first. It needs 13.
        market_rates: For the same months. Series whose dates say otherwise are refused.
        name: What messages call the product.

    Example:
        >>> import numpy as np
        >>> from xl_behavior import deposits
        >>> market = 0.04 + 0.03 * np.sin(np.arange(240) / 12)
        >>> paid = deposits.TwoBetas(0.3, 0.5).simulate(market, start_rate=0.03)
        >>> model = deposits.fit_two_betas(paid, market).model
        >>> round(model.fast_beta, 2), round(model.slow_beta, 2)  # The prior pulls a little.
        (0.3, 0.49)
    """
    rates, market = paired_history(deposit_rates, market_rates, name, FEWEST_MONTHS)
    fast = eased(market)
    series, steps = np.column_stack([rates, fast, slow_average(fast)]), [PRIOR, PRIOR]
    if not (still := hardly_moved(market)):
        ends, _, changes = _changes(series)
        for weights, pull in zip(_weights(ends), PULLS, strict=True):
            steps.append(_ridge(changes, weights, pull, steps[-1]))
    first, second = (TwoBetas(*step.tolist()) for step in steps[-2:])
    return TwoBetaFit(second, first, series, still, name)


def fit_constant_beta(
    deposit_rates: ArrayLike, market_rates: ArrayLike, name: str = "deposit_rates"
) -> float:
    """The slope of the rate's 12-month changes on the market's, through zero, within 0 and 1.5.

    Args:
        deposit_rates: One a month, as decimals, oldest first. It needs 13.
        market_rates: For the same months. It must have moved by a quarter of a point.
        name: What messages call the product.

    Example:
        >>> import numpy as np
        >>> from xl_behavior import deposits
        >>> market = np.linspace(0.01, 0.05, 24)
        >>> round(deposits.fit_constant_beta(0.002 + 0.4 * market, market), 6)
        0.4
    """
    history = paired_history(deposit_rates, market_rates, name, FEWEST_MONTHS)
    paid, moved = (rates[LAGS:] - rates[:-LAGS] for rates in history)
    if hardly_moved(history[1]) or np.abs(moved).max() < SMALLEST_MOVE / 10:
        raise InputError(
            f"{name}: the market rate hardly moved from one year to the next, so it shows no "
            "constant beta. Give a history in which it moves."
        )
    return float(np.clip(paid @ moved / (moved @ moved), *DEFAULT_BOUNDS["beta"]))


def hardly_moved(market_rates: ArrayLike) -> bool:
    return bool(np.ptp(np.asarray(market_rates)) < SMALLEST_MOVE - 1e-12)


def _changes(series: FloatArray) -> tuple[np.ndarray, np.ndarray, FloatArray]:
    """For each pair of months up to a year apart: the later, the earlier, and the changes."""
    ends, back = np.nonzero(np.arange(len(series))[:, None] > np.arange(LAGS))
    starts = ends - back - 1
    return ends, starts, series.take(ends, axis=0) - series.take(starts, axis=0)


def _weights(ends: np.ndarray) -> tuple[FloatArray, FloatArray]:
    """Of those changes, in the first step and in the second."""
    return np.full(len(ends), 1 / LAGS), np.exp2((ends - ends[-1]) / HALF_LIFE_MONTHS) / LAGS


def _ridge(changes: FloatArray, weights: FloatArray, pull: float, prior: FloatArray) -> FloatArray:
    """The least penalised error with no negative beta, scaled down to the largest sum."""
    moments = (changes.T * weights) @ changes
    squares, products = moments[1:, 1:] + pull * np.eye(2), moments[0, 1:] + pull * prior
    betas = np.linalg.solve(squares, products)
    if betas.min() < 0:
        alone = np.diag(np.maximum(products, 0) / squares.diagonal())
        betas = alone[np.argmax(alone @ products)]
    return np.asarray(betas / max(betas.sum() / LARGEST_SUM, 1))
