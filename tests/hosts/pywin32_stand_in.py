"""Enough of pywin32 for xlwings' real Windows modules to import. Use it in a process of its own."""

import asyncio  # noqa: F401 (These look at the platform, so they come before it changes.)
import ctypes
import datetime as dt
import os
import subprocess  # noqa: F401
import sys
from unittest.mock import MagicMock

import pandas  # noqa: F401

MODULES = (
    "pywintypes pythoncom win32api win32con win32event win32gui win32process win32timezone "
    "win32com win32com.client win32com.server win32com.server.dispatcher win32com.server.policy "
    "win32com.server.util"
)


def import_xlwings_as_on_windows():
    for name in MODULES.split():
        sys.modules[name] = MagicMock(name=name)
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(sys.modules[parent], child, sys.modules[name])
    for name in ("CDispatch", "CoClassBaseClass", "DispatchBaseClass"):
        setattr(sys.modules["win32com.client"], name, type(name, (), {}))
    sys.modules["pywintypes"].TimeType = dt.datetime
    sys.modules["win32timezone"].TimeZoneInfo.utc = lambda: dt.UTC
    sys.modules["win32com.server.util"].unwrap.side_effect = ValueError
    sys.modules["pythoncom"].__file__ = ""
    ctypes.oledll = ctypes.windll = ctypes.PyDLL = MagicMock()
    platform, sys.platform = sys.platform, "win32"
    try:
        import xlwings.com_server
    finally:
        sys.platform = platform
    assert xlwings.has_pywin32
    return xlwings.com_server.XLPython()


if __name__ == "__main__":
    import pickle

    server = import_xlwings_as_on_windows()
    from udfs.hosts import scratch
    from udfs.hosts.excel.server import session

    scratch.sweep()  # As a server does when it starts.
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    while requests.peek():
        pickle.dump(server.CallUDF(*pickle.load(requests)), replies)
        replies.flush()
    session.close()
    os._exit(0)  # On Windows, xlwings would now look for Excel's windows in the mock, for ever.
