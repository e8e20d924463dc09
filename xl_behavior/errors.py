"""The two ways in which a calculation ends without a result."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from xl_behavior.memory import ran_out


class InputError(ValueError):
    """Input that cannot be used. The message names the place, what was found and the remedy."""


class Cancelled(Exception):
    """The user stopped a long run."""


class Problems:
    """Gathers input errors, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, message: str) -> None:
        self.found.append(message)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep an input error that the block raises, and carry on after the block."""
        try:
            yield
        except InputError as error:
            if ran_out(error):  # A reader took it for a fault of the file.
                raise MemoryError from error
            self.found.extend(getattr(error, "problems", [str(error)]))

    def raise_any(self) -> None:
        found = list(dict.fromkeys(self.found))
        if len(found) == 1:
            raise InputError(found[0])
        if found:
            error = InputError(f"{len(found)} problems:\n" + "\n".join(f"- {p}" for p in found))
            vars(error)["problems"] = found
            raise error


def listed(items: Iterable[object], most: int = 8) -> str:
    """Items for a message: ``3, 7, 9 and 12 more``."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
