"""The one back-test: forecasts from a rolling origin, each made with only what was known then."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent

__all__ = ["Backtest", "backtest_forecasts"]

Forecaster = Callable[[pd.DataFrame, pd.DataFrame], ArrayLike | pd.DataFrame]
"""From the rows up to an origin, and the drivers after it: a forecast for each later period."""

NO_CHANGE = "No change"
SKILL = ["Model", "Horizon", "RMSE", "Ratio", "Origins"]
_FORECASTS = ["Model", "Origin", "Ahead", "Period", "Actual", "Forecast"]


@frozen_result("skill", "warnings")
class Backtest:
    """Every forecast beside what came. ``skill`` scores them.

    Attributes:
        forecasts: ``Model``, ``Origin``, periods ``Ahead``, ``Period``, ``Actual``, ``Forecast``,
            and any further columns that a model gave.
        failures: ``Model``, ``Origin`` and ``Reason``, wherever a model gave no forecast.
        models: The names of all that were tried.
        naive: The one that the others are measured against.
        horizons: In periods.
        periods: How many the history has.
        first_origin: How many were known at the first origin that was allowed.
    """

    forecasts: pd.DataFrame
    failures: pd.DataFrame
    models: tuple[str, ...]
    naive: str
    horizons: tuple[int, ...]
    periods: int
    first_origin: int

    def skill(self, pooled: bool = True, origins: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """By ``Model`` and ``Horizon``: the ``RMSE``, its ``Ratio`` to the naive rule's, and the
        number of ``Origins``. A horizon that could not be tested has no rows.

        A horizon counts the origins that have so many later periods, and at which every model
        gave a forecast. A model that gave none at any of them has NaN, and holds no other back.

        Args:
            pooled: Score all periods from 1 to the horizon, or else that last one alone.
            origins: Score only these.
        """
        found, rows = self.forecasts, list[tuple[str, int, float, float, int]]()
        if origins is not None:
            found = found[found["Origin"].isin(list(origins))]
        ahead, actual, forecast = (found[c].to_numpy() for c in ("Ahead", "Actual", "Forecast"))
        origin, count = pd.factorize(found["Origin"])[0], len(self.models)
        model = pd.Index(self.models).get_indexer(found["Model"])
        for horizon in self.horizons:
            reached = ahead == horizon
            models_at = np.bincount(origin[reached], minlength=len(origin))
            shared = models_at[origin] == max(len(set(model[reached])), 1)
            scored = shared & (ahead <= horizon if pooled else reached) & ~np.isnan(actual)
            if not scored.any():
                continue
            squares = np.bincount(model[scored], (forecast - actual)[scored] ** 2, count)
            sizes = np.bincount(model[scored], minlength=count)
            rmse = np.sqrt(squares / np.where(sizes, sizes, np.nan))
            # A naive rule that misses by rounding alone is perfect, and gives no ratio.
            naive = rmse[self.models.index(self.naive)]
            ratios = rmse / (naive if naive > 1e-12 * np.abs(actual[scored]).max() else np.nan)
            counts = (sizes > 0) * len(np.unique(origin[scored]))
            rows += zip(self.models, [horizon] * count, rmse, ratios, counts, strict=True)
        return pd.DataFrame(rows, columns=SKILL)

    def verdict(self, period_months: int = 1) -> str:
        """Each model beside the naive rule, over the longest horizon that was tested, in words."""
        skill = self.skill()
        if skill.empty:
            return " ".join(self.warnings) or "The back-test has no period to score."
        rows = skill[skill["Horizon"] == skill["Horizon"].max()].dropna(subset="RMSE")
        origins, months = rows["Origins"].max(), rows["Horizon"].max() * period_months
        start = (
            f"From {origins} origin{'s' * int(origins > 1)}, up to {months} "
            f"month{'s' * int(months > 1)} ahead"
        )
        others = rows[rows["Model"] != self.naive].dropna().sort_values("Ratio")
        if others.empty:
            return f'{start}, "{self.naive}" made no error, or no model could be set beside it.'
        ratios = (f'{row.Ratio:.2f} for "{row.Model}"' for row in others.itertuples())
        lost = " No model beats that rule." * bool(others["Ratio"].min() >= 1)
        return f'{start}, the error relative to "{self.naive}" is {", ".join(ratios)}.{lost}'

    @property
    def warnings(self) -> tuple[str, ...]:
        """The horizons that the history is too short for, and where a model gave no forecast."""
        found = []
        if untested := [h for h in self.horizons if self.first_origin + h > self.periods]:
            found.append(
                f"The history is too short to test forecasts at a horizon of {untested[0]}: it has "
                f"{self.periods} periods, and that takes {self.first_origin + untested[0]}."
            )
        for name in self.failures["Model"].unique():
            failed = self.failures[self.failures["Model"] == name]
            scored = set(self.forecasts["Origin"][self.forecasts["Model"] == name])
            worked = len(scored - set(failed["Origin"]))
            result = "No model is scored there" if worked else "It is not scored"
            result = f'There it counts as "{self.naive}"' if len(scored) > worked else result
            origin = str(failed["Origin"].iloc[0]).removesuffix(" 00:00:00")
            found.append(
                f"{name} gave no forecast from {len(failed)} of {len(failed) + worked} origins of "
                f"the back-test. {result}. At {origin}: {failed['Reason'].iloc[0]}"
            )
        return tuple(found)


def backtest_forecasts(
    history: pd.DataFrame,
    target: str | pd.Series,
    forecasters: Mapping[str, Forecaster],
    horizons: Sequence[int],
    first_origin: int,
    drivers: Sequence[str] = (),
    step: int = 1,
    most_origins: int | None = None,
    progress: Progress = silent,
    fall_back: bool = False,
) -> Backtest:
    """Forecast from one origin after another, and set each forecast beside what came.

    A forecaster is called as ``forecaster(past, ahead)``, at the oldest origin first. ``past`` is
    a copy of the rows up to the origin. ``ahead`` has the later rows, as far as the longest horizon
    or the history's end, with no columns but the drivers. It returns a value for each later period,
    or one for all, or a table with a column ``Forecast`` and any others, such as bounds. If it
    cannot, it raises ``InputError``, which the result records.

    Args:
        history: Indexed by period, oldest first, with no period left out.
        target: The column to forecast. Or what came, by period, if the history has several rows a
            period. A blank is not scored.
        forecasters: By name. The first is the naive rule, which the others are measured against.
        horizons: How many periods ahead to score.
        first_origin: How many periods are known at the first origin.
        drivers: The columns whose later values a forecaster may see, such as market rates.
        step: Periods between origins.
        most_origins: For costly fits: take no more, spread evenly from the first to the last.
        progress: Told the share done.
        fall_back: Where a model gives no forecast, score it with the naive rule's, so that the
            origin counts for all. A model that gives none anywhere is still not scored.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import estimation
        >>> history = pd.DataFrame({"rate": [1.0, 1.5, 2.0, 3.0], "market": [2.0, 3.0, 4.0, 5.0]})
        >>> rules = {
        ...     "No change": lambda past, ahead: past["rate"].iloc[-1],
        ...     "Half": lambda past, ahead: ahead["market"] / 2,
        ... }
        >>> test = estimation.backtest_forecasts(history, "rate", rules, [1], 3, ["market"])
        >>> test.skill()[["Model", "RMSE", "Ratio"]].to_numpy().tolist()
        [['No change', 1.0, 1.0], ['Half', 0.5, 0.5]]
    """
    actual = history[target] if isinstance(target, str) else target
    periods, horizons = actual.index, sorted(set(horizons))
    if not (history.index.is_monotonic_increasing and periods.is_monotonic_increasing):
        raise InputError("history: the periods are out of order. Put the oldest first.")
    if not periods.is_unique:
        raise InputError("target: a period comes twice. Give one value for each.")
    if isinstance(target, str) and target in drivers:
        raise InputError(f"drivers: {target} is what is forecast, so it cannot be one of them.")
    counts = [first_origin, step, 1 if most_origins is None else most_origins, *horizons]
    if not forecasters or not horizons or min(counts) < 1:
        raise InputError(
            "A back-test needs a forecaster and a horizon. Horizons, first_origin, step and "
            "most_origins must be 1 or more."
        )
    origins = np.arange(first_origin, len(periods) - horizons[0] + 1, step)
    if most_origins and len(origins) > most_origins:
        origins = origins[np.linspace(0, len(origins) - 1, most_origins).round().astype(int)]
    ends, later = history.index.searchsorted(periods, side="right"), history[list(drivers)]
    made, failures = [], []
    for done, known in enumerate(map(int, origins)):
        progress(done / len(origins), "Back-testing")
        last = min(known + horizons[-1], len(periods))
        past, ahead = history.iloc[: ends[known - 1]], later.iloc[ends[known - 1] : ends[last - 1]]
        for name, forecaster in forecasters.items():
            try:
                columns = _columns(forecaster(past.copy(), ahead.copy()), last - known)
            except InputError as error:
                failures.append((name, periods[known - 1], str(error)))
            else:
                made.append((name, known, columns))
    if fall_back:
        naive = {known: own for name, known, own in made if name == next(iter(forecasters))}
        done_by = {(name, known) for name, known, _ in made}
        for name in dict.fromkeys(name for name, _, _ in made):
            made += [(name, k, own) for k, own in naive.items() if (name, k) not in done_by]
    return Backtest(
        _beside(actual, made),
        pd.DataFrame(failures, columns=["Model", "Origin", "Reason"]),
        tuple(forecasters),
        next(iter(forecasters)),
        tuple(horizons),
        len(periods),
        first_origin,
    )


def _columns(given: ArrayLike | pd.DataFrame, periods: int) -> dict[str, FloatArray]:
    parts = dict(given.items()) if isinstance(given, pd.DataFrame) else {"Forecast": given}
    columns = {str(name): np.array(part, dtype=float) for name, part in parts.items()}
    if (shape := columns["Forecast"].shape) not in ((), (periods,)):
        raise ValueError(f"A forecaster gave the shape {shape} for {periods} periods.")
    if not np.isfinite(columns["Forecast"]).all():
        raise InputError("Its forecast is not a finite number.")
    return {name: np.broadcast_to(values, periods) for name, values in columns.items()}


def _beside(actual: pd.Series, made: list[tuple[str, int, dict[str, FloatArray]]]) -> pd.DataFrame:
    """One row for each model, origin and period ahead."""
    if not made:
        return pd.DataFrame(columns=_FORECASTS).astype({"Actual": float, "Forecast": float})
    names, known, given = zip(*made, strict=True)
    sizes = [len(columns["Forecast"]) for columns in given]
    origin = np.repeat(known, sizes) - 1
    ahead = np.concatenate([np.arange(1, size + 1) for size in sizes])
    table = {
        "Model": np.repeat(names, sizes),
        "Origin": actual.index[origin],
        "Ahead": ahead,
        "Period": actual.index[origin + ahead],
        "Actual": actual.to_numpy(dtype=float)[origin + ahead],
    }
    for title in dict.fromkeys(title for columns in given for title in columns):
        parts = zip(given, sizes, strict=True)
        table[title] = np.concatenate([c.get(title, np.full(size, np.nan)) for c, size in parts])
    return pd.DataFrame(table)
