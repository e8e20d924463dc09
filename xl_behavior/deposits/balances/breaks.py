"""Steps in a series of balances that look like a change of definition."""

import numpy as np
import pandas as pd

from xl_behavior.errors import listed
from xl_behavior.tables import Table, single_series

SMALLEST_STEP = 0.1
"""For each month that it takes, as a difference of logarithms beyond the trend."""
TIMES_THE_USUAL = 5.0
"""A step is this many times the change that three in four of the months around it stay within."""
_AROUND, _LASTS = 36, 4


def _is_break(levels: pd.Series, start: int, end: int) -> bool:
    """Whether the change between two places is large, rare, lasting and not seasonal."""
    logs = np.log(levels.to_numpy(dtype=float))
    changes, first = np.diff(logs), max(start - _AROUND, 0)
    around = np.r_[changes[first:start], changes[end : end + _AROUND]]
    if len(around) < 5 or logs[[start, end]].max() < logs[first : end + _AROUND].max() - np.log(5):
        return False  # Too short to judge, or a product that is only starting.
    trend = np.median(around)
    flat = logs - trend * np.arange(len(logs))
    step, usual = flat[end] - flat[start], np.quantile(np.abs(around - trend), 0.75)
    if abs(step) <= max(SMALLEST_STEP * (end - start), TIMES_THE_USUAL * usual):
        return False
    lasting = np.median(flat[end:][:_LASTS]) - np.median(flat[: start + 1][-_LASTS:])
    years = [shift for shift in (-12, 12) if start + shift >= 0 and end + shift < len(flat)]
    again = any((flat[end + shift] - flat[start + shift]) / step > 0.5 for shift in years)
    return lasting / step > 0.7 and not again


def break_warnings(balances: pd.Series, accounts: float = np.inf) -> list[str]:
    """Of steps within a month, or within two, as a series of monthly means shows one.

    Among few accounts, one that closes makes a step, so only a larger one counts there.
    """
    smallest = max(SMALLEST_STEP, 2 / np.sqrt(max(accounts, 1)))
    levels = balances.resample("ME").median()
    levels = levels[levels > 0]
    logs, spans = np.log(levels.to_numpy(dtype=float)), list[range]()
    for months in (1, 2):
        sizes = np.abs(logs[months:] - logs[:-months])
        for start in np.argsort(-sizes)[: (sizes > smallest).sum()]:
            span = range(start + 1, start + months + 1)
            if not set(span) & set().union(*spans) and _is_break(levels, start, span[-1]):
                spans.append(span)
    steps = [
        f"{levels.iloc[span[-1]] / levels.iloc[span[0] - 1] - 1:+.0%} in "
        + " and ".join(levels.index[list(span)].strftime("%B %Y"))
        for span in sorted(spans, key=min)
    ]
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
