"""Compiled loops over the bytes of a large file, which find its rows and their cells."""

from typing import Annotated

import numpy as np

from xl_behavior.compiling import Integers1, Writes, borrowed, kernel, part
from xl_behavior.tables.text_kernels import Bytes, word_at

_FEED, _RETURN, _QUOTE, _SPACE = b'\n\r" '
_TOTA, _GESA, _EBNI, _SUMM = (tuple(word) for word in (b"tota", b"gesa", b"ebni", b"summ"))
"""A piece of each word for a total."""
_LOWER, _RUN = np.uint8(32), 128
_ONES, _BYTE_PLACES = np.uint64(0x0101010101010101), np.uint64(0x0001020304050607)
_FIELD_START, _BARE, _QUOTED, _CLOSED = range(4)
STOPS = np.frombuffer(b'\n"' + 8 * b"\n", np.uint8)
"""After a block, these end every search, and leave room to fetch a whole word."""


@part(forceinline=True)
def _spell(a: np.uint8, b: np.uint8, c: np.uint8, letters: tuple[int, ...]) -> bool:
    return (a == letters[0]) & (b == letters[1]) & (c == letters[2])


@part()
def _line_ends(data: np.ndarray) -> int:
    """Short runs are counted in one byte, of which a vector holds the most."""
    ends = int(len(data) > 0 and (data[-1] == _FEED or data[-1] == _RETURN))
    for start in range(0, len(data) - 1, _RUN):
        run, own = data[start : start + _RUN + 1], np.uint8(0)
        for i in range(len(run) - 1):
            own = np.uint8(own + ((run[i] == _FEED) | (run[i] == _RETURN) & (run[i + 1] != _FEED)))
        ends += int(own)
    return ends


@part()
def _may_name_a_total(data: np.ndarray) -> bool:
    """Most blocks lack even a pair of letters of each word, which is found out faster."""
    paired = found = False
    for i in range(len(data) - 1):
        a, b = np.uint8(data[i] | _LOWER), np.uint8(data[i + 1] | _LOWER)
        paired |= (a == _TOTA[1]) & (b == _TOTA[2]) | (a == _GESA[0]) & (b == _GESA[1])
        paired |= (a == _EBNI[1]) & (b == _EBNI[2]) | (a == _SUMM[1]) & (b == _SUMM[2])
    for i in range(len(data) - 3 if paired else 0):
        a, b = np.uint8(data[i] | _LOWER), np.uint8(data[i + 1] | _LOWER)
        c, d = np.uint8(data[i + 2] | _LOWER), np.uint8(data[i + 3] | _LOWER)
        found |= (_spell(a, b, c, _TOTA) | _spell(a, b, c, _GESA)) & (d == _TOTA[3])
        found |= _spell(a, b, c, _EBNI) & (d == _EBNI[3])
        found |= _spell(a, b, c, _SUMM) & ((d == _SUMM[3]) | (np.uint8(d - np.uint8(97)) > 25))
    return found


@kernel()
def glance(data: Bytes) -> tuple[int, bool]:
    """The number of line ends of any kind, and whether there may be a word for a total."""
    return _line_ends(data), _may_name_a_total(data)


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


@part(forceinline=True)
def _field_end(data: np.ndarray, at: np.uint64, separator: int) -> np.uint64:
    """The next separator or line end, sought eight bytes at a time.

    Taking n from each byte of a word sets the top bit of the first that is below n. Other control
    characters are found that way too, and passed.
    """
    tops, one = _ONES << np.uint64(7), np.uint64(1)
    while True:
        word = word_at(data, np.int64(at))
        other = word ^ _ONES * np.uint64(separator)
        found = ((word - _ONES * np.uint64(_RETURN + 1)) & ~word | (other - _ONES) & ~other) & tops
        if not found:
            at += np.uint64(8)
            continue
        at += ((found & ~found + one) >> np.uint64(7)) * _BYTE_PLACES >> np.uint64(56)
        if data[at] == separator or data[at] == _FEED or data[at] == _RETURN:
            return at
        at += one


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
    data, one, stray = borrowed(data), np.uint64(1), False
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
                stop = at = _field_end(data, at, separator)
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
