"""A small request for each service that cohorts and gene ids come from, judged as its client would judge it."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import pandas as pd

from data_adapters._errors import DownloadError
from data_adapters._remote import cbioportal, gdc_search, gdc_tables, geo, geo_tables, mygene_info
from data_adapters._remote.checks import Layout
from data_adapters._remote.doctor.probe import Probe
from data_adapters._remote.matrix_portals import linkedomics_clinical_urls, xena_survival_urls
from data_adapters._remote.settings import base_url
from data_adapters._spelling import option, source_argument

_SERIES, _SEQUENCED_SERIES, _PROJECT = "GSE2034", "GSE164073", "TCGA-KIRC"
_XENA = Layout("a table with the columns sample, OS and OS.time", rb"\Asample\t([^\n]*\t)?OS\tOS\.time\s")
_LINKEDOMICS = Layout("a table that starts with the column attrib_name", rb"\Aattrib_name\t")


def check_services(*, offline: bool = False) -> pd.DataFrame:
    """Try GEO, Xena, the GDC, cBioPortal, LinkedOmics and MyGene.info, and check the layout of each reply.

    Only the start of a reply is read. Nothing is cached, and none of your data is sent. `pathways.check_kegg` does the
    same for KEGG.

    Parameters
    ----------
    offline
        Send nothing, and mark every check as skipped.

    Returns
    -------
    A row for each ``check``, with its ``status`` ("ok", "failed" or "skipped"), the ``detail`` of what was found, and
    the ``remedy`` for a failure.

    Examples
    --------
    >>> set(data_adapters.check_services(offline=True)["status"])
    {'skipped'}
    """
    probes = _probes()
    # Side by side, so that a machine without a network waits for one time-out and not for all.
    with ThreadPoolExecutor(len(probes)) as pool:
        running = [pool.submit(copy_context().run, probe.run, offline=offline) for probe in probes]
    return pd.DataFrame([future.result() for future in running])


def _probes() -> list[Probe]:
    by_hand = f"Meanwhile, download the files in a browser and pass them as {source_argument()}."
    other_portal = f"Meanwhile, choose another {option('portal')} for TCGA."
    cases = gdc_search.search_query({"project.project_id": _PROJECT}, gdc_tables.CASE_FIELDS) | {"size": 5}
    query = {"q": "7157", "scopes": "entrezgene", "fields": mygene_info.FIELDS, "species": "human"}
    return [
        Probe("GEO series", lambda: [geo.matrix_folder(_SERIES)], geo.LISTING.judge, by_hand, is_page=True),
        Probe(
            "GEO records",
            lambda: [geo_tables.record_url(_SERIES, "brief")],
            geo_tables.RECORD.judge,
            f"Meanwhile, download tables in a browser and pass them with {option('platform')} or {option('clinical')}.",
        ),
        Probe(
            "GEO counts",
            lambda: [geo.counts_url(_SEQUENCED_SERIES)],
            geo.COUNTS.judge,
            "Meanwhile, a sequencing series needs its submitter's matrix, or counts downloaded in a browser.",
        ),
        Probe("Xena", lambda: xena_survival_urls(_PROJECT), _XENA.judge, other_portal),
        Probe("GDC", lambda: [f"{base_url('gdc')}/cases"], _judge_cases, other_portal, {"json": cases}),
        Probe(
            "cBioPortal",
            lambda: [cbioportal.study_url(cbioportal.study_id(_PROJECT))],
            cbioportal.ARCHIVE.judge,
            by_hand,
        ),
        Probe("LinkedOmics", lambda: linkedomics_clinical_urls(_PROJECT), _LINKEDOMICS.judge, other_portal),
        Probe(
            "MyGene.info",
            lambda: [f"{base_url('mygene')}/query/"],
            _judge_hits,
            f"Human gene ids do not need it. For probes, give their table with {option('platform')}.",
            {"data": query},
        ),
    ]


def _judge_cases(reply: bytes) -> str:
    cases, total, warnings = gdc_search.parse_page(reply)
    if absent := gdc_tables.absent_facts(cases):
        msg = f"its patients have no {' or '.join(absent)}"
        raise DownloadError(msg)
    if gdc_search.is_news(warnings):
        msg = f"the service warns about the search: {json.dumps(warnings)[:200]}"
        raise DownloadError(msg)
    return f"{_PROJECT} has {total:,} patients, with vital status, survival time and sex."


def _judge_hits(reply: bytes) -> str:
    if not any(hit.get("symbol") == "TP53" for hit in mygene_info.parse_hits(reply)):
        msg = "the reply does not give TP53 for the gene id 7157"
        raise DownloadError(msg)
    return "The gene id 7157 is TP53."
