"""Fitting the logits of full and partial prepayment, and testing them on later months."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xl_behavior.errors import InputError, listed
from xl_behavior.estimation.logit import LogitFit, fit_logit
from xl_behavior.estimation.ranking import Ranking
from xl_behavior.estimation.regression import forecast_errors
from xl_behavior.prepayment.history import LoanHistory
from xl_behavior.prepayment.loan_columns import month_ends, month_numbers
from xl_behavior.prepayment.loan_design import LoanDesign, Sample
from xl_behavior.prepayment.loan_drivers import USUAL_DRIVERS, Driver
from xl_behavior.prepayment.loan_logit import EVENTS, LoanLogit
from xl_behavior.prepayment.speeds import period_to_smm, smm_to_cpr
from xl_behavior.progress import Progress, silent, stage

__all__ = ["LoanLogitFit", "fit_loan_logit"]

SAMPLES = ("in sample", "out of sample")
FEWEST_EVENTS_A_TERM = 10


@dataclass(frozen=True, eq=False)
class LoanLogitFit:
    """``fits`` are by event, and ``rankings`` by event and ``in sample`` or ``out of sample``.

    ``months`` has the pool's actual and predicted speeds, and the rates of both events.
    """

    model: LoanLogit
    fits: dict[str, LogitFit]
    rankings: dict[tuple[str, str], Ranking]
    months: pd.DataFrame
    warnings: tuple[str, ...]

    def errors(self) -> pd.DataFrame:
        """Errors in the pool's CPR, weighted by exposure, beside those of a constant speed."""
        rows = []
        for held_out, months in self.months.groupby("Held out"):
            for model, column in (("Logit", "Predicted CPR"), ("Constant speed", "Constant CPR")):
                errors = forecast_errors(months["Actual CPR"], months[column], months["Exposure"])
                rows.append((SAMPLES[held_out].capitalize(), model, errors.rmse, errors.bias))
        return pd.DataFrame(rows, columns=["Sample", "Model", "RMSE", "Bias"])


def fit_loan_logit(
    history: LoanHistory,
    holdout_months: int = 0,
    drivers: Sequence[Driver] = USUAL_DRIVERS,
    macro: pd.DataFrame | None = None,
    *,
    macro_lag_months: int = 1,
    fewest_events: int = 0,
    cutoff: float | None = None,
    progress: Progress = silent,
) -> LoanLogitFit:
    """Two logits on every period in which a loan could prepay. A default counts as no event.

    The history must have been opened with the columns of the drivers that are the user's own.
    Each column of ``macro``, by month end, is a further driver. The cut-off is by default the
    share of the fitted periods that had the event.
    """
    macro = pd.DataFrame(index=history.months) if macro is None else macro
    series = [Driver(str(name), "macro") for name in macro]
    if twice := {driver.name for driver in drivers} & {driver.name for driver in series}:
        raise InputError(f"macro, column {listed(twice)}: another driver has that name. Rename it.")
    lagged = pd.DataFrame(
        macro.to_numpy(), month_numbers(macro.index) + macro_lag_months, [d.source for d in series]
    )
    asked = [*_available(history, drivers), *series]
    design = LoanDesign(
        history, asked, lagged, holdout_months, fewest_events, stage(progress, 0, 0.7)
    )
    try:
        fits = _fit_events(design.fitted, history.table.name, stage(progress, 0.7, 0.9))
    except InputError as error:
        rare = "separation" in str(error) and any(d.category for d in design.drivers)
        hint = (
            "To merge rare categories, set fewest_events." if rare else "See the setting drivers."
        )
        raise InputError(f"{error} {hint}") from None
    model = LoanLogit(
        tuple(replace(driver, usual=False) for driver in design.drivers),
        {event: fit.model for event, fit in fits.items()},
        period_months=history.period_months,
        lag_months=history.lag_months,
        macro_values=macro.ffill().iloc[-1].rename(str).to_dict(),
    )
    samples = dict(zip(SAMPLES, (design.fitted, design.held_out), strict=True))
    samples = {name: sample for name, sample in samples.items() if len(sample.design)}
    progress(0.9, "Testing the fit")
    sums = pd.concat({name: _monthly_sums(model, sample) for name, sample in samples.items()})
    fitted = sums.loc[SAMPLES[0]].sum()
    size = fitted["prepaid_partial"] / fitted["partial at risk"] if "partial" in fits else 0.0
    rankings = {
        (event, name): _ranking(fit, event, sample, cutoff)
        for event, fit in fits.items()
        for name, sample in samples.items()
    }
    return LoanLogitFit(
        replace(model, partial_size=float(size)),
        fits,
        rankings,
        _months(sums, size, history.period_months),
        (*history.warnings, *design.warnings, *_warnings(history, drivers, fits)),
    )


