"""How the thresholds at which customers act, their subjective strikes, are spread among them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from xl_behavior.arrays import FloatArray
from xl_behavior.display import readable
from xl_behavior.errors import InputError

__all__ = [
    "LogNormalStrikes",
    "NormalStrikes",
    "Strikes",
    "UniformStrikes",
    "strikes_from_moments",
    "strikes_from_opinion",
]

STRIKE_FAMILIES = ("uniform", "normal", "lognormal")
_HALF_WIDTH = math.sqrt(3)
"""Standard deviations from the mean of a uniform distribution to either end."""


@readable()
class Strikes(ABC):
    """A distribution ``F`` of strikes. They are decimals, and arrays keep their shape."""

    family: ClassVar[str]
    mean: float
    deviation: float

    @abstractmethod
    def cdf(self, level: ArrayLike) -> FloatArray:
        """``F(level)``: the share of strikes at or below the level."""

    @abstractmethod
    def log_survival(self, level: ArrayLike) -> FloatArray:
        """``log(1 - F(level))``, exact far into the tail, and ``-inf`` once no strike is left."""

    @abstractmethod
    def quantile(self, share: ArrayLike) -> FloatArray:
        """The strike below which the given share of all strikes lies."""

    @abstractmethod
    def mean_above(self, level: ArrayLike) -> FloatArray:
        """The mean of the strikes above the level, or the highest strike once none is left."""

    def survival(self, level: ArrayLike) -> FloatArray:
        """``1 - F(level)``: the share of strikes above the level."""
        return np.exp(self.log_survival(level))


@dataclass(frozen=True)
class UniformStrikes(Strikes):
    """Strikes spread evenly from ``lowest`` to ``highest``.

    Attributes:
        lowest: The strike of the first customer to act, as a decimal.
        highest: That of the last.

    Example:
        >>> from xl_behavior import estimation
        >>> float(estimation.UniformStrikes(0.0, 0.04).cdf(0.01))
        0.25
    """

    family: ClassVar[str] = "uniform"
    lowest: float
    highest: float

    def __post_init__(self) -> None:
        if not -math.inf < self.lowest < self.highest < math.inf:
            raise InputError(
                f"strikes: found a lowest of {self.lowest:g} and a highest of {self.highest:g}. "
                "Give a highest strike above the lowest."
            )
        vars(self)["mean"] = (self.lowest + self.highest) / 2
        vars(self)["deviation"] = self._width / (2 * _HALF_WIDTH)

    @property
    def _width(self) -> float:
        return self.highest - self.lowest

    def _inside(self, level: ArrayLike) -> FloatArray:
        return np.clip(np.asarray(level, dtype=float), self.lowest, self.highest)

    def cdf(self, level: ArrayLike) -> FloatArray:
        return (self._inside(level) - self.lowest) / self._width

    def log_survival(self, level: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log((self.highest - self._inside(level)) / self._width)

    def quantile(self, share: ArrayLike) -> FloatArray:
        return self.lowest + self._width * np.asarray(share, dtype=float)

    def mean_above(self, level: ArrayLike) -> FloatArray:
        return (self._inside(level) + self.highest) / 2


@dataclass(frozen=True)
class NormalStrikes(Strikes):
    """Normally distributed strikes. Some are negative: those customers act at a loss.

    Attributes:
        mean: The mean strike, as a decimal.
        deviation: The strikes' standard deviation, as a decimal.

    Example:
        The normal table has 84.13% below one deviation above the mean.

        >>> from xl_behavior import estimation
        >>> round(float(estimation.NormalStrikes(0.02, 0.01).cdf(0.03)), 4)
        0.8413
    """

    family: ClassVar[str] = "normal"
    mean: float
    deviation: float

    def __post_init__(self) -> None:
        _check_moments(self.mean, self.deviation)

    def _score(self, level: ArrayLike) -> FloatArray:
        with np.errstate(over="ignore"):
            return (np.asarray(level, dtype=float) - self.mean) / self.deviation

    def cdf(self, level: ArrayLike) -> FloatArray:
        return special.ndtr(self._score(level))

    def log_survival(self, level: ArrayLike) -> FloatArray:
        return special.log_ndtr(-self._score(level))

    def quantile(self, share: ArrayLike) -> FloatArray:
        return self.mean + self.deviation * special.ndtri(np.asarray(share, dtype=float))

    def mean_above(self, level: ArrayLike) -> FloatArray:
        # Density over survival, in the form that does not divide zero by zero in the tail.
        with np.errstate(divide="ignore"):
            ratio = math.sqrt(2 / math.pi) / special.erfcx(self._score(level) / math.sqrt(2))
        return self.mean + self.deviation * ratio


@dataclass(frozen=True)
class LogNormalStrikes(Strikes):
    """Positive strikes with a normal logarithm. Mean and deviation are those of the strikes.

    Attributes:
        mean: The mean strike, as a decimal.
        deviation: The strikes' standard deviation, as a decimal.

    Example:
        The median is ``mean / sqrt(1 + (deviation / mean)^2)``, here 0.02 / 1.25.

        >>> from xl_behavior import estimation
        >>> round(float(estimation.LogNormalStrikes(0.02, 0.015).quantile(0.5)), 6)
        0.016
    """

    family: ClassVar[str] = "lognormal"
    mean: float
    deviation: float

    def __post_init__(self) -> None:
        _check_moments(self.mean, self.deviation)
        if not (self.mean > 0 and 1e-8 < self.deviation / self.mean < 1e8):
            raise InputError(
                f"strikes: found a mean of {self.mean:g} with a deviation of {self.deviation:g}. "
                "Log-normal strikes need a mean above 0, and a deviation of a like size."
            )

    @property
    def _log_deviation(self) -> float:
        return math.sqrt(math.log1p((self.deviation / self.mean) ** 2))

    def _score(self, level: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log(np.maximum(np.asarray(level, dtype=float), 0) / self.mean)
        return logs / self._log_deviation + self._log_deviation / 2

    def cdf(self, level: ArrayLike) -> FloatArray:
        return special.ndtr(self._score(level))

    def log_survival(self, level: ArrayLike) -> FloatArray:
        return special.log_ndtr(-self._score(level))

    def quantile(self, share: ArrayLike) -> FloatArray:
        score = special.ndtri(np.asarray(share, dtype=float))
        return self.mean * np.exp(self._log_deviation * (score - self._log_deviation / 2))

    def mean_above(self, level: ArrayLike) -> FloatArray:
        score = self._score(level)
        tilted = special.log_ndtr(self._log_deviation - score)
        return self.mean * np.exp(tilted - special.log_ndtr(-score))


def strikes_from_moments(family: str, mean: float, deviation: float) -> Strikes:
    """The member of a family whose strikes have this mean and standard deviation.

    Args:
        family: ``uniform``, ``normal`` or ``lognormal``.
        mean: The mean strike, as a decimal.
        deviation: The strikes' standard deviation, as a decimal.
    """
    _check_moments(mean, deviation)
    if (family := _family_named(family)) == "uniform":
        return UniformStrikes(mean - _HALF_WIDTH * deviation, mean + _HALF_WIDTH * deviation)
    return (NormalStrikes if family == "normal" else LogNormalStrikes)(mean, deviation)


def strikes_from_opinion(
    family: str, mean: float, share_below: float, level: float = 0.0
) -> Strikes:
    """The distribution with this mean that has ``share_below`` of its strikes under ``level``.

    Args:
        family: ``uniform``, ``normal`` or ``lognormal``.
        mean: The mean strike, as a decimal.
        share_below: From 0 to 1. Only uniform strikes allow either end.
        level: A strike, as a decimal. For log-normal strikes it lies between 0 and the mean.
    """
    family = _family_named(family)
    if not (0 < share_below < 1 or (family == "uniform" and share_below in (0, 1))):
        raise InputError(f"share below: found {share_below:g}. Give a share between 0 and 1.")
    if family == "lognormal":
        return _lognormal_from_opinion(mean, share_below, level)
    score = float(strikes_from_moments(family, 0, 1).quantile(share_below))
    if (level - mean) * score <= 0:
        raise InputError(
            f"share below: no {family} strikes with a mean of {mean:g} have {share_below:g} of "
            f"them below {level:g}. Give a level below the mean with a share under one half, "
            "or above it with a share over one half."
        )
    return strikes_from_moments(family, mean, (level - mean) / score)


def _lognormal_from_opinion(mean: float, share_below: float, level: float) -> Strikes:
    if not 0 < level < mean:
        raise InputError(
            f"level: found {level:g}. Log-normal strikes are all positive: give a level between 0 "
            f"and the mean of {mean:g}, or choose normal strikes."
        )
    # The positive root s of log(level / mean) = score * s - s^2 / 2.
    score = float(special.ndtri(share_below))
    spread = score + math.sqrt(score**2 + 2 * (math.log(mean) - math.log(level)))
    return LogNormalStrikes(mean, mean * math.sqrt(math.expm1(min(spread**2, 700))))


def _family_named(text: str) -> str:
    family = text.strip().lower().replace("-", "").replace(" ", "")
    if family not in STRIKE_FAMILIES:
        raise InputError(f"distribution: found {text!r}. Give uniform, normal or lognormal.")
    return family


def _check_moments(mean: float, deviation: float) -> None:
    if not (math.isfinite(mean) and 0 < deviation < math.inf):
        raise InputError(
            f"strikes: found a mean of {mean:g} and a deviation of {deviation:g}. "
            "Give a number for each, and a deviation above 0."
        )
