"""What the models of run-off and of drawings share: a share at a few horizons and two levels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from xl_behavior.alco.book.parameters import Values
from xl_behavior.alco.book.register import APPROVED
from xl_behavior.alco.book.stresses import TAIL_CONFIDENCE
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits import Horizon
from xl_behavior.schedules.timeline import Timeline

normal_quantile = NormalDist().inv_cdf


@cache
def _years(horizon: str) -> float:
    return Horizon.parse(horizon).years


@dataclass(frozen=True)
class Shares:
    """Assumptions with names such as ``Run-off 3M`` and ``Drawdown 1Y at 99%``."""

    stem: str
    horizons: Sequence[str]
    power: float
    """Horizons that are not given lie on a line in time to this power."""

    def name(self, horizon: str, tail: bool = False) -> str:
        return f"{self.stem} {horizon}" + f" at {TAIL_CONFIDENCE:.0%}" * tail

    def given(self, values: Values, tail: bool) -> FloatArray:
        return np.array([values.get(self.name(h, tail), np.nan) for h in self.horizons])

    def filled(self, values: Values, tail: bool) -> FloatArray:
        """A rising curve over the horizons."""
        times = np.array([_years(horizon) for horizon in self.horizons]) ** self.power
        given = self.given(values, tail)
        known = ~np.isnan(given)
        return np.interp(times, [0, *times[known]], np.maximum.accumulate([0, *given[known]]))

    def at_level(
        self, base: FloatArray, tail: FloatArray, z: float, at_base: float, at_tail: float
    ) -> dict[str, float]:
        """Linear in a quantile ``z`` between the two levels, and proportional to it beyond.

        A line through both would fall beyond the tail as the base rises.
        """
        tail = np.maximum.accumulate(np.maximum(tail, base))
        shares = base + (tail - base) * (z - at_base) / (at_tail - at_base)
        shares = np.minimum(tail * z / at_tail if z >= at_tail else shares, 1.0)
        return dict(zip(self.horizons, np.maximum.accumulate(shares).tolist(), strict=True))

    def doubts(self, values: Values, bases: Mapping[str, str]) -> Iterator[str]:
        """A share never falls as the horizon or the level rises, even if it is approved."""
        for count, horizon in enumerate(self.horizons, 1):
            for levels in ((False,), (False, True)):
                name = self.name(horizon, levels[-1])
                below = (self.name(h, tail) for h in self.horizons[:count] for tail in levels)
                used = max(values.get(other, 0.0) for other in below)
                if bases.get(name) == APPROVED and used > values[name]:
                    yield (
                        f"the approved {name} of {values[name]:.1%} is raised to {used:.1%}, that "
                        "of a shorter horizon or a lower level. Approve both."
                    )


@lru_cache(maxsize=4)
def horizon_years(timeline: Timeline) -> FloatArray:
    """Each day on the horizons' scale of time, where every month is a twelfth of a year."""
    week = Horizon(days=7)
    days, years = [0, week.days, *timeline.month_ends], np.arange(1, timeline.months + 1) / 12
    return np.interp(np.arange(timeline.undated + 1), days, [0, week.years, *years])


def spread_by_day(timeline: Timeline, shares: Mapping[str, float]) -> FloatArray:
    """Cumulative shares at horizons as those of every day, in straight lines between."""
    years = [_years(horizon) for horizon in shares]
    return np.interp(horizon_years(timeline), [0, *years], [0, *shares.values()])
