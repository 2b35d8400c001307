"""The type of everything under `uns[key]`. A field that is `NotRequired` is absent if its step was skipped."""

from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd


class NetworkSource(TypedDict):
    name: str
    source: str
    release: str
    n_source_edges: int


class NetworkUse(NetworkSource):
    """Edges among the cohort's genes, and among the screened ones."""

    n_cohort_edges: int
    n_edges: int
    n_connected_genes: int


class Provenance(TypedDict):
    versions: dict[str, str]
    date: str
    command: NotRequired[str]
    inputs: NotRequired[pd.DataFrame]


class FitRecord(TypedDict):
    """The account of a fit, for display."""

    n_samples: int
    n_events: int
    n_genes: int
    n_constant: int
    constant_genes: pd.DataFrame
    n_imputed: int
    n_clipped: int
    n_screened: int
    n_selected: int
    null_sigma: float
    n_unconverged: int
    candidates: pd.DataFrame
    cv: pd.DataFrame
    paths: pd.DataFrame
    covariates: pd.DataFrame
    out_of_fold: pd.DataFrame
    warnings: list[str]


class Performance(TypedDict):
    """The metrics of one score in held-out patients. Those over time need enough follow-up."""

    n_samples: int
    n_events: int
    time_unit: str
    samples: pd.DataFrame
    notes: list[str]
    verdict: str
    verdict_text: str
    c_index: float
    c_index_lower: float
    c_index_upper: float
    hazard_ratio: float
    hazard_ratio_lower: float
    hazard_ratio_upper: float
    logrank_p: float
    horizon: NotRequired[float]
    over_time: NotRequired[pd.DataFrame]
    calibration: NotRequired[pd.DataFrame]
    uno_c: NotRequired[float]
    uno_c_lower: NotRequired[float]
    uno_c_upper: NotRequired[float]
    integrated_auc: NotRequired[float]
    integrated_auc_lower: NotRequired[float]
    integrated_auc_upper: NotRequired[float]
    integrated_brier: NotRequired[float]
    integrated_brier_lower: NotRequired[float]
    integrated_brier_upper: NotRequired[float]
    integrated_brier_reference: NotRequired[float]


class TestResult(Performance):
    name: str
    scaling: str
    missing_weight: float
    n_shared_patients: int
    warnings: list[str]
    cohort: NotRequired[dict[str, Any]]


class Validation(Performance):
    """Nested cross-validation. `controls` has every metric of each model that was fitted on the same folds."""

    n_folds: int
    comparisons: pd.DataFrame
    controls: NotRequired[dict[str, Performance]]
    n_selected_by_fold: np.ndarray
    n_unconverged: int
    genes_verdict: str
    genes_text: str
    network_verdict: NotRequired[str]
    network_text: NotRequired[str]
    warnings: list[str]


class Stability(TypedDict):
    n_half_samples: int
    n_permutations: int
    max_false_share: float
    penalty_level: str
    p_value: float
    n_core: int
    threshold: float
    false_share: float
    thresholds: pd.DataFrame
    n_unconverged: int
    warnings: list[str]


class Enrichment(TypedDict):
    gene_sets: str
    release: str
    fraction: float
    min_size: int
    max_size: int
    n_permutations: int
    n_protective: int
    n_risk: int
    n_background: int
    n_tested_sets: int
    table: pd.DataFrame
    nodes: pd.DataFrame
    edges: pd.DataFrame
    warnings: list[str]


class Prediction(TypedDict):
    """What `tl.predict` leaves in the cohort that it scored."""

    model: str
    scaling: str
    missing_weight: float
    n_shared_patients: int
    warnings: list[str]


class Results(TypedDict):
    """`recipe` lists the tuned models that later steps refit; `model` is the text of model.json."""

    format_version: int
    params: dict[str, Any]
    preset: dict[str, Any]
    recipe: NotRequired[pd.DataFrame]
    fingerprint: str
    model: str
    fit: FitRecord
    network: NetworkUse
    provenance: Provenance
    warnings: NotRequired[list[str]]
    tests: NotRequired[dict[str, TestResult]]
    validation: NotRequired[Validation]
    stability: NotRequired[Stability]
    enrichment: NotRequired[Enrichment]
    prediction: NotRequired[Prediction]
