"""UCSC Xena and LinkedOmics: each serves a TCGA project as an expression matrix and a clinical table.

Each file may exist only with .gz added or only without; large ones usually have it.
"""

from dataclasses import replace
from pathlib import Path

from data_adapters._errors import DownloadError, NotFoundError
from data_adapters._remote.cache import cache_path
from data_adapters._remote.checks import require_table
from data_adapters._remote.download import download_any, remembering_absence
from data_adapters._remote.fetched import Fetched
from data_adapters._remote.settings import base_url
from data_adapters._spelling import option, source_argument

# Their first patients were sequenced on Illumina's Genome Analyzer (GA), and both portals keep those apart.
# For each, a portal that has the project in one piece.
_SPLIT_PROJECTS = {"TCGA-COAD": "gdc", "TCGA-COADREAD": "cbioportal", "TCGA-READ": "gdc", "TCGA-UCEC": "gdc"}


def xena_survival_urls(project: str) -> list[str]:
    url = f"{base_url('xena')}/download/survival/{project.removeprefix('TCGA-')}_survival.txt"
    return [url, f"{url}.gz"]


def linkedomics_clinical_urls(project: str) -> list[str]:
    url = f"{_linkedomics_stem(project)}__MS__Clinical__Clinical__01_28_2016__BI__Clinical__Firehose.tsi"
    return [url, f"{url}.gz"]


def _linkedomics_stem(project: str) -> str:
    return f"{base_url('linkedomics')}/{project}/Human__{project.replace('-', '_')}"


def fetch_xena(project: str, *, offline: bool) -> Fetched:
    """Fetch log2(RSEM + 1) values and the curated survival endpoints from Xena's TCGA hub."""
    folder = f"{base_url('xena')}/download/{project.replace('-', '.')}.sampleMap"
    matrices = [f"{folder}/HiSeqV2.gz", f"{folder}/HiSeqV2"]
    fetched = _fetch_cohort("Xena", project, matrices, xena_survival_urls(project), offline=offline)
    if project not in _SPLIT_PROJECTS:
        return fetched
    matrices = [f"{folder}/GAV2.gz", f"{folder}/GAV2"]
    try:
        older, address = _fetch_first("Xena", project, matrices, offline=offline, remedy=_way_to_the_rest(project))
    except DownloadError as error:
        return replace(fetched, warnings=[f"{_only_part(project)} {error}"])
    notes = [*fetched.notes, f"The samples from its older sequencer come from {address}."]
    return replace(fetched, notes=notes, batches={"HiSeqV2": fetched.source, "GAV2": older})


def fetch_linkedomics(project: str, *, offline: bool) -> Fetched:
    """Fetch log2 RSEM values and the clinical table, both of Firehose's run of 28 January 2016."""
    matrices = [
        f"{_linkedomics_stem(project)}__UNC__RNAseq__{instrument}_RNA__01_28_2016__BI__Gene__Firehose_RSEM_log2{suffix}"
        for instrument in ("HiSeq", "GA")
        for suffix in (".cct.gz", ".cct")
    ]
    fetched = _fetch_cohort("LinkedOmics", project, matrices, linkedomics_clinical_urls(project), offline=offline)
    if project not in _SPLIT_PROJECTS:
        return fetched
    return replace(fetched, warnings=[f"{_only_part(project)} {_way_to_the_rest(project)}"])


def _only_part(project: str) -> str:
    return f"Only part of {project} was loaded: the patients from one of its two sequencers."


def _way_to_the_rest(project: str) -> str:
    return f"All patients are in one piece with {option('portal', _SPLIT_PROJECTS[project])}."


def _fetch_cohort(portal: str, project: str, matrices: list[str], tables: list[str], *, offline: bool) -> Fetched:
    """Fetch a matrix and, if the portal has one, a clinical table. Each list holds the addresses to try."""
    remedy = (
        f"Check the project's code, or try another {option('portal')}. "
        f"Or download the matrix and {tables[0]} by hand, "
        f"and pass them as {source_argument()} and {option('clinical')}."
    )
    matrix, address = _fetch_first(portal, project, matrices, offline=offline, remedy=remedy)
    note = f"{project} comes from {portal}: {address}."
    remedy = (
        f"Try again later, download it by hand and pass it with {option('clinical')}, "
        f"or try another {option('portal')}."
    )
    try:
        with remembering_absence(cache_path(portal.lower(), project, "no_clinical_table")):
            clinical, _ = _fetch_first(portal, project, tables, offline=offline, remedy=remedy)
    except NotFoundError as error:
        lack = f"{portal} did not give the survival table of {project}."
        return Fetched(matrix, None, [note, lack], clinical_failure=DownloadError(f"{lack} {error}"))
    return Fetched(matrix, clinical, [note])


def _fetch_first(portal: str, project: str, urls: list[str], *, offline: bool, remedy: str) -> tuple[Path, str]:
    """Return the first of these files that the portal has, and its address."""
    choices = {url: cache_path(portal.lower(), project, url.rpartition("/")[2]) for url in urls}
    path = download_any(choices, check=require_table, offline=offline, remedy=remedy)
    return path, next(url for url, target in choices.items() if target == path)
