"""Refitting deposit rates on expanding windows: out-of-sample errors and parameter drift."""

from collections.abc import Mapping
from dataclasses import asdict, astuple

import numpy as np
import pandas as pd

from xl_behavior.deposits.pricing.calibration import (
    ProductFit,
    calibrate_products,
    check_histories,
    fitted_products,
)
from xl_behavior.deposits.pricing.fit import MOVE_WEIGHTS
from xl_behavior.deposits.pricing.partial_response import PARAMETERS
from xl_behavior.deposits.pricing.rules import CalibrationRules
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent

__all__ = ["Refits", "refit_products"]

ANCHORED, BEST_FIT, ONE_STEP, NO_CHANGE = "Anchored", "Best fit", "One-step", "No change"
HEADERS = list(PARAMETERS.values())
SMALLEST_CHANGE = 1e-4


@frozen_result()
class Refits:
    """Parameters and forecasts by ``Product``, ``Method`` and ``Origin``, the last month seen.

    Attributes:
        parameters: One row a refit, with its four parameters.
        forecasts: One row for each later ``Date``, with the ``Forecast`` and the ``Actual`` rate.
    """

    parameters: pd.DataFrame
    forecasts: pd.DataFrame

    def of(self, product: str) -> "Refits":
        """The rows of one product."""
        return Refits(*(f[f["Product"] == product] for f in (self.parameters, self.forecasts)))

    def errors(self) -> pd.DataFrame:
        """The pooled RMSE of all forecasts: one row a product, one column a method."""
        squares = (self.forecasts["Forecast"] - self.forecasts["Actual"]) ** 2
        keys = [self.forecasts["Product"], self.forecasts["Method"]]
        return squares.astype(float).groupby(keys).mean().unstack() ** 0.5

    def drift(self) -> pd.DataFrame:
        """By product and method: the ``Refits`` after the first, their ``Changes`` and ``Travel``.

        Travel is the sum of absolute changes, with the intercept in percentage points.
        """
        rows = []
        for keys, group in self.parameters.groupby(["Product", "Method"], sort=False):
            moves = np.abs(np.diff(group[HEADERS].to_numpy(), axis=0)) @ MOVE_WEIGHTS
            least = 0.0 if keys[1] == ANCHORED else SMALLEST_CHANGE
            rows.append((*keys, len(moves), int((moves > least).sum()), moves.sum()))
        columns = ["Product", "Method", "Refits", "Changes", "Travel"]
        return pd.DataFrame(rows, columns=columns).set_index(columns[:2])


def refit_products(
    deposit_rates: pd.DataFrame,
    market_rates: pd.Series,
    origins: pd.DatetimeIndex,
    horizon_months: int = 12,
    rules: CalibrationRules | None = None,
    progress: Progress = silent,
) -> Refits:
    """Refit on the data up to each origin, and simulate on from the actual rate of that month.

    The forecasts take the market rates that came, and see no later deposit rate. The anchored
    parameters start as the first best fit, and each refit is anchored to the one before. An
    origin whose history is too short or constant is passed over.

    Args:
        deposit_rates: One column a product, indexed by month end.
        market_rates: Indexed by month end.
        origins: The last month that each refit sees, oldest first.
        horizon_months: How far each forecast goes.
        rules: Floors, bounds and thresholds. None is the defaults.
        progress: Told the share done.
    """
    check_histories(deposit_rates, market_rates)
    parameters, forecasts = [], []
    last: dict[str, dict[str, float]] = {}
    for done, origin in enumerate(origins):
        progress(done / len(origins), "Refitting")
        seen = (deposit_rates.loc[:origin], market_rates.loc[:origin], rules)
        try:
            best = calibrate_products(*seen)
        except InputError:
            continue
        methods = {
            ANCHORED: calibrate_products(*seen, approved=last, searched=best) if last else best,
            BEST_FIT: best,
            ONE_STEP: calibrate_products(*seen, one_step=True),
        }
        last = {name: asdict(fit.product.model) for name, fit in methods[ANCHORED].items()}
        parameters += [
            (name, method, origin, *astuple(fit.product.model))
            for method, fits in methods.items()
            for name, fit in fits.items()
        ]
        later = market_rates.loc[origin:].dropna().iloc[1 : horizon_months + 1]
        if len(later):
            forecasts += _forecasts(methods, deposit_rates.reindex(later.index), later, origin)
    keys = ["Product", "Method", "Origin"]
    return Refits(
        pd.DataFrame(parameters, columns=[*keys, *HEADERS]),
        pd.DataFrame(forecasts, columns=[*keys, "Date", "Forecast", "Actual"]).dropna(),
    )


def _forecasts(
    methods: Mapping[str, Mapping[str, ProductFit]],
    actual: pd.DataFrame,
    market: pd.Series,
    origin: pd.Timestamp,
) -> list[tuple[object, ...]]:
    paths = {method: fitted_products(fits).simulate(market) for method, fits in methods.items()}
    starts = [fit.product.start_rate for fit in methods[BEST_FIT].values()]
    paths[NO_CHANGE] = np.repeat(np.array(starts)[:, None], len(market), axis=1)
    dates = list(market.index)
    return [
        (name, method, origin, *month)
        for method, block in paths.items()
        for name, path in zip(actual, block, strict=True)
        for month in zip(dates, path, actual[name], strict=True)
    ]
