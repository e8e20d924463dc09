"""What the pack's histories tell of the spread sensitivities, and when that is put in force."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior import deposits, tables
from xl_behavior.alco.behaviours import term_spread_fit as fits
from xl_behavior.alco.behaviours.evidence import Evidence, Key, Sensitivity, verdict
from xl_behavior.alco.behaviours.protocol import PARAMETERS
from xl_behavior.alco.book.migration import EARLY_SENSITIVITY, SENSITIVITY
from xl_behavior.alco.book.register import NOT_TESTED, Register
from xl_behavior.deposits.balances.spread_fit import beside_drift
from xl_behavior.errors import InputError
from xl_behavior.estimation.slopes import Slope
from xl_behavior.tables.series import held_by_month

SETTING, PROPOSED, ESTIMATED = "spread_effect", "proposed", "estimated"
PAID = "deposit_rates"

_Found = tuple[Slope, pd.DatetimeIndex, str]
"""An estimate, the months that it rests on, and its back-test."""


def from_balances(evidence: Evidence, table: tables.Table, balances: pd.Series, key: Key) -> None:
    """By the balance model, on the months that the balance, its rate and the market's share."""

    def fitted() -> _Found:
        spreads = -_paid(evidence, key) + _market(evidence, table, key[1])
        both = _unbroken(pd.concat([balances.resample("ME").last(), spreads], axis=1, sort=True))
        own, spreads = (series for _, series in both.items())
        fit, test = deposits.fit_spread_balance(own, spreads), NOT_TESTED
        if fit.lower > 0 and len(
            errors := beside_drift(deposits.backtest_spread_balance(own, spreads))
        ):
            months, ratio = errors[["Months ahead", "Ratio to drift"]].iloc[-1]
            test = f"{verdict(ratio <= 1)}: {ratio:.2f} of drift's error, {months:.0f} months ahead"
        return Slope(fit.estimate, fit.lower, fit.upper), own.index, test

    _record(evidence, table, key, SENSITIVITY, fitted)


def from_outcomes(evidence: Evidence, table: tables.Table, outcomes: Any, key: Key) -> None:
    """Rollover and early withdrawal, each by a logit of its own."""

    def fitted(slope: Callable[[pd.DataFrame], Slope]) -> _Found:
        market = _unbroken(_market(evidence, table, key[1]).to_frame()).iloc[:, 0]
        cells = evidence.once((SETTING, key), lambda: fits.term_cells(outcomes, market))
        return slope(cells), market.index[cells["month"]], NOT_TESTED

    _record(evidence, table, key, SENSITIVITY, partial(fitted, fits.rollover_slope))
    _record(evidence, table, key, EARLY_SENSITIVITY, partial(fitted, fits.early_slope))


def _record(
    evidence: Evidence, table: tables.Table, key: Key, name: str, fitted: Callable[[], _Found]
) -> None:
    """An estimate whose interval is above 0 goes into the register, if the setting asks for it.

    A history that cannot be fitted is no fault, since it was given for another estimate.
    """
    if not evidence.takes(key, name):
        return
    try:
        slope, months, test = fitted()
    except InputError as error:
        evidence.sensitivities.append(Sensitivity(*key, name, *Slope(), f"No estimate: {error}"))
        return
    source = f"{table.name}, {months.min():%Y-%m} to {months.max():%Y-%m}"
    result, highest = slope.doubt("the spread"), PARAMETERS[name].high
    if not result and slope.estimate > highest:
        result = f"It is above {highest:g}, the most that the model takes, and is not used."
    elif not result and evidence.settings.get(SETTING) == ESTIMATED:
        interval = f"95% interval {slope.lower:.3f} to {slope.upper:.3f}"
        evidence.add([key], {name: slope.estimate}, f"{source}; {interval}", test)
        result = "In the register."
    elif not result:
        result = f"Proposed. Approve it, or set {SETTING} to {ESTIMATED}."
        evidence.warnings.append(
            f"{' in '.join(key)}: its history gives its {name} as {slope.estimate:.3f}, and the "
            f"pack does not use that. Set {SETTING} to {ESTIMATED} to use it."
        )
    evidence.sensitivities.append(Sensitivity(*key, name, *slope, result, source, test))


def rejected(found: Sequence[Sensitivity], register: Register) -> Iterator[str]:
    """A typed value, or last month's, stays in force. So say if the history speaks against it."""
    for each in found:
        value = register.in_force(each.product, each.currency).get(each.assumption, 0)
        if value and (value < each.lower or value > each.upper):
            yield (
                f"{each.product} in {each.currency}: its {each.assumption} of {value:.3f} is "
                f"outside the interval of its history, {each.lower:.3f} to {each.upper:.3f}. It "
                "stays in force until you change or clear it in the assumptions."
            )


def _market(evidence: Evidence, table: tables.Table, currency: str) -> pd.Series:
    """By month, up to today's."""
    series = held_by_month(*evidence.market(currency, table, "this estimate"))
    return series[: evidence.today + pd.offsets.MonthEnd(0)]


def _paid(evidence: Evidence, key: Key) -> pd.Series | float:
    """The product's column of rates paid. A fixed rate needs none, as only changes count."""
    if key in evidence.products(reading=PAID) and (table := evidence.table(PAID)) is not None:
        paid = evidence.once((SETTING, PAID), lambda: tables.monthly_series(table, "rate"))
        found = [n for n, keys in evidence.matches(PAID, [(c, "") for c in paid]) if key in keys]
        if found:
            return paid.iloc[:, found[-1]]
    frame = evidence.positions.frame
    if frame["keeps_rate"][(frame["product"] == key[0]) & (frame["currency"] == key[1])].all():
        return 0.0
    raise InputError(f"it needs a fixed rate, or an administered one with a column in {PAID}.")


def _unbroken(months: pd.DataFrame) -> pd.DataFrame:
    """From the first month that all columns have to the last."""
    known = months.dropna()
    if known.empty:
        raise InputError("the histories have no month in common.")
    if (steps := np.diff(known.index.to_period("M").asi8) > 1).any():
        after = known.index[steps.argmax()]
        raise InputError(f"a history lacks the month after {after:%Y-%m}. Fill it in.")
    return known
