"""Which model of a deposit rate would have forecast best, measured against no change."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.partial_response import PartialResponse, paired_history
from xl_behavior.deposits.pricing.rules import (
    CONSTANT_BETA,
    NO_CHANGE,
    PARTIAL_RESPONSE,
    REGRESSION,
    TWO_BETAS,
    CalibrationRules,
)
from xl_behavior.deposits.pricing.two_beta_fit import fit_constant_beta, fit_two_betas
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation.backtest import Backtest, Forecaster, backtest_forecasts
from xl_behavior.frames import check_dated
from xl_behavior.progress import Progress, silent

__all__ = ["ForecastSkill", "forecast_skill"]

MODELS = (TWO_BETAS, CONSTANT_BETA, PARTIAL_RESPONSE, REGRESSION)
"""Of two that test alike, the earlier is the better."""
FIRST_ORIGIN, HORIZONS = 60, (12, 24)
FEWEST_MONTHS = FIRST_ORIGIN + HORIZONS[0]
MOVED = 0.01
RATIO, RATIO_MOVED = "Ratio to no change", "Ratio where rates moved"
COLUMNS = ["Model", "Horizon", RATIO, RATIO_MOVED, "RMSE", "Origins"]
_ALIKE = 5e-6
"""A twentieth of a basis point of RMSE."""


@frozen_result("best", "table", "warnings")
class ForecastSkill:
    """How each model of one product's rate did on months that it had not seen.

    Attributes:
        table: By ``Model`` and ``Horizon``: the ``Ratio to no change`` of its error, the ``Ratio
            where rates moved`` by a point or more, its ``RMSE`` and the number of ``Origins``. A
            horizon that the history is too short for has no rows.
        backtest: Every forecast beside what came.
        name: What messages call the product.
    """

    table: pd.DataFrame
    backtest: Backtest
    name: str

    @cached_property
    def best(self) -> str:
        """The model whose errors have the least geometric mean. Empty if none could be tested.

        Only a horizon that tested them all counts.
        """
        rows = self.table.dropna(subset=RATIO)
        if rows.empty and (fitted := self.table.dropna(subset="RMSE"))["Model"].nunique() > 1:
            rows = fitted  # The rate stood still in the months that were tested.
        shared = rows.groupby("Horizon")["Model"].transform("size") == rows["Model"].nunique()
        scored = rows[shared].groupby("Model", sort=False)["RMSE"]
        errors = scored.prod() ** (1 / scored.size())
        return str(next(iter(errors.index[errors <= errors.min() + _ALIKE]), ""))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What could not be tested, and whether even the best model lost to no change."""
        found, months = list(self.backtest.warnings), self.backtest.periods
        if months < FEWEST_MONTHS:
            found = [f"{months} months are too few to test forecasts. That takes {FEWEST_MONTHS}."]
        elif not self.best:
            found.append("No model can be ranked, as the rate or the market stood still.")
        elif not self.beats_no_change(self.best):
            found.append(f"Even the best model, {self.best}, has {self.in_words(self.best)}.")
        return tuple(f"{self.name}: {text}" for text in found)

    def ratios(self, model: str) -> pd.Series:
        """A model's ratio to no change at each horizon at which it has one."""
        ratios = self.table[RATIO].set_axis(self.table["Horizon"])
        return ratios[self.table["Model"].to_numpy() == model].dropna()

    def beats_no_change(self, model: str) -> bool:
        """Whether the geometric mean of a model's ratios is below 1."""
        return bool(self.ratios(model).prod() < 1)

    def in_words(self, model: str) -> str:
        """A model's ratios, as in "0.52 of the error of no change at 12 months, and 0.61 at 24"."""
        if self.ratios(model).empty:
            error = 1e4 * self.table["RMSE"][self.table["Model"] == model].max()
            return f"an RMSE of {error:.1f} bp in months in which the rate stood still"
        (horizon, ratio), *others = self.ratios(model).items()
        first = f"{ratio:.2f} of the error of no change at {horizon} months"
        return first + "".join(f", and {ratio:.2f} at {horizon}" for horizon, ratio in others)


def forecast_skill(
    deposit_rates: pd.Series,
    market_rates: pd.Series,
    models: Sequence[str] = MODELS,
    rules: CalibrationRules | None = None,
    most_origins: int | None = None,
    progress: Progress = silent,
) -> ForecastSkill:
    """Refit each model in every month from the 60th, and forecast the next 12 and 24 months.

    A forecast starts from the rate then paid, and takes the market rates that came. Its errors are
    pooled over all origins and months, and divided by those of an unchanged rate. Where a model
    cannot be fitted, it forecasts no change.

    Args:
        deposit_rates: One a month, as decimals, indexed by month end and named for the product.
        market_rates: For the same months.
        models: Any of Two betas, Constant beta, Partial response and One-step regression.
        rules: The product's floor, and the bounds and start of the last two models. A floor that is
            another product's rate is left out. None is the defaults.
        most_origins: Take no more, spread evenly. The last two models are slow to refit.
        progress: Told the share done.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from xl_behavior import deposits
        >>> months = pd.date_range("2015-01-31", periods=96, freq="ME")
        >>> market = pd.Series(0.03 + 0.02 * np.sin(np.arange(96) / 8), months)
        >>> deposits.forecast_skill(0.4 * market, market, ["Two betas", "Constant beta"]).best
        'Constant beta'
    """
    check_dated("deposit_rates", deposit_rates)
    name, rules = str(deposit_rates.name or "deposit_rates"), rules or CalibrationRules()
    rates, market = paired_history(deposit_rates, market_rates, name, 1)
    if unknown := [model for model in models if model not in MODELS]:
        raise InputError(f"models: found {listed(unknown)}. Choose from {listed(MODELS)}.")
    history = pd.DataFrame({"rate": rates, "market": market}, deposit_rates.index)
    own = forecasters(models, name, rules)
    test = backtest_forecasts(
        history, "rate", own, HORIZONS, FIRST_ORIGIN, ["market"], 1, most_origins, progress, True
    )
    table = test.skill().rename(columns={"Ratio": RATIO}).set_index(COLUMNS[:2])
    table[RATIO_MOVED] = np.nan
    for horizon in table.index.unique("Horizon"):
        windows = np.lib.stride_tricks.sliding_window_view(market, horizon + 1)
        far = np.abs(windows - windows[:, :1]).max(axis=1) >= MOVED - 1e-12
        origins = history.index[: len(far)][far]
        moved = test.skill(origins=origins).set_index(COLUMNS[:2])
        rows = moved.index[moved.index.get_level_values("Horizon") == horizon]
        table.loc[rows, RATIO_MOVED] = moved["Ratio"][rows].astype(float)
    shown = table.reset_index()[COLUMNS]
    return ForecastSkill(shown[shown["Model"] != NO_CHANGE].reset_index(drop=True), test, name)


def forecasters(models: Sequence[str], name: str, rules: CalibrationRules) -> dict[str, Forecaster]:
    """No change, then these models, for a history with the columns ``rate`` and ``market``."""
    tried = [NO_CHANGE, *(model for model in MODELS if model in models)]
    return {model: _forecaster(model, name, rules) for model in tried}


def _forecaster(model: str, name: str, rules: CalibrationRules) -> Forecaster:
    given = rules.floor(name)

    def forecast(past: pd.DataFrame, ahead: pd.DataFrame) -> FloatArray:
        rates, market = past.to_numpy().T
        if model == NO_CHANGE:
            return np.asarray(rates[-1])
        later, floor = ahead.to_numpy()[:, 0], given.level_for(rates)
        if model == TWO_BETAS:
            return fit_two_betas(rates, market).model.simulate(later, rates[-1], market, floor)
        if model == CONSTANT_BETA:
            response = PartialResponse(0, fit_constant_beta(rates, market, name), 1, 1)
        else:
            from xl_behavior.deposits.pricing.fit import fit_partial_response  # It loads Numba.

            response = fit_partial_response(
                rates,
                market,
                floor,
                rules.bounds.get(name),
                hard_floor=given.hard,
                one_step=model == REGRESSION,
                seed=rules.seed,
                generations=rules.generations,
                name=name,
            ).model
        if model == CONSTANT_BETA or rules.start_on_target:
            response = response.on_target(rates[-1], market[-1])
        return response.simulate(later, rates[-1], floor, given.hard)

    return forecast
