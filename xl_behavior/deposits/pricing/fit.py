"""Fitting the partial response to one product, on the error of its simulated path."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, astuple, dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.partial_response import (
    DEFAULT_BOUNDS,
    PARAMETERS,
    WIDEST_BOUNDS,
    Floor,
    PartialResponse,
    default_floor,
    paired_history,
)
from xl_behavior.deposits.pricing.rules import (
    FEWEST_MONTHS,
    NEGLIGIBLE_ERROR,
    Bounds,
    CalibrationRules,
    check_thresholds,
)
from xl_behavior.deposits.pricing.search import ErrorSurface
from xl_behavior.display import frozen_result, readable
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import check_same_months

__all__ = ["AnchoredFit", "RateFit", "fit_partial_response"]

MOVE_WEIGHTS = np.array([100.0, 1.0, 1.0, 1.0])
"""A percentage point of intercept counts as much as 1 of beta or of a speed."""


@readable()
@dataclass(frozen=True)
class AnchoredFit:
    """The parameters to use, given those last approved.

    Attributes:
        model: The approved parameters if they were kept, or else the nearest that fit.
        rmse: Its error on the history, as a decimal rate.
        approved: The parameters last approved.
        approved_rmse: Their error on the same history.
        kept: Whether they still stand.
    """

    model: PartialResponse
    rmse: float
    approved: PartialResponse
    approved_rmse: float
    kept: bool


@frozen_result("model", "rmse", "on_bound", "not_estimable", "converged", "warnings")
class RateFit:
    """The best fit to a history. Errors are decimal rates, over all months after the first.

    Attributes:
        model: The fitted parameters. A speed that is not estimable is set to the other speed.
        rmse: The model's error, which may then be a little above ``lowest_rmse``.
        lowest_rmse: The least error that the search found.
        on_bound: The free parameters that ended on a bound.
        not_estimable: The speeds on which the history is silent.
        converged: Whether the search settled within its generations.
        warnings: What to know before relying on the fit.
        surface: The error as a function of the parameters, for further searches.
        lowest_point: The four parameters that give ``lowest_rmse``.
    """

    model: PartialResponse
    rmse: float
    lowest_rmse: float
    on_bound: tuple[str, ...]
    not_estimable: tuple[str, ...]
    converged: bool
    warnings: tuple[str, ...]
    surface: ErrorSurface
    lowest_point: FloatArray

    def simulated(self, model: PartialResponse | None = None) -> FloatArray:
        """The path over the history from its first rate, of this model or another."""
        return _path(self.surface, model or self.model)

    @property
    def estimates(self) -> dict[str, float]:
        """The model's parameters by name, with NaN for those that are not estimable."""
        return asdict(self.model) | dict.fromkeys(self.not_estimable, np.nan)

    @property
    def path_rmse(self) -> float:
        """The error of the simulated path, even if the fit minimised that of single steps."""
        return float(np.sqrt(np.mean((self.simulated() - self.surface.series[0])[1:] ** 2)))

    def near_equal_ranges(self, within: float = CalibrationRules.keep_within) -> pd.DataFrame:
        """Each parameter's ``Lowest`` and ``Highest`` among fits ``within`` a share of the best.

        The other parameters move to make up for it, so the ranges do not hold all at once.
        """
        found = [self.lowest_point]
        for index, weights in enumerate(np.diag(MOVE_WEIGHTS)):
            for edge in self.surface.box if np.ptp(self.surface.box[:, index]) else ():
                start = min(found, key=lambda point: abs(point[index] - edge[index]))
                found.append(self.surface.nearest(edge, weights, self._limit(within), start))
        ends = {"Lowest": np.min(found, axis=0), "Highest": np.max(found, axis=0)}
        return pd.DataFrame(ends, index=list(PARAMETERS))

    def anchored(
        self,
        approved: PartialResponse,
        keep_within: float = CalibrationRules.keep_within,
        move_within: float = CalibrationRules.move_within,
    ) -> AnchoredFit:
        """Keep approved parameters while their error is within ``keep_within`` of the best.

        Otherwise, or if they break a bound, take the nearest within ``move_within`` of it. The
        gap between the two thresholds is what keeps them from moving again next month.
        """
        check_thresholds(keep_within, move_within)
        point = np.array(astuple(approved), dtype=float)
        error = self.surface.error(point)
        allowed = np.clip(point, *self.surface.box)
        kept = bool((allowed == point).all() and error <= self._limit(keep_within))
        if not kept:
            limit = self._limit(move_within)
            point = self.surface.nearest(point, MOVE_WEIGHTS, limit, self.lowest_point)
        return AnchoredFit(_model(point), self.surface.error(point), approved, error, kept)

    def _limit(self, within: float) -> float:
        return self.lowest_rmse * (1 + within) + NEGLIGIBLE_ERROR


