"""Set up a private Python environment, and run one thing in it. Needs only Python 3.11 or later.

    python start.py demo [--out DIR]    write the sample packs
    python start.py test [OPTIONS]      run the tests, or with -m long the longest ones
    python start.py install [--calc]    install or upgrade the add-in for this user
    python start.py uninstall [--calc]  remove the add-in, and with the last one its environment

If a folder ``wheels`` lies beside this file, ``install`` takes all from there, with no network.
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent


def user_environment() -> Path:
    local = os.environ.get("LOCALAPPDATA")
    return (Path(local) if local else Path.home() / ".local" / "share") / "xl_behavior"


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def run(environment: Path, module: str, *words: object, **variables: str) -> None:
    command = [python_in(environment), "-P", "-m", module, *map(str, words)]
    if status := subprocess.call(command, env={**os.environ, **variables}):
        sys.exit(status)


def set_up(environment: Path, *requirements: object) -> None:
    if not python_in(environment).exists():
        venv.create(environment, with_pip=True)
    print(f"Installing into {environment}. The first time takes a few minutes.", flush=True)
    run(environment, "pip", "install", "--quiet", "--disable-pip-version-check", *requirements)


def main(verb: str = "", *words: str) -> None:
    checkout, installed, wheels = HERE / ".venv", user_environment(), HERE / "wheels"
    if verb == "demo":
        set_up(checkout, "--editable", HERE)
        run(checkout, "workbooks", "demo", *words)
    elif verb == "test":
        set_up(checkout, "--editable", f"{HERE}[dev]")
        os.chdir(HERE)
        options = ("-q", "-n", "auto", "--dist", "loadfile", "-m", "not long")
        run(checkout, "pytest", *options, *words, OMP_NUM_THREADS="1")
    elif verb == "install":
        offline = ("--no-index", "--find-links", wheels, "--upgrade", "xl-behavior")
        set_up(installed, *offline if wheels.is_dir() else (HERE,))
        run(installed, "workbooks", "install", *words)
    elif verb == "uninstall":
        if not python_in(installed).exists():
            sys.exit(f"Nothing is installed in {installed}.")
        run(installed, "workbooks", "uninstall", *words)
        if not (Path.home() / ".xl_behavior" / "xl_behavior.conf").exists():
            shutil.rmtree(installed)
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 (This file may be started by any Python.)
        sys.exit("xl_behavior needs Python 3.11 or later.")
    main(*sys.argv[1:])
