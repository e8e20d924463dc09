"""What a running spreadsheet program talks to: it answers cells, and leads buttons step by step."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from udfs.cell_function import IN_FORMULA
from udfs.hosts import scratch
from udfs.hosts.steps import HostError, SessionState, Steps
from udfs.hosts.warming import IdleLoader, loading_steps
from udfs.registry import find_function
from xl_behavior import memory
from xl_behavior.errors import Cancelled, InputError

RESTARTED = (
    "Python stopped before this button's work was done, and has been started again. "
    "Press the button once more."
)


class HostSession:
    """One for each running spreadsheet program."""

    def __init__(self) -> None:
        self.state = SessionState()
        self._open: dict[str, Steps[str]] = {}
        self._loader = IdleLoader(loading_steps(), lambda: bool(self._open))

    def start(self) -> None:
        """Remove what a session that died has left, and load the libraries in quiet moments."""
        scratch.sweep()
        self._loader.start()

    def call(self, name: str, date_system: str, values: Sequence[Any]) -> Any:
        """A cell function's result, or None after a failure, whose cause is kept."""
        try:
            with self._loader.held_back():
                options = replace(IN_FORMULA, date_system=date_system)
                return find_function(name).call(values, options)
        except Exception as error:
            self.state.last_error = f"{name}: {_message(error)}"
            return None

    def press(self, request: str) -> list[str]:
        """Begin a conversation. A reply is its token, a step, and the step's two texts."""
        with self._loader.held_back():
            from udfs.hosts.button_actions import ACTIONS  # Cells need not wait for the commands.

        word, *rest = request.split(" ", 1)
        token = f"t{secrets.token_hex(6)}"  # No later session may take it for one of its own.
        if word not in ACTIONS:
            return [token, "done", "The add-in is out of step. Run xl-behavior doctor.", ""]
        self._open[token] = ACTIONS[word](self.state, *rest)
        return self.resume(token, None)

    def resume(self, token: str, answer: Any, failure: str = "") -> list[str]:
        steps = self._open.get(token)
        if steps is None:
            return [token, "done", RESTARTED, ""]
        try:
            with self._loader.held_back():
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
        if self.state.process:
            self.state.process.stop()


def _message(error: Exception) -> str:
    if memory.ran_out(error):
        return f"{memory.message()} Nothing has changed."
    if isinstance(error, InputError | Cancelled | HostError):
        return str(error)
    return (
        f"xl_behavior met a fault of its own ({type(error).__name__}: {error}). Please report it."
    )
