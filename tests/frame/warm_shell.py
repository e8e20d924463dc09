"""Bash, with ``xl-behavior`` answered by this process, which has its libraries loaded already.

Bash still splits the words, redirects the output and stops at a failure.
"""

import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

from typer.testing import CliRunner

from workbooks.cli import app

STAND_IN = r"""
exec 3>&1 4<&0 >/dev/null </dev/null
xl-behavior() {
    printf '%s\0' "$PWD" "$@" >"$0/words"
    echo >&3
    read -r -u 4
    cat "$0/printed"
}
"""


def run_in_warm_shell(code):
    with tempfile.TemporaryDirectory() as post:
        words = ["bash", "-euo", "pipefail", "-c", STAND_IN + code, post]
        with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as shell:
            for _ in shell.stdout:
                folder, *words = Path(post, "words").read_text("utf-8").split("\0")[:-1]
                with chdir(folder):
                    done = CliRunner().invoke(app, words, catch_exceptions=False)
                assert done.exit_code == 0, done.output
                Path(post, "printed").write_bytes(done.stdout_bytes)
                shell.stdin.write(b"\n")
                shell.stdin.flush()
    assert shell.returncode == 0
