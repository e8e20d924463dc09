"""Set up a private Python environment, and run one thing in it. Needs only Python 3.11 or later.

    python start.py demo [--out DIR]    write the sample packs
    python start.py test [OPTIONS]      run the tests, or with -m long the longest ones
    python start.py zip [--out FILE]    build the install for Windows without Python or a network
    python start.py install [--calc]    install or upgrade the add-in for this user
    python start.py uninstall [--calc]  remove the add-in, and with the last one its environment

``install`` uses what lies beside this file: a folder ``wheels`` in place of the network, a folder
``python`` in place of an installed Python, and a signed ``xl_behavior.xlam`` in place of its own.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
WHEELS = HERE / "wheels"
MARK, UNFINISHED = "pyvenv.cfg", "unfinished"


def user_environment() -> Path:
    root = os.environ.get("XL_BEHAVIOR_ROOT") or os.environ.get("LOCALAPPDATA")
    return (Path(root) if root else Path.home() / ".local" / "share").absolute() / "xl_behavior"


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def run(python: object, module: str, *words: object, **variables: str) -> None:
    """Another program's packages must not pass for ours."""
    own = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "PYTHONHOME")}
    command = [str(word) for word in (python, "-P", "-m", module, *words)]
    if status := subprocess.call(command, env={**own, **variables}):
        sys.exit(status)


def pip_install(environment: Path, *words: object) -> None:
    print(f"Installing into {environment}. That can take a few minutes.", flush=True)
    run(python_in(environment), "pip", "install", "--quiet", "--disable-pip-version-check", *words)


def starts(environment: Path) -> bool:
    """An environment breaks when the Python that made it is moved or removed."""
    try:
        command = [python_in(environment), "-I", "-c", "pass"]
        return not subprocess.run(command, capture_output=True).returncode
    except OSError:
        return False


def checkout(extras: str = "") -> Path:
    environment = HERE / ".venv"
    if not starts(environment):
        run(sys.executable, "venv", "--clear", environment)
    pip_install(environment, "--editable", f"{HERE}{extras}")
    return python_in(environment)


def set_aside(environment: Path) -> Path:
    """Returns where it now is. Windows refuses this while any of its programs runs."""
    aside = environment.with_name(f"{environment.name}.previous")
    for folder in (environment, aside):
        if folder.exists() and any(folder.iterdir()) and not (folder / MARK).exists():
            sys.exit(f"{folder} holds something other than our environment. Move it away.")
    try:
        if (environment / UNFINISHED).exists():  # An install was cut short.
            remove(environment)
        elif environment.exists():
            remove(aside)
            environment.rename(aside)
    except OSError:
        sys.exit(f"{environment} is in use. Close Excel and any xl-behavior window, and try again.")
    return aside


def remove(environment: Path) -> None:
    """Its mark goes last, so that what a failure leaves is still known to be ours."""
    if environment.exists():
        for path in sorted(environment.iterdir(), key=lambda path: path.name == MARK):
            shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
        environment.rmdir()


def discard(environment: Path) -> None:
    try:
        remove(environment)
    except OSError as error:
        print(f"Delete {environment} yourself: {error.strerror}.", file=sys.stderr)


def install(environment: Path, *words: str) -> None:
    """Always into a new environment, so nothing of an older one lives on. A failure brings that
    one back."""
    base = Path(getattr(sys, "_base_executable", sys.executable))  # Not the one that goes.
    aside = set_aside(environment)
    try:
        environment.mkdir(parents=True)
        (environment / MARK).touch()
        (environment / UNFINISHED).touch()
        if sys.platform == "win32" and (HERE / "python" / "python.exe").is_file():
            base = shutil.copytree(HERE / "python", environment / "python") / "python.exe"
        run(base, "venv", environment)
        offline = ("--isolated", "--no-index", "--find-links", WHEELS, "xl-behavior")
        # The next step compiles the modules that we use, which are a fraction of all.
        pip_install(environment, "--no-compile", *offline if WHEELS.is_dir() else (HERE,))
        if (signed := HERE / "xl_behavior.xlam").is_file() and "--calc" not in words:
            words = ("--addin", str(signed), *words)
        run(python_in(environment), "workbooks", "install", *words)
    except BaseException:
        discard(environment)
        if aside.exists() and not environment.exists():
            aside.rename(environment)
            print("The earlier install is as it was.", file=sys.stderr)
        raise
    (environment / UNFINISHED).unlink()
    discard(aside)


def uninstall(environment: Path, *words: str) -> None:
    """Our code for this needs no library, so it runs here even if the environment is broken."""
    if set(words) - {"--calc"}:
        sys.exit(__doc__)
    sys.path[:0] = map(str, [HERE, *WHEELS.glob("xl_behavior-*.whl")])
    from udfs.hosts import profile, removal
    from xl_behavior.errors import InputError

    if not (environment.exists() or profile.settings_file().exists()):
        sys.exit(f"Nothing is installed in {environment}.")
    aside, last = set_aside(environment), False
    try:
        last = removal.uninstall("calc" if words else "excel")
    except InputError as error:
        sys.exit(f"Error: {error}")
    finally:
        if aside.exists() and not last:
            aside.rename(environment)
    discard(aside)
    print("Removed.")


def main(verb: str = "", *words: str) -> None:
    if verb == "demo":
        run(checkout(), "workbooks", "demo", *words)
    elif verb == "test":
        python = checkout("[dev]")
        os.chdir(HERE)
        options = ("-q", "-n", "auto", "--dist", "loadfile", "-m", "not long and not windows")
        # Without bytecode, each of the many programs that the tests start would compile us anew.
        run(python, "pytest", *options, *words, OMP_NUM_THREADS="1", PYTHONDONTWRITEBYTECODE="")
    elif verb == "zip":
        run(checkout("[zip]"), "scripts.build_windows_zip", *words, PYTHONPATH=str(HERE))
    elif verb == "install":
        install(user_environment(), *words)
    elif verb == "uninstall":
        uninstall(user_environment(), *words)
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 (This file may be started by any Python.)
        sys.exit("xl_behavior needs Python 3.11 or later.")
    for stream in (sys.stdout, sys.stderr):  # A pipe on Windows would lose letters of a path.
        stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    main(*sys.argv[1:])
