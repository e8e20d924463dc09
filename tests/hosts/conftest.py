import pytest

from tests.hosts.running_calc import RunningCalc, command_line
from tests.hosts.simulated_excel import ComServer, SimulatedExcel
from udfs.hosts.excel.addin import build_addin


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "xl_behavior.xlam"
    path.write_bytes(build_addin())
    return path


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """The server's own profile, so that no test writes into the real one."""
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def server(home):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(home))
        patch.setenv("USERPROFILE", str(home))
        running = ComServer()
    yield running
    running.close()


@pytest.fixture
def excel(addin, server):
    return SimulatedExcel(addin, server)


@pytest.fixture(scope="session")
def calc(libreoffice, tmp_path_factory):
    home = tmp_path_factory.mktemp("calc") / "Zoë's home"
    home.mkdir()
    installed = command_line(home, "install", "--calc")
    assert installed.returncode == 0, installed.stderr
    running = RunningCalc(home, "--headless")
    yield running
    running.close()
