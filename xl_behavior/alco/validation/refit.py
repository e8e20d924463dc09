"""A track's assumptions fitted again by least squares, and the noise around that fit."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xl_behavior.alco.behaviours.tracks import Track
from xl_behavior.alco.book.parameters import Parameter, Values
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.estimation.slopes import Slope

SIZE = "Relative size"
"""Stands in for the assumptions of a track that tests none."""
SMALLEST_SIZE = 0.02
"""An assumption nearer to 0 is measured against this."""
_MOST_MEMORY = 0.9


class Noise(NamedTuple):
    """Of one period, raised so far that periods can be treated as independent."""

    variance: float
    freedom: float

    @classmethod
    def of(cls, residuals: FloatArray, fitted: int, least: float) -> "Noise":
        """Errors that last from one period to the next count as an AR(1) has them."""
        count, squares = len(residuals), float(residuals @ residuals)
        memory = residuals[1:] @ residuals[:-1] / squares if squares > count * least else 0.0
        # Kendall's correction, since a short series understates its own memory.
        memory = float(np.clip(memory + (1 + 3 * memory) / count, 0, _MOST_MEMORY))
        times = (1 + memory) / (1 - memory)
        variance = max(squares / max(count - fitted, 1), least)
        return cls(times * variance, max((count - fitted) / times, 3.0))

    def margin(self, level: float) -> float:
        """What a standard error for a variance of 1 becomes at a two-sided level."""
        from scipy import special

        return float(special.stdtrit(self.freedom, 1 - level / 2) * np.sqrt(self.variance))


class Refit:
    """All series here are times the root of each period's weight, where weights average 1."""

    def __init__(self, track: Track, values: Values, parameters: Mapping[str, Parameter]) -> None:
        self.track, self.values = track, values
        self.tested = list(track.tested) or [SIZE]
        self.names = [*self.tested, *(name for name in track.also if name in values)]
        own = [parameters.get(name, Parameter(SIZE, high=100)) for name in self.names]
        self.low, self.high = np.array([(each.low, each.high) for each in own], dtype=float).T
        self.in_force = np.array([values.get(name, 1.0) for name in self.names], dtype=float)
        weights = np.ones(len(track.actual)) if track.weights is None else np.array(track.weights)
        self.roots = np.sqrt(weights / weights.mean()) if len(weights) else weights
        self.actual = track.actual.to_numpy(dtype=float) * self.roots

    def figure(self, point: FloatArray) -> FloatArray:
        """As the model has it at some values of the refitted assumptions, without the weights."""
        values = {**self.values, **dict(zip(self.names, point.tolist(), strict=True))}
        expected = np.asarray(self.track.expected(values), dtype=float) * values.get(SIZE, 1.0)
        return np.broadcast_to(expected, self.actual.shape)

    def model(self, point: FloatArray) -> FloatArray:
        return self.figure(point) * self.roots

    def on(self, periods: IntArray | slice) -> FloatArray:
        """The values that fit some periods best."""
        from scipy import optimize

        unit = np.sqrt(np.mean(self.actual**2)) or 1e-4
        inside = 1e-6 * (self.high - self.low)
        found = optimize.least_squares(
            lambda point: (self.model(point) - self.actual)[periods] / unit,
            np.clip(self.in_force, self.low + inside, self.high - inside),
            bounds=(self.low, self.high),
            method="dogbox",
            ftol=1e-6,
            max_nfev=40,
        )
        return np.asarray(found.x)

    @cached_property
    def best(self) -> FloatArray:
        return self.on(slice(None))

    @cached_property
    def fitted(self) -> FloatArray:
        return self.model(self.best)

    @cached_property
    def slopes(self) -> FloatArray:
        """Of the model in each period (rows) for each assumption."""
        steps = 1e-6 * np.where(self.best + 1e-6 < self.high, 1, -1)
        moved = [self.model(self.best + step) - self.fitted for step in np.diag(steps)]
        return np.asarray(np.column_stack(moved) / steps)

    @cached_property
    def doubling(self) -> FloatArray:
        """What it adds in each period to double the tested assumptions, or what a share leaves."""
        count = len(self.tested)
        both = np.abs([self.best, self.in_force])
        sizes = np.where(self.high == 1, np.minimum(both, 1 - both), both).max(axis=0)[:count]
        return np.asarray(self.slopes[:, :count] @ np.maximum(sizes, SMALLEST_SIZE / count))

    @cached_property
    def least_variance(self) -> float:
        """What is left of a perfect fit is rounding, and no noise."""
        return float(1e-12 * np.mean(self.actual**2) + 1e-24)

    @cached_property
    def noise(self) -> Noise:
        return Noise.of(self.actual - self.fitted, len(self.names), self.least_variance)

    def intervals(self) -> dict[str, Slope]:
        """At 95%, within each assumption's bounds. One that the history cannot tell spans them."""
        products = self.slopes.T @ self.slopes
        ridge = np.diag(1e-10 * np.diag(products) + 1e-40)
        margins = self.noise.margin(0.05) * np.sqrt(np.diag(np.linalg.inv(products + ridge)))
        ends = np.clip([self.best - margins, self.best + margins], self.low, self.high).round(9)
        return {
            name: Slope(*map(float, found))
            for name, *found in zip(self.names, self.best.round(9), *ends, strict=True)
        }
