"""Study archives from cBioPortal's datahub."""

import re

from data_adapters._errors import InputError
from data_adapters._remote.cache import cache_path
from data_adapters._remote.checks import Layout
from data_adapters._remote.download import download_any
from data_adapters._remote.fetched import Fetched
from data_adapters._remote.settings import base_url
from data_adapters._spelling import option, source_argument

ARCHIVE = Layout("a tar archive", rb"\A.{257}ustar")


def fetch_cbioportal(name: str, *, offline: bool) -> Fetched:
    """Fetch a study by its id. A TCGA project stands for its PanCancer Atlas study."""
    study = study_id(name)
    url = study_url(study)
    remedy = (
        "Check the study's id at https://www.cbioportal.org/datasets, where some studies have no archive. "
        f"Or download the archive by hand and pass it as {source_argument()}."
    )
    target = cache_path("cbioportal", f"{study}.tar.gz")
    archive = download_any({url: target}, check=ARCHIVE.check, offline=offline, remedy=remedy)
    return Fetched(archive, notes=[f"{name} comes from cBioPortal's study {study}: {url}."])


def study_url(study: str) -> str:
    return f"{base_url('cbioportal')}/{study}.tar.gz"


def study_id(name: str) -> str:
    if name in ("TCGA-COAD", "TCGA-READ"):
        msg = (
            f"cBioPortal holds {name} only as part of a study of both colon and rectum. "
            f"Ask for TCGA-COADREAD to get both, or use another {option('portal')}."
        )
        raise InputError(msg)
    if project := re.fullmatch(r"TCGA-([A-Z]+)", name):
        return f"{project[1].lower()}_tcga_pan_can_atlas_2018"
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", name):
        msg = f"{name!r} is neither a file nor a cBioPortal study id, such as kirc_tcga_pan_can_atlas_2018."
        raise InputError(msg)
    return name
