"""What the models of prepayment share: the loans as a tape, the mortgage rate, and histories."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior import prepayment
from xl_behavior.alco.behaviours.evidence import (
    CURRENCY,
    HOLDOUT_MONTHS,
    PRODUCT,
    Evidence,
    Key,
    named,
    verdict,
)
from xl_behavior.alco.behaviours.mortgage_rates import (
    MARKET,
    MORTGAGE_TENOR_MONTHS,
    SPREAD,
    Market,
    estimate_spread,
    given_market,
    open_history,
    own_market,
)
from xl_behavior.alco.behaviours.protocol import (
    LOANS,
    Answer,
    Behaviour,
    ModelTable,
    Question,
    behaviour,
)
from xl_behavior.alco.behaviours.tracks import Track
from xl_behavior.alco.book.parameters import (
    CURVE,
    FITTED,
    ORIGINATION,
    PREPAYMENT,
    Parameter,
    Values,
    needing,
)
from xl_behavior.errors import InputError, listed
from xl_behavior.prepayment import MortgageRates
from xl_behavior.prepayment.cashflows.loan_speeds import LoanSpeeds
from xl_behavior.prepayment.history.loans import NO_PREPAYMENT
from xl_behavior.prepayment.history.pool_history import pool_cells
from xl_behavior.prepayment.speed_model import curve_tilt
from xl_behavior.prepayment.speeds import compound
from xl_behavior.tables import Table

HISTORY = "loan_history"
MULTIPLIER = Parameter(
    "Prepayment multiplier", help="Scales the model's CPR.", default=1, high=10, driver=PREPAYMENT
)
MARKET_TABLE = ModelTable(
    "Dates and the market's rate on new loans: one column, or one headed by each currency's code. "
    "Beside a model's table or history, it gives the mortgage spread and how far loans burnt out.",
    "",
)


def loan_speeds(
    question: Question, past: np.ndarray | None = None, lowest: float = -np.inf
) -> LoanSpeeds:
    """The cohort's loans, in their own currency, on the forward 10-year rate plus the spread.

    Without ``past`` rates, today's has held all along.
    """
    cohort, timeline, values = question.cohort, question.bank.timeline, question.values
    terms, positions = cohort.terms, cohort.positions
    columns = [
        c.name for f in question.bank.register.fitted for c in f.columns if c.name in positions
    ]
    tape = (
        positions[["original_balance", *dict.fromkeys(columns)]]
        .dropna(axis=1, how="all")
        .assign(
            balance=positions["own_balance"],
            coupon=terms["rate"],
            remaining_months=np.maximum(terms["end_month"], 1),
            age_months=terms["age_months"],
            repayment=pd.Categorical.from_codes(
                terms["annuity"] + 2 * terms["bullet"], ["linear", "level", "bullet"]
            ),
        )
    )
    if cohort.resets:
        tape["months_to_reset"] = timeline.month_and_day(terms["reset_day"])[0]
        tape["reset_months"] = positions["reset_months"].fillna(positions["payment_months"])
    spread = values.get(SPREAD.name, np.nan)
    today = question.today.monthly(1, MORTGAGE_TENOR_MONTHS)[0] + spread
    months = min(int(terms["end_month"].max()), question.months) + 2
    future = question.market.monthly(months, MORTGAGE_TENOR_MONTHS)[1:] + spread
    known = today if past is None else np.r_[past[:-1], today]
    tilt = curve_tilt(question.today, question.market, MORTGAGE_TENOR_MONTHS)
    rates = MortgageRates(
        timeline.as_of, np.maximum(future, lowest), np.maximum(known, lowest), tilt
    )
    return LoanSpeeds(
        tape, rates, question.market.dial("prepayment"), values.get(MULTIPLIER.name, 1.0)
    )


def histories(evidence: Evidence, model: str) -> Iterator[tuple[Table, Key]]:
    """For each product of a model, its rows of the history of loans."""
    for table, key in evidence.once(HISTORY, lambda: _by_product(evidence)):
        if key in evidence.products(model):
            yield table, key


def market_for(evidence: Evidence, table: Table, key: Key) -> Market:
    """The mortgage rates to which a model of a product's history is fitted."""
    return given_market(evidence, key[1]) or own_market(evidence, table, key)


