"""The ranked genes, and the panel."""

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._results import slots
from aftnet_bio._results.evidence import stored_genes, with_tests


def genes(adata: AnnData, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return every gene, those most likely to hold in another cohort first.

    The columns are `gene`, `direction` ("risk" or "protective"), `hazard_ratio` per standard deviation with its 95%
    interval `lower` and `upper`, `p_value` and `q`, all adjusted for the covariates; `correlation_with_score`, and the
    gene's `weight` in the score, positive for risk. `coefficient` is its negative, the AFT model's effect on log time.
    Several cohorts add `n_cohorts`, `n_same_direction`, `i2` and `heterogeneity_p`. Each test cohort adds its own
    figures and `held_in_NAME`: "yes" for the same direction with a one-sided p of at most 0.05. With `adjust`, the
    same figures beside all the clinical factors start with `adjusted_`.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> confirmed = aft.get.genes(aft.example()).query("q <= 0.05 and held_in_GSE1992 == 'yes'")
    """
    stored, table = (
        slots.results(adata, key),
        stored_genes(adata, key).drop(columns=["z", "adjusted_z"], errors="ignore"),
    )
    table["weight"] = 0.0 - table["coefficient"]
    if f"{key}_core" in adata.var:
        table["core"] = table["gene"].isin(adata.var_names[adata.var[f"{key}_core"]])
    if "panel" in stored:
        table["in_panel"] = table["gene"].isin(stored["panel"]["table"]["gene"])
    return with_tests(table, stored, "genes")


def panel(adata: AnnData, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return the genes of `tl.panel`, by falling weight.

    The genes' risk is Σ `weight` × (min(max(x, `lower`), `upper`) − `center`) / `scale`, so a positive weight is a
    risk gene. `stand_in` is the gene that could best replace one that an assay lacks.

    Parameters
    ----------
    adata
        A cohort after `tl.panel`.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> weights = aft.get.panel(aft.example()).set_index("gene")["weight"]
    """
    table = slots.panel(adata, key)["table"].reset_index(drop=True)
    table.insert(2, "direction", np.where(table["weight"] > 0, "risk", "protective").astype(object))
    return table
