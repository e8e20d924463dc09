"""The test that every calibration gets: a second fit, judged on months that it has not seen."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.arrays import BoolArray
from xl_behavior.days import month_ends
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation import forecast_errors
from xl_behavior.prepayment.history.speed_cells import SpeedCells
from xl_behavior.prepayment.speeds import period_to_cpr

__all__ = ["BackTest"]

FITTED, TESTED, CONSTANT = "Fitted on all", "Fitted on earlier", "Constant"


@frozen_result("errors", "warnings")
class BackTest:
    """The pool's actual CPR by period beside models. Only ``Fitted on all`` saw the last months.

    Attributes:
        by_month: By each period's last day: ``Exposure``, the ``Actual`` CPR, and each model's.
        held_out: Which of those periods were kept from the second fit.
    """

    by_month: pd.DataFrame
    held_out: BoolArray

    @classmethod
    def of_cells(
        cls, cells: SpeedCells, earlier: SpeedCells, speeds: Mapping[str, ArrayLike]
    ) -> Self:
        """From each model's CPR by cell. The constant is the mean of the earlier cells."""
        by_month = cells.pooled(cells.frame["month"], {**speeds, CONSTANT: earlier.mean_cpr})
        return cls(by_month, np.asarray(by_month.index > earlier.months[-1]))

    @classmethod
    def of_amounts(cls, amounts: pd.DataFrame, last_fitted: int, period_months: int) -> Self:
        """From ``Exposure``, and the ``Actual`` and each model's prepayment, by month number."""
        exposure, earlier = amounts["Exposure"], amounts.loc[:last_fitted].sum()
        shares = amounts.drop(columns="Exposure").div(exposure, axis=0)
        shares[CONSTANT] = earlier["Actual"] / earlier["Exposure"]
        speeds = {name: period_to_cpr(share, period_months) for name, share in shares.items()}
        months = month_ends(amounts.index.to_numpy())
        by_month = pd.DataFrame({"Exposure": exposure.to_numpy(), **speeds}, months)
        return cls(by_month, np.asarray(amounts.index > last_fitted))

    @property
    def errors(self) -> pd.DataFrame:
        """Errors in the pool's CPR, weighted by exposure. The bias is the model less the actual."""
        samples, rows = (self.by_month[~self.held_out], self.by_month[self.held_out]), []
        for name in self.by_month.columns.drop(["Exposure", "Actual"]):
            if name != FITTED or not self.held_out.any():
                inside, out = (
                    forecast_errors(m["Actual"], m[name], m["Exposure"]) for m in samples
                )
                rows.append((name, inside.rmse, out.rmse, out.bias))
        columns = ["RMSE in sample", "RMSE out of sample", "Bias out of sample"]
        return pd.DataFrame(rows, columns=["Model", *columns]).set_index("Model")

    @property
    def warnings(self) -> tuple[str, ...]:
        """A warning if a yardstick beats the second fit on the held-out months."""
        errors = self.errors["RMSE out of sample"]
        if not self.held_out.any() or errors[TESTED] <= errors.min() + 1e-6:
            return ()
        return (
            f"On the held-out months the fit has an RMSE of {errors[TESTED]:.2%} CPR, worse than "
            f"{errors.min():.2%} for the model {errors.idxmin()}. Do not rely on it without a "
            "longer history or a reason.",
        )


@contextmanager
def before_held_out() -> Iterator[None]:
    """Around the second fit, so that a refusal says that the whole history would have done."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Before the held-out months: {error} Or lower holdout_months.") from None
