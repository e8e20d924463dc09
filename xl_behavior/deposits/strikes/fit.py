"""Calibrating subjective-strike balances to a history of the mean account."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.strikes.model import StrikeBalances, deposit_strikes, saving_shares
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation import NormalStrikes, Strikes, UniformStrikes, ljung_box
from xl_behavior.estimation.regression import coefficient_table
from xl_behavior.frames import check_decimals, check_same_months

__all__ = ["StrikeBalanceFit", "fit_strike_balances"]

SHORTEST_HISTORY_MONTHS = 24
NARROWEST_RATES = 0.01
NARROWEST_SHARES = 0.3
CHI_SQUARED_95 = 3.84
STARTS = 4


@frozen_result("estimates", "standard_errors", "warnings")
class StrikeBalanceFit:
    """A fitted model of the mean account's balance.

    Attributes:
        model: Ready to simulate.
        estimates: The target, speed and inflow, and those parameters of the strikes that were
            fitted.
        standard_errors: NaN for a parameter that the history cannot measure.
        residuals: Each month's change less the model's, in units of the balance.
        warnings: Of what the history cannot tell, and of a model that does not suit it.
    """

    model: StrikeBalances
    estimates: pd.Series
    standard_errors: pd.Series
    residuals: FloatArray
    warnings: tuple[str, ...]

    def table(self, confidence: float = 0.95) -> pd.DataFrame:
        """The estimates with their standard errors, t statistics, p-values and intervals."""
        freedom = len(self.residuals) - len(self.estimates)
        return coefficient_table(self.estimates, self.standard_errors, freedom, confidence)


@dataclass(frozen=True, eq=False)
class _Problem:
    """Given the strikes the equation is linear, so only their parameters are searched."""

    balances: FloatArray
    rates: FloatArray
    slopes: FloatArray | None
    distribution: str
    fixed: Strikes | None

    @property
    def grids(self) -> dict[str, FloatArray]:
        """Trial values of each parameter of the strikes. The ends are its bounds."""
        grids = {}
        if not self.fixed and self.distribution == "uniform":
            lowest = max(self.rates.min(), 0) + 1e-5
            grids["Highest strike"] = np.linspace(lowest, max(self.rates.max(), 2 * lowest), 25)
        elif not self.fixed:
            grids |= _moment_grids("Strike", self.rates, self.distribution == "lognormal")
        return grids if self.slopes is None else grids | _moment_grids("Slope", self.slopes, False)

    def strikes(self, shape: FloatArray) -> tuple[Strikes, Strikes | None]:
        second = None if self.slopes is None else NormalStrikes(*shape[-2:])
        if self.fixed:
            return self.fixed, second
        if self.distribution == "uniform":
            return UniformStrikes(0, shape[0]), second
        return deposit_strikes(self.distribution, *shape[:2]), second

    def shares(self, shape: FloatArray) -> FloatArray:
        first, second = self.strikes(shape)
        return saving_shares(first, self.rates, second, self.slopes)

    def linear(self, shape: FloatArray) -> tuple[FloatArray, FloatArray]:
        """``speed * target``, ``speed`` and ``inflow``, and the residuals."""
        design = np.column_stack(
            [np.ones(len(self.rates)), -self.balances[:-1], self.shares(shape)]
        )
        coefficients = np.linalg.lstsq(design, np.diff(self.balances), rcond=1e-10)[0]
        return coefficients, np.diff(self.balances) - design @ coefficients

    def squares(self, shape: FloatArray) -> float:
        return float(np.sum(self.linear(shape)[1] ** 2))

    def best_shape(self) -> FloatArray:
        grids = list(self.grids.values())
        if not grids:
            return np.empty(0)
        trials = [grid[1:-1][:: 1 + len(grids) // 3] for grid in grids]
        starts = sorted(map(np.array, itertools.product(*trials)), key=self.squares)[:STARTS]
        bounds = [grid[0] for grid in grids], [grid[-1] for grid in grids]
        found = [
            optimize.least_squares(
                lambda shape: self.linear(shape)[1], start, bounds=bounds, x_scale=0.01, gtol=1e-14
            )
            for start in starts
        ]
        if not (settled := [result for result in found if result.success]):
            raise InputError(
                "balances: the fit did not converge. Give the strikes, by strike_mean."
            )
        return np.asarray(min(settled, key=lambda result: result.cost).x)


def _moment_grids(name: str, rates: FloatArray, positive: bool) -> dict[str, FloatArray]:
    width = np.ptp(rates)
    means = np.concatenate(
        [[rates.min() - width], np.linspace(rates.min(), rates.max(), 9), [rates.max() + width]]
    )
    if positive:
        means = np.maximum(means, 1e-4 * np.arange(1, len(means) + 1))
    return {f"{name} mean": means, f"{name} deviation": width * np.geomspace(0.02, 2, 7)}


def fit_strike_balances(
    balances: ArrayLike,
    market_rates: ArrayLike,
    strikes: str | Strikes = "uniform",
    slopes: ArrayLike | None = None,
) -> StrikeBalanceFit:
    """Fit ``StrikeBalances`` by least squares on the monthly changes.

    Args:
        balances: The mean account's balance at each month's end, oldest first. It needs 24.
        market_rates: The short rate in the same months, as decimals.
        strikes: A distribution to hold fixed, or a family to fit: ``uniform``, ``normal`` or
            ``lognormal``. Fitted uniform strikes run from 0 to a highest one.
        slopes: For a second factor, the long rate less the short one in the same months.

    Example:
        >>> import numpy as np
        >>> from xl_behavior import deposits
        >>> rates = 0.03 + 0.025 * np.sin(np.arange(48) / 4)
        >>> model = deposits.StrikeBalances(100, 0.1, 8, deposits.deposit_strikes("uniform", 0.02))
        >>> fit = deposits.fit_strike_balances(model.simulate(rates, 100), rates)
        >>> fit.estimates.round(2).to_dict()
        {'Target': 100.0, 'Speed': 0.1, 'Inflow': 8.0, 'Highest strike': 0.04}
    """
    check_same_months(balances=balances, market_rates=market_rates, slopes=slopes)
    check_decimals(market_rates=market_rates, slopes=slopes)
    values, rates = np.asarray(balances, dtype=float), np.asarray(market_rates, dtype=float)
    second = None if slopes is None else np.asarray(slopes, dtype=float)
    _check(
        {"balances": values, "market_rates": rates} | ({} if second is None else {"slopes": second})
    )
    scale = float(abs(values).mean())
    family, fixed = (strikes, None) if isinstance(strikes, str) else (strikes.family, strikes)
    problem = _Problem(
        values / scale, rates[1:], second if second is None else second[1:], family, fixed
    )
    shape = problem.best_shape()
    if uncrossed := _without_a_kink(problem, shape):
        problem, shape = uncrossed, uncrossed.best_shape()
    (level, speed, inflow), residuals = problem.linear(shape)
    _check_estimates(speed, problem.shares(shape))
    names = ["Target", "Speed", "Inflow", *problem.grids]
    units = np.array([scale, 1, scale, *np.ones(len(shape))])
    estimates = pd.Series([level / speed, speed, inflow, *shape] * units, names)
    errors = pd.Series(
        _standard_errors(problem, (estimates / units).to_numpy(), residuals) * units, names
    )
    model = StrikeBalances(estimates["Target"], speed, estimates["Inflow"], *problem.strikes(shape))
    warnings = list(_warnings(problem, estimates, errors, residuals))
    if uncrossed:
        estimates["Highest strike"], errors["Highest strike"] = 2 * model.strikes.mean, np.nan
        warnings.insert(0, _UNCROSSED.format(2 * model.strikes.mean))
    return StrikeBalanceFit(model, estimates, errors, residuals * scale, tuple(warnings))


_UNCROSSED = (
    "The highest strike is not estimable, as rates did not clearly cross it. It is held at the "
    "highest rate seen, {:.2%}. A higher one fits as well, with a lower target and a larger "
    "inflow, so the model says nothing of higher rates. If you have a view of the highest strike, "
    "set strike_mean to half of it."
)


def _check(series: dict[str, FloatArray]) -> None:
    for name, values in series.items():
        if values.shape != series["balances"].shape or not np.isfinite(values).all():
            raise InputError(f"{name}: give one value for each month of the balances.")
        if values.size < SHORTEST_HISTORY_MONTHS:
            raise InputError(
                f"{name}: found {values.size} months, and the fit needs {SHORTEST_HISTORY_MONTHS}. "
                "Give a longer history."
            )
        if np.ptp(values[1:]) <= 1e-9 * abs(values).max():
            raise InputError(
                f"{name}: they are constant, so the target cannot be told from the inflow. Give a "
                "history in which they move."
            )


def _check_estimates(speed: float, shares: FloatArray) -> None:
    if np.ptp(shares) < 1e-6:
        raise InputError(
            "market_rates: they never move among the strikes, so the target cannot be told from "
            "the inflow. Give other strikes, or a history in which rates move more."
        )
    if not 1e-6 < speed <= 1:
        raise InputError(
            f"balances: the fit gives a speed of {speed:.3g}, outside 0 to 1, so they do not move "
            "towards a target. Give the mean balance of an account, with inflation and any season "
            "taken out."
        )


def _without_a_kink(problem: _Problem, shape: FloatArray) -> _Problem | None:
    """The problem with the highest strike at the highest rate, if that fits about as well.

    Below the highest strike the inflow is a straight line in the rate, wherever that strike is.
    """
    if "Highest strike" not in problem.grids:
        return None
    straight = replace(problem, fixed=UniformStrikes(0, problem.grids["Highest strike"][-1]))
    best = problem.squares(shape)
    variance = best / (len(problem.rates) - len(shape) - 3) + 1e-20
    gain = straight.squares(straight.best_shape()) - best
    return straight if gain < CHI_SQUARED_95 * variance else None


def _standard_errors(problem: _Problem, estimates: FloatArray, residuals: FloatArray) -> FloatArray:
    """From ``s^2 (J'J)^-1``. A direction in which the fit is flat gives its parameters none."""
    (target, speed, inflow), shape = estimates[:3], estimates[3:]
    steps = 1e-7 * np.eye(len(shape))
    by_shape = [(problem.shares(shape + h) - problem.shares(shape - h)) / 2e-7 for h in steps]
    linear = [np.full(len(residuals), speed), target - problem.balances[:-1], problem.shares(shape)]
    jacobian = np.column_stack([*linear, *(inflow * column for column in by_shape)])
    lengths = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
    _, sizes, directions = np.linalg.svd(jacobian / lengths, full_matrices=False)
    flat = sizes < 1e-7
    variance = residuals @ residuals / (len(residuals) - len(estimates))
    errors = (
        np.sqrt(variance * ((directions[~flat] / sizes[~flat, None]) ** 2).sum(axis=0)) / lengths
    )
    return np.where((abs(directions[flat]) > 1e-4).any(axis=0), np.nan, errors)


def _warnings(
    problem: _Problem, estimates: pd.Series, errors: pd.Series, residuals: FloatArray
) -> Iterator[str]:
    shares = problem.shares(estimates.to_numpy()[3:])
    vague = ~(errors < estimates.abs() / 2)
    narrow = np.ptp(problem.rates) < NARROWEST_RATES or np.ptp(shares) < NARROWEST_SHARES
    if narrow or vague["Target"] or vague["Inflow"]:
        yield (
            "Rates moved too little, for the noise in the balances, to tell the target from the "
            f"inflow. They ran from {problem.rates.min():.2%} to {problem.rates.max():.2%}, and "
            f"the share of customers saving from {shares.min():.0%} to {shares.max():.0%}. Give a "
            "history with a whole rate cycle."
        )
    if vague["Speed"]:
        yield (
            f"The speed, {estimates['Speed']:.4f}, is within two standard errors of 0, so the "
            "balance may have no target. Take any growth out of it."
        )
    if estimates["Inflow"] < 0 or estimates["Target"] < 0:
        yield (
            f"The target is {estimates['Target']:,.6g} and the inflow {estimates['Inflow']:,.6g}. "
            "Neither should be negative: this model does not suit these balances."
        )
    bound = [
        name
        for name, grid in problem.grids.items()
        if abs(grid[[0, -1]] - estimates[name]).min() < 1e-4 * np.ptp(grid)
    ]
    if bound:
        yield f"{listed(bound)}: ended on a bound of the search. Try a simpler form."
    if (test := ljung_box(residuals, 12, "Residuals")).p_value < 0.01 and residuals.std() > 1e-7:
        yield (
            f"The residuals are autocorrelated (p = {test.p_value:.3f}), so the standard errors "
            "are too small. Take any season out of the balances."
        )
