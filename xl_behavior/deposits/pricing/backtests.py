"""Refitting deposit rates on expanding windows: out-of-sample errors and parameter drift."""

from dataclasses import asdict, astuple
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.deposits.pricing.calibration import (
    ProductFit,
    calibrate_products,
    check_histories,
    fitted_products,
)
from xl_behavior.deposits.pricing.fit import MOVE_WEIGHTS
from xl_behavior.deposits.pricing.partial_response import PARAMETERS
from xl_behavior.deposits.pricing.rules import NO_CHANGE, CalibrationRules
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation.backtest import backtest_forecasts
from xl_behavior.progress import Progress, silent

__all__ = ["Refits", "refit_products"]

ANCHORED, BEST_FIT, ONE_STEP = "Anchored", "Best fit", "One-step"
HEADERS = list(PARAMETERS.values())
SMALLEST_CHANGE = 1e-4
_FORECASTS = ["Product", "Method", "Origin", "Date", "Forecast", "Actual"]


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
    market, rules = market_rates.dropna(), rules or CalibrationRules()
    refits: dict[int, dict[str, dict[str, ProductFit]]] = {}
    parameters, forecasts, last = [], [], None
    for done, origin in enumerate(origins):
        progress(done / len(origins), "Refitting")
        seen = (deposit_rates.loc[:origin], market.loc[:origin], rules)
        try:
            best = calibrate_products(*seen)
        except InputError:
            continue
        methods = refits[len(seen[1])] = {
            ANCHORED: calibrate_products(*seen, approved=last, searched=best) if last else best,
            BEST_FIT: best,
            ONE_STEP: calibrate_products(*seen, one_step=True),
        }
        last = {name: asdict(fit.model) for name, fit in methods[ANCHORED].items()}
        parameters += [
            (name, method, origin, *astuple(fit.model))
            for method, fits in methods.items()
            for name, fit in fits.items()
        ]

    def forecast(method: str, place: int, past: pd.DataFrame, ahead: pd.DataFrame) -> ArrayLike:
        if len(past) not in refits:
            raise InputError("Nothing was fitted at this origin.")
        linked = fitted_products(refits[len(past)][BEST_FIT if method == NO_CHANGE else method])
        if method == NO_CHANGE:
            return np.array(linked.products[place].start_rate)
        linked = linked.on_target(past.iloc[-1, 0]) if rules.start_on_target else linked
        return np.asarray(linked.simulate(ahead.to_numpy()[:, 0])[place])

    for place, (name, rates) in enumerate(deposit_rates.items() if refits else ()):
        known = market.iloc[: max(refits) + horizon_months].to_frame("market")
        own = {m: partial(forecast, m, place) for m in (NO_CHANGE, ANCHORED, BEST_FIT, ONE_STEP)}
        steps = (1, horizon_months), min(refits), ["market"]
        found = backtest_forecasts(known, rates.reindex(known.index), own, *steps).forecasts
        found = found.assign(Product=name, Method=found["Model"], Date=found["Period"])
        forecasts += found[_FORECASTS].dropna().to_numpy().tolist()
    return Refits(
        pd.DataFrame(parameters, columns=[*_FORECASTS[:3], *HEADERS]),
        pd.DataFrame(forecasts, columns=_FORECASTS),
    )
