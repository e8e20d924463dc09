"""What depositors who move cost the bank, and what they would cost where they are left out."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.book.columns import SCENARIOS
from xl_behavior.alco.book.migration import EARLY_SENSITIVITY, SENSITIVITY, SHARE, Key, targets
from xl_behavior.alco.book.register import DEFAULT
from xl_behavior.alco.book.shocks import BASE, PARALLEL
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.rate_risk import CASES, COUNTED, EVE, NII, RateRisk
from xl_behavior.alco.projection.methods import MODELLED, behaviours_of
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.balances.spread_model import USUAL_SENSITIVITY
from xl_behavior.display import frozen_result

__all__ = ["SpreadStudy", "study_spreads"]

AS_RUN, WITHOUT = "As run", "With no sensitivity"
USUAL = f"With {USUAL_SENSITIVITY:g} where left out"
OUTSIDE = "Market funding"


@frozen_result()
class SpreadStudy:
    """What ``study_spreads`` finds, by the modelled method. Amounts are in the reporting currency.

    Attributes:
        products: Each deposit that can react, with its sensitivity, the basis of that, and where
            its money moves.
        changes: By ``Measure`` and ``Case``: the level in the base case, each scenario's change
            with currencies net, and the ``Worst loss`` as the outlier test counts it. The cases are
            ``As run``, ``With no sensitivity`` if any is above 0, and ``With 0.1 where left out``.
        moves: What each product gains or loses in a year on a constant balance sheet, in the base
            case and the parallel shocks. With ``Market funding``, each currency sums to 0.
    """

    products: pd.DataFrame
    changes: pd.DataFrame
    moves: pd.DataFrame

    @property
    def left_out(self) -> list[str]:
        """The products whose sensitivity is 0 because none was given."""
        return list(self.products["Product"][self.products["Basis"] == DEFAULT].unique())


def study_spreads(risk: RateRisk) -> SpreadStudy:
    """EVE and NII as run, without any spread sensitivity, and with 0.1 where it is left out.

    What simulated paths add stays as it was run.

    Args:
        risk: The bank's rate risk, as measured.

    Example:
        Accounts that pay nothing are worth less to the bank in a rise, if their owners then move.

        >>> import datetime
        >>> from xl_behavior import alco, tables
        >>> rows = [
        ...     ["Side", "Product", "Currency", "Balance", "Rate", "Rate type", "Model"],
        ...     ["Liability", "Accounts", "USD", 100, 0, "Fixed", "Decay"],
        ... ]
        >>> typed = [["Product", "Assumption", "Approved"], ["Accounts", "Decay a year", 0.2]]
        >>> curve = [["Tenor", "Zero rate"], ["1Y", "3%"]]
        >>> given = [tables.Table.from_cells(cells, "table") for cells in (rows, typed, curve)]
        >>> bank = alco.open_bank(*given, as_of=datetime.date(2025, 12, 31), tier1=20)
        >>> risk = alco.study_rate_risk(alco.RateModel(bank), alco.Simulation(paths=100)).risk
        >>> changes = alco.study_spreads(risk).changes.query("Measure == 'EVE'")
        >>> changes.set_index("Case")["Parallel up"].round(1).to_dict()
        {'As run': 6.5, 'With 0.1 where left out': 4.3}
    """
    model, register = risk.model, risk.model.bank.register
    places = [place for place, cohort in enumerate(model.cohorts) if can_react(cohort)]
    rows = register.frame[register.frame["Assumption"] == SENSITIVITY]
    bases = dict(
        zip(map(tuple, rows[["Product", "Currency"]].to_numpy()), rows["Basis"], strict=True)
    )
    balances: dict[Key, float] = {}
    for cohort in (model.cohorts[place] for place in places):
        balances[cohort.row[1:]] = balances.get(cohort.row[1:], 0.0) + cohort.balance
    moves, values = targets(register), {key: register.in_force(*key) for key in balances}
    products = pd.DataFrame(
        [
            (*k, balances[k], own[SENSITIVITY], bases[k], own.get(SHARE, np.nan), moves.get(k, ""))
            for k, own in values.items()
        ],
        columns=["Product", "Currency", "Balance", SENSITIVITY, "Basis", SHARE, "Moves to"],
    )
    names = (SENSITIVITY, EARLY_SENSITIVITY)
    cases = {
        WITHOUT: {
            k: dict.fromkeys(names, 0.0) for k, own in values.items() if any(map(own.get, names))
        },
        USUAL: {key: {SENSITIVITY: USUAL_SENSITIVITY} for key in values if bases[key] == DEFAULT},
    }
    found = {AS_RUN: _figures(risk, [], {})}
    found |= {case: _figures(risk, places, own) for case, own in cases.items() if own}
    changes = pd.DataFrame(
        [(m, case, *own[row]) for row, m in enumerate((EVE, NII)) for case, own in found.items()],
        columns=["Measure", "Case", *CASES, "Worst loss"],
    )
    return SpreadStudy(products, changes, _moves(model))


def can_react(cohort: Cohort) -> bool:
    return any(each.name == SENSITIVITY for own in behaviours_of(cohort) for each in own.parameters)


def _figures(
    risk: RateRisk, places: list[int], changed: Mapping[Key, Mapping[str, float]]
) -> FloatArray:
    """By measure: a row of ``changes``, with some products' assumptions changed."""
    model, cohorts = risk.model, list(risk.model.cohorts)
    for place in (place for place in places if cohorts[place].row[1:] in changed):
        cohort = cohorts[place]
        cohorts[place] = cohort.assuming({**cohort.assumptions, **changed[cohort.row[1:]]})
    varied = replace(model, bank=replace(model.bank, cohorts=tuple(cohorts)))
    as_run = risk.on_one_path[risk.levels["Method"] == MODELLED][[EVE, NII]].to_numpy()
    as_run, senders = as_run.reshape(len(cohorts), len(CASES), 2), targets(model.bank.register)
    added = np.zeros((2, len(CASES), len(risk.currencies)))
    for place in places:
        if (cohort := cohorts[place]).row[1:] in {*changed, *senders}:
            levels = varied.levels(varied.project(cohort, MODELLED, CASES))
            added[..., risk.currencies.index(cohort.currency)] += levels - as_run[place].T
    figures = []
    for measure, own, tested in zip((EVE, NII), added, (SCENARIOS, PARALLEL), strict=True):
        changes = risk.changes(measure, MODELLED).drop(columns=COUNTED) + own[1:] - own[0]
        worst = min(0.0, *map(risk.counted, changes.loc[list(tested)].to_numpy()))
        base = risk.base(measure, MODELLED).sum() + own[0].sum()
        figures.append([base, *changes.sum(axis=1), 0.0 - worst])
    return np.array(figures)


def _moves(model: RateModel) -> pd.DataFrame:
    rows, names = [], [BASE, *PARALLEL]
    for cohort in (c for c in model.cohorts if c.category and c.assumptions.get(SENSITIVITY)):
        if held := model.project(cohort, MODELLED, names).holdings(13):
            for product, amounts in {**held.balances, OUTSIDE: held.gone}.items():
                rows.append((cohort.currency, product, *(amounts[12] - amounts[0])))
    frame = pd.DataFrame(rows, columns=["Currency", "Product", *names])
    frame = frame.sort_values(["Currency", "Product"], key=lambda c: c.mask(c == OUTSIDE))
    return frame.groupby(["Currency", "Product"], sort=False, as_index=False).sum()
