"""What a running spreadsheet program talks to: it answers cells, and leads buttons step by step."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from udfs.cell_function import IN_FORMULA
from udfs.hosts.steps import HostError, SessionState, Steps
from udfs.registry import find_function
from xl_behavior import memory
from xl_behavior.errors import Cancelled, InputError


class HostSession:
    """One for each running spreadsheet program."""

    def __init__(self) -> None:
        self.state = SessionState()
        self._open: dict[str, Steps[str]] = {}
        self._numbers = itertools.count(1)

    def call(self, name: str, date_system: str, values: Sequence[Any]) -> Any:
        """A cell function's result, or None after a failure, whose cause is kept."""
        try:
            return find_function(name).call(values, replace(IN_FORMULA, date_system=date_system))
        except Exception as error:
            self.state.last_error = f"{name}: {_message(error)}"
            return None

    def press(self, request: str) -> list[str]:
        """Begin a conversation. A reply is its token, a step, and the step's two texts."""
        from udfs.hosts.button_actions import ACTIONS  # Cells need not wait for the commands.

        word, *rest = request.split(" ", 1)
        token = str(next(self._numbers))
        if word in ACTIONS:
            self._open[token] = ACTIONS[word](self.state, *rest)
        return self.resume(token, None)

    def resume(self, token: str, answer: Any, failure: str = "") -> list[str]:
        steps = self._open.get(token)
        if steps is None:
            return [token, "done", "The add-in is out of step. Run xl-behavior doctor.", ""]
        try:
            step = steps.throw(HostError(failure)) if failure else steps.send(answer)
            return [token, *step, "", ""][:4]
        except StopIteration as end:
            message = end.value or ""
        except Exception as error:
            message = _message(error)
        del self._open[token]
        return [token, "done", message, ""]

    def close(self) -> None:
        """End all conversations, and with them any run."""
        for steps in self._open.values():
            steps.close()


def _message(error: Exception) -> str:
    if memory.ran_out(error):
        return f"{memory.message()} Nothing has changed."
    if isinstance(error, InputError | Cancelled | HostError):
        return str(error)
    return (
        f"xl_behavior met a fault of its own ({type(error).__name__}: {error}). Please report it."
    )
