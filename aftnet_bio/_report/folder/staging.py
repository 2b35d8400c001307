"""A run's folder: results are staged out of sight, then swapped in for the earlier run."""

import json
import logging
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from filelock import FileLock, Timeout

from data_adapters import InputError
from data_adapters._shared import files
from data_adapters._shared.files import BACKUP, MANIFEST, flush, sha256
from data_adapters._shared.options import option

_log = logging.getLogger(__name__)

# A folder is complete when it holds these, so they are the first to go and the last to come.
COMPLETION_FILES = ("report.html", "summary.json")
_LOCK = ".aftnet-lock"
_STAGING = ".aftnet-staging"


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
                    f"Move it, or choose another folder with {_out()}."
                )

    def publish(self, *, keep: Iterable[str] = ()) -> None:
        """Replace the earlier run by the staged files. Those of its files named in `keep` stay."""
        staged, kept, own = _files_under(self.staging), set(keep), self.own_files()
        listed = read_manifest(self.path)
        manifest = {name: digest for name, digest in listed.items() if name in kept}
        manifest |= {name: _checksum(self.staging / name) or "" for name in staged}
        try:
            self.check_free(staged)
            (self.staging / MANIFEST).write_text(json.dumps(manifest, indent=1, sort_keys=True), encoding="utf-8")
            self._back_up([*own, *([MANIFEST] if listed else [])])
        except (InputError, OSError) as error:
            (self.staging / MANIFEST).unlink(missing_ok=True)
            raise InputError(f"{error}\nThe new results are in {self.set_aside()}.") from error
        try:
            _remove(self.path, [name for name in own if name not in kept])
            _move_in(self.staging, self.path, [MANIFEST, *staged])
            self._discard_backup()
        except OSError as error:
            remedy = "Check its permissions and the free disk space."
            raise InputError(f"{error}. {remedy}\n{self._save_both(staged)}") from error
        except BaseException:
            self.roll_back()
            raise

    def _save_both(self, staged: list[str]) -> str:
        """Take back what had arrived of the new run, restore the earlier one, and say where each is."""
        try:
            _move_in(self.path, self.staging, [name for name in staged if not (self.staging / name).exists()])
            (self.staging / MANIFEST).unlink(missing_ok=True)
            new = f"The new results are in {self.set_aside()}."
        except OSError as error:
            new = f"The new results could not be kept: {error}."
        try:
            self.roll_back()
        except OSError as error:
            return f"{new} The earlier run is whole in {self.path / BACKUP}, but could not be put back: {error}."
        return f"{new} What was in {self.path} before is still there, whole."

    def set_aside(self) -> Path:
        """Keep the staged files in a new subfolder, leaving the earlier run alone."""
        shelter = Path(tempfile.mkdtemp(prefix="incomplete-", dir=self.path))
        _move_in(self.staging, shelter, _files_under(self.staging))
        return shelter

    def roll_back(self) -> None:
        """Undo a swap that was cut short."""
        backup = self.path / BACKUP
        if not backup.is_dir():
            return
        # A file that the swap has not reached stays, as its folder may be the one that cannot be written to.
        earlier, now = read_manifest(backup), read_manifest(self.path)
        _remove(self.path, [name for name in self.own_files() if now[name] != earlier.get(name)])
        (self.path / MANIFEST).unlink(missing_ok=True)
        # Duplicated, not moved, so that the backup stays whole if this too is cut short.
        restoring = Path(tempfile.mkdtemp(dir=self.staging.parent))
        shutil.copytree(backup, restoring, copy_function=_duplicate, dirs_exist_ok=True)
        names = [name for name in _files_under(restoring) if not os.path.lexists(self.path / name)]
        _move_in(restoring, self.path, names)
        self._discard_backup()
        _log.warning("A run was stopped while writing to %s. What was there before it has been restored.", self.path)

    def _back_up(self, names: list[str]) -> None:
        draft = Path(tempfile.mkdtemp(dir=self.staging.parent))
        for name in names:
            (draft / name).parent.mkdir(exist_ok=True)
            _duplicate(self.path / name, draft / name)
            flush(draft / name)
        draft.rename(self.path / BACKUP)

    def _discard_backup(self) -> None:
        (self.path / BACKUP).rename(Path(tempfile.mkdtemp(dir=self.staging.parent)) / "discarded")


@contextmanager
def run_folder(path: Path, *, overwrite: bool, writes: Collection[str] = ()) -> Iterator[RunFolder]:
    """Claim a folder for one run. A folder that this call made is removed again if nothing is published.

    `writes` names the files that the command may write, so that a clash is found before the work is done.
    """
    if os.path.lexists(path) and not path.is_dir():
        raise InputError(f"{path} is a {'file' if path.exists() else 'broken link'}. Give {_out()} a folder.")
    is_new = not path.exists()
    path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout as error:
        raise InputError(f"Another run is writing to {path}. Wait for it, or choose another {_out()}.") from error

    folder = RunFolder(path)
    try:
        if folder.staging.parent.exists():
            shutil.rmtree(folder.staging.parent)
        folder.staging.mkdir(parents=True)
        folder.roll_back()
        _check_claim(folder, writes, overwrite=overwrite)
        yield folder
    finally:
        if folder.staging.parent.exists():
            shutil.rmtree(folder.staging.parent)
        lock.release()
        (path / _LOCK).unlink(missing_ok=True)
        if is_new and not any(path.iterdir()):
            path.rmdir()


def _check_claim(folder: RunFolder, writes: Collection[str], *, overwrite: bool) -> None:
    listed, own = read_manifest(folder.path), folder.own_files()
    # They may be this command's inputs, as a simulated cohort is.
    if own and writes and listed.keys().isdisjoint(writes):
        raise InputError(f"{folder.path} holds the results of another command. Choose another folder with {_out()}.")
    if own and not overwrite:
        raise InputError(
            f"{folder.path} holds an earlier run. Add {option('overwrite', True)} to replace it, "
            f"or choose another {_out()}."
        )
    folder.check_free(writes)
    for parent in sorted({(folder.path / name).parent for name in own}):
        if not os.access(parent, os.W_OK):
            raise InputError(
                f"{parent} is read-only, so the earlier run cannot be replaced, and is still whole in {folder.path}. "
                f"Allow writing there, or choose another {_out()}."
            )


def read_manifest(folder: Path) -> dict[str, str]:
    return files.read_manifest(folder, f"Choose another folder with {_out()}.")


def _checksum(path: Path) -> str | None:
    if not path.is_file() or path.is_symlink():
        return None
    state = path.stat()
    return _checksum_when(path, (state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns))


@lru_cache(maxsize=1024)  # a run asks five times whether the earlier files are unchanged, and they may be large
def _checksum_when(path: Path, _state: tuple[int, ...]) -> str:
    return sha256(path)


def _files_under(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _duplicate(source: str | Path, target: str | Path) -> None:
    """A hard link needs no room on a full disk, but not every file system has them."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _arrival_order(name: str) -> tuple[bool, bool, str]:
    return name != MANIFEST, name in COMPLETION_FILES, name


def _remove(folder: Path, names: list[str]) -> None:
    for name in sorted(names, key=_arrival_order, reverse=True):
        (folder / name).unlink()


def _move_in(source: Path, target: Path, names: list[str]) -> None:
    for name in sorted(names, key=_arrival_order):
        flush(source / name)
        (target / name).parent.mkdir(exist_ok=True)
        (source / name).replace(target / name)


def _out() -> str:
    return option("folder", flag="--out")
