"""The value of floating loans, which gain nothing by refinancing when rates fall."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.prepayment.cashflows.projection import project_cashflows
from xl_behavior.prepayment.cashflows.scenarios import index_rates, with_margins
from xl_behavior.prepayment.speed_model import LoanMonth, MortgageRates, SpeedModel
from xl_behavior.prepayment.static_speeds import ConstantSpeed
from xl_behavior.prepayment.strikes.model import StrikeModel
from xl_behavior.rates import Curve

_NO_RATES = MortgageRates(dt.date.min, np.array([np.nan]))


@dataclass(frozen=True)
class _BaseSpeed:
    model: StrikeModel

    def smm(self, now: LoanMonth) -> FloatArray:
        return self.model.base_smm(now.age_months)


def floating_values(
    tape: pd.DataFrame, model: StrikeModel, curve: Curve, shifts: FloatArray, spread: float
) -> tuple[FloatArray, list[str]]:
    """By shift of the curve: the value as scheduled and at the base speed. Then the warnings.

    Coupons follow the forward rates, and ``spread`` is compounded continuously.
    """
    tape, warnings = with_margins(tape, _NO_RATES, curve)
    speeds: list[SpeedModel] = [ConstantSpeed(0), _BaseSpeed(model)]
    values = np.zeros((len(shifts), 2))
    for penalty, loans in tape.groupby(np.broadcast_to(model.penalties(tape), len(tape))):
        years = np.arange(1, int(loans["remaining_months"].max()) + 1) / 12
        for row, shifted in zip(values, map(curve.shifted, shifts), strict=True):
            index = index_rates(loans, _NO_RATES, shifted)
            discounts = shifted.discount(years) * np.exp(-spread * years)
            for case, speed in enumerate(speeds):
                flows = project_cashflows(loans, speed, index_rates=index)
                row[case] += (
                    flows.value(discounts) + penalty * flows.frame["prepayment"] @ discounts
                )
    return values, warnings
