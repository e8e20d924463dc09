"""Fitting the logits of full and partial prepayment, and testing them on later months."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from xl_behavior.days import month_ends, month_numbers
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation import LogitFit, Ranking, fit_logit
from xl_behavior.prepayment.history.back_test import FITTED, TESTED, BackTest, before_held_out
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.logit.design import LoanDesign, Sample
from xl_behavior.prepayment.logit.drivers import USUAL_DRIVERS, Driver
from xl_behavior.prepayment.logit.model import EVENTS, LoanLogit
from xl_behavior.prepayment.speeds import period_to_smm, smm_to_cpr
from xl_behavior.progress import Progress, silent, stage

__all__ = ["LoanLogitFit", "fit_loan_logit"]

FEWEST_EVENTS_A_TERM = 10
STEPS = {
    "Age": 12,
    "Time left": 12,
    "Share outstanding": 0.1,
    "Incentive": 0.01,
    "Coupon": 0.01,
    "Balance": 100_000,
}
"""The rise in a derived driver for which its odds ratio is shown. For all others it is 1."""


@frozen_result("model", "months", "warnings")
class LoanLogitFit:
    """What ``fit_loan_logit`` found. ``odds_ratios`` gives the coefficients with their tests.

    Attributes:
        model: Fitted on all months.
        earlier_model: Fitted without the held-out months.
        fits: The estimates and tests of ``model``, by event.
        rankings: By event: ``model`` as ``in sample``, and ``earlier_model`` as ``out of sample``.
        months: The pool's actual and predicted speeds under ``model``, and the rates of both
            events.
        test: The pool's actual speed beside both fits and a constant.
        warnings: Reasons to doubt the result, each with its remedy.
    """

    model: LoanLogit
    earlier_model: LoanLogit
    fits: dict[str, LogitFit]
    rankings: dict[tuple[str, str], Ranking]
    months: pd.DataFrame
    test: BackTest
    warnings: tuple[str, ...]

    def odds_ratios(self, event: str = "full", confidence: float = 0.95) -> pd.DataFrame:
        """Each term's estimate, Wald test, and odds ratio ``exp(estimate * step)``.

        A step is 12 months, 1 point of a rate, a tenth of the share outstanding or 100,000 of the
        balance, and 1 for all other drivers. ``Lower`` and ``Upper`` are of the odds ratio.

        Args:
            event: ``full`` or ``partial``.
            confidence: The level of the interval, as a decimal.
        """
        table = self.fits[event].table(confidence)
        derived = {d.term: STEPS.get(d.term, 1) for d in self.model.drivers if d.kind == "derived"}
        steps = pd.Series([np.nan, *(derived.get(term, 1) for term in table["Term"][1:])])
        ends = {"Odds ratio": "Estimate", "Lower": "Lower", "Upper": "Upper"}
        odds = {name: np.exp((table[end] * steps).clip(upper=700)) for name, end in ends.items()}
        return table[["Term", "Estimate", "Standard error"]].assign(
            **{"Wald": table["t"] ** 2, "p-value": table["p-value"], "Step": steps}, **odds
        )


class _Estimate(NamedTuple):
    model: LoanLogit
    fits: dict[str, LogitFit]
    design: LoanDesign
    sums: pd.DataFrame
    """By month, held out or not, with the ``actual`` and ``predicted`` prepayment."""


def fit_loan_logit(
    history: LoanHistory,
    holdout_months: int = 12,
    drivers: Sequence[Driver] = USUAL_DRIVERS,
    macro: pd.DataFrame | None = None,
    *,
    macro_lag_months: int = 1,
    fewest_events: int = 0,
    cutoff: float | None = None,
    progress: Progress = silent,
    origins: int = 1,
) -> LoanLogitFit:
    """Fit the chances of a full and of a partial prepayment, by maximum likelihood.

    Every period in which a loan could prepay is one case. A default counts as no event.

    Args:
        history: The loans, opened with the columns of the drivers that are the user's own.
        holdout_months: The last months, kept from a second fit to test it. 0 for no test.
        drivers: By default age, share outstanding, incentive, earlier partial and time left.
        macro: Series by month end, each a further driver. A projection holds it at its value at the
            history's end.
        macro_lag_months: Months by which prepayment follows the macro series.
        fewest_events: A category with fewer prepayments of a kind is merged into the commonest.
        cutoff: The chance from which a loan is flagged. By default, the share of the fitted periods
            that had the event.
        progress: Told the share of the work that is done, and what is being done.
        origins: How many times to test: on the held-out months, and on as many before each.

    Example:
        10 of 100 made-up loans are paid off in a month, so the constant is ``ln(10 / 90)``:

        >>> import pandas as pd
        >>> from xl_behavior import prepayment, tables
        >>> may = pd.DataFrame({"Loan": range(100), "Date": "2024-05-31", "Balance": 1000})
        >>> june = may.assign(Date="2024-06-30", Balance=[0] * 10 + [1000] * 90)
        >>> rows = pd.concat([may, june]).assign(Coupon="5%", Age=12, Maturity="2034-06-30")
        >>> table = tables.Table.from_frame(rows.assign(Repayment="bullet"), "history")
        >>> fit = prepayment.fit_loan_logit(prepayment.LoanHistory(table), 0, drivers=[])
        >>> fit.odds_ratios("full")["Estimate"].round(3).tolist()
        [-2.197]
    """
    macro = pd.DataFrame(index=history.months) if macro is None else macro
    series = [Driver(str(name), "macro") for name in macro]
    if twice := {driver.name for driver in drivers} & {driver.name for driver in series}:
        raise InputError(f"macro, column {listed(twice)}: another driver has that name. Rename it.")
    lagged = pd.DataFrame(
        macro.to_numpy(), month_numbers(macro.index) + macro_lag_months, [d.source for d in series]
    )
    asked = [*_available(history, drivers), *series]
    last_fitted = history.last_before(holdout_months)
    latest = macro.loc[: history.months[-1]].ffill().tail(1)
    held = {str(name): float(values.iloc[0]) for name, values in latest.items() if len(values)}

    def estimate(held_out: int, progress: Progress) -> _Estimate:
        reading = stage(progress, 0, 0.7)
        design = LoanDesign(history, asked, lagged, held_out, fewest_events, reading)
        return _estimate(history, design, held, stage(progress, 0.7, 1))

    whole = before = estimate(0, stage(progress, 0, 0.5 if holdout_months else 1))
    for note in whole.design.notes:
        history.table.note(note)
    rankings = _rankings(whole.fits, "in sample", whole.design.fitted, cutoff)
    amounts = whole.sums[["exposure", "actual", "predicted"]]
    amounts = amounts.set_axis(["Exposure", "Actual", FITTED], axis=1)
    if amounts.index[-1] > last_fitted:
        with before_held_out():
            before = estimate(holdout_months, stage(progress, 0.5, 0.8))
        rankings |= _rankings(before.fits, "out of sample", before.design.held_out, cutoff)
        amounts[TESTED] = before.sums["predicted"]

    def refitted(past: pd.DataFrame, ahead: pd.DataFrame) -> pd.Series:
        """The loans may not fit in memory, so the design reads them again and makes the cut."""
        sums = estimate(history.last_before(0) - month_numbers(past.index)[-1], silent).sums
        return (sums["predicted"] / sums["exposure"]).reindex(month_numbers(ahead.index))

    test = BackTest.of_amounts(amounts, last_fitted, history.period_months)
    rows = test.by_month["Exposure"].to_frame("exposure")
    test = test.rolled(rows, (), refitted, origins, stage(progress, 0.8, 1))
    doubts = [*before.design.warnings, *_warnings(history, drivers, whole.fits), *test.warnings]
    return LoanLogitFit(
        whole.model,
        before.model,
        whole.fits,
        rankings,
        _months(whole.sums, history.period_months),
        test,
        (*history.warnings, *doubts),
    )


def _estimate(
    history: LoanHistory, design: LoanDesign, macro_values: dict[str, float], progress: Progress
) -> _Estimate:
    try:
        fits = _fit_events(design.fitted, history.table.name, progress)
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
        macro_values=macro_values,
    )
    samples = [_monthly_sums(model, s) for s in (design.fitted, design.held_out) if len(s.design)]
    fitted, sums = samples[0].sum(), pd.concat(samples)
    size = fitted["prepaid_partial"] / fitted["partial at risk"] if "partial" in fits else 0.0
    sums["actual"] = sums["prepaid_full"] + sums["prepaid_partial"]
    sums["predicted"] = sums["full at risk"] + size * sums["partial at risk"]
    return _Estimate(replace(model, partial_size=float(size)), fits, design, sums)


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


def _rankings(
    fits: dict[str, LogitFit], name: str, sample: Sample, cutoff: float | None
) -> dict[tuple[str, str], Ranking]:
    def ranking(event: str, fit: LogitFit) -> Ranking:
        blocks = (
            (fit.model.probabilities(block.design), block.outcomes[event].to_numpy())
            for block in sample.blocks()
        )
        return Ranking.of(blocks, fit.events / fit.cases if cutoff is None else cutoff)

    return {(event, name): ranking(event, fit) for event, fit in fits.items()}


def _monthly_sums(model: LoanLogit, sample: Sample) -> pd.DataFrame:
    sums = pd.DataFrame()
    for block in sample.blocks():
        rows = block.outcomes.assign(loans=1.0)
        for event, chances in zip(EVENTS, model.chances(block.design), strict=True):
            rows[f"{event} expected"] = chances
            rows[f"{event} at risk"] = chances * rows["exposure"]
        sums = rows.groupby("month_number").sum().add(sums, fill_value=0)
    return sums


def _months(sums: pd.DataFrame, period_months: int) -> pd.DataFrame:
    smm = {
        name.capitalize(): period_to_smm(
            np.minimum(sums[name] / sums["exposure"], 1), period_months
        )
        for name in ("actual", "predicted")
    }
    months = {
        "Month": month_ends(sums.index.to_numpy()),
        "Loans": sums["loans"].astype(int),
        "Exposure": sums["exposure"],
        **{f"{name} SMM": speed for name, speed in smm.items()},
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
                f"{name}: found no {event} prepayment, so its chance is 0. If "
                "that is wrong, check the balances and flags."
            )
        elif fits[event].events < FEWEST_EVENTS_A_TERM * fits[event].slopes:
            yield (
                f"{name}: {fits[event].events:,.0f} {event} prepayments are few for "
                f"{fits[event].slopes} terms. Give {FEWEST_EVENTS_A_TERM} a term, or fewer drivers."
            )
