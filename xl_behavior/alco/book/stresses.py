"""Liquidity stresses: editable sets of harsher behaviour and haircuts."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import pandas as pd

from xl_behavior import limits
from xl_behavior.alco.book.columns import BUFFER_CLASSES, STRESS_COLUMNS
from xl_behavior.alco.book.faults import refuse_rows
from xl_behavior.errors import Problems, listed
from xl_behavior.rates import Dials, Scenario
from xl_behavior.tables import Table

__all__ = ["STARTING_STRESSES", "Stress"]

MOST_STRESSES = 12
BASE_CONFIDENCE, TAIL_CONFIDENCE = 0.95, 0.99
"""The levels at which the register holds run-off. The first is that of the base case."""
STRESS_HEADERS = (
    "Stress", "Run-off confidence", "Extra run-off", "Rollover cut", "Prepayment cut",
    "Drawdown quantile", "Haircut Level 1", "Haircut Level 2A", "Haircut Level 2B",
    "Uninsured run-off",
)  # fmt: skip
_RESERVED = ("no stress", "day", "lcr", "currency", "lcr class", "amount")
"""Headers of the tables that have one column a stress."""


@dataclass(frozen=True)
class Stress:
    """A liquidity stress. All values are decimals, and the defaults are the behavioural base case.

    Attributes:
        name: Its label in results.
        run_off_confidence: The level at which core deposits run off. Below 95%, it counts as that.
        extra_run_off: A further share of core deposits that leaves within 30 days, as a run is in
            few banks' own history.
        rollover_cut: The share of term deposits' rollovers that no longer happens.
        prepayment_cut: The share by which the CPR falls.
        drawdown_quantile: That of drawings on undrawn limits. 50% stands for their mean.
        haircut_level_1, haircut_level_2a, haircut_level_2b: The share of market value that is lost
            on selling or pledging buffer assets of each class.
        uninsured_run_off: As ``extra_run_off``, of the uninsured part alone.
    """

    name: str
    run_off_confidence: float = BASE_CONFIDENCE
    extra_run_off: float = 0.0
    rollover_cut: float = 0.0
    prepayment_cut: float = 0.0
    drawdown_quantile: float = 0.5
    haircut_level_1: float = 0.0
    haircut_level_2a: float = 0.0
    haircut_level_2b: float = 0.0
    uninsured_run_off: float = 0.0

    @property
    def scenario(self) -> Scenario:
        """On the forward curve. A confidence below that of the base case is raised to it."""
        dials = Dials(
            prepayment=1 - self.prepayment_cut,
            rollover=1 - self.rollover_cut,
            run_off_confidence=max(self.run_off_confidence, BASE_CONFIDENCE),
            extra_run_off=self.extra_run_off,
            uninsured_run_off=self.uninsured_run_off,
            drawdown_quantile=max(self.drawdown_quantile, 0.5),
            in_a_run=self != NO_STRESS,
        )
        return Scenario(self.name, dials=dials)

    def haircut(self, buffer_class: str) -> float:
        """The share of market value that a buffer class loses. Cash loses none."""
        haircuts = (0.0, self.haircut_level_1, self.haircut_level_2a, self.haircut_level_2b)
        return haircuts[BUFFER_CLASSES.index(buffer_class)]


NO_STRESS = Stress("No stress")
STARTING_STRESSES = (
    Stress("Bank-specific", 0.999, 0.10, 0.50, 0.0, 0.95, 0.0, 0.15, 0.50),
    Stress("Market-wide", 0.99, 0.02, 0.20, 0.50, 0.99, 0.05, 0.25, 0.60),
    Stress("Combined", 0.999, 0.12, 0.60, 0.50, 0.999, 0.05, 0.25, 0.60),
)
"""Values to start from. No supervisor prescribes them."""


def stress_table(stresses: Sequence[Stress] = STARTING_STRESSES) -> pd.DataFrame:
    """The table that ``read_stresses`` reads."""
    return pd.DataFrame(map(astuple, stresses), columns=STRESS_HEADERS)


def read_stresses(table: Table | None) -> tuple[Stress, ...]:
    if table is None:
        return STARTING_STRESSES
    limits.check_limit(f"{table.name}, rows", len(table), MOST_STRESSES, "Give fewer.")
    frame, problems = table.read(STRESS_COLUMNS).fillna(0.0), Problems()
    taken = frame["stress"].duplicated() | frame["stress"].str.lower().isin(_RESERVED)
    refuse_rows(table, taken, "this name is taken. Give each stress its own.", problems)
    problems.raise_any()
    return tuple(Stress(row.pop("stress"), **row) for row in frame.to_dict("records"))


def too_mild(stresses: Sequence[Stress]) -> list[str]:
    """A warning of those whose run-off confidence is below that of the base case."""
    mild = [each.name for each in stresses if each.run_off_confidence < BASE_CONFIDENCE]
    warning = (
        f"stresses: the run-off confidence of {listed(mild)} is raised to the base case's "
        f"{BASE_CONFIDENCE:.0%}, as a stress is never milder than that."
    )
    return [warning] if mild else []