def fit_partial_response(
    deposit_rates: ArrayLike,
    market_rates: ArrayLike,
    floor: Floor = "auto",
    bounds: Bounds | None = None,
    *,
    hard_floor: bool = False,
    one_step: bool = False,
    seed: int = 0,
    generations: int = CalibrationRules.generations,
    name: str = "deposit_rates",
) -> RateFit:
    """The parameters whose path, simulated from the first rate, is closest to the history.

    The path never sees a later actual rate. The search is global, by differential evolution.

    Args:
        deposit_rates: One a month, as decimals, oldest first. It needs 24.
        market_rates: For the same months. Series whose dates say otherwise are refused.
        floor: The lowest target: a number, one a month, or None. ``auto`` is 0 unless the history
            has a negative rate.
        bounds: The lowest and highest value of some parameters, by name. Equal values lock one.
        hard_floor: Whether the floor holds for the rate paid too.
        one_step: Whether each month starts from the actual rate instead, as in a regression.
        seed: Of the search's random numbers.
        generations: The most generations of the search.
        name: What messages call the product.

    Example:
        >>> import numpy as np
        >>> from xl_behavior import deposits
        >>> market = 0.03 + 0.02 * np.sin(np.arange(48) / 4)
        >>> paid = deposits.PartialResponse(0.002, 0.6, 0.2, 0.5).simulate(market)
        >>> fit = deposits.fit_partial_response(paid, market)
        >>> {name: round(value, 3) for name, value in fit.estimates.items()}
        {'intercept': 0.002, 'beta': 0.6, 'speed_up': 0.2, 'speed_down': 0.5}
    """
    check_same_months(deposit_rates=deposit_rates, market_rates=market_rates, floor=floor)
    box = _box(bounds or {}, name)
    rates, market = paired_history(deposit_rates, market_rates, name, FEWEST_MONTHS)
    _check_history(rates, market, box, name)
    level = default_floor(rates) if isinstance(floor, str) else floor
    # A rate that decays to exactly 0 passes through subnormal numbers, which are very slow.
    floors = np.broadcast_to(-np.inf if level is None else level, rates.shape) + 1e-30
    series = np.array([rates, market, floors, np.where(hard_floor, floors, -np.inf)])
    surface = ErrorSurface(series, box, one_step, seed, generations)
    best, converged = surface.lowest()
    free = box[0] < box[1]
    unknown = [index for index in (2, 3) if free[index] and _makes_no_mark(surface, best, index)]
    point = best.copy()
    if len(unknown) == 1:
        point[unknown] = np.clip(best[5 - unknown[0]], *box[:, unknown[0]])
    names = list(PARAMETERS)
    on_bound = [i for i in range(4) if free[i] and i not in unknown and best[i] in box[:, i]]
    return RateFit(
        _model(point),
        surface.error(point),
        surface.error(best),
        tuple(names[index] for index in on_bound),
        tuple(names[index] for index in unknown),
        converged,
        tuple(f"{name}: {text}" for text in _doubts(surface, point, converged, on_bound, unknown)),
        surface,
        best,
    )


