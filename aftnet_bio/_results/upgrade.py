"""Giving results of an earlier format what today's code reads. Nothing that they hold is changed or dropped.

`format_version` keeps naming the format in which the fit was made.
"""

from typing import Any, cast

import numpy as np
from anndata import AnnData

from aftnet_bio._discovery.genes import gene_table
from aftnet_bio._results.schema import Results
from aftnet_bio._results.study import gene_column, study_of_fit
from aftnet_bio._results.unchanged import analysed


def upgrade(adata: AnnData, key: str) -> None:
    """Formats 1 and 2 did not list their patients. Their fingerprint shows that these are still the same."""
    old = adata.uns[key]
    added: dict[str, Any] = {"analysed": analysed(adata)}
    if old["format_version"] == 1:
        # It had one cohort and only lasso models, and kept its recipe among the candidates that it displayed.
        recipe = old["fit"]["candidates"].query("kept").assign(group=0, role="lasso").reset_index(drop=True)
        added |= {"recipe": recipe, "adjust": [], "leaks": [], "folds_follow_given_order": True}
        if validation := old.get("validation"):
            checked = validation["calibration"]["horizon"].unique() if "calibration" in validation else np.empty(0)
            validation.setdefault("horizons", checked)
    study = study_of_fit(adata, key, cast(Results, old | added))
    if "genes" not in old:
        added["genes"] = gene_table(study, gene_column(adata, study, key, "coefficient"))
    old.update(added)
