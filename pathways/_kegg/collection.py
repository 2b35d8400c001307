"""KEGG's maps, from a folder or archive of KGML files."""

import functools
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path, PurePosixPath

from data_adapters import InputError
from data_adapters._shared.files import is_archive, iter_members, limits, list_files
from data_adapters._shared.options import either, option
from data_adapters._shared.text import check_size, naming_damage, read_text
from pathways._kegg.download import NO_RELEASE, RELEASE_FILE, SKIPPED_FILE, download_kegg
from pathways._kegg.kgml import PathwayMap, creation_date, is_overview, parse_kgml
from pathways._symbols import current_symbols

_log = logging.getLogger(__name__)

_KGML_SUFFIXES = (".xml", ".kgml", ".xml.gz", ".kgml.gz")


@dataclass(frozen=True)
class Collection:
    """The maps of one source, in the order of their ids, and the symbol of each KEGG gene id."""

    source: str
    release: str
    maps: tuple[PathwayMap, ...]
    symbols: dict[str, str]


def read_collection(path: str | PathLike[str] | None, *, offline: bool = False) -> Collection:
    """Parse the maps, or return the last result if the files have not changed since."""
    source = download_kegg(offline=offline) if path is None else Path(path).expanduser()
    with naming_damage(str(source)):
        files = list_files(source) if source.is_dir() else [source]
        state = tuple((file, (stat := file.stat()).st_size, stat.st_mtime_ns, stat.st_ino) for file in files)
    return _parse_collection(source.absolute(), state)


@functools.lru_cache(maxsize=1)
def _parse_collection(path: Path, _state: tuple) -> Collection:
    maps: dict[str, PathwayMap] = {}
    release, dates = "", []
    for member, content in _files(path):
        name = member if member == path.name else f"{member} in {path.name}"
        if PurePosixPath(member).name == RELEASE_FILE:
            release = " ".join(read_text(content, name).split())
        elif PurePosixPath(member).name == SKIPPED_FILE:
            _log.warning("KEGG had no KGML for these maps, which are left out: %s.", read_text(content, name).strip())
        else:
            pathway = parse_kgml(content, name)
            if maps.setdefault(pathway.id, pathway) != pathway:
                raise InputError(f"{path.name} holds two different versions of the map {pathway.id}. Remove one.")
            dates.append(creation_date(content))

    usable = tuple(pathway for map_id, pathway in sorted(maps.items()) if pathway.genes and not is_overview(map_id))
    if not usable:
        raise InputError(
            f"{path.name} holds no KGML file (.xml or .kgml) of a pathway with genes. "
            f"{either(python='Give', command='Give --kegg')} a folder or archive of an organism's maps, "
            "such as hsa04110.xml. Reference (ko) and overview maps are not used."
        )
    if len(usable) < len(maps):
        _log.info("Left out %d KEGG maps that are overviews or have no genes.", len(maps) - len(usable))
    newest = max(filter(None, dates), default=None)
    if newest:
        release = (release or NO_RELEASE).replace(NO_RELEASE, f"KGML files created up to {newest}")
    release = release or "unknown"
    _log.info("Read %d KEGG maps from %s (release: %s).", len(usable), path.name, release)
    return Collection(path.name, release, usable, _symbols(usable))


def _symbols(maps: tuple[PathwayMap, ...]) -> dict[str, str]:
    """KEGG's human ids are Entrez ids, even where they lack their prefix and run 1, 2, 3."""
    stated = {
        gene: f"hsa:{gene}" if gene.isdecimal() and pathway.id.startswith("hsa") else gene
        for pathway in maps
        for gene in pathway.genes
    }
    symbols = current_symbols(stated.values(), "KEGG")
    return {gene: symbols[full] for gene, full in stated.items()}


def refuse_kgml(source: str | PathLike[str], *, function: str, flag: str) -> None:
    """Point to the right call where KEGG's maps were given as a file of the user's own."""
    path = Path(source).expanduser()
    members = iter_members(path, _KGML_SUFFIXES) if path.is_dir() or (path.is_file() and is_archive(path)) else ()
    if any(b"<pathway " in content[:2000] for _, content in islice(members, 3)):
        maps = option("kegg", str(source))
        remedy = either(python=f'Call pathways.{function}("kegg", {maps})', command=f"Give {flag} kegg {maps}")
        raise InputError(f"{source} holds KEGG's KGML files. {remedy}.")


def _files(path: Path) -> Iterator[tuple[str, bytes]]:
    if path.is_file() and path.name.lower().endswith(_KGML_SUFFIXES) and not is_archive(path):
        check_size(path.stat().st_size, limits.MAX_XML_BYTES, path.name)
        with naming_damage(path.name):
            yield path.name, path.read_bytes()
    else:
        yield from iter_members(path, (*_KGML_SUFFIXES, RELEASE_FILE, SKIPPED_FILE))
