"""Build the install for a Windows machine with no Python, no rights and no network.

``python start.py zip`` runs this, on any system. It needs the network and ``micromamba``.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from email.parser import BytesHeaderParser
from pathlib import Path, PurePosixPath

from scripts.gather_names import ROOT
from xl_behavior import __version__

PYTHON = "3.11"
NO_MICROMAMBA = (
    "Found no micromamba, which fetches Python for Windows from conda-forge. It is one file: get "
    "it as its manual says under Installation, or with brew install micromamba or winget install "
    "Mamba.Micromamba, and put it on the PATH."
)
_UNUSED = re.compile(
    r"/__pycache__/|^Lib/(site-packages|test|idlelib|tkinter|turtledemo|lib2to3)/"
    r"|^DLLs/(_test|_tkinter|_ctypes_test|tcl|tk)|\.pdb$"
)
_LICENCE = re.compile(r"licen[cs]e|copying|notice|authors", re.I)
_READ_ME = """Unpack this whole folder, close Excel, and double-click install.cmd.
You need no Python, no administrator and no network.

To remove the add-in, double-click uninstall.cmd.
for-it.md says what is installed. licences has the terms of every part.
"""

Files = Iterator[tuple[str, bytes]]


def _run(*words: object, **variables: str) -> None:
    command = list(map(str, words))
    done = subprocess.run(command, env={**os.environ, **variables}, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")


def fetch_python(folder: Path) -> None:
    if not shutil.which("micromamba"):
        sys.exit(NO_MICROMAMBA)
    _run(
        *("micromamba", "create", "--yes", "--quiet", "--prefix", folder, "--platform", "win-64"),
        *("--override-channels", "--channel", "conda-forge"),
        *(f"python={PYTHON}", "ucrt", "vc14_runtime"),
        CONDA_OVERRIDE_WIN="10",
    )


def fetch_wheels(folder: Path) -> None:
    """uv chooses them, as pip would judge each requirement's conditions by this system."""
    pins, pip = folder.with_name("requirements.txt"), (sys.executable, "-m", "pip")
    _run(
        *(sys.executable, "-m", "uv", "pip", "compile", ROOT / "pyproject.toml", "-o", pins),
        *("--python-platform", "windows", "--python-version", PYTHON, "--only-binary", ":all:"),
    )
    _run(
        *(*pip, "download", "--no-deps", "--requirement", pins, "--dest", folder),
        *("--platform", "win_amd64", "--python-version", PYTHON),
    )
    _run(*pip, "wheel", "--no-deps", ROOT, "--wheel-dir", folder)


def python_files(folder: Path) -> Files:
    """Its libraries go beside the modules that need them, so it runs without conda's PATH."""
    top = {path.name: path for pattern in ("*.exe", "*.dll") for path in folder.glob(pattern)}
    own = {
        path.relative_to(folder).as_posix(): path
        for part in ("DLLs", "Lib")
        for path in (folder / part).rglob("*")
    }
    shared = {
        f"DLLs/{path.name}": path
        for path in folder.glob("Library/bin/*.dll")
        if path.name not in top
    }
    for name, path in sorted((top | own | shared).items()):
        if path.is_file() and not _UNUSED.search(name):
            yield f"python/{name}", path.read_bytes()


def licence_files(python: Path, shipped: set[str], wheels: list[Path]) -> Files:
    """Each part's own texts, and a list of the parts. ``shipped`` names Python's files."""
    parts = []
    for record in sorted(python.glob("conda-meta/*.json")):
        package = json.loads(record.read_text("utf-8"))
        if not shipped & {
            PurePosixPath(name).name for name in package["files"] if name[-4:] == ".dll"
        }:
            continue
        texts = Path(package["extracted_package_dir"], "info", "licenses")
        parts.append((package["name"], package["version"], package["license"]))
        for path in filter(Path.is_file, sorted(texts.rglob("*"))):
            name = f"licences/python/{package['name']}/{path.relative_to(texts).as_posix()}"
            yield name, path.read_bytes()
    for wheel in wheels:
        with zipfile.ZipFile(wheel) as archive:
            paths = [PurePosixPath(name) for name in archive.namelist() if name[-1] != "/"]
            about = next(p for p in paths if p.match("*.dist-info/METADATA") and len(p.parts) == 2)
            fields = BytesHeaderParser().parsebytes(archive.read(str(about)))
            own = [p for p in paths if _LICENCE.search(str(p)) and p.suffix not in (".py", ".pyi")]
            for path in own or [about]:
                yield (
                    f"licences/{fields['Name']}/{'_'.join(path.parts)[-90:]}",
                    archive.read(str(path)),
                )
        kinds = [c for c in fields.get_all("Classifier", []) if c.startswith("License ::")]
        terms = fields["License-Expression"] or ", ".join(k.rpartition(":: ")[2] for k in kinds)
        terms = terms or str(fields["License"] or "See its folder").splitlines()[0]
        parts.append((fields["Name"], fields["Version"], terms))
    yield "licences/README.txt", "".join("\t".join(part) + "\r\n" for part in parts).encode()


def build(out: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        python, wheels = Path(folder, "python"), Path(folder, "wheels")
        fetch_python(python)
        fetch_wheels(wheels)
        draft, packed = Path(folder, "draft.zip"), sorted(wheels.iterdir())
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in ("install.cmd", "uninstall.cmd", "start.py", "docs/for-it.md"):
                archive.write(ROOT / name, Path(name).name)
            archive.writestr("README.txt", _READ_ME.replace("\n", "\r\n"))
            for wheel in packed:
                archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
            own = dict(python_files(python))
            shipped = {PurePosixPath(name).name for name in own}
            for name, data in (*own.items(), *licence_files(python, shipped, packed)):
                archive.writestr(name, data)
        out.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(draft, out)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python start.py zip", description=__doc__)
    usual = ROOT / "dist" / f"xl_behavior-{__version__}-windows.zip"
    parser.add_argument("--out", type=Path, default=usual, help="the zip to write")
    build(target := parser.parse_args().out)
    print(f"Wrote {target}, {target.stat().st_size / 1e6:.0f} MB")
