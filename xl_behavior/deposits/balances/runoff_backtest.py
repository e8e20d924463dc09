"""Whether a run-off that was measured on earlier data held on later data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from xl_behavior.deposits.balances.runoff import ROUNDING, Windows
from xl_behavior.deposits.balances.runoff_origins import later_windows
from xl_behavior.estimation import SIGNIFICANCE

__all__ = ["RunoffBacktest", "backtest_runoff"]


@dataclass(frozen=True)
class RunoffBacktest:
    """Counts on later windows that do not overlap. All are 0 if there is nothing to test.

    Attributes:
        confidence: The percentile at which the run-off was measured.
        runoff: From the windows that ended by the split. NaN if there were none.
        windows: How many later windows were tested.
        falls: In how many of them the balance fell.
        breaches: In how many it fell by more than the run-off.
    """

    confidence: float
    runoff: float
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
        """The share of later falls that stayed within the run-off."""
        return 1 - self.breaches / self.falls if self.falls else np.nan

    @property
    def level_of_windows(self) -> float:
        """The share of all later windows, rises included, that stayed within the run-off."""
        return 1 - self.breaches / self.windows if self.windows else np.nan


def backtest_runoff(
    windows: Windows, confidence: float, split_date: pd.Timestamp, growth_per_day: float = 0.0
) -> RunoffBacktest:
    """Measure the run-off on windows that end by the split, and test it on those after.

    Args:
        windows: From ``balance_windows``.
        confidence: The percentile of the earlier falls that counts as run-off.
        split_date: The last day of measuring, and the first of testing.
        growth_per_day: A trend to remove from the earlier windows. Fit it before the split. The
            later ones stay as they were, for it is the actual balance that the run-off must cover.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import deposits
        >>> years = pd.date_range("2021-12-31", periods=4, freq="YE")
        >>> windows = deposits.balance_windows(pd.Series([100, 90, 88, 66], years), "1Y")
        >>> test = deposits.backtest_runoff(windows, 0.95, split_date=years[1])
        >>> round(test.runoff, 4), test.falls, test.breaches  # Later falls are 2.2% and 25%.
        (0.1, 2, 1)
    """
    earlier = windows.where(windows.ends <= split_date).without_growth(growth_per_day)
    runoff = earlier.runoff(confidence)
    later = later_windows(windows, split_date)
    breaches = int((later.falls > runoff + ROUNDING).sum())
    return RunoffBacktest(confidence, runoff, len(later), len(later.falls), breaches)
