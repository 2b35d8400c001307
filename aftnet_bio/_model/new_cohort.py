"""Scoring a cohort other than the training one: matching its genes and bringing it to the model's scale."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._choices import SCALINGS
from aftnet_bio._model.covariates import check_covariates
from aftnet_bio._model.model import Model, Platform, Score, prediction_table
from aftnet_bio._model.resemblance import CAP, are_faint, deviations
from aftnet_bio._model.scaling import Floats, learn_new_scaling, quantile_normalize, usual_range
from aftnet_bio._wording import Notice, counted, one_line
from data_adapters import InputError
from data_adapters._shared.options import check_choice, either, option

MAX_MISSING_WEIGHT = 0.2
MIN_SAMPLES_FOR_COHORT_SCALING = 10
_MIN_SHARE_FOR_QUANTILES = 0.9
# On a model's own platform, under 5% of samples are strangers to it, and about 5% of values are unusual.
_FAR_TOO_MANY = 0.25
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
    deviations: Floats  # samples by genes, in standard deviations and uncapped; NaN where a value counts as average
    strangers: NDArray[np.bool_]  # the samples that could not come from the platform whose scale was used
    is_other_platform: bool  # the same of the cohort as a whole


def score_cohort(
    model: Model,
    expression: pd.DataFrame,
    clinical: pd.DataFrame,
    scaling: str | None,
    max_missing: float,
    like: str | None = None,
) -> Scored:
    """With `scaling` None, use the model's scale if the samples are on it, and else the cohort's own.

    An adapted model's scale is the frozen one, also under the name "training", and is never given up unasked.
    """
    check_choice("scaling", scaling, SCALINGS)
    whole, given, warnings = model, expression, []
    if like is not None or (model.platforms and scaling != "cohort"):
        model = model.on_platform(choose_platform(model, expression, scaling, like))
    if model.adaptation:
        expression = model.adaptation.assay.expression(expression)
        model = replace(model, score=model.score.under(model.score.scaling))
    score = model.score
    if scaling == "quantile":
        expression = _to_training_distribution(model, expression)
    values = values_of(score, expression)
    present = np.asarray(~np.isnan(values).all(axis=0))
    if scaling is not None or not whole.platforms:
        check_missing_weight(model, present, max_missing)

    is_known = _is_training_cohort(whole, given)
    far = strangers = np.zeros(len(values), dtype=bool)
    if scaling != "cohort" and not is_known:
        far, faint = _far_and_faint(model, values)
        strangers = far | faint
    # A made-up average patient is faint too, so a few such samples are only flagged.
    is_cohort = len(values) >= MIN_SAMPLES_FOR_COHORT_SCALING
    is_other_platform = _is_other_platform(score, values, strangers if is_cohort else far)
    if is_other_platform and scaling is None:
        if model.adaptation or not is_cohort:
            raise refusal(model, strangers)
        scored = score_cohort(whole, given, clinical, "cohort", max_missing, like)
        text = (
            f"{mismatch(model, strangers)}, so each gene is standardised within this cohort "
            f"({option('scaling', 'cohort')}). {batch_dependence()}"
        )
        return replace(scored, warnings=[Notice("scaled-within-cohort", text), *scored.warnings])
    if is_other_platform or _are_too_many(strangers):
        text = f"{mismatch(model, strangers)}, so risk groups and times are unreliable. {adapt_remedy(model)}"
        warnings.append(Notice("other-platform", text))

    gene_scaling = score.scaling
    if scaling == "cohort":
        check_cohort_size(len(values), "")
        gene_scaling = learn_new_scaling(values, score.outliers)
        present = gene_scaling.varies
    missing_weight, standardised = check_missing_weight(model, present, max_missing), gene_scaling.apply(values)
    if scaling != "cohort" and not is_other_platform:
        warnings = _common_shift(model, standardised) or warnings
    if scaling == "quantile" and not is_other_platform:
        warnings += _disguised(model, strangers_to(model, values_of(score, given)))
    spread = deviations(values, gene_scaling, score.outliers)
    warnings += _absent_genes(model, present) + _gaps(model, spread, expression.index, max_missing)
    warnings += check_covariates(score.covariates, clinical)
    risk = score.risk(standardised, clinical)
    return Scored(
        predictions=prediction_table(risk, model.risk_cutoff, model.calibration, expression.index),
        gene_risk=0.0 - standardised @ score.coefficients,
        model=model,
        scaling=scaling or "training",
        missing_weight=missing_weight,
        warnings=warnings,
        is_training_cohort=is_known,
        deviations=spread,
        strangers=strangers,
        is_other_platform=is_other_platform,
    )


def values_of(score: Score, expression: pd.DataFrame) -> Floats:
    return expression.reindex(columns=list(score.genes)).to_numpy(dtype=float)


def strangers_to(model: Model, values: Floats) -> NDArray[np.bool_]:
    return _far_and_faint(model, values)[0]


def _far_and_faint(model: Model, values: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The samples that lie too far from the centre of the model's platform, and those that lie too close to it."""
    score, profile = model.score, model.profile_to_check()
    genes = pd.Index(score.genes).get_indexer(profile.genes)
    spread = deviations(values[:, genes], score.scaling[genes], score.outliers)
    return profile.distances(spread) > 1, are_faint(spread)


