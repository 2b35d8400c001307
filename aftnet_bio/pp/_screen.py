"""`pp.screen`."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.gene_tables import read_disease_genes
from aftnet_bio._fitting.screening import screened_genes, screening_scores
from aftnet_bio._fitting.settings import Settings
from aftnet_bio._parallel.blas import one_blas_thread
from aftnet_bio._results import slots
from aftnet_bio._results.extract import screen_record
from aftnet_bio._results.slots import working_copy
from aftnet_bio._results.study import study_of
from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.options import option

_log = logging.getLogger(__name__)


def screen(
    adata: AnnData,
    method: str = "dad",
    *,
    n_genes: int | None = None,
    disease_genes: str | os.PathLike[str] | Mapping[str, float] | pd.Series | None = None,
    disease: str | None = None,
    species: str = "human",
    cohort_key: str | None = None,
    layer: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Choose how genes are screened, and show what that keeps of the whole cohort.

    No gene is dropped, and none should be: `tl.fit` and `tl.validate` apply the rule afresh in every fold.

    Parameters
    ----------
    adata
        Samples by genes, with `obs["time"]` and `obs["event"]`.
    method
        "dad" (data-driven: association with survival), "bmd" (biomedical-driven: disease-gene scores), "bmd+dad"
        (their union) or "none".
    n_genes
        How many genes each ranking keeps. By default 500 for BMD, and the preset's choice for DAD: "auto" screens
        for its lasso models, and gives its ridge model all genes unless a number is given here.
    disease_genes
        For BMD: a score table's path, or scores by gene. Higher is stronger evidence.
    disease
        Keep the table's rows whose disease name has a word that starts with this.
    species
        The species of that table's gene ids.
    cohort_key
        As in `tl.fit`.
    layer
        Use this layer instead of `X`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Sets `var["screened"]`, `var["screen_score"]` (the score test's z; positive is protective),
    `var["disease_score"]` for BMD, and `uns["screen"]`.

    References
    ----------
    Iuliano et al. (2018), Frontiers in Genetics 9, 206.

    Examples
    --------
    >>> adata = aft.datasets.simulate()
    >>> aft.pp.screen(adata, "dad", n_genes=50)
    >>> int(adata.var["screened"].sum())
    50
    """
    target = working_copy(adata, copy)
    settings = Settings(screen=method, n_genes=n_genes, layer=layer, cohort_key=slots.cohort_column(target, cohort_key))
    screen_record(target)
    if "bmd" in method and disease_genes is None:
        raise InputError(
            f"{_named(method)} needs a table of disease-gene scores. Give it with {option('disease_genes')}."
        )
    if "bmd" not in method and (disease_genes is not None or disease is not None):
        raise InputError(f"{_named(method)} does not use disease genes. Choose {_named('bmd')} or {_named('bmd+dad')}.")
    if disease_genes is not None:
        target.var["disease_score"] = _disease_scores(disease_genes, disease, species, target.var_names)

    if slots.fitted_keys(target):
        _log.warning("The stored fit keeps the screening rule that it had. Run aft.tl.fit to use this one.")
    study = study_of(target, settings)
    with one_blas_thread():
        scores, most = screening_scores(study), max(each.n_genes for each in settings.candidates)
    passed = np.logical_or.reduce([screened_genes(design, scores, most) for design in cohort_designs(study)])
    target.var["screen_score"], target.var["screened"] = study.by_given_gene(scores), study.by_given_gene(passed)
    slots.store_screening(target, method, n_genes)
    return target if copy else None


def _disease_scores(
    source: str | os.PathLike[str] | Mapping[str, float] | pd.Series, disease: str | None, species: str, genes: pd.Index
) -> np.ndarray:
    if isinstance(source, str | os.PathLike):
        scores = read_disease_genes(Path(source), disease, species)
    elif disease is not None:
        raise InputError("`disease` selects rows of a file. Leave it out when giving the scores themselves.")
    else:
        scores = pd.Series(source, dtype=float).groupby(level=0).max()
    matched = scores.reindex(genes).fillna(0).clip(lower=0).to_numpy()
    if not matched.any():
        raise InputError(
            f"No disease gene, such as {list(scores.index[:3])}, is among the cohort's, such as {list(genes[:3])}. "
            f"Map probes to genes with {option('platform')}, or use {_named('dad')}."
        )
    _log.info("The cohort has %s of the %s.", f"{np.count_nonzero(matched):,}", counted(len(scores), "disease gene"))
    return matched


def _named(method: str) -> str:
    return option("method", method, flag="--screen")
