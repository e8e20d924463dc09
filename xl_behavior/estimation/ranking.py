"""How well predicted chances tell the cases with an event from those without."""

from collections.abc import Iterable
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result

__all__ = ["Ranking"]

RESOLUTION = 1e-4
"""Cases whose log odds are this close are tied. That bounds the memory, whatever their number."""


@frozen_result("auc", "cutoff", "sensitivity", "specificity")
class Ranking:
    """How well predicted chances tell the cases with an event from those without.

    Make one with ``Ranking.of``. Without both events and other cases, the measures that need them
    are NaN.

    Attributes:
        bands: For each narrow band of chances, from the highest down, the sums that ``total``
            names.
        cutoff: A case is flagged if its chance is at or above this.
    """

    bands: pd.DataFrame
    cutoff: float

    @classmethod
    def of(cls, blocks: Iterable[tuple[FloatArray, FloatArray]], cutoff: float) -> Self:
        """From blocks of chances, each with its events as 0 or 1."""
        bands = pd.DataFrame()
        for chances, events in blocks:
            log_odds = np.clip(special.logit(chances), -40, 40)
            sums = pd.DataFrame({"cases": 1.0, "events": events, "expected": chances})
            flagged = chances >= cutoff
            sums = sums.assign(flagged=flagged * 1.0, caught=flagged * events)
            bands = sums.groupby(np.round(log_odds / RESOLUTION)).sum().add(bands, fill_value=0)
        return cls(bands.sort_index(ascending=False), cutoff)

    def total(self, name: str) -> float:
        """The sum of ``cases``, ``events``, ``expected``, ``flagged`` or ``caught`` events."""
        return float(self.bands[name].sum())

    @property
    def sensitivity(self) -> float:
        """The share of events that are flagged."""
        return self.total("caught") / (self.total("events") or np.nan)

    @property
    def specificity(self) -> float:
        """The share of other cases that are not flagged."""
        others = self.total("cases") - self.total("events")
        return 1 - (self.total("flagged") - self.total("caught")) / (others or np.nan)

    def roc(self) -> tuple[FloatArray, FloatArray]:
        """The shares of other cases and of events that are flagged, as the cut-off falls."""
        events = np.r_[0.0, self.bands["events"].cumsum()]
        others = np.r_[0.0, self.bands["cases"].cumsum()] - events
        return others / (others[-1] or np.nan), events / (events[-1] or np.nan)

    @property
    def auc(self) -> float:
        """The chance that an event ranks above another case. A tie counts half."""
        others, events = self.roc()
        return float(np.trapezoid(events, others))

    def deciles(self) -> pd.DataFrame:
        """Predicted and actual rates in tenths of the cases, lowest first. Ties stay together."""
        bands = self.bands.iloc[::-1]
        middle = (bands["cases"].cumsum() - bands["cases"] / 2) / bands["cases"].sum()
        sums = bands.groupby((10 * middle).astype(int).to_numpy() + 1).sum()
        return pd.DataFrame(
            {
                "Cases": sums["cases"].astype(int),
                "Predicted": sums["expected"] / sums["cases"],
                "Actual": sums["events"] / sums["cases"],
            }
        ).reset_index(names="Decile")
