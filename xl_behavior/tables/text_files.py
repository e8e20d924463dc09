"""Delimited text: its packing, its encoding, its separator and its rows."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from xl_behavior import limits
from xl_behavior.errors import InputError, listed
from xl_behavior.tables.cells import Rows, is_blank

SEPARATORS = ("\t", ";", "|", ",")
GUESSED = "Read the text as {}. If letters look wrong, set encoding."
_ONE_NUMBER = re.compile(r"-?[\d.]+(,\d+)?")
_JAPANESE = re.compile(rb"(?:[\x81-\x9f][\x40-\xfc]){3}")
"""Three common kanji or kana in cp932. No European word has these bytes."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith((b"\x1f\x8b", b"PK\x03\x04"))


def chunks(path: Path, source: str, size: int = 2**23) -> Iterator[bytes]:
    """A file's bytes, unpacked if it is a gzip or a zip of one file, within the limits."""
    try:
        with ExitStack() as stack:
            packed = stream = stack.enter_context(path.open("rb"))
            magic = packed.peek(2)[:2]
            if magic == b"\x1f\x8b":
                stream = stack.enter_context(gzip.GzipFile(fileobj=packed))  # type: ignore[arg-type]
            elif is_packed(path):
                archive = stack.enter_context(zipfile.ZipFile(packed))
                names = [n for n in archive.namelist() if not n.startswith("__") and n[-1] != "/"]
                if len(names) != 1:
                    raise InputError(f"{source}: holds {listed(names) or 'nothing'}. Unpack it.")
                stream = stack.enter_context(archive.open(names[0]))  # type: ignore[arg-type]
            total = 0
            while chunk := stream.read(size):
                total += len(chunk)
                most = min(limits.UNPACKED_TEXT_BYTES, 2**26 + limits.PACKING_RATIO * packed.tell())
                remedy = "If the file is sound, unpack it or split it by month."
                limits.check_limit(f"{source}, bytes unpacked", total, most, remedy)
                yield chunk
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{source}: cannot be read ({error}). Get a new copy of it.") from None


def find_encoding(data: bytes, whole: bool = True) -> str:
    """The encoding of a file, from all its bytes or from its first ones."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.isascii():
        return "utf-8"
    # Text that is mostly sound UTF-8 stays so: a stray byte is refused, and garbles nothing.
    lenient = data.decode(errors="replace")
    if 2 * lenient.count("\ufffd") < len(lenient) - len(lenient.encode("ascii", "ignore")):
        return "utf-8"
    japanese = ["cp932"] if _JAPANESE.search(data[:100_000]) else []
    for encoding in ("utf-8", *japanese, "cp1252"):
        try:
            codecs.getincrementaldecoder(encoding)().decode(data, final=whole)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"


def decode(data: bytes, encoding: str, source: str, whole: bool = True) -> str:
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(data, final=whole)
    except (UnicodeError, LookupError, TypeError, AssertionError) as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise undecodable(source, line, encoding) from None
    if not isinstance(text, str) or "\0" in text:
        raise InputError(f"{source}: is no text file or workbook. Save it as CSV or .xlsx.")
    return text.removeprefix("\ufeff")


def undecodable(source: str, line: int, encoding: str) -> InputError:
    return InputError(
        f"{source}, line {line}: cannot be read as {encoding}. Set encoding, or mend it."
    )


def find_separator(text: str) -> str:
    """The separator that splits most lines alike. On a tie a comma loses: it may be decimal."""
    if text[:4].lower() == "sep=" and text[4:5] in SEPARATORS:
        return text[4]
    lines = [line for line in text[:400_000].splitlines()[:300] if line.strip()]

    if (
        any("," in line for line in lines)
        and "," not in lines[0]
        and all(map(_ONE_NUMBER.fullmatch, lines[1:]))
    ):
        return ";"  # One column, with decimal commas.

    def score(separator: str) -> float:
        try:
            widths = [len(row) for row in csv.reader(lines, delimiter=separator)]
        except csv.Error:
            return 0
        split = Counter(width for width in widths if width > 1)
        return (split.total() + max(split.values())) / 2 if split else 0

    scores = {separator: score(separator) for separator in SEPARATORS}
    best = max(scores.values())
    return next(s for s in SEPARATORS if scores[s] >= 0.8 * best) if best else ","


def check_width(row: list[str], width: int, separator: str, place: str) -> None:
    """A value beyond the last field was pushed there by a stray separator."""
    if not all(map(is_blank, row[width:])):
        raise InputError(
            f"{place}: has a value beyond the header's last field, number {width}. Put any value "
            f"with a {separator!r} in quotes, or name the column."
        )


def split_rows(text: str, separator: str, source: str) -> Rows:
    rows = list(each_row(io.StringIO(text, newline=""), separator, source))
    return [[], *rows[1:]] if text[:4].lower() == "sep=" else rows


def each_row(lines: Iterable[str], separator: str, source: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=separator, strict=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(
            f"{source}, line {reader.line_num}: {error}. Look for a quote that is not closed."
        ) from None
