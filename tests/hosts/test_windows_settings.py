"""What we read of Windows, on a made-up registry: policies, synced folders and narrowed paths."""

import os
import sys
import zipfile
from pathlib import Path

import pytest

from udfs.hosts import code_page, profile, windows_registry
from udfs.hosts.excel import policies
from udfs.hosts.synced_folders import workbook_folder

DEFENDER = r"HKEY_LOCAL_MACHINE\SOFTWARE\Policies\Microsoft\Windows Defender"
ASR = rf"{DEFENDER}\Windows Defender Exploit Guard\ASR"
CHILD, CALLS = "d4f940ab-401b-4efc-aadc-ad5f3c50688a", "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"
POLICY = r"HKEY_CURRENT_USER\Software\Policies\Microsoft\Office\16.0\Excel\Security"
CHOICE = r"HKEY_CURRENT_USER\Software\Microsoft\Office\16.0\Excel\Security"
ONEDRIVE = r"HKEY_CURRENT_USER\Software\SyncEngines\Providers\OneDrive"
SITE = "https://bank.example/sites/ALM/Shared Documents"


@pytest.fixture
def registry(monkeypatch, tmp_path):
    keys = {}
    monkeypatch.setattr(windows_registry, "values", lambda key: keys.get(key, {}))
    monkeypatch.setattr(
        windows_registry,
        "subkeys",
        lambda key: [name[len(key) + 1 :] for name in keys if name.startswith(key + "\\")],
    )
    monkeypatch.setattr(profile, "addin_path", lambda: tmp_path / "xl_behavior.xlam")
    return keys


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({rf"{ASR}\Rules": {CHILD: "1"}}, "creating child processes"),
        ({rf"{ASR}\Rules": {CALLS: 6}}, "Win32 API calls"),
        ({rf"{DEFENDER}\Policy Manager": {"asrrules": f"a=2|{CHILD.upper()}=1"}}, "child"),
        ({rf"{ASR}\Rules": {CHILD: "2", CALLS: "0"}}, ""),
        ({rf"{ASR}\Rules": {CHILD: "1"}, rf"{ASR}\ASROnlyExclusions": {r"c:\other": "0"}}, "child"),
        ({rf"{ASR}\Rules": {CHILD: "1"}, rf"{ASR}\ASROnlyExclusions": {r"c:\users\*\x": "0"}}, ""),
        ({CHOICE: {"requireaddinsig": 1}}, "signed add-ins only"),
        ({CHOICE: {"requireaddinsig": 1}, POLICY: {"requireaddinsig": 0}}, ""),
        ({POLICY: {"disablealladdins": 1}}, "no add-ins"),
        ({POLICY.replace(r"Excel\Security", "Common"): {"vbaoff": 1}}, "no VBA"),
        ({POLICY: {"vbawarnings": 4}}, ""),
        (
            {
                POLICY: {"vbawarnings": 4},
                rf"{POLICY}\Trusted Locations": {"alllocationsdisabled": 1},
            },
            "trusts no folder",
        ),
    ],
)
def test_a_policy_that_stops_the_add_in_is_named(registry, monkeypatch, keys, words):
    monkeypatch.setattr(sys, "executable", r"C:\Users\Zoë\x\Scripts\python.exe")
    registry.update(keys)
    assert [words in fault for fault in policies.faults()] == [True] * bool(words)


def test_a_signed_add_in_meets_the_policy(registry):
    registry[POLICY] = {"requireaddinsig": 1}
    with zipfile.ZipFile(profile.addin_path(), "w") as addin:
        addin.writestr("xl/vbaProjectSignatureV3.bin", "made up")
    assert list(policies.faults()) == []


@pytest.mark.parametrize(
    ("entry", "mounted", "address", "local"),
    [
        ({"urlnamespace": f"{SITE}/"}, "ALM - Documents", f"{SITE}/2026/b.xlsx", "2026"),
        ({"urlnamespace": SITE.replace(" ", "%20")}, "ALM", f"{SITE}/a%20b/b.xlsx", "a b"),
        ({"urlnamespace": SITE}, "ALM - ALCO", f"{SITE}/General/ALCO/2026/b.xlsx", "2026"),
        (
            {"urlnamespace": "https://d.docs.live.net", "cid": "1a"},
            "OneDrive",
            "https://d.docs.live.net/1A/Bank/b.xlsx",
            "Bank",
        ),
    ],
)
def test_a_synced_workbooks_folder_is_found(registry, tmp_path, entry, mounted, address, local):
    registry[rf"{ONEDRIVE}\1"] = entry | {"mountpoint": str(tmp_path / mounted)}
    (folder := tmp_path / mounted / local).mkdir(parents=True)
    assert workbook_folder(address) is None
    (folder / "b.xlsx").touch()
    assert workbook_folder(address) == folder
    assert workbook_folder(address.replace("://", "://other.")) is None


def test_a_namesake_in_another_synced_folder_is_not_taken(registry, tmp_path):
    registry[rf"{ONEDRIVE}\1"] = {"urlnamespace": SITE, "mountpoint": str(tmp_path / "ALM - 2025")}
    (tmp_path / "ALM - 2025").mkdir()
    (tmp_path / "ALM - 2025" / "b.xlsx").touch()
    assert workbook_folder(f"{SITE}/2026/b.xlsx") is None


@pytest.mark.parametrize("twins", [["Юля"], ["Юля", "Оля"]])
def test_a_narrowed_folder_gets_its_letters_back_only_if_it_is_certain(
    tmp_path, monkeypatch, twins
):
    for name in twins:
        (tmp_path / name / "Temp").mkdir(parents=True)
    if (arrived := code_page.narrowed(str(tmp_path / "Юля" / "Temp"))).count("?") < 3:
        pytest.skip("This system's code page has these letters")
    monkeypatch.setenv("TEMP", arrived)
    code_page.restore_environment()
    assert Path(os.environ["TEMP"]).is_dir() == (len(twins) == 1)
