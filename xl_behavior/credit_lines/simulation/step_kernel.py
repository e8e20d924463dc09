"""A line's step on eight paths at a time.

Numba puts no loop into the processor's vectors if it looks something up in a table. So this one
is written out for the compiler, which takes a third off its time. ``kernel._step`` has the rule as
plain code, for the paths that are left over.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from xl_behavior.compiling import lowered

LANES = 8
_ORDER = (0, 1, 4, 5, 2, 3, 6, 7)
"""Fetched in this order, the steps' words are sorted without crossing the halves of a vector."""


def _emit(build: Any, repeat: Callable[[Any], Any], *arrays: Any) -> list[Any]:
    from llvmlite import ir

    steps, places, draws, states = arrays
    word, long = ir.IntType(32), ir.IntType(64)
    words, shorts = ir.VectorType(word, LANES), ir.VectorType(ir.IntType(16), LANES)
    zero, one, eight, byte = (words([value] * LANES) for value in (0, 1, 8, 0xFF))

    def at(array: Any, place: Any, kind: Any) -> Any:
        return build.bitcast(build.gep(array.data, [place]), kind.as_pointer())

    def fetched(first: Any, paths: tuple[int, ...]) -> Any:
        found = ir.VectorType(long, len(paths))(None)
        for lane, path in enumerate(paths):
            place = build.load(at(places, build.add(first, long(path)), word))
            step = build.load(at(steps, build.zext(place, long), long))
            found = build.insert_element(found, step, word(lane))
        return build.bitcast(found, words)

    with build.goto_entry_block():
        seen, closest = build.alloca(words), build.alloca(words)
    build.store(zero, seen)
    build.store(one, closest)
    vectors = build.udiv(places.nitems, long(LANES))
    with repeat(vectors) as loop:
        first = build.mul(loop.index, long(LANES))
        both = fetched(first, _ORDER[:4]), fetched(first, _ORDER[4:])
        without, with_event = (
            build.shuffle_vector(*both, words([2 * _ORDER.index(n) + odd for n in range(LANES)]))
            for odd in (0, 1)
        )
        upper = build.shl(build.and_(without, byte), eight)
        chance = build.or_(upper, build.and_(with_event, byte))
        margin = build.sub(build.zext(build.load(at(draws, first, shorts), align=2), words), chance)
        happens = build.icmp_signed("<", margin, zero)
        state = build.ashr(build.select(happens, with_event, without), eight)
        build.store(state, at(states, first, words), align=4)
        build.store(build.or_(build.load(seen), state), seen)
        least = build.load(closest)
        build.store(build.select(build.icmp_unsigned("<", margin, least), margin, least), closest)

    flags = word(0)
    for lane in range(LANES):
        flags = build.or_(flags, build.extract_element(build.load(seen), word(lane)))
    ties = build.bitcast(build.icmp_signed("==", build.load(closest), zero), ir.IntType(LANES))
    none = build.icmp_signed("==", ties, ties.type(0))
    return [build.select(none, build.mul(vectors, long(LANES)), long(0)), flags]


@lowered(_emit)
def step_in_vectors(
    steps: np.ndarray, places: np.ndarray, draws: np.ndarray, states: np.ndarray
) -> tuple[int, np.int32]:
    """Give the first paths the states that their places and draws lead to.

    Returns how many are settled, and the flags of their states. None are if a draw ties with its
    chance, or in plain Python.
    """
    return 0, np.int32(0)
