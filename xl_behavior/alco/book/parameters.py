"""The assumptions that each behavioural model takes."""

import math
from dataclasses import dataclass

from xl_behavior.alco.book import columns as words
from xl_behavior.prepayment.ots import OtsModel

__all__ = ["PARAMETERS", "Parameter"]

LIQUIDITY, RATE_RISK, BOTH = "Liquidity", "Rate risk", "Both"
RUNOFF, DRAWN = "Run-off", "Drawdown"
RUNOFF_HORIZONS = ("1D", "7D", "1M", "3M", "6M", "1Y")
DRAWDOWN_HORIZONS = ("1M", "3M", "6M", "1Y")
BASE_CONFIDENCE, TAIL_CONFIDENCE = 0.95, 0.99
OTS_FIELDS = {
    "OTS k1": ("k1", -2, 2),
    "OTS k2": ("k2", -2, 2),
    "OTS k3": ("k3", -1000, 1000),
    "OTS k4": ("k4", -1000, 1000),
    "Seasoning months": ("seasoning_months", 0.01, 1200),
    "Seasonal amplitude": ("amplitude", -1, 1),
    "Seasonal phase": ("phase", -100, 100),
}
"""Each with its field of ``OtsModel`` and its bounds."""


@dataclass(frozen=True)
class Parameter:
    """One assumption. If it is neither required nor has a default, others stand in for it."""

    name: str
    models: tuple[str, ...]
    help: str
    required: bool = False
    default: float = math.nan
    low: float = 0.0
    high: float = 1.0

    @property
    def feeds(self) -> str:
        """The results that it moves, beside transfer prices."""
        if self.models == (words.ADMINISTERED,):
            return RATE_RISK
        stressed = self.name.endswith("%") or self.models == words.DRAWING
        return LIQUIDITY if stressed or self.name.startswith("Rollover") else BOTH


def at_horizon(stem: str, horizon: str, tail: bool = False) -> str:
    """A name such as ``Run-off 3M`` or ``Drawdown 1Y at 99%``."""
    return f"{stem} {horizon}" + f" at {TAIL_CONFIDENCE:.0%}" * tail


_CORE, _RATE = (words.CORE_DEPOSIT,), (words.ADMINISTERED,)
_DECLARED = (
    *(
        Parameter(
            at_horizon(RUNOFF, horizon, tail),
            _CORE,
            f"The share that leaves within {horizon}, at "
            f"{TAIL_CONFIDENCE if tail else BASE_CONFIDENCE:.0%} confidence.",
            required=horizon == "1Y" and not tail,
        )
        for tail in (False, True)
        for horizon in RUNOFF_HORIZONS
    ),
    Parameter(
        "Core years", _CORE, "The years over which the core leaves evenly.", False, 5, 0.08, 30
    ),
    Parameter("Beta", _RATE, "The share of a market move that is paid on.", True, low=-1, high=3),
    Parameter(
        "Intercept",
        _RATE,
        "The target at a market rate of 0. Left out, today's rate is on target.",
        low=-0.25,
        high=0.25,
    ),
    Parameter("Speed up", _RATE, "The share of the gap closed in a month, rising.", default=1),
    Parameter("Speed down", _RATE, "The share of the gap closed in a month, falling.", default=1),
    Parameter("Rate floor", _RATE, "The lowest target. Give -1 for none.", False, 0, -1, 0.25),
    Parameter("Rollover", (words.ROLLOVER,), "The share of a term's principal that rolls.", True),
    Parameter("Early withdrawal", (words.ROLLOVER,), "The share that leaves early.", default=0),
    Parameter("Rollover years", (words.ROLLOVER,), "Nothing rolls after this.", False, 10, 0, 20),
    Parameter("CPR", (words.CONSTANT_CPR,), "The yearly prepayment rate.", True),
    Parameter(
        "Mortgage spread",
        (words.OTS,),
        "The market's mortgage rate less the curve's 10-year rate.",
        True,
        low=-0.1,
        high=0.2,
    ),
    Parameter("Prepayment multiplier", (words.OTS,), "Scales the model's CPR.", False, 1, 0, 10),
    *(
        Parameter(name, (words.OTS,), "As in OTS_CPR.", False, getattr(OtsModel, key), low, high)
        for name, (key, low, high) in OTS_FIELDS.items()
    ),
    *(
        Parameter(
            at_horizon(DRAWN, horizon, tail),
            words.DRAWING,
            f"The share of the undrawn limit that is drawn within {horizon}, "
            f"{'at that quantile' if tail else 'on average'}.",
            required=horizon == "1Y",
        )
        for tail in (False, True)
        for horizon in DRAWDOWN_HORIZONS
    ),
)
PARAMETERS = {parameter.name: parameter for parameter in _DECLARED}
"""By name. The model ``Administered`` stands for a core deposit with that rate type."""
