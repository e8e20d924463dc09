"""Seven curves of CPR by age, fitted to the same speeds and ranked."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation.regression import check_drivers, forecast_errors
from xl_behavior.prepayment.age_curves.model import DRIVERS, AgeCurve, curve_terms
from xl_behavior.prepayment.age_curves.observed import AgeSpeeds, Treatment
from xl_behavior.prepayment.history.back_test import before_held_out
from xl_behavior.progress import Progress, silent, stage

__all__ = ["AgeCurvesFit", "fit_age_curves"]

SHAPES = {
    "Constant": ("constant",),
    "Line": ("constant", "later_slope"),
    "Ramp then flat": ("ramp_slope",),
    "Ramp then line": ("ramp_slope", "later_slope"),
}
FEWEST_AGES = 6
FEWEST_FOR_DRIVERS = 12
"""A piece with fewer speeds than this gets no coefficients of its own for the drivers."""
FEWEST_LOANS = 100

Ties = Sequence[tuple[str, ...]]
"""The coefficients to estimate. Names in one tuple share a value."""


@frozen_result("ranking", "warnings")
class AgeCurvesFit:
    """What ``fit_age_curves`` found.

    Attributes:
        curves: By name, fitted on all months.
        earlier_curves: Fitted without the held-out months.
        ranking: The earlier curves, in the order of their error in sample.
        speeds: Every row by age, with its use, its treated speed and the value of each of
            ``curves``.
        earlier_speeds: The same for ``earlier_curves``, with the held-out rows.
        warnings: Reasons to doubt the result, each with its remedy.
    """

    curves: dict[str, AgeCurve]
    earlier_curves: dict[str, AgeCurve]
    ranking: pd.DataFrame
    speeds: pd.DataFrame
    earlier_speeds: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def model(self) -> AgeCurve:
        """The curve that the ranking puts first, fitted on all months."""
        return self.curves[self.ranking["Model"].iloc[0]]

    @property
    def earlier_model(self) -> AgeCurve:
        """That curve, fitted without the held-out months."""
        return self.earlier_curves[self.ranking["Model"].iloc[0]]


class _Estimate(NamedTuple):
    curves: dict[str, AgeCurve]
    ranking: pd.DataFrame
    speeds: pd.DataFrame
    drivers: list[str]


def fit_age_curves(
    speeds: AgeSpeeds,
    holdout_months: int = 12,
    treatment: Treatment = Treatment(),
    weighted: bool = True,
    progress: Progress = silent,
) -> AgeCurvesFit:
    """Fit and rank seven curves of CPR by age, by least squares at every possible break.

    Without an incentive or a season there are only the four curves in age alone.

    Args:
        speeds: The observed speeds.
        holdout_months: The last months, or without dates the last ages, kept from a second fit to
            test it. 0 for no test.
        treatment: How to cut the tail and cap spikes.
        weighted: Whether a speed counts by its balance, if there is one.
        progress: Told the share of the work that is done, and what is being done.

    Example:
        The PSA benchmark comes back from its own speeds:

        >>> import pandas as pd
        >>> from xl_behavior import prepayment
        >>> rows = pd.DataFrame({"age": range(1, 49), "cpr": prepayment.psa_cpr(range(1, 49))})
        >>> fit = prepayment.fit_age_curves(prepayment.AgeSpeeds(rows), holdout_months=0)
        >>> fit.model.break_month, round(fit.model.ramp_slope, 6)
        (30.0, 0.002)
    """
    whole = before = _estimate(speeds, 0, treatment, weighted, stage(progress, 0, 0.5))
    if holdout_months:
        with before_held_out():
            before = _estimate(speeds, holdout_months, treatment, weighted, stage(progress, 0.5, 1))
    best = whole.curves[before.ranking["Model"].iloc[0]]
    fitted = whole.speeds[whole.speeds["use"] == "fitted"]
    warnings = (*speeds.warnings, *_warnings(speeds.name, fitted, before.drivers, best))
    return AgeCurvesFit(
        whole.curves, before.curves, before.ranking, whole.speeds, before.speeds, warnings
    )


def _estimate(
    speeds: AgeSpeeds, holdout_months: int, treatment: Treatment, weighted: bool, progress: Progress
) -> _Estimate:
    rows = speeds.treated(treatment, holdout_months)
    rows["weight"] = rows["balance"] if weighted and "balance" in rows else rows["share"]
    fitted = rows[rows["use"] == "fitted"]
    if (ages := fitted["age"].nunique()) < FEWEST_AGES:
        raise InputError(
            f"{speeds.name}: {ages} ages are left to fit, and {FEWEST_AGES} are needed. Give more "
            "history, or cut less of the tail."
        )
    drivers = [name for name in DRIVERS if name in rows and len(fitted) >= FEWEST_FOR_DRIVERS]
    check_drivers(fitted[["age", *drivers]], speeds.name)
    forms = {name: (shape, list[str]()) for name, shape in SHAPES.items()}
    for name in list(SHAPES)[1:] * bool(drivers):
        forms[f"Dynamic {name.lower()}"] = SHAPES[name], drivers
    curves, records = {}, []
    for number, (name, (shape, used)) in enumerate(forms.items()):
        progress(number / len(forms), f"Fitting: {name.lower()}")
        curve, count = _best_curve(fitted, shape, used)
        curves[name] = replace(curve, lag_months=speeds.lag_months)
        rows[name] = curve.line(rows["age"], **{driver: rows[driver] for driver in used})
        records.append((name, count, curve.break_month or np.nan, *_errors(rows, name)))
    by_age = _by_age(rows, list(curves)) if "loans" in rows else rows
    return _Estimate(curves, _ranking(records), by_age, drivers)


def _by_age(rows: pd.DataFrame, curves: list[str]) -> pd.DataFrame:
    """A history's months of each age and use, as one row."""
    means = rows[["cpr", "treated", *curves]].mul(rows["share"], axis=0)
    sums = means.join(rows[["loans", "balance", "weight"]])
    return sums.groupby([rows["age"], rows["use"]]).sum().reset_index()


