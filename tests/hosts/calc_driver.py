"""Drives LibreOffice over a pipe. Runs in the system's Python, which has the UNO bindings."""

import json
import sys
import time

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException


class Driver:
    def __init__(self, pipe):
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
        for _ in range(600):
            try:
                self.context = resolver.resolve(
                    f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext"
                )
                break
            except NoConnectException:
                time.sleep(0.1)
        self.desktop = self.service("frame.Desktop")

    def service(self, name):
        return self.context.ServiceManager.createInstanceWithContext(
            f"com.sun.star.{name}", self.context
        )

    def open(self, path=None):
        for document in list(self.desktop.Components):
            document.close(True)
        url = uno.systemPathToFileUrl(path) if path else "private:factory/scalc"
        macros = PropertyValue(Name="MacroExecutionMode", Value=3)  # As the user's settings say.
        self.document = self.desktop.loadComponentFromURL(url, "_blank", 0, (macros,))
        self.document.CurrentController.Frame.ContainerWindow.setPosSize(0, 0, 1500, 950, 15)

    def area(self, place):
        if self.document.NamedRanges.hasByName(place):
            return self.document.NamedRanges.getByName(place).ReferredCells
        sheet, _, address = place.rpartition("!")
        return self.document.Sheets.getByName(sheet or "Sheet1").getCellRangeByName(address)

    def put(self, place, text):
        area = self.area(place)
        if text.startswith("{"):
            area.ArrayFormula = text.strip("{}")
        else:
            area.getCellByPosition(0, 0).Formula = text

    def fill(self, place, formula):
        area = self.area(place)
        area.FormulaArray = ((formula,) * area.Columns.Count,) * area.Rows.Count
        self.calculate()

    def get(self, place):
        return self.area(place).DataArray

    def shown(self, place):
        return self.area(place).getCellByPosition(0, 0).String

    def calculate(self):
        self.document.calculateAll()

    def active_sheet(self):
        return self.document.CurrentController.ActiveSheet.Name

    def show(self, sheet):
        self.document.CurrentController.ActiveSheet = self.document.Sheets.getByName(sheet)

    def sheets(self):
        return self.document.Sheets.ElementNames

    def values(self):
        """Every sheet's cells. An error is None."""
        found = {}
        for sheet in self.document.Sheets:
            cursor = sheet.createCursor()
            cursor.gotoEndOfUsedArea(False)
            end = cursor.RangeAddress
            found[sheet.Name] = sheet.getCellRangeByPosition(
                0, 0, end.EndColumn, end.EndRow
            ).DataArray
        return found

    def chart_values(self, sheet):
        charts = self.document.Sheets.getByName(sheet).Charts
        return [chart.EmbeddedObject.Data.Data for chart in charts]

    def click(self, *titles):
        """Dispatch the menu entry under these titles, as LibreOffice's configuration holds it."""
        path = PropertyValue(
            Name="nodepath", Value="/org.openoffice.Office.Addons/AddonUI/OfficeMenuBar"
        )
        entries = self.service("configuration.ConfigurationProvider").createInstanceWithArguments(
            "com.sun.star.configuration.ConfigurationAccess", (path,)
        )
        for title in titles:
            entry = next(
                e for e in map(entries.getByName, entries.ElementNames) if e.Title == title
            )
            entries = entry.Submenu
        frame = self.document.CurrentController.Frame
        self.service("frame.DispatchHelper").executeDispatch(frame, entry.URL, "", 0, ())

    def quit(self):
        for document in list(self.desktop.Components):
            document.close(True)
        self.desktop.terminate()


if __name__ == "__main__":
    driver = Driver(sys.argv[1])
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        try:
            print(json.dumps([getattr(driver, name)(*arguments), ""]), flush=True)
        except Exception as error:
            print(json.dumps([None, repr(error)]), flush=True)