def _are_too_many(strangers: NDArray[np.bool_]) -> bool:
    return bool(strangers.mean() > _FAR_TOO_MANY and strangers.sum() >= _FAR_TOO_MANY * MIN_SAMPLES_FOR_COHORT_SCALING)


def _is_other_platform(score: Score, values: Floats, strangers: NDArray[np.bool_]) -> bool:
    """Most samples are strangers; or, in a cohort, far too many are, and the others' values are unusual too."""
    if strangers.mean() > 0.5:
        return True
    others = values[~strangers]
    n_unusual, n_values = usual_range(score.scaling, score.outliers).count_outside(others), (~np.isnan(others)).sum()
    is_cohort = len(values) >= MIN_SAMPLES_FOR_COHORT_SCALING
    return bool(is_cohort and strangers.any() and n_unusual > _FAR_TOO_MANY * n_values)


def mismatch(model: Model, strangers: NDArray[np.bool_]) -> str:
    name = one_line(model.platform_name, 60)
    if strangers.mean() <= _FAR_TOO_MANY:
        return f"Far too many values lie outside the usual range of their genes in {name}"
    who = "this sample is" if len(strangers) == 1 else f"{strangers.sum():,} of the {len(strangers):,} samples are"
    return f"Judged by all genes together, {who} on another scale or platform than {name}"


def refusal(model: Model, strangers: NDArray[np.bool_]) -> InputError:
    return InputError(
        f"{mismatch(model, strangers)}, so a risk group would be a guess. {adapt_remedy(model)} If you are sure that "
        f"the values were measured and normalised as there, {option('scaling', 'training')} scores them, with a flag."
    )


def adapt_remedy(model: Model | None = None) -> str:
    adapt = either(python="aft.tl.adapt", command="`aftnet adapt`")
    which = "the original model again" if model and model.adaptation else "the model"
    return f"Adapt {which} to this assay with {adapt}, which takes about 20 reference samples and no outcomes."


def batch_dependence() -> str:
    return (
        "A patient's group then depends on who else is in the table, and is wrong unless their mix is like the "
        f"training cohort's. {adapt_remedy()} Each patient then gets the same risk in any batch."
    )


def _is_training_cohort(model: Model, expression: pd.DataFrame) -> bool:
    """Only a training cohort's own patients have exactly its means."""
    for own in model.on_each_platform():
        if own.training.n_samples == len(expression) and own.score.genes and not own.adaptation:
            standardised = own.score.scaling.apply(values_of(own.score, expression))
            if standardised.any() and np.abs(standardised.mean(axis=0)).max() < _SAME_MEAN:
                return True
    return False


def choose_platform(model: Model, expression: pd.DataFrame, scaling: str | None, like: str | None) -> Platform:
    """The training cohort that is named, or else the one whose genes and values these samples resemble most."""
    named = {platform.training.name: platform for platform in model.platforms}
    if not named:
        raise InputError(
            f"This model has one training cohort or lab, so {option('like')} has nothing to choose. Leave it out."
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
        own = model.on_platform(platform)
        score, values = own.score, values_of(own.score, expression)
        if np.isnan(values).all():
            return True, np.inf
        squares = np.minimum(np.square((values - score.scaling.center) / score.scaling.scale), CAP**2)
        lacking = np.isnan(values).all(axis=0).mean() + 1 - expression.columns.isin(platform.training.genes).mean()
        surprise = np.nanmean(squares / 2 + np.log(score.scaling.scale))
        return _is_other_platform(score, values, strangers_to(own, values)), float(surprise + lacking)

    return min(model.platforms, key=distance)


def _disguised(model: Model, strangers: NDArray[np.bool_]) -> list[Notice]:
    """Quantile normalisation gives any sample ordinary values, so the check after it cannot clear another platform."""
    if strangers.mean() <= _FAR_TOO_MANY:
        return []
    text = (
        f"{mismatch(model, strangers)}, until they are quantile-normalised. That removes what shifts all genes alike, "
        f"but not the bias that another platform has for each gene, so the risk groups may be wrong. {adapt_remedy()}"
    )
    return [Notice("other-platform", text)]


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
            f"are unreliable. {adapt_remedy(model)}",
        )
    ]


