"""A simulation as plain arrays, ready for the kernel on this machine or another."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.credit_lines import kernel
from xl_behavior.credit_lines.book import Book
from xl_behavior.credit_lines.model import CreditLineModel
from xl_behavior.credit_lines.roots import rating_thresholds
from xl_behavior.credit_lines.states import tabulate
from xl_behavior.errors import Cancelled, InputError

_WORDS = 2**32
_BLOCK_PATHS = 512
_BLOCK_CELLS = 4_000_000
_STEPS_A_CALL = 100_000_000
"""The kernel returns after about this many steps, so that a run can be stopped."""


class Sums(NamedTuple):
    """One block's results. The kernel names their first axis."""

    by_path: FloatArray
    by_segment: FloatArray


@dataclass(frozen=True, eq=False)
class Plan:
    ratings: kernel.Ratings
    customers: kernel.Customers
    lines: kernel.Lines
    seed: int

    @property
    def months(self) -> int:
        return self.ratings.shifts.shape[1]

    @property
    def steps_a_path(self) -> int:
        return len(self.lines.limit) * self.months

    def blocks(self, paths: IntArray) -> list[IntArray]:
        """The paths in blocks. Their size depends on the book alone, and bounds the memory."""
        widest = max(np.diff(self.customers.first_line).max(), self.ratings.shifts.size)
        size = int(np.clip(_BLOCK_CELLS // widest, 8, _BLOCK_PATHS))
        return [paths[first : first + size] for first in range(0, len(paths), size)]

    def block(self, paths: IntArray) -> kernel.Block:
        """These paths with their factors drawn, and nothing added up yet."""
        shape = (*self.ratings.shifts.shape, len(paths))
        block = kernel.Block(
            self.seed,
            paths.astype(np.uint32),
            np.empty(shape),
            np.empty(shape, np.uint16),
            np.zeros((kernel.CANCELLED_LIMIT + 1, self.months, len(paths))),
            np.zeros((kernel.OPENING_FROZEN + 1, self.months, self.customers.segment.max() + 1)),
        )
        kernel.draw_factors(self.ratings, block)
        return block

    def run(self, paths: IntArray, stopped: Callable[[], bool] = bool) -> Sums:
        block, first_line = self.block(paths), self.customers.first_line
        lines_a_call = max(_STEPS_A_CALL // (self.months * len(paths)), 1)
        cuts = np.searchsorted(first_line, np.arange(0, first_line[-1], lines_a_call))
        cuts = np.unique(np.append(cuts, len(first_line) - 1))
        for first, stop in pairwise(cuts):
            if stopped():
                raise Cancelled
            kernel.simulate_customers(self.ratings, self.customers, self.lines, block, first, stop)
        return Sums(block.by_path, block.by_segment)


def make_plan(
    model: CreditLineModel, book: Book, months: int, seed: int, segments: IntArray
) -> Plan:
    """``segments`` gives each customer the number under which its amounts are summed."""
    used, industry = np.unique(book.industry, return_inverse=True)
    customers = kernel.Customers(
        book.grade.astype(np.uint8),
        model.opening_grades(book.grade).astype(np.uint8),
        industry,
        segments.astype(np.int64),
        np.searchsorted(book.customer, np.arange(len(book.names) + 1)),
    )
    ratings = _ratings(model, model.industries.covariance[np.ix_(used, used)], months)
    return Plan(ratings, customers, _lines(model, book, months), int(seed))


def _ratings(model: CreditLineModel, covariance: FloatArray, months: int) -> kernel.Ratings:
    # Unlike Cholesky's, this triangular factor also exists for a singular covariance.
    values, vectors = np.linalg.eigh(covariance)
    loadings = np.linalg.qr((vectors * np.sqrt(np.maximum(values, 0))).T, mode="r").T
    loadings = np.ascontiguousarray(loadings * np.where(np.diag(loadings) < 0, -1, 1))
    within, stress, rules = np.diag(covariance), model.stress, model.rules
    shifts = np.outer(np.sqrt(within), np.arange(months) < stress.shift_months)
    noise, thresholds = np.sqrt(1 - within), rating_thresholds(model.monthly_matrix)
    return kernel.Ratings(
        loadings,
        shifts * stress.factor_shift,
        noise,
        np.ascontiguousarray(thresholds),
        np.array([_sure_stays(thresholds, deviation) for deviation in noise]),
        min(rules.term_out_downgrade or len(model.scale), len(model.scale)),
        rules.downgrade_months,
        rules.has_cross_default,
    )


def _sure_stays(thresholds: FloatArray, noise: float) -> np.ndarray:
    """By factor bin and grade, the words that keep the rating wherever in the bin the factor is."""
    edges = np.linspace(-kernel.FACTOR_RANGE, kernel.FACTOR_RANGE, kernel.FACTOR_BINS + 1)[:, None]
    edges[[0, -1], 0] = -1e9, 1e9
    lowest, highest = np.append(np.diag(thresholds, 1), -np.inf), np.diag(thresholds)
    first = np.minimum(np.ceil(_WORDS * special.ndtr((lowest - edges[:-1]) / noise)), _WORDS - 1)
    last = np.minimum(np.floor(_WORDS * special.ndtr((highest - edges[1:]) / noise)), _WORDS - 1)
    count = np.maximum(last - first, 0)
    return (first.astype(np.uint64) | count.astype(np.uint64) << np.uint64(32)).ravel()


def _lines(model: CreditLineModel, book: Book, months: int) -> kernel.Lines:
    tables = tabulate(model, book, months)
    count, signals = tables.chance.shape
    opening = kernel.OPENING * tables.states.opening
    # The table's first row is that of a line that is gone.
    places = 3 * signals * np.arange(1, count + 1)
    words = places << kernel.FLAG_BITS | opening | kernel.DRAWN * tables.states.drawn
    endings = kernel.ENDS | -tables.following << kernel.FLAG_BITS | opening[:, None, None]
    steps = np.zeros((count + 1, signals, 3), np.uint32)
    steps[1:, :, 0] = np.minimum(np.rint(tables.chance * _WORDS), _WORDS - 1)
    steps[1:, :, 1:] = np.where(
        tables.following < 0, endings, words[np.maximum(tables.following, 0)]
    )
    steps[1:, :, 1] = np.where(tables.chance >= 1, steps[1:, :, 2], steps[1:, :, 1])
    return kernel.Lines(
        words[tables.first].astype(np.uint32),
        np.array(book.limit, dtype=float),
        np.array(book.drawn, dtype=float),
        steps.ravel(),
        _usage_levels(model),
        model.usage_spread > 0,
    )


def _usage_levels(model: CreditLineModel) -> FloatArray:
    """By grade, the beta distribution's mean in slices of equal chance, and last its own mean."""
    levels = np.tile(model.usage[:, None], kernel.USAGE_LEVELS + 1)
    for grade, mean in enumerate(model.usage):
        if not (model.usage_spread > 0 and 0 < mean < 1):
            continue
        weight = mean * (1 - mean) / max(model.usage_spread, 1e-4) ** 2 - 1
        if weight < 1:
            widest = np.sqrt(mean * (1 - mean) / 2)
            raise InputError(
                f"usage_spread: found {model.usage_spread:g}, too wide for the usage {mean:g} of "
                f"{model.scale.labels[grade]}. Give less than {widest:.3f}."
            )
        alpha, beta = mean * weight, (1 - mean) * weight
        edges = special.betaincinv(alpha, beta, np.linspace(0, 1, kernel.USAGE_LEVELS + 1))
        slices = np.diff(special.betainc(alpha + 1, beta, edges))
        levels[grade, :-1] = mean * kernel.USAGE_LEVELS * slices
    return levels
