"""A replicating portfolio with its test out of sample, beside those of the other trends."""

import contextlib
from dataclasses import replace

import pandas as pd

from xl_behavior.deposits.balances.horizons import Horizon
from xl_behavior.deposits.replication.inputs import (
    TRENDS,
    ReplicationData,
    ReplicationRules,
)
from xl_behavior.deposits.replication.portfolio import (
    SHORTEST_REPLICATION_MONTHS,
    ReplicationFit,
    fit_replication,
)
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent

__all__ = ["ReplicationStudy", "study_replication"]


@frozen_result("weights", "warnings")
class ReplicationStudy:
    """A replicating portfolio, with the fits that test it.

    Attributes:
        data: What it was fitted on.
        fit: On all months.
        earlier: Without the held-out months. None if there are none.
        trends: For each form of trend that could be fitted, both kinds of fit. Empty without
            volumes.
        warnings: Those of the fit, and of an error that more than doubled out of sample.
    """

    data: ReplicationData
    fit: ReplicationFit
    earlier: ReplicationFit | None
    trends: dict[str, list[ReplicationFit]]
    warnings: tuple[str, ...]

    @property
    def weights(self) -> pd.DataFrame:
        """By tenor: its weight, that of the earlier fit if there is one, and its last yield."""
        weights, earlier = self.fit.model.weights, self.earlier
        return pd.DataFrame(
            {
                "Tenor": [str(Horizon(months=tenor)) for tenor in weights.index],
                "Months": weights.index,
                "Weight": weights,
                **({"Weight before the holdout": earlier.model.weights} if earlier else {}),
                "Rolling yield": self.data.rolling_yields.iloc[-1],
            }
        )


def study_replication(
    data: ReplicationData,
    rules: ReplicationRules = ReplicationRules(),
    holdout_months: int | None = None,
    progress: Progress = silent,
) -> ReplicationStudy:
    """Fit a replicating portfolio, test it on later months, and try every form of trend.

    Args:
        data: The deposit's series and the market rates.
        rules: The form of the trend, and any least weight on short tenors.
        holdout_months: The last months, held out for the test. By default a third, as far as that
            leaves 24. 0 skips it.
        progress: Told the share done.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from xl_behavior import deposits
        >>> months = pd.date_range("2020-01-31", periods=48, freq="ME")
        >>> rate = pd.Series(0.03 + 0.02 * np.sin(np.arange(48) / 4), months)
        >>> paid = (0.3 * rate + 0.7 * rate.rolling(12).mean() - 0.01).dropna()
        >>> data = deposits.ReplicationData(paid, pd.DataFrame({1: rate, 12: rate}))
        >>> study = deposits.study_replication(data)
        >>> study.earlier.model.weights.round(3).to_dict(), round(study.earlier.later_error, 6)
        ({1: 0.3, 12: 0.7}, 0.0)
    """
    fit, months = fit_replication(data, rules), len(data.customer_rates)
    if holdout_months is None:
        holdout_months = min(months // 3, months - SHORTEST_REPLICATION_MONTHS)
    earlier = fit_replication(data, rules, holdout_months) if holdout_months else None
    trends, warnings = {}, list(fit.warnings)
    for number, form in enumerate(() if data.volumes is None else TRENDS):
        progress(number / len(TRENDS), f"Fitting the trend: {form}")
        own = replace(rules, trend=form)
        with contextlib.suppress(InputError):  # Only the chosen form has to fit.
            trends[form] = [fit_replication(data, own, held) for held in (0, holdout_months)]
    if earlier and earlier.later_error > max(2 * earlier.tracking_error, 1e-6):
        warnings.append(
            f"Weights fitted without the last months tracked to {earlier.tracking_error:.3%} "
            f"before, and only to {earlier.later_error:.3%} after. Plan on the larger error."
        )
    return ReplicationStudy(data, fit, earlier, trends, tuple(warnings))
