"""Fitting the shares on moving windows to macro series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.stats.sandwich_covariance import S_hac_simple

from xl_behavior import limits
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.days import as_dates, day_numbers
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation import SIGNIFICANCE, MultinomialLogitFit, fit_multinomial_logit
from xl_behavior.estimation.regression import coefficient_table
from xl_behavior.estimation.terms import Term, month_numbers
from xl_behavior.settings import spread
from xl_behavior.term_deposits.driven_shares import BASE, DrivenShares
from xl_behavior.term_deposits.settings import WindowSettings
from xl_behavior.term_deposits.shares import OUTCOMES, Outcomes, check_one_currency, shares_of
from xl_behavior.term_deposits.windows import window_bounds, window_sums

__all__ = ["DriverFit", "TooLittleHistory", "fit_drivers"]

MOST_TERMS = 30
SPARE_WINDOWS = 5
"""Windows' worth of history, not overlapping, that must be left beyond the coefficients."""
EVENTS_A_TERM = 10


class TooLittleHistory(InputError):
    """The input is sound, and too short or too uniform for a logit."""


@frozen_result("model", "p_value", "degrees_of_freedom", "warnings")
class DriverFit:
    """A fitted logit of the shares. ``table()`` gives its coefficients with their tests.

    Attributes:
        model: Gives the shares at any value of the terms.
        terms: The macro series, with their lags.
        covariance: Of the coefficients, outcome by outcome: tenors first, then terms.
        degrees_of_freedom: The windows that do not overlap, less the terms and one.
        lags: Of the Newey-West sum, in steps of the window.
        p_value: Of the F test that every slope is zero.
        mix: Each tenor's share of what matured.
        windows: Each window's first day, its terms, and its shares: actual and fitted.
        warnings: Deposits that the series do not cover, and outcomes that are too rare.
    """

    model: DrivenShares
    terms: tuple[Term, ...]
    covariance: FloatArray
    degrees_of_freedom: int
    lags: int
    p_value: float
    mix: FloatArray
    windows: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def has_effect(self) -> bool:
        """Whether the test finds, at the 5% level, that the series move the shares."""
        return self.p_value < SIGNIFICANCE

    def table(self, confidence: float = 0.95) -> pd.DataFrame:
        """The coefficients with their tests and intervals, as ``read_driven_shares`` takes them."""
        model = self.model
        labels = pd.concat(
            [
                pd.DataFrame({"Term": "Constant", "Tenor": model.constants.index}),
                model.fitted_range.rename_axis("Term").reset_index(),
            ]
        )
        rows = pd.concat([labels.assign(Outcome=o) for o in model.slopes], ignore_index=True)
        estimates = pd.Series(pd.concat([model.constants, model.slopes]).to_numpy().T.ravel())
        errors = np.sqrt(np.diag(self.covariance))
        tests = coefficient_table(estimates, errors, self.degrees_of_freedom, confidence)
        parts = [["Outcome", "Term", "Tenor"], ["Lowest", "Highest"]]
        return pd.concat([rows[parts[0]], tests.drop(columns="Term"), rows[parts[1]]], axis=1)

    def overall(self, terms: pd.DataFrame) -> pd.DataFrame:
        """The shares of all tenors together, in the past mix, for each row of terms."""
        return pd.DataFrame(self.mix @ self.model.chances(terms), terms.index, list(OUTCOMES))

    def effects(self) -> pd.DataFrame:
        """How the overall shares change when one term rises from its mean by its deviation."""
        seen = self.windows[self.model.slopes.index]
        raised = pd.DataFrame(seen.mean().to_numpy() + np.diag(seen.std()), columns=seen.columns)
        changes = self.overall(raised) - self.overall(seen.mean().to_frame().T).iloc[0]
        sizes = {"Term": seen.columns, "Mean": seen.mean().array, "Rise": seen.std().array}
        return pd.concat([pd.DataFrame(sizes), changes], axis=1)

    def terms_in(self, macro: pd.DataFrame, months: pd.DatetimeIndex) -> pd.DataFrame:
        """The terms for deposits that mature in these months. ``macro`` must reach them."""
        terms = _term_values(self.terms, macro, month_numbers(months)).set_axis(months)
        if (gaps := terms.isna()).any(axis=None):
            raise InputError(
                f"scenario: found no {listed(terms.columns[gaps.any()])} for "
                f"{listed(months[gaps.any(axis=1)].strftime('%Y-%m'))}. Give a value every month."
            )
        return terms


@dataclass(frozen=True, eq=False)
class _Cells:
    """One row for each window and tenor in which something matured."""

    window: IntArray
    tenor: IntArray
    amounts: FloatArray
    terms: pd.DataFrame
    starts: IntArray
    """The first day of every window."""


