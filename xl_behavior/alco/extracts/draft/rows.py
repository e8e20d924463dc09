"""A row of a drafted sheet: its cells, the reasons for them, and what it asks the user."""

from dataclasses import dataclass, field
from typing import Any

GUESSED, ASKED = "Guess", "Fill in"


@dataclass(eq=False)
class Row:
    cells: dict[str, Any] = field(default_factory=dict)
    reasons: list[str] = field(default_factory=list)
    questions: dict[str, str] = field(default_factory=dict)
    """By column, what to type into a cell that is left blank."""

    def guess(self, reason: str, **cells: Any) -> "Row":
        self.cells |= cells
        self.reasons += [reason] * (reason not in self.reasons)
        return self

    def ask(self, column: str, question: str) -> "Row":
        self.cells.pop(column, None)
        self.questions[column] = question
        return self

    @property
    def remark(self) -> str:
        asked = [f"{ASKED} {question}" for question in self.questions.values()]
        return " ".join([*asked, *[f"{GUESSED}: {'; '.join(self.reasons)}."] * bool(self.reasons)])
