"""The test that every calibration gets: a second fit, judged on months that it has not seen."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import estimation
from xl_behavior.arrays import BoolArray
from xl_behavior.days import month_ends
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.prepayment.history.origins import backtest_speeds
from xl_behavior.prepayment.history.speed_cells import SpeedCells
from xl_behavior.prepayment.speeds import period_to_cpr
from xl_behavior.progress import Progress

__all__ = ["BackTest"]

Model = TypeVar("Model")
FITTED, TESTED, CONSTANT = "Fitted on all", "Fitted on earlier", "Constant"
_OUTCOMES = ("prepaid", "defaulted", "full", "partial", "smm", "cpr")
"""How the columns of cells begin that a forecast must not see."""


@frozen_result("errors", "warnings")
class BackTest:
    """The pool's actual CPR by period beside models. Only ``Fitted on all`` saw the last months.

    Attributes:
        by_month: By each period's last day: ``Exposure``, the ``Actual`` CPR, and each model's.
        held_out: Which of those periods were kept from the second fit.
        rolling: That test from one origin after another, beside naive rules. None if no period
            was held out.
        period_months: Months in a period.
    """

    by_month: pd.DataFrame
    held_out: BoolArray
    rolling: estimation.Backtest | None = None
    period_months: int = 1

    @classmethod
    def of_cells(
        cls, cells: SpeedCells, earlier: SpeedCells, speeds: Mapping[str, ArrayLike]
    ) -> Self:
        """From each model's CPR by cell. The constant is the mean of the earlier cells."""
        by_month = cells.pooled(cells.frame["month"], {**speeds, CONSTANT: earlier.mean_cpr})
        held_out = np.asarray(by_month.index > earlier.months[-1])
        return cls(by_month, held_out, period_months=cells.period_months)

    @classmethod
    def of_amounts(cls, amounts: pd.DataFrame, last_fitted: int, period_months: int) -> Self:
        """From ``Exposure``, and the ``Actual`` and each model's prepayment, by month number."""
        exposure, earlier = amounts["Exposure"], amounts.loc[:last_fitted].sum()
        shares = amounts.drop(columns="Exposure").div(exposure, axis=0)
        shares[CONSTANT] = earlier["Actual"] / earlier["Exposure"]
        speeds = {name: period_to_cpr(share, period_months) for name, share in shares.items()}
        months = month_ends(amounts.index.to_numpy())
        by_month = pd.DataFrame({"Exposure": exposure.to_numpy(), **speeds}, months)
        return cls(by_month, np.asarray(amounts.index > last_fitted), period_months=period_months)

    def rolled(
        self,
        rows: pd.DataFrame,
        drivers: Sequence[str],
        shares: Callable[[pd.DataFrame, pd.DataFrame], ArrayLike],
        origins: int,
        progress: Progress,
    ) -> Self:
        """With ``rolling``. The ``rows`` go by period's last day, and have an ``exposure``.

        ``shares`` fits a model to the past rows, and gives each later row's share prepaid.
        """
        if not self.held_out.any():
            return self

        def forecast(past: pd.DataFrame, ahead: pd.DataFrame) -> ArrayLike:
            exposure = ahead["exposure"]
            prepaid = (exposure * np.asarray(shares(past, ahead))).groupby(level=0).sum()
            return period_to_cpr(prepaid / exposure.groupby(level=0).sum(), self.period_months)

        seen, made = list(dict.fromkeys(["exposure", *drivers])), self.by_month[self.held_out]
        rolling = backtest_speeds(
            *(rows, self.by_month["Actual"], seen, {TESTED: forecast}, made),
            *(origins, self.period_months, progress),
        )
        return replace(self, rolling=rolling)

    def rolled_on_cells(
        self,
        cells: SpeedCells,
        fit: Callable[[SpeedCells], Model],
        cpr: Callable[[Model, SpeedCells], ArrayLike],
        origins: int,
        progress: Progress,
    ) -> Self:
        """As ``rolled``, for a model that is ``fit`` to cells and gives each cell's ``cpr``."""

        def shares(past: pd.DataFrame, ahead: pd.DataFrame) -> ArrayLike:
            known, later = (replace(cells, frame=rows.reset_index()) for rows in (past, ahead))
            return cells.share(cpr(fit(known.without_last(0)), later))

        rows = cells.frame.set_index("month")
        drivers = [name for name in rows if not name.startswith(_OUTCOMES)]
        return self.rolled(rows, drivers, shares, origins, progress)

    @property
    def errors(self) -> pd.DataFrame:
        """Errors in the pool's CPR, weighted by exposure. The bias is the model less the actual."""
        samples, rows = (self.by_month[~self.held_out], self.by_month[self.held_out]), []
        for name in self.by_month.columns.drop(["Exposure", "Actual"]):
            if name != FITTED or not self.held_out.any():
                inside, out = (
                    estimation.forecast_errors(m["Actual"], m[name], m["Exposure"]) for m in samples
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
