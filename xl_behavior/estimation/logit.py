"""Binary and multinomial logit by maximum likelihood.

A weight counts as so many cases. Standard errors take the cases as independent; ``scores`` gives
what a sandwich estimator needs where they are not. Collinear and separating drivers are refused
by name, since no finite estimate exists for them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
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


@frozen_result()
class Logit:
    """The chance of an event: ``p = 1 / (1 + exp(-(constant + b x)))``.

    Attributes:
        coefficients: In log odds, by the driver's name. The first is ``Constant``.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import estimation
        >>> model = estimation.Logit(pd.Series({"Constant": -1.0, "Incentive": 50.0}))
        >>> model.probabilities(pd.DataFrame({"Incentive": [0.02]})).round(6).tolist()
        [0.5]
    """

    coefficients: pd.Series

    def probabilities(self, drivers: pd.DataFrame) -> FloatArray:
        """The chance of the event in each row. Drivers are matched by name."""
        return special.expit(_log_odds(self.coefficients.to_frame(), drivers)[0])


@frozen_result()
class MultinomialLogit:
    """The chances of several outcomes: ``log(p_j / p_base) = constant_j + b_j x``.

    Attributes:
        coefficients: In log odds. One row a term, with ``Constant`` first, and one column for each
            outcome but the base.
        base: The outcome against which the odds are taken.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import estimation
        >>> even = pd.DataFrame({"Prepay": [0.0], "Default": [0.0]}, ["Constant"])
        >>> model = estimation.MultinomialLogit(even, base="Stay")
        >>> model.probabilities(pd.DataFrame(index=[0])).round(3).iloc[0].to_dict()
        {'Stay': 0.333, 'Prepay': 0.333, 'Default': 0.333}
    """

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
        """The chance of so high a ratio if no driver mattered, and NaN if there is none."""
        return float(special.chdtrc(self.slopes, self.likelihood_ratio)) if self.slopes else np.nan

    @property
    def pseudo_r_squared(self) -> float:
        """McFadden's: ``1 - log_likelihood / null_log_likelihood``."""
        return 1 - self.log_likelihood / self.null_log_likelihood


@frozen_result("model", "standard_errors", "cases", "events", "pseudo_r_squared")
class LogitFit(_Likelihood):
    """A fitted binary logit. ``table()`` gives the coefficients with their tests.

    Attributes:
        covariance: Of the coefficients: the inverse of the likelihood's curvature at its peak.
        log_likelihood: At the fitted coefficients.
        null_log_likelihood: That of the model with constants alone.
        cases: The sum of the rows' weights.
        slopes: The number of coefficients beside the constants.
        model: Gives the chances of new rows.
        events: How many of the cases had the event.
    """

    model: Logit
    events: float

    @property
    def standard_errors(self) -> pd.Series:
        """Of each coefficient, with the cases taken as independent."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), index=self.model.coefficients.index)

    def table(self, confidence: float = 0.95) -> pd.DataFrame:
        """Coefficients with their Wald tests and intervals."""
        return coefficient_table(self.model.coefficients, self.standard_errors, np.inf, confidence)


@frozen_result("model", "standard_errors", "cases", "pseudo_r_squared")
class MultinomialLogitFit(_Likelihood):
    """A fitted multinomial logit. The covariance runs outcome by outcome, and by term within.

    Attributes:
        covariance: Of the coefficients: the inverse of the likelihood's curvature at its peak.
        log_likelihood: At the fitted coefficients.
        null_log_likelihood: That of the model with constants alone.
        cases: The sum of the rows' weights.
        slopes: The number of coefficients beside the constants.
        model: Gives the chances of new rows.
    """

    model: MultinomialLogit

    @property
    def standard_errors(self) -> pd.DataFrame:
        """Laid out as the coefficients, with the cases taken as independent."""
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
    """Fit the chance of an event by maximum likelihood. A constant is added.

    Args:
        drivers: One column of numbers a driver.
        events: For each row 0 or 1, or the share of its weight that had the event.
        weights: How many cases each row stands for. By default one.
        what: The input's name in messages.
        event: The event's name in messages.
        progress: Told the share done, now and then.

    Example:
        With one flag as the driver, the fit gives back each group's own share.

        >>> import pandas as pd
        >>> from xl_behavior import estimation
        >>> drivers = pd.DataFrame({"Flag": [0, 1]})
        >>> fit = estimation.fit_logit(drivers, [0.2, 0.5], weights=[100, 100])
        >>> fit.model.probabilities(drivers).round(6).tolist()
        [0.2, 0.5]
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
    """Fit the chances of several outcomes by maximum likelihood. A constant is added.

    Args:
        drivers: One column of numbers a driver.
        outcomes: One column of counts or shares an outcome, the base first.
        weights: For each row, a multiplier on its counts.
        what: The input's name in messages.
        progress: Told the share done, now and then.

    Example:
        With one flag as the driver, the fit gives back each group's own shares.

        >>> import pandas as pd
        >>> from xl_behavior import estimation
        >>> drivers = pd.DataFrame({"Flag": [0, 1]})
        >>> counts = pd.DataFrame({"Stay": [70, 40], "Prepay": [20, 50], "Default": [10, 10]})
        >>> fit = estimation.fit_multinomial_logit(drivers, counts)
        >>> fit.model.probabilities(drivers)["Prepay"].round(6).tolist()
        [0.2, 0.5]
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
