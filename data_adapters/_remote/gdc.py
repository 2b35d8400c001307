"""A TCGA project's STAR counts and clinical data from the GDC API."""

import hashlib
import json
import logging
import re
from functools import partial
from pathlib import Path, PurePosixPath

from data_adapters._errors import DownloadError, InputError, NotFoundError, TransientError
from data_adapters._files.archives import iter_members
from data_adapters._files.progress import progress
from data_adapters._remote import gdc_tables
from data_adapters._remote.cache import cache_path, locked, store
from data_adapters._remote.download import download
from data_adapters._remote.fetched import Fetched
from data_adapters._remote.gdc_search import Hit, search
from data_adapters._remote.settings import base_url
from data_adapters._spelling import option, source_argument

_log = logging.getLogger(__name__)

# About 200 MB, which is the most that an interruption costs.
BATCH_FILES = 50
_FILE_FIELDS = [
    "file_id",
    "file_name",
    "file_size",
    "md5sum",
    "analysis.workflow_type",
    "cases.submitter_id",
    "cases.samples.submitter_id",
    "cases.samples.sample_type",
]


def fetch_gdc(project: str, *, offline: bool) -> Fetched:
    """Build the folder that the portal's cart would give: a folder for each file, a sample sheet and clinical.tsv."""
    folder = cache_path("gdc", project, "cohort")
    sheet, clinical = folder / "gdc_sample_sheet.tsv", folder / "clinical.tsv"
    # The sheet is written last, so it marks a complete folder.
    if not sheet.is_file():
        with locked(str(folder), waiting_for=project):
            if not sheet.is_file():
                files = _list_files(project, offline=offline)
                cases = _list_cases(project, offline=offline, remedy=_remedy(project))
                store(clinical, gdc_tables.clinical_table(project, cases))
                _fetch_files(project, files, offline=offline)
                rows = (gdc_tables.sheet_row(project, file, _target(project, file).name) for file in files)
                store(sheet, gdc_tables.table(rows))
    note = (
        f"{project} comes from the GDC API ({base_url('gdc')}). Follow-up time is the latest of a patient's "
        "diagnoses.days_to_last_follow_up and follow_ups.days_to_follow_up."
    )
    return Fetched(folder, clinical, [note], _mend_cached_table(project, clinical, offline=offline))


def _mend_cached_table(project: str, clinical: Path, *, offline: bool) -> list[str]:
    """Add the sex to a table that was cached without it. Return a warning if that cannot be done now."""
    if not (clinical.is_file() and gdc_tables.lost_sex(content := clinical.read_bytes())):
        return []
    try:
        cases = _list_cases(project, offline=offline, remedy="The next run that reaches the GDC adds it.")
        store(clinical, gdc_tables.restore_sex(content, cases))
    except InputError as error:
        return [
            f"The cached clinical table of {project} lacks the patients' sex, a field that the GDC renamed. {error}"
        ]
    _log.info("Asked the GDC for the patients' sex, which the cached table of %s lacked.", project)
    return []


def _remedy(project: str) -> str:
    return (
        "Files already fetched are kept for the next run. Or download the STAR count files, their sample sheet and the "
        f"clinical table from https://portal.gdc.cancer.gov/projects/{project} into one folder, "
        f"and pass it as {source_argument()}."
    )


def _list_files(project: str, *, offline: bool) -> list[Hit]:
    wanted = {"cases.project.project_id": project, "data_type": "Gene Expression Quantification", "access": "open"}
    hits = search("files", wanted, _FILE_FIELDS, offline=offline, remedy=_remedy(project))
    # Matched loosely and here, because a search for a renamed workflow would just find nothing.
    files = [hit for hit in hits if "star" in f"{hit.get('analysis')} {hit.get('file_name')}".lower()]
    if not files:
        msg = (
            f"The GDC lists no open STAR count files for {project}. "
            f"Check the project's code, or try {option('portal', 'xena')}."
        )
        raise NotFoundError(msg)
    for file in files:
        has_fields = all(file.get(field) for field in ("file_name", "md5sum", "cases"))
        if not (has_fields and re.fullmatch(r"[0-9A-Za-z-]{1,64}", str(file.get("file_id", "")))):
            msg = f"The GDC lists a file without a usable id, name, checksum or case: {json.dumps(file)[:200]}."
            raise DownloadError(msg)
    return files


def _list_cases(project: str, *, offline: bool, remedy: str) -> list[Hit]:
    wanted = {"project.project_id": project}
    if cases := search("cases", wanted, gdc_tables.CASE_FIELDS, offline=offline, remedy=remedy):
        return cases
    msg = f"The GDC lists files but no cases for {project}. Try again later, or try {option('portal', 'xena')}."
    raise DownloadError(msg)


def _target(project: str, file: Hit) -> Path:
    return cache_path("gdc", project, "cohort", file["file_id"], file["file_name"])


def _fetch_files(project: str, files: list[Hit], *, offline: bool) -> None:
    missing = [file for file in files if not _target(project, file).is_file()]
    megabytes = sum(file.get("file_size") or 0 for file in missing) / 1e6
    _log.info(
        "Downloading %d of the %d files of %s from the GDC (%.0f MB).", len(missing), len(files), project, megabytes
    )
    url, reply = f"{base_url('gdc')}/data", cache_path("gdc", project, "batch.tar.gz")
    with progress(f"Downloading {project}", len(missing)) as advance:
        for start in range(0, len(missing), BATCH_FILES):
            batch = missing[start : start + BATCH_FILES]
            ids, check = [file["file_id"] for file in batch], partial(_keep_verified, project, batch)
            address, payload = (url, {"ids": ids}) if len(ids) > 1 else (f"{url}/{ids[0]}", None)
            reply.unlink(missing_ok=True)
            download(address, reply, check=check, offline=offline, payload=payload, remedy=_remedy(project)).unlink()
            advance(len(batch))


def _keep_verified(project: str, batch: list[Hit], reply: Path) -> None:
    """Cache each wanted member whose checksum holds. Members' names only identify them; no path is built from them."""
    wanted = {file["file_id"]: file for file in batch}
    # One id is answered with the bare file, not an archive.
    members = iter_members(reply) if len(batch) > 1 else [(f"{batch[0]['file_id']}/file", reply.read_bytes())]
    try:
        for name, content in members:
            if file := wanted.pop(PurePosixPath(name).parent.name, None):
                if hashlib.md5(content, usedforsecurity=False).hexdigest() != str(file["md5sum"]).lower():
                    msg = f"{file['file_name']} does not have the MD5 checksum that the GDC lists"
                    raise TransientError(msg)
                store(_target(project, file), content)
    except InputError as error:
        raise TransientError(f"the reply is not a whole copy of these files: {error}") from error
    if wanted:
        msg = f"the archive lacks {len(wanted)} of the {len(batch)} files asked for"
        raise TransientError(msg)
