"""A simulation as plain arrays, ready for the kernel on this machine or another."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.credit_lines.book import Book
from xl_behavior.credit_lines.matrices.roots import rating_thresholds
from xl_behavior.credit_lines.model import CreditLineModel
from xl_behavior.credit_lines.simulation import kernel_data as data
from xl_behavior.credit_lines.simulation.kernel import settle, simulate_customers
from xl_behavior.credit_lines.simulation.rating_kernel import draw_factors
from xl_behavior.credit_lines.states import tabulate
from xl_behavior.errors import Cancelled, InputError

CRISIS_CHANCE, CRISIS_DEVIATIONS = 0.7, 3.0
"""To aim at the tail, so many paths get one month in which the book's factor falls by so much. The
worst paths are those with one such month, and the rest keep every weight under 1 / 0.3."""
_HALVES = 2**16
_QUANTILES = special.ndtri(np.arange(0, _HALVES + 1, data.DRAWS_A_QUANTILE) / _HALVES).astype(
    np.float32
)
_BLOCK_PATHS = 512
_BLOCK_CELLS = 4_000_000
_STEPS_A_TASK = 12_000_000
_STEPS_A_CALL = 100_000_000
"""The kernel returns after about this many steps, so that a run can be stopped."""
_kept = threading.local()


class Sums(NamedTuple):
    """The results of some paths."""

    totals: FloatArray
    """The amounts drawn and committed, by month and path."""
    weights: FloatArray
    by_segment: FloatArray


@dataclass(frozen=True, eq=False)
class Plan:
    ratings: data.Ratings
    customers: data.Customers
    lines: data.Lines
    workout_months: int
    seed: int

    @property
    def months(self) -> int:
        return self.ratings.shifts.shape[1]

    @cached_property
    def _most_lines(self) -> int:
        return int(np.diff(self.customers.first_line).max())

    @property
    def _block_paths(self) -> int:
        """The kernel takes this many paths at a time, which bounds its memory."""
        widest = max(self._most_lines, self.ratings.shifts.size)
        return int(np.clip(_BLOCK_CELLS // widest, 8, _BLOCK_PATHS))

    def tasks(self, paths: IntArray) -> list[IntArray]:
        """The paths in pieces worth a trip to a worker. The last are smaller, so that the workers
        end together. No size depends on the workers."""
        block, ends = self._block_paths, [0]
        most = min(_STEPS_A_TASK // (len(self.lines.limit) * self.months * block), 8)
        while (left := len(paths) - ends[-1]) > 0:
            ends.append(ends[-1] + block * max(min(left // (4 * block), most), 1))
        return np.split(paths, ends[1:-1])

    def space(self, count: int) -> tuple[data.Block, data.Work]:
        """Room for a block of so many paths. A thread keeps its last, as fresh memory is slow."""
        industries, segments = len(self.ratings.noise), self.customers.segment.max() + 1
        shape = (self.seed, count, self.months, industries, segments, self._most_lines)
        if getattr(_kept, "shape", None) != shape:
            _kept.space = (
                data.empty_block(self.seed, count, self.months, industries, segments),
                data.working_space(count, self.months, industries, self._most_lines),
            )
            _kept.shape = shape
        return _kept.space

    def run(self, paths: IntArray, stopped: Callable[[], bool] = bool) -> Sums:
        """Simulate the paths with these numbers."""
        totals, size = np.empty((2, self.months, len(paths))), min(self._block_paths, len(paths))
        weights, by_segment = np.empty(len(paths)), np.zeros(())
        first_line, total_limit = self.customers.first_line, self.lines.limit.sum()
        lines_a_call = max(_STEPS_A_CALL // (self.months * size), 1)
        cuts = np.searchsorted(first_line, np.arange(0, first_line[-1], lines_a_call))
        cuts = np.unique(np.append(cuts, len(first_line) - 1))
        draw = draw_factors.given(self.ratings)
        simulate = simulate_customers.given(self.ratings, self.customers, self.lines)
        for done in range(0, len(paths), size):
            block, work = self.space(min(size, len(paths) - done))
            block.paths[:], block.by_path[:], block.by_segment[:] = paths[done : done + size], 0, 0
            draw(block, work)
            for first, stop in pairwise(cuts):
                if stopped():
                    raise Cancelled
                simulate(block, work, first, stop)
            settle(block.by_path, total_limit, self.workout_months, totals, done)
            weights[done : done + size] = block.weights
            by_segment = by_segment + block.by_segment
        return Sums(totals, weights, by_segment)


def make_plan(
    model: CreditLineModel,
    book: Book,
    months: int,
    seed: int,
    segments: IntArray,
    aim_at_tail: bool,
) -> Plan:
    """``segments`` gives each customer the number under which its amounts are summed."""
    used, industry = np.unique(book.industry, return_inverse=True)
    customers = data.Customers(
        book.grade.astype(np.uint8),
        model.opening_grades(book.grade).astype(np.uint8),
        industry,
        segments.astype(np.int64),
        np.searchsorted(book.customer, np.arange(len(book.names) + 1)),
    )
    covariance = model.industries.covariance[np.ix_(used, used)]
    limits = np.bincount(industry[book.customer], book.limit).astype(float)
    ratings = _ratings(model, covariance, months, limits * aim_at_tail)
    workout = months if model.rules.workout_months is None else model.rules.workout_months
    signed_seed = (int(seed) + 2**63) % 2**64 - 2**63
    return Plan(ratings, customers, _lines(model, book, months), workout, signed_seed)


def _ratings(
    model: CreditLineModel, covariance: FloatArray, months: int, aim: FloatArray
) -> data.Ratings:
    """A crisis lowers the sum of the factors with the weights ``aim``, unless all are 0."""
    variance = aim @ covariance @ aim
    aimed = bool(variance > 1e-9 * (aim @ aim))
    slopes = -CRISIS_DEVIATIONS * aim / np.sqrt(variance) if aimed else np.zeros(len(aim))
    # Unlike Cholesky's, this triangular factor also exists for a singular covariance.
    values, vectors = np.linalg.eigh(covariance)
    loadings = np.linalg.qr((vectors * np.sqrt(np.maximum(values, 0))).T).R.T
    loadings = np.ascontiguousarray(loadings * np.where(np.diag(loadings) < 0, -1, 1))
    within, stress, rules = np.diag(covariance), model.stress, model.rules
    shifts = np.outer(np.sqrt(within), np.arange(months) < stress.shift_months)
    noise, thresholds = np.sqrt(1 - within), rating_thresholds(model.monthly_matrix)
    distinct, same = np.unique(noise, return_inverse=True)
    return data.Ratings(
        loadings.astype(np.float32),
        shifts * stress.factor_shift,
        noise.astype(np.float32),
        np.pad(thresholds, ((0, 0), (0, 1)), constant_values=-np.inf).astype(np.float32, "C"),
        _QUANTILES,
        np.array([_sure_stays(thresholds, deviation) for deviation in distinct])[same],
        covariance @ slopes,
        slopes,
        CRISIS_CHANCE * aimed,
        min(rules.term_out_downgrade or len(model.scale), len(model.scale)),
        rules.downgrade_months,
        rules.has_cross_default,
    )


def _sure_stays(thresholds: FloatArray, noise: float) -> np.ndarray:
    """By factor bin, the draws that keep every rating wherever in the bin the factor is."""
    edges = np.linspace(-data.FACTOR_RANGE, data.FACTOR_RANGE, data.FACTOR_BINS + 1)
    edges[[0, -1]] = -1e9, 1e9
    floor, ceiling = np.diag(thresholds, 1).max(), np.diag(thresholds).min()
    first = np.ceil(_HALVES * special.ndtr((floor - edges[:-1]) / noise))
    stop = np.floor(_HALVES * special.ndtr((ceiling - edges[1:]) / noise))
    first, count = np.clip([first, stop - first], 0, _HALVES - 1).astype(np.uint32)
    return np.asarray(count << 16 | first)


def _lines(model: CreditLineModel, book: Book, months: int) -> data.Lines:
    tables = tabulate(model, book, months)
    opening, following = data.OPENING * tables.states.opening, tables.following
    # The first state of each signal is that of a line that is gone.
    places = np.arange(1, len(following) + 1)
    words = places | opening | data.DRAWN * tables.states.drawn
    endings = data.ENDS | -following | opening[:, None, None]
    upper, lower = np.divmod(np.rint(tables.chance * _HALVES**2).astype(np.int64), _HALVES)
    pairs = np.where(following < 0, endings, words[np.maximum(following, 0)]) << 8
    # A chance of 1 does not fit in 32 bits, so a certain event is made the only outcome.
    pairs[upper == _HALVES, 0] = pairs[upper == _HALVES, 1]
    pairs[..., 0] |= upper >> 8 & 0xFF
    pairs[..., 1] |= upper & 0xFF
    steps = np.pad(pairs.astype(np.int32).view(np.uint64)[..., 0], ((1, 0), (0, 0)))
    return data.Lines(
        words[tables.first].astype(np.int32),
        np.array(book.limit, dtype=float),
        np.array(book.drawn, dtype=float),
        steps.T.ravel(),
        np.pad(lower.astype(np.uint16), ((1, 0), (0, 0))).T.ravel(),
        len(steps),
        _usage_levels(model),
        model.usage_spread > 0,
    )


def _usage_levels(model: CreditLineModel) -> FloatArray:
    """By grade, the beta distribution's mean in slices of equal chance, and last its own mean."""
    levels = np.tile(model.usage[:, None], data.USAGE_LEVELS + 1)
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
        edges = special.betaincinv(alpha, beta, np.linspace(0, 1, data.USAGE_LEVELS + 1))
        slices = np.diff(special.betainc(alpha + 1, beta, edges))
        levels[grade, :-1] = mean * data.USAGE_LEVELS * slices
    return levels