def _available(history: LoanHistory, drivers: Sequence[Driver]) -> list[Driver]:
    """Without a market rate, the incentive is no usual driver, and cannot be asked for."""
    if Driver("Incentive") in drivers:
        history.require_market_rate()
    return [d for d in drivers if d.source != "incentive" or history.has_market_rate]


def _fit_events(sample: Sample, name: str, progress: Progress) -> dict[str, LogitFit]:
    return {
        event: fit_logit(
            sample.design,
            sample.outcomes[event],
            what=name,
            event=f"{event.capitalize()} prepayment",
            progress=stage(progress, number / 2, (number + 1) / 2),
        )
        for number, event in enumerate(EVENTS)
        if sample.outcomes[event].any()
    }


def _ranking(fit: LogitFit, event: str, sample: Sample, cutoff: float | None) -> Ranking:
    blocks = (
        (fit.model.probabilities(block.design), block.outcomes[event].to_numpy())
        for block in sample.blocks()
    )
    return Ranking.of(blocks, fit.events / fit.cases if cutoff is None else cutoff)


def _monthly_sums(model: LoanLogit, sample: Sample) -> pd.DataFrame:
    sums = pd.DataFrame()
    for block in sample.blocks():
        rows = block.outcomes.assign(loans=1.0)
        for event, chances in zip(EVENTS, model.chances(block.design), strict=True):
            rows[f"{event} expected"] = chances
            rows[f"{event} at risk"] = chances * rows["exposure"]
        sums = rows.groupby("month_number").sum().add(sums, fill_value=0)
    return sums


def _months(sums: pd.DataFrame, partial_size: float, period_months: int) -> pd.DataFrame:
    prepaid = sums["prepaid_full"] + sums["prepaid_partial"]
    shares = {
        "Actual": prepaid / sums["exposure"],
        "Predicted": (sums["full at risk"] + partial_size * sums["partial at risk"])
        / sums["exposure"],
        "Constant": prepaid[SAMPLES[0]].sum() / sums["exposure"][SAMPLES[0]].sum(),
    }
    smm = {name: period_to_smm(np.minimum(s, 1.0), period_months) for name, s in shares.items()}
    months = {
        "Month": month_ends(sums.index.get_level_values(1).to_numpy()),
        "Held out": sums.index.get_level_values(0) == SAMPLES[1],
        "Loans": sums["loans"].astype(int),
        "Exposure": sums["exposure"],
        **{f"{name} SMM": smm[name] for name in ("Actual", "Predicted")},
        **{f"{name} CPR": smm_to_cpr(speed) for name, speed in smm.items()},
    }
    for event in EVENTS:
        months[f"Actual {event}"] = sums[event] / sums["loans"]
        months[f"Predicted {event}"] = sums[f"{event} expected"] / sums["loans"]
    return pd.DataFrame(months, sums.index).reset_index(drop=True)


def _warnings(
    history: LoanHistory, drivers: Sequence[Driver], fits: dict[str, LogitFit]
) -> Iterator[str]:
    name = history.table.name
    if not history.has_market_rate and any(driver.source == "incentive" for driver in drivers):
        yield f"{name}: without a market rate the model ignores rates. Give market_rates."
    if "full" in fits and (slope := fits["full"].model.coefficients.get("Incentive", 0)) < 0:
        yield (
            f"{name}: the incentive has a coefficient of {slope:.3g} for full prepayment, so loans "
            "would slow down as rates fall. Find the missing driver before you shock rates."
        )
    for event in EVENTS:
        if event not in fits:
            yield (
                f"{name}: the fitted months hold no {event} prepayment, so its chance is 0. If "
                "that is wrong, check the balances and flags."
            )
        elif fits[event].events < FEWEST_EVENTS_A_TERM * fits[event].slopes:
            yield (
                f"{name}: {fits[event].events:,.0f} {event} prepayments are few for "
                f"{fits[event].slopes} terms. Give {FEWEST_EVENTS_A_TERM} a term, or fewer drivers."
            )
