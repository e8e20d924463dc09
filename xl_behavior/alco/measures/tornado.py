"""Which assumptions move the worst rate-risk results most."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.protocol import Behaviour
from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.book.migration import onward, targets
from xl_behavior.alco.book.parameters import LIQUIDITY
from xl_behavior.alco.book.shocks import BASE
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.rate_risk import COUNTED, EVE, NII, RateRisk
from xl_behavior.alco.projection.methods import behaviours_of
from xl_behavior.progress import Progress, silent


def assumption_tornado(
    risk: RateRisk, swing: float = 0.2, progress: Progress = silent
) -> pd.DataFrame:
    """What each assumption, lower and higher by a share of itself, adds to the counted changes.

    The scenarios stay those that are worst now. A product's currencies move together, and a
    positive figure is a smaller loss. The largest effect on EVE comes first.
    """
    model = risk.model
    worst = {measure: risk.worst(measure)[0] for measure in (EVE, NII)}
    now = [risk.changes(m, model.method).loc[scenario] for m, scenario in worst.items()]
    levels = risk.on_one_path[risk.levels["Method"] == model.method].set_index(
        ["Cohort", "Scenario"]
    )
    before = np.array([changes[risk.currencies] for changes in now])
    bars, rows = _bars(model), []
    for done, ((product, bar), behaviour) in enumerate(bars.items()):
        progress(done / len(bars), "Varying the assumptions")
        effects = []
        for factor in (1 - swing, 1 + swing):
            totals = before.copy()
            varied, moved = _varied(model, product, behaviour, bar, factor)
            for place, cohort in moved.items():
                for row, (measure, scenario) in enumerate(worst.items()):
                    projection = varied.project(cohort, model.method, [BASE, scenario])
                    base, shocked = (varied.values if measure == EVE else varied.incomes)(
                        projection
                    )
                    was = levels.at[(place, scenario), measure] - levels.at[(place, BASE), measure]
                    totals[row, risk.currencies.index(cohort.currency)] += shocked - base - was
            pairs = zip(totals, now, strict=True)
            effects.append([risk.counted(new) - old[COUNTED] for new, old in pairs])
        rows.append((f"{product}: {bar}", *np.transpose(effects).ravel()))
    columns = [f"{measure} if {way}" for measure in (EVE, NII) for way in ("lower", "higher")]
    table = pd.DataFrame(rows, columns=["Assumption", *columns])
    sizes = table[columns].abs().to_numpy(dtype=float)
    order = np.lexsort((-sizes[:, 2:].max(axis=1), -sizes[:, :2].max(axis=1).round(2)))
    return table.iloc[order].reset_index(drop=True)


def _bars(model: RateModel) -> dict[tuple[str, str], Behaviour]:
    """Each product's assumptions that move rate risk and are not 0, with their model."""
    return {
        (cohort.product, each.bar): behaviour
        for cohort in model.cohorts
        for behaviour in behaviours_of(cohort)
        for each in behaviour.parameters
        if each.bar and each.feeds != LIQUIDITY and cohort.assumptions.get(each.name)
    }


def _varied(
    model: RateModel, product: str, behaviour: Behaviour, bar: str, factor: float
) -> tuple[RateModel, dict[int, Cohort]]:
    """The model with one bar's assumptions scaled, and the cohorts that this moves, by place."""
    scaled, moved = [each for each in behaviour.parameters if each.bar == bar], {}
    for place, cohort in enumerate(model.cohorts):
        takes = any(each.bar == bar for own in behaviours_of(cohort) for each in own.parameters)
        if cohort.product == product and takes:
            values = dict(cohort.assumptions)
            for each in (each for each in scaled if each.name in values):
                values[each.name] = min(max(values[each.name] * factor, each.low), each.high)
            behaviour.varied(cohort.assumptions, values, model.short_rate(cohort.currency))
            moved[place] = cohort.assuming(values)
    linked = {f.product for f in model.bank.register.fitted if product in f.follows}
    moves = targets(model.bank.register)
    linked |= {key[0] for key in moves if {product, *linked} & set(onward(moves, *key))}
    if not linked:
        return model, moved
    cohorts = [moved.get(place, cohort) for place, cohort in enumerate(model.cohorts)]
    moved |= {place: cohort for place, cohort in enumerate(cohorts) if cohort.product in linked}
    return replace(model, bank=replace(model.bank, cohorts=tuple(cohorts))), moved
