"""Every model in force put to its tests, with the evidence in tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.evidence import Evidence, Key
from xl_behavior.alco.behaviours.protocol import Behaviour
from xl_behavior.alco.behaviours.tracks import IN_FORCE, TESTS, Tail, Track
from xl_behavior.alco.book.approvals import APPROVALS
from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.projection.methods import behaviours_of
from xl_behavior.alco.validation.findings import (
    FAILS,
    HOLDS,
    LEVEL,
    SERIES,
    TOO_LITTLE,
    Finding,
    Tested,
    result,
)
from xl_behavior.alco.validation.tail_tests import judge_tail
from xl_behavior.alco.validation.track_tests import judge_track
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation.slopes import Slope
from xl_behavior.progress import Progress, silent

__all__ = ["Validation", "validate_models"]

OVERALL = "Overall"
KEYS = ["Product", "Currency", "Model"]
WIDER = 1.5
"""A spread sensitivity fails outside so many times its 95% interval."""
_OVERALL = "It fails if any test does, and holds if each test of its main figure does."


@frozen_result("overall")
class Validation:
    """The evidence on each model in force. It is no independent validation.

    Every table has the columns ``Product``, ``Currency`` and ``Model``.

    Attributes:
        verdicts: One row a ``Test`` of a ``Figure``, with its ``Result``, ``Finding`` and
            ``Threshold``. Overall comes first. A result is Holds, Fails or Too little data.
        balances: The ``Balance`` and the ``Undrawn`` limits that each model governs.
        estimates: Each assumption in force and its approval, beside the value ``Refitted`` to the
            history, with the ``Lower`` and ``Upper`` end of a 95% interval.
        data: Each figure's ``Source``, ``First`` and ``Last`` period, and number of ``Periods``.
        back_tests: Each figure's ``RMSE`` on periods that the fit had not seen, and a naive rule's.
        stability: The tested assumptions, refitted to each third of the history.
        series: By ``Period``: the ``Actual`` figure, that by the values ``In force``, and where it
            was held out, the model's ``Forecast`` and the ``Naive`` one.
    """

    verdicts: pd.DataFrame
    balances: pd.DataFrame
    estimates: pd.DataFrame
    data: pd.DataFrame
    back_tests: pd.DataFrame
    stability: pd.DataFrame
    series: pd.DataFrame

    @property
    def overall(self) -> pd.DataFrame:
        """One row for each product and model: its balances, ``Result`` and ``Finding``."""
        own = self.verdicts[self.verdicts["Test"] == OVERALL]
        return self.balances.merge(own[[*KEYS, "Result", "Finding"]])


def validate_models(
    bank: Bank, evidence: Evidence | None = None, progress: Progress = silent
) -> Validation:
    """Test each product's models against its history: the values in force, a back-test beside a
    naive rule, and stability. A right model fails in at most about 5 histories of 100.

    Args:
        bank: From ``open_bank``.
        evidence: The ``Estimation`` that its estimator filled. Without it, nothing can be tested.
        progress: Told the share done.

    Example:
        >>> from xl_behavior import alco, sample_bank as sample
        >>> given = sample.bank_assumptions(), sample.bank_curves(), sample.bank_fx_rates()
        >>> found = alco.validate_models(alco.open_bank(sample.bank_positions(), *given))
        >>> set(found.verdicts["Result"])  # No history was given.
        {'Too little data'}
    """
    held: dict[tuple[Key, Behaviour], np.ndarray] = {}
    for cohort in bank.cohorts:
        for model in behaviours_of(cohort):
            place = (cohort.row[1:], model)
            held[place] = np.add(held.get(place, 0.0), (cohort.balance, cohort.undrawn))
    cases = []
    for done, (key, model) in enumerate(held):
        progress(done / len(held), f"Testing the model {model.name}")
        cases.append(_Case(bank, evidence, key, model))

    def table(rows: str, *columns: str) -> pd.DataFrame:
        found = [(*c.key, c.model.name, *row) for c in cases for row in getattr(c, rows)()]
        return pd.DataFrame(found, columns=[*KEYS, *columns])

    verdicts = table("verdicts", "Test", "Result", "Figure", "Finding", "Threshold")
    balances = [(*key, model.name, *amounts) for (key, model), amounts in held.items()]
    shown = ["Assumption", "In force", "Basis", "Estimate"]
    return Validation(
        verdicts[["Product", "Model", "Test", "Result", "Currency", *verdicts.columns[5:]]],
        pd.DataFrame(balances, columns=[*KEYS, "Balance", "Undrawn"]),
        table("estimates", *shown, "Refitted", "Lower", "Upper", *APPROVALS.values()),
        table("data", "Figure", "Source", "First", "Last", "Periods"),
        table("back_tests", "Figure", "Periods", "RMSE", "Naive RMSE", "Ratio", "Naive rule"),
        table("stability", "Figure", "Assumption", "From", "To", "Value"),
        table("series", "Figure", "Period", *SERIES),
    )


@dataclass(eq=False)
class _Case:
    """One model of one product."""

    bank: Bank
    evidence: Evidence | None
    key: Key
    model: Behaviour
    lack: str = ""

    def __post_init__(self) -> None:
        self.judged: Sequence[tuple[Track | Tail, Tested]] = []
        try:
            self.judged = self._judge(self.evidence) if self.evidence else []
        except InputError as error:  # A history that cannot test a model stops no pack.
            self.lack = str(error)

    def _judge(self, evidence: Evidence) -> Sequence[tuple[Track | Tail, Tested]]:
        values = self.bank.register.in_force(*self.key)
        tracks = sorted(evidence.tracks_of(self.key, self.model.name), key=lambda t: not t.leads)
        count = sum(len(t.tests) if isinstance(t, Track) else 1 + t.leads for t in tracks)
        level, parameters = LEVEL / max(count, 1), {p.name: p for p in self.model.parameters}
        return [
            (t, judge_track(t, values, parameters, level))
            if isinstance(t, Track)
            else (t, judge_tail(t, values, level))
            for t in tracks
        ]

    @cached_property
    def sensitivities(self) -> dict[str, Slope]:
        own = {each.name for each in self.model.parameters}
        return {
            each.assumption: Slope(each.estimate, each.lower, each.upper)
            for each in (self.evidence.sensitivities if self.evidence else ())
            if each[:2] == self.key and each.assumption in own
        }

    def _of_sensitivities(self) -> Iterator[tuple[str, Finding]]:
        """Of those that are used. One of 0 says only that the effect is left out."""
        values = self.bank.register.in_force(*self.key)
        threshold = f"It fails outside {WIDER:g} times its 95% interval."
        for name, (best, lower, upper) in self.sensitivities.items():
            if value := values.get(name):
                margin = WIDER * (upper - lower) / 2
                verdict = result(abs(value - best) > margin, margin <= max(value, best) / 2)
                told = "none" if np.isnan(best) else f"{lower:.3f} to {upper:.3f}"
                found = f"{name}: {value:.3g} in force, and {told} by the history."
                yield name, Finding(IN_FORCE, verdict, found, threshold)

    def verdicts(self) -> Iterator[tuple[str, ...]]:
        found = [(t.figure, each) for t, tested in self.judged for each in tested.findings]
        found += self._of_sensitivities()
        main = [each for t, tested in self.judged if t.leads for each in tested.findings]
        if not main:
            main = [Finding(test, TOO_LITTLE, self._why_untested(), "") for test in TESTS]
            found = [*(("", each) for each in main), *found]
        failed = [each for _, each in found if each.result == FAILS]
        thin = [each for each in main if each.result != HOLDS]
        untested = [name for name, each in found if each.result == TOO_LITTLE]
        if failed or not any(track.leads for track, _ in self.judged):
            told = " ".join(each.found for each in failed) or self._why_untested()
        elif thin:
            told = f"No test fails. Inconclusive: {listed(each.test.lower() for each in thin)}."
        else:
            told = "Each test of its main figure holds."
            told += f" Too little data for: {listed(dict.fromkeys(untested))}." * bool(untested)
        yield OVERALL, result(bool(failed), not thin), "", told, _OVERALL
        yield from ((e.test, e.result, name, e.found, e.threshold) for name, e in found)

    def _why_untested(self) -> str:
        if self.lack or not self.model.history:
            return self.lack or "No history of outcomes can be given for this model."
        return f"No history tests it. Give {self.model.history}."

    def estimates(self) -> Iterator[tuple[Any, ...]]:
        frame, intervals = self.bank.register.frame, dict(self.sensitivities)
        for _, tested in self.judged:
            intervals |= tested.intervals
        own = (frame["Product"] == self.key[0]) & (frame["Currency"] == self.key[1])
        own &= frame["Assumption"].isin([each.name for each in self.model.parameters])
        columns = ["Assumption", "In force", "Basis", "Estimate", *APPROVALS.values()]
        for row in frame.loc[own, columns].itertuples(index=False):
            yield *row[:4], *intervals.get(row[0], Slope()), *row[4:]

    def data(self) -> Iterator[tuple[Any, ...]]:
        for track, _ in self.judged:
            periods = track.actual.index
            yield track.figure, track.source, periods.min(), periods.max(), len(periods)
        if not self.judged:
            yield "", self._why_untested(), pd.NaT, pd.NaT, 0

    def back_tests(self) -> Iterator[tuple[Any, ...]]:
        for track, tested in self.judged:
            if isinstance(track, Track) and len(later := tested.series.dropna(subset="Forecast")):
                own, naive = (
                    np.sqrt(np.mean((later[c] - later["Actual"]) ** 2)) for c in SERIES[2:]
                )
                ratio = own / naive if naive > 1e-12 else np.nan
                yield track.figure, len(later), own, naive, ratio, tested.naive_rule

    def stability(self) -> Iterator[tuple[Any, ...]]:
        return ((t.figure, *row) for t, tested in self.judged for row in tested.stretches)

    def series(self) -> Iterator[tuple[Any, ...]]:
        """Of the figures that lead, as the others of a daily history would run to thousands."""
        for track, tested in self.judged:
            if track.leads:
                yield from ((track.figure, *row) for row in tested.series.itertuples())
