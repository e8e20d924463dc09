"""Opening a bank: reading its tables, and checking them against one another."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from xl_behavior.alco.behaviours.evidence import Evidence
from xl_behavior.alco.behaviours.mortgage_rates import missing_spreads
from xl_behavior.alco.behaviours.partial_response import without_intercepts
from xl_behavior.alco.behaviours.protocol import declared_behaviours
from xl_behavior.alco.behaviours.two_betas import market_pasts
from xl_behavior.alco.book import market
from xl_behavior.alco.book.approvals import with_approvals
from xl_behavior.alco.book.bank import COHORT_KEYS, Bank, cohorts_of, timeline_of
from xl_behavior.alco.book.columns import EQUITY, NO_RATE
from xl_behavior.alco.book.doubts import doubts
from xl_behavior.alco.book.migration import with_migration
from xl_behavior.alco.book.parameters import CURVE, needing
from xl_behavior.alco.book.positions import Positions, read_positions
from xl_behavior.alco.book.pricing import pin_pricing, settle_pricing, with_pricing
from xl_behavior.alco.book.register import (
    Estimate,
    Fitted,
    build_register,
    read_assumptions,
    read_model_columns,
    settle_models,
)
from xl_behavior.alco.book.rules import Rules
from xl_behavior.errors import Problems, listed
from xl_behavior.frames import takes_frames
from xl_behavior.rates import Curve
from xl_behavior.rates.curve_tables import read_curves, read_spreads
from xl_behavior.tables import Table
from xl_behavior.tables.unread import review

__all__ = ["Estimator", "open_bank"]


Estimator = Callable[[Positions, Mapping[str, Curve], Problems], Sequence[Estimate | Fitted]]


@takes_frames
def open_bank(
    positions: Table,
    assumptions: Table | None = None,
    curves: Table | None = None,
    fx_rates: Table | None = None,
    funding_spreads: Table | None = None,
    *,
    as_of: dt.date | None = None,
    rules: Rules | None = None,
    rate_risk: bool = False,
    tier1: float | None = None,
    estimator: Estimator | None = None,
    problems: Problems | None = None,
    indices: Table | None = None,
    model_tables: Mapping[str, Table] | None = None,
    quote: str = "",
) -> Bank:
    """Read a bank's tables and check them against one another. All faults are raised at once.

    Args:
        positions: The balance sheet and what is off it: one row a contract, or a pool of like ones.
        assumptions: One row a product and assumption, with its estimate or approved value.
        curves: Each currency's risk-free curve. If given, they must cover every currency that has a
            position with a rate.
        fx_rates: What a unit of each currency is worth in the reporting one. Needed for several.
        funding_spreads: The spread over the curve by currency and tenor, for transfer prices.
        as_of: The balance sheet's date, if the positions have no column As of.
        rules: The supervisory regime and figures. Without them, those of Basel.
        rate_risk: Whether to require what rate risk needs: shock sizes, and equity or ``tier1``.
        tier1: Tier 1 capital in the reporting currency. Without it, the equity.
        estimator: Gives fresh estimates, which replace typed ones but not approved values.
        problems: Faults found elsewhere, to be raised with these.
        indices: What each index that a position names follows, such as a prime rate.
        model_tables: The behaviours' tables of parameters and histories, by the input's name.
        quote: How the curves are quoted, as in ``rates.read_curves``. Left out, their table tells.
    """
    problems, rules, models = problems or Problems(), rules or Rules(), declared_behaviours()
    book, fx, zero_curves, spreads, rate_indices = None, {}, {}, {}, {}
    warnings: list[str] = []
    before = len(problems.found)
    with problems.gathering():
        book = read_positions(positions, models, problems, as_of)
    positions_sound = len(problems.found) == before
    frame = book.frame if book else pd.DataFrame(columns=[*COHORT_KEYS, "undrawn", "index"])

    def currencies(rows: pd.Series) -> list[str]:
        return [code for code in frame["currency"][rows].unique() if code]

    rated = currencies(frame["rate_type"] != NO_RATE)
    with problems.gathering():
        fx = market.read_fx(fx_rates, currencies(frame["currency"] != ""), problems)
    if curves is not None:
        with problems.gathering():
            quoted = read_curves(curves, quote, book.as_of if book else None)
            zero_curves = market.covering(curves, quoted, rated)
    if funding_spreads is not None:
        with problems.gathering():
            given, warnings = read_spreads(funding_spreads)
            funded = dict.fromkeys(rated + currencies(frame["undrawn"] > 0))
            spreads = market.covering(funding_spreads, given, list(funded))
    if curves is not None or indices is not None:
        with problems.gathering():
            rate_indices = market.read_indices(indices, positions, frame, problems)
    for name in needing(models, CURVE) if curves is None else ():
        if needy := currencies(frame["model"] == name):
            problems.add(
                f"curves: the {name} model needs a curve for {listed(needy)}. Give that input."
            )
    for currency in rated if rate_risk else ():
        with problems.gathering():
            rules.sizes(currency)
    typed = read_assumptions(assumptions, models, problems)
    if book is not None:
        equity = frame["balance"][frame["side"] == EQUITY]
        unknown = (frame["side"] == "").any() or (len(equity) and not positions_sound)
        if rate_risk and tier1 is None and not equity.sum() > 0 and not unknown:
            problems.add("tier1: the positions have no equity. Set tier1, for the outlier tests.")
        before, book = len(problems.found), pin_pricing(book, typed, problems)
        evidence = Evidence(book)
        evidence.offer(models.values(), model_tables or {}, zero_curves, problems)
        found = [
            *(estimator(book, zero_curves, problems) if estimator else ()),
            *evidence.estimates,
        ]
        complete = len(problems.found) == before
        spreads_taken, told = missing_spreads(book, zero_curves, typed, found)
        found, warnings = [*found, *spreads_taken], [*told, *warnings]
        estimates = [each for each in found if isinstance(each, Estimate)]
        book = settle_pricing(settle_models(book, typed, estimates), typed, estimates)
        with problems.gathering():
            if curves is not None:
                pasts, told = market_pasts(book, curves, zero_curves, typed, found)
                found, warnings = [*found, *pasts], [*warnings, *told]
        found += without_intercepts(book, typed, estimates)
        register = build_register(book, typed, problems, found, complete)
        register = with_migration(register, book, typed, curves is not None, problems)
        register = with_approvals(with_pricing(register, models), typed)
        read_model_columns(positions, book.frame, register, problems)
        warnings = [*book.warnings, *register.warnings, *evidence.warnings, *warnings]
    problems.raise_any()
    assert book is not None
    given_tables = (positions, assumptions, curves, fx_rates, funding_spreads, indices)
    warnings += review(
        table
        for table in (*given_tables, *(model_tables or {}).values())
        if isinstance(table, Table)
    )
    cohorts = cohorts_of(book.frame, lambda t: register.in_force(t["product"], t["currency"]), fx)
    held = (timeline_of(book.as_of, cohorts), market.reporting_currency(fx, book.frame), cohorts)
    bank = Bank(*held, register, zero_curves, spreads, fx, rules, tier1, (), rate_indices)
    return replace(bank, warnings=tuple(dict.fromkeys([*warnings, *doubts(bank)])))
