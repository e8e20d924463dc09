"""The three tests of a track: the value in force, the back-test, and stability."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.tracks import BACK_TEST, IN_FORCE, STABILITY, Track
from xl_behavior.alco.book.parameters import Parameter, Values
from xl_behavior.alco.validation.findings import (
    FAILS,
    FEWEST_PERIODS,
    FEWEST_TO_SPLIT,
    SERIES,
    TOO_LITTLE,
    Finding,
    Tested,
    chance,
    result,
    thirds,
    too_few,
)
from xl_behavior.alco.validation.refit import SMALLEST_SIZE, Noise, Refit
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError

ORIGINS = 4
WORSE = 1.1
"""A model may have this much of the naive rule's error, before it can fail."""
_TRIMMED = 0.15
_DATES_TRIED = 15
"""The search over the middle 70% of a history is as lucky as so many independent tests."""
_BLIND = "The history is too noisy or too still to tell it from half or double."


def judge_track(
    track: Track, values: Values, parameters: Mapping[str, Parameter], level: float
) -> Tested:
    """Each of its tests fails a right model with a chance of at most ``level``."""
    track = _observed(track)
    refit, periods = Refit(track, values, parameters), track.actual.index
    series = pd.DataFrame({"Actual": track.actual, "In force": refit.figure(refit.in_force)})
    findings = [_in_force(refit, level)] if IN_FORCE in track.tests else []
    if BACK_TEST in track.tests:
        finding, unseen = _back_test(refit, level)
        findings.append(finding)
        series = unseen.combine_first(series)
    findings += [_stability(refit, level)] if STABILITY in track.tests else []
    stretches = [
        (name, periods[rows[0]], periods[rows[-1]], float(value))
        for rows in thirds(len(periods))
        for name, value in zip(refit.tested, refit.on(rows), strict=False)
    ]
    intervals = refit.intervals() if len(periods) >= FEWEST_PERIODS else {}
    rule = "No change" if track.changes else "The last value known"
    return Tested(
        findings, series.reindex(columns=SERIES), rule, {**track.intervals, **intervals}, stretches
    )


def _observed(track: Track) -> Track:
    """Without the periods in which nothing was at risk, and so nothing was seen."""
    weights = np.ones(len(track.actual)) if track.weights is None else np.asarray(track.weights)
    if (seen := np.isfinite(track.actual.to_numpy(dtype=float)) & (weights > 0)).all():
        return track

    def expected(values: Values) -> FloatArray:
        return np.broadcast_to(np.asarray(track.expected(values), dtype=float), seen.shape)[seen]

    return replace(track, actual=track.actual[seen], expected=expected, weights=weights[seen])


def _size(series: FloatArray) -> float:
    return float(np.sqrt(series @ series))


def _has_events(refit: Refit) -> bool:
    """A history in which nobody ever acted may just lack those who did."""
    return bool(refit.track.changes or refit.actual.any())


def _could_tell(refit: Refit, level: float) -> bool:
    """Whether a value of half or double the truth would show."""
    return _has_events(refit) and refit.noise.margin(level) <= _size(refit.doubling) / 2


def _named(refit: Refit, point: FloatArray) -> str:
    return " and ".join(f"{value:.3g}" for value in point[: len(refit.tested)].round(6))


def _in_force(refit: Refit, level: float) -> Finding:
    """An F-test of the values in force against those that fit best."""
    from scipy import special

    tolerance, count = refit.track.tolerance, len(refit.actual)
    threshold = f"It fails if it misses that fit by over {tolerance:.0%}, with p < {level:.3f}."
    if count < FEWEST_PERIODS:
        return too_few(IN_FORCE, count, FEWEST_PERIODS, threshold)
    own, free = refit.model(refit.in_force), len(refit.names)
    lost = _size(refit.actual - own) ** 2 - _size(refit.actual - refit.fitted) ** 2
    noise = refit.noise
    p_value = special.fdtrc(free, noise.freedom, max(lost, 0) / free / noise.variance)
    gap = _size(own - refit.fitted) / (_size(refit.fitted) or 1e-300)
    verdict = result(p_value < level and gap > tolerance, _could_tell(refit, level))
    found = (
        f"{' and '.join(refit.tested)}: {_named(refit, refit.in_force)} in force, and "
        f"{_named(refit, refit.best)} by the history ({chance(p_value)})."
    )
    return Finding(IN_FORCE, verdict, found + f" {_BLIND}" * (verdict == TOO_LITTLE), threshold)


