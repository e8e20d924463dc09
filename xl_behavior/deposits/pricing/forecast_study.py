"""For each deposit product: its two betas, which model forecasts it best, and its past cycles."""

from collections.abc import Iterator, Mapping

import pandas as pd

from xl_behavior.deposits.pricing.calibration import check_histories
from xl_behavior.deposits.pricing.cycles import cumulative_betas
from xl_behavior.deposits.pricing.partial_response import never_moved
from xl_behavior.deposits.pricing.rules import CalibrationRules
from xl_behavior.deposits.pricing.skill import ForecastSkill, forecast_skill
from xl_behavior.deposits.pricing.two_beta_fit import TwoBetaFit, fit_two_betas
from xl_behavior.deposits.pricing.two_betas import BETA_HEADERS, TwoBetas
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent, stage

__all__ = ["ForecastStudy", "ProductForecast", "study_rate_forecasts"]


@frozen_result("model", "status", "skill")
class ProductForecast:
    """One product's two betas, and what its history says of each model.

    Attributes:
        model: The two betas to use: anchored ones, if any were approved.
        fit: The best fit.
        approved: The two betas last approved, or None.
        skill: How each model did out of sample.
        cycles: As ``cumulative_betas`` gives them.
        history: The ``rate`` paid and the ``market`` rate, by month end.
    """

    model: TwoBetas
    fit: TwoBetaFit
    approved: TwoBetas | None
    skill: ForecastSkill
    cycles: pd.DataFrame
    history: pd.DataFrame

    @property
    def status(self) -> str:
        """How the two betas came about, in a few words."""
        if self.approved:
            return "Kept" if self.model == self.approved else "Moved"
        return "Prior: rates hardly moved" if self.fit.hardly_moved else "Best fit"


@frozen_result("two_betas", "skill", "warnings")
class ForecastStudy:
    """Two betas for all products, with the test of each model's forecasts.

    Attributes:
        products: Those that could be fitted, by name.
        warnings: Doubts about each product, and why any could not be fitted.
    """

    products: dict[str, ProductForecast]
    warnings: tuple[str, ...]

    @property
    def two_betas(self) -> pd.DataFrame:
        """One row a product, as ``read_two_betas`` reads them, with the best fit's intervals."""
        return pd.DataFrame(_row(name, product) for name, product in self.products.items())

    @property
    def skill(self) -> pd.DataFrame:
        """Each product's ``ForecastSkill.table``, one below the other."""
        return _stacked({name: product.skill.table for name, product in self.products.items()})

    @property
    def cycles(self) -> pd.DataFrame:
        """Each product's cumulative betas, one below the other."""
        return _stacked({name: product.cycles for name, product in self.products.items()})


def study_rate_forecasts(
    deposit_rates: pd.DataFrame,
    market_rates: pd.Series,
    rules: CalibrationRules | None = None,
    approved: Mapping[str, TwoBetas] | None = None,
    most_origins: int | None = None,
    progress: Progress = silent,
) -> ForecastStudy:
    """Fit two betas to each column of monthly rates, and test every model against no change.

    A product that has under 13 months, or whose rate ignored a moving market, is left out with a
    warning.

    Args:
        deposit_rates: One column a product, as decimals, indexed by month end.
        market_rates: Indexed by month end.
        rules: Floors, bounds and thresholds. None is the defaults.
        approved: The last approved two betas of any products.
        most_origins: Test from no more origins than this, spread evenly.
        progress: Told the share done.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import deposits
        >>> months = pd.date_range("2024-01-31", periods=18, freq="ME")
        >>> paid, market = pd.DataFrame({"Savings": 0.01}, months), pd.Series(0.03, months)
        >>> study = deposits.study_rate_forecasts(paid, market)
        >>> study.two_betas[["Fast beta", "Slow beta", "Status"]].to_numpy().tolist()
        [[0.6, 0.2, 'Prior: rates hardly moved']]
    """
    check_histories(deposit_rates, market_rates)
    rules, products, warnings = rules or CalibrationRules(), {}, []
    for done, name in enumerate(deposit_rates):
        shown = stage(progress, done / deposit_rates.shape[1], (done + 1) / deposit_rates.shape[1])
        history = pd.DataFrame({"rate": deposit_rates[name], "market": market_rates}).dropna()
        rates, market = history["rate"].rename(name), history["market"]
        try:
            fit = fit_two_betas(rates, market, name)
            if never_moved(rates) and not fit.hardly_moved:
                raise InputError(f"{name}: the rate never moved, so its beta is 0.")
        except InputError as error:
            warnings.append(f"Fitted no two betas to {name}. {error}")
            continue
        last = (approved or {}).get(name)
        products[name] = ProductForecast(
            fit.anchored(last, rules.keep_within, rules.move_within) if last else fit.model,
            fit,
            last,
            forecast_skill(rates, market, rules=rules, most_origins=most_origins, progress=shown),
            cumulative_betas(rates, market),
            history,
        )
        warnings += _warnings(name, products[name])
    return ForecastStudy(products, tuple(warnings))


def _row(name: str, product: ProductForecast) -> dict[str, object]:
    fit, (rate, market) = product.fit, product.history.iloc[-1]
    ends = fit.intervals.rename(BETA_HEADERS).stack()
    return {
        "Product": name,
        **{header: getattr(product.model, key) for key, header in BETA_HEADERS.items()},
        **{f"{header}, {end.lower()}": value for (header, end), value in ends.items()},
        "Full beta today": product.model.full_beta(market),
        "Weight of the prior": fit.prior_weight,
        "RMSE": fit.error(product.model),
        "Start rate": rate,
        "Last month": product.history.index[-1],
        "Status": product.status,
    }


def _stacked(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rows = [(name, *row) for name, frame in frames.items() for row in frame.itertuples(False)]
    return pd.DataFrame(rows, columns=["Product", *next(iter(frames.values()), ())])


def _warnings(name: str, product: ProductForecast) -> Iterator[str]:
    fit, last = product.fit, product.approved
    if last and last != product.model:
        yield (
            f"{name}: the approved two betas of {last.fast_beta:.3f} and {last.slow_beta:.3f} no "
            f"longer fit: their RMSE is {fit.error(last):.3%}, against {fit.rmse:.3%} at best. "
            "Approve the new ones."
        )
    yield from fit.warnings
    yield from product.skill.warnings
