"""The buttons, in the groups in which Excel's ribbon and Calc's menu show them."""

from dataclasses import dataclass

from udfs.family import Family
from udfs.registry import commands

PACK = "alco-pack"
TEMPLATES = {
    "alco_pack": "ALCO pack",
    "deposit_study": "Deposit study",
    "prepayment_study": "Prepayment study",
    "term_deposit_study": "Term deposit study",
    "commitment_study": "Commitment study",
    "try_a_trade": "Trade sheet",
}
_FAMILY_ICONS = {
    Family.DEPOSITS: "AccountingFormat",
    Family.TERM_DEPOSITS: "FunctionsDateTimeInsertGallery",
    Family.PREPAYMENT: "ChartTypeLineInsertGallery",
    Family.COMMITMENTS: "ChartTypeColumnInsertGallery",
    Family.CREDIT_LINES: "ChartTypeXYScatterInsertGallery",
    Family.RATES: "PercentStyle",
    Family.ALCO: "ChartTypePieInsertGallery",
}


@dataclass(frozen=True)
class Button:
    """A button sends its ``request`` to the session. One with ``items`` is a menu of buttons."""

    request: str
    label: str
    tip: str
    icon: str
    """The name of one of Excel's own controls, from Microsoft's list, whose image it takes."""
    items: tuple["Button", ...] = ()
    large: bool = False

    @property
    def identifier(self) -> str:
        return "xlb_" + "".join(c if c.isalnum() else "_" for c in self.request.lower())


def button_groups() -> dict[str, list[Button]]:
    how = " The first press makes an input sheet with an example. The next press runs it."
    by_family = {
        family: tuple(
            Button(f"command {command.name}", command.label, command.help + how, icon)
            for command in commands().values()
            if command.family == family
        )
        for family, icon in _FAMILY_ICONS.items()
    }
    menus = [
        Button(family, family, f"Models for {family.lower()}.", items[0].icon, items, large=True)
        for family, items in by_family.items()
        if items and family != Family.ALCO
    ]
    templates = tuple(
        Button(
            f"template {name}",
            label,
            f"Open a copy of the {label}, on made-up data.",
            "FileNewDefault",
        )
        for name, label in TEMPLATES.items()
    )
    return {
        "Customer behaviour": menus,
        "Committee": [
            *by_family[Family.ALCO],
            Button(
                "onboard",
                "Onboard",
                "Draft your bank's input workbook from a folder of your systems' raw extracts.",
                "GetExternalDataFromText",
            ),
            Button(
                "blank",
                "Blank pack inputs",
                "Open an empty input workbook for your own bank's ALCO pack.",
                "FileNewDefault",
            ),
            Button(
                "templates",
                "Templates",
                "Worked studies to start from.",
                "TableInsertExcel",
                templates,
            ),
        ],
        "Run": [
            Button(
                "run",
                "Run",
                "Run the input sheet that you are on. Results go to new sheets.",
                "MacroPlay",
                large=True,
            ),
            Button(
                "cancel",
                "Cancel run",
                "Stop the run. Nothing in the workbook changes.",
                "SheetDelete",
            ),
            Button(
                "point",
                "Use selection",
                "Use the selected cells as one of a command's inputs.",
                "NameDefine",
            ),
            Button(
                "inspect",
                "Inspect a file",
                "See how a file will be read, before any model runs.",
                "FindDialogExcel",
            ),
        ],
        "Help": [
            Button(
                "explain",
                "Explain error",
                "Say why our function in the selected cell gives an error.",
                "ErrorChecking",
            ),
            Button(
                "repair",
                "Repair formulas",
                "Bind our functions in this workbook to this add-in.",
                "CalculateNow",
            ),
            Button(
                "test",
                "Self test",
                "Run every function and command here, and show pass or fail.",
                "Spelling",
            ),
            Button("help", "Manual", "Open the manual in your browser.", "Help", large=True),
        ],
    }


def all_buttons() -> list[Button]:
    """Every button that can be pressed."""
    tops = [button for group in button_groups().values() for button in group]
    return [button for top in tops for button in top.items or (top,)]