@spread("window")
def fit_drivers(
    outcomes: Outcomes,
    macro: pd.DataFrame,
    terms: Sequence[Term],
    window: WindowSettings = WindowSettings(),
) -> DriverFit:
    """Fit the shares of each window and tenor, weighted by what matured, to monthly series.

    A deposit takes the terms of its month of maturity, and a window the mean of its deposits'.
    Each tenor has constants of its own, and all have the same slopes. Each standard error is
    the larger of two: Newey-West on the windows' scores, which allows for the overlap and for
    shocks common to all deposits, and that of independent deposits, each counted once.

    Args:
        outcomes: Of one currency, and from snapshots, since they need maturity dates.
        macro: One column a series, with one row a month.
        terms: The series to use, with their lags.
        window: The ``basis``, ``window_months`` and ``step_months``, each of which can also be
            given on its own.

    Example:
        Made-up outcomes in which the log odds of rollover are ``1 - 20 * rate``.

        >>> import numpy as np
        >>> import pandas as pd
        >>> from xl_behavior import estimation, term_deposits
        >>> dates = pd.date_range("2025-01-31", periods=12, freq="ME")
        >>> macro = pd.DataFrame({"Rate": np.linspace(0.01, 0.06, 12)}, dates)
        >>> amounts = 100 * np.array([[0, 1, np.exp(1 - 20 * rate)] for rate in macro["Rate"]])
        >>> tenor, due = pd.Series(["3M"] * 12, dtype="category"), pd.Series(dates)
        >>> outcomes = term_deposits.Outcomes(tenor, amounts, amounts, pd.DataFrame(), due)
        >>> fit = term_deposits.fit_drivers(outcomes, macro, [estimation.Term("Rate")])
        >>> fit.model.slopes.round(3).to_dict()
        {'Rollover': {'Rate': -20.0}}
    """
    check_one_currency(outcomes.segments, outcomes.name)
    terms = tuple(dict.fromkeys(terms))
    limits.check_limit("drivers", len(terms), MOST_TERMS, "Name those to use.")
    if not terms:
        raise InputError("drivers: found none. Name at least one series.")
    dates = outcomes.maturities()
    values = _term_values(terms, macro, dates.to_numpy("datetime64[M]").astype(np.int64))
    covered = values.notna().all(axis=1).to_numpy()
    if not covered.any():
        raise InputError(
            f"macro: the series do not cover the maturities, {dates.min():%Y-%m} to "
            f"{dates.max():%Y-%m}, with their lags. Give those months."
        )
    amounts, tenor = outcomes.amounts(window.basis)[covered], outcomes.tenor[covered]
    tenor = tenor.cat.remove_unused_categories()
    # In this unit the amounts sum to the number of equal deposits that would tell as much.
    amounts = amounts / amounts.max()
    sizes = amounts.sum(axis=1)
    amounts = amounts * sizes.sum() / (sizes**2).sum()
    days = day_numbers(dates)[covered]
    bounds = window_bounds(days, window)
    cells = _cells(days, tenor.cat.codes.to_numpy(), amounts, values[covered], bounds)
    warnings = _data_warnings(outcomes, covered, len(terms))
    overlap = window.window_months / window.step_months
    return _fit(cells, terms, tenor.cat.categories, overlap, warnings)


def _term_values(terms: Sequence[Term], macro: pd.DataFrame, months: IntArray) -> pd.DataFrame:
    return pd.DataFrame({term.name: term.values(macro, months, 1) for term in terms})


def _cells(
    days: IntArray,
    tenor: IntArray,
    amounts: FloatArray,
    values: pd.DataFrame,
    bounds: tuple[IntArray, IntArray],
) -> _Cells:
    rows = np.column_stack([amounts, values.to_numpy() * amounts.sum(axis=1, keepdims=True)])
    sums = np.stack(
        [window_sums(days[tenor == t], rows[tenor == t], bounds) for t in range(tenor.max() + 1)]
    )
    totals = sums[..., :3].sum(axis=-1)
    tenors, windows = np.nonzero(totals)
    means = sums[tenors, windows, 3:] / totals[tenors, windows, None]
    terms = pd.DataFrame(means, columns=values.columns)
    return _Cells(windows, tenors, sums[tenors, windows, :3], terms, bounds[0])


