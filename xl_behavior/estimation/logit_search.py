"""Newton's method for a logit, over blocks of rows that fit the processor's cache.

Nothing here copies the drivers whole, so they may be a file mapped into memory.
"""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation.regression import check_drivers
from xl_behavior.progress import Progress, silent

BLOCK_ROWS = 8_192
SPAN_ROWS = 8 * BLOCK_ROWS
SAMPLED_FROM_ROWS = 100_000
SAMPLE_STRIDE = 17
"""A prime, so that the sample does not keep to some calendar months."""
MOST_STEPS = 60
LAST_STEP = 1e-6
"""In log odds per standard deviation. The error left after a step is about its square."""
FLAT = 1e-11
"""A likelihood whose curvature has fallen to this share of its first value has no peak."""


@dataclass(frozen=True, eq=False)
class Observations:
    """Rows of drivers, each with ``trials`` cases, of which ``shares`` had each outcome."""

    drivers: FloatArray
    shares: FloatArray
    """One row an outcome, without the base outcome."""
    trials: FloatArray | None
    driver_names: tuple[str, ...]
    outcome_names: tuple[str, ...]
    """The base outcome first."""
    what: str

    def sample(self) -> "Observations":
        rows = slice(None, None, SAMPLE_STRIDE)
        trials = None if self.trials is None else self.trials[rows]
        drivers = np.asfortranarray(self.drivers[rows])
        return replace(self, drivers=drivers, shares=self.shares[:, rows].copy(), trials=trials)

    def totals(self) -> FloatArray:
        """Cases by outcome, the base first."""
        if self.trials is None:
            cases, others = len(self.drivers), self.shares.sum(axis=1)
        else:
            cases, others = self.trials.sum(), self.shares @ self.trials
        return np.concatenate([[cases - others.sum()], others])

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.drivers, columns=list(self.driver_names), copy=False)


@dataclass(frozen=True, eq=False)
class Peak:
    """The maximum of the likelihood. Coefficients have one row an outcome, the constant first."""

    coefficients: FloatArray
    covariance: FloatArray
    log_likelihood: float


def find_peak(data: Observations, progress: Progress = silent) -> Peak:
    """The maximum likelihood, or an error that names the columns for which there is none."""
    totals = data.totals()
    if (unseen := totals <= 1e-12 * totals.sum()).any():
        raise InputError(
            f"{data.what}: no row has the outcome {listed(np.array(data.outcome_names)[unseen])}, "
            "so its chance cannot be fitted. Give a history in which it occurs."
        )
    start = _peak_of_sample(data)
    if start is None:
        check_drivers(data.frame(), data.what)
        start = np.zeros((len(data.shares), data.drivers.shape[1] + 1))
        start[:, 0] = np.log(totals[1:] / totals[0])
    with threadpool_limits(1, "blas"):  # A block is too small to share, and we have threads.
        return _climb(data, start, progress)


def _peak_of_sample(data: Observations) -> FloatArray | None:
    """A start near the peak. If a sample is neither collinear nor separated, nor is the whole."""
    if len(data.drivers) < SAMPLED_FROM_ROWS:
        return None
    try:
        return find_peak(data.sample()).coefficients
    except InputError:
        return None


