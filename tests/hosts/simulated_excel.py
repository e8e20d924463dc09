"""The built add-in in pyOpenVBA's interpreter, talking to xlwings' real server in a subprocess.

What the interpreter lacks of Excel and Windows is added here, and records how it was called.
"""

import datetime as dt
import os
import pickle
import re
import subprocess
import sys
import time
from decimal import Decimal
from pathlib import Path, PureWindowsPath

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication, _model
from pyopenvba.interpreter._objects import MemberSpec, VBAObject, member, method
from pyopenvba.interpreter._values import (
    EMPTY,
    MISSING,
    VBAArray,
    VBACurrency,
    VBADate,
    VBAErrorValue,
    error,
)

from xl_behavior.tables.cells import as_rows

VALUE_ERROR = -2146826273
INTERPRETER = r"C:\Users\Zoë Q\xl behavior\Scripts\python.exe"
WINDOWS = """
Private Function LoadLibraryA(ByVal fileName As String) As Long
    LoadLibraryA = CreateObject("Test.Windows").Load(fileName)
End Function
Private Function XLPyDLLActivateAuto(ByRef result As Variant, ByVal config As String, ByVal mode As Long) As Long
    Dim failure As String
    failure = CreateObject("Test.Windows").Activate(config, mode)
    If failure <> "" Then
        result = failure
        XLPyDLLActivateAuto = -2147467259
    ElseIf mode = 1 Then
        Set result = CreateObject("Test.Windows")
    End If
End Function
Private Function Environ(ByVal variable As String) As String
    Environ = CreateObject("Test.Windows").Narrow(variable)
End Function
"""  # noqa: E501


class ComServer:
    """Values cross as COM would carry them: tuples, error codes, and dates in UTC."""

    def __init__(self, **variables):
        self.variables, self.process = os.environ | variables, None

    def start(self):
        if not self.process:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "tests.hosts.pywin32_stand_in"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd=Path(__file__).parents[2],
                env=self.variables,
            )

    def activate(self, command, mode):
        """As xlwings' library, with empty text for success."""
        if mode == -1:
            self.close()
        else:
            self.start()
        return ""

    def call(self, function, *values):
        self.start()
        try:
            pickle.dump(("udfs.hosts.excel.server", function, values), self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except EOFError:
            raise OSError("The remote procedure call failed.") from None

    def close(self):
        if self.process:
            self.process.communicate()
            self.process = None


def as_com(value):
    """A Python value as a cell would hold it."""
    if isinstance(value, list | tuple):
        return tuple(tuple(map(as_com, row)) for row in as_rows(value))
    if isinstance(value, dt.date):
        return dt.datetime(value.year, value.month, value.day, tzinfo=dt.UTC)
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else value


def to_com(value):
    if isinstance(value, VBAArray):
        items = [to_com(item) for item in value.items]
        height = value.bounds[0][1] - value.bounds[0][0] + 1
        return (
            tuple(items)
            if value.dimensions == 1
            else tuple(tuple(items[r::height]) for r in range(height))
        )
    if isinstance(value, VBAErrorValue):
        return -2146828288 + value.number
    if isinstance(value, VBADate):
        return value.to_datetime().replace(tzinfo=dt.UTC)
    if isinstance(value, VBACurrency):
        return Decimal(value)
    if value is EMPTY:
        return None
    assert value is not MISSING
    return next(kind(value) for kind in (bool, int, float, str) if isinstance(value, kind))


def from_com(value):
    if isinstance(value, list | tuple) and isinstance(value[0], list | tuple):
        items = [from_com(row[c]) for c in range(len(value[0])) for row in value]
        return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)
    if isinstance(value, list | tuple):
        return VBAArray([(0, len(value) - 1)], items=list(map(from_com, value)))
    return (
        VBADate.from_datetime(value.replace(tzinfo=None))
        if isinstance(value, dt.datetime)
        else value
    )


class Windows(VBAObject):
    """The system's side: libraries, the settings file, and the server's start."""

    def __init__(self, server):
        self.server, self.commands, self.files, self.refusal = server, [], [], ""
        self.settings = f"repair_on_open=yes\r\ninterpreter={INTERPRETER}\r\n"

    @method
    def Load(self, name):
        return int(PureWindowsPath(name).parent == PureWindowsPath(INTERPRETER).parents[1])

    @method
    def Activate(self, command, mode):
        self.commands += [command] * (mode == 1)
        return self.refusal or self.server.activate(command, int(mode))

    @method
    def Narrow(self, variable):
        return f"%{variable}%"

    @method
    def ExpandEnvironmentStrings(self, text):
        return text

    @method
    def CallUDF(self, module, function, values):
        assert module == "udfs.hosts.excel.server"
        try:
            return from_com(self.server.call(function, *to_com(values)))
        except OSError as failure:
            raise error(462, str(failure)) from None

    @method
    def FileExists(self, path):
        self.files.append(path)
        return bool(self.settings)

    @method
    def OpenTextFile(self, path, mode, create, encoding):
        return self

    @member
    def ReadAll(self):
        return self.settings

    @method
    def Close(self):
        return EMPTY


