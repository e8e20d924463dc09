"""Render a workbook's pages as pictures: ``python scripts/render.py BOOK.xlsx FOLDER``.

Needs LibreOffice and poppler. Give it a values-only copy, or a report without formulas.
"""

import subprocess
import sys
import tempfile
from pathlib import Path


def render(workbook: Path, folder: Path, dots_per_inch: int = 80) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        profile = f"-env:UserInstallation={Path(scratch, 'profile').as_uri()}"
        convert = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", scratch]
        subprocess.run([*convert, workbook], check=True, capture_output=True)
        pdf = Path(scratch, workbook.with_suffix(".pdf").name)
        subprocess.run(
            ["pdftoppm", "-png", "-r", str(dots_per_inch), pdf, folder / workbook.stem], check=True
        )
    return sorted(folder.glob(f"{workbook.stem}-*.png"))


if __name__ == "__main__":
    print(*render(Path(sys.argv[1]), Path(sys.argv[2])), sep="\n")
