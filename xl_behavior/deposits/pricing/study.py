"""All that a committee needs on deposit rates: fits, their ranges, back-tests and drift."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from xl_behavior.deposits.pricing.backtests import BEST_FIT, Refits, refit_products
from xl_behavior.deposits.pricing.calibration import ProductFit, calibrate_products, check_histories
from xl_behavior.deposits.pricing.changes import SMALLEST_GAIN, PricingSplit, best_split
from xl_behavior.deposits.pricing.linked_products import LinkedProducts, RateFloor, pricing_order
from xl_behavior.deposits.pricing.partial_response import PARAMETERS
from xl_behavior.deposits.pricing.rules import FEWEST_MONTHS, NO_CHANGE, CalibrationRules
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, Problems
from xl_behavior.progress import Progress, silent, stage

__all__ = ["ProductStudy", "RateStudy", "study_deposit_rates"]

FORECAST_MONTHS = 12


@frozen_result("fit", "pricing_changed", "ranges")
class ProductStudy:
    """One product's fit, and how far it can be trusted.

    Attributes:
        fit: On the whole history.
        one_step: The same rule fitted as a regression, for comparison.
        ranges: Each parameter's ``Lowest`` and ``Highest`` among near-equal fits.
        split: The best pair of rules, before and after. None if the history is too short.
        holdout: One refit, without the held-out months.
        monthly: A refit in each of the last months.
    """

    fit: ProductFit
    one_step: ProductFit
    ranges: pd.DataFrame
    split: PricingSplit | None
    holdout: Refits
    monthly: Refits

    @property
    def backtests(self) -> tuple[Refits, Refits]:
        """``holdout`` and ``monthly``."""
        return self.holdout, self.monthly

    @property
    def pricing_changed(self) -> bool:
        """Whether two rules, before and after the split, at least halve the error of one."""
        return self.split is not None and self.split.changed


@frozen_result("summary", "warnings")
class RateStudy:
    """The calibration of all products, with its tests.

    Attributes:
        products: Those that could be fitted, by name.
        rules: What was fixed before the fit.
        warnings: Doubts about each product, and why any could not be fitted.
    """

    products: dict[str, ProductStudy]
    rules: CalibrationRules
    warnings: tuple[str, ...]

    @property
    def fits(self) -> dict[str, ProductFit]:
        """Each product's fit on the whole history, as ``fitted_products`` takes them."""
        return {name: product.fit for name, product in self.products.items()}

    @property
    def parameters(self) -> pd.DataFrame:
        """One row a product, as ``read_products`` and ``read_approved`` read them.

        A parameter that was neither estimable nor approved is NaN.
        """
        return pd.DataFrame(_parameter_row(fit) for fit in self.fits.values())

    @property
    def summary(self) -> pd.DataFrame:
        """By product, the four parameters, the RMSE as a decimal rate, and the status."""
        return self.parameters.set_index("Product")[[*PARAMETERS.values(), "RMSE", "Status"]]

    def breaches(self) -> pd.DataFrame:
        """Breaches of the products' order over the history, as paid and as simulated."""
        fits, frames = self.fits, []
        for fit in fits.values():
            if other := fits.get(fit.product.floor.product):
                alone = replace(other.product, floor=RateFloor())
                pair = LinkedProducts([alone, fit.product])
                for kind in ("Actual", "Simulated"):
                    paths = [getattr(f, kind.lower())[fit.actual.index] for f in (other, fit)]
                    frames.append(pair.breaches(np.array(paths)).assign(Rates=kind))
        return pd.concat(frames) if frames else pd.DataFrame()


