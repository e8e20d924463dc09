"""Rebuild the stubs, the reference and the templates: ``python -m scripts.build_generated``."""

from scripts import gather_names
from scripts.reference import reference_pages
from udfs.reports.saving import save_report
from workbooks.templates import build_template, template_names

if __name__ == "__main__":
    for path, text in (gather_names.stubs() | reference_pages()).items():
        path.write_text(text, encoding="utf-8")
    for name in template_names():
        print(*save_report(build_template(name), gather_names.ROOT / "workbooks" / f"{name}.xlsx"))
