import pytest

from tests.hosts.running_calc import RunningCalc, installed_in
from tests.hosts.simulated_excel import ComServer, SimulatedExcel, Windows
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
    running = ComServer(HOME=str(home), USERPROFILE=str(home))
    yield running
    running.close()


@pytest.fixture
def excel(addin, server):
    return SimulatedExcel(addin, Windows(server))


@pytest.fixture(scope="session")
def calc(libreoffice, tmp_path_factory):
    home = installed_in(tmp_path_factory.mktemp("calc") / "Zoë's home")
    running = RunningCalc(home, "--headless")
    yield running
    running.close()


@pytest.fixture(scope="module")
def german_calc(libreoffice, tmp_path_factory):
    home = installed_in(tmp_path_factory.mktemp("german") / "home", "de-DE")
    running = RunningCalc(home, "--headless")
    yield running
    running.close()
