"""Whether a run-off that was measured on earlier data held on later data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from xl_behavior.deposits.balances.runoff import ROUNDING, Windows
from xl_behavior.estimation.series_tests import SIGNIFICANCE

__all__ = ["RunoffBacktest", "backtest_runoff"]


@dataclass(frozen=True)
class RunoffBacktest:
    """Counts on later windows that do not overlap. All are 0 if there is nothing to test."""

    confidence: float
    runoff: float
    """From the windows that ended by the split. NaN if there were none."""
    windows: int
    falls: int
    breaches: int

    @property
    def expected_breaches(self) -> float:
        """Only falls are ranked, so 95% expects breaches in 5% of the falls, not of the windows."""
        return (1 - self.confidence) * self.falls

    @property
    def p_value(self) -> float:
        """The binomial chance of this many breaches or more, if the run-off were right."""
        if not self.windows:
            return np.nan
        if not self.breaches:
            return 1.0
        return float(special.bdtrc(self.breaches - 1, self.falls, 1 - self.confidence))

    @property
    def verdict(self) -> str:
        """A test in which not even one breach is expected cannot confirm the run-off."""
        if self.p_value < SIGNIFICANCE:
            return "Fails"
        return "Holds" if self.expected_breaches >= 1 else "Too few falls to tell"

    @property
    def level_of_falls(self) -> float:
        return 1 - self.breaches / self.falls if self.falls else np.nan

    @property
    def level_of_windows(self) -> float:
        return 1 - self.breaches / self.windows if self.windows else np.nan


def backtest_runoff(
    windows: Windows, confidence: float, split_date: pd.Timestamp, growth_per_day: float = 0.0
) -> RunoffBacktest:
    """Measure the run-off on windows that end by the split, and test it on those after.

    ``growth_per_day`` is a trend to remove from the earlier windows. Fit it before the split. The
    later ones stay as they were, for it is the actual balance that the run-off must cover.
    """
    earlier = windows.where(windows.ends <= split_date).without_growth(growth_per_day)
    runoff = earlier.runoff(confidence)
    later = windows.where((windows.starts >= split_date) & bool(len(earlier))).apart()
    breaches = int((later.falls > runoff + ROUNDING).sum())
    return RunoffBacktest(confidence, runoff, len(later), len(later.falls), breaches)
