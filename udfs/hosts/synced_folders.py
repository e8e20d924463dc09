"""The folder of a workbook that Excel knows by its address on OneDrive or SharePoint."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote

from udfs.hosts import windows_registry

_PROVIDERS = r"HKEY_CURRENT_USER\Software\SyncEngines\Providers\OneDrive"


def workbook_folder(file: str) -> Path | None:
    """None for a workbook that is not saved, or has no one copy on this machine."""
    if "://" not in file:
        return Path(file).parent if file else None
    copies = {path for path in _candidates(file, _synced()) if path.is_file()}
    return copies.pop().parent if len(copies) == 1 else None


def _synced() -> Iterator[tuple[str, Path]]:
    """The address of each library that OneDrive syncs, and its folder."""
    for name in windows_registry.subkeys(_PROVIDERS):
        entry = windows_registry.values(rf"{_PROVIDERS}\{name}")
        if (address := entry.get("urlnamespace")) and (folder := entry.get("mountpoint")):
            # A private account's address goes on with its number.
            private = address.rstrip("/").endswith("d.docs.live.net") and entry.get("cid")
            yield f"{address.rstrip('/')}/{private or ''}", Path(folder)


def _candidates(file: str, synced: Iterable[tuple[str, Path]]) -> Iterator[Path]:
    for address, folder in synced:
        root = unquote(address).rstrip("/").lower().split("/")
        for parts in (file.split("/"), unquote(file).split("/")):
            if [part.lower() for part in parts[: len(root)]] == root:
                rest = parts[len(root) :]
                yield folder.joinpath(*rest)
                # One folder of a library can be synced alone, as "Site - Folder".
                for place, name in enumerate(rest[:-1], 1):
                    if folder.name == name or folder.name.endswith(f" - {name}"):
                        yield folder.joinpath(*rest[place:])
