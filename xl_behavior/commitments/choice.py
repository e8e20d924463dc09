"""Which analysis each segment takes, and what the book then draws."""

from collections.abc import Mapping
from functools import cached_property

import pandas as pd

from xl_behavior.commitments.analysis import stacked
from xl_behavior.commitments.history import FacilityHistory
from xl_behavior.commitments.study import (
    METHODS,
    Method,
    SegmentFits,
    back_test,
    fit_segments,
    score_back_test,
)
from xl_behavior.display import frozen_result
from xl_behavior.errors import listed
from xl_behavior.progress import Progress, silent

__all__ = ["CommitmentStudy", "study_commitments"]

PREFERRED = ("Peaks and valleys", "Drawdown rate", "Static utilisation")
"""Without held-out months, a segment takes the first of these that it has."""


@frozen_result("confidence", "months", "by_segment", "warnings")
class CommitmentStudy:
    """Every analysis of a history, and the one that each segment takes.

    Attributes:
        history: What was studied.
        fits: By the method's title.
        forecasts: Of the held-out months, as from ``back_test``.
        scores: Their errors, as from ``score_back_test``.
        profiles: By segment, method and month: the expected and prudent shares drawn so far, and
            the month's drawings.
        confidence: The quantile of the prudent figures.
        months: The length of the profiles.
        method: The title of the method that was wanted, or ``best``.
    """

    history: FacilityHistory
    fits: Mapping[str, SegmentFits]
    forecasts: pd.DataFrame
    scores: pd.DataFrame
    profiles: pd.DataFrame
    confidence: float
    months: int
    method: str

    @cached_property
    def chosen(self) -> dict[str, str]:
        """Each segment's method: the wanted one if it has a result there, or else the best on the
        held-out months. Without those, its cycle, its drawdown rate or its static usage."""
        chosen, scores, fits = {}, self.scores, self.fits
        for name in self.history.segments:
            ranked = [self.method, *scores["Method"][scores["Segment"] == name], *PREFERRED]
            chosen[name] = next(m for m in ranked if m in fits and name in fits[m].fits)
        return chosen

    @cached_property
    def by_segment(self) -> pd.DataFrame:
        """Each segment's open book, its chosen method, and the drawings within ``months``."""
        profiles = self.profiles.groupby(["Segment", "Method"])
        drawings = profiles[["Expected drawings", "Prudent drawings"]]
        return pd.DataFrame(
            {
                "Segment": name,
                "Currency": segment.currency,
                "Facilities": int(segment.is_open.sum()),
                "Limit": segment.book.limit.sum(),
                "Drawn": segment.book.drawn.sum(),
                "Undrawn": segment.book.undrawn.sum(),
                "Method": self.chosen[name],
                **drawings.get_group((name, self.chosen[name])).sum(),
            }
            for name, segment in self.history.segments.items()
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the history and of the chosen fits, and where a prudent forecast fell short."""
        fits, method, chosen = self.fits, self.method, self.chosen
        own = self.scores[self.scores["Method"] == self.scores["Segment"].map(chosen)]
        breached = own[own["Months above prudent"] > 1 + (1 - self.confidence) * own["Months"]]
        found = [*self.history.warnings]
        found += [f"{n}: {text}" for n, m in chosen.items() for text in fits[m].fits[n].warnings]
        found += [
            f"{row['Segment']}: usage was above the prudent forecast ({row['Method'].lower()}) in "
            f"{row['Months above prudent']:.0f} of {row['Months']} held-out months. For a stress, "
            "set a more severe method."
            for _, row in breached.iterrows()
        ]
        if method in fits and (lacking := list(fits[method].reasons)):
            found.insert(0, f"{method} has no result for {listed(lacking)}, so another is taken.")
        if not self.history.dated:
            found.append("The months have no dates, so they count up to 0. Set latest_month.")
        return tuple(found)


def study_commitments(
    history: FacilityHistory,
    confidence: float = 0.95,
    months: int = 12,
    method: str = "best",
    further_methods: Mapping[str, Method] | None = None,
    progress: Progress = silent,
) -> CommitmentStudy:
    """How much of the undrawn limits will be drawn, and when, by every method in ``METHODS``.

    Args:
        history: Read it with ``holdout_months``, so that the methods can be compared.
        confidence: The quantile of the prudent figures.
        months: The length of the profiles.
        method: The title of the method that a segment takes if it can. ``best`` goes by the
            held-out months.
        further_methods: More analyses by title, such as a ``partial`` of
            ``fit_drawdown_regression``.
        progress: Told the share done, now and then.

    Example:
        A made-up facility draws a quarter of what is left each month, and has 108 left.

        >>> from xl_behavior import commitments, tables
        >>> rows = [["Facility", "Limit", "2025-01-31", "2025-02-28", "2025-03-31", "2025-04-30"]]
        >>> table = tables.Table.from_cells([*rows, ["A", 256, 0, 64, 112, 148]], "history")
        >>> history = commitments.read_facility_history(table, holdout_months=1)
        >>> study = commitments.study_commitments(history, months=1)
        >>> study.chosen, study.by_segment["Expected drawings"].tolist()
        ({'All': 'Drawdown rate'}, [27.0])
    """
    methods = {**METHODS, **(further_methods or {})}
    fits: dict[str, SegmentFits] = {}
    for title, analysis in methods.items():
        progress(len(fits) / len(methods) * 2 / 3, title)
        fits[title] = fit_segments(history.segments, analysis, confidence)
    progress(2 / 3, "Comparing forecasts")
    forecasts = back_test(history, methods, confidence)
    profiles = stacked(
        {t: found.profiles(months) for t, found in fits.items() if found.fits}, "Method"
    )
    profiles = profiles[["Segment", "Method", *profiles.columns[2:]]]
    scores = score_back_test(forecasts)
    return CommitmentStudy(history, fits, forecasts, scores, profiles, confidence, months, method)