def check_missing_weight(model: Model, present: np.ndarray, max_missing: float) -> float:
    share = model.missing_weight(present)
    if share > max_missing:
        panel = either(python="aft.get.model(adata, panel=True)", command="panel.json")
        hint = f"If you gave the whole score for a table of the panel's genes, give {panel}. "
        choose = either(python="aft.tl.panel(adata, genes=...)", command="`aftnet run --panel-genes FILE`")
        is_mostly_missing = bool(0 < present.mean() < 0.5)
        raise InputError(
            f"Genes with {share:.0%} of the model's weight, such as {_heaviest(model, ~present)}, are missing or "
            f"constant in this cohort; the limit is {max_missing:.0%}. {hint * is_mostly_missing}Choose a panel among "
            f"the genes that it has with {choose}, map its probes with {option('platform')}, refit on the shared "
            f"genes{either(python=' with aft.tl.fit(adata, tests=[...])', command=' with `aftnet run --test`')}, or "
            f"raise {option('max_missing')}."
        )
    return share


def _heaviest(model: Model, genes: np.ndarray) -> str:
    order = np.argsort(-np.abs(model.score.coefficients) * genes)[: min(3, genes.sum())]
    return ", ".join(model.score.genes[gene] for gene in order)


def _absent_genes(model: Model, present: np.ndarray) -> list[Notice]:
    if present.all():
        return []
    weights = np.abs(model.score.coefficients)
    text = (
        f"Genes that are missing or constant in this cohort count as average: {(~present).sum():,} of the model's "
        f"{len(present):,}, with {weights[~present].sum() / weights.sum():.1%} of its weight, such as "
        f"{_heaviest(model, ~present)}."
    )
    return [Notice("missing-genes", text)]


def has_gaps(model: Model, deviations: Floats, max_missing: float) -> NDArray[np.bool_]:
    """The samples whose score rests on imputed values."""
    missing = np.isnan(deviations)
    weights = np.abs(model.score.coefficients) * (~missing.all(axis=0) if model.platforms else 1)
    return missing @ weights > max_missing * weights.sum()


def _gaps(model: Model, deviations: Floats, samples: pd.Index, max_missing: float) -> list[Notice]:
    sparse_samples = samples[has_gaps(model, deviations, max_missing)]
    if not len(sparse_samples):
        return []
    text = (
        f"Over {max_missing:.0%} of the model's weight is missing for {counted(len(sparse_samples), 'sample')}, "
        f"such as {sparse_samples[0]}, whose risk is pulled towards the average."
    )
    return [Notice("missing-values", text)]


def check_cohort_size(n_samples: int, reason: str) -> None:
    if n_samples < MIN_SAMPLES_FOR_COHORT_SCALING:
        raise InputError(
            f"{reason}Standardising within a cohort needs {MIN_SAMPLES_FOR_COHORT_SCALING} samples, not {n_samples}. "
            f"{adapt_remedy()} Or normalise these as the training data were, and use {option('scaling', 'training')}."
        )


def _to_training_distribution(model: Model, expression: pd.DataFrame) -> pd.DataFrame:
    if model.adaptation:
        raise InputError(f"This model has the scale of {model.platform_name}. Leave out {option('scaling')}.")
    shared = expression.columns.intersection(model.training.genes)
    if len(shared) < _MIN_SHARE_FOR_QUANTILES * len(model.training.genes):
        raise InputError(
            f"Quantile normalisation needs {_MIN_SHARE_FOR_QUANTILES:.0%} of the {len(model.training.genes):,} "
            f"training genes, and this cohort has {len(shared):,}. {adapt_remedy()}"
        )
    genes = list(model.training.genes)
    normalized = quantile_normalize(expression.reindex(columns=genes).to_numpy(dtype=float), model.training.quantiles)
    return pd.DataFrame(normalized, index=expression.index, columns=genes)
