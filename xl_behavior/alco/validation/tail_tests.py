"""The tests of a level that outcomes should seldom exceed, such as a run-off at 95%."""

import math

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.tracks import BACK_TEST, IN_FORCE, Tail
from xl_behavior.alco.book.parameters import Values
from xl_behavior.alco.validation.findings import (
    SERIES,
    TOO_LITTLE,
    Finding,
    Tested,
    chance,
    result,
    thirds,
    too_few,
)
from xl_behavior.arrays import FloatArray
from xl_behavior.estimation.slopes import Slope

_ROUNDING = 1e-9


def judge_tail(tail: Tail, values: Values, level: float) -> Tested:
    """Only a level that is too low can fail. One that is too high is prudent."""
    actual, periods = tail.actual.to_numpy(dtype=float), tail.actual.index
    series = pd.DataFrame({"Actual": tail.actual, "In force": tail.bound(values)})
    series = series.reindex(columns=SERIES)
    findings = [_in_force(tail, actual, tail.bound(values), level)]
    if tail.leads:
        earlier, later = actual[: len(actual) // 2], actual[len(actual) // 2 :]
        findings.append(_back_test(tail, earlier, later, level))
        if len(earlier):
            series.iloc[len(earlier) :, 2:] = np.quantile(earlier, tail.confidence), earlier.max()
    enough = len(actual) >= fewest_outcomes(tail.confidence)
    stretches = [
        (tail.assumption, *periods[rows[[0, -1]]], np.quantile(actual[rows], tail.confidence))
        for rows in thirds(len(actual) * tail.leads)
    ]
    intervals = {tail.assumption: _interval(actual, tail.confidence)} if enough else {}
    return Tested(findings, series, "The worst so far", intervals, stretches)


def fewest_outcomes(confidence: float) -> int:
    """A test in which not even one excess is expected cannot confirm a level."""
    return math.ceil(round(1 / (1 - confidence), 6))


def _in_force(tail: Tail, actual: FloatArray, bound: float, level: float) -> Finding:
    """A binomial test of the number of outcomes above the level in force."""
    from scipy import special

    share, over = 1 - tail.confidence, int((actual > bound + _ROUNDING).sum())
    p_value = special.bdtrc(over - 1, len(actual), share) if over else 1.0
    needed = fewest_outcomes(tail.confidence)
    verdict = result(p_value < level, len(actual) >= needed)
    found = (
        f"{tail.assumption} is {bound:.2%}, and {over} of {len(actual)} outcomes were larger "
        f"({chance(p_value)})."
    ) + f" It takes {needed} outcomes." * (verdict == TOO_LITTLE)
    threshold = f"It fails if more than {share:.0%} are larger, with p < {level:.3f}."
    return Finding(IN_FORCE, verdict, found, threshold)


def _back_test(tail: Tail, earlier: FloatArray, later: FloatArray, level: float) -> Finding:
    """The later outcomes above an earlier order statistic are beta-binomial, whatever their law."""
    from scipy import special

    needed = fewest_outcomes(tail.confidence)
    threshold = f"It fails if later outcomes are larger too often, with p < {level:.3f}."
    if len(earlier) < needed:
        return too_few(BACK_TEST, len(earlier) + len(later), 2 * needed, threshold, "outcomes")
    rank = math.floor(tail.confidence * (len(earlier) - 1)) + 1
    bound = np.quantile(earlier, tail.confidence)
    over, naive = (int((later > each + _ROUNDING).sum()) for each in (bound, earlier.max()))
    above, count, shape = np.arange(over, len(later) + 1), len(later), len(earlier) + 1 - rank
    logs = special.betaln(above + shape, count - above + rank) - special.betaln(shape, rank)
    p_value = np.exp(logs - special.betaln(above + 1, count - above + 1)).sum() / (count + 1)
    found = (
        f"{over} of {len(later)} later outcomes were above the earlier level of {bound:.2%} "
        f"({chance(p_value)}), and {naive} above the worst so far."
    )
    return Finding(BACK_TEST, result(p_value < level, True), found, threshold)


def _interval(actual: FloatArray, confidence: float) -> Slope:
    """Between two order statistics. An end that so few outcomes cannot give is blank."""
    from scipy import special

    below = special.bdtr(np.arange(len(actual) + 1), len(actual), confidence)
    ranks = np.searchsorted(below, [0.025, 0.975]) + np.arange(2)
    lower, upper = np.r_[np.nan, np.sort(actual), np.nan][ranks]
    return Slope(float(np.quantile(actual, confidence)), float(lower), float(upper))
