"""Folders, tar and zip archives, read within limits."""

import shutil
import tarfile
import zipfile
from collections.abc import Callable, Collection, Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.text import (
    BLOCK,
    ZIP_SIGNATURE,
    expansion_limit,
    is_clutter,
    naming_damage,
    open_bytes,
    open_zip_member,
    read_text,
    starts_with,
)
from data_adapters._files.workbooks import is_workbook

# A member's path, its size in bytes, and a function that opens it.
_Member = tuple[str, int, Callable[[], IO[bytes]]]
_MAX_TAR_HEADER = 2**20


class _TarInfo(tarfile.TarInfo):
    """tarfile reads an extended header whole, whatever size it claims."""

    def _proc_member(self, archive: tarfile.TarFile) -> tarfile.TarInfo:
        if not self.isreg() and self.size > _MAX_TAR_HEADER:
            raise tarfile.ReadError(f"a header of {self.size:,} bytes")
        return super()._proc_member(archive)  # type: ignore[misc]


def is_archive(path: Path) -> bool:
    """Whether a file is a tar or zip archive. Workbooks, which are zip files too, are not."""
    if path.is_dir():
        return False
    if starts_with(path, ZIP_SIGNATURE):
        return not is_workbook(path)
    with open_bytes(path, path.name) as content:
        return content.read(262)[257:] == b"ustar"


def list_files(folder: Path) -> list[Path]:
    """Return the files below a folder in a fixed order, without hidden ones."""
    files = []
    with naming_damage(folder.name):
        for path in folder.rglob("*"):
            if path.is_file() and not is_clutter(path.relative_to(folder).as_posix()):
                files.append(path)
                limits.check_count(len(files), folder.name)
    return sorted(files)


def _folder_members(folder: Path) -> Iterator[_Member]:
    for path in list_files(folder):
        yield path.relative_to(folder).as_posix(), path.stat().st_size, lambda path=path: path.open("rb")  # type: ignore[misc]


def _zip_members(path: Path) -> Iterator[_Member]:
    with zipfile.ZipFile(path) as archive:
        limits.check_count(len(archive.infolist()), path.name)
        limits.check_size(sum(info.file_size for info in archive.infolist()), expansion_limit(path), path.name)
        for info in archive.infolist():
            if not info.is_dir():
                yield info.filename, info.file_size, lambda info=info: open_zip_member(archive, info, path.name)  # type: ignore[misc]


def _tar_members(path: Path) -> Iterator[_Member]:
    with open_bytes(path, path.name) as content:
        with tarfile.open(fileobj=content, mode="r|", tarinfo=_TarInfo, bufsize=2**16) as archive:
            for count, info in enumerate(archive, start=1):
                limits.check_count(count, path.name)
                # A sparse member grows without passing through the stream's own limit.
                limits.check_size(info.size, expansion_limit(path), path.name)
                if info.isreg():
                    yield info.name, info.size, lambda info=info: archive.extractfile(info)  # type: ignore[misc]
        # The checksum of a compressed stream comes after the archive's last member.
        while content.read(BLOCK):
            pass
        # tarfile takes a missing header for the end.
        if content.raw.tell() < archive.offset + tarfile.BLOCKSIZE:
            raise tarfile.ReadError("no end-of-archive mark")


def _members(path: Path) -> Iterator[_Member]:
    if path.is_dir():
        members = _folder_members(path)
    elif is_archive(path):
        members = _zip_members(path) if starts_with(path, ZIP_SIGNATURE) else _tar_members(path)
    else:
        read_text(path)  # names an HTML page or an LFS pointer
        raise InputError(f"{path.name} is neither a folder nor a tar or zip archive. Check that it is the right file.")
    for name, size, opener in members:
        portable = name.replace("\\", "/")
        if not is_clutter(portable):
            yield portable, size, opener


def iter_members(path: Path, suffixes: Collection[str] | None = None) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each file in a folder or archive. Nothing is written, and links are skipped.

    Parameters
    ----------
    path
        A folder, a tar archive (compressed or not) or a zip archive.
    suffixes
        Yield only files whose names end in one of these, in any case.
    """
    endings = ("",) if suffixes is None else tuple(suffix.lower() for suffix in suffixes)
    total = 0
    with naming_damage(path.name):
        for name, size, opener in _members(path):
            if name.lower().endswith(endings):
                total += size
                limits.check_size(size, limits.MAX_TEXT_BYTES, f"{name} in {path.name}")
                limits.check_size(total, limits.MAX_DECOMPRESSED_BYTES, path.name)
                with opener() as stream:
                    yield name, stream.read(size)


def unpack(path: Path, folder: Path, *, wanted: Callable[[str], bool], spent: int = 0) -> int:
    """Write the wanted files of an archive below `folder`, and return their size added to the bytes already `spent`."""
    with naming_damage(path.name):
        for name, size, opener in _members(path):
            member = PurePosixPath(name)
            if member.is_absolute() or ".." in member.parts or ":" in name.partition("/")[0][:2]:
                raise InputError(f"{path.name} holds {name!r}, a path that leads out of the archive. Do not trust it.")
            if not wanted(member.name):
                continue
            spent += size
            limits.check_size(spent, limits.MAX_DECOMPRESSED_BYTES, path.name)
            target = folder.joinpath(*(part.replace(":", "_") for part in member.parts))
            target.parent.mkdir(parents=True, exist_ok=True)
            with opener() as stream, target.open("wb") as copy:
                shutil.copyfileobj(stream, copy, BLOCK)
    return spent
