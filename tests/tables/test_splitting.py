"""A block of a large file is split as Python's own csv splits it."""

import csv
import io
import random

import numpy as np
import pyarrow as pa
import pytest

from xl_behavior.tables.large_text import split_block
from xl_behavior.tables.row_kernels import glance
from xl_behavior.tables.scans import TEXT, plain_numbers

PIECES = ["a", "12.5", "é", " ", "a text of more than two words", '"', ",", ";", "\n", *"\r\0\t"]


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


@pytest.mark.parametrize(("mark", "sign"), [("point", "."), ("comma", ",")])
def test_decimals_are_read_to_the_last_bit_as_python_reads_them(mark, sign):
    rng = random.Random(2)
    for digits in range(1, 20):
        texts = []
        for _ in range(300):
            text, place = "".join(rng.choices("0123456789", k=digits)), rng.randrange(digits + 1)
            pointed = rng.choice([text, f"{text[:place]}.{text[place:]}"])
            texts.append(rng.choice(["", "-"]) + pointed)
        numbers, _ = plain_numbers(pa.array([t.replace(".", sign) for t in texts], TEXT), mark)
        assert [n.hex() for n in numbers.to_pylist()] == [float(t).hex() for t in texts]


@pytest.mark.parametrize("text", ["-", ".", "-.", "1.2.3", "1-", "--1", "1,5", "1:", "/1", ""])
def test_what_only_looks_like_a_decimal_stays_text(text):
    numbers, odd = plain_numbers(pa.array(["2.5", text], TEXT), "point")
    assert (numbers.to_pylist(), odd.to_pylist()) == ([2.5, None], [None, text])


def test_a_glance_counts_line_ends_and_finds_each_word_for_a_total():
    rng = random.Random(3)
    for word in ["", "Total", "GESAMT", "Ergebnis", "Summe", "sum", "lot get bnb gum"] * 30:
        parts = rng.choices(["\n", "\r", "\r\n", "12,5"], k=rng.randrange(400))
        parts.insert(rng.randrange(len(parts) + 1), word)
        text = "".join(parts) + "\n"
        found = glance(np.frombuffer(text.encode(), np.uint8))
        assert found == (len(text.splitlines()), bool(word) and " " not in word)
