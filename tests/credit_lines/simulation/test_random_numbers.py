import numba
import numpy as np
import pytest
from scipy import special

from xl_behavior.credit_lines.simulation import random_numbers

ONES = 0xFFFFFFFF
fill_words = numba.njit(random_numbers.fill_words)


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((ONES,) * 4, (ONES,) * 2, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            (0xA4093822, 0x299F31D0),
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_philox_gives_the_known_answers_of_random123(counter, key, expected):
    period, path, owner, stream = counter
    seed = int(np.array(key, np.uint32).view(np.int64)[0])
    words = np.empty((4, 37), np.uint32)
    fill_words(words, np.full(37, path, np.uint32), period, owner, stream, seed)
    assert (expected == words.T).all()


def test_normals_are_scipys_quantiles():
    words = np.append(np.linspace(0, ONES, 5_001), np.geomspace(1, 2**28, 500)).astype(np.uint32)
    normals = np.empty(len(words))
    with np.errstate(over="ignore"):  # Words wrap around, by design.
        random_numbers.fill_normals(normals, words, np.empty_like(words))
    assert normals == pytest.approx(special.ndtri((words + 0.5) / 2**32), abs=1e-8)