def _by_product(evidence: Evidence) -> list[tuple[Table, Key]]:
    """By a column Product. Else all is the product named, or the only one that it can be."""
    if (table := evidence.table(HISTORY)) is None:
        return []
    held, chosen = evidence.products(reading=HISTORY), evidence.settings.get("loan_product", "")
    parts = table.split(PRODUCT)
    if any(name and named(held, name, "") for name in parts):
        split = {
            (n, c.upper()): t for n, part in parts.items() for c, t in part.split(CURRENCY).items()
        }
        served = [
            (list(split.values())[n], keys) for n, keys in evidence.matches(HISTORY, list(split))
        ]
        if several := [keys[0][0] for _, keys in served if len(keys) > 1]:
            raise InputError(
                f"{table.name}: {several[0]} is held in several currencies. Add a column Currency."
            )
        return [(part, keys[0]) for part, keys in served]
    models = needing(evidence.positions.models, CURVE)
    reacting = [key for key in held if any(key in evidence.products(name) for name in models)]
    keys = named(held, chosen, "") if chosen else reacting or held
    if len(keys) != 1:
        raise InputError(
            f"{table.name}: cannot tell which loans it describes. Add a column Product, or set "
            f"loan_product to one of: {listed(map(' '.join, held))}."
        )
    return [(table, keys[0])]


