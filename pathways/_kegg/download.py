"""Download KEGG's human maps into one archive in the cache.

The maps gather in a folder from which an interrupted download resumes. The archive appears only once all are there.
"""

import logging
import shutil
import zipfile
from datetime import date
from pathlib import Path

from data_adapters import DownloadError
from data_adapters._shared.downloads import (
    BadRequestError,
    Check,
    NotFoundError,
    base_url,
    cache_path,
    digest,
    download,
    is_offline,
    locked,
    staged,
)
from data_adapters._shared.options import either, option
from data_adapters._shared.progress import progress
from data_adapters._shared.text import read_text
from pathways._kegg.replies import listed_maps, received_map, stated_release

_log = logging.getLogger(__name__)

RELEASE_FILE = "kegg_release.txt"
SKIPPED_FILE = "kegg_skipped.txt"
NO_RELEASE = "Release unknown"

# KEGG blocks callers that exceed three calls a second.
MIN_INTERVAL = 0.35
_TERMS = (
    "KEGG is the copyright of Kanehisa Laboratories. Its REST API is for academic use by academic users only, and "
    "others need a licence: https://www.kegg.jp/kegg/legal.html. Do not redistribute the downloaded files."
)


def download_kegg(*, refresh: bool = False, offline: bool = False) -> Path:
    """Download KEGG's human pathway maps, unless they are cached.

    The first download takes about two minutes, and resumes if it is interrupted. It is for academic users only.

    Parameters
    ----------
    refresh
        Download the current release. The cached one stays in place until the new one is complete.
    offline
        Use the cache or fail.

    Returns
    -------
    The cached archive of KGML files, which `kegg_network` and ``--kegg`` also accept as a path.

    Examples
    --------
    >>> pathways.download_kegg().name
    'kgml_hsa.zip'
    """
    archive = cache_path("kegg", "kgml_hsa.zip")
    if archive.is_file() and not refresh:
        return archive
    state = "KEGG was not refreshed" if archive.is_file() else "KEGG is not in the cache"
    if is_offline(offline):
        forbidden = f"{option('offline', True)} or AFTNET_OFFLINE forbids network use"
        raise DownloadError(f"{state}, and {forbidden}. {alternatives()}")
    with locked(str(archive), waiting_for="KEGG"):
        if refresh or not archive.is_file():
            try:
                _assemble(archive)
            except DownloadError as error:
                raise DownloadError(f"{state}. {error} {alternatives()}") from error
    return archive


def alternatives() -> str:
    return either(
        python='Give your own KGML files to pathways.load_network("kegg", kegg=PATH) and '
        'pathways.load_gene_sets("kegg", kegg=PATH), or use the bundled open data: "string" for the network and '
        '"wikipathways" for the gene sets.',
        command="Give your own KGML files with --kegg PATH, or use the bundled open data with "
        "--network string --gene-sets wikipathways.",
    )


def _assemble(archive: Path) -> None:
    workspace = archive.with_name("partial")
    if not archive.is_file() and not workspace.is_dir():
        _log.warning(_TERMS)
    map_ids = _map_ids(workspace)
    release = _release(workspace)
    today = date.today().isoformat()
    # A folder per release, so that a resumed download never mixes two.
    folder = workspace / digest(release or today)
    files = {}
    with progress("Downloading KEGG maps", len(map_ids)) as advance:
        for map_id in map_ids:
            if file := _fetch_map(map_id, folder):
                files[map_id] = file
            advance(1)
    skipped = [map_id for map_id in map_ids if map_id not in files]
    if len(skipped) > len(files):
        raise DownloadError(f"{base_url('kegg')} has no KGML for {len(skipped)} of its {len(map_ids)} maps.")

    with staged(archive) as part, zipfile.ZipFile(part, "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr(RELEASE_FILE, f"{release or NO_RELEASE} (downloaded {today})\n")
        if skipped:
            bundle.writestr(SKIPPED_FILE, " ".join(skipped) + "\n")
        for file in files.values():
            bundle.write(file, file.name)
    shutil.rmtree(workspace)
    _log.info("Saved %d KEGG maps as %s.", len(files), archive)


def _fetch(operation: str, target: Path, check: Check | None = None) -> Path:
    url = f"{base_url('kegg')}/{operation}"
    return download(url, target, check=check, min_interval=MIN_INTERVAL, remedy="Running again resumes the download.")


def _fetch_afresh(operation: str, target: Path, check: Check | None = None) -> Path:
    target.unlink(missing_ok=True)
    return _fetch(operation, target, check)


def _map_ids(workspace: Path) -> list[str]:
    listing = _fetch_afresh("list/pathway/hsa", workspace / "list.txt", lambda path: listed_maps(read_text(path)))
    map_ids, odd = listed_maps(read_text(listing))
    if odd:
        _log.warning("Lines in KEGG's list that name no human map were skipped: %d, such as %.80r.", len(odd), odd[0])
    return map_ids


def _release(workspace: Path) -> str | None:
    try:
        return stated_release(read_text(_fetch_afresh("info/kegg", workspace / "info.txt")))
    except DownloadError as error:
        _log.debug("%s", error)
        _log.warning("KEGG did not state its release, so only the date of the download is recorded.")
        return None


def _fetch_map(map_id: str, folder: Path) -> Path | None:
    """Return the map's file, or None if KEGG has none to use: it says so with a 400, a 404 or an empty reply."""
    try:
        return _fetch(
            f"get/{map_id}/kgml", folder / f"{map_id}.xml", lambda path: received_map(map_id, path.read_bytes())
        )
    except (BadRequestError, NotFoundError) as error:
        _log.warning("KEGG has no KGML for %s (%s), which is left out.", map_id, error.__cause__)
        return None