def _held_out(refit: Refit) -> pd.DataFrame:
    """The later half, in stretches that are each forecast from all before them."""
    track, count = refit.track, len(refit.actual)
    frame = pd.DataFrame({"Actual": track.actual, "Forecast": np.nan, "Naive": np.nan})
    for rows in np.array_split(np.arange(count // 2, count), ORIGINS):
        frame.iloc[rows, 1] = refit.figure(refit.on(slice(rows[0])))[rows]
        frame.iloc[rows, 2] = 0.0 if track.changes else track.actual.iloc[rows[0] - 1]
    return frame.iloc[count // 2 :]


def _back_test(refit: Refit, level: float) -> tuple[Finding, pd.DataFrame]:
    """Diebold and Mariano's test that the model's squared errors are the larger."""
    from scipy import special

    track, count, nothing = refit.track, len(refit.actual), refit.track.actual[:0].to_frame()
    threshold = f"It fails above {WORSE:g} times the naive error, with p < {level:.3f}."
    if count < FEWEST_TO_SPLIT:
        return too_few(BACK_TEST, count, FEWEST_TO_SPLIT, threshold), nothing
    try:
        unseen = (track.unseen() if track.unseen else _held_out(refit)).dropna()
    except InputError as error:
        return Finding(BACK_TEST, TOO_LITTLE, str(error), threshold), nothing
    if len(unseen) < FEWEST_PERIODS:
        return too_few(BACK_TEST, len(unseen), FEWEST_PERIODS, threshold, "later periods"), unseen
    own, naive = ((unseen[name] - unseen["Actual"]).to_numpy() ** 2 for name in SERIES[2:])
    extra = own - naive
    noise = Noise.of(extra - extra.mean(), 1, refit.least_variance**2)
    p_value = special.stdtr(noise.freedom, -extra.mean() / np.sqrt(noise.variance / len(extra)))
    worse = own.mean() > WORSE**2 * naive.mean() + refit.least_variance
    material = _size(np.sqrt(own)) > track.tolerance * _size(unseen["Actual"].to_numpy())
    verdict = result(worse and material and p_value < level, _could_tell(refit, level))
    found = (
        f"On {len(unseen)} periods that it had not seen, its error is {np.sqrt(own.mean()):.3%}, "
        f"and the naive rule's {np.sqrt(naive.mean()):.3%}"
        + f" ({chance(p_value)})" * bool(worse)
        + "."
    )
    found += f" {_BLIND}" * (verdict == TOO_LITTLE)
    return Finding(BACK_TEST, verdict, found, threshold), unseen


def _stability(refit: Refit, level: float) -> Finding:
    """The date from which the tested assumptions differ most, by a t-test on that step."""
    from scipy import special

    track, count = refit.track, len(refit.actual)
    threshold = f"It fails at a break of over {track.tolerance:.0%}, with p < {level:.3f}."
    if track.breaks:
        return Finding(STABILITY, FAILS, " ".join(track.breaks), threshold)
    if count < FEWEST_TO_SPLIT:
        return too_few(STABILITY, count, FEWEST_TO_SPLIT, threshold)
    starts = np.arange(edge := int(np.ceil(_TRIMMED * count)), count - edge + 1)
    steps = refit.doubling[:, None] * (np.arange(count)[:, None] >= starts)
    both = np.column_stack([refit.actual - refit.fitted, steps])
    residuals, *_ = (both := both - refit.slopes @ np.linalg.lstsq(refit.slopes, both)[0]).T
    sizes = (both[:, 1:] ** 2).sum(axis=0)
    sizes[sizes < 1e-9 * _size(refit.doubling) ** 2 + 1e-300] = np.inf
    shifts = residuals @ both[:, 1:] / sizes
    at = int(np.argmax(shifts * (residuals @ both[:, 1:])))
    told = np.where(np.isinf(sizes), 0.0, sizes)
    left = residuals - shifts[at] * both[:, 1 + at]
    noise = Noise.of(left, len(refit.names) + 2, refit.least_variance)
    t = abs(shifts[at]) * np.sqrt(told[at] / noise.variance)
    p_value = min(2 * _DATES_TRIED * special.stdtr(noise.freedom, -t), 1.0)
    # A doubling halfway is a step of two thirds of the mean.
    could_tell = noise.margin(level / _DATES_TRIED) <= np.sqrt(told.max()) * 2 / 3
    before, after = (refit.on(rows) for rows in (slice(starts[at]), slice(starts[at], None)))
    low, high = sorted(each[: len(refit.tested)].sum() for each in (before, after))
    material = high - low > track.tolerance * max(abs(low), abs(high), SMALLEST_SIZE)
    verdict = result(p_value < level and material, could_tell and _has_events(refit))
    found = (
        f"The likeliest break is in {track.actual.index[starts[at]]:%Y-%m}: "
        f"{' and '.join(refit.tested)} from {_named(refit, before)} to {_named(refit, after)} "
        f"({chance(p_value)})."
    )
    blind = "The history is too noisy or too still to show a doubling."
    return Finding(STABILITY, verdict, found + f" {blind}" * (verdict == TOO_LITTLE), threshold)