def _fit(
    cells: _Cells,
    terms: tuple[Term, ...],
    tenors: pd.Index,
    overlap: float,
    warnings: tuple[str, ...],
) -> DriverFit:
    separate = int((len(np.unique(cells.window)) - 1) / overlap + 1)
    freedom = separate - len(terms) - 1
    if freedom < SPARE_WINDOWS:
        raise TooLittleHistory(
            f"The history holds {separate} windows that do not overlap, and {len(terms)} drivers "
            f"need {len(terms) + 1 + SPARE_WINDOWS}. Give a longer history, or fewer drivers."
        )
    counts, size = _counts(cells, overlap), len(tenors)
    flags = pd.DataFrame(np.eye(size)[cells.tenor], columns="Tenor " + tenors).iloc[:, 1:]
    design = pd.concat([flags, cells.terms], axis=1)
    logit = fit_multinomial_logit(design, counts, what="macro")
    lags = max(2 * math.ceil(overlap - 1), int(4 * (len(cells.starts) / 100) ** (2 / 9)))
    serial = _newey_west(logit, design, counts, cells, lags) * separate / freedom

    # The logit has one constant and the other tenors' differences from it. Give each its own.
    own = np.eye(size + len(terms))
    own[:size, 0] = 1.0
    estimates = pd.DataFrame(own @ logit.model.coefficients.to_numpy(), columns=counts.columns[1:])
    for_all = np.kron(np.eye(estimates.shape[1]), own)
    both = [for_all @ c @ for_all.T for c in (serial, logit.covariance * overlap)]
    larger = np.maximum(*(np.diag(c) for c in both))
    covariance = both[0] + np.diag(larger - np.diag(both[0]))

    is_slope = np.tile(np.arange(len(own)) >= size, estimates.shape[1])
    slopes = estimates.to_numpy().T.ravel()[is_slope]
    wald = min(_wald(slopes, c[np.ix_(is_slope, is_slope)]) for c in both)
    model = DrivenShares(
        estimates[:size].set_axis(tenors),
        estimates[size:].set_axis(cells.terms.columns),
        pd.DataFrame({"Lowest": cells.terms.min(), "Highest": cells.terms.max()}),
    )
    p_value = float(special.fdtrc(len(slopes), freedom, wald / len(slopes)))
    mix = shares_of(np.bincount(cells.tenor, cells.amounts.sum(axis=1)).astype(float))
    windows = _by_window(cells, model)
    return DriverFit(model, terms, covariance, freedom, lags, p_value, mix, windows, warnings)


def _counts(cells: _Cells, overlap: float) -> pd.DataFrame:
    """The outcomes that ever happen, the base first.

    A tenor that lacks one would have an infinite constant. It gets half a deposit with that
    outcome, or 1% of its amount if that is less, spread over its windows.
    """
    counts = pd.DataFrame(cells.amounts, columns=list(OUTCOMES))
    seen = [outcome for outcome in OUTCOMES if counts[outcome].any()]
    if BASE not in seen or len(seen) < 2:
        raise TooLittleHistory(
            f"The only outcomes are {listed(seen)}. A logit needs withdrawal at maturity and "
            "one more. Give a longer history."
        )
    sizes = counts.sum(axis=1)
    added = sizes * np.minimum(0.5 * overlap / sizes.groupby(cells.tenor).transform("sum"), 0.01)
    counts = counts[[BASE, *(outcome for outcome in seen if outcome != BASE)]]
    return counts + (counts.groupby(cells.tenor).transform("sum") == 0).mul(added, axis=0)


def _newey_west(
    logit: MultinomialLogitFit, design: pd.DataFrame, counts: pd.DataFrame, cells: _Cells, lags: int
) -> FloatArray:
    scores = np.zeros((len(cells.starts), len(logit.covariance)))
    np.add.at(scores, cells.window, logit.scores(design, counts))
    return np.asarray(logit.covariance @ S_hac_simple(scores, lags) @ logit.covariance)


def _wald(slopes: FloatArray, covariance: FloatArray) -> float:
    """On the correlations, so that the terms' units do not matter."""
    errors = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    t = slopes / errors
    return float(t @ np.linalg.pinv(covariance / np.outer(errors, errors)) @ t)


def _by_window(cells: _Cells, model: DrivenShares) -> pd.DataFrame:
    sizes = cells.amounts.sum(axis=1, keepdims=True)
    fitted = model.chances(cells.terms)[np.arange(len(sizes)), cells.tenor] * sizes
    names = [*cells.terms, *OUTCOMES, *(f"{outcome}, fitted" for outcome in OUTCOMES)]
    values = np.column_stack([cells.terms.to_numpy() * sizes, cells.amounts, fitted])
    sums = pd.DataFrame(values, columns=names).groupby(cells.window).sum()
    table = sums.div(sums[list(OUTCOMES)].sum(axis=1), axis=0)
    return table.set_axis(pd.Index(as_dates(cells.starts[table.index]), name="From")).reset_index()


def _data_warnings(outcomes: Outcomes, covered: np.ndarray, terms: int) -> tuple[str, ...]:
    found = []
    if not covered.all():
        months = outcomes.maturities()[~covered].unique().sort_values().strftime("%Y-%m").unique()
        found.append(
            f"The logit leaves out {(~covered).sum():,} deposits, for which the macro series have "
            f"no value (maturities in {listed(months, 4)}). Extend the series."
        )
    for outcome, events in zip(OUTCOMES, outcomes.counts[covered].sum(axis=0), strict=True):
        if 0 < events < EVENTS_A_TERM * terms:
            found.append(
                f"Only {events:.0f} deposits end in {outcome.lower()}, and {terms} drivers need "
                f"about {EVENTS_A_TERM * terms}. Do not rely on the logit: give more history."
            )
    return tuple(found)
