"""Scoring a cohort other than the training one: matching its genes and bringing it to the model's scale."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from aftnet_bio._choices import SCALINGS
from aftnet_bio._model.covariates import check_covariates
from aftnet_bio._model.model import Model, Score, prediction_table
from aftnet_bio._model.scaling import Floats, GeneScaling, learn_scaling, quantile_normalize
from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.options import check_choice, either, option

MAX_MISSING_WEIGHT = 0.2
MIN_SAMPLES_FOR_COHORT_SCALING = 10
_MIN_SHARE_FOR_QUANTILES = 0.9
# In training about 5% of values lie outside their gene's usual range. Far more means another platform or scale.
_MAX_SHARE_OUTSIDE = 0.25
# One patient and a short signature pass that share by chance.
_MIN_VALUES_OUTSIDE = 10
_USUAL_SDS = 2
# A cohort like the training one has a mean gene score of 0. A shift must pass one SD, and this many standard errors.
_MAX_SHIFT_ERRORS = 4.5


@dataclass(frozen=True)
class Scored:
    """`missing_weight` is the share of Σ|coefficient| on genes that the cohort lacks."""

    predictions: pd.DataFrame
    scaling: str
    missing_weight: float
    warnings: list[str]


def score_cohort(
    model: Model, expression: pd.DataFrame, clinical: pd.DataFrame, scaling: str | None, max_missing: float
) -> Scored:
    """With `scaling` None, use the training cohort's if the values are on its scale, and else the cohort's own."""
    score, warnings = model.score, []
    check_choice("scaling", scaling, SCALINGS)
    if scaling == "quantile":
        expression = _to_training_distribution(model, expression)
    values = expression.reindex(columns=list(score.genes)).to_numpy(dtype=float)
    present = ~np.isnan(values).all(axis=0)
    _missing_weight(model, present, max_missing)

    n_outside, n_values = _usual_range(score).count_outside(values), int(np.count_nonzero(~np.isnan(values)))
    outside = n_outside / max(n_values, 1)
    is_off_scale = outside > _MAX_SHARE_OUTSIDE and n_outside >= min(n_values, _MIN_VALUES_OUTSIDE)
    mismatch = f"{outside:.0%} of the values lie outside the usual range of their genes in training"
    if scaling is None and is_off_scale:
        scaling = "cohort"
        check_cohort_size(len(values), f"{mismatch}, so the samples are on another scale. ")
        warnings.append(
            f"{mismatch}, so each gene is standardised within this cohort ({option('scaling', 'cohort')}). "
            "That assumes a mix of patients like the training cohort's."
        )
    elif scaling != "cohort" and is_off_scale:
        warnings.append(f"{mismatch}, so risk groups and times are unreliable. Consider {option('scaling', 'cohort')}.")

    gene_scaling = score.scaling
    if scaling == "cohort":
        check_cohort_size(len(values), "")
        gene_scaling = learn_scaling(values, score.outliers)
        present = gene_scaling.varies
    missing_weight = _missing_weight(model, present, max_missing)
    if not present.all():
        warnings.append(
            f"Genes that are missing or constant in this cohort count as average: {(~present).sum():,} of the model's "
            f"{len(present):,}, with {missing_weight:.1%} of its weight."
        )
    warnings += _gaps(model, values, expression.index, max_missing) + check_covariates(score.covariates, clinical)
    standardised = gene_scaling.apply(values)
    if scaling != "cohort" and not is_off_scale:
        warnings += _common_shift(model, standardised)
    risk = score.risk(standardised, clinical)
    predictions = prediction_table(risk, model.risk_cutoff, model.calibration, expression.index)
    return Scored(predictions, scaling or "training", missing_weight, warnings)


def _usual_range(score: Score) -> GeneScaling:
    """Bounds that hold about 95% of the training values. Those of clipping are far wider."""
    scaling = score.scaling
    if score.outliers == "winsorize":
        return scaling
    return replace(
        scaling, lower=scaling.center - _USUAL_SDS * scaling.scale, upper=scaling.center + _USUAL_SDS * scaling.scale
    )


def _common_shift(model: Model, standardised: Floats) -> list[str]:
    """A warning if shifts that are small in each gene add up to a large one in everyone's score."""
    scores = standardised @ model.score.coefficients
    shift, limit = scores.mean(), scores.std() * max(1, _MAX_SHIFT_ERRORS / np.sqrt(len(scores)))
    if len(scores) < MIN_SAMPLES_FOR_COHORT_SCALING or abs(shift) <= limit:
        return []
    return [
        f"The genes give most of these samples a {'lower' if shift > 0 else 'higher'} risk than the average "
        "training patient. Unless the patients differ that much, this is a batch effect, and risk groups and times "
        f"are unreliable. Consider {option('scaling', 'cohort')}."
    ]


def _missing_weight(model: Model, present: np.ndarray, max_missing: float) -> float:
    weights = np.abs(model.score.coefficients)
    share = float(weights[~present].sum() / (weights.sum() or 1))
    if share > max_missing:
        examples = [model.score.genes[gene] for gene in np.argsort(-weights * ~present)[: min(3, (~present).sum())]]
        raise InputError(
            f"Genes with {share:.0%} of the model's weight, such as {', '.join(examples)}, are missing or constant in "
            f"this cohort; the limit is {max_missing:.0%}. Map its probes with {option('platform')}, refit on the "
            f"shared genes{either(python='', command=' with `aftnet run --test`')}, or raise {option('max_missing')}."
        )
    return share


def _gaps(model: Model, values: Floats, samples: pd.Index, max_missing: float) -> list[str]:
    """A warning about single patients whose score rests on imputed values."""
    weights = np.abs(model.score.coefficients)
    sparse_samples = samples[np.isnan(values) @ weights > max_missing * weights.sum()]
    if not len(sparse_samples):
        return []
    return [
        f"Over {max_missing:.0%} of the model's weight is missing for {counted(len(sparse_samples), 'sample')}, "
        f"such as {sparse_samples[0]}, whose risk is pulled towards the average."
    ]


def check_cohort_size(n_samples: int, reason: str) -> None:
    if n_samples < MIN_SAMPLES_FOR_COHORT_SCALING:
        raise InputError(
            f"{reason}Standardising within a cohort needs {MIN_SAMPLES_FOR_COHORT_SCALING} samples, not "
            f"{n_samples}. Use {option('scaling', 'quantile')}, or {option('scaling', 'training')} if they were "
            "processed like the training data."
        )


def _to_training_distribution(model: Model, expression: pd.DataFrame) -> pd.DataFrame:
    shared = expression.columns.intersection(model.training.genes)
    if len(shared) < _MIN_SHARE_FOR_QUANTILES * len(model.training.genes):
        raise InputError(
            f"Quantile normalisation needs {_MIN_SHARE_FOR_QUANTILES:.0%} of the {len(model.training.genes):,} "
            f"training genes, and this cohort has {len(shared):,}. Use {option('scaling', 'cohort')}."
        )
    genes = list(model.training.genes)
    normalized = quantile_normalize(expression.reindex(columns=genes).to_numpy(dtype=float), model.training.quantiles)
    return pd.DataFrame(normalized, index=expression.index, columns=genes)
