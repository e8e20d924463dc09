"""Runs inside LibreOffice, in its own Python, and so imports nothing of ours.

Installing copies this file into the user's scripts, fills in ``WORKER``, and adds one function
for each menu entry. The steps that ``Document`` performs are those of ``udfs.hosts.steps``.
"""

from __future__ import annotations

import contextlib
import datetime as dt
import itertools
import json
import os
import re
import struct
import subprocess
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.beans import PropertyValue
from com.sun.star.table import CellAddress

WORKER: list[str] = []
VALUE_ERROR = struct.unpack("<d", struct.pack("<Q", 0x7FF8000000000000 | 519))[0]
"""Calc keeps an error as a NaN that carries the error's number. 519 is #VALUE!."""
_DATE_FORMAT, _ERROR_RESULT = 2, 4
_XLSX = "Calc MS Excel 2007 XML"

XSCRIPTCONTEXT: Any  # LibreOffice provides it.

# LibreOffice loads this script anew for each document, and all must share one worker.
_worker: dict[str, Any] = vars(sys).setdefault(
    "xl_behavior_worker", {"lock": threading.Lock(), "process": None, "fault": "", "deaths": 0}
)
_MOST_DEATHS = 4


def _ask_worker(*request: Any) -> Any:
    """Raises ``OSError``. Once the worker cannot be had, no cell tries again until a button."""
    with _worker["lock"]:
        for _ in range(2):
            if _worker["fault"]:
                raise OSError(_worker["fault"])
            if not (_worker["process"] and _worker["process"].poll() is None):
                _start_worker()
            with contextlib.suppress(OSError, ValueError):
                reply = _exchange(request)
                _worker["deaths"] = 0
                return reply
            _stop_worker()
            _worker["deaths"] += 1
            cause = "Python stopped, and again when it was started anew. Memory may be short."
            _worker["fault"] = cause if _worker["deaths"] >= _MOST_DEATHS else ""
        raise OSError(cause)


def _exchange(request: Any) -> Any:
    print(json.dumps(request, default=str), file=_worker["process"].stdin, flush=True)
    return json.loads(_worker["process"].stdout.readline())


def _stop_worker() -> None:
    _worker["process"].kill()
    _worker["process"].wait()


