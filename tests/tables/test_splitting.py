"""A block of a large file is split as Python's own csv splits it."""

import csv
import io
import random

import pytest

from xl_behavior.tables.large_text import split_block

PIECES = ["a", "12.5", "é", " ", "a text of more than two words", '"', ",", ";", "\n", "\r", "\0"]


def made_block(rng, separator):
    """Ragged rows, with every line end, and with quotes where they are needed and elsewhere."""

    def cell():
        text = "".join(rng.choices(PIECES, k=rng.randrange(4)))
        if text[:1] == '"' or set(text) & {separator, "\n", "\r"} or rng.random() < 0.2:
            return '"' + text.replace('"', '""') + '"'
        return text

    rows = [separator.join(cell() for _ in range(rng.randrange(6))) for _ in range(12)]
    ends = [*rng.choices(["\n", "\r\n", "\r"], k=11), rng.choice(["\n", "\r\n", "\r", ""])]
    return "".join(row + end for row, end in zip(rows, ends, strict=True))


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_against_the_csv_module(separator):
    rng, strays = random.Random(1), set()
    for _ in range(400):
        text, width = made_block(rng, separator), rng.randrange(3, 6)
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True))
        fields = rng.choices(range(6), k=rng.randrange(1, 5))
        columns, stray = split_block(text.encode(), len(rows), separator, width, fields)
        for field, cells in zip(fields, columns, strict=True):
            cells.validate(full=True)
            assert cells.to_pylist() == [[*row, *[""] * 6][field] or None for row in rows]
        assert stray == any(cell.strip(" ") for row in rows for cell in row[width:])
        strays.add(stray)
    assert strays == {True, False}


def test_a_block_that_is_cut_short_is_not_read_past_its_end():
    (cells,), _ = split_block(b'a\n"b', 4, ",", 1, [0])
    assert cells.to_pylist() == ["a", "b\n", None, None]
