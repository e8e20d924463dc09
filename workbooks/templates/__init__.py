"""The template workbooks. Each module here has ``build() -> Report``, and names its file."""

import importlib
import pkgutil

from udfs.reports import Report

MADE_UP = "All figures come from the sample bank, which is made up. Replace them with your own."


def template_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]


def build_template(name: str) -> Report:
    report: Report = importlib.import_module(f"{__name__}.{name}").build()
    return report
