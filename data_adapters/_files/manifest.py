"""A run lists the files that it wrote, so that they are not taken for data or for the user's own."""

import json
from pathlib import Path, PurePosixPath

from data_adapters._errors import InputError
from data_adapters._files.text import read_text

MANIFEST = ".aftnet-manifest.json"
BACKUP = ".aftnet-earlier-run"
_UNFINISHED = (".aftnet-", "incomplete-")


def read_manifest(folder: Path, remedy: str) -> dict[str, str]:
    """The checksum of each file that a run wrote into a folder. `remedy` ends the error for a damaged manifest."""
    path = folder / MANIFEST
    if not path.exists():
        return {}
    problem = f"{path} is damaged, so aftnet cannot tell which files it wrote. {remedy}"
    try:
        manifest = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(problem) from error
    if not isinstance(manifest, dict) or not all(_stays_inside(name) and manifest[name] for name in manifest):
        raise InputError(problem)
    return manifest


def check_whole(folder: Path) -> None:
    """The backup of the earlier run exists only while one run's files are being swapped for another's."""
    if (folder / BACKUP).is_dir():
        raise InputError(
            f"{folder} may hold a mix of two runs: one is being written, or was stopped while it replaced the other. "
            f"If none is running, `aftnet report {folder}` restores the earlier one."
        )


def _stays_inside(name: str) -> bool:
    parts = PurePosixPath(name)
    return not parts.is_absolute() and ".." not in parts.parts and not set(name) & set("\\:")


def without_outputs(folder: Path, paths: list[Path]) -> list[Path]:
    """Leave out the files below a folder that are in a run's own subfolder, or in the folder's manifest."""
    listed = read_manifest(folder, "Give the tables themselves.")
    relative = [path.relative_to(folder) for path in paths]
    subfolders = {parent for path in relative for parent in path.parents[:-1]}
    runs = {sub for sub in subfolders if sub.name.startswith(_UNFINISHED) or (folder / sub / MANIFEST).exists()}
    return [folder / path for path in relative if path.as_posix() not in listed and runs.isdisjoint(path.parents)]
