"""Stands where Excel's process would, on Windows: it loads xlwings' library and calls over COM.

A request is a method's name and its arguments, and a reply an error's text or None, and a result.
"""

import ctypes
import datetime as dt
import os
import pickle
import sys
from decimal import Decimal
from pathlib import Path

ERROR, ARRAY_OF_VARIANTS = 10, 0x2000 | 12
ole = ctypes.WinDLL("oleaut32")
ole.SafeArrayCreate.restype = ole.SysAllocString.restype = ctypes.c_void_p


def variant(value):
    """As VBA would send it. pywin32 cannot make an error value."""
    made = (ctypes.c_uint64 * 3)()
    payload = ctypes.addressof(made) + 8
    if isinstance(value, tuple):
        grid = isinstance(value[0], tuple)
        sizes = [len(value), *([len(value[0])] if grid else [])]
        bounds = (ctypes.c_int32 * 4)(*(n for size in sizes for n in (size, 0)))
        made[0], made[1] = ARRAY_OF_VARIANTS, ole.SafeArrayCreate(12, len(sizes), bounds)
        for r, row in enumerate(value):
            for c, item in enumerate(row if grid else [row]):
                place = (ctypes.c_int32 * 2)(r, c)
                assert not ole.SafeArrayPutElement(ctypes.c_void_p(made[1]), place, variant(item))
    elif isinstance(value, str):
        made[0], made[1] = 8, ole.SysAllocString(value)
    elif isinstance(value, bool):
        made[0], made[1] = 11, 0xFFFF * value
    elif isinstance(value, int):
        made[0], made[1] = ERROR if value >> 16 == -0x7FF6 else 3, value & 0xFFFFFFFF
    elif isinstance(value, Decimal):
        made[0], ctypes.c_int64.from_address(payload).value = 6, int(value * 10_000)
    elif isinstance(value, float):
        made[0], ctypes.c_double.from_address(payload).value = 5, value
    elif value is not None:
        made[0], ctypes.c_double.from_address(payload).value = 7, value.toordinal() - 693_594
    return made


def unpacked(made):
    kind, payload = made[0] & 0xFFFF, ctypes.addressof(made) + 8
    if kind == ARRAY_OF_VARIANTS:
        array, sizes = ctypes.c_void_p(made[1]), []
        for dimension in range(ole.SafeArrayGetDim(array)):
            ole.SafeArrayGetUBound(array, dimension + 1, ctypes.byref(last := ctypes.c_int32()))
            sizes.append(last.value + 1)

        def item(*place):
            found = (ctypes.c_uint64 * 3)()
            assert not ole.SafeArrayGetElement(array, (ctypes.c_int32 * 2)(*place), found)
            return unpacked(found)

        if len(sizes) == 1:
            return [item(r) for r in range(sizes[0])]
        return [[item(r, c) for c in range(sizes[1])] for r in range(sizes[0])]
    number = ctypes.c_double.from_address(payload).value
    return {
        0: lambda: None,
        1: lambda: None,
        3: lambda: ctypes.c_int32.from_address(payload).value,
        5: lambda: number,
        7: lambda: dt.datetime(1899, 12, 30) + dt.timedelta(number),
        8: lambda: ctypes.wstring_at(made[1]) if made[1] else "",
        11: lambda: bool(made[1] & 0xFFFF),
    }[kind]()


class Excel:
    def variable(self, name):
        return os.environ[name]

    def narrow(self, text):
        return text.encode("mbcs", "replace").decode("mbcs")

    def read(self, path):
        return Path(path).read_bytes().decode("utf-16") if Path(path).is_file() else ""

    def load(self, path):
        load = ctypes.windll.kernel32.LoadLibraryA
        if loaded := bool(load(path.encode("mbcs", "replace"))):
            self.library = ctypes.WinDLL(Path(path).name)
        return loaded

    def activate(self, command, mode):
        result = (ctypes.c_uint64 * 3)()
        if self.library.XLPyDLLActivateAuto(result, command.encode("mbcs", "replace"), mode):
            return ctypes.wstring_at(result[1])
        self.server = result[1]
        return ""

    def _method(self, place, *arguments):
        table = ctypes.cast(self.server, ctypes.POINTER(ctypes.POINTER(ctypes.c_void_p)))[0]
        kind = ctypes.WINFUNCTYPE(ctypes.HRESULT, *[ctypes.c_void_p] * (len(arguments) + 1))
        kind(table[place])(self.server, *arguments)

    def invoke(self, name, *values):
        nothing, number = ctypes.create_string_buffer(16), ctypes.c_int32()
        self._method(5, nothing, ctypes.byref(ctypes.c_wchar_p(name)), 1, 0, ctypes.byref(number))
        given = (ctypes.c_uint64 * 3 * len(values))(*map(variant, reversed(values)))
        parameters = (ctypes.c_uint64 * 3)(ctypes.addressof(given), 0, len(values))
        result, details = (ctypes.c_uint64 * 3)(), (ctypes.c_uint64 * 8)()
        self._method(6, number.value, nothing, 0, 3, parameters, result, details, None)
        return unpacked(result)

    def call(self, function, *values):
        return self.invoke("CallUDF", "udfs.hosts.excel.server", function, values)


if __name__ == "__main__":
    ctypes.windll.ole32.CoInitialize(None)
    excel, requests, replies = Excel(), sys.stdin.buffer, sys.stdout.buffer
    while requests.peek():
        name, arguments = pickle.load(requests)
        try:
            pickle.dump((None, getattr(excel, name)(*arguments)), replies)
        except OSError as error:
            pickle.dump((str(error), None), replies)
        replies.flush()