def study_deposit_rates(
    deposit_rates: pd.DataFrame,
    market_rates: pd.Series,
    rules: CalibrationRules | None = None,
    approved: Mapping[str, Mapping[str, float]] | None = None,
    holdout_months: int = 24,
    refit_months: int = 60,
    progress: Progress = silent,
) -> RateStudy:
    """Calibrate each column of monthly rates, and test the calibration out of sample.

    Args:
        deposit_rates: One column a product, as decimals, indexed by month end.
        market_rates: Indexed by month end.
        rules: Floors, bounds and thresholds. None is the defaults.
        approved: The last approved parameters of any products, by product and parameter.
        holdout_months: One test holds out so many last months. 0 skips it.
        refit_months: The other refits in each of so many last months and the month before them, and
            forecasts the next twelve. 0 skips it.
        progress: Told the share done.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from xl_behavior import deposits
        >>> months = pd.date_range("2020-01-31", periods=48, freq="ME")
        >>> market = pd.Series(0.03 + 0.02 * np.sin(np.arange(48) / 4), months)
        >>> rule = deposits.PartialResponse(0.002, 0.6, 0.2, 0.5)
        >>> paid = pd.DataFrame({"Savings": rule.simulate(market)}, months)
        >>> study = deposits.study_deposit_rates(paid, market, holdout_months=12, refit_months=0)
        >>> round(study.fits["Savings"].product.model.beta, 2)
        0.6
    """
    check_histories(deposit_rates, market_rates)
    rules = rules or CalibrationRules()
    groups = _linked_groups(list(deposit_rates), rules)
    products: dict[str, ProductStudy] = {}
    refused, warnings = Problems(), []
    for done, group in enumerate(groups):
        shown = stage(progress, done / len(groups), (done + 1) / len(groups))
        history = (deposit_rates[group], market_rates)
        try:
            fits = calibrate_products(*history, rules, approved)
        except InputError as error:
            refused.add(str(error))
            warnings.append(f"Fitted no partial response to {', '.join(group)}. {error}")
            continue
        last = min(fit.actual.index[-1] for fit in fits.values())
        months = market_rates.loc[:last].index
        held = months[-holdout_months - 1 : -holdout_months]
        holdout = refit_products(*history, held, holdout_months, rules)
        origins = months[-refit_months - 1 :] if refit_months else months[:0]
        monthly = refit_products(*history, origins, FORECAST_MONTHS, rules, stage(shown, 0, 0.8))
        one_step = calibrate_products(*history, rules, one_step=True)
        for count, (name, fit) in enumerate(fits.items()):
            shown(0.8 + 0.2 * count / len(fits), "Finding near-equal fits")
            products[name] = ProductStudy(
                fit,
                one_step[name],
                fit.best.near_equal_ranges(rules.keep_within),
                best_split(fit.best),
                holdout.of(name),
                monthly.of(name),
            )
            warnings += _warnings(name, products[name], rules, holdout_months)
    if not products:
        refused.raise_any()
    in_order = {name: products[name] for name in deposit_rates if name in products}
    return RateStudy(in_order, rules, tuple(warnings))


def _parameter_row(fit: ProductFit) -> dict[str, object]:
    model, floor = asdict(fit.product.model) | dict.fromkeys(fit.unknown, np.nan), fit.product.floor
    return {
        "Product": fit.product.name,
        **{header: model[name] for name, header in PARAMETERS.items()},
        "RMSE": fit.rmse,
        "Floor": "none" if floor.level is None else floor.level,
        "Floor product": floor.product,
        "Floor spread": floor.spread if floor.product else np.nan,
        "Hard floor": "Yes" if floor.hard else "No",
        "Start rate": fit.product.start_rate,
        "Last month": fit.actual.index[-1],
        "Status": fit.status,
    }


def _linked_groups(names: Sequence[str], rules: CalibrationRules) -> list[list[str]]:
    """The products in groups that have no floor in common."""
    roots: dict[str, str] = {}
    for name in pricing_order({name: rules.floor(name) for name in names}):
        roots[name] = roots.get(rules.floor(name).product, name)
    return [[n for n in names if roots[n] == root] for root in dict.fromkeys(roots.values())]


def _warnings(
    name: str, study: ProductStudy, rules: CalibrationRules, holdout_months: int
) -> Iterator[str]:
    fit, split = study.fit, study.split
    if split and split.changed:
        month = fit.actual.index[split.month]
        yield (
            f"{name}: pricing has changed, around {month:%B %Y}. One rule before and another "
            f"after cut the RMSE from {split.single_rmse:.3%} to {split.rmse:.3%}. To fit only "
            f"today's pricing, set first_month to {month:%Y-%m-%d}."
        )
    if fit.anchored and not fit.anchored.kept:
        worse = fit.anchored.approved_rmse > (1 + rules.keep_within) * fit.best.lowest_rmse
        cause = (
            f"no longer fit: their RMSE is {fit.anchored.approved_rmse:.3%}, against "
            f"{fit.best.lowest_rmse:.3%} at best. If they once fitted, pricing has changed"
            if worse
            else "break a bound or a lock"
        )
        yield f"{name}: the approved parameters {cause}. Approve the new ones."
    if holdout_months and study.holdout.forecasts.empty:
        yield (
            f"{name}: there is no hold-out test, as fewer than {FEWEST_MONTHS} months of moving "
            f"rates come before the last {holdout_months}. Lower holdout_months."
        )
    tested = study.monthly if len(study.monthly.forecasts) else study.holdout
    for errors in tested.errors().to_dict("records"):
        if errors[BEST_FIT] > errors[NO_CHANGE] + SMALLEST_GAIN:
            yield (
                f"{name}: out of sample the best fit misses by {errors[BEST_FIT]:.3%}, and an "
                f"unchanged rate by only {errors[NO_CHANGE]:.3%}. Do not rely on it for next "
                "year's rate. Try a later first_month."
            )
    yield from fit.warnings
