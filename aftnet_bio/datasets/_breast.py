"""The bundled breast cancer cohorts."""

from anndata import AnnData

import data_adapters
from aftnet_bio._results import slots
from data_adapters._shared.files import bundled_path
from data_adapters._shared.options import check_choice


def breast(cohort: str = "GSE3143") -> AnnData:
    """Load a bundled breast cancer cohort, with overall survival in months.

    Parameters
    ----------
    cohort
        "GSE3143" (158 patients, 50 deaths), "GSE4335" (115 patients, 38 deaths) or "GSE1992" (124 patients, 35 deaths).
        The first two have the same genes, and the third has most of them.

    Returns
    -------
    Samples by genes, as from `data_adapters.read`.

    Examples
    --------
    >>> aft.datasets.breast("GSE1992").n_obs
    124
    """
    check_choice("cohort", cohort, ("GSE3143", "GSE4335", "GSE1992"))
    adata = data_adapters.read(bundled_path(f"{cohort}.tsv.gz"), clinical=bundled_path(f"{cohort}_clinical.tsv"))
    record = slots.reading_of(adata)
    record.endpoint = "OS"
    record.notes = [
        f"{cohort} is a public GEO series, as processed by the SurvSet package. The endpoint is overall survival."
    ]
    slots.store_reading(adata, record)
    return adata
