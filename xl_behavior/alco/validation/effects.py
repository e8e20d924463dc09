"""What each model's assumptions do to value, income and survival."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.protocol import Behaviour, declared_behaviours
from xl_behavior.alco.book.changes import with_values
from xl_behavior.alco.book.parameters import Values
from xl_behavior.alco.measures import indicators
from xl_behavior.alco.measures.gauge import TOTAL_EVE, TOTAL_NII, Gauge
from xl_behavior.alco.validation.verdicts import KEYS, Validation
from xl_behavior.progress import Progress, silent

SURVIVAL = "Survival days"
MEASURES = [TOTAL_EVE, "Worst EVE loss", TOTAL_NII, "Worst NII loss", SURVIVAL]
REFITTED = "As the history gives"


def measures_of(gauge: Gauge) -> np.ndarray:
    """Those of ``MEASURES``."""
    eve, nii = gauge.bases()
    losses = (gauge.value(n) * gauge.bank.tier1 for n in (indicators.EVE_LOSS, indicators.NII_LOSS))
    return np.array([eve, next(losses), nii, next(losses), gauge.value(indicators.SURVIVAL)])


def model_effects(
    gauge: Gauge, validation: Validation, swing: float = 0.2, progress: Progress = silent
) -> pd.DataFrame:
    """The change in each of ``MEASURES``, as one product's assumptions move by a share of
    themselves, or to the values that its history gives."""
    now, rows, bank = measures_of(gauge), [], gauge.bank
    cases = validation.estimates.groupby(KEYS, sort=False)
    for done, ((product, currency, name), own) in enumerate(cases):
        progress(done / len(cases), f"Varying the model {name}")
        values, model = bank.register.in_force(product, currency), declared_behaviours()[name]
        refitted = own.dropna(subset="Refitted").set_index("Assumption")["Refitted"].to_dict()
        market = float(bank.curves[currency].zero(1 / 12)) if currency in bank.curves else 0.0
        for case, moved in _cases(model, values, refitted, swing, market):
            varied = gauge.of(with_values(bank, {(product, currency): moved}))
            rows.append((product, currency, name, case, *(measures_of(varied) - now)))
    return pd.DataFrame(rows, columns=[*KEYS, "Case", *MEASURES])


def _cases(
    model: Behaviour, values: Values, refitted: Values, swing: float, market: float
) -> Iterator[tuple[str, Values]]:
    """Assumptions that the tornado or the reverse stress moves together do so here."""
    bounds, groups = {p.name: (p.low, p.high) for p in model.parameters}, dict[str, list[str]]()
    for each in model.parameters:
        if values.get(each.name) and (each.bar or each.driver or each.required):
            groups.setdefault(each.bar or each.driver or each.name, []).append(each.name)

    def within(changed: Values) -> dict[str, float]:
        """As far towards those values as the model allows."""
        for part in np.linspace(1, 0, 21):
            moved = {n: values[n] + part * (v - values[n]) for n, v in changed.items()}
            moved = {**values, **{n: float(np.clip(v, *bounds[n])) for n, v in moved.items()}}
            if not any(model.faults(moved)):
                break
        return moved

    for label, names in groups.items():
        for way, factor in (("lower", 1 - swing), ("higher", 1 + swing)):
            moved = within({name: values[name] * factor for name in names})
            model.varied(values, moved, market)
            yield f"{label} {swing:.0%} {way}", moved
    idle = {each.name for each in model.parameters if each.reacts}  # At 0 the effect is left out.
    used = {name: value for name, value in refitted.items() if values.get(name) or name not in idle}
    if not np.allclose(list(used.values()), [values[name] for name in used], rtol=0.01, atol=1e-6):
        yield REFITTED, within(used)