def speeds_by_age(evidence: Evidence, model: str) -> Iterator[tuple[Any, int, str, Key]]:
    """For a model without rates: each product's cells, the periods to hold out, and the source.

    A short history has half of its periods held out.
    """
    for table, key in histories(evidence, model):
        market = given_market(evidence, key[1])
        if not prepayment.is_pool_history(table):
            cells = prepayment.SpeedCells.by_age(open_history(evidence, table, market))
        elif market is None:
            cells = pool_cells(table)
            cells = replace(cells, frame=cells.frame[cells.frame["exposure"] > 0])
        else:
            cells = prepayment.read_pool_history(table, market.rates)
        doubts = [text.removeprefix(f"{table.name}: ") for text in cells.warnings]
        if cells.mean_share <= NO_PREPAYMENT:
            cells = replace(cells, frame=cells.frame.assign(prepaid=0.0))
            doubts.append(
                "found no prepayment at all, so the estimate is 0. Check that the history "
                "includes the loans that were repaid early."
            )
        evidence.warnings += [f"{table.name}, {' in '.join(key)}: {doubt}" for doubt in doubts]
        held_out = min(-(-HOLDOUT_MONTHS // cells.period_months), len(cells.months) // 2)
        yield cells, held_out, evidence.source(table, cells.months), key


def fit_ots(evidence: Evidence, table: Table, market: Market) -> Any:
    """From speeds by pool, or from balances by loan."""
    if prepayment.is_pool_history(table):
        return prepayment.fit_ots(prepayment.read_pool_history(table, market.rates), HOLDOUT_MONTHS)
    return prepayment.fit_ots(open_history(evidence, table, market), HOLDOUT_MONTHS)


def against_a_constant(own: float, plain: float, enough: bool = True) -> str:
    told = verdict(own <= plain, enough)
    return f"{told}: RMSE {own:.1%} CPR, against {plain:.1%} for a constant"


def speed_track(
    months: pd.DataFrame,
    period_months: int,
    cpr: Callable[[Values], Any],
    tested: str,
    source: str,
    forecasts: pd.DataFrame | None = None,
    **others: Any,
) -> Track:
    """From the pool's ``Exposure`` and ``Actual`` CPR by period, and a model's ``cpr``.

    ``forecasts`` are the ``Actual`` CPR and the ``Forecast`` of a fit to earlier periods.
    """

    def share(speeds: Any) -> Any:
        return compound(np.clip(speeds, 0, 1), period_months / 12, "cpr")

    def unseen() -> pd.DataFrame:
        assert forecasts is not None
        last = months["Actual"][months.index < forecasts.index[0]].iloc[-1]
        return forecasts.assign(Naive=last).apply(share)

    return Track(
        "Share prepaid",
        pd.Series(share(months["Actual"]), months.index),
        lambda values: share(cpr(values)),
        [tested],
        source,
        months["Exposure"],
        unseen=None if forecasts is None else unseen,
        **others,
    )


def fitted_model(
    name: str,
    role: str,
    command: str,
    fitted_as: str,
    adapt: Callable[[Any], Any] = lambda model: model,
    synonyms: tuple[str, ...] = (),
) -> Callable[[Callable[[Table], Any]], Behaviour]:
    """Declare a ``SpeedModel`` as a behaviour, by the function that reads its table.

    Without that table it is fitted to the history of loans, as ``compare_models`` fits the model
    ``fitted_as``. ``adapt`` makes either fit for a bank's book.
    """

    def declare(read: Callable[[Table], Any]) -> Behaviour:
        def keep(
            evidence: Evidence,
            key: Key,
            model: Any,
            source: str,
            market: Market | None = None,
            **others: str,
        ) -> None:
            model, past = adapt(model), estimate_spread(evidence, key, market)
            frame = model.to_frame() if hasattr(model, "to_frame") else pd.DataFrame(vars(model))
            columns = getattr(model, "tape_columns", ())
            evidence.fit([key], name, (model, past), frame, source, columns=columns, **others)
            if past is None and getattr(model, "remembers_rates", False):
                evidence.warnings.append(
                    f"{' in '.join(key)}: without {MARKET}, the model {name} cannot see the "
                    "loans' earlier chances to refinance. Give those rates from their origination."
                )

        def estimate(evidence: Evidence) -> None:
            given = [
                (key, table) for table, keys in evidence.by_product(role, name) for key in keys
            ]
            models, later = {key: read(table) for key, table in given}, None
            for key, table in given:
                keep(evidence, key, models[key], table.name)
            for table, key in histories(evidence, name):
                if key not in dict(given):
                    market = market_for(evidence, table, key)
                    found = _from_history(evidence, table, market, fitted_as)
                    models[key], source, test, later = found
                    keep(evidence, key, models[key], source, market, back_test=test)
                    evidence.add([key], {MULTIPLIER.name: 1.0}, source, test)
                own = (adapt(models[key]), None if key in dict(given) else later)
                evidence.track([key], name, partial(_tracks, evidence, table, key, *own))

        def answer(question: Question) -> Answer:
            model, past = question.fitted()
            return Answer(prepaid=loan_speeds(question, past).of(model, question.cohort.resets))

        answer.__doc__ = read.__doc__
        return behaviour(
            name,
            LOANS,
            SPREAD,
            MULTIPLIER,
            needs=(ORIGINATION, CURVE, FITTED),
            synonyms=synonyms,
            reacts=True,
            tables={role: ModelTable(f"The table Parameters of {command}."), MARKET: MARKET_TABLE},
            inputs=(HISTORY,),
            estimate=estimate,
            history=HISTORY,
        )(answer)

    return declare


def _tracks(
    evidence: Evidence, table: Table, key: Key, model: Any, forecasts: pd.DataFrame | None
) -> Iterator[Track]:
    from xl_behavior.prepayment.comparison import replay  # It loads SciPy.

    if prepayment.is_pool_history(table):
        raise InputError(f"{table.name}: found speeds by pool. This test takes balances by loan.")
    history = open_history(evidence, table, market_for(evidence, table, key))
    months, source = (
        replay(history, model),
        evidence.source(table, pd.DatetimeIndex(history.months)),
    )

    def cpr(values: Values) -> pd.Series:
        return months["Model"] * values[MULTIPLIER.name]

    yield speed_track(months, history.period_months, cpr, MULTIPLIER.name, source, forecasts)


def _from_history(
    evidence: Evidence, table: Table, market: Market, name: str
) -> tuple[Any, str, str, pd.DataFrame]:
    """The model, its source, its back-test, and the forecasts of that."""
    if prepayment.is_pool_history(table):
        raise InputError(
            f"{table.name}: found speeds by pool, and the model {name} is fitted to balances by "
            "loan. Give those, or the model's table of parameters."
        )
    history = open_history(evidence, table, market)
    found = prepayment.compare_models(history, HOLDOUT_MONTHS, (0.0,), [name])
    if name not in found.models:
        raise InputError(f"{table.name}: {next(w for w in found.warnings if w.startswith(name))}")
    doubts = [*found.warnings, *found.fit_warnings["Warning"]]
    evidence.warnings += [f"{table.name}: {warning}" for warning in doubts]
    errors = found.errors.set_index("Model")["RMSE"]
    test = against_a_constant(errors[name], errors["Constant"])
    later = found.forecasts[["Actual", name]].rename(columns={name: "Forecast"})
    return found.models[name], evidence.source(table, pd.DatetimeIndex(history.months)), test, later
