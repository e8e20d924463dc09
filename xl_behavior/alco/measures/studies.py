"""Each of the committee's questions, answered in one call."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.book.parameters import Kind
from xl_behavior.alco.book.stresses import STARTING_STRESSES, Stress
from xl_behavior.alco.measures import indicators
from xl_behavior.alco.measures.deposit_study import study_deposits
from xl_behavior.alco.measures.earnings_at_risk import earnings_at_risk
from xl_behavior.alco.measures.key_rates import key_rates
from xl_behavior.alco.measures.ladders import Ladder, maturity_ladder
from xl_behavior.alco.measures.products import ProductProfile, product_profiles
from xl_behavior.alco.measures.profiles import Profile, at_once, liquidity_profiles
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.rate_risk import EVE, NII, RateRisk, measure_rate_risk
from xl_behavior.alco.measures.shock_values import ncua_test, value_table
from xl_behavior.alco.measures.simulation import Simulation
from xl_behavior.alco.measures.spread_study import SpreadStudy, study_spreads
from xl_behavior.alco.measures.survival import StressTest, stress_test
from xl_behavior.alco.measures.tally import Tally
from xl_behavior.alco.measures.tornado import assumption_tornado
from xl_behavior.display import frozen_result
from xl_behavior.progress import Progress, silent, stage

__all__ = ["LiquidityStudy", "RateStudy", "study_liquidity", "study_rate_risk"]


@frozen_result("indicators")
class LiquidityStudy:
    """What ``study_liquidity`` finds.

    Attributes:
        bank: The bank that was studied.
        stresses: Those under which it was tested.
        profiles: Each cohort's principal by day, without stress.
        ladder: Those by bucket, with the gaps and the bridge.
        test: Survival under each stress, and the comparison with the LCR.
    """

    bank: Bank
    stresses: Sequence[Stress]
    profiles: Sequence[Profile]
    ladder: Ladder
    test: StressTest

    @property
    def indicators(self) -> dict[str, float]:
        """The early-warning figures by name: survival in days, and the others as shares."""
        known = (self.bank, lambda: self.test.paths, lambda: self.profiles)
        names = indicators.liquidity_names(self.bank)
        return {name: indicators.liquidity_indicator(name, *known) for name in names}

    def products(self, kind: Kind) -> list[ProductProfile]:
        """Each product and currency whose model is of a kind such as ``LOANS``, largest first."""
        return product_profiles(self.bank, self.profiles, kind)


@frozen_result("indicators", "earnings")
class RateStudy:
    """What ``study_rate_risk`` finds. Amounts are in the reporting currency.

    Attributes:
        risk: EVE and NII under each shock and by each method.
        simulation: The paths and parameters that were used.
        earnings: Earnings at risk by currency. The last row adds them up.
        swing: The share of itself by which the tornado moved each assumption.
        tornado: What each assumption, lower and higher, adds to the worst changes.
        deposits: Each non-maturity deposit's beta, average life, value and duration under parallel
            shocks of up to 300 bp.
    """

    risk: RateRisk
    simulation: Simulation
    earnings: pd.DataFrame
    swing: float
    tornado: pd.DataFrame
    deposits: pd.DataFrame
    _tally: Tally | None = None

    @cached_property
    def spreads(self) -> SpreadStudy:
        """What depositors who move cost, and what they would where they are left out."""
        return study_spreads(self.risk)

    @cached_property
    def tally(self) -> Tally:
        """Each cohort's figures, for further questions about this bank."""
        return self._tally or Tally.after(self.risk)

    @cached_property
    def values(self) -> pd.DataFrame:
        """As ``value_by_shock`` gives them."""
        return value_table(self.tally)

    @cached_property
    def key_rates(self) -> pd.DataFrame:
        """As ``key_rates`` gives them."""
        return key_rates(self.risk.model)

    @property
    def ncua_test(self) -> pd.DataFrame:
        """For a credit union: net economic value (NEV) today and at +300 bp, with non-maturity
        shares at the NCUA's prices, and the risk that follows."""
        return ncua_test(self.tally)

    @property
    def losses(self) -> dict[str, float]:
        """The worst EVE and NII losses and earnings at risk, as amounts under their indicators."""
        return {
            indicators.EVE_LOSS: self.risk.worst(EVE)[1],
            indicators.NII_LOSS: self.risk.worst(NII)[1],
            indicators.EARNINGS_AT_RISK: float(self.earnings["Earnings at risk"].iloc[-1]),
        }

    @property
    def indicators(self) -> dict[str, float]:
        """The ``losses`` as shares of Tier 1."""
        return {name: loss / self.risk.model.bank.tier1 for name, loss in self.losses.items()}


