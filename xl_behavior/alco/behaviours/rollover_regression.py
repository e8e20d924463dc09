"""Term deposits whose shares differ by tenor, and follow macro series."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior import estimation, term_deposits
from xl_behavior.alco.behaviours.evidence import HOLDOUT_MONTHS, Evidence, Key
from xl_behavior.alco.behaviours.protocol import (
    TERM_DEPOSITS,
    Answer,
    ModelTable,
    Question,
    Renewal,
    behaviour,
)
from xl_behavior.alco.behaviours.rollover import HISTORY, YEARS, by_month, histories, some_of
from xl_behavior.alco.behaviours.spread import TERM_PARAMETERS, reaction
from xl_behavior.alco.behaviours.tracks import Track
from xl_behavior.alco.book.parameters import FITTED, Parameter, Values
from xl_behavior.alco.book.register import NOT_TESTED
from xl_behavior.days import day_numbers
from xl_behavior.errors import InputError, listed
from xl_behavior.term_deposits.tenors import tenor_months, tenors_of

NAME, TABLE, MACRO = "Rollover regression", "rollover_coefficients", "macro"
MULTIPLIER = "Withdrawal multiplier"


def _estimate(evidence: Evidence) -> None:
    given: dict[Key, Any] = {}
    for table, keys in evidence.by_product(TABLE, NAME):
        given |= dict.fromkeys(keys, term_deposits.read_driven_shares(table))
        _keep(evidence, keys, given[keys[0]], table.name, NOT_TESTED)
    for outcomes, keys in histories(evidence, NAME):
        macro = estimation.read_macro(evidence.partner(MACRO, f"the model {NAME}"))
        tracks = partial(_tracks, evidence, outcomes, macro)
        for key in given.keys() & keys:
            evidence.track([key], NAME, partial(tracks, given[key], False))
        if own := [key for key in keys if key not in given]:
            fit = _fit(outcomes, macro)
            evidence.track(own, NAME, partial(tracks, fit.model, True))
            evidence.warnings += [f"{outcomes.name}: {warning}" for warning in fit.warnings]
            source = evidence.source(evidence.table(HISTORY), outcomes.maturities())
            _keep(
                evidence,
                own,
                fit.model,
                source,
                f"{NOT_TESTED}. Its slopes have p = {fit.p_value:.3f}",
            )


def _fit(outcomes: Any, macro: pd.DataFrame) -> Any:
    return term_deposits.fit_drivers(outcomes, macro, list(map(estimation.Term, macro)))


def _expected(model: Any, outcomes: Any, macro: pd.DataFrame) -> pd.DataFrame:
    """The model's shares by month, for the deposits that matured then. Blank without drivers."""
    months, places = np.unique(outcomes.maturities().to_numpy("datetime64[M]"), return_inverse=True)
    terms = pd.DataFrame(
        {
            n: estimation.Term.named(n).values(macro, months.astype(int), 1)
            for n in model.slopes.index
        }
    )
    tenors = model.constants.index.get_indexer(np.asarray(outcomes.tenor, dtype=object))
    known = terms.notna().all(axis=1).to_numpy()[places] & (tenors >= 0)
    chances = model.chances(terms.fillna(0.0))[places, tenors]
    return by_month(outcomes, chances * (outcomes.balances.sum(axis=1) * known)[:, None])


def _tracks(
    evidence: Evidence, outcomes: Any, macro: pd.DataFrame, model: Any, fitted_here: bool
) -> Iterator[Track]:
    shares = _expected(model, outcomes, macro)
    actual = by_month(outcomes, outcomes.balances)["rolled"].reindex(shares.index)

    def rolled(values: Values) -> pd.Series:
        early = np.minimum(shares["early"] * values[MULTIPLIER], 1.0)
        return (1 - early) * shares["rolled"] / np.maximum(1 - shares["early"], 1e-300)

    def unseen() -> pd.DataFrame:
        last = actual.index[-HOLDOUT_MONTHS - 1]
        earlier = _fit(some_of(outcomes, np.flatnonzero(outcomes.maturities() <= last)), macro)
        forecast = _expected(earlier.model, outcomes, macro)["rolled"]
        found = pd.DataFrame({"Actual": actual, "Forecast": forecast, "Naive": actual[last]})
        return found[found.index > last]

    yield Track(
        "Share rolled over",
        actual,
        rolled,
        (),
        evidence.source(evidence.table(HISTORY), outcomes.maturities()),
        shares["due"],
        tolerance=0.05,
        unseen=unseen if fitted_here else None,
    )