def _climb(data: Observations, start: FloatArray, progress: Progress) -> Peak:
    centre = data.drivers[:: max(len(data.drivers) // 1_009, 1)].mean(axis=0)
    uncentre = np.eye(len(centre) + 1)
    uncentre[0, 1:] = -centre
    point = np.linalg.solve(uncentre, start.T).T.astype(np.float64)
    height, slope, curvature = _likelihood(data, centre, point)
    if not np.isfinite(curvature).all():
        check_drivers(data.frame(), data.what)
        raise InputError(f"{data.what}: a driver is too large to work with. Give it in millions.")
    # In these coordinates the first curvature is the identity, whatever the drivers' units.
    try:
        whiten = np.linalg.inv(np.linalg.cholesky(curvature))
    except np.linalg.LinAlgError:
        raise InputError(
            f"{data.what}: the columns {listed(data.driver_names)} are all but collinear in the "
            "rows that carry weight. Leave some out."
        ) from None
    spread = np.sqrt(np.diag(curvature) / curvature[0, 0]).reshape(point.shape)
    step = np.zeros_like(point)
    for count in range(MOST_STEPS):
        progress(1 - 0.6**count, "Fitting the logit")
        bends, axes = np.linalg.eigh(whiten @ curvature @ whiten.T)
        if bends[0] < FLAT:
            break
        inverse = (whiten.T @ axes / bends) @ (axes.T @ whiten)
        step = (inverse @ slope).reshape(point.shape)
        if np.abs(step * spread).max() < LAST_STEP:
            back = np.kron(np.eye(len(point)), uncentre)
            top = height + slope @ step.ravel() / 2
            return Peak((point + step) @ uncentre.T, back @ inverse @ back.T, float(top))
        for _ in range(MOST_STEPS):
            trial = _likelihood(data, centre, point + step)
            if trial[0] >= height - 1e-12 * abs(height):
                break
            step = step / 2
        point, (height, slope, curvature) = point + step, trial
    raise _separation(data, np.abs(step * spread)[:, 1:].max(axis=0))


def _likelihood(
    data: Observations, centre: FloatArray, point: FloatArray
) -> tuple[float, FloatArray, FloatArray]:
    """The log-likelihood, its gradient and minus its Hessian, in one pass over the rows.

    Threads take spans of a fixed length, so their number does not change the sums.
    """
    starts = range(0, len(data.drivers), SPAN_ROWS)
    with ThreadPoolExecutor(min(len(starts), os.cpu_count() or 1)) as threads:
        spans = threads.map(partial(_span_likelihood, data, centre, point), starts)
        height, slope, curvature = map(sum, zip(*spans, strict=True))
    return float(height), np.asarray(slope), np.asarray(curvature)


def _span_likelihood(
    data: Observations, centre: FloatArray, point: FloatArray, start: int
) -> tuple[float, FloatArray, FloatArray]:
    outcomes, terms = point.shape
    height, slope = 0.0, np.zeros((outcomes, terms))
    curvature = np.zeros((outcomes, terms, outcomes, terms))
    with np.errstate(invalid="ignore", over="ignore"):
        for rows, design in _centred_blocks(data.drivers, centre, start):
            log_odds, shares = point @ design, data.shares[:, rows]
            chances, log_total = chances_from_log_odds(log_odds)
            trials = 1.0 if data.trials is None else data.trials[rows]
            height += float((trials * ((shares * log_odds).sum(axis=0) - log_total)).sum())
            slope += (trials * (shares - chances)) @ design.T
            for one in range(outcomes):
                for other in range(one):
                    shared = trials * chances[one] * chances[other]
                    curvature[one, :, other] -= (design * shared) @ design.T
                    curvature[other, :, one] = curvature[one, :, other]
                # A product with its own transpose takes half the multiplications.
                scaled = design * np.sqrt(trials * chances[one] * (1 - chances[one]))
                curvature[one, :, one] += scaled @ scaled.T
    return height, slope.ravel(), curvature.reshape(point.size, point.size)


def _centred_blocks(
    drivers: FloatArray, centre: FloatArray, first: int
) -> Iterator[tuple[slice, FloatArray]]:
    """One row a term, with the constant first. Every block is a view of the same buffer."""
    buffer = np.ones((len(centre) + 1, min(BLOCK_ROWS, len(drivers))))
    for start in range(first, min(first + SPAN_ROWS, len(drivers)), BLOCK_ROWS):
        rows = slice(start, start + BLOCK_ROWS)
        design = buffer[:, : len(drivers[rows])]
        np.subtract(drivers[rows].T, centre[:, None], out=design[1:])
        yield rows, design


def chances_from_log_odds(log_odds: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each outcome's chance, and minus the log of the base's. One row an outcome but the base."""
    if log_odds.max(initial=0) < 500:
        odds = np.exp(log_odds)
        total = 1 + odds.sum(axis=0)
        return odds / total, np.log(total)
    largest = np.maximum(log_odds.max(axis=0), 0)
    odds = np.exp(log_odds - largest)
    total = np.exp(-largest) + odds.sum(axis=0)
    return odds / total, np.log(total) + largest


def _separation(data: Observations, runaway: FloatArray) -> InputError:
    """Name the column that separates by itself, else those whose coefficients were running away."""
    remedy = "so no finite coefficient fits. Leave it out, or give more history."
    seen = np.vstack([data.shares, data.shares.sum(axis=0) < 1 - 1e-12]) > 0
    outcome_names = (*data.outcome_names[1:], data.outcome_names[0])
    for name, values in zip(data.driver_names, data.drivers.T, strict=True):
        for outcome, outcome_name in enumerate(outcome_names):
            inside, outside = values[seen[outcome]], values[np.delete(seen, outcome, 0).any(axis=0)]
            if pattern := _apart(inside, outside, outcome_name):
                return InputError(f"{data.what}, column {name}: {pattern}, {remedy}")
    names = np.array(data.driver_names)[runaway >= 1e-3 * runaway.max()]
    return InputError(
        f"{data.what}, columns {listed(names)}: separation. Together they foretell the outcome of "
        f"some rows without fail, {remedy.replace('Leave it', 'Leave one')}"
    )


def _apart(inside: FloatArray, outside: FloatArray, outcome: str) -> str:
    """How a driver's values with an outcome lie to one side of those without it, if they do."""
    for sign, beyond, short in ((1, "above", "below"), (-1, "below", "above")):
        edge, others = (sign * inside).max(), sign * outside
        if edge <= others.min():
            kind = "partial" if edge == others.min() else "complete"
            how = f"never occurs {beyond}" if others.max() > edge else f"always occurs {short}"
            return f"{kind} separation. {outcome} {how} a value of {sign * edge:g}"
    return ""
