"""UCSC Xena and LinkedOmics: each serves a TCGA project as an expression matrix and a clinical table."""

from dataclasses import dataclass, replace
from pathlib import Path

from data_adapters._errors import DownloadError
from data_adapters._remote.cache import cache_path
from data_adapters._remote.checks import require_table
from data_adapters._remote.download import download_any, remembering_absence
from data_adapters._remote.failures import NotFoundError
from data_adapters._remote.fetched import Fetched
from data_adapters._remote.settings import base_url
from data_adapters._spelling import option, source_argument

# Their first patients were sequenced on Illumina's Genome Analyzer (GA), and both portals keep those apart.
# For each, a portal that has the project in one piece.
_SPLIT_PROJECTS = {"TCGA-COAD": "gdc", "TCGA-COADREAD": "cbioportal", "TCGA-READ": "gdc", "TCGA-UCEC": "gdc"}


def plain_or_packed(url: str) -> list[str]:
    return [url, f"{url}.gz"]


def xena_survival_url(project: str) -> str:
    return f"{base_url('xena')}/download/survival/{project.removeprefix('TCGA-')}_survival.txt"


def linkedomics_clinical_url(project: str) -> str:
    return f"{_linkedomics_stem(project)}__MS__Clinical__Clinical__01_28_2016__BI__Clinical__Firehose.tsi"


def _linkedomics_stem(project: str) -> str:
    return f"{base_url('linkedomics')}/{project}/Human__{project.replace('-', '_')}"


def fetch_xena(project: str, *, offline: bool) -> Fetched:
    """Fetch log2(RSEM + 1) values and the curated survival endpoints from Xena's TCGA hub."""
    folder = f"{base_url('xena')}/download/{project.replace('-', '.')}.sampleMap"
    files = _Files("Xena", project, xena_survival_url(project), offline)
    fetched = files.cohort(f"{folder}/HiSeqV2")
    if project not in _SPLIT_PROJECTS:
        return fetched
    try:
        older, address = files.matrix(f"{folder}/GAV2", remedy=_way_to_the_rest(project))
    except DownloadError as error:
        return replace(fetched, warnings=[f"{_only_part(project)} {error}"])
    notes = [*fetched.notes, f"The samples from its older sequencer come from {address}."]
    return replace(fetched, notes=notes, batches={"HiSeqV2": fetched.source, "GAV2": older})


def fetch_linkedomics(project: str, *, offline: bool) -> Fetched:
    """Fetch log2 RSEM values and the clinical table, both of Firehose's run of 28 January 2016."""
    matrices = [
        f"{_linkedomics_stem(project)}__UNC__RNAseq__{instrument}_RNA__01_28_2016__BI__Gene__Firehose_RSEM_log2.cct"
        for instrument in ("HiSeq", "GA")
    ]
    fetched = _Files("LinkedOmics", project, linkedomics_clinical_url(project), offline).cohort(*matrices)
    if project not in _SPLIT_PROJECTS:
        return fetched
    return replace(fetched, warnings=[f"{_only_part(project)} {_way_to_the_rest(project)}"])


def _only_part(project: str) -> str:
    return f"Only part of {project} was loaded: the patients from one of its two sequencers."


def _way_to_the_rest(project: str) -> str:
    return f"All patients are in one piece with {option('portal', _SPLIT_PROJECTS[project])}."


@dataclass(frozen=True)
class _Files:
    """One project's files. Each may exist only with .gz added or only without; large ones usually have it."""

    portal: str
    project: str
    clinical_url: str
    offline: bool

    def cohort(self, *matrix_urls: str) -> Fetched:
        remedy = (
            f"Check the project's code, or try another {option('portal')}. "
            f"Or download the matrix and {self.clinical_url} by hand, "
            f"and pass them as {source_argument()} and {option('clinical')}."
        )
        matrix, address = self.matrix(*matrix_urls, remedy=remedy)
        note = f"{self.project} comes from {self.portal}: {address}."
        remedy = (
            f"Try again later, download it by hand and pass it with {option('clinical')}, "
            f"or try another {option('portal')}."
        )
        try:
            with remembering_absence(self._target("no_clinical_table")):
                return Fetched(matrix, self._first(plain_or_packed(self.clinical_url), remedy)[0], [note])
        except NotFoundError as error:
            lack = f"{self.portal} did not give the survival table of {self.project}."
            return Fetched(matrix, None, [note, lack], clinical_failure=DownloadError(f"{lack} {error}"))

    def matrix(self, *urls: str, remedy: str) -> tuple[Path, str]:
        return self._first([url + suffix for url in urls for suffix in (".gz", "")], remedy)

    def _first(self, urls: list[str], remedy: str) -> tuple[Path, str]:
        """Return the first of these files that the portal has, and its address."""
        choices = {url: self._target(url.rpartition("/")[2]) for url in urls}
        path = download_any(choices, check=require_table, offline=self.offline, remedy=remedy)
        return path, next(url for url, target in choices.items() if target == path)

    def _target(self, name: str) -> Path:
        return cache_path(self.portal.lower(), self.project, name)
