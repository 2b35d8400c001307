"""The type of everything under `uns[key]`. A field that is `NotRequired` is absent if its step was skipped."""

from collections.abc import Sequence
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
    gene_trust: NotRequired[pd.DataFrame]
    out_of_fold: pd.DataFrame
    warnings: Sequence[str]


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
    plain_logrank_p: NotRequired[float]  # before it was widened for cross-validation
    plain_gray_p: NotRequired[float]
    hazard_ratio_per_sd: NotRequired[float]
    hazard_ratio_per_sd_lower: NotRequired[float]
    hazard_ratio_per_sd_upper: NotRequired[float]
    n_competing: NotRequired[int]
    gray_p: NotRequired[float]
    subdistribution_hazard_ratio: NotRequired[float]
    subdistribution_hazard_ratio_lower: NotRequired[float]
    subdistribution_hazard_ratio_upper: NotRequired[float]
    subdistribution_hazard_ratio_per_sd: NotRequired[float]
    subdistribution_hazard_ratio_per_sd_lower: NotRequired[float]
    subdistribution_hazard_ratio_per_sd_upper: NotRequired[float]
    risk_groups: NotRequired[pd.DataFrame]
    roc: NotRequired[pd.DataFrame]
    auc_at: NotRequired[pd.DataFrame]
    repeats_a_test: NotRequired[bool]
    claim: NotRequired[str]
    has_extreme_values: NotRequired[bool]
    clinical: NotRequired[dict[str, Any]]
    treatment: NotRequired[dict[str, Any]]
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


class Assessment(Performance):
    """The whole score beside other models in the same patients. `controls` has every metric of each, the panel too."""

    comparisons: NotRequired[pd.DataFrame]
    controls: NotRequired[dict[str, Performance]]
    panel_sizes: NotRequired[pd.DataFrame]
    decision_curves: NotRequired[pd.DataFrame]
    genes_verdict: NotRequired[str]
    genes_text: NotRequired[str]


class LeftOut(Assessment):
    """One of several training cohorts, scored by the model of the others, with the survival of their `baseline`."""

    name: str
    baseline: str
    missing_weight: float


class TestData(TypedDict):
    """A test cohort on the training genes, kept so that steps can be run in any order. Times are in `time_unit`."""

    genes: np.ndarray
    values: np.ndarray
    outcome: pd.DataFrame
    clinical: pd.DataFrame
    treatment: NotRequired[pd.DataFrame]
    annotation: NotRequired[pd.DataFrame]  # every clinical column, so that a factor can be added later
    time_unit: str
    given_time_unit: str
    same_clock: bool
    scaling: str
    max_missing: float
    horizons: np.ndarray
    is_part_of_training_cohort: bool
    leaked: NotRequired[bool]  # its patients' survival seems to have shaped the genes or their weights
    is_converted: NotRequired[bool]  # an adapted model's cycles or reference genes have been applied
    repeats_a_test: bool  # it shares patients with an earlier test cohort


class TestResult(Assessment):
    """`genes` and `activity` repeat the training cohort's tests, with a row for each row of its tables."""

    data: NotRequired[TestData]
    genes: NotRequired[pd.DataFrame]
    activity: NotRequired[pd.DataFrame]
    name: str
    scaling: str
    missing_weight: float
    n_shared_patients: int
    warnings: Sequence[str]
    panel_warnings: NotRequired[Sequence[str]]
    lacks_covariates: NotRequired[bool]
    genes_adjusted_for: NotRequired[pd.DataFrame]
    choices: NotRequired[list[str]]
    cohort: NotRequired[dict[str, Any]]


class Validation(Assessment):
    """Nested cross-validation. Of several cohorts each is one fold, with its own results in `left_out`."""

    n_folds: int
    horizons: np.ndarray
    left_out: NotRequired[dict[str, LeftOut]]
    pooled: NotRequired[dict[str, float]]
    panel_pooled: NotRequired[dict[str, float]]
    n_selected_by_fold: np.ndarray
    n_unconverged: int
    network_verdict: NotRequired[str]
    network_text: NotRequired[str]
    warnings: Sequence[str]