def _best_curve(
    rows: pd.DataFrame, shape: tuple[str, ...], drivers: list[str]
) -> tuple[AgeCurve, int]:
    """The curve with the least squared error, and its number of parameters."""
    age = rows["age"].to_numpy()
    root = np.sqrt(rows["weight"] / rows["weight"].sum()).to_numpy()
    target = rows["treated"].to_numpy() * root
    values = {name: rows[name].to_numpy() for name in drivers}
    best = np.inf, AgeCurve(), 0
    for break_month in _breaks(age) if "ramp_slope" in shape else [0.0]:
        terms = curve_terms(age, break_month, values)
        for driver_ties in _driver_ties(shape, drivers, age, break_month):
            ties = [*((name,) for name in shape), *driver_ties]
            design = np.column_stack([sum(terms[name] for name in tie) * root for tie in ties])
            estimates = np.linalg.lstsq(design, target, rcond=1e-10)[0]
            error = float(np.linalg.norm(target - design @ estimates))
            if error < best[0] - 1e-13:
                named = {n: float(b) for tie, b in zip(ties, estimates, strict=True) for n in tie}
                curve = AgeCurve(break_month=float(break_month), **named)
                best = error, curve, len(ties) + (break_month > 0)
    return best[1], int(best[2])


def _breaks(age: FloatArray) -> FloatArray:
    """Every whole month in the data's span. At the first age, a ramp shrinks to one point."""
    first = age.min()
    return np.union1d([first], np.arange(np.ceil(first), np.ceil(age.max()) + 1))


def _driver_ties(
    shape: tuple[str, ...], drivers: list[str], age: FloatArray, break_month: float
) -> Iterator[Ties]:
    """The ways in which drivers may enter. A short piece has none, or those of the other piece."""
    on_ramp = int((age <= break_month).sum()) if break_month else 0
    sizes = {"ramp": on_ramp, "later": len(age) - on_ramp}
    pieces = [piece for piece in sizes if f"{piece}_slope" in shape]
    long = [piece for piece in pieces if sizes[piece] >= FEWEST_FOR_DRIVERS]
    yield [(f"{piece}_{name}",) for piece in long for name in drivers]
    if drivers and len(long) < len(pieces) == 2:
        yield [(f"ramp_{name}", f"later_{name}") for name in drivers]


def _errors(rows: pd.DataFrame, name: str) -> tuple[float, float]:
    """In sample, that of the least squares. Out of sample, that of the speed as projected."""
    fitted, later = (rows[rows["use"] == use] for use in ("fitted", "held out"))
    return (
        forecast_errors(fitted["treated"], fitted[name], fitted["weight"]).rmse,
        forecast_errors(later["cpr"], later[name].clip(0, 1), later["weight"]).rmse,
    )


def _ranking(records: list[tuple[str, int, float, float, float]]) -> pd.DataFrame:
    names = ["Model", "Parameters", "Break month", "RMSE in sample", "RMSE out of sample"]
    table = pd.DataFrame(records, columns=names)
    for where in ("in sample", "out of sample"):
        # Rounded, so that of equal fits the simpler comes first.
        table[f"Rank {where}"] = table[f"RMSE {where}"].round(12).rank(method="first")
    return table.sort_values("Rank in sample", ignore_index=True)


def _warnings(name: str, fitted: pd.DataFrame, drivers: list[str], best: AgeCurve) -> Iterator[str]:
    if (lowest := min(best.ramp_incentive, best.later_incentive)) < -1e-9:
        yield (
            f"{name}: the best curve has a coefficient of {lowest:.3g} on the incentive, so loans "
            "would slow down as rates fall. For rate scenarios, choose another."
        )
    if not drivers:
        yield (
            f"{name}: only the four curves in age alone were fitted. The dynamic ones need "
            f"an incentive or dates, and {FEWEST_FOR_DRIVERS} speeds or more."
        )
    elif "incentive" not in drivers:
        yield (
            f"{name}: there is no incentive, so the dynamic curves follow only the season. "
            "Give market_rates with a history of loans, or a column incentive with speeds."
        )
    if "loans" in fitted:
        loans = np.average(fitted["loans"], weights=fitted["weight"])
        if loans < FEWEST_LOANS:
            yield (
                f"{name}: a typical age has only {loans:,.0f} loans. The CPR of so few is "
                "noisy, and too low on average. Give more loans, or use loan-logit."
            )
