"""Liquidity profiles: the day on which each cohort's principal comes back or leaves."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from xl_behavior.alco.behaviours.protocol import Behaviour, declared_behaviours
from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.stresses import NO_STRESS, Stress
from xl_behavior.alco.projection.methods import NO_BEHAVIOUR
from xl_behavior.alco.projection.projection import Projection, market_of
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.progress import Progress, silent
from xl_behavior.rates import Scenario

__all__ = ["Profile", "liquidity_profiles"]


@frozen_result("row", "contractual", "behavioural")
class Profile:
    """A cohort's principal by day from today, unsigned. The last place is for what has no date.

    Attributes:
        cohort: Whose principal it is.
        contractual: By the contracts' dates. It sums to the balance.
        behavioural: By the cohort's model. It sums to the balance too.
        drawn: What is drawn on the undrawn limits.
        repaid: When those drawings come back.
    """

    cohort: Cohort
    contractual: FloatArray
    behavioural: FloatArray
    drawn: FloatArray
    repaid: FloatArray

    @property
    def row(self) -> tuple[str, str, str]:
        """The cohort's side, product and currency."""
        return self.cohort.row

    @property
    def behaviour(self) -> Behaviour | None:
        """The cohort's model, or None if it goes by contract."""
        return declared_behaviours().get(self.cohort.model)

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


def at_once(work: Callable[..., Any], *given: Any) -> Any:
    """Stands in for ``Tally.once``, and remembers nothing."""
    return work(*given)


def liquidity_profiles(
    bank: Bank, progress: Progress = silent, once: Callable[..., Any] = at_once
) -> list[Profile]:
    """Each cohort's profiles without stress. A swap has one only if it exchanges principal.

    Args:
        bank: As ``open_bank`` gives it.
        progress: Is told the share done and the step at hand.
        once: As for ``study_liquidity``.
    """
    profiles = []
    for done, cohort in enumerate(bank.cohorts):
        progress(done / len(bank.cohorts), "Projecting cash flows")
        if cohort.moves_money:
            profiles.append(once(profile_of, bank, cohort))
    return profiles


def profile_of(bank: Bank, cohort: Cohort) -> Profile:
    market = market_of(bank, cohort.currency)
    flows = Projection(bank, cohort, market, NO_BEHAVIOUR).leaving[:, 0].copy()
    profile = Profile(cohort, flows, flows, 0 * flows, 0 * flows)
    return profile.under(bank, NO_STRESS) if profile.behaviour else profile
