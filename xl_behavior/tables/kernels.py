"""Compiled loops over the bytes of a large file: its rows, and the distinct texts of a column."""

from typing import Annotated, NamedTuple

import numpy as np

from xl_behavior.compiling import Reads, Writes, borrowed, kernel, part

Bytes = Annotated[np.ndarray, Reads(np.uint8)]
_FEED, _RETURN, _QUOTE = b'\n\r"'
_TOTA, _GESA, _EBNI, _SUMM = (tuple(word) for word in (b"tota", b"gesa", b"ebni", b"summ"))
"""A piece of each word for a total."""
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_FIELD_START, _BARE, _QUOTED, _CLOSED = range(4)


@part(forceinline=True)
def _spell(a: np.uint8, b: np.uint8, c: np.uint8, letters: tuple[int, ...]) -> bool:
    return (a == letters[0]) & (b == letters[1]) & (c == letters[2])


@kernel()
def glance(data: Bytes) -> tuple[int, bool]:
    """The number of line ends of any kind, and whether there may be a word for a total."""
    ends, found, lower = np.int32(0), False, np.uint8(32)
    for i in range(len(data) - 1):
        ends = np.int32(ends + ((data[i] == _FEED) | (data[i] == _RETURN) & (data[i + 1] != _FEED)))
    for i in range(len(data) - 3):
        a, b = np.uint8(data[i] | lower), np.uint8(data[i + 1] | lower)
        c, d = np.uint8(data[i + 2] | lower), np.uint8(data[i + 3] | lower)
        found |= (_spell(a, b, c, _TOTA) | _spell(a, b, c, _GESA)) & (d == _TOTA[3])
        found |= _spell(a, b, c, _EBNI) & (d == _EBNI[3])
        found |= _spell(a, b, c, _SUMM) & ((d == _SUMM[3]) | (np.uint8(d - np.uint8(97)) > 25))
    return int(ends + (len(data) > 0 and (data[-1] == _FEED or data[-1] == _RETURN))), found


@kernel()
def whole_rows(data: Bytes, separator: int, most: int) -> tuple[int, int]:
    """The number of whole rows, up to ``most``, and their bytes. Quotes count as in Python's strict
    ``csv``, and the number is -1 where that would refuse one."""
    rows = size = 0
    state = _FIELD_START
    for i in range(len(data)):
        if rows == most:
            break
        byte = data[i]
        if state == _QUOTED:
            state = _CLOSED if byte == _QUOTE else _QUOTED
        elif byte == _QUOTE:
            state = _BARE if state == _BARE else _QUOTED
        elif byte == separator:
            state = _FIELD_START
        elif byte in (_FEED, _RETURN):
            state = _FIELD_START
            if byte == _FEED or i + 1 == len(data) or data[i + 1] != _FEED:
                rows, size = rows + 1, i + 1
        elif state == _CLOSED:
            return -1, size
        else:
            state = _BARE
    return rows, size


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
def _word(data: np.ndarray, start: int) -> np.uint64:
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
        same = _word(known.data, own + size) == _word(data, start + size)
    return same & (_word(known.data, own) == _word(data, start))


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