def study_liquidity(
    bank: Bank,
    stresses: Sequence[Stress] = STARTING_STRESSES,
    progress: Progress = silent,
    once: Callable[..., Any] = at_once,
) -> LiquidityStudy:
    """The ladders, the bridge between them, survival under stress and the LCR comparison.

    The balance sheet runs off with no new business, and no interest is counted. The buffer is there
    from today, at its market value less haircuts.

    Args:
        bank: As ``open_bank`` gives it.
        stresses: At least one. The case without stress is always added.
        progress: Is told the share done and the step at hand.
        once: The ``tally.once`` of a ``RateStudy``, so that later questions need not project again.

    Example:
        Cash of 30 cannot repay a debt of 100 that is due in 20 days, so it lasts 19.

        >>> import datetime
        >>> from xl_behavior import alco, tables
        >>> rows = [
        ...     ["Side", "Product", "Currency", "Balance", "Maturity", "Buffer class"],
        ...     ["Asset", "Reserves", "USD", 30, None, "Cash"],
        ...     ["Asset", "Loan", "USD", 70, "2030-12-31", None],
        ...     ["Liability", "Debt", "USD", 100, "2026-01-20", None],
        ... ]
        >>> positions = tables.Table.from_cells(rows, "positions")
        >>> bank = alco.open_bank(positions, as_of=datetime.date(2025, 12, 31))
        >>> study = alco.study_liquidity(bank)
        >>> study.indicators["Survival horizon"]
        19.0
    """
    profiles = liquidity_profiles(bank, stage(progress, 0, 0.4), once)
    test = stress_test(bank, profiles, stresses, stage(progress, 0.4, 1), once)
    return LiquidityStudy(bank, stresses, profiles, maturity_ladder(bank, profiles), test)


def study_rate_risk(
    model: RateModel,
    simulation: Simulation | None = None,
    swing: float = 0.2,
    progress: Progress = silent,
) -> RateStudy:
    """EVE and NII under the shocks, earnings at risk, the tornado and the deposit study.

    Args:
        model: The bank, and the method of the headline.
        simulation: Replaces the model's own.
        swing: The share of itself by which the tornado moves each assumption.
        progress: Is told the share done and the step at hand.

    Example:
        A one-year loan pays 105. At 200 bp more, it loses ``105 (exp(-0.03) - exp(-0.05))``.

        >>> import datetime
        >>> from xl_behavior import alco, tables
        >>> rows = [
        ...     ["Side", "Product", "Currency", "Balance", "Rate", "Maturity", "Payment months"],
        ...     ["Asset", "Loan", "USD", 100, "5%", "2026-12-31", 12],
        ... ]
        >>> loan = tables.Table.from_cells(rows, "positions")
        >>> curve = tables.Table.from_cells([["Tenor", "Zero rate"], ["1Y", "3%"]], "curves")
        >>> bank = alco.open_bank(loan, curves=curve, as_of=datetime.date(2025, 12, 31), tier1=20)
        >>> study = alco.study_rate_risk(alco.RateModel(bank), alco.Simulation(paths=100))
        >>> round(study.risk.changes("EVE", "Modelled").at["Parallel up", "USD"].item(), 2)
        -2.02
    """
    simulation = simulation or model.simulation
    model = model if simulation == model.simulation else replace(model, simulation=simulation)
    risk = measure_rate_risk(model, stage(progress, 0, 0.55))
    tornado = assumption_tornado(risk, swing, stage(progress, 0.55, 0.85))
    tally = Tally.after(risk)
    earnings = earnings_at_risk(risk, simulation, stage(progress, 0.85, 1), tally.simulated)
    return RateStudy(risk, simulation, earnings, swing, tornado, study_deposits(model), tally)
