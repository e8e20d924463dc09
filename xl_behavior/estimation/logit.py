"""Binary and multinomial logit by maximum likelihood.

A weight counts as so many cases. Standard errors take the cases as independent; ``scores`` gives
what a sandwich estimator needs where they are not. Collinear and separating drivers are refused
by name, since no finite estimate exists for them.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation.logit_search import Observations, chances_from_log_odds, find_peak
from xl_behavior.estimation.regression import CONSTANT, coefficient_table
from xl_behavior.progress import Progress, silent

__all__ = [
    "Logit",
    "LogitFit",
    "MultinomialLogit",
    "MultinomialLogitFit",
    "fit_logit",
    "fit_multinomial_logit",
]


@dataclass(frozen=True, eq=False)
class Logit:
    """``p = 1 / (1 + exp(-(constant + b x)))``. Coefficients are named, ``CONSTANT`` first."""

    coefficients: pd.Series

    def probabilities(self, drivers: pd.DataFrame) -> FloatArray:
        """The chance of the event in each row. Drivers are matched by name."""
        return special.expit(_log_odds(self.coefficients.to_frame(), drivers)[0])


@dataclass(frozen=True, eq=False)
class MultinomialLogit:
    """``log(p_j / p_base) = constant_j + b_j x``: one row a term, one column an outcome."""

    coefficients: pd.DataFrame
    base: str

    def probabilities(self, drivers: pd.DataFrame) -> pd.DataFrame:
        """One column an outcome, the base first. Each row sums to 1."""
        chances, log_total = chances_from_log_odds(_log_odds(self.coefficients, drivers))
        values = np.column_stack([np.exp(-log_total), chances.T])
        return pd.DataFrame(values, drivers.index, [self.base, *self.coefficients.columns])


@dataclass(frozen=True, eq=False)
class _Likelihood:
    covariance: FloatArray
    log_likelihood: float
    null_log_likelihood: float
    """That of the model with constants alone."""
    cases: float
    slopes: int
    """The number of coefficients beside the constants."""

    @property
    def deviance(self) -> float:
        """``-2 log L``: the deviance, with each case as one observation."""
        return -2 * self.log_likelihood

    @property
    def likelihood_ratio(self) -> float:
        """The statistic against constants alone: chi-squared with ``slopes`` degrees of freedom."""
        return max(2 * (self.log_likelihood - self.null_log_likelihood), 0.0)

    @property
    def likelihood_ratio_p_value(self) -> float:
        return float(special.chdtrc(self.slopes, self.likelihood_ratio)) if self.slopes else np.nan

    @property
    def pseudo_r_squared(self) -> float:
        """McFadden's."""
        return 1 - self.log_likelihood / self.null_log_likelihood


@dataclass(frozen=True, eq=False)
class LogitFit(_Likelihood):
    """A fitted binary logit."""

    model: Logit
    events: float

    @property
    def standard_errors(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.covariance)), index=self.model.coefficients.index)

    def table(self, confidence: float = 0.95) -> pd.DataFrame:
        """Coefficients with their Wald tests and intervals."""
        return coefficient_table(self.model.coefficients, self.standard_errors, np.inf, confidence)


@dataclass(frozen=True, eq=False)
class MultinomialLogitFit(_Likelihood):
    """A fitted multinomial logit. The covariance runs outcome by outcome, and by term within."""

    model: MultinomialLogit

    @property
    def standard_errors(self) -> pd.DataFrame:
        like = self.model.coefficients
        errors = np.sqrt(np.diag(self.covariance)).reshape(like.shape[::-1]).T
        return pd.DataFrame(errors, like.index, like.columns)

    def scores(
        self, drivers: pd.DataFrame, outcomes: pd.DataFrame, weights: ArrayLike | None = None
    ) -> FloatArray:
        """Each row's gradient of the log-likelihood, in the order of the covariance.

        With ``S`` their long-run sum of squares, ``covariance @ S @ covariance`` is the sandwich.
        """
        chances = self.model.probabilities(drivers)
        counts = outcomes[chances.columns].to_numpy(float)
        if weights is not None:
            counts = counts * np.asarray(weights, dtype=float)[:, None]
        misses = (counts - counts.sum(axis=1, keepdims=True) * chances.to_numpy())[:, 1:]
        design = drivers.assign(**{CONSTANT: 1.0})[self.model.coefficients.index].to_numpy(float)
        return (misses[:, :, None] * design[:, None, :]).reshape(len(design), -1)


