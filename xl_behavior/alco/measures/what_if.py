"""Every limit before and after proposed trades and changed assumptions."""

from dataclasses import replace

import pandas as pd

from xl_behavior.alco.behaviours.protocol import declared_behaviours
from xl_behavior.alco.book.changes import typed_changes, with_values
from xl_behavior.alco.book.register import read_assumptions
from xl_behavior.alco.book.trades import Trades, imbalances, read_trades
from xl_behavior.alco.measures.gauge import Gauge
from xl_behavior.alco.measures.hedges import smallest_hedges
from xl_behavior.alco.measures.indicators import EARNINGS_AT_RISK
from xl_behavior.alco.measures.tally import Tally
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, Problems
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table
from xl_behavior.tables.unread import review

__all__ = ["WhatIf"]

AIMS = ("limit", "early warning")


@frozen_result("limits", "hedges", "unmet")
class WhatIf:
    """What ``try_trades`` finds. Amounts are in the reporting currency, but for notionals.

    Attributes:
        limits: Each ``Measure`` that has a limit, ``Before`` and ``After``, with its lights.
        amounts: EVE, a year's NII and the losses, likewise.
        hedges: The ``Notional`` of each candidate, in its own currency. It is blank if no mix of
            them meets the limits, and ``After`` is then without them.
        unmet: If there were candidates, the limits of value and income that they cannot meet.
        warnings: What is doubtful in the trades.
    """

    limits: pd.DataFrame
    amounts: pd.DataFrame
    hedges: pd.DataFrame
    unmet: tuple[str, ...]
    warnings: tuple[str, ...]


def what_if(
    gauge: Gauge,
    trades: Table | None,
    changes: Table | None = None,
    indices: Table | None = None,
    aim: str = AIMS[0],
    progress: Progress = silent,
) -> WhatIf:
    if aim not in AIMS:
        raise InputError(f"hedge_to: found {aim}. Give {' or '.join(AIMS)}.")
    proposed = _proposed(gauge, trades, changes, indices)
    progress(0.0, "Measuring the bank as it is")
    before, after, notionals = (gauge.values(), gauge.amounts()), gauge.of(proposed.bank), None
    bounds = {n: getattr(gauge.limits[n], aim.replace(" ", "_")) for n in gauge.rate_limits}
    if proposed.candidates:
        progress(0.3, "Sizing the hedges")
        # Earnings at risk rest on a model of rates, so they do not stand in the way of the rest.
        shocks = {name: bound for name, bound in bounds.items() if name != EARNINGS_AT_RISK}
        notionals = smallest_hedges(after, proposed.candidates, bounds) or smallest_hedges(
            after, proposed.candidates, shocks
        )
    if notionals:  # The proof shares nothing with the search.
        bank = proposed.hedged(notionals)
        after = replace(gauge, tally=Tally(replace(gauge.tally.model, bank=bank)), bank=bank)
    progress(0.6, "Measuring it with the trades")
    values = after.values()
    rows = []
    for name in (name for name in gauge.limits if name in values or name in before[0]):
        limit, both = gauge.limits[name], [own.get(name) for own in (before[0], values)]
        lights = ["" if value is None else limit.light(value) for value in both]
        rows.append((name, *both, limit.direction, limit.limit, *lights))
    columns = ["Measure", "Before", "After", "Must be", "Limit", "Light before", "Light after"]
    amounts = pd.DataFrame({"Before": before[1], "After": after.amounts()})
    hedges = [
        (k, own[0].currency, (notionals or {}).get(k)) for k, own in proposed.candidates.items()
    ]
    unmet = [n for n, bound in bounds.items() if gauge.limits[n].sign * (values[n] - bound) > 0]
    told = review(table for table in (trades, changes) if table is not None)
    return WhatIf(
        pd.DataFrame(rows, columns=columns).astype(dict.fromkeys([*columns[1:3], "Limit"], float)),
        amounts.assign(Change=amounts["After"] - amounts["Before"]).reset_index(names="Measure"),
        pd.DataFrame(hedges, columns=["Product", "Currency", "Notional"]).astype(
            {"Notional": float}
        ),
        tuple(unmet if hedges else ()),
        (*proposed.warnings, *imbalances(gauge.bank, after.bank), *told),
    )


def _proposed(
    gauge: Gauge, table: Table | None, changes: Table | None, indices: Table | None
) -> Trades:
    problems, models, trades = Problems(), declared_behaviours(), Trades(gauge.bank)
    typed = read_assumptions(changes, models, problems)
    if table is not None:
        with problems.gathering():
            trades = read_trades(table, gauge.bank, models, typed, indices)
    problems.raise_any()
    hedges = [cohort for own in trades.candidates.values() for cohort in own]
    whole = replace(trades.bank, cohorts=(*trades.bank.cohorts, *hedges))
    values = typed_changes(typed, whole, models, problems)
    problems.raise_any()
    if not trades.bank.tier1 > 0:
        raise InputError("trades: they leave no equity. Set tier1, or sell less of it.")
    return replace(trades, bank=with_values(trades.bank, values))