def _model(point: FloatArray) -> PartialResponse:
    return PartialResponse(*point.tolist())


def _path(surface: ErrorSurface, model: PartialResponse) -> FloatArray:
    rates, market, floors, lowest = surface.series
    hard = bool(np.isfinite(lowest).any())
    return np.r_[rates[0], model.simulate(market[1:], rates[0], floors[1:], hard)]


def _box(bounds: Bounds, name: str) -> FloatArray:
    """The lowest values of the four parameters in one row, and the highest in another."""
    for parameter, (low, high) in bounds.items():
        if parameter not in PARAMETERS:
            raise InputError(f"{name}: cannot bound {parameter}. Choose from {listed(PARAMETERS)}.")
        least, most = WIDEST_BOUNDS[parameter]
        if not least <= low <= high <= most:
            raise InputError(
                f"{name}: found bounds of {low:g} to {high:g} on {PARAMETERS[parameter]}. Give "
                f"the lower first, and both as decimals from {least:g} to {most:g}."
            )
    return np.array([bounds.get(key, DEFAULT_BOUNDS[key]) for key in PARAMETERS], float).T.copy()


def _check_history(rates: FloatArray, market: FloatArray, box: FloatArray, name: str) -> None:
    free = box[0] < box[1]
    if np.ptp(rates) < 1e-12 and free.any():
        raise InputError(
            f"{name}: the rate is constant at {rates[0]:.2%}, so there is no response to fit. "
            "Give a longer history, or lock all four parameters, with beta at 0."
        )
    if np.ptp(market[1:]) < 1e-12 and free[:2].all():
        raise InputError(
            f"{name}: the market rate is constant at {market[1]:.2%}, so beta cannot be told "
            "from the intercept. Give a history in which it moves, or lock beta."
        )


def _makes_no_mark(surface: ErrorSurface, best: FloatArray, speed: int) -> bool:
    """Whether the paths at speeds of 0 and of 1 both fit, and never part by more than noise."""
    ends = [np.where(np.arange(4) == speed, end, best) for end in (0.0, 1.0)]
    lowest = surface.error(best)
    limit = lowest * (1 + CalibrationRules.keep_within) + NEGLIGIBLE_ERROR
    if max(map(surface.error, ends)) > limit:
        return False
    never, at_once = (_path(surface, _model(end)) for end in ends)
    return bool(np.abs(never - at_once).max() <= 3 * lowest + 10 * NEGLIGIBLE_ERROR)


def _doubts(
    surface: ErrorSurface,
    point: FloatArray,
    converged: bool,
    on_bound: list[int],
    unknown: list[int],
) -> Iterator[str]:
    """What the user should know before relying on a fit."""
    headers = list(PARAMETERS.values())
    rates, market = surface.series[:2, 1:]
    if not converged:
        yield (
            f"the search did not converge in {surface.generations:,} generations, so a better "
            "fit may exist. Allow more generations, or narrow the bounds."
        )
    for index in unknown:
        word, side = ("up", "rises above") if index == 2 else ("down", "falls below")
        yield (
            f"the {word} speed is not estimable, as the target never {side} the rate by more "
            "than noise. Lock it at a value that you can defend, or give a longer history."
        )
    if on_bound:
        ends = listed(f"{headers[index]} at {point[index]:g}" for index in on_bound)
        yield f"the best fit ends on a bound, with {ends}. Check that the bound is how you price."
    if np.ptp(market) < 0.01:
        yield (
            f"the market rate moved by only {np.ptp(market):.2%}, which says little about larger "
            "moves. Give a history with a whole cycle of rates."
        )
    if (error := surface.error(point)) ** 2 > rates.var() / 2 > NEGLIGIBLE_ERROR**2:
        yield (
            f"the model explains less than half of the rate's variance (RMSE {error:.3%}, "
            f"standard deviation {rates.std():.3%}). Check the market rate and both units."
        )
