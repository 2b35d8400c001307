"""A run's folder: results are staged out of sight, then swapped in for the earlier run."""

import hashlib
import json
import logging
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from data_adapters._errors import InputError

_log = logging.getLogger(__name__)

# A folder is complete when it holds these, so they are the first to go and the last to come.
COMPLETION_FILES = ("report.html", "summary.json")
MANIFEST = ".aftnet-manifest.json"
_LOCK = ".aftnet-lock"
_STAGING = ".aftnet-staging"
_BACKUP = ".aftnet-earlier-run"


class RunFolder:
    """Write into `staging`, then call `publish`. The manifest's checksums tell our files from the user's."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.staging = path / _STAGING / "new"

    def own_files(self) -> list[str]:
        """The files that a run wrote here and that nobody has changed since."""
        return [name for name, digest in read_manifest(self.path).items() if _checksum(self.path / name) == digest]

    def check_free(self, names: Iterable[str]) -> None:
        """Refuse if writing these files would replace one that is not ours."""
        own = set(self.own_files())
        for name in names:
            target = self.path / name
            parent_is_file = os.path.lexists(target.parent) and not target.parent.is_dir()
            if parent_is_file or (os.path.lexists(target) and name not in own):
                blocker = target.parent if parent_is_file else target
                raise InputError(
                    f"{blocker} was not written by aftnet, or was changed since, so it will not be replaced. "
                    "Move it, or choose another folder with --out."
                )

    def publish(self, *, keep: Iterable[str] = ()) -> None:
        """Replace the earlier run by the staged files. Those of its files named in `keep` stay."""
        staged = _files_under(self.staging)
        try:
            self.check_free(staged)
        except InputError as error:
            raise InputError(f"{error} The new results are in {self.set_aside()}.") from error

        listed, kept = read_manifest(self.path), set(keep)
        manifest = {name: digest for name, digest in listed.items() if name in kept}
        manifest |= {name: _checksum(self.staging / name) or "" for name in staged}
        (self.staging / MANIFEST).write_text(json.dumps(manifest, indent=1, sort_keys=True), encoding="utf-8")
        outgoing = [name for name in self.own_files() if name not in kept]
        self._back_up([*self.own_files(), *([MANIFEST] if listed else [])])
        try:
            _remove(self.path, outgoing)
            _move_in(self.staging, self.path, [MANIFEST, *staged])
            self._discard_backup()
        except BaseException:
            self.roll_back()
            raise

    def set_aside(self) -> Path:
        """Keep the staged files in a new subfolder, leaving the earlier run alone."""
        shelter = Path(tempfile.mkdtemp(prefix="incomplete-", dir=self.path))
        _move_in(self.staging, shelter, _files_under(self.staging))
        return shelter

    def roll_back(self) -> None:
        """Undo a swap that was cut short."""
        backup = self.path / _BACKUP
        if not backup.is_dir():
            return
        _remove(self.path, self.own_files())
        (self.path / MANIFEST).unlink(missing_ok=True)
        # Copied, not moved, so that the backup stays whole if this too is cut short.
        restoring = Path(tempfile.mkdtemp(dir=self.staging.parent))
        shutil.copytree(backup, restoring, dirs_exist_ok=True)
        names = [name for name in _files_under(restoring) if not os.path.lexists(self.path / name)]
        _move_in(restoring, self.path, names)
        self._discard_backup()
        _log.warning("A run was stopped while writing to %s. What was there before it has been restored.", self.path)

    def _back_up(self, names: list[str]) -> None:
        draft = Path(tempfile.mkdtemp(dir=self.staging.parent))
        for name in names:
            (draft / name).parent.mkdir(exist_ok=True)
            shutil.copy2(self.path / name, draft / name)
            _flush(draft / name)
        draft.rename(self.path / _BACKUP)

    def _discard_backup(self) -> None:
        (self.path / _BACKUP).rename(Path(tempfile.mkdtemp(dir=self.staging.parent)) / "discarded")


@contextmanager
def run_folder(path: Path, *, overwrite: bool) -> Iterator[RunFolder]:
    """Claim a folder for one run. A folder that this call made is removed again if nothing is published."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file. Give --out a folder.")
    is_new = not path.exists()
    path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout as error:
        raise InputError(f"Another run is writing to {path}. Wait for it, or choose another --out.") from error

    folder = RunFolder(path)
    try:
        if folder.staging.parent.exists():
            shutil.rmtree(folder.staging.parent)
        folder.staging.mkdir(parents=True)
        folder.roll_back()
        if folder.own_files() and not overwrite:
            raise InputError(f"{path} holds an earlier run. Add --overwrite to replace it, or choose another --out.")
        yield folder
    finally:
        if folder.staging.parent.exists():
            shutil.rmtree(folder.staging.parent)
        lock.release()
        (path / _LOCK).unlink(missing_ok=True)
        if is_new and not any(path.iterdir()):
            path.rmdir()


def read_manifest(folder: Path) -> dict[str, str]:
    path = folder / MANIFEST
    if not path.exists():
        return {}
    problem = f"{path} is damaged, so aftnet cannot tell which files it wrote. Choose another folder with --out."
    try:
        manifest = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(problem) from error
    if not isinstance(manifest, dict) or not all(map(_stays_inside, manifest)):
        raise InputError(problem)
    return manifest


def _stays_inside(name: str) -> bool:
    parts = PurePosixPath(name)
    return not parts.is_absolute() and ".." not in parts.parts and not set(name) & set("\\:")


def _checksum(path: Path) -> str | None:
    if not path.is_file() or path.is_symlink():
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _files_under(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _flush(path: Path) -> None:
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def _arrival_order(name: str) -> tuple[bool, bool, str]:
    return name != MANIFEST, name in COMPLETION_FILES, name


def _remove(folder: Path, names: list[str]) -> None:
    for name in sorted(names, key=_arrival_order, reverse=True):
        (folder / name).unlink()


def _move_in(source: Path, target: Path, names: list[str]) -> None:
    for name in sorted(names, key=_arrival_order):
        _flush(source / name)
        (target / name).parent.mkdir(exist_ok=True)
        (source / name).replace(target / name)
