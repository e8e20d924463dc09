"""The credit-line rules in plain, vectorised NumPy. It shares no code with ``xl_behavior``.

It is the benchmark's baseline, and the tests' second opinion. It takes the tables as data frames,
on the eight grades from AAA to D.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

GRADES = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D"]
BB, B, DEFAULT = 4, 5, 7
CELLS_A_CHUNK = 60_000
"""Lines times paths in one array: small enough for the processor's cache."""


class Month(NamedTuple):
    """By path and line."""

    rating: np.ndarray
    usage: np.ndarray
    left: np.ndarray
    cancelled: np.ndarray


def bucket(months: int, last: int) -> int:
    return min(math.ceil(months / 3) if months <= 24 else 8 + math.ceil((months - 24) / 6), last)


def hazards(returns: pd.DataFrame, longest: int, published: bool) -> np.ndarray:
    """By group, months left and start, as the two sets of rules look it up."""
    table = {(g, s, r): value for g, s, r, value in returns.itertuples(index=False)}
    last = returns["Start bucket"].max()
    result = np.zeros((returns["Rating group"].max() + 1, longest + 2, longest + 2))
    for group in returns["Rating group"].unique():
        for start in range(1, longest + 2):
            buckets = [bucket(left, last) for left in range(start, 0, -1)]
            before = 0.0
            for done, now in enumerate(buckets):
                target = table[group, buckets[0], now]
                after = before + (target - before) / buckets[done:].count(now)
                hazard = (after - before) / (1 - before) if before < 1 else 1.0
                result[group, start - done, start] = target if published else hazard
                before = after
    return result


class PlainSimulation:
    def __init__(
        self, tables: Mapping[str, pd.DataFrame], monthly: np.ndarray, published: bool = False
    ) -> None:
        self.book, self.published = tables["book"], published
        by_rating = tables["by_rating"].set_index("Rating").loc[GRADES]
        self.draw, self.usage = by_rating[["Draw probability", "Usage"]].to_numpy().T
        self.group = by_rating["Rating group"].fillna(0).to_numpy(dtype=int)
        self.hazard = hazards(tables["return_table"], self.book.Tenor.max() + 14, published)
        worse = np.cumsum(monthly[:, ::-1], axis=1)[:, ::-1]
        self.thresholds = ndtri(np.where(worse > 1 - 1e-14, 1, worse)).T[1:].copy()
        correlation = tables["correlation"].set_index("Industry")
        self.loadings = np.linalg.cholesky(correlation.to_numpy())
        customers = self.book.drop_duplicates("Customer")
        self.owner = pd.Index(customers.Customer).get_indexer(self.book.Customer)
        self.industry = correlation.index.get_indexer(customers.Industry)
        self.noise = np.sqrt(1 - np.diag(correlation))[self.industry]
        self.first_rating = pd.Index(GRADES).get_indexer(customers.Rating)

    def move(self, ratings: np.ndarray, random: np.random.Generator) -> np.ndarray:
        factors = random.standard_normal((len(ratings), len(self.loadings))) @ self.loadings.T
        returns = factors[:, self.industry] + self.noise * random.standard_normal(ratings.shape)
        return sum(returns < threshold[ratings] for threshold in self.thresholds)

    def months(self, count: int, paths: int, random: np.random.Generator) -> Iterator[Month]:
        book, head_start = self.book, int(self.published)
        tenor = book.Tenor.to_numpy()

        def each_path(values: object) -> np.ndarray:
            return np.tile(np.broadcast_to(np.asarray(values), len(book)), (paths, 1))

        usage = each_path(book.get("Drawn", 0.0) / book.Limit)
        least, drawn = usage, usage > 0
        left = each_path(book.get("Months left", tenor))
        start, left = np.maximum(tenor, left + 1) - head_start, left - head_start
        option, expired, cancelled = each_path(tenor == 12), each_path(False), each_path(False)
        ratings = np.tile(self.first_rating, (paths, 1))
        past = [ratings[:, self.owner]] * 11
        for _ in range(count):
            ratings = self.move(ratings, random)
            rating, chance = ratings[:, self.owner], random.random(usage.shape)
            live, sound, was_drawn = ~(expired | cancelled), rating != DEFAULT, drawn

            acts = live & drawn & sound & ((left > 0) | (not self.published))
            terms_out = acts & option & ((rating >= B) | (rating - past.pop(0) >= 4))
            past.append(rating)
            left, start, option = left + 12 * terms_out, start + 12 * terms_out, option & ~terms_out
            repaid = acts & (chance < self.hazard[self.group[rating], left + 1, start + head_start])
            drawn, least = drawn & ~repaid, least * ~repaid
            rated_usage = self.usage[rating]
            usage = np.where(acts, np.maximum(rated_usage, least) * drawn, usage)

            over = live & (left == 0)
            expired, cancelled = expired | over & drawn, cancelled | over & ~drawn & (rating > BB)
            ends = over & (expired | cancelled)
            left, live = np.where(over & ~ends, tenor, left), live & ~ends

            draws = live & ~was_drawn & (chance < self.draw[rating])
            begins = np.minimum(left, tenor - 1) if self.published else left
            usage, start = np.where(draws, rated_usage, usage), np.where(draws, begins, start)
            drawn, left = drawn | draws, left - live
            if self.published:
                path, line = np.nonzero(ends)
                ratings[path, self.owner[line]] = DEFAULT
            yield Month(rating, usage, left, cancelled)

    def run(self, months: int, paths: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """The amounts drawn and committed, by month and path."""
        random, limit = np.random.default_rng(seed), self.book.Limit.to_numpy(dtype=float)
        drawn, committed = np.empty((2, months, paths))
        chunk = max(CELLS_A_CHUNK // len(limit), 1)
        for first in range(0, paths, chunk):
            part = slice(first, min(first + chunk, paths))
            for month, state in enumerate(self.months(months, part.stop - first, random)):
                drawn[month, part] = state.usage @ limit
                committed[month, part] = ~state.cancelled @ limit
        return drawn, committed
