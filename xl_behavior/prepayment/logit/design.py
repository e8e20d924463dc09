"""A history as the matrices of a loan-level model, on disk so that they may exceed memory."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError, listed
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.logit.drivers import MOST_CATEGORIES, Driver
from xl_behavior.progress import Progress, stage

OUTCOMES = ["full", "partial", "exposure", "prepaid_full", "prepaid_partial", "month_number"]
BLOCK_ROWS = 200_000
MOST_TERMS = 300


@dataclass(frozen=True, eq=False)
class Sample:
    """One row a loan period: the terms' values, and what happened."""

    design: pd.DataFrame
    outcomes: pd.DataFrame

    def blocks(self) -> Iterator["Sample"]:
        for start in range(0, len(self.design), BLOCK_ROWS):
            rows = slice(start, start + BLOCK_ROWS)
            yield Sample(self.design.iloc[rows], self.outcomes.iloc[rows])


class LoanDesign:
    """Reads a history twice: to settle the terms on the fitted months, and to lay them out.

    ``drivers`` then has a term for every category. The commonest is the base and has no column,
    nor has one with fewer than ``fewest_events`` of a kind of prepayment. ``macro`` holds lagged
    series by month number, under their drivers' sources.
    """

    def __init__(
        self,
        history: LoanHistory,
        asked: Sequence[Driver],
        macro: pd.DataFrame,
        holdout_months: int,
        fewest_events: int,
        progress: Progress,
    ) -> None:
        self._history, self._asked, self._macro = history, asked, macro
        self._last_fitted = history.last_before(holdout_months)
        self._name = history.table.name
        self._counts: Counter[str] = Counter()
        self.notes: list[str] = []
        self._bases: set[Driver] = set()
        self.drivers = self._survey(fewest_events, stage(progress, 0, 0.5))
        terms = [driver for driver in self.drivers if driver not in self._bases]
        if len(terms) > MOST_TERMS:
            raise InputError(f"drivers: found {len(terms)} terms. Give at most {MOST_TERMS}.")
        self.fitted, self.held_out = self._lay_out(terms, stage(progress, 0.5, 1))

    @property
    def warnings(self) -> Iterator[str]:
        counts = self._counts
        if counts["blank"]:
            names = [d.name for d in self._asked if counts[f"blank {d.source}"]]
            yield (
                f"{self._name}: left out {counts['blank']:,} loan periods, "
                f"{counts['blank events']:,} of them with a prepayment, that have no value for "
                f"{listed(names)}. Fill the values in, or leave the driver out."
            )
        for driver in self._asked:
            if new := counts[f"new {driver.source}"]:
                yield (
                    f"{self._name}, column {driver.name}: {new:,} held-out periods have a category "
                    "that no earlier month has. The back-test counts them as the base. Merge it "
                    "with another."
                )

    def _periods(self, progress: Progress) -> Iterator[pd.DataFrame]:
        """The periods that have a value for every driver."""
        counts = self._counts
        counts.clear()
        for part in self._history.parts(progress):
            periods = part.join(self._macro, on="month_number") if self._macro.shape[1] else part
            blanks = periods[list({driver.source for driver in self._asked})].isna()
            blank = blanks.any(axis=1).to_numpy()
            counts.update({f"blank {name}": int(n) for name, n in blanks.sum().items()})
            counts["blank"] += int(blank.sum())
            counts["blank events"] += int((periods["full"] | periods["partial"])[blank].sum())
            yield periods[~blank]

    def _survey(self, fewest_events: int, progress: Progress) -> list[Driver]:
        usual = [driver for driver in self._asked if driver.usual]
        triangle, prepaid = np.zeros((0, len(usual) + 1)), 0.0
        tallies = {d: pd.DataFrame() for d in self._asked if d.kind == "category"}
        for part in self._periods(progress):
            periods = part[part["month_number"] <= self._last_fitted]
            prepaid += periods["prepaid"][periods["full"] | periods["partial"]].sum()
            block = np.column_stack([np.ones(len(periods)), *(d.values(periods) for d in usual)])
            triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
            for driver in tallies:
                tallies[driver] = self._tally(driver, periods, tallies[driver])
        if not len(triangle):
            raise InputError(
                next(self.warnings, f"{self._name}: no month is left. Give a longer history.")
            )
        self._history.require_prepayment(prepaid)
        redundant = _redundant(usual, triangle)
        if redundant:
            names = listed(driver.name for driver in redundant)
            self.notes.append(
                f"Left out of the usual drivers, as constant or collinear with the others: {names}."
            )
        return [
            term
            for driver in self._asked
            if driver not in redundant
            for term in (
                self._categories(driver, tallies[driver], fewest_events)
                if driver in tallies
                else [driver]
            )
        ]

    def _tally(self, driver: Driver, periods: pd.DataFrame, so_far: pd.DataFrame) -> pd.DataFrame:
        events = periods[["full", "partial"]].astype(int).assign(periods=1)
        tally = events.groupby(periods[driver.source].to_numpy()).sum().add(so_far, fill_value=0)
        if len(tally) > MOST_CATEGORIES:
            raise InputError(
                f"{self._name}, column {driver.name}: found over {MOST_CATEGORIES} categories, "
                f"such as {listed(tally.index[:3])}. Group them, or leave the column out."
            )
        return tally

    def _categories(self, driver: Driver, tally: pd.DataFrame, fewest_events: int) -> list[Driver]:
        tally = tally.sort_index()
        if len(tally) < 2:
            raise InputError(
                f"{self._name}, column {driver.name}: has the same value in every row used, so "
                "its effect cannot be measured. Leave it out."
            )
        events = tally[["full", "partial"]]
        base = tally["periods"].idxmax()
        rare = tally.index[events.loc[:, events.any()].min(axis=1) < fewest_events].drop(
            base, errors="ignore"
        )
        merged = f", with these rare ones merged into it: {listed(rare, 30)}" * bool(len(rare))
        self.notes.append(f"The base category of {driver.name} is {base}{merged}.")
        self._bases |= {replace(driver, category=name) for name in (base, *rare)}
        return [replace(driver, category=name) for name in tally.index]

    def _lay_out(self, terms: list[Driver], progress: Progress) -> tuple[Sample, Sample]:
        with tempfile.TemporaryFile() as early, tempfile.TemporaryFile() as late:
            for part in self._periods(progress):
                self._count_new_categories(part)
                for start in range(0, len(part), BLOCK_ROWS):
                    periods = part.iloc[start : start + BLOCK_ROWS]
                    block = np.column_stack(
                        [*(term.values(periods) for term in terms), periods[OUTCOMES].astype(float)]
                    )
                    fitted = (periods["month_number"] <= self._last_fitted).to_numpy()
                    early.write(block[fitted].tobytes())
                    late.write(block[~fitted].tobytes())
            return _mapped(early, terms), _mapped(late, terms)

    def _count_new_categories(self, periods: pd.DataFrame) -> None:
        for source in {driver.source for driver in self.drivers if driver.category}:
            known = [driver.category for driver in self.drivers if driver.source == source]
            self._counts[f"new {source}"] += int((~periods[source].isin(known)).sum())


def _redundant(drivers: list[Driver], triangle: FloatArray) -> list[Driver]:
    """Those that follow from the constant and earlier ones, by the R factor of their values."""
    kept, redundant = [0], []
    for position, driver in enumerate(drivers, 1):
        others, column = triangle[:, kept], triangle[:, position]
        rest = column - others @ np.linalg.lstsq(others, column)[0]
        if np.linalg.norm(rest) <= 1e-5 * np.linalg.norm(column):
            redundant.append(driver)
        else:
            kept.append(position)
    return redundant


def _mapped(file: IO[bytes], terms: list[Driver]) -> Sample:
    """The rows in a file. The map outlives the file's closing, and takes the file with it."""
    file.flush()
    values = np.asarray(np.memmap(file, float, "r")) if file.tell() else np.empty(0)
    rows = values.reshape(-1, len(terms) + len(OUTCOMES))
    return Sample(
        pd.DataFrame(rows[:, : len(terms)], columns=[term.term for term in terms], copy=False),
        pd.DataFrame(rows[:, len(terms) :], columns=OUTCOMES, copy=False),
    )
