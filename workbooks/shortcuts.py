"""What Windows' shortcuts start. Each has a window of its own, which stays until it is read."""

import datetime as dt
import os
import subprocess
import sys
import sysconfig
import traceback
from contextlib import suppress
from pathlib import Path

from workbooks import __main__ as command_line


def pack_words(workbook: Path) -> list[str]:
    """The pack goes beside its workbook, under a name that no earlier pack has."""
    stem = f"{workbook.stem} pack {dt.datetime.now():%Y-%m-%d %H%M%S}"
    return ["pack", str(workbook), "--out", str(workbook.with_name(f"{stem}.xlsx"))]


def _run(words: list[str]) -> int:
    sys.argv = ["xl-behavior", *words]
    try:
        command_line.main()
    except SystemExit as end:
        if isinstance(end.code, str):
            print(end.code, file=sys.stderr)
        return int(bool(end.code))
    except Exception:
        traceback.print_exc()
    return 1


def main(word: str, *dropped: str) -> int:
    if word == "terminal":
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
        shell = [os.environ["COMSPEC"], "/k", "xl-behavior --help"]
        return subprocess.call(shell, env={**os.environ, "PATH": path})
    if word == "doctor":
        status = _run(["doctor"])
    elif dropped:
        status = max(_run(pack_words(Path(file).absolute())) for file in dropped)
    else:
        print("Save your bank's input workbook, and drop its file on this shortcut.")
        status = 1
    with suppress(EOFError):
        input("\nPress Enter to close this window.")
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
