"""Each of the committee's questions, answered in one call."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.book.stresses import STARTING_STRESSES, Stress
from xl_behavior.alco.measures import indicators
from xl_behavior.alco.measures.deposit_study import study_deposits
from xl_behavior.alco.measures.earnings import earnings_at_risk
from xl_behavior.alco.measures.ladders import Ladder, maturity_ladder
from xl_behavior.alco.measures.profiles import Profile, liquidity_profiles
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.rate_risk import EVE, NII, RateRisk, measure_rate_risk
from xl_behavior.alco.measures.simulation import Simulation
from xl_behavior.alco.measures.survival import StressTest, stress_test
from xl_behavior.alco.measures.tornado import assumption_tornado
from xl_behavior.progress import Progress, silent, stage

__all__ = ["LiquidityStudy", "RateStudy", "study_liquidity", "study_rate_risk"]


@dataclass(frozen=True, eq=False)
class LiquidityStudy:
    bank: Bank
    stresses: Sequence[Stress]
    profiles: Sequence[Profile]
    ladder: Ladder
    test: StressTest

    @property
    def indicators(self) -> dict[str, float]:
        return indicators.liquidity_indicators(self.bank, self.ladder, self.test)


@dataclass(frozen=True, eq=False)
class RateStudy:
    risk: RateRisk
    simulation: Simulation
    earnings: pd.DataFrame
    swing: float
    tornado: pd.DataFrame
    deposits: pd.DataFrame

    @property
    def losses(self) -> dict[str, float]:
        """By indicator, before dividing by Tier 1."""
        return {
            indicators.EVE_LOSS: self.risk.worst(EVE)[1],
            indicators.NII_LOSS: self.risk.worst(NII)[1],
            indicators.EARNINGS_AT_RISK: float(self.earnings["Earnings at risk"].iloc[-1]),
        }

    @property
    def indicators(self) -> dict[str, float]:
        return {name: loss / self.risk.model.bank.tier1 for name, loss in self.losses.items()}


def study_liquidity(
    bank: Bank, stresses: Sequence[Stress] = STARTING_STRESSES, progress: Progress = silent
) -> LiquidityStudy:
    """The ladders, the bridge between them, survival under stress and the LCR comparison."""
    profiles = liquidity_profiles(bank, stage(progress, 0, 0.4))
    test = stress_test(bank, profiles, stresses, stage(progress, 0.4, 1))
    return LiquidityStudy(bank, stresses, profiles, maturity_ladder(bank, profiles), test)


def study_rate_risk(
    model: RateModel,
    simulation: Simulation | None = None,
    swing: float = 0.2,
    progress: Progress = silent,
) -> RateStudy:
    """EVE and NII under the shocks, earnings at risk, the tornado and the deposit study.

    A ``simulation`` replaces the model's own.
    """
    simulation = simulation or model.simulation
    model = model if simulation == model.simulation else replace(model, simulation=simulation)
    risk = measure_rate_risk(model, stage(progress, 0, 0.55))
    tornado = assumption_tornado(risk, swing, stage(progress, 0.55, 0.85))
    earnings = earnings_at_risk(risk, simulation, stage(progress, 0.85, 1))
    return RateStudy(risk, simulation, earnings, swing, tornado, study_deposits(model))