class Stability(TypedDict):
    """`evidence` is "gene" or "network". Format 1 chose its core by votes, and has `penalty_level` and `thresholds`."""

    evidence: NotRequired[str]
    n_half_samples: int
    n_permutations: int
    max_false_share: float
    penalty_level: NotRequired[str]
    p_value: float
    n_core: int
    threshold: float
    false_share: float
    thresholds: NotRequired[pd.DataFrame]
    n_unconverged: int
    warnings: Sequence[str]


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
    warnings: Sequence[str]


class Activity(TypedDict):
    """`members` lists the `term` and `gene` pairs of the tested sets."""

    gene_sets: str
    release: str
    min_size: int
    max_size: int
    n_tested_sets: int
    n_significant: int
    n_themes: int
    table: pd.DataFrame
    members: pd.DataFrame
    warnings: Sequence[str]


class Panel(TypedDict):
    """`model` is the text of panel.json. It has `n_genes`, which is less than `n_asked` if the score has too few."""

    n_asked: int
    n_genes: int
    model: str
    table: pd.DataFrame
    correlation_with_score: float
    assay_genes: NotRequired[np.ndarray]  # those that it had to be chosen among
    n_assay_genes: NotRequired[int]
    leaked: NotRequired[bool]  # whether those seem to have been chosen by the training patients' survival
    warnings: Sequence[str]


class ComparedSet(TypedDict):
    """One set of held-out patients. In `table`, `difference` is the panel's C-index minus the signature's."""

    name: str
    panel_c_index: float
    panel_c_index_lower: float
    panel_c_index_upper: float
    table: pd.DataFrame
    random_c_indices: np.ndarray
    random_p_value: float
    beats_random: bool
    candidates: NotRequired[dict[str, Any]]  # the question's own list of genes against random ones
    notes: list[str]


class Comparison(TypedDict):
    sets: dict[str, ComparedSet]
    warnings: Sequence[str]


class Prediction(TypedDict):
    """What `tl.predict` leaves in the cohort that it scored."""

    model: str
    scaling: str
    missing_weight: float
    n_shared_patients: int
    warnings: Sequence[str]


class Analysed(TypedDict):
    """The cohort's patients with their outcome, and its genes, in the order in which they stood."""

    outcome: pd.DataFrame
    genes: np.ndarray


class ScoreRecord(TypedDict):
    """A given score. The columns of `genes` are numbered, as their `headings` hold the names of cohorts."""

    name: str
    kind: str
    genes: pd.DataFrame
    headings: np.ndarray
    model: NotRequired[str]


class Evaluation(TypedDict):
    """What is known of a score in patients who did not shape it. It needs no fit: then it has `scores`."""

    format_version: int
    analysed: Analysed
    params: dict[str, Any]
    provenance: Provenance
    adjust: list[str]
    categorical: NotRequired[list[str]]
    choices: NotRequired[list[str]]  # what someone may have chosen by survival, in words
    chosen_elsewhere: NotRequired[bool]
    scores: NotRequired[dict[str, ScoreRecord]]
    not_evaluated: NotRequired[pd.DataFrame]
    tests: NotRequired[dict[str, TestResult]]
    validation: NotRequired[Validation]
    comparison: NotRequired[Comparison]
    warnings: NotRequired[Sequence[str]]
    warning_codes: NotRequired[pd.DataFrame]
    prediction: NotRequired[Prediction]


class Results(Evaluation):
    """A fit, with its evaluation. `recipe` lists the tuned models that later steps refit; `model` is model.json.

    Only a fit to several cohorts has `cohorts`.
    """

    preset: dict[str, Any]
    recipe: pd.DataFrame
    fingerprint: str
    folds_follow_given_order: NotRequired[bool]
    model: str
    fit: FitRecord
    network: NetworkUse
    genes: pd.DataFrame
    genes_adjusted_for: NotRequired[pd.DataFrame]  # each `cohort` and `factor` behind the adjusted columns
    leaks: Sequence[str]
    cohorts: NotRequired[pd.DataFrame]
    activity: NotRequired[Activity]
    panel: NotRequired[Panel]
    stability: NotRequired[Stability]
    enrichment: NotRequired[Enrichment]
