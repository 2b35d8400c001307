"""UCSC Xena and LinkedOmics: each serves a TCGA project as one expression matrix and one clinical table."""

from pathlib import Path

from data_adapters._remote.cache import cache_path
from data_adapters._remote.checks import require_table
from data_adapters._remote.download import download_any, remembering_absence
from data_adapters._remote.failures import NotFoundError
from data_adapters._remote.fetched import Fetched
from data_adapters._remote.settings import base_url
from data_adapters._spelling import option, source_argument


def fetch_xena(project: str, *, offline: bool) -> Fetched:
    """Fetch log2(RSEM + 1) values and the curated survival endpoints from Xena's TCGA hub."""
    code = project.removeprefix("TCGA-")
    folder = f"{base_url('xena')}/download"
    matrices = [f"{folder}/TCGA.{code}.sampleMap/HiSeqV2"]
    return _fetch_pair("Xena", project, matrices, f"{folder}/survival/{code}_survival.txt", offline=offline)


def fetch_linkedomics(project: str, *, offline: bool) -> Fetched:
    """Fetch log2 RSEM values and the clinical table, both of Firehose's run of 28 January 2016."""
    stem = f"{base_url('linkedomics')}/{project}/Human__{project.replace('-', '_')}"
    matrices = [
        f"{stem}__UNC__RNAseq__{instrument}_RNA__01_28_2016__BI__Gene__Firehose_RSEM_log2.cct"
        for instrument in ("HiSeq", "GA")
    ]
    clinical = f"{stem}__MS__Clinical__Clinical__01_28_2016__BI__Clinical__Firehose.tsi"
    return _fetch_pair("LinkedOmics", project, matrices, clinical, offline=offline)


def _fetch_pair(portal: str, project: str, matrix_urls: list[str], clinical_url: str, *, offline: bool) -> Fetched:
    """Fetch both files. Either may exist only with .gz added or only without; large ones usually have it."""
    remedy = (
        f"Check the project's code, or try another {option('portal')}. "
        f"Or download the matrix and {clinical_url} by hand, "
        f"and pass them as {source_argument()} and {option('clinical')}."
    )
    addresses = {}

    def fetch(urls: list[str]) -> Path:
        choices = {url: cache_path(portal.lower(), project, url.rpartition("/")[2]) for url in urls}
        addresses.update({target: url for url, target in choices.items()})
        return download_any(choices, check=require_table, offline=offline, remedy=remedy)

    matrix = fetch([url + suffix for url in matrix_urls for suffix in (".gz", "")])
    note = f"{project} comes from {portal}: {addresses[matrix]}."
    try:
        with remembering_absence(cache_path(portal.lower(), project, "no_clinical_table")):
            return Fetched(matrix, fetch([clinical_url, f"{clinical_url}.gz"]), [note])
    except NotFoundError:
        return Fetched(
            matrix, None, [note, f"{portal} has no table at {clinical_url}, so survival needs {option('clinical')}."]
        )
