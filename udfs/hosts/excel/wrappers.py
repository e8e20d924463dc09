"""The VBA of the add-in: its fixed modules, and a wrapper and help for each cell function."""

from pathlib import Path

import xlwings

from udfs.cell_function import CellFunction
from udfs.hosts.excel.library import ARGUMENTS
from udfs.hosts.excel.server import FAILED
from udfs.registry import functions
from xl_behavior.tables.formats import FORMAT_NAME


def vba_modules() -> dict[str, str]:
    """Each module's code by its name."""
    blanks = {
        "@XLWINGS@": xlwings.__version__,
        "@ARGUMENTS@": _quoted(ARGUMENTS),
        "@FAILED@": FAILED,
        "@FORMAT_NAME@": FORMAT_NAME,
    }
    modules = {}
    for path in sorted(Path(__file__).with_name("vba").glob("*.bas")):
        modules[path.stem] = path.read_text(encoding="ascii")
        for blank, value in blanks.items():
            modules[path.stem] = modules[path.stem].replace(blank, value)
    declared = list(functions().values())
    modules["XlbFunctions"] = "\n".join(["Option Explicit", *map(_wrapper, declared)])
    modules["XlbHelp"] = _help_module(declared)
    return modules


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _wrapper(function: CellFunction) -> str:
    name = function.name
    parameters = ", ".join(
        f"{'' if argument.required else 'Optional '}{argument.name} As Variant"
        for argument in function.arguments
    )
    values = ", ".join(argument.name for argument in function.arguments)
    return (
        f"\nPublic Function {name}({parameters}) As Variant\n"
        f"Attribute {name}.VB_Description = {_quoted(function.help)}\n"
        f'    {name} = CallFunction("{name}", Array({values}))\n'
        "End Function"
    )


def _help_module(declared: list[CellFunction]) -> str:
    """One procedure for each function, as VBA limits the size of a line and of a procedure."""
    lines = [
        "Option Explicit",
        "Option Private Module",
        "",
        "Public Function FunctionNames() As String",
    ]
    lines += [
        f'    FunctionNames = FunctionNames & "{"," * bool(i)}{f.name}"'
        for i, f in enumerate(declared)
    ]
    lines += ["End Function", "", "Public Function DescribeFunctions() As Boolean"]
    lines += [f"    Describe_{function.name}" for function in declared]
    lines += ["    DescribeFunctions = True", "End Function"]
    for function in declared:
        lines += ["", f"Private Sub Describe_{function.name}()"]
        lines += [f"    Dim texts(1 To {len(function.arguments)}) As Variant"]
        lines += [
            f"    texts({i}) = {_quoted(a.kind.help)}" for i, a in enumerate(function.arguments, 1)
        ]
        lines += [
            f'    Application.MacroOptions Macro:=OwnMacro("{function.name}"), '
            f"Description:={_quoted(function.help)}, "
            f'Category:="xl_behavior: {function.family}", ArgumentDescriptions:=texts',
            "End Sub",
        ]
    return "\n".join(lines)
