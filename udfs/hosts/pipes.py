"""The pipes over which a process of ours talks to the one that started it."""

import os
from typing import BinaryIO


def private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Standard input and output, taken out of the reach of libraries.

    A stray print must not pass for a reply. And on Windows, a library that loads while another
    thread waits on standard input hangs until the next request.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return requests, replies
