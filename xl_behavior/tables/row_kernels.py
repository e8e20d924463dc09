"""Compiled loops over the bytes of a large file, which find its rows and their cells."""

from typing import Annotated

import numpy as np

from xl_behavior.compiling import Integers1, Reads, Writes, kernel, part

Bytes = Annotated[np.ndarray, Reads(np.uint8)]
_FEED, _RETURN, _QUOTE, _SPACE = b'\n\r" '
_TOTA, _GESA, _EBNI, _SUMM = (tuple(word) for word in (b"tota", b"gesa", b"ebni", b"summ"))
"""A piece of each word for a total."""
_FIELD_START, _BARE, _QUOTED, _CLOSED = range(4)
STOPS = np.frombuffer(b'\n"' + 8 * b"\n", np.uint8)
"""After a block, these end every search, and leave room to fetch a whole word."""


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


@kernel()
def find_cells(
    data: Annotated[np.ndarray, Writes(np.uint8)],
    separator: int,
    width: int,
    columns: Integers1,
    starts: Annotated[np.ndarray, Writes(np.int32, 2)],
    sizes: Annotated[np.ndarray, Writes(np.int32, 2)],
) -> bool:
    """Split rows as Python's ``csv`` does, and tell if one has text beyond ``width`` fields.

    ``columns`` gives each field its row of ``starts`` and ``sizes``, or -1. Quotes are taken out of
    the ``data`` in place. It ends in the ``STOPS``.
    """
    one, stray, ends = np.uint64(1), False, np.zeros(256, np.bool_)
    ends[separator] = ends[_FEED] = ends[_RETURN] = True
    at, last = np.uint64(0), np.uint64(len(data) - len(STOPS))
    for row in range(starts.shape[1]):
        field = 0
        while at < last:
            start = stop = at
            if data[at] == _QUOTE:
                at += one
                while data[at] != _QUOTE or data[at + one] == _QUOTE:
                    data[stop] = data[at]
                    stop, at = stop + one, at + one + np.uint64(data[at] == _QUOTE)
                at += one
            else:
                while not ends[data[at]]:
                    at += one
                stop = at
            if field < len(columns) and columns[np.uint64(field)] >= 0:
                column = np.uint64(columns[np.uint64(field)])
                starts[column, row], sizes[column, row] = start, stop - start
            while field >= width and start < stop:
                stray, start = stray or data[start] != _SPACE, start + one
            end, field, at = data[at], field + 1, at + one
            if end != separator:
                at += np.uint64(end == _RETURN and data[at] == _FEED)
                break
    return stray
