"""Which assumptions move the worst rate-risk results most."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from xl_behavior.alco.book import columns as words
from xl_behavior.alco.book.parameters import PARAMETERS, RUNOFF
from xl_behavior.alco.book.shocks import BASE
from xl_behavior.alco.measures.rate_risk import COUNTED, EVE, NII, RateRisk
from xl_behavior.progress import Progress, silent

VARIED = (
    RUNOFF, "Core years", "Beta", "Speed up", "Speed down", "Early withdrawal", "CPR",
    "Prepayment multiplier",
)  # fmt: skip


def assumption_tornado(
    risk: RateRisk, swing: float = 0.2, progress: Progress = silent
) -> pd.DataFrame:
    """What each assumption, lower and higher by a share of itself, adds to the counted changes.

    The scenarios stay those that are worst now. A product's currencies move together, and a
    positive figure is a smaller loss. The largest effect on EVE comes first.
    """
    model = risk.model
    scenarios = {measure: risk.worst(measure)[0] for measure in (EVE, NII)}
    cases = [(model.method, scenario) for scenario in (BASE, scenarios[EVE], scenarios[NII])]
    now = [risk.changes(m, model.method).loc[scenario] for m, scenario in scenarios.items()]
    frame = risk.levels.set_index(["Cohort", "Method", "Scenario"])[[EVE, NII]]
    levels = dict(zip(frame.index, frame.to_numpy(), strict=True))
    before = np.array([changes[risk.currencies] for changes in now])
    groups, rows = dict(_groups(risk)), []
    for done, ((product, name), places) in enumerate(groups.items()):
        progress(done / len(groups), "Varying the assumptions")
        effects = []
        for factor in (1 - swing, 1 + swing):
            totals = before.copy()
            for place in places:
                cohort = model.cohorts[place]
                values = _scaled(
                    cohort.assumptions, name, factor, model.short_rate(cohort.currency)
                )
                new = [each[:2] for each in model.measure(cohort.assuming(values), cases)]
                moved = np.array(new) - [levels[place, *case] for case in cases]
                column = risk.currencies.index(cohort.currency)
                totals[:, column] += moved[1, 0] - moved[0, 0], moved[2, 1] - moved[0, 1]
            pairs = zip(totals, now, strict=True)
            effects.append([risk.counted(new) - old[COUNTED] for new, old in pairs])
        rows.append((f"{product}: {name}", *np.transpose(effects).ravel()))
    columns = [f"{measure} if {way}" for measure in (EVE, NII) for way in ("lower", "higher")]
    table = pd.DataFrame(rows, columns=["Assumption", *columns])
    sizes = table[columns].abs().to_numpy(dtype=float)
    order = np.lexsort((-sizes[:, 2:].max(axis=1), -sizes[:, :2].max(axis=1).round(2)))
    return table.iloc[order].reset_index(drop=True)


def _groups(risk: RateRisk) -> Iterator[tuple[tuple[str, str], list[int]]]:
    """Each product's assumptions that are not 0, with the cohorts that use them."""
    cohorts = risk.model.cohorts
    for product in dict.fromkeys(cohort.product for cohort in cohorts):
        for name in VARIED:
            key = f"{name} 1Y" if name == RUNOFF else name
            places = [
                place
                for place, cohort in enumerate(cohorts)
                if cohort.product == product
                and cohort.model != words.CONTRACTUAL
                and {cohort.model, cohort.rate_type} & set(PARAMETERS[key].models)
                and cohort.assumptions[key]
            ]
            if places:
                yield (product, name), places


def _scaled(
    values: Mapping[str, float], name: str, factor: float, market: float
) -> dict[str, float]:
    """Beta turns about today's market rate, so that today's target stays."""
    scaled = dict(values)
    for key in values:
        if key == name or (name == RUNOFF and key.startswith(RUNOFF)):
            scaled[key] = min(max(values[key] * factor, PARAMETERS[key].low), PARAMETERS[key].high)
    if name == "Beta" and "Intercept" in values:
        scaled["Intercept"] -= (scaled["Beta"] - values["Beta"]) * market
    return scaled
