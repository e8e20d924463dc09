"""Compiled loops over the texts of a column: packing, numbering and reading them."""

from typing import Annotated, NamedTuple

import numpy as np

from xl_behavior.compiling import Reads, Writes, borrowed, kernel, part

Bytes = Annotated[np.ndarray, Reads(np.uint8)]
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_MINUS, _ZERO, _NINE = b"-09"
_TENS = (10 ** np.arange(16, dtype=np.int64)).astype(float)


class Texts(NamedTuple):
    """Room for distinct texts, which are numbered as they first come."""

    data: Annotated[np.ndarray, Writes(np.uint8)]
    offsets: Annotated[np.ndarray, Writes(np.int64)]
    first_rows: Annotated[np.ndarray, Writes(np.int64)]
    followers: Annotated[np.ndarray, Writes(np.int32)]
    """The text that came after each, when it was last seen."""
    slots: Annotated[np.ndarray, Writes(np.int32)]
    """A hash table of numbers plus 1. Its size is a power of two."""


@part(forceinline=True)
def word_at(data: np.ndarray, start: int | np.int64) -> np.uint64:
    """Eight bytes, which the compiler fetches in one step."""
    word = np.uint64(0)
    for i in range(8):
        word |= np.uint64(data[np.uint64(start + i)]) << np.uint64(8 * i)
    return word


@part(forceinline=True)
def _is_text(known: Texts, number: int, data: np.ndarray, start: int, stop: int) -> bool:
    own = known.offsets[np.uint64(number)]
    if known.offsets[np.uint64(number + 1)] - own != stop - start:
        return False
    size, same = stop - start, True
    if size < 8:
        for i in range(size):
            same &= known.data[np.uint64(own + i)] == data[np.uint64(start + i)]
        return same
    while size > 8 and same:
        size -= 8
        same = word_at(known.data, own + size) == word_at(data, start + size)
    return same & (word_at(known.data, own) == word_at(data, start))


@part(forceinline=True)
def _slot(known: Texts, data: np.ndarray, start: int, stop: int) -> np.uint64:
    """Where the text is in the hash table, or else belongs."""
    mixed, mask, one = np.uint64(0), np.uint64(len(known.slots) - 1), np.uint64(1)
    for place in range(start, stop):
        mixed = (mixed + data[np.uint64(place)] + one) * _MIXER
    slot = (mixed ^ mixed >> np.uint64(32)) & mask
    while known.slots[slot] and not _is_text(known, known.slots[slot] - 1, data, start, stop):
        slot = (slot + one) & mask
    return slot


@kernel()
def number_texts(
    known: Texts,
    count: int,
    data: Bytes,
    offsets: Annotated[np.ndarray, Reads(np.int64)],
    rows: Annotated[np.ndarray, Reads(np.int64)],
    numbers: Annotated[np.ndarray, Writes(np.int32)],
) -> int:
    """Give each text its number, add new ones to the ``count`` known, and return the new count.

    In a history, dates and accounts come in the same order again and again. So the text that
    followed last time is tried first, and few are hashed.
    """
    known, data = borrowed((known, data))
    last = 0
    for i in range(len(numbers)):
        start, stop, number = offsets[i], offsets[i + 1], int(known.followers[np.uint64(last)])
        if not (count and _is_text(known, number, data, start, stop)):
            slot = _slot(known, data, start, stop)
            number = known.slots[slot] - 1
            if number < 0:
                number, count, end = count, count + 1, known.offsets[count]
                for place in range(stop - start):
                    known.data[end + place] = data[start + place]
                known.slots[slot], known.offsets[count] = count, end + stop - start
                known.first_rows[number] = rows[i]
            known.followers[last] = number
        numbers[i] = last = number
    return count


@kernel()
def pack(
    data: Bytes,
    starts: Annotated[np.ndarray, Reads(np.int32)],
    sizes: Annotated[np.ndarray, Reads(np.int32)],
    packed: Annotated[np.ndarray, Writes(np.uint8)],
    offsets: Annotated[np.ndarray, Writes(np.int64)],
) -> None:
    """Copy texts end to end, by words. So ``data`` and ``packed`` need 8 bytes to spare."""
    data, end = borrowed(data), 0
    for i in range(len(starts)):
        offsets[i] = end
        for done in range(0, sizes[i], 8):
            word = word_at(data, starts[i] + done)
            for byte in range(8):
                packed[np.uint64(end + done + byte)] = np.uint8(word >> np.uint64(8 * byte))
        end += sizes[i]
    offsets[len(starts)] = end


@kernel()
def read_decimals(
    data: Bytes,
    offsets: Annotated[np.ndarray, Reads(np.int64)],
    mark: int,
    numbers: Annotated[np.ndarray, Writes(float)],
) -> bool:
    """Whether every text is a few digits, with at most a minus and one decimal ``mark``.

    A float holds those digits and their power of ten exactly, so the quotient is rightly rounded.
    """
    for i in range(len(numbers)):
        start, stop = offsets[i], offsets[i + 1]
        minus = 1 if start < stop and data[np.uint64(start)] == _MINUS else 0
        whole, point = np.int64(0), stop
        for place in range(start + minus, stop):
            byte = data[np.uint64(place)]
            if _ZERO <= byte <= _NINE:
                whole = 10 * whole + (np.int64(byte) - _ZERO)
            elif byte == mark and point == stop:
                point = place
            else:
                return False
        marks = 1 if point < stop else 0
        if not 0 < stop - start - minus - marks < len(_TENS):
            return False
        numbers[i] = whole / _TENS[np.uint64(stop - point - marks)] * (1 - 2 * minus)
    return True
