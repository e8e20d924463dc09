"""Intervals of estimated chances, and pooling for those that rest on too little."""

import numpy as np
from scipy import special

from xl_behavior.arrays import FloatArray


def chance_interval(
    chance: FloatArray, trials: FloatArray, confidence: float
) -> tuple[FloatArray, FloatArray]:
    """Clopper and Pearson's bounds. ``trials`` may be an effective number that is not whole."""
    hits, outside = chance * trials, (1 - confidence) / 2
    misses = trials - hits
    lower = special.betaincinv(np.maximum(hits, 1e-9), misses + 1, outside)
    upper = special.betaincinv(hits + 1, np.maximum(misses, 1e-9), 1 - outside)
    return np.where(hits > 1e-9, lower, 0.0), np.where(misses > 1e-9, upper, 1.0)


def neighbourhoods(counts: FloatArray, fewest: float) -> FloatArray:
    """``result[i, j, ...]`` is 1 where place i along the first axis uses the data of place j: its
    own and, while those are fewer than ``fewest``, those of ever further neighbours."""
    places = np.arange(len(counts))
    distance = np.abs(places[:, None] - places).reshape(len(counts), -1, *[1] * (counts.ndim - 1))
    used = np.broadcast_to(distance == 0, (len(counts), *counts.shape))
    for reach in places[1:]:
        thin = (used * counts).sum(axis=1, keepdims=True) < fewest
        used = used | (thin & (distance == reach) & (counts > 0))
    return used.astype(float)


def ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    """The quotient, and 0 where there is nothing below."""
    return above / np.where(below > 0, below, np.inf)
