"""Steps in a series of balances that look like a change of definition."""

import numpy as np
import pandas as pd

from xl_behavior.errors import listed
from xl_behavior.tables import Table, single_series

SMALLEST_STEP = 0.1
"""As a difference of logarithms, beyond the trend."""
TIMES_THE_USUAL = 6.0
"""A step is this many times the change that four in five of the months around it stay within."""
_AROUND, _LASTS = 18, 4


def break_warnings(balances: pd.Series) -> list[str]:
    """Of a month's change that is large, lasts, dwarfs those around it, and is not seasonal."""
    levels = balances.resample("ME").last()
    levels = levels[levels > 0]
    logs = np.log(levels.to_numpy(dtype=float))
    changes, steps = np.diff(logs), []
    for at in np.flatnonzero(np.abs(changes) > SMALLEST_STEP):
        around = np.r_[changes[max(at - _AROUND, 0) : at], changes[at + 1 : at + 1 + _AROUND]]
        if len(around) < 5:
            continue
        trend = np.median(around)
        step, usual = changes[at] - trend, np.quantile(np.abs(around - trend), 0.8)
        flat = logs - trend * np.arange(len(logs))
        before, after = flat[: at + 1][-_LASTS:], flat[at + 1 :][:_LASTS]
        lasts = (np.median(after) - np.median(before)) / step > 0.7
        months = 12 * levels.index.year[1:] + levels.index.month[1:]
        seasonal = ((changes[abs(months - months[at]) == 12] - trend) / step > 0.5).any()
        if abs(step) > max(SMALLEST_STEP, TIMES_THE_USUAL * usual) and lasts and not seasonal:
            steps.append(f"{np.expm1(changes[at]):+.0%} in {levels.index[at + 1]:%B %Y}")
    text = (
        f"the balance steps by {listed(steps)}, and stays there. If that is a change of "
        "definition, a merger or a transfer, it distorts the result. Restate the earlier months, "
        "or give only the later ones."
    )
    return [text] if steps else []


def read_balances(table: Table) -> pd.Series:
    """A table's one series of balances, by month end. The table warns of any break."""
    balances = single_series(table)
    for text in break_warnings(balances):
        table.warn(f"{table.name}: {text}")
    return balances
