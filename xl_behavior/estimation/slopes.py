"""The interval of one slope that is fitted to a monthly history, whose errors move slowly."""

import math
from typing import NamedTuple

import numpy as np

from xl_behavior.arrays import FloatArray

MONTHS_A_WAVE = 18


class Slope(NamedTuple):
    """An estimate with its 95% interval. All are NaN if the driver hardly moved."""

    estimate: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    def doubt(self, driver: str) -> str:
        """Why the history does not show a slope above 0. Empty if it does."""
        if math.isnan(self.estimate):
            return f"{driver.capitalize()} hardly moved, so the history cannot tell its effect."
        found = f"{self.estimate:.3f}, with a 95% interval of {self.lower:.3f} to {self.upper:.3f}"
        if self.upper < 0:
            return f"The effect of {driver} is {found}: the opposite of what is expected."
        return "" if self.lower > 0 else f"The effect of {driver} is {found}, which holds 0."


def slope_with_interval(estimate: float, weights: FloatArray, residuals: FloatArray) -> Slope:
    """For an estimate whose error is the sum of each month's weight times that month's noise.

    The noise is measured on the residuals' slowest cosine waves, one for each year and a half, and
    one is lost to the fit. Student's t has as many degrees of freedom, so that a history of one
    rate cycle gets a wide interval. Newey-West's would be far too narrow there.
    """
    from scipy import special

    count = max(len(residuals) // MONTHS_A_WAVE, 3)
    times = (np.arange(len(residuals)) + 0.5) / len(residuals)
    waves = np.cos(np.pi * np.outer(np.arange(1, count + 1), times)) @ residuals
    noise = 2 * (waves @ waves) / (count - 1) / len(residuals)
    margin = special.stdtrit(count - 1, 0.975) * np.sqrt(noise * (weights @ weights))
    return Slope(float(estimate), float(estimate - margin), float(estimate + margin))
