"""Choose the client for an accession."""

import re

from data_adapters._errors import InputError
from data_adapters._options import check_choice
from data_adapters._remote.cbioportal import fetch_cbioportal
from data_adapters._remote.fetched import Fetched
from data_adapters._remote.gdc import fetch_gdc
from data_adapters._remote.geo import fetch_series
from data_adapters._remote.matrix_portals import fetch_linkedomics, fetch_xena
from data_adapters._spelling import option

_SERIES = re.compile(r"(GSE[0-9]{1,9})(?:-(GPL[0-9]{1,9}))?")
_TCGA_PROJECT = re.compile(r"TCGA-[A-Z]{2,8}")
_TCGA_CLIENTS = {"xena": fetch_xena, "gdc": fetch_gdc, "cbioportal": fetch_cbioportal, "linkedomics": fetch_linkedomics}
PORTALS = tuple(_TCGA_CLIENTS)


def is_accession(text: str) -> bool:
    """Tell whether this names a GEO series (GSE2034, GSE14520-GPL571) or a TCGA project (TCGA-KIRC), in any case."""
    name = text.strip().upper()
    return bool(_SERIES.fullmatch(name) or _TCGA_PROJECT.fullmatch(name))


def fetch_accession(
    accession: str, *, portal: str | None = None, platform: str | None = None, offline: bool = False
) -> Fetched:
    """Fetch a cohort, or find it in the cache.

    Parameters
    ----------
    accession
        A GEO series, a TCGA project, or with ``portal="cbioportal"`` a study id.
    portal
        Where to get a TCGA project: one of `PORTALS`, by default Xena.
    platform
        For a series on several platforms, the GPL accession.
    """
    name = accession.strip().upper()
    chosen = portal.strip().lower() if portal else None
    if series := _SERIES.fullmatch(name):
        if chosen:
            msg = (
                f"{name} is a GEO series, and {option('portal')} is for TCGA projects and cBioPortal studies. "
                "Leave it out."
            )
            raise InputError(msg)
        return fetch_series(series[1], gpl=series[2] or platform, offline=offline)
    check_choice(option("portal"), chosen or None, PORTALS)
    if _TCGA_PROJECT.fullmatch(name):
        return _TCGA_CLIENTS[chosen or "xena"](name, offline=offline)
    if chosen == "cbioportal":
        return fetch_cbioportal(accession.strip(), offline=offline)
    msg = (
        f"{accession!r} is not an accession. Give a GEO series (GSE2034), a TCGA project (TCGA-KIRC), "
        f"or a study id with {option('portal', 'cbioportal')}."
    )
    raise InputError(msg)
