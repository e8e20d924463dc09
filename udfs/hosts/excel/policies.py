"""The security settings that stop the add-in. They are read and named, and never worked around."""

import os
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

from udfs.hosts import profile, windows_registry

_DEFENDER = r"HKEY_LOCAL_MACHINE\SOFTWARE\{}Microsoft\Windows Defender"
_RULES = {
    "d4f940ab-401b-4efc-aadc-ad5f3c50688a": "Block all Office applications from creating child "
    "processes",
    "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b": "Block Win32 API calls from Office macros",
}
_BLOCK, _WARN = "1", "6"
_REMEDY = (
    "Show your administrator the manual's page For IT. Until then, drop your bank's workbook on "
    "the shortcut on your desktop, which needs no macro."
)


def faults() -> Iterator[str]:
    for fault in (*_office_faults(), *_defender_faults()):
        yield f"{fault} {_REMEDY}"


def is_signed(path: Path) -> bool:
    """Whether its VBA carries a signature. Only Excel can tell whether that one is trusted."""
    try:
        with zipfile.ZipFile(path) as addin:
            return any(name.startswith("xl/vbaProjectSignature") for name in addin.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


def _office_setting(key: str, name: str) -> object:
    """An administrator's policy goes before the user's own choice."""
    for hive in ("HKEY_LOCAL_MACHINE", "HKEY_CURRENT_USER"):
        found = windows_registry.values(rf"{hive}\Software\Policies\Microsoft\Office\16.0\{key}")
        if name in found:
            return found[name]
    own = windows_registry.values(rf"HKEY_CURRENT_USER\Software\Microsoft\Office\16.0\{key}")
    return own.get(name)


def _office_faults() -> Iterator[str]:
    security, signed = r"Excel\Security", is_signed(profile.addin_path())
    if _office_setting("Common", "vbaoff"):
        yield "Office is set to run no VBA (VBAOff)."
    if _office_setting(security, "disablealladdins"):
        yield "Excel is set to load no add-ins (DisableAllAddins)."
    if _office_setting(security, "requireaddinsig") and not signed:
        yield "Excel is set to load signed add-ins only (RequireAddinSig), and ours is unsigned."
    macros, signed_only, none = _office_setting(security, "vbawarnings"), 3, 4
    if _office_setting(rf"{security}\Trusted Locations", "alllocationsdisabled") and (
        macros == none or (macros == signed_only and not signed)
    ):
        yield "Excel trusts no folder (AllLocationsDisabled), and blocks our macros (VBAWarnings)."


def _defender_faults() -> Iterator[str]:
    """The local settings, then Intune's, then Group Policy's: a later one overrides."""
    local, managed = _DEFENDER.format(""), _DEFENDER.format("Policies\\")
    rules_of = r"{}\Windows Defender Exploit Guard\ASR\{}".format
    intune = windows_registry.values(rf"{managed}\Policy Manager")
    pairs = (rule.partition("=") for rule in intune.get("asrrules", "").lower().split("|"))
    modes = (
        windows_registry.values(rules_of(local, "Rules"))
        | {rule.strip(): mode for rule, _, mode in pairs}
        | windows_registry.values(rules_of(managed, "Rules"))
    )
    excluded = [
        *intune.get("asronlyexclusions", "").split("|"),
        *windows_registry.values(rules_of(local, "ASROnlyExclusions")),
        *windows_registry.values(rules_of(managed, "ASROnlyExclusions")),
    ]
    files = (sys.executable, str(profile.addin_path()))
    for (rule, name), file in zip(_RULES.items(), files, strict=True):
        mode = str(modes.get(rule, "")).strip()
        if mode in (_BLOCK, _WARN) and not any(_covers(place, file) for place in excluded):
            yield (
                f"Microsoft Defender has the rule '{name}' ({rule}) switched on. It stops the "
                f"add-in, unless it has an exclusion for {file}."
            )


def _covers(exclusion: str, file: str) -> bool:
    """An exclusion is a file or a folder, and may hold wildcards and variables."""
    pattern = os.path.expandvars(exclusion.strip()).rstrip("\\").lower()
    path = PureWindowsPath(file.lower())
    return bool(pattern) and any(place.match(pattern) for place in (path, *path.parents))
