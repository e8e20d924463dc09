"""The replicating portfolio: rolling tenors whose yield tracks the rate paid on deposits."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import optimize

from xl_behavior.arrays import BoolArray, FloatArray
from xl_behavior.deposits.balances.horizons import Horizon
from xl_behavior.deposits.replication.inputs import ReplicationData, ReplicationRules
from xl_behavior.deposits.replication.volume_trend import VolumeTrend, fit_volume_trend
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError

__all__ = [
    "SHORTEST_REPLICATION_MONTHS",
    "ReplicatingPortfolio",
    "ReplicationFit",
    "fit_replication",
]

SHORTEST_REPLICATION_MONTHS = 24


@frozen_result("average_life_years", "weights")
class ReplicatingPortfolio:
    """A mix of rolling tenors in which the trend ``F`` of a volume ``V`` is invested.

    Attributes:
        weights: Shares that sum to 1, by tenor in months. A tenor of ``j`` months is ``j`` equal
            contracts, one due each month.
        trend: Of the volume. With None, all of it is invested.
    """

    weights: pd.Series
    trend: VolumeTrend | None = None

    @property
    def average_life_years(self) -> float:
        """Of the trend part, just after a month's reinvestment: ``sum w (j + 1) / 2`` months."""
        return float(self.weights @ (self.weights.index.to_numpy() + 1) / 24)

    def yields(self, data: ReplicationData) -> pd.Series:
        """``F / V`` earns the weighted rolling yields, and the rest the one-month rate."""
        return _yields_by_tenor(data, self.trend)[self.weights.index] @ self.weights

    def ladder(self, volume: float, trend_volume: float) -> pd.DataFrame:
        """What matures each month. The volume above the trend, or below it, is due in the first."""
        tenors = self.weights.index.to_numpy()
        months = np.arange(1, tenors[self.weights > 0].max() + 1)
        invested = trend_volume * (months[:, None] <= tenors) @ (self.weights.to_numpy() / tenors)
        balancing = (volume - trend_volume) * (months == 1)
        return pd.DataFrame(
            {
                "Month": months,
                "Trend part": invested,
                "Balancing part": balancing,
                "Outflow": invested + balancing,
                "Remaining": invested[::-1].cumsum()[::-1] - invested,
            }
        )


@frozen_result("margin", "tracking_error", "model", "warnings")
class ReplicationFit:
    """A fitted replicating portfolio, and the margin that it would have earned.

    Attributes:
        model: The weights and the trend.
        margins: The portfolio's yield less the customer's rate, in every month of the data.
        trend_shares: The trend over the volume, ``F / V``, in every month.
        fitted_months: How many of the first months the fit saw.
        warnings: Of a constant customer rate, a poor trend, or too few tenors.
    """

    model: ReplicatingPortfolio
    margins: pd.Series
    trend_shares: pd.Series
    fitted_months: int
    warnings: tuple[str, ...]

    @property
    def margin(self) -> float:
        """The mean margin in the months of the fit, as a decimal rate a year."""
        return float(self.margins.iloc[: self.fitted_months].mean())

    @property
    def tracking_error(self) -> float:
        """The standard deviation of the margin in the months of the fit."""
        return float(self.margins.iloc[: self.fitted_months].std(ddof=0))

    @property
    def later_error(self) -> float:
        """The root mean square distance of later margins from the fitted one. A shift counts."""
        return float(np.sqrt(((self.margins.iloc[self.fitted_months :] - self.margin) ** 2).mean()))


def _trend_shares(data: ReplicationData, trend: VolumeTrend | None) -> pd.Series:
    if trend is None or data.volumes is None:
        return pd.Series(1.0, data.customer_rates.index)
    return trend.volumes(data.spot_rates) / data.volumes


def _yields_by_tenor(data: ReplicationData, trend: VolumeTrend | None) -> pd.DataFrame:
    """The yield of the whole volume if all of its trend were in one tenor."""
    shares = _trend_shares(data, trend)
    balancing = (1 - shares) * data.spot_rates.iloc[:, 0]
    return data.rolling_yields.mul(shares, axis=0).add(balancing, axis=0)


