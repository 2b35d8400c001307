"""What an earlier run wrote into a folder of data is not data."""

import json
from pathlib import Path

from data_adapters._errors import InputError
from data_adapters._files.disk import MANIFEST
from data_adapters._files.text import read_text

_UNFINISHED = (".aftnet-", "incomplete-")


def _listed(manifest: Path) -> set[str]:
    if not manifest.is_file():
        return set()
    try:
        entries = json.loads(read_text(manifest))
    except (ValueError, RecursionError):
        entries = None
    if not isinstance(entries, dict):
        raise InputError(f"{manifest} is damaged, so results cannot be told from data. Give the tables themselves.")
    return set(entries)


def without_outputs(folder: Path, paths: list[Path]) -> list[Path]:
    """Leave out the files below a folder that are in a run's own subfolder, or in the folder's manifest."""
    listed = _listed(folder / MANIFEST)
    relative = [path.relative_to(folder) for path in paths]
    subfolders = {parent for path in relative for parent in path.parents[:-1]}
    runs = {sub for sub in subfolders if sub.name.startswith(_UNFINISHED) or (folder / sub / MANIFEST).exists()}
    return [folder / path for path in relative if path.as_posix() not in listed and runs.isdisjoint(path.parents)]
