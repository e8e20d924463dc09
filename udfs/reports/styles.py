"""The one look of every sheet."""

from typing import Any

NAVY, TEAL, AMBER, GREY, RED = "#1F3A5F", "#2A9D8F", "#C77700", "#6B7280", "#A61C1C"
SERIES_COLOURS = (NAVY, AMBER, TEAL, GREY, "#7FA6D6", RED, "#7A5195", "#B5BD68")
SERIES_DASHES = (
    "solid",
    "dash",
    "solid",
    "round_dot",
    "dash_dot",
    "long_dash",
    "square_dot",
    "solid",
)
"""Lines differ in dash as well as in colour, so that a grey print can be read."""
FILL_COLOURS = (NAVY, "#7FA6D6", AMBER, "#CFE3DF", TEAL, "#F0D5A8", GREY, "#D1D5DB", RED, "#7A5195")
FAN_COLOURS = ("#DCE7F4", "#B8CEE8", "#94B4DB", "#7FA6D6", "#6690C4")
"""From the highest band down."""
RULE = "#D9DEE5"

LINK: dict[str, Any] = {"font_color": NAVY, "underline": 1}

_WRAPPED = {"text_wrap": True, "valign": "top"}
STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": NAVY, "valign": "vcenter"},
    "finding": {"font_size": 12, **_WRAPPED},
    "warning": {"bold": True, "font_color": RED, **_WRAPPED},
    "heading": {"bold": True, "font_size": 12, "font_color": NAVY},
    "note": {"font_color": GREY, **_WRAPPED},
    "header": {
        "bold": True,
        "font_color": "#FFFFFF",
        "bg_color": NAVY,
        "text_wrap": True,
        "valign": "vcenter",
    },
    "optional header": {
        "bold": True,
        "font_color": NAVY,
        "bg_color": FAN_COLOURS[0],
        "text_wrap": True,
        "valign": "vcenter",
    },
    "cell": {"bottom": 1, "bottom_color": RULE, "valign": "top"},
    "input": {
        "font_color": "#0000FF",
        "bg_color": "#FFF9E5",
        "border": 1,
        "border_color": RULE,
        "valign": "top",
    },
    "alert": {"bold": True, "font_color": RED, "bg_color": "#FBE4E4"},
    "caution": {"bold": True, "font_color": "#8A5200", "bg_color": "#FFF0CC"},
}


class Styles:
    """A workbook's formats, each made once."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._made: dict[tuple[Any, ...], Any] = {}

    def get(self, style: str, number_format: str = "", **extra: Any) -> Any:
        key = (style, number_format, *extra.items())
        if key not in self._made:
            number = {"num_format": str(number_format)} if number_format else {}
            self._made[key] = self._workbook.add_format({**STYLES[style], **number, **extra})
        return self._made[key]
