"""Cards, overdrafts and guarantees: the share of the undrawn limit that is drawn."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior import commitments
from xl_behavior.alco.behaviours.evidence import HOLDOUT_MONTHS, Evidence, verdict
from xl_behavior.alco.behaviours.horizons import Shares, normal_quantile, spread_by_day
from xl_behavior.alco.behaviours.protocol import LIMITS, Answer, Question, behaviour
from xl_behavior.alco.behaviours.tracks import Tail, Track
from xl_behavior.alco.book.parameters import DRAWDOWN, LIQUIDITY, Parameter, Values
from xl_behavior.alco.book.register import NOT_TESTED
from xl_behavior.alco.book.stresses import TAIL_CONFIDENCE
from xl_behavior.commitments import columns
from xl_behavior.deposits import Horizon
from xl_behavior.errors import InputError

NAME, HISTORY = "Drawdown", "facilities"
FEWEST_MONTHS_TO_TEST = 36
DRAWN = Shares("Drawdown", ("1M", "3M", "6M", "1Y"), 1.0)
DRAWN_PARAMETERS = tuple(
    Parameter(
        DRAWN.name(horizon, tail),
        help=f"The share of the undrawn limit that is drawn within {horizon}, "
        f"{'at that quantile' if tail else 'on average'}.",
        required=horizon == "1Y",
        feeds=LIQUIDITY,
        varied=False,
        driver=DRAWDOWN,
    )
    for tail in (False, True)
    for horizon in DRAWN.horizons
)


def drawdown_curve(values: Values, quantile: float = 0.5) -> dict[str, float]:
    """The share of the undrawn limit that is drawn by each horizon.

    Missing horizons are linear in time. The mean stands at the quantile 50%, and levels follow
    the normal quantile.
    """
    mean, tail = (DRAWN.filled(values, tail) for tail in (False, True))
    return DRAWN.at_level(
        mean, tail, normal_quantile(quantile), 0, normal_quantile(TAIL_CONFIDENCE)
    )


def drawn_shares(balances: Sequence[np.ndarray], drawn: float, undrawn: float) -> dict[str, float]:
    """From the mean and the tail balance of months 1 to 12. A later fall brings no money back."""
    values = {}
    for tail, path in zip((False, True), balances, strict=True):
        shares = np.clip(np.maximum.accumulate(path - drawn) / (undrawn or np.inf), 0, 1)
        for horizon in DRAWN.horizons:
            values[DRAWN.name(horizon, tail)] = shares[Horizon.parse(horizon).months - 1]
    return values


def _estimate(evidence: Evidence) -> None:
    """Drawings net of repayments, with each month at its mean or at its 99% rate."""
    table, marks = evidence.table(HISTORY), (columns.PRODUCT, columns.CURRENCY)
    history = commitments.read_facility_history(table, [c.name for c in marks if table.has(c)])
    evidence.warnings += [f"{table.name}: {warning}" for warning in history.warnings]
    segments, named = list(history.segments.values()), table.has(marks[0])
    labels = [(next(iter(each.keys.values())) if named else "", each.currency) for each in segments]
    for place, keys in evidence.matches(HISTORY, labels):
        segment = segments[place]
        try:
            fit = commitments.fit_drawdown_rate(segment, TAIL_CONFIDENCE)
        except commitments.NotApplicable as reason:
            raise InputError(f"{table.name}, {segment.name}: {reason}") from None
        book, source = segment.book, evidence.source(table, segment.by_date.index)
        paths = [model.drawn(book, 12).sum(axis=0) for model in (fit.model, fit.prudent)]
        values = drawn_shares(paths, book.drawn.sum(), book.undrawn.sum())
        if book.undrawn.sum() and fit.mean > 0 and not any(values.values()):
            evidence.warnings.append(
                f"{table.name}, {segment.name}: repayments of {fit.model.repayment_rate:.1%} a "
                "month outweigh even the highest drawings, so no stress draws on these limits. "
                "Check for closed lines that still show a limit, or type the drawdown in."
            )
        evidence.add(keys, values, source, _test(fit.rates))
        evidence.track(keys, NAME, partial(_tracks, fit, book, source))


def _tracks(fit: Any, book: Any, source: str) -> Iterator[Track | Tail]:
    """A year's drawdown is tested by the monthly rate of drawings that leads to it."""
    undrawn, repaid = book.undrawn.sum(), fit.model.repayment_rate
    if not undrawn:
        raise InputError(f"{HISTORY}: nothing is undrawn in its last month.")
    used, rates = book.drawn.sum() / undrawn, np.linspace(0, 1, 2001)
    moving = np.maximum(rates + repaid, 1e-12)
    shares = (rates - repaid * used) * (1 - (1 - np.minimum(moving, 1)) ** 12) / moving

    def monthly(values: Values) -> float:
        """Where repayments outweigh drawings, a drawdown of 0 is the model's own answer."""
        return float(np.interp(values[DRAWN.name("1Y")], shares, rates) - spare)

    spare = max(np.interp(0, shares, rates) - fit.mean, 0)
    yield Track("Share drawn", fit.rates, monthly, [DRAWN.name("1Y")], source, tolerance=0.02)
    yield Tail(
        "Net share drawn",
        fit.rates[np.isfinite(fit.rates)] - repaid * used,
        lambda values: drawdown_curve(values, TAIL_CONFIDENCE)["1M"],
        DRAWN.name("1M", True),
        TAIL_CONFIDENCE,
        source,
    )


def _test(rates: pd.Series) -> str:
    """More than one month of twelve above the earlier 99% rate has a chance of 0.6%."""
    if len(rates) < FEWEST_MONTHS_TO_TEST:
        return NOT_TESTED
    earlier = rates.iloc[:-HOLDOUT_MONTHS].quantile(TAIL_CONFIDENCE)
    over = int((rates.iloc[-HOLDOUT_MONTHS:] > earlier).sum())
    return f"{verdict(over <= 1)}: {over} of {HOLDOUT_MONTHS} later months were above the 99% rate"


@behaviour(
    NAME,
    LIMITS,
    *DRAWN_PARAMETERS,
    inputs=(HISTORY,),
    estimate=_estimate,
    history=HISTORY,
    doubts=DRAWN.doubts,
)
def drawdown(question: Question) -> Answer:
    """The undrawn limit is drawn along its curve for a year, or until it expires.

    The curve is of drawings net of repayments, with each month at the history's mean rate, or at
    its 99% rate.

    Limits: Twelve months at the 99% rate are harsher than a 99% year. Few histories hold a crisis.
    Drawings count in liquidity, and not in rate risk.
    """
    values, timeline = question.values, question.bank.timeline
    return Answer(
        drawn=question.by_dials(
            lambda dials: spread_by_day(timeline, drawdown_curve(values, dials.drawdown_quantile))
        )
    )
