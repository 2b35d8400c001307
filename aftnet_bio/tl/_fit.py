"""`tl.fit`."""

import logging
import os
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from platform import python_version

import numpy as np
import pandas as pd
from anndata import AnnData
from threadpoolctl import threadpool_limits

from aftnet_bio._discovery.marginal import marginal_q
from aftnet_bio._fitting.gene_tables import WEIGHT_NAMES, read_gene_values
from aftnet_bio._fitting.pipeline import fit_pipeline
from aftnet_bio._fitting.settings import Settings, as_names
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.json_format import to_json
from aftnet_bio._model.model import Model, Training, prediction_table
from aftnet_bio._model.scaling import Floats, genes_by_level, mean_quantiles
from aftnet_bio._parallel.workers import Workers
from aftnet_bio._results import slots
from aftnet_bio._results.extract import check_patients_are_distinct, screen_record, study_of
from aftnet_bio._results.schema import NetworkSource, NetworkUse, Provenance, Results
from aftnet_bio._wording import counted
from aftnet_bio.tl._fit_record import fit_record
from data_adapters import InputError

_log = logging.getLogger(__name__)
_LIBRARIES = ("aftnet-bio", "numpy", "scipy", "pandas", "numba", "anndata", "networkx", "gseapy")


def fit(
    adata: AnnData,
    *,
    preset: str = "auto",
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    l1_ratio: float | Sequence[float] | None = None,
    laplacian: str | None = None,
    signed: bool = False,
    distribution: str = "weibull",
    penalty: str = "lasso",
    penalty_weights: Mapping[str, float] | pd.Series | str | os.PathLike[str] | None = None,
    species: str = "human",
    solver: str = "newton",
    rule: str = "min",
    n_folds: int = 5,
    cutoff_quantile: float = 0.5,
    seed: int = 0,
    n_jobs: int = 1,
    layer: str | None = None,
    key_added: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Scale, screen, tune by CV-PL, fit and calibrate.

    Parameters
    ----------
    adata
        Samples by genes, with `obs["time"]` and `obs["event"]`, after `pp.network`. The screening rule is that of
        `pp.screen`, or DAD.
    preset
        "auto" averages up to three penalised models. "paper" is the published method, with an intercept.
    covariates
        Columns of `obs` to include without a penalty. Text, categories and booleans become indicators.
    categorical
        Those of the covariates whose numbers are codes.
    l1_ratio
        The lasso's share of the penalty, or several to try. By default the preset's.
    laplacian
        "plain" (D - A), "normalized", "filled" (plain, with 1 for isolated genes) or "shifted" (plain plus the
        identity). By default the preset's.
    signed
        Let inhibiting edges pull their genes' coefficients to opposite signs.
    distribution
        "weibull", "lognormal" or "loglogistic".
    penalty
        "lasso", "mcp" or "scad".
    penalty_weights
        Factors on the sparsity penalty by gene, or the path of such a table; 1 for genes that are not named. A gene
        with 0 always passes screening.
    species
        The species of that table's gene ids.
    solver
        "newton", or the paper's slower "proximal".
    rule
        "min" takes the λ with the best CV-PL, and "1se" the largest within one standard error of it.
    n_folds
        The number of tuning folds, stratified by event.
    cutoff_quantile
        The quantile of the training risks that divides the risk groups.
    seed
        Fixes the folds here, and all resampling in the later steps.
    n_jobs
        Threads, or -1 for all cores. Results do not depend on it.
    layer
        Use this layer instead of `X`.
    key_added
        The name to store results under. Earlier results of that name are dropped.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. With the default key it sets `var["aftnet_coefficient"]` (per standard deviation; positive is
    longer survival), `var["aftnet_screened"]`, `var["aftnet_association"]` (the screening z),
    `var["aftnet_marginal_q"]` (its adjusted permutation p-value), `var["aftnet_penalty_weight"]`,
    `obs["aftnet_risk"]` (higher is worse), `obs["aftnet_risk_group"]`, `obs["aftnet_median_time"]` and
    `uns["aftnet"]`. The values in `obs` are fitted to these patients, so they are no measure of performance.
    """
    target = slots.working_copy(adata, copy)
    slots.check_key_is_ours(target, key_added)
    check_patients_are_distinct(target)
    screen = screen_record(target)
    settings = Settings(
        preset=preset,
        screen=str(screen.get("method", "dad")),
        n_genes=int(screen["n_genes"]) if "n_genes" in screen else None,
        l1_ratio=() if l1_ratio is None else tuple(np.atleast_1d(l1_ratio).astype(float).tolist()),
        laplacian=laplacian,
        signed=signed,
        distribution=distribution,
        penalty=penalty,
        solver=solver,
        rule=rule,
        n_folds=n_folds,
        cutoff_quantile=cutoff_quantile,
        covariates=as_names(covariates),
        categorical=as_names(categorical),
        layer=layer,
        seed=seed,
    )
    if isinstance(penalty_weights, str | os.PathLike):
        penalty_weights = read_gene_values(Path(penalty_weights), WEIGHT_NAMES, species)
    study = study_of(target, settings, _weights_by_gene(penalty_weights, target.var_names))
    network = slots.attached_network(target)
    with threadpool_limits(1):
        if not study.design.scaling.varies.any():
            raise InputError("No gene varies between the samples. Check that the right expression file was given.")
        fitted = fit_pipeline(study.design, study.adjacency, Workers(n_jobs).n_jobs)
        record, q_values = fit_record(study, fitted), marginal_q(study, fitted.associations)
    model = Model(fitted.score, fitted.calibration, fitted.cutoff, _training(target, study))

    results = Results(
        format_version=slots.RESULTS_FORMAT_VERSION,
        params=settings.to_params(),
        preset=settings.defaults.to_params(),
        recipe=slots.recipe_table(fitted.recipe),
        fingerprint=study.fingerprint,
        model=to_json(model),
        fit=record,
        network=_network_use(network, study, fitted.averaged.screened),
        provenance=_provenance(),
    )
    slots.store_fit(target, key_added, results)
    slots.announced(record["warnings"])
    target.var[f"{key_added}_coefficient"] = fitted.averaged.genes
    target.var[f"{key_added}_screened"] = fitted.averaged.screened
    target.var[f"{key_added}_association"] = fitted.associations
    target.var[f"{key_added}_marginal_q"] = q_values
    target.var[f"{key_added}_penalty_weight"] = study.penalty_weights
    risk = study.risk(fitted.score, study.design.rows)
    for name, column in prediction_table(risk, fitted.cutoff, fitted.calibration, target.obs_names).items():
        target.obs[f"{key_added}_{name}"] = column.array
    _log.info(
        "Left out %s, imputed %s and pulled in %s.",
        counted(record["n_constant"], "constant gene"),
        counted(record["n_imputed"], "missing value"),
        counted(record["n_clipped"], "extreme value"),
    )
    _log.info("Selected %s of the %s screened.", counted(record["n_selected"], "gene"), f"{record['n_screened']:,}")
    return target if copy else None


def _weights_by_gene(weights: Mapping[str, float] | pd.Series | None, genes: pd.Index) -> Floats:
    if weights is None:
        return np.ones(len(genes))
    given = pd.Series(weights, dtype=float)
    if not (given.index.is_unique and np.isfinite(given).all() and (given >= 0).all()):
        raise InputError("Penalty weights must be numbers of 0 or more, one for each gene that is named.")
    unknown = given.index.difference(genes)
    if len(unknown) == len(given):
        raise InputError(f"No gene of the penalty weights is among the cohort's, such as {list(genes[:3])}.")
    if len(unknown):
        _log.warning(
            "The cohort lacks %s with a penalty weight, such as %s.", counted(len(unknown), "gene"), unknown[0]
        )
    return given.reindex(genes, fill_value=1.0).to_numpy()


def _training(adata: AnnData, study: Study) -> Training:
    return Training(
        name=slots.cohort_fact(adata, "name", "cohort"),
        n_samples=adata.n_obs,
        n_events=int(study.event.sum()),
        endpoint=slots.cohort_fact(adata, "endpoint"),
        time_unit=study.time_unit,
        transform=slots.cohort_fact(adata, "transform") if study.settings.layer is None else "unknown",
        layer=study.settings.layer,
        genes=genes_by_level(study.expression, study.genes),
        quantiles=mean_quantiles(study.expression),
    )


def _network_use(source: NetworkSource, study: Study, screened: np.ndarray) -> NetworkUse:
    used = study.adjacency[screened][:, screened]
    return {
        **source,
        "n_cohort_edges": study.adjacency.nnz // 2,
        "n_edges": used.nnz // 2,
        "n_connected_genes": int(np.count_nonzero(np.diff(used.indptr))),
    }


def _provenance() -> Provenance:
    versions = {"python": python_version()} | {name: version(name) for name in _LIBRARIES}
    return {"versions": versions, "date": datetime.now(UTC).date().isoformat()}