def fit_logit(
    drivers: pd.DataFrame,
    events: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    what: str = "drivers",
    event: str = "The event",
    progress: Progress = silent,
) -> LogitFit:
    """Fit the chance of an event, given as 0 or 1 or as a share of the row's weight.

    A constant is added. ``what`` and ``event`` name the input and the event in messages.
    """
    shares = np.asarray(events, dtype=float)
    if (
        shares.shape != (len(drivers),)
        or not 0 <= shares.min(initial=0) <= shares.max(initial=0) <= 1
    ):
        raise InputError(f"{what}: give the event as 0 or 1 in each of the {len(drivers):,} rows.")
    trials = None if weights is None else _checked_counts(weights, len(drivers), what)
    data = _observations(drivers, shares[None, :], trials, ("No event", event), what)
    coefficients, likelihood = _fit(data, progress)
    model = Logit(coefficients[event].rename(None))
    return LogitFit(**vars(likelihood), model=model, events=float(data.totals()[1]))


def fit_multinomial_logit(
    drivers: pd.DataFrame,
    outcomes: pd.DataFrame,
    weights: ArrayLike | None = None,
    *,
    what: str = "drivers",
    progress: Progress = silent,
) -> MultinomialLogitFit:
    """Fit the chances of outcomes, given as one column of counts or shares each, the base first.

    A constant is added. Weights multiply the counts.
    """
    if outcomes.shape[1] < 2:
        raise InputError(f"{what}: found {outcomes.shape[1]} outcome. Give at least two.")
    counts = _checked_counts(outcomes, len(drivers), what)
    if weights is not None:
        counts = counts * _checked_counts(weights, len(drivers), what)[:, None]
    trials = counts.sum(axis=1)
    shares = counts.T[1:] / np.where(trials > 0, trials, 1)
    data = _observations(drivers, shares, trials, tuple(outcomes.columns), what)
    coefficients, likelihood = _fit(data, progress)
    model = MultinomialLogit(coefficients, outcomes.columns[0])
    return MultinomialLogitFit(**vars(likelihood), model=model)


def _checked_counts(given: ArrayLike, rows: int, what: str) -> FloatArray:
    counts = np.asarray(given, dtype=float)
    if len(counts) != rows or not (np.isfinite(counts) & (counts >= 0)).all():
        raise InputError(f"{what}: give counts and weights of 0 or more in all {rows:,} rows.")
    return counts


def _observations(
    drivers: pd.DataFrame,
    shares: FloatArray,
    trials: FloatArray | None,
    outcome_names: tuple[str, ...],
    what: str,
) -> Observations:
    values = drivers.to_numpy(float)
    if trials is not None and not (used := trials > 0).all():
        values, shares, trials = values[used], shares[:, used], trials[used]
    return Observations(values, shares, trials, tuple(drivers.columns), outcome_names, what)


def _fit(data: Observations, progress: Progress) -> tuple[pd.DataFrame, _Likelihood]:
    peak, totals = find_peak(data, progress), data.totals()
    coefficients = pd.DataFrame(
        peak.coefficients.T, [CONSTANT, *data.driver_names], list(data.outcome_names[1:])
    )
    null = float(totals @ np.log(totals / totals.sum()))
    slopes = peak.coefficients[:, 1:].size
    return coefficients, _Likelihood(
        peak.covariance, peak.log_likelihood, null, float(totals.sum()), slopes
    )


def _log_odds(coefficients: pd.DataFrame, drivers: pd.DataFrame) -> FloatArray:
    """One row an outcome, one column a row of drivers."""
    slopes = coefficients.drop(index=CONSTANT)
    if missing := [name for name in slopes.index if name not in drivers]:
        raise InputError(f"drivers: the model needs the column {listed(missing)}. Add it.")
    constants = coefficients.loc[[CONSTANT]].to_numpy(float).T
    return constants + slopes.to_numpy(float).T @ drivers[slopes.index].to_numpy(float).T