def _keep(evidence: Evidence, keys: list[Key], model: Any, source: str, test: str) -> None:
    """The shares by tenor at the drivers' last values up to the as-of date."""
    table = evidence.partner(MACRO, f"the model {NAME}")
    macro = estimation.read_macro(table)[: evidence.today + pd.offsets.MonthEnd(0)]
    months, values = macro.index.to_numpy("datetime64[M]").astype(np.int64), {}
    for name in model.slopes.index:
        series = pd.Series(
            estimation.Term.named(name).values(macro, months, 1), macro.index
        ).dropna()
        if series.empty:
            raise InputError(f"{table.name}: found no {name} up to the as-of date. Extend it.")
        evidence.source(table, series.index)
        values[name] = series.iloc[-1]
    evidence.warnings += model.beyond_the_fit(pd.DataFrame([values]))
    shares = model.shares(values)
    evidence.fit(keys, NAME, shares, shares.reset_index(), source, back_test=test)
    frame = evidence.positions.frame
    for product, currency in keys:
        rows = frame[
            (frame["product"] == product)
            & (frame["currency"] == currency)
            & (frame["model"] == NAME)
        ]
        if lacking := [
            t
            for t in _tenors(rows.dropna(subset=["origination", "maturity"])).categories
            if t not in shares.index
        ]:
            evidence.warnings.append(
                f"{product} in {currency}: {NAME} has no shares for the tenors {listed(lacking)}, "
                "so those deposits take the shares of the nearest tenor."
            )


def _tenors(positions: pd.DataFrame) -> pd.Categorical:
    return tenors_of(day_numbers(positions["origination"]), day_numbers(positions["maturity"]))


@behaviour(
    NAME,
    TERM_DEPOSITS,
    Parameter(MULTIPLIER, help="Scales the model's early withdrawal.", default=1, high=10),
    YEARS,
    *TERM_PARAMETERS,
    needs=(FITTED,),
    tables={
        TABLE: ModelTable("The table Driver coefficients of term-deposits.", "Driver coefficients"),
        MACRO: ModelTable("Dates and the series that drive rollover, in the units of the fit.", ""),
    },
    inputs=(HISTORY,),
    estimate=_estimate,
    history=HISTORY,
)
def rollover_regression(question: Question) -> Answer:
    """Each tenor has the shares that the regression gives at today's drivers, which then hold.

    It is a multinomial logit of the three outcomes, with a level for each tenor and common slopes
    on the macro series.

    Limits: The drivers stay at their last values in every scenario. Beyond the range of the fit
    the shares are an extrapolation. The report of term-deposits has the slopes' intervals.
    """
    shares, positions = question.fitted(), question.cohort.positions
    lengths = np.nan_to_num([tenor_months(tenor) for tenor in shares.index], nan=1e9)
    nearest = np.abs(12 * question.cohort.terms["term_years"][:, None] - lengths).argmin(axis=1)
    own = shares.index.get_indexer(np.asarray(_tenors(positions), dtype=object))
    early, withdrawn, rolled = shares.to_numpy()[np.where(own < 0, nearest, own)].T
    scaled = np.minimum(early * question.values[MULTIPLIER], 1.0)
    rolled = (1 - scaled) * rolled / np.maximum(withdrawn + rolled, 1e-300)
    renewal = Renewal(scaled, rolled, question.values[YEARS.name])
    return Answer(renewal=renewal, reaction=reaction(question))
