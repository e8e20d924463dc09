"""Building the .xlam, from the empty add-in that xlwings ships."""

import hashlib
import io
import re
import tempfile
import zipfile
from pathlib import Path

import xlwings
from pyopenvba import ExcelFile

from udfs.hosts.excel.ribbon import RELATIONSHIP, ribbon_xml
from udfs.hosts.excel.wrappers import vba_modules
from udfs.hosts.profile import ADDIN_NAME

_RIBBON_PART, _PROPERTIES_PART = "customUI/customUI.xml", "docProps/core.xml"
_RELATIONSHIPS_PART = "_rels/.rels"
_PROPERTIES = (
    '<?xml version="1.0" encoding="UTF-8" standalone="yes"?><cp:coreProperties xmlns:cp='
    '"http://schemas.openxmlformats.org/package/2006/metadata/core-properties" xmlns:dc='
    '"http://purl.org/dc/elements/1.1/"><dc:title>xl_behavior</dc:title>'
    "<dc:description>Build {}</dc:description></cp:coreProperties>"
)


def build_stamp() -> str:
    """Changes with any function, button, line of VBA, or the version of xlwings."""
    return hashlib.sha256(repr(vba_modules()).encode() + ribbon_xml()).hexdigest()[:16]


def stamp_of(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as addin:
            found = re.search(rb"Build (\w+)", addin.read(_PROPERTIES_PART))
    except (OSError, KeyError, zipfile.BadZipFile):
        return ""
    return found[1].decode() if found else ""


def build_addin() -> bytes:
    """The add-in file.

    xlwings' own VBA goes: it lets a workbook, or a file beside one, choose the interpreter and
    add to the import path. Ours calls the same library and the same server without that.
    """
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, ADDIN_NAME)
        draft.write_bytes(
            Path(xlwings.__file__).with_name("quickstart_addin_ribbon.xlam").read_bytes()
        )
        with ExcelFile(draft) as file:
            project = file.vba_project()
            for name in ("xlwings", "Dictionary", "RibbonMyAddin"):
                project.delete_module(name)
            for name, code in vba_modules().items():
                source = code.replace("\n", "\r\n") + "\r\n"
                if name == "ThisWorkbook":
                    file.set_module(name, file.get_module(name).rstrip() + "\r\n" + source)
                else:
                    project.add_module(name, f'Attribute VB_Name = "{name}"\r\n{source}')
            file.save()
        parts = {
            _RIBBON_PART: ribbon_xml(),
            _PROPERTIES_PART: _PROPERTIES.format(build_stamp()).encode(),
        }
        buffer = io.BytesIO()
        with (
            zipfile.ZipFile(draft) as old,
            zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new,
        ):
            parts[_RELATIONSHIPS_PART] = re.sub(
                rb'[^"]+/ui/extensibility', RELATIONSHIP.encode(), old.read(_RELATIONSHIPS_PART)
            )
            for name in old.namelist():
                new.writestr(name, parts.get(name) or old.read(name))
    return buffer.getvalue()
