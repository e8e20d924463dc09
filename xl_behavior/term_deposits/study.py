"""Every analysis of one history of term deposits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import pandas as pd

from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation.terms import Term, held_flat
from xl_behavior.settings import spread
from xl_behavior.term_deposits.behaviour import TermBehaviour
from xl_behavior.term_deposits.drivers import DriverFit, TooLittleHistory, fit_drivers
from xl_behavior.term_deposits.history import DepositHistory
from xl_behavior.term_deposits.profile import MaturityProfile, maturity_profile
from xl_behavior.term_deposits.rolls import roll_counts, tenor_matrix
from xl_behavior.term_deposits.settings import WindowSettings
from xl_behavior.term_deposits.shares import BASES, Outcomes, rollover_rates
from xl_behavior.term_deposits.stability import Stability, stability_of
from xl_behavior.term_deposits.windows import moving_shares

__all__ = ["TermDepositStudy", "study_term_deposits"]

FEW_DEPOSITS = 30


@frozen_result("basis", "average_life_years", "shares", "profile", "warnings")
class TermDepositStudy:
    """The results for one currency. The profile moves money, so it always goes by balance.

    Attributes:
        history: Every deposit, used or not.
        outcomes: Those that count in the shares.
        basis, window_months, step_months: As in ``WindowSettings``.
        months: In the profile, nothing rolls after this month.
        shares: By tenor, as from ``rollover_rates``.
        roll_counts: How often new deposits roll, as from ``roll_counts``.
        matrix: Old tenor to new, by balance.
        windows: The shares over time, as from ``moving_shares``.
        stability: Whether they are constant, by basis.
        profile: When today's deposits leave. None if the last snapshot has no balance.
        warnings: Of the history, the shares, the profile, the logit and the scenario.
        drivers: The logit, once ``with_drivers`` has fitted one.
        scenario: After ``with_scenario``: by month of maturity, the terms and the overall shares
            that they predict.
    """

    history: DepositHistory
    outcomes: Outcomes
    basis: str
    window_months: float
    step_months: float
    months: int
    shares: pd.DataFrame
    roll_counts: pd.DataFrame
    matrix: pd.DataFrame
    windows: pd.DataFrame
    stability: dict[str, Stability]
    profile: MaturityProfile | None
    warnings: tuple[str, ...]
    drivers: DriverFit | None = None
    scenario: pd.DataFrame | None = None

    @property
    def average_life_years(self) -> float | None:
        """That of ``profile``: the mean time until today's principal leaves."""
        return self.profile.average_life_years if self.profile else None

    def with_drivers(self, macro: pd.DataFrame, terms: Sequence[Term]) -> Self:
        """With the logit on monthly series, or a warning if the history cannot carry one."""
        try:
            fit = fit_drivers(
                self.outcomes, macro, terms, self.basis, self.window_months, self.step_months
            )
        except TooLittleHistory as reason:
            return replace(self, warnings=(*self.warnings, f"No logit was fitted. {reason}"))
        return replace(self, drivers=fit, warnings=(*self.warnings, *fit.warnings))

    def with_scenario(self, macro: pd.DataFrame, scenario: pd.DataFrame) -> Self:
        """With the shares in each month from the last snapshot to the scenario's end.

        Both frames are by month end. The history fills the months that the lags reach back to.
        """
        if self.drivers is None:
            return self
        today = self.history.calendar[-1]
        months = pd.date_range(today + pd.Timedelta(days=1), scenario.index[-1], freq="ME")
        if months.empty:
            raise InputError(
                f"scenario: ends in {scenario.index[-1]:%Y-%m}, and the last snapshot is of "
                f"{today:%Y-%m-%d}. Give later months."
            )
        if unknown := [name for name in scenario if name not in macro]:
            raise InputError(
                f"scenario: found {listed(unknown)}, which macro lacks. "
                f"Use its names: {listed(macro.columns)}."
            )
        joined, held = held_flat(scenario.combine_first(macro), self.drivers.terms, months[-1])
        terms = self.drivers.terms_in(joined, months)
        path = pd.concat([terms, self.drivers.overall(terms)], axis=1).rename_axis("Month")
        warnings = (*self.warnings, *held, *self.drivers.model.beyond_the_fit(terms))
        return replace(self, scenario=path.reset_index(), warnings=warnings)


@spread("window")
def study_term_deposits(
    history: DepositHistory, window: WindowSettings = WindowSettings(), months: int = 120
) -> TermDepositStudy:
    """Shares, rolls, moving windows, their stability, and the profile of the last snapshot.

    Args:
        history: Of one currency.
        window: The ``basis``, ``window_months`` and ``step_months``, each of which can also be
            given on its own.
        months: In the profile, nothing rolls after this month.

    Example:
        Of a made-up deposit of 100, 10 leaves early, 30 at maturity, and 60 rolls over.

        >>> from xl_behavior import tables, term_deposits
        >>> rows = [
        ...     ["Date", "Account", "Balance", "Origination", "Maturity"],
        ...     ["2025-01-02", "A", 100, "2025-01-02", "2025-02-02"],
        ...     ["2025-02-01", "A", 90, "2025-01-02", "2025-02-02"],
        ...     ["2025-02-28", "A", 60, "2025-02-02", "2025-03-02"],
        ... ]
        >>> history = term_deposits.read_history(tables.Table.from_cells(rows, "snapshots"))
        >>> study = term_deposits.study_term_deposits(history)
        >>> study.shares["Rollover"].tolist(), study.profile.balance
        ([0.6, 0.6], 60.0)
    """
    outcomes, matrix, book = history.outcomes(), tenor_matrix(history), history.book()
    by_balance = rollover_rates(outcomes)
    behaviour = TermBehaviour(by_balance.set_index("Tenor"), matrix)
    profile = maturity_profile(book, behaviour, months) if len(book) else None
    return TermDepositStudy(
        history,
        outcomes,
        window.basis,
        window.window_months,
        window.step_months,
        months,
        rollover_rates(outcomes, window.basis),
        roll_counts(history),
        matrix,
        moving_shares(outcomes, window=window),
        {each: stability_of(outcomes, each) for each in BASES},
        profile,
        (*history.warnings, *_warnings(by_balance, profile)),
    )


def _warnings(shares: pd.DataFrame, profile: MaturityProfile | None) -> list[str]:
    found = []
    if not shares["Rollover"].any():
        found.append(
            "No deposit rolled over. If a renewal gets a new account number, give the customer's "
            "number as the account."
        )
    tenors = shares[:-1]
    if len(thin := tenors[tenors["Count"] < FEW_DEPOSITS]):
        counts = listed(thin["Tenor"] + " (" + thin["Count"].astype("str") + ")")
        found.append(
            f"The shares of {counts} rest on fewer than {FEW_DEPOSITS} deposits each. "
            "Give a longer history before relying on them."
        )
    if profile is None:
        return [*found, "The last snapshot has no balance, so there is no maturity profile."]
    return [*found, *profile.warnings]
