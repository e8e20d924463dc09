"""A real LibreOffice with the add-in installed, in a throwaway home."""

import json
import os
import secrets
import subprocess
import sys
import time
from pathlib import Path

SYSTEM_PYTHON = "/usr/bin/python3"


def environment(home):
    """LibreOffice takes its Python's library from the first python3 on the PATH."""
    path = os.pathsep.join(["/usr/bin", os.environ["PATH"]])
    return {**os.environ, "HOME": str(home), "XDG_CONFIG_HOME": str(home / ".config"), "PATH": path}


def command_line(home, *words):
    return subprocess.run(
        [sys.executable, "-m", "workbooks", *words],
        env=environment(home),
        capture_output=True,
        text=True,
    )


def installed_in(home, locale=""):
    """Without the compiling that the command does first. The tests of the command cover that."""
    home.mkdir()
    code = "from udfs.hosts.calc import install; print(install.install())"
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment(home), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    if locale:
        settings = Path(done.stdout.strip(), "registrymodifications.xcu")
        item = (
            '<item oor:path="/org.openoffice.Setup/L10N"><prop oor:name="ooSetupSystemLocale" '
            f'oor:op="fuse"><value>{locale}</value></prop></item></oor:items>'
        )
        settings.write_text(settings.read_text("utf-8").replace("</oor:items>", item), "utf-8")
    return home


class RunningCalc:
    def __init__(self, home, *flags):
        pipe = f"xl_behavior_{secrets.token_hex(4)}"
        self.office = subprocess.Popen(
            [
                "soffice",
                *flags,
                "--norestore",
                "--nologo",
                "--nodefault",
                f"--accept=pipe,name={pipe};urp;",
            ],
            env=environment(home),
            stdin=subprocess.DEVNULL,
        )
        self.driver = subprocess.Popen(
            [SYSTEM_PYTHON, "-I", Path(__file__).with_name("calc_driver.py"), pipe],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __getattr__(self, name):
        def call(*arguments):
            print(json.dumps([name, *arguments], default=str), file=self.driver.stdin, flush=True)
            result, error = json.loads(self.driver.stdout.readline())
            assert not error, error
            return result

        return call

    def wait_for_sheet(self, name):
        """Until a job has delivered a sheet. The limit only keeps a failure from hanging."""
        for _ in range(450):
            if name in self.sheets():
                return
            time.sleep(0.2)
        raise AssertionError(f"{name} did not come. The sheets are {self.sheets()}.")

    def close(self):
        self.driver.communicate('["quit"]\n')
        try:
            self.office.wait(30)
        finally:
            self.office.kill()
