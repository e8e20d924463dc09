"""Counter-based random numbers: each is a function of the seed and of what it is for."""

import math

import numpy as np

from xl_behavior.compiling import part

FACTORS, RATINGS, FINE_RATINGS, LINES, FINE_LINES, USAGE, CRISES = range(7)
"""The streams. Nearly every event is settled by 16 bits. The others get 16 more from a fine one."""
_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)
_MULTIPLIERS = (np.uint64(0xD2511F53), np.uint64(0xCD9E8D57))
_KEY_STEPS = (np.uint64(0x9E3779B9), np.uint64(0xBB67AE85))

# Acklam's rational approximation of the normal quantile, highest power first.
_CENTRE_ABOVE = (
    -39.69683028665376, 220.9460984245205, -275.9285104469687,
    138.3577518672690, -30.66479806614716, 2.506628277459239,
)  # fmt: skip
_CENTRE_BELOW = (
    -54.47609879822406, 161.5858368580409, -155.6989798598866,
    66.80131188771972, -13.28068155288572, 1.0,
)  # fmt: skip
_TAIL_ABOVE = (
    -0.007784894002430293, -0.3223964580411365, -2.400758277161838,
    -2.549732539343734, 4.374664141464968, 2.938163982698783,
)  # fmt: skip
_TAIL_BELOW = (
    0.0, 0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0,
)  # fmt: skip
_TAIL = 0.02425
_TAIL_WORDS = np.uint32(_TAIL * 2**32)

inlined = part(forceinline=True)


@inlined
def philox(period: int, path: int, owner: int, stream: int, seed: int) -> tuple[np.uint64, ...]:
    """Four words by Philox4x32-10, each in the low 32 bits, for the counter before the seed.

    Philox maps distinct counters to distinct blocks, so no two streams overlap. A path's
    words do not depend on the other paths, so any of them can be run again alone.
    """
    a, b = np.uint64(period) & _LOW, np.uint64(path)
    c, d = np.uint64(owner) & _LOW, np.uint64(stream) & _LOW
    low_key, high_key = np.uint64(seed) & _LOW, np.uint64(seed) >> _HALF
    for _ in range(10):
        first, second = _MULTIPLIERS[0] * (a & _LOW), _MULTIPLIERS[1] * (c & _LOW)
        a, b = (second >> _HALF) ^ b ^ low_key, second
        c, d = (first >> _HALF) ^ d ^ high_key, first
        low_key, high_key = low_key + _KEY_STEPS[0], high_key + _KEY_STEPS[1]
    return a, b, c, d


@part()
def fill_words(
    words: np.ndarray, paths: np.ndarray, period: int, owner: int, stream: int, seed: int
) -> None:
    """Four rows of words. Each round waits for the last, so both halves are worked side by side."""
    later = len(paths) // 2
    for i in range(len(paths) - later):
        k = np.uint64(later + i)
        one = philox(period, paths[i], owner, stream, seed)
        two = philox(period, paths[k], owner, stream, seed)
        words[0, i], words[1, i], words[2, i], words[3, i] = one
        words[0, k], words[1, k], words[2, k], words[3, k] = two


@inlined
def fill_draws(
    draws: np.ndarray,
    words: np.ndarray,
    paths: np.ndarray,
    month: int,
    owner: int,
    stream: int,
    seed: int,
) -> None:
    """See that the row ``month % 8`` of ``draws`` holds this month's 16 bits. Called for each
    month in turn, it refills the rows every eighth. ``words`` is working space."""
    if month % 8:
        return
    fill_words(words, paths, month // 8, owner, stream, seed)
    for row in range(4):
        halves, even, odd = words[row].view(np.uint16), draws[2 * row], draws[2 * row + 1]
        for place in range(len(paths)):
            even[place], odd[place] = halves[2 * place], halves[2 * place + 1]


@inlined
def _polynomial(x: float, c: tuple[float, ...]) -> float:
    return ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]


@inlined
def _centred(word: int) -> float:
    return (word + 0.5) / 2.0**32 - 0.5


@inlined
def _central_normal(centred: float) -> float:
    square = centred * centred
    return centred * _polynomial(square, _CENTRE_ABOVE) / _polynomial(square, _CENTRE_BELOW)


@inlined
def normal(word: int) -> float:
    """The standard normal quantile of a 32-bit word, to nine digits."""
    centred = _centred(word)
    if abs(centred) <= 0.5 - _TAIL:
        return _central_normal(centred)
    root = math.sqrt(-2 * math.log(0.5 - abs(centred)))
    return math.copysign(_polynomial(root, _TAIL_ABOVE) / _polynomial(root, _TAIL_BELOW), centred)


@inlined
def fill_normals(normals: np.ndarray, words: np.ndarray, listed: np.ndarray) -> None:
    """As ``normal`` for a row: first as if all were central, and then the few in the tails."""
    for place in range(len(words)):
        normals[place] = _central_normal(_centred(words[place]))
    tails = np.uint64(0)
    for place in range(len(words)):
        listed[tails] = place
        tails += np.uint64(np.uint32(words[place] + _TAIL_WORDS) < np.uint32(2) * _TAIL_WORDS)
    for place in listed[:tails]:
        normals[place] = normal(words[place])


@inlined
def fine_bits(path: int, month: int, owner: int, stream: int, seed: int) -> int:
    """Sixteen more bits for one path."""
    return int(np.int64(np.uint32(philox(month, path, owner, stream, seed)[0])) >> 16)
