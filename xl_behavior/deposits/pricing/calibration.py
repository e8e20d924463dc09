"""Calibrating several products, some of them floors of others, for a committee."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.deposits.pricing.fit import AnchoredFit, RateFit, fit_partial_response
from xl_behavior.deposits.pricing.linked_products import (
    LinkedProducts,
    PricedProduct,
    pricing_order,
)
from xl_behavior.deposits.pricing.partial_response import (
    PARAMETERS,
    PartialResponse,
    check_unbroken,
)
from xl_behavior.deposits.pricing.rules import CalibrationRules
from xl_behavior.display import frozen_result
from xl_behavior.frames import check_dated, check_decimals, check_rate_series

__all__ = ["ProductFit", "calibrate_products", "fitted_products"]


@frozen_result("product", "rmse", "status", "warnings")
class ProductFit:
    """A product's best fit, and the parameters to use: anchored ones, if any were approved.

    Attributes:
        product: The parameters to use, with the floor and the last actual rate, ready to project.
        best: The fit with the least error.
        anchored: The decision on the approved parameters. None if there were none.
        actual: The rates paid, by month end.
        simulated: The path of the parameters to use, from the first actual rate.
        unknown: Parameters that were neither estimable nor approved, and are only assumed.
        warnings: Those of the best fit, and of rates below the floor.
    """

    product: PricedProduct
    best: RateFit
    anchored: AnchoredFit | None
    actual: pd.Series
    simulated: pd.Series
    unknown: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def model(self) -> PartialResponse:
        """The parameters to use. ``product`` holds them with the floor and the last rate."""
        return self.product.model

    @property
    def rmse(self) -> float:
        """The error of the parameters to use, as a decimal rate."""
        return (self.anchored or self.best).rmse

    @property
    def status(self) -> str:
        """How the parameters came about, or what is wrong with them, in a few words."""
        if not self.best.converged:
            return "Not converged"
        if self.unknown:
            return "Not estimable: " + ", ".join(PARAMETERS[key].lower() for key in self.unknown)
        if self.anchored:
            return "Kept" if self.anchored.kept else "Moved"
        return "Best fit, on a bound" if self.best.on_bound else "Best fit"


def calibrate_products(
    deposit_rates: pd.DataFrame,
    market_rates: pd.Series,
    rules: CalibrationRules | None = None,
    approved: Mapping[str, Mapping[str, float]] | None = None,
    one_step: bool = False,
    *,
    searched: Mapping[str, ProductFit] | None = None,
) -> dict[str, ProductFit]:
    """Fit each column of monthly rates, after the product that is its floor.

    That floor is the other product's simulated rate, as it will be in a projection.

    Args:
        deposit_rates: One column a product, as decimals, indexed by month end.
        market_rates: Indexed by month end. Each product needs 24 months in common with it.
        rules: Floors, bounds and thresholds. None is the defaults.
        approved: The last approved parameters of any products, by product and parameter.
        one_step: Whether each month starts from the actual rate, as in a regression.
        searched: An earlier result on the same data and rules, whose best fits are used again for
            products that have no floor product.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from xl_behavior import deposits
        >>> months = pd.date_range("2020-01-31", periods=48, freq="ME")
        >>> market = pd.Series(0.03 + 0.02 * np.sin(np.arange(48) / 4), months)
        >>> paid = deposits.PartialResponse(0.002, 0.6, 0.2, 0.5).simulate(market)
        >>> fits = deposits.calibrate_products(pd.DataFrame({"Savings": paid}, months), market)
        >>> round(fits["Savings"].product.model.beta, 2)
        0.6
    """
    check_histories(deposit_rates, market_rates)
    rules, approved = rules or CalibrationRules(), approved or {}
    fits: dict[str, ProductFit] = {}
    for name in pricing_order({name: rules.floor(name) for name in deposit_rates}):
        other = fits.get(rules.floor(name).product)
        beside = {"market": market_rates} | ({"other": other.simulated} if other else {})
        history = _shared_months(deposit_rates[name].sort_index(), beside)
        check_unbroken(history.index, name)
        known = searched[name].best if searched and not other else None
        fits[name] = _fit_product(name, history, rules, approved.get(name), one_step, known)
    return {name: fits[name] for name in deposit_rates}


def check_histories(deposit_rates: pd.DataFrame, market_rates: pd.Series) -> None:
    """Refuse rates that are not decimals under an index of dates."""
    check_dated("deposit_rates", deposit_rates, pd.DataFrame)
    check_decimals(deposit_rates=deposit_rates)
    check_rate_series("market_rates", market_rates)


def fitted_products(fits: Mapping[str, ProductFit]) -> LinkedProducts:
    """The fitted products together, ready to project from their last actual rates.

    Args:
        fits: As ``calibrate_products`` gives them.
    """
    return LinkedProducts([fit.product for fit in fits.values()])


def _shared_months(rates: pd.Series, beside: Mapping[str, pd.Series]) -> pd.DataFrame:
    """In arrays, as pandas' own join of calendars would take longer than the search."""
    columns = [rates, *(series.reindex(rates.index) for series in beside.values())]
    values = np.column_stack([column.to_numpy(float) for column in columns])
    known = ~np.isnan(values).any(axis=1)
    return pd.DataFrame(values[known], rates.index[known], ["rate", *beside])


def _fit_product(
    name: str,
    history: pd.DataFrame,
    rules: CalibrationRules,
    approved: Mapping[str, float] | None,
    one_step: bool,
    known: RateFit | None,
) -> ProductFit:
    rates, floor = history["rate"], rules.floor(name)
    floor = replace(floor, level=floor.level_for(rates))
    best = known or fit_partial_response(
        rates.to_numpy(),
        history["market"].to_numpy(),
        np.maximum(history["other"] + floor.spread, floor.lowest) if floor.product else floor.level,
        rules.bounds.get(name),
        hard_floor=floor.hard,
        one_step=one_step,
        seed=rules.seed,
        generations=rules.generations,
        name=name,
    )
    anchored = None
    if approved is not None:
        last = PartialResponse(*(approved.get(key, getattr(best.model, key)) for key in PARAMETERS))
        anchored = best.anchored(last, rules.keep_within, rules.move_within)
    model = (anchored or best).model
    warnings = list(best.warnings)
    if below := int((rates < floor.lowest - 1e-12).sum()):
        warnings.append(
            f"{name}: the rate was below its floor of {floor.lowest:.2%} in {below} months, and "
            f"as low as {rates.min():.2%}. Lower the floor, or set it to none."
        )
    return ProductFit(
        PricedProduct(name, model, floor, float(rates.iloc[-1])),
        best,
        anchored,
        rates,
        pd.Series(best.simulated(model), rates.index),
        tuple(key for key in best.not_estimable if key not in (approved or {})),
        tuple(warnings),
    )
