"""A Windows machine under Wine, with no Python on it."""

import os
import re
import shutil
import subprocess
import threading
from pathlib import Path, PureWindowsPath

USER = "Łucja Trésorerie Süd"
"""With a space, accents, and a letter that the code page lacks."""


class Wine:
    def __init__(self, folder):
        self.drive = folder / "drive_c"
        self.home = self.drive / "users" / USER
        self.installed = self.home / "AppData" / "Local" / "xl_behavior"
        self.python = self.installed / "Scripts" / "python.exe"
        self.temporary = self.home / "AppData" / "Local" / "Temp"
        self._watchdog = threading.Timer(1200, self._shut_down)  # So that no failure hangs.
        kept = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
        self.variables = kept | {
            "WINEPREFIX": str(folder),
            "WINEDEBUG": "-all",
            "LC_ALL": "C.UTF-8",
            "USER": USER,
            "OMP_NUM_THREADS": "1",
            # Wine's own C runtime lacks functions that NumPy calls. The zip has Microsoft's.
            "WINEDLLOVERRIDES": "mscoree,mshtml=;winemenubuilder.exe=d;ucrtbase=n,b",
        }

    def boot(self):
        self.drive.mkdir(parents=True)
        self._watchdog.start()
        self._quietly("wineserver", "--persistent")
        self._quietly("wineboot", "--init")
        for link in [path for path in (self.drive / "users").rglob("*") if path.is_symlink()]:
            link.unlink()  # It leads into the real home.
            link.mkdir()
        self.set_value(r"HKCU\Software\Wine", "Version", "win10")
        self.temporary.mkdir(parents=True, exist_ok=True)
        for name in ("TEMP", "TMP"):
            self.set_value(r"HKCU\Environment", name, self.as_windows(self.temporary))
        # On a busy machine, COM's service would miss its ten seconds to start, and never answer.
        self.set_value(r"HKLM\System\CurrentControlSet\Control", "ServicesPipeTimeout", "120000")
        # Rust's runtime needs this library, which Wine 8 lacks. It only passes a call on.
        (exports := self.drive / "exports.def").write_text(
            "EXPORTS ProcessPrng=advapi32.SystemFunction036\n"
        )
        library = self.drive / "windows" / "system32" / "bcryptprimitives.dll"
        if not library.exists():
            link = ["ld", "-m", "i386pep", "--shared", "-e", "0", exports, "-o", library]
            subprocess.run(link, check=True)
        self._shut_down()
        # Else its services would hold the pipes of whichever program came to start them.
        self._quietly("wineserver", "--persistent")
        self._quietly("wine", "net", "start", "rpcss")

    def _quietly(self, *words):
        nothing = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(words, env=self.variables, **nothing)

    def start(self, *words, **options):
        words = [self.as_windows(word) if isinstance(word, Path) else word for word in words]
        return subprocess.Popen(["wine", *words], env=self.variables, cwd=self.home, **options)

    def run(self, *words, typed=""):
        """The exit code, and all that the program printed."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with self.start(*words, **pipes) as process:
            printed = process.communicate(typed.encode())[0]
        return process.returncode, printed.decode("utf-8", "replace").replace("\r\n", "\n")

    def succeeds(self, *words, typed=""):
        status, printed = self.run(*words, typed=typed)
        assert status == 0, printed
        return printed

    def set_value(self, key, name, value, kind="REG_SZ"):
        self.succeeds("reg", "add", key, "/v", name, "/t", kind, "/d", value, "/f")

    def user_path(self):
        exported = self.drive / "environment.reg"
        self.succeeds("reg", "export", r"HKCU\Environment", exported, "/y")
        digits = re.search(r'"Path"=hex\(2\):([^"]*)', exported.read_text("utf-16"))[1]
        return bytes.fromhex(re.sub(r"[^0-9a-f]", "", digits)).decode("utf-16-le").rstrip("\0")

    def as_windows(self, path):
        inside = path.is_relative_to(self.drive)
        return str(PureWindowsPath("C:/", path.relative_to(self.drive)) if inside else f"Z:{path}")

    def as_local(self, path):
        drive, *parts = PureWindowsPath(path).parts
        return Path(self.drive if drive.upper() == "C:\\" else "/", *parts)

    def _shut_down(self):
        self._quietly("wineserver", "--kill")  # Only the one of our own prefix.
        self._quietly("wineserver", "--wait")

    def close(self):
        self._watchdog.cancel()
        self._shut_down()
        shutil.rmtree(self.drive, ignore_errors=True)