def _start_worker() -> None:
    own = ("PYTHON", "LD_LIBRARY_PATH", "DYLD_")  # LibreOffice sets these for itself.
    try:
        with tempfile.TemporaryFile() as log:
            _worker["process"] = subprocess.Popen(
                WORKER,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=Path.home(),
                env={k: v for k, v in os.environ.items() if not k.startswith(own)},
                text=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            try:
                _exchange(["ready"])
            except (OSError, ValueError):
                _stop_worker()
                log.seek(0)
                lines = log.read().decode(errors="replace").splitlines()
                raise OSError(lines[-1] if lines else "It ended with no message.") from None
    except OSError as error:
        _worker["fault"] = (
            "Python could not be started, so our functions show #VALUE!. Run xl-behavior doctor "
            f"--calc. Once it is mended, choose Repair formulas.\n\n{error}"
        )
        raise OSError(_worker["fault"]) from None


def _service(name: str) -> Any:
    context = uno.getComponentContext()
    return context.ServiceManager.createInstanceWithContext(f"com.sun.star.{name}", context)


def _options(**values: Any) -> tuple[Any, ...]:
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def _current_document() -> Any:
    """The one in view. While a window is still coming up there is none, so take the newest."""
    if document := XSCRIPTCONTEXT.getDocument():  # noqa: F821
        return document
    return [None, *(c for c in _service("frame.Desktop").Components if hasattr(c, "Sheets"))][-1]


def _date_system(document: Any) -> str:
    return "1904" if hasattr(document, "Sheets") and document.NullDate.Year == 1904 else "1900"


def cell(name: str, *values: Any) -> Any:
    """A cell function, as its Basic wrapper calls it."""
    try:
        result = _ask_worker("cell", name, _date_system(_current_document()), values)
    except OSError as error:
        _worker["cell fault"] = str(error)
        return VALUE_ERROR
    if isinstance(result, list):
        return tuple(tuple(v if isinstance(v, str) else float(v) for v in row) for row in result)
    return VALUE_ERROR if result is None else result if isinstance(result, str) else float(result)


class Document:
    """The steps, each a method named like it."""

    def __init__(self, document: Any) -> None:
        self.document = document

    def sheets(self) -> str:
        return "/".join(self.document.Sheets.ElementNames)

    def active_sheet(self) -> Any:
        return self.document.CurrentController.ActiveSheet.Name

    def file(self) -> str:
        url = self.document.URL
        return str(uno.fileUrlToSystemPath(url) if url.startswith("file:") else url)

    def date_system(self) -> str:
        return _date_system(self.document)

    def _area(self, place: str) -> Any:
        sheets, names = self.document.Sheets, self.document.NamedRanges
        if not sheets.hasByName(place) and names.hasByName(place):
            return names.getByName(place).ReferredCells
        name, _, address = (place, "", "") if sheets.hasByName(place) else place.rpartition("!")
        name = name.strip("'").replace("''", "'")
        if not sheets.hasByName(name) or not re.fullmatch(r"[$A-Za-z0-9:]*", address):
            return None
        sheet = sheets.getByName(name)
        cursor = sheet.createCursor()
        cursor.gotoEndOfUsedArea(False)
        end = cursor.RangeAddress
        box = (sheet.getCellRangeByName(address) if address else sheet).RangeAddress
        return sheet.getCellRangeByPosition(
            box.StartColumn,
            box.StartRow,
            max(box.StartColumn, min(box.EndColumn, end.EndColumn)),
            max(box.StartRow, min(box.EndRow, end.EndRow)),
        )

    def _address(self, area: Any) -> str:
        sheet = area.Spreadsheet.Name.replace("'", "''")
        return f"'{sheet}'!{area.AbsoluteName.rpartition('.')[2]}"

    def locate(self, place: str) -> str:
        area = self._area(place)
        return self._address(area) if area else ""

    def read(self, place: str) -> list[list[Any]]:
        """Calc gives a date as its number and an error as a blank, so both are put back."""
        area = self._area(place)
        rows, corner = [list(row) for row in area.DataArray], area.RangeAddress
        top, left = corner.StartRow, corner.StartColumn

        def cells_in(box: Any) -> Iterable[tuple[int, int]]:
            return itertools.product(
                range(box.StartRow - top, box.EndRow + 1 - top),
                range(box.StartColumn - left, box.EndColumn + 1 - left),
            )

        null = self.document.NullDate
        origin = dt.date(null.Year, null.Month, null.Day).toordinal()
        for alike in area.UniqueCellFormatRanges:
            if self.document.NumberFormats.getByKey(alike.NumberFormat).Type & _DATE_FORMAT:
                for row, column in (spot for box in alike.RangeAddresses for spot in cells_in(box)):
                    if isinstance(days := rows[row][column], float) and 0 < days < 2e6:
                        rows[row][column] = dt.date.fromordinal(origin + int(days)).isoformat()
        for box in area.queryFormulaCells(_ERROR_RESULT).RangeAddresses:
            for row, column in cells_in(box):
                shown = area.getCellByPosition(column, row).String
                rows[row][column] = shown if shown == "#N/A" else "#VALUE!"
        return rows

    def selection(self) -> str:
        if not hasattr(self.document.CurrentSelection, "Spreadsheet"):
            raise ValueError("Select one block of cells first.")
        return self._address(self.document.CurrentSelection)

    def write(self, place: str, text: str) -> None:
        self._area(place).getCellByPosition(0, 0).String = text

    def ask(self, prompt: str) -> Any:
        provider = _service("script.provider.MasterScriptProviderFactory").createScriptProvider("")
        url = "vnd.sun.star.script:Standard.XlBehavior.XlbAsk?language=Basic&location=application"
        return provider.getScript(url).invoke((prompt,), (), ())[0]

    def choose_file(self) -> Any:
        picker = _service("ui.dialogs.FilePicker")
        return uno.fileUrlToSystemPath(picker.SelectedFiles[0]) if picker.execute() else ""

    def choose_folder(self) -> Any:
        picker = _service("ui.dialogs.FolderPicker")
        return uno.fileUrlToSystemPath(picker.getDirectory()) if picker.execute() else ""

    def _load(self, path: str, **options: Any) -> Any:
        url, desktop = uno.systemPathToFileUrl(path), _service("frame.Desktop")
        return desktop.loadComponentFromURL(url, "_blank", 0, _options(**options))

    def import_(self, path: str) -> None:
        """Calc gives a copied chart its own copy of the data. The origin needs no window."""
        sheets, origin = self.document.Sheets, _service("sheet.SpreadsheetDocument")
        before = sheets.Count
        try:
            origin.load(
                _options(URL=uno.systemPathToFileUrl(path), FilterName=_XLSX, ReadOnly=True)
            )
            for source in origin.Sheets:
                if sheets.hasByName(name := source.Name) or self.document.isProtected():
                    raise ValueError(f"The sheet {name} exists, or the document is protected.")
                for shape in source.DrawPage:
                    if hasattr(shape, "Model"):
                        shape.Model.lockControllers()  # Or Calc draws each chart to copy it.
                sheets.importSheet(origin, name, sheets.Count)
                _anchor_charts(sheets.getByName(name))
        except Exception:
            for name in sheets.ElementNames[before:]:
                sheets.removeByName(name)
            raise
        finally:
            origin.close(True)

    def name(self, name: str, reference: str) -> None:
        names = self.document.NamedRanges
        content = re.sub(r"^=(.*)!", r"$\1.", reference).lstrip("=")
        if names.hasByName(name):
            names.getByName(name).Content = content
        else:
            names.addNewByName(name, content, CellAddress(), 0)

    def show(self, name: str) -> None:
        self.document.CurrentController.ActiveSheet = self.document.Sheets.getByName(name)

    def open(self, path: str) -> None:
        self._load(path)

    def new(self, path: str) -> None:
        self.document = self._load(path, AsTemplate=True)

    def browse(self, path: str) -> None:
        webbrowser.open(Path(path).as_uri())

    def recalculate(self) -> str:
        """The formula is entered again, as Calc would not calculate a clean cell."""
        cursor = self.document.CurrentSelection.getCellByPosition(0, 0)
        if cursor.ArrayFormula:
            whole = cursor.Spreadsheet.createCursorByRange(cursor)
            whole.collapseToCurrentArray()
            whole.ArrayFormula = whole.ArrayFormula.strip("{}")
        elif cursor.Formula.startswith("="):
            cursor.Formula = cursor.Formula
        _worker["cell fault"] = ""
        cursor.getError()
        return str(_worker["cell fault"])

    def repair(self) -> None:
        self.document.calculateAll()


def _anchor_charts(sheet: Any) -> None:
    """A copied chart keeps its old sheet's number, and would be drawn against that one's grid."""
    for shape in sheet.DrawPage:
        position, size, address = shape.Position, shape.Size, shape.Anchor.CellAddress
        shape.Anchor = sheet.getCellByPosition(address.Column, address.Row)
        shape.Position, shape.Size = position, size


class Conversation(unohelper.Base, XCallback):
    """Carries out the worker's steps. While a job runs, Calc is left free."""

    def __init__(self) -> None:
        self.host = Document(_current_document())
        self.frame = self.host.document.CurrentController.Frame
        self.status: Any = None
        self.token = ""

    def go_on(self, *request: Any) -> None:
        try:
            self.token, step, first, second = _ask_worker(*request)
            while step not in ("wait", "done"):
                answer, failure = self.attempt(step, [text for text in (first, second) if text])
                _, step, first, second = _ask_worker("resume", self.token, answer, failure)
        except OSError as error:
            step, first = "done", str(error)
        if step == "wait":
            threading.Timer(0.02, _service("awt.AsyncCallback").addCallback, (self, None)).start()
            if not self.status:
                self.status = self.frame.createStatusIndicator()
                self.status.start(first, 100)
            self.status.setText(first)
            self.status.setValue(int(done[1]) if (done := re.search(r"(\d+)%", first)) else 0)
            return
        if self.status:
            self.status.end()
        if first:
            window = (_service("frame.Desktop").CurrentFrame or self.frame).ContainerWindow
            kind = uno.Enum("com.sun.star.awt.MessageBoxType", "INFOBOX")
            window.Toolkit.createMessageBox(window, kind, 1, "xl_behavior", first).execute()

    def attempt(self, step: str, texts: list[str]) -> tuple[Any, str]:
        try:
            method = "import_" if step == "import" else step.replace(" ", "_")
            return getattr(self.host, method)(*texts), ""
        except Exception as error:
            return None, f"Calc says: {getattr(error, 'Message', '') or error!r}"

    def notify(self, data: Any) -> None:
        self.go_on("resume", self.token, None, "")


def press(request: str) -> None:
    _worker.update(fault="", deaths=0)  # A button is the user's wish to try again.
    Conversation().go_on("press", request)
