"""Liquidity profiles: the day on which each cohort's principal comes back or leaves."""

from dataclasses import dataclass, replace

from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.columns import CONTRACTUAL
from xl_behavior.alco.book.stresses import NO_STRESS, Stress
from xl_behavior.alco.projection.methods import NO_BEHAVIOUR
from xl_behavior.alco.projection.projection import Projection, market_of
from xl_behavior.arrays import FloatArray
from xl_behavior.progress import Progress, silent
from xl_behavior.rates.scenarios import Scenario

__all__ = ["Profile", "liquidity_profiles"]


@dataclass(frozen=True, eq=False)
class Profile:
    """Principal by day, unsigned. Both profiles sum to the balance, and the drawings are repaid."""

    cohort: Cohort
    contractual: FloatArray
    behavioural: FloatArray
    drawn: FloatArray
    repaid: FloatArray

    @property
    def net(self) -> FloatArray:
        """The behavioural flows with drawings, positive when the money comes in."""
        return self.cohort.sign * self.behavioural + self.repaid - self.drawn

    def under(self, bank: Bank, stress: Stress) -> "Profile":
        """With the behavioural flows of a stress."""
        scenario = Scenario() if stress == NO_STRESS else stress.scenario
        projection = Projection(
            bank, self.cohort, market_of(bank, self.cohort.currency, [scenario])
        )
        drawn, repaid = (flows[:, 0] for flows in projection.drawings)
        return replace(
            self, behavioural=projection.leaving[:, 0].copy(), drawn=drawn, repaid=repaid
        )


def liquidity_profiles(bank: Bank, progress: Progress = silent) -> list[Profile]:
    """Each cohort's profiles without stress. A swap has one only if it exchanges principal."""
    profiles = []
    for done, cohort in enumerate(bank.cohorts):
        progress(done / len(bank.cohorts), "Projecting cash flows")
        if cohort.moves_money:
            market = market_of(bank, cohort.currency, [Scenario()])
            flows = Projection(bank, cohort, market, NO_BEHAVIOUR).leaving[:, 0].copy()
            profile = Profile(cohort, flows, flows, 0 * flows, 0 * flows)
            modelled = cohort.model != CONTRACTUAL
            profiles.append(profile.under(bank, NO_STRESS) if modelled else profile)
    return profiles
