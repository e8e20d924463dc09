"""The process that does the buttons' work, its scratch folders, and loading ahead of time."""

import os
import signal
import subprocess
import sys
import tempfile
import time

import pytest

from udfs.hosts import scratch, warming
from udfs.hosts.deliveries import Target, inspect_file
from udfs.hosts.steps import SessionState
from udfs.hosts.workbook_steps import in_background
from xl_behavior.errors import Cancelled, InputError

ENDLESS = """
import sys, tempfile, time
from udfs.hosts.background_process import BackgroundProcess, Run
from udfs.hosts.scratch import scratch_folder
code = "import tempfile, time; tempfile.mkstemp('.csv'); time.sleep(600)"
class Endless:
    def __reduce__(self):
        return exec, (code,)
with scratch_folder() as folder:
    run = Run(BackgroundProcess(), folder, Endless())
    while not any(folder.iterdir()):
        time.sleep(0.02)
    print(flush=True)
    time.sleep(600)
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    for name in ("TMPDIR", "TEMP", "TMP"):
        monkeypatch.setenv(name, str(folder))
    return folder


def finish(steps):
    try:
        while next(steps):
            time.sleep(0.01)
    except StopIteration as end:
        return end.value


def eventually(condition):
    """The limit only keeps a failure from hanging."""
    return any(condition() or time.sleep(0.05) for _ in range(600))


def test_one_process_does_run_after_run_until_one_is_cancelled(tmp_path, temporary):
    def inspect():
        return in_background(state, "Inspect", inspect_file, str(file), Target())

    state, file = SessionState(), tmp_path / "b.csv"
    with pytest.raises(InputError, match="found no file"):
        finish(inspect())
    first = state.process
    file.write_text("Date,Balance\n2024-01-31,5\n")
    assert finish(inspect()).first_sheet == "Inspection"
    assert state.process is first
    assert first.is_alive()
    next(steps := in_background(state, "Wait", subprocess.call, None))
    state.run.cancel()
    with pytest.raises(Cancelled):
        finish(steps)
    first.stop()
    assert finish(inspect()).first_sheet == "Inspection"
    assert state.process is not first
    with pytest.raises(InputError, match=r"ended without a result.*TypeError"):
        finish(in_background(state, "Fault", abs))
    assert not state.process.is_alive()
    assert not any(temporary.glob("xl_behavior_*"))


def test_a_run_ends_with_its_server_and_takes_its_files_along(temporary):
    with subprocess.Popen([sys.executable, "-c", ENDLESS], stdout=subprocess.PIPE) as server:
        server.stdout.readline()
        scratch.sweep()
        assert any(temporary.rglob("*.csv")), "A live run's folder must outlast a sweep"
        os.kill(server.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    if sys.platform == "win32":  # An open file cannot be removed there before its process ends.
        eventually(lambda: scratch.sweep() or not any(temporary.glob("xl_behavior_*")))
    assert eventually(lambda: not any(temporary.glob("xl_behavior_*")))


def test_a_sweep_takes_only_what_is_ours_and_abandoned(temporary):
    for name, data in {
        "xl_behavior_dead/owner": "1",
        "xl_behavior_dead/files/rows.csv": "",
        "xl_behavior_first_release/request": "",
        "xl_behavior_first_release/log": "",
        "xl_behavior_starting/owner": "",
        "xl_behavior_a_command_lines/rows.csv": "",
    }.items():
        (temporary / name).parent.mkdir(exist_ok=True)
        (temporary / name).write_text(data)
    scratch.sweep()
    left = {path.name.removeprefix("xl_behavior_") for path in temporary.iterdir()}
    assert left == {"starting", "a_command_lines"}


def test_loading_waits_for_a_call_and_goes_on_after_a_failed_step(monkeypatch):
    done = []
    monkeypatch.setattr(warming, "PAUSE_SECONDS", 0)
    loader = warming.IdleLoader(iter([done.pop, lambda: done.append(1)]))
    with loader.held_back():
        thread = loader.start()
        thread.join(0.1)
        assert done == []
    thread.join()
    assert done == [1]


@pytest.mark.long
def test_after_a_quiet_moment_no_function_has_a_library_left_to_load():
    code = (
        "import sys; from udfs.hosts import warming; "
        "warming.IdleLoader(warming.loading_steps()).start().join(); "
        "packages = lambda: {'.'.join(name.split('.')[:2]) for name in sys.modules}; "
        "before = packages(); [f(*f.example) for f in warming.functions().values()]; "
        "print(*(name for name in packages() - before if not name.startswith('xl_behavior')))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == []
