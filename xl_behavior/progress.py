"""How a long run tells where it is, and learns that it should stop."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share done, 0 to 1, and the step's name. It raises ``Cancelled`` to stop."""


def silent(done: float, step: str) -> None:
    """The progress display that shows nothing."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """The display for one stage, which fills the whole from ``start`` to ``end``."""
    return lambda done, step: progress(start + done * (end - start), step)
