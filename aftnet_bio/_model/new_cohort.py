"""Scoring a cohort other than the training one: matching its genes and bringing it to the model's scale."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from aftnet_bio._choices import SCALINGS
from aftnet_bio._model.covariates import check_covariates
from aftnet_bio._model.model import Model, Platform, Score, prediction_table
from aftnet_bio._model.scaling import Floats, GeneScaling, learn_scaling, quantile_normalize
from aftnet_bio._wording import Notice, counted
from data_adapters import InputError
from data_adapters._shared.options import check_choice, either, option

MAX_MISSING_WEIGHT = 0.2
MIN_SAMPLES_FOR_COHORT_SCALING = 10
_MIN_SHARE_FOR_QUANTILES = 0.9
# In training about 5% of values lie outside their gene's usual range. Far more means another platform or scale.
MAX_SHARE_OUTSIDE = 0.25
# One patient and a short signature pass that share by chance.
MIN_VALUES_OUTSIDE = 10
_USUAL_SDS = 2
_SAME_MEAN = 1e-9
# A cohort like the training one has a mean gene score of 0. A shift must pass one SD, and this many standard errors.
_MAX_SHIFT_ERRORS = 4.5


@dataclass(frozen=True)
class Scored:
    """`missing_weight` is the share of Σ|coefficient| on genes that the cohort lacks."""

    predictions: pd.DataFrame
    gene_risk: Floats
    model: Model  # as it was applied
    scaling: str
    missing_weight: float
    warnings: list[Notice]
    is_training_cohort: bool


def score_cohort(
    model: Model,
    expression: pd.DataFrame,
    clinical: pd.DataFrame,
    scaling: str | None,
    max_missing: float,
    like: str | None = None,
) -> Scored:
    """With `scaling` None, use the training cohort's if the values are on its scale, and else the cohort's own."""
    check_choice("scaling", scaling, SCALINGS)
    whole, given, warnings = model, expression, []
    if like is not None or (model.platforms and scaling != "cohort"):
        model = model.on_platform(_platform(model, expression, scaling, like))
    score = model.score
    if scaling == "quantile":
        expression = _to_training_distribution(model, expression)
    values = expression.reindex(columns=list(score.genes)).to_numpy(dtype=float)
    present = ~np.isnan(values).all(axis=0)
    if scaling is not None or not whole.platforms:
        _missing_weight(model, present, max_missing)

    n_outside, n_values = _count_outside(score, values)
    outside = n_outside / max(n_values, 1)
    is_off_scale = outside > MAX_SHARE_OUTSIDE and n_outside >= min(n_values, MIN_VALUES_OUTSIDE)
    mismatch = f"{outside:.0%} of the values lie outside the usual range of their genes in training"
    if scaling is None and is_off_scale:
        scaling = "cohort"
        check_cohort_size(len(values), f"{mismatch}, so the samples are on another scale. ")
        warnings.append(
            Notice(
                "scaled-within-cohort",
                f"{mismatch}, so each gene is standardised within this cohort ({option('scaling', 'cohort')}). "
                "That assumes a mix of patients like the training cohort's.",
            )
        )
        if whole.platforms and like is None:
            scored = score_cohort(whole, expression, clinical, scaling, max_missing)
            return replace(scored, warnings=warnings + scored.warnings)
    elif scaling != "cohort" and is_off_scale:
        warnings.append(
            Notice("other-platform", f"{mismatch}, so risk groups and times are unreliable. {_within_cohort()}")
        )

    gene_scaling = score.scaling
    if scaling == "cohort":
        check_cohort_size(len(values), "")
        gene_scaling = learn_scaling(values, score.outliers)
        present = gene_scaling.varies
    missing_weight = _missing_weight(model, present, max_missing)
    if not present.all():
        weights = np.abs(score.coefficients)
        warnings.append(
            Notice(
                "missing-genes",
                f"Genes that are missing or constant in this cohort count as average: "
                f"{(~present).sum():,} of the model's "
                f"{len(present):,}, with {weights[~present].sum() / weights.sum():.1%} of its weight, such as "
                f"{_heaviest(model, ~present)}.",
            )
        )
    warnings += _gaps(model, values, present, expression.index, max_missing) + check_covariates(
        score.covariates, clinical
    )
    standardised = gene_scaling.apply(values)
    if scaling != "cohort" and not is_off_scale:
        warnings += _common_shift(model, standardised)
    risk = score.risk(standardised, clinical)
    predictions = prediction_table(risk, model.risk_cutoff, model.calibration, expression.index)
    gene_risk, is_known = 0.0 - standardised @ score.coefficients, _is_training_cohort(whole, given)
    return Scored(predictions, gene_risk, model, scaling or "training", missing_weight, warnings, is_known)


def _is_training_cohort(model: Model, expression: pd.DataFrame) -> bool:
    """Only a training cohort's own patients have exactly its means."""
    for own in model.on_each_platform():
        if own.training.n_samples == len(expression) and own.score.genes:
            values = expression.reindex(columns=list(own.score.genes)).to_numpy(dtype=float)
            standardised = own.score.scaling.apply(values)
            if standardised.any() and np.abs(standardised.mean(axis=0)).max() < _SAME_MEAN:
                return True
    return False


