"""Net interest income over years, under shocks, ramps and twists, with or without a plan."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.changes import with_values
from xl_behavior.alco.book.columns import ASSET, EQUITY, FIXED, LIABILITY
from xl_behavior.alco.book.migration import EARLY_SENSITIVITY, SENSITIVITY, targets
from xl_behavior.alco.book.plan import Planned, Row, read_plan
from xl_behavior.alco.book.rate_paths import RAMPS_BP, SHOCKS_BP, read_paths, usual_scenarios
from xl_behavior.alco.book.register import DEFAULT
from xl_behavior.alco.measures.earnings_tables import Earnings
from xl_behavior.alco.measures.income_lines import (
    Line,
    constant,
    keeps_its_rule,
    lines_of,
    means,
    overnight_row,
    takes_a_term,
    yearly_income,
)
from xl_behavior.alco.projection.flows import NewTerms
from xl_behavior.alco.projection.projection import Projection, market_of
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.balances.spread_model import USUAL_SENSITIVITY
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.frames import takes_frames
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.rates import Market, Scenario
from xl_behavior.tables import Table
from xl_behavior.tables.unread import review

__all__ = ["income_by_shock", "study_earnings"]

BASES = ("forwards", "unchanged")
MOST_YEARS = 10
STAY, REACT = "Balances stay", "Balances react"
USUAL = f"At {USUAL_SENSITIVITY:g} where left out"
_STALE_MARGIN = 0.005
"""An asset this far below the curve, or a debt this far above, was priced in other times."""

Plan = Mapping[Row, Planned]


@takes_frames
def study_earnings(
    bank: Bank,
    years: int = 3,
    base: str = "forwards",
    scenarios: Table | None = None,
    plan: Table | None = None,
    shocks: Sequence[float] = SHOCKS_BP,
    ramps: Sequence[float] = RAMPS_BP,
    progress: Progress = silent,
) -> Earnings:
    """Income month by month, by the modelled method. Its first year is that of ``RateRisk``.

    What runs off is replaced by the same product, at its original term, and at the scenario's rate
    plus its margin. Income is paid out. Overnight funding or cash takes up what a plan leaves open.

    Args:
        bank: As ``open_bank`` gives it, with curves.
        years: From 1 to 10.
        base: In the base case, rates follow the ``forwards`` or stay ``unchanged``.
        scenarios: Your own paths: ``Scenario``, ``Month``, and ``Shift in bp`` or ``Rate``, by
            ``Tenor`` and ``Currency`` if you like.
        plan: By ``Product``: ``Growth``, and the ``Term months`` and ``Margin`` of new business.
        shocks: In basis points, at once.
        ramps: In basis points, over 12 months.
        progress: Is told the share done and the step at hand.

    Example:
        A loan of 100 at 5% is renewed after a year, at the curve's 3% plus its margin of 1%.

        >>> import datetime
        >>> from xl_behavior import alco, tables
        >>> rows = [
        ...     ["Side", "Product", "Currency", "Balance", "Rate", "Margin", "Maturity"],
        ...     ["Asset", "Loan", "USD", 100, "5%", "1%", "2026-12-31"],
        ... ]
        >>> loan = tables.Table.from_cells(rows, "positions")
        >>> curve = tables.Table.from_cells([["Tenor", "Zero rate"], ["1Y", "3%"]], "curves")
        >>> bank = alco.open_bank(loan, curves=curve, as_of=datetime.date(2025, 12, 31))
        >>> by_year = alco.study_earnings(bank, years=2).by_year.set_index("Scenario")
        >>> by_year["NII"][["Base", "+200"]].round(1).tolist()
        [5.0, 4.0, 5.0, 6.0]
    """
    months, problems, planned = _months(bank, years, base), Problems(), {}
    with problems.gathering():
        markets = _markets(bank, base == BASES[1], scenarios, shocks, ramps)
    with problems.gathering():
        planned = {} if plan is None else read_plan(plan, bank, months)
    problems.raise_any()

    def lines(own: Bank, cohort: Cohort) -> list[Line]:
        projection = Projection(own, cohort, markets[cohort.currency])
        return list(lines_of(projection, planned.get(cohort.row, constant(months))))

    earned, told = [], stage(progress, 0, 0.8)
    for done, cohort in enumerate(bank.rate_sensitive):
        told(done / len(bank.rate_sensitive), "Projecting income")
        earned.append(lines(bank, cohort))
    views = {REACT: _total([line for own in earned for line in own])}
    for view, changes in _views(bank).items():
        progress(0.8, "Letting balances react")
        views[view], other = views[REACT].copy(), with_values(bank, changes)
        moved = {*changes, *targets(bank.register)} if changes else set()
        for cohort, before in zip(other.rate_sensitive, earned, strict=True):
            if cohort.row[1:] in moved:
                views[view] += _total(lines(other, cohort)) - _total(before)
    found = [line for own in earned for line in own]
    terms, doubts = _new_business(bank, markets, planned)
    doubts += review(table for table in (scenarios, plan) if table is not None)
    return Earnings.of(
        bank,
        base,
        markets,
        [*found, *_overnight(bank, markets, planned)],
        list(_without_interest(bank, planned, months)),
        {view: views[view] - views[REACT] for view in (STAY, REACT, USUAL) if view in views},
        terms,
        tuple(doubts),
    )


def income_by_shock(
    bank: Bank, shocks: Sequence[float], years: int = 1, base: str = "forwards"
) -> FloatArray:
    """NII alone, by year (rows) and parallel shock, as ``study_earnings`` has it without a plan.

    Args:
        bank: As ``open_bank`` gives it, with curves.
        shocks: In basis points. 0 is the base case.
        years: From 1 to 10.
        base: In the base case, rates follow the ``forwards`` or stay ``unchanged``.
    """
    months, total = _months(bank, years, base), np.zeros((int(years), len(shocks)))
    for cohort in bank.rate_sensitive:
        total += yearly_income(bank, cohort, shocks, months, base == BASES[1])
    return total


def _months(bank: Bank, years: int, base: str) -> int:
    if years not in range(1, MOST_YEARS + 1) or base not in BASES:
        raise InputError(
            f"years and base: found {years} and {base}. Give 1 to {MOST_YEARS} whole years, and "
            f"{' or '.join(BASES)}."
        )
    if not bank.rate_sensitive:
        raise InputError("positions: none has a rate, so there is no income. Add the rates.")
    if missing := sorted({cohort.currency for cohort in bank.rate_sensitive} - set(bank.curves)):
        raise InputError(f"curves: found no curve for {listed(missing)}. Give that input.")
    return 12 * int(years)


def _total(lines: Sequence[Line]) -> FloatArray:
    return np.asarray(sum(line.interest for line in lines))


def _markets(
    bank: Bank, still: bool, own: Table | None, shocks: Sequence[float], ramps: Sequence[float]
) -> dict[str, Market]:
    codes = list(dict.fromkeys(cohort.currency for cohort in bank.rate_sensitive))
    usual = {code: usual_scenarios(bank.rules, code, shocks, ramps) for code in codes}
    names = [each.name for each in usual[codes[0]]]
    added = {} if own is None else read_paths(own, bank, names, still)
    return {
        code: market_of(
            bank, code, [replace(s, held_still=still) for s in (*usual[code], *added.get(code, ()))]
        )
        for code in codes
    }


def _views(bank: Bank) -> dict[str, dict[tuple[str, str], dict[str, float]]]:
    rows = bank.register.frame[bank.register.frame["Assumption"] == SENSITIVITY]
    names = (SENSITIVITY, EARLY_SENSITIVITY)
    reacting = [c.row[1:] for c in bank.rate_sensitive if any(map(c.assumptions.get, names))]
    views = {STAY: {key: dict.fromkeys(names, 0.0) for key in reacting}}
    if len(left_out := rows[rows["Basis"] == DEFAULT][["Product", "Currency"]].to_numpy()):
        views[USUAL] = {(name, code): {SENSITIVITY: USUAL_SENSITIVITY} for name, code in left_out}
    return views


def _overnight(bank: Bank, markets: Mapping[str, Market], plan: Plan) -> Iterator[Line]:
    """In each currency, what the plan adds to funding less what it adds to assets."""
    for code in dict.fromkeys(row[2] for row in plan):
        own = (c for c in bank.cohorts if c.row in plan and c.currency == code)
        cash = np.asarray(sum(-c.sign * c.balance * (plan[c.row].factors - 1) for c in own))
        if cash.any() and code not in markets:
            raise InputError(f"plan: nothing in {code} has a rate, so it has no overnight funding.")
        if cash.any():
            balance = np.outer(cash, np.ones(markets[code].paths))
            interest = means(balance) * markets[code].monthly(len(cash) - 1) / 12
            yield Line(overnight_row(code), balance, means(balance), interest)


def _without_interest(bank: Bank, plan: Plan, months: int) -> Iterator[Line]:
    for cohort in bank.cohorts:
        if cohort.side in (ASSET, LIABILITY, EQUITY) and cohort not in bank.rate_sensitive:
            factors = plan.get(cohort.row, constant(months)).factors[:, None]
            balance = cohort.sign * cohort.balance * factors
            yield Line(cohort.row, balance, means(balance), np.zeros((months, 1)))


def _new_business(
    bank: Bank, markets: Mapping[str, Market], plan: Plan
) -> tuple[pd.DataFrame, list[str]]:
    """Each product's mean term and margin over the curve, and the doubts about them."""
    rows, doubts, stale = [], [], []
    for cohort in (c for c in bank.rate_sensitive if c.side in (ASSET, LIABILITY)):
        projection = Projection(bank, cohort, Market(markets[cohort.currency].curve, [Scenario()]))
        _, months, margin = plan.get(cohort.row, constant(0))
        if months and not takes_a_term(projection):
            months = None
            doubts.append(f"plan: a term does not change the floating rate of {cohort.product}.")
        if not keeps_its_rule(projection) or months or margin is not None:
            new = projection.replacing(new=NewTerms(months, margin)).classes()[1]
            term, over = (each @ new.balance for each in (new.months, new.margin))
            rows.append((*cohort.row, cohort.balance, term, over))
            implied = margin is None and np.isnan(cohort.terms["margin"]).any()
            off = cohort.sign * over < -_STALE_MARGIN * cohort.balance
            stale += [cohort.product] * bool(implied and off and cohort.rate_type == FIXED)
    idle = {row[1] for row, own in plan.items() if own[1:] != (None, None)}
    for product in sorted(idle - {row[1] for row in rows}):
        doubts.append(f"plan: {product} has no rate, so its term and margin are not used.")
    if stale:
        doubts.append(
            f"{listed(dict.fromkeys(stale))}: new business keeps today's gap to the curve, which "
            "loses money. If that comes from older rates, give a Margin in the plan or positions."
        )
    keys = ["Side", "Product", "Currency"]
    sums = pd.DataFrame(rows, columns=[*keys, "Balance", "Months fixed", "Margin over the curve"])
    sums = sums.groupby(keys, sort=False).sum()
    return sums.iloc[:, 1:].div(sums["Balance"], axis=0).reset_index(), list(dict.fromkeys(doubts))
