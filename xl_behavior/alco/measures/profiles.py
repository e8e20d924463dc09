"""Liquidity profiles: the day on which each cohort's principal comes back or leaves."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xl_behavior.alco import behaviour
from xl_behavior.alco.book import columns as words
from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.stresses import NO_STRESS, Stress
from xl_behavior.alco.schedules import Speed, schedules
from xl_behavior.arrays import FloatArray
from xl_behavior.progress import Progress, silent
from xl_behavior.schedules.timeline import Timeline
from xl_behavior.term_deposits.behaviour import TermBehaviour
from xl_behavior.term_deposits.profile import STEPS, dated_book, maturity_profile
from xl_behavior.term_deposits.shares import OUTCOMES
from xl_behavior.term_deposits.tenors import ALL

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
        cohort, timeline = self.cohort, bank.timeline
        if cohort.model in words.DRAWING:
            drawn, repaid = _drawings(cohort, timeline, stress.drawdown_quantile)
            return replace(self, drawn=drawn, repaid=repaid)
        if cohort.model == words.CORE_DEPOSIT:
            gone = behaviour.core_gone(
                cohort.assumptions, timeline, stress.run_off_confidence, stress.extra_run_off
            )
            return replace(self, behavioural=cohort.balance * np.diff(gone, prepend=0.0))
        if cohort.model == words.ROLLOVER:
            return replace(self, behavioural=_rolled(cohort, timeline, stress.rollover_cut))
        if speed := behaviour.prepayment_speed(bank, cohort, 1 - stress.prepayment_cut):
            return replace(self, behavioural=_scheduled(cohort, timeline, speed))
        return self


def liquidity_profiles(bank: Bank, progress: Progress = silent) -> list[Profile]:
    """Each cohort's profiles without stress. Swaps exchange no principal, and have none."""
    profiles, nothing = [], np.zeros(bank.timeline.undated + 1)
    for done, cohort in enumerate(bank.cohorts):
        progress(done / len(bank.cohorts), "Projecting cash flows")
        if not cohort.is_swap:
            flows = _scheduled(cohort, bank.timeline)
            profiles.append(Profile(cohort, flows, flows, nothing, nothing).under(bank, NO_STRESS))
    return profiles


def _scheduled(cohort: Cohort, timeline: Timeline, speed: Speed | None = None) -> FloatArray:
    if cohort.undated:
        return timeline.by_day(timeline.undated, cohort.balance)
    blocks = schedules(cohort.terms, timeline)
    return np.sum([timeline.by_day(b.days, b.balances(speed)[1]) for b in blocks], axis=0)


def _drawings(cohort: Cohort, timeline: Timeline, quantile: float) -> tuple[FloatArray, FloatArray]:
    """Limits are drawn until they expire. An asset's drawings are repaid then, and no others."""
    share = behaviour.drawn_by_day(cohort.assumptions, timeline, quantile)
    expiry = cohort.positions["maturity_day"].fillna(timeline.undated).astype(np.int64)
    expiring = timeline.by_day(expiry, cohort.positions["undrawn"])
    drawn = np.diff(share, prepend=0.0) * expiring[::-1].cumsum()[::-1]
    if cohort.side == words.ASSET:
        return drawn, expiring * share
    return drawn, timeline.by_day(timeline.undated, drawn.sum())


def _rolled(cohort: Cohort, timeline: Timeline, cut: float) -> FloatArray:
    """The term-deposit model's profile, with its thirtieths of a month put on calendar days."""
    values = cohort.assumptions
    if not (cohort.balance and values["Early withdrawal"] + values["Rollover"]):
        return _scheduled(cohort, timeline)
    early, rolled = values["Early withdrawal"], values["Rollover"]
    shares = pd.DataFrame([[early, max(1 - early - rolled, 0), rolled]], [ALL], list(OUTCOMES))
    names = {"balance": "balance", "origination": "origination_date", "maturity": "maturity_date"}
    deposits = pd.DataFrame({new: cohort.positions[old] for old, new in names.items()})
    flows = maturity_profile(
        dated_book(deposits, timeline.as_of),
        TermBehaviour(shares).stressed(cut),
        round(12 * values["Rollover years"]),
    ).by_step
    ends = np.r_[0, timeline.month_ends]
    days = np.interp(np.arange(len(flows)) / STEPS, np.arange(len(ends)), ends)
    return timeline.by_day(np.rint(days).astype(np.int64), flows)