def _platform(model: Model, expression: pd.DataFrame, scaling: str | None, like: str | None) -> Platform:
    """The training cohort that is named, or else the one whose genes and values these samples resemble most."""
    named = {platform.training.name: platform for platform in model.platforms}
    if not named:
        raise InputError(
            f"This model has one training cohort, so {option('like')} has nothing to choose. Leave it out."
        )
    if like is not None:
        if like not in named:
            raise InputError(
                f"The model was not trained on {like!r}. Give {option('like')} one of: {', '.join(named)}."
            )
        return named[like]
    if scaling == "quantile":
        return max(model.platforms, key=lambda each: pd.Index(each.training.genes).isin(expression.columns).mean())

    def distance(platform: Platform) -> tuple[bool, float]:
        """The samples' negative log-likelihood for each gene, were they from that cohort. Outliers are capped."""
        score = model.on_platform(platform).score
        values = expression.reindex(columns=list(score.genes)).to_numpy(dtype=float)
        n_outside, n_values = _count_outside(score, values)
        if not n_values:
            return True, np.inf
        squares = np.minimum(np.square((values - score.scaling.center) / score.scaling.scale), _USUAL_SDS**4)
        lacking = np.isnan(values).all(axis=0).mean() + 1 - expression.columns.isin(platform.training.genes).mean()
        surprise = np.nanmean(squares / 2 + np.log(score.scaling.scale))
        return n_outside > MAX_SHARE_OUTSIDE * n_values, float(surprise + lacking)

    return min(model.platforms, key=distance)


def _count_outside(score: Score, values: Floats) -> tuple[int, int]:
    """How many values lie outside their gene's usual range, and how many there are."""
    return usual_range(score).count_outside(values), int(np.count_nonzero(~np.isnan(values)))


def usual_range(score: Score) -> GeneScaling:
    """Bounds that hold about 95% of the training values. Those of clipping are far wider."""
    scaling = score.scaling
    if score.outliers == "winsorize":
        return scaling
    return replace(
        scaling, lower=scaling.center - _USUAL_SDS * scaling.scale, upper=scaling.center + _USUAL_SDS * scaling.scale
    )


def _common_shift(model: Model, standardised: Floats) -> list[Notice]:
    """A warning if shifts that are small in each gene add up to a large one in everyone's score."""
    scores = standardised @ model.score.coefficients
    shift, limit = scores.mean(), scores.std() * max(1, _MAX_SHIFT_ERRORS / np.sqrt(len(scores)))
    if len(scores) < MIN_SAMPLES_FOR_COHORT_SCALING or abs(shift) <= limit:
        return []
    return [
        Notice(
            "common-shift",
            f"The genes give most of these samples a {'lower' if shift > 0 else 'higher'} risk than the average "
            "training patient. Unless the patients differ that much, this is a batch effect, and risk groups and times "
            f"are unreliable. Consider {option('scaling', 'cohort')}.",
        )
    ]


def _missing_weight(model: Model, present: np.ndarray, max_missing: float) -> float:
    share = model.missing_weight(present)
    if share > max_missing:
        panel = either(python="aft.get.model(adata, panel=True)", command="panel.json")
        for_panel = f"For a table of the panel's genes, the model is {panel}. " * bool(0 < present.mean() < 0.5)
        raise InputError(
            f"Genes with {share:.0%} of the model's weight, such as {_heaviest(model, ~present)}, are missing or "
            f"constant in this cohort; the limit is {max_missing:.0%}. {for_panel}Map its probes with "
            f"{option('platform')}, refit on the shared "
            f"genes{either(python=' with aft.tl.fit(adata, tests=[...])', command=' with `aftnet run --test`')}, or "
            f"raise {option('max_missing')}."
        )
    return share


def _heaviest(model: Model, genes: np.ndarray) -> str:
    order = np.argsort(-np.abs(model.score.coefficients) * genes)[: min(3, genes.sum())]
    return ", ".join(model.score.genes[gene] for gene in order)


def _gaps(model: Model, values: Floats, present: np.ndarray, samples: pd.Index, max_missing: float) -> list[Notice]:
    """A warning about single patients whose score rests on imputed values."""
    weights = np.abs(model.score.coefficients) * (present if model.platforms else 1)
    sparse_samples = samples[np.isnan(values) @ weights > max_missing * weights.sum()]
    if not len(sparse_samples):
        return []
    return [
        Notice(
            "missing-values",
            f"Over {max_missing:.0%} of the model's weight is missing for {counted(len(sparse_samples), 'sample')}, "
            f"such as {sparse_samples[0]}, whose risk is pulled towards the average.",
        )
    ]


def _within_cohort() -> str:
    return (
        f"Use {option('scaling', 'cohort')} on {MIN_SAMPLES_FOR_COHORT_SCALING} or more samples, or normalise them as "
        "the training data were."
    )


def check_cohort_size(n_samples: int, reason: str) -> None:
    if n_samples < MIN_SAMPLES_FOR_COHORT_SCALING:
        raise InputError(
            f"{reason}Standardising within a cohort needs {MIN_SAMPLES_FOR_COHORT_SCALING} samples, not "
            f"{n_samples}. Add other patients of the same assay, or normalise these as the training data were and use "
            f"{option('scaling', 'training')}. With nearly all genes, {option('scaling', 'quantile')} works too."
        )


def _to_training_distribution(model: Model, expression: pd.DataFrame) -> pd.DataFrame:
    shared = expression.columns.intersection(model.training.genes)
    if len(shared) < _MIN_SHARE_FOR_QUANTILES * len(model.training.genes):
        raise InputError(
            f"Quantile normalisation needs {_MIN_SHARE_FOR_QUANTILES:.0%} of the {len(model.training.genes):,} "
            f"training genes, and this cohort has {len(shared):,}. {_within_cohort()}"
        )
    genes = list(model.training.genes)
    normalized = quantile_normalize(expression.reindex(columns=genes).to_numpy(dtype=float), model.training.quantiles)
    return pd.DataFrame(normalized, index=expression.index, columns=genes)