def fit_replication(
    data: ReplicationData, rules: ReplicationRules, holdout_months: int = 0
) -> ReplicationFit:
    """Fit the trend, then the weights that minimise the variance of the margin.

    Args:
        data: The deposit's series and the market rates.
        rules: The form of the trend, and any least weight on short tenors.
        holdout_months: The last months, which neither fit sees. 24 must be left.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from xl_behavior import deposits
        >>> months = pd.date_range("2020-01-31", periods=48, freq="ME")
        >>> rate = pd.Series(0.03 + 0.02 * np.sin(np.arange(48) / 4), months)
        >>> paid = (0.3 * rate + 0.7 * rate.rolling(12).mean() - 0.01).dropna()
        >>> data = deposits.ReplicationData(paid, pd.DataFrame({1: rate, 12: rate}))
        >>> fit = deposits.fit_replication(data, deposits.ReplicationRules())
        >>> fit.model.weights.round(3).to_dict(), round(fit.margin, 4)
        ({1: 0.3, 12: 0.7}, 0.01)
    """
    months = len(data.customer_rates) - holdout_months
    _check(data, months)
    trend = None
    if data.volumes is not None and rules.trend != "none":
        rates = data.spot_rates.iloc[:months, : None if rules.rate_terms else 0]
        trend = fit_volume_trend(data.volumes.iloc[:months], rates, rules.trend)
    margins = _yields_by_tenor(data, trend).sub(data.customer_rates, axis=0)
    short = margins.columns.to_numpy() <= rules.short_months
    weights = _steadiest_mix(margins.to_numpy()[:months], short, rules.short_weight)
    model = ReplicatingPortfolio(pd.Series(weights, margins.columns), trend)
    shares = _trend_shares(data, trend)
    warnings = tuple(_warnings(data, model, shares, months))
    return ReplicationFit(model, model.yields(data) - data.customer_rates, shares, months, warnings)


def _check(data: ReplicationData, months: int) -> None:
    if months < SHORTEST_REPLICATION_MONTHS:
        raise InputError(
            f"deposit_rates: found {max(months, 0)} months to fit on, and "
            f"{SHORTEST_REPLICATION_MONTHS} are needed. Give a longer history, shorter tenors or "
            "fewer holdout_months."
        )
    if data.customer_rates.isna().any():
        raise InputError("deposit_rates: a month is missing. Give a rate for each.")
    for tenor, yields in data.rolling_yields.items():
        if yields.isna().any():
            raise InputError(
                f"market_rates: the {Horizon(months=tenor)} rate is missing in one of the {tenor} "
                f"months to {yields.isna().idxmax():%Y-%m}. Fill it in, or leave the tenor out."
            )
    if data.volumes is not None and not (data.volumes > 0).all():
        month = (data.volumes > 0).idxmin()
        raise InputError(f"balances: found {data.volumes[month]:g} in {month:%Y-%m}. Give over 0.")
    if np.ptp(data.rolling_yields.to_numpy()[:months], axis=0).max() < 1e-9:
        raise InputError(
            "market_rates: they are constant, so all weights fit alike. Give more months."
        )


def _steadiest_mix(margins: FloatArray, short: BoolArray, short_weight: float) -> FloatArray:
    """The exact minimum, as the point nearest to zero among mixes of the allowed corners."""
    corners = np.eye(len(short))
    if short_weight > 0:
        if not short.any():
            raise InputError("short_weight: no tenor is that short. Raise short_months.")
        mixed = short_weight * corners[short][:, None] + (1 - short_weight) * corners
        corners = mixed.reshape(-1, len(short))
    deviations = (margins - margins.mean(axis=0)) @ corners.T
    deviations /= max(np.linalg.norm(deviations, axis=0).max(), 1e-300)
    # Non-negative least squares towards a sum of 1 finds that point up to its scale.
    system = np.vstack([deviations, np.ones(len(corners))])
    mix = optimize.nnls(system, np.append(np.zeros(len(margins)), 1), maxiter=100 * len(corners))[0]
    weights = mix @ corners / mix.sum()
    return np.where(weights > 1e-12, weights, 0.0)


def _warnings(
    data: ReplicationData, model: ReplicatingPortfolio, shares: pd.Series, months: int
) -> Iterator[str]:
    tenors = model.weights.index
    if np.ptp(data.customer_rates.iloc[:months]) < 1e-9:
        yield (
            "The customer rate is constant, so the fit only seeks the steadiest yield, and says "
            "nothing of how long the deposits stay. Limit the tenors by the core ratio's run-off."
        )
    if tenors.min() > 1 and model.trend:
        yield (
            "There is no 1M rate, so the volume off its trend earns the "
            f"{Horizon(months=tenors.min())} rate. Add the tenor 1M."
        )
    if (longest := model.weights[tenors.max()]) > 0.5 and len(tenors) > 1:
        yield (
            f"{longest:.0%} is in the longest tenor, {Horizon(months=tenors.max())}, so the choice "
            "of tenors sets the average life. Check it against the run-off, or set short_weight."
        )
    if (distance := abs(shares - 1).max()) > 0.25:
        yield f"The trend misses the volume by up to {distance:.0%}. Try another trend."
