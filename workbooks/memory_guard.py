"""One sentence in place of a traceback or a crash, when the command line runs out of memory."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from xl_behavior import memory


def _last_words() -> str:
    return f"Error: {memory.message()} Each old file is whole."


@contextmanager
def explained() -> Iterator[None]:
    """End the program with a message if there is no room to start, or the block runs out."""
    try:
        memory.reserve()
        yield
    except Exception as error:
        if not memory.ran_out(error):
            raise
        sys.exit(_last_words())


def watch() -> None:
    """Under a limit, go on in a child. Compiled code may abort it, and the parent then says why."""
    if sys.platform == "win32" or memory.limit_bytes() is None or not (child := os.fork()):
        return
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda number, _: os.kill(child, number))
    if os.isatty(0):  # A terminal sends Ctrl+C to both.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    no_room_for_a_thread = 127
    crashes = (-signal.SIGABRT, -signal.SIGSEGV, -signal.SIGBUS, no_room_for_a_thread)
    sys.exit(_last_words() if code in crashes else code)