class Control(VBAObject):
    def __init__(self, tag):
        self.tag = tag

    @member
    def Tag(self):
        return self.tag


class Toolbar(VBAObject):
    """Stands for the toolbar and its first control."""

    enabled = True

    @method
    def Controls(self, index):
        return self

    @member
    def Enabled(self):
        return self.enabled


class FolderPicker(VBAObject):
    """Stands for the dialog and its selected items."""

    folder = ""

    @method
    def Show(self):
        return -1 if self.folder else 0

    @member
    def SelectedItems(self):
        return self

    @method
    def Item(self, index):
        return self.folder


def add_member(kind, name, function, *parameters):
    spec = MemberSpec(name, "method", function, parameters=parameters)
    kind._vba_members[name.lower()] = spec


class SimulatedExcel:
    def __init__(self, addin, windows):
        self.app, self.windows = ExcelApplication(), windows
        self.timers, self.help, self.browsed, self.links = [], {}, [], []
        self.chosen_file, self.from_1904, self.caller = False, False, VBAErrorValue(2023)
        self.toolbar, self.picker = Toolbar(), FolderPicker()
        self.addin = self.app.add_workbook()
        self.addin.name = "xl_behavior.xlam"
        self.book = self.app.add_workbook()
        self.app.interpreter.host.create = lambda name: self.windows
        self._add_missing_members()
        with ExcelFile(addin) as file:
            self.modules = {name: file.get_module(name) for name in file.module_names()}
        for name, source in self.modules.items():
            if name.startswith("Xlb"):
                code = re.sub(r"(?m)^(Attribute|Private Declare) .*$", "", source)
                self.app.add_module(code + WINDOWS * (name == "XlbBridge"), name=name)

    def _add_missing_members(self):
        application, workbook = _model.Application, _model.Workbook

        def on_time(_, when, macro, latest, schedule):
            (self.timers.append if schedule is MISSING else self.timers.remove)(macro)

        def options(_, Macro, Description, Category, ArgumentDescriptions):
            self.help[Macro] = (Description, Category, to_com(ArgumentDescriptions))

        def change_link(_, old, new, kind):
            self.links[self.links.index(old)] = new

        def copy_sheets(sheets, before, after):
            for sheet in list(sheets.vba_iterate()):  # Values alone, as it cannot copy the rest.
                copy = after.book.Worksheets().vba_get("Add", [MISSING, after.book.sheets_[-1]])
                copy.vba_set("Name", sheet.name)
                used = sheet.UsedRange()
                copy.vba_get("Range", [used.Address()]).vba_set("Value", used.vba_get("Value"))

        def add(books, template):
            return books.Add() if template is MISSING else books.Open(template)

        add_member(_model.Workbooks, "Add", add, "Template")
        add_member(application, "ThisWorkbook", lambda _: self.addin)
        add_member(application, "CommandBars", lambda _, name: self.toolbar, "Index")
        add_member(application, "FileDialog", lambda _, kind: self.picker, "FileDialogType")
        application._vba_members["enablecancelkey"] = MemberSpec(
            "EnableCancelKey", "property", setter=lambda *_: None
        )
        add_member(application, "Caller", lambda _: self.caller)
        add_member(application, "GetOpenFilename", lambda _: self.chosen_file)
        add_member(
            application, "OnTime", on_time, "EarliestTime", "Procedure", "LatestTime", "Schedule"
        )
        add_member(
            application,
            "MacroOptions",
            options,
            "Macro",
            "Description",
            "Category",
            "ArgumentDescriptions",
        )
        add_member(workbook, "Date1904", lambda _: self.from_1904)
        add_member(
            workbook, "FollowHyperlink", lambda _, path: self.browsed.append(path), "Address"
        )
        add_member(
            workbook,
            "LinkSources",
            lambda _, kind: from_com(self.links) if self.links else EMPTY,
            "Type",
        )
        add_member(workbook, "ChangeLink", change_link, "Name", "NewName", "Type")
        add_member(type(self.book.Worksheets()), "Copy", copy_sheets, "Before", "After")

    def run_timers(self):
        while self.timers:
            time.sleep(0.02)
            self.app.run(self.timers.pop(0).partition("!")[2])

    def press(self, request, wait=True):
        """Press a button, and return the messages that came up."""
        before = len(self.app.dialogs)
        self.app.run("XlbPress", Control(request))
        if wait:
            self.run_timers()
        return [dialog[1] for dialog in self.app.dialogs[before:]]

    def call(self, function, *values):
        return to_com(self.app.interpreter.run(function, values))

    def range(self, address, sheet=1):
        return self.app.sheet(sheet).sheet.vba_get("Range", [address])

    @property
    def sheet_names(self):
        return [sheet.name for sheet in self.app.sheets()]
