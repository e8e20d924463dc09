"""Rating scales, and the ways in which agencies and banks write a rating."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from xl_behavior.arrays import IntArray
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.tables import Table
from xl_behavior.tables.cells import as_text, plain_name, shown

__all__ = ["LETTER_SCALE", "RatingScale"]

_LETTERS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CC", "C", "D")
_MOODYS = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CC"}
_NOTCHES = {"+": -1, "1": -1, "(HIGH)": -1, "": 0, "2": 0, "-": 1, "3": 1, "(LOW)": 1}
_DEFAULTS = {"d", "dd", "ddd", "sd", "rd", "def", "default", "defaulted", "defaults"}
_WITHDRAWN = {"nr", "wr", "wd", "notrated", "withdrawn", "unrated"}
_FORM = re.compile(r"([ABC]{1,3})([-+123]|\(HIGH\)|\(LOW\)|)(?:(?:/|-|TO)C+)*")
_BB, _CCC, _DEFAULT = (_LETTERS.index(letters) for letters in ("BB", "CCC", "D"))


def is_withdrawn(rating: object) -> bool:
    return plain_name(rating) in _WITHDRAWN


def is_default(rating: object) -> bool:
    return plain_name(rating) in _DEFAULTS


def _compact(rating: object) -> str:
    return re.sub("[\u2013\u2212]", "-", "".join(as_text(rating).upper().split()))


def _letter_grade(rating: object) -> tuple[int, int] | None:
    """The place of an agency's rating among the letter grades, and its notch from -1 to 1."""
    if is_default(rating):
        return _DEFAULT, 0
    form = _FORM.fullmatch(_compact(rating))
    if not form or (letters := _MOODYS.get(form[1], form[1])) not in _LETTERS:
        return None
    return _LETTERS.index(letters), _NOTCHES[form[2]]


@dataclass(frozen=True)
class RatingScale:
    """Grades from best to worst, numbered from 0. The last is default.

    Attributes:
        labels: Each grade's name, as an agency or the bank writes it.
    """

    labels: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def default(self) -> int:
        """The number of the default grade, which is the last."""
        return len(self.labels) - 1

    @cached_property
    def _letters(self) -> list[tuple[int, int]]:
        """Each grade as an agency's, or nothing if the scale is a bank's own."""
        grades = [grade for grade in map(_letter_grade, self.labels) if grade]
        # A bank's own A, B, C, D are no agency's grades.
        agency = any(letter not in (2, 5, 8, _DEFAULT) for letter, _ in grades)
        return grades if agency and len(grades) == len(self) else []

    def check_order(self, name: str) -> None:
        """Refuse grades that plainly do not run from best to worst."""
        if self._letters != sorted(self._letters) or any(map(is_default, self.labels[:-1])):
            raise InputError(
                f"{name}: found the grades {listed(self.labels, 12)}. Order them from best to "
                "worst, with one default grade at the end."
            )

    def find(self, rating: object) -> int | None:
        """The grade of a rating: by its label, its letters, or its place counted from 1."""
        labels, text = [_compact(label) for label in self.labels], _compact(rating)
        if text in labels:
            return labels.index(text)
        if is_default(rating):
            named = [grade for grade, label in enumerate(self.labels) if is_default(label)]
            return named[0] if named else self.default
        if text in map(str, range(1, len(self) + 1)) and not any(map(str.isdigit, labels)):
            return int(text) - 1
        if (wanted := _letter_grade(rating)) is None:
            return None
        distances = {
            grade: abs(3 * (letter - wanted[0]) + notch - wanted[1])
            for grade, (letter, notch) in enumerate(self._letters)
            if min(letter, _CCC) == min(wanted[0], _CCC) and letter != _DEFAULT
        }
        return min(distances, key=distances.__getitem__, default=None)

    def grade(self, rating: object, place: str) -> int:
        """As ``find``, but a rating that is not on the scale is refused at ``place``."""
        if (grade := self.find(rating)) is None:
            raise InputError(
                f"{place}: found the rating {shown(rating)}. Use one of {listed(self.labels, 12)}."
            )
        return grade

    @takes_frames
    def read(self, ratings: pd.Series, table: Table) -> IntArray:
        """The grades of a table's column of ratings. Notes each that was mapped."""
        grades = {
            rating: self.grade(rating, table.place(row))
            for row, rating in ratings.drop_duplicates().items()
        }
        self.note_mapping(grades, table)
        return ratings.map(grades).to_numpy(dtype=np.int64)

    @takes_frames
    def note_mapping(self, grades: dict[str, int], table: Table) -> None:
        """Note on the table each rating that was taken as a grade with another label."""
        for grade, label in enumerate(self.labels):
            if others := sorted(r for r, found in grades.items() if found == grade and r != label):
                table.note(f"Took the ratings {listed(others, 20)} as {label}.")

    @property
    def last_of_bb(self) -> int | None:
        """The worst grade that is BB or better. Any other scale of eight is taken as AAA to D."""
        if self._letters:
            return sum(letter <= _BB for letter, _ in self._letters) - 1
        return _BB if len(self) == len(LETTER_SCALE) else None


LETTER_SCALE = RatingScale(("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D"))
