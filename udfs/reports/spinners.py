"""Spin buttons. XlsxWriter draws only push buttons, so those are redrawn in the finished file."""

import io
import re
import zipfile
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

_BUTTON = re.compile(
    r"<v:textbox(?:(?!<v:textbox).)*?>spin (\S+) (\d+) (\d+) (\d+)<.*?</v:textbox>"
    r'<x:ClientData ObjectType="Button">(<x:Anchor>.*?</x:Anchor>).*?</x:ClientData>',
    re.S,
)
_SPIN = (
    r'<x:ClientData ObjectType="Spin">\5<x:PrintObject>False</x:PrintObject>'
    r"<x:FmlaLink>\1</x:FmlaLink><x:Val>\2</x:Val><x:Min>\3</x:Min><x:Max>\4</x:Max>"
    r"<x:Inc>1</x:Inc><x:Page>10</x:Page><x:Dx>15</x:Dx></x:ClientData>"
)


def mark_spinner(worksheet: Any, row: int, column: int, value: int, span: tuple[int, int]) -> None:
    """Put a placeholder at a cell's left edge. Excel's spinners run from 0 to 30,000."""
    caption = f"spin {xl_rowcol_to_cell(row, column, True, True)} {value} {span[0]} {span[1]}"
    worksheet.insert_button(row, column, {"caption": caption, "width": 22, "height": 20})


def with_spinners(workbook: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(workbook)) as old:
        if not any(name.endswith(".vml") for name in old.namelist()):
            return workbook
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as new:
            for member in old.infolist():
                data = old.read(member)
                if member.filename.endswith(".vml"):
                    data = _BUTTON.sub(_SPIN, data.decode()).replace(' o:button="t"', "").encode()
                new.writestr(member, data)
    return buffer.getvalue()
