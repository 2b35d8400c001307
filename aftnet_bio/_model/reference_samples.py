"""Freezing a lab's scale from its reference samples, and checking each gene there. No outcome is looked at."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtr

from aftnet_bio._model.model import Model, Score
from aftnet_bio._model.new_cohort import MIN_SAMPLES_FOR_COHORT_SCALING, check_missing_weight, strangers_to, values_of
from aftnet_bio._model.resemblance import Profile, heaviest, learn_profile
from aftnet_bio._model.scaling import USUAL_SDS, WINSORIZED_SHARE, Floats, GeneScaling, learn_new_scaling
from aftnet_bio._wording import Notice, counted, one_line, some

ADVISED_SAMPLES = 20
_FEWEST_THAT_DIFFER = 3  # from a gene's commonest value, such as "not detected"
_FLAT_SHARE = 0.1  # of the spread that the other genes keep; standardising less would magnify noise
_FALSE_ALARMS = 0.05
_CARRIES_OVER = 0.8  # of a correlation in training, where the genes were chosen for it
_NARROW_SCORE = 0.6


@dataclass(frozen=True, eq=False)
class Frozen:
    """`tracking` is the correlation of the whole score with that of the genes that are in order here."""

    score: Score
    profile: Profile
    gene_risk: Floats
    genes: pd.DataFrame
    tracking: float
    gene_warnings: list[Notice]  # they hold for every patient who is scored later
    sample_warnings: list[Notice]


def freeze(model: Model, expression: pd.DataFrame, max_missing: float) -> Frozen:
    score, values = model.score, values_of(model.score, expression)
    scaling = _widened(learn_new_scaling(values, score.outliers), len(values))
    is_missing = np.count_nonzero(~np.isnan(values), axis=0) < MIN_SAMPLES_FOR_COHORT_SCALING
    kept = ~is_missing & ~_is_flat(values, scaling, score.scaling)
    check_missing_weight(model, kept, min(max_missing, 1 - 1e-9))
    scaling = GeneScaling(*(np.where(kept, each, 0.0) for each in vars(scaling).values()))
    standardised = scaling.apply(values)

    trained = (model.on_each_platform()[0]).profile_to_check()
    places = pd.Index(score.genes).get_indexer(trained.genes)
    agreement = _agreement(model, trained, score.coefficients[places], standardised[:, places], kept[places])
    genes = pd.DataFrame({"gene": score.genes, "weight": -score.coefficients, "status": "used"})
    genes = genes.join(agreement.set_index(places))
    genes.loc[genes.pop("is_astray").eq(True), "status"] = "out of step"
    genes.loc[~kept, "status"] = np.where(is_missing, "missing", "flat")[~kept]
    tracking = _tracking(
        trained.correlations, score.coefficients[places], genes["status"].eq("used").to_numpy()[places]
    )

    checked = heaviest(score.genes, score.coefficients * kept, min(kept.sum(), len(trained.genes) or 1))
    profile = learn_profile(tuple(score.genes[gene] for gene in checked), values[:, checked], score.outliers)
    genes = genes.iloc[heaviest(score.genes, score.coefficients, len(genes))]
    warnings = _gene_warnings(genes, tracking, has_correlations=_has_correlations(model))
    if _has_correlations(model):
        warnings += _narrow_score(trained, (score.coefficients * kept)[places], standardised[:, places])
    gene_risk = 0.0 - standardised @ score.coefficients
    own = replace(score, scaling=scaling)
    return Frozen(own, profile, gene_risk, genes, tracking, warnings, _sample_warnings(model, expression))


def _has_correlations(model: Model) -> bool:
    return (model.platforms[0] if model.platforms else model).profile is not None


def _widened(scaling: GeneScaling, n_samples: int) -> GeneScaling:
    """The range of a few samples is narrower than that of the patients to come. None of these samples moves."""
    if WINSORIZED_SHARE * n_samples >= 1:
        return scaling
    reach = USUAL_SDS * scaling.scale
    lower, upper = np.minimum(scaling.lower, scaling.center - reach), np.maximum(scaling.upper, scaling.center + reach)
    return replace(scaling, lower=lower, upper=upper)


def _is_flat(values: Floats, scaling: GeneScaling, trained: GeneScaling) -> NDArray[np.bool_]:
    middle = pd.DataFrame(values).median().to_numpy()
    is_flat = ~scaling.varies | (np.count_nonzero(np.abs(values - middle) > 0, axis=0) < _FEWEST_THAT_DIFFER)
    if is_flat.all():
        return is_flat
    # Both, as training on z-scores hides that a gene varies little, and a gene may have varied a lot in training.
    spreads = (scaling.scale, scaling.scale / trained.scale)
    return is_flat | np.all([each < _FLAT_SHARE * np.median(each[~is_flat]) for each in spreads], axis=0)


def _with_the_rest(correlations: Floats, weights: Floats, signs: Floats) -> Floats:
    """Each gene's correlation with the score of the other genes; positive if both point to the same risk."""
    with_score = correlations @ weights
    rest = weights @ with_score - 2 * weights * with_score + weights**2
    return (signs * (with_score - weights) / np.sqrt(np.where(rest > 1e-12, rest, np.nan))).clip(-0.99, 0.99)


def _agreement(
    model: Model, trained: Profile, coefficients: Floats, standardised: Floats, kept: NDArray[np.bool_]
) -> pd.DataFrame:
    """A gene is astray if it follows the rest of the score far less than in training, and that is no chance."""
    weights, signs, n_samples = coefficients * kept, np.where(kept, np.sign(coefficients), np.nan), len(standardised)
    here = _with_the_rest(standardised.T @ standardised / n_samples, weights, signs)
    if _has_correlations(model):
        before = _with_the_rest(trained.correlations, weights, signs)
        expected, most = _CARRIES_OVER * before, before / 3
    else:
        # The gene may never have followed the others, so it must now go against them.
        before, most = np.full(len(here), np.nan), -2 / np.sqrt(n_samples)
        expected = np.maximum(pd.Series(here).median(), 0)
    error = np.sqrt(1 / (n_samples - 3) + 1 / max(model.baseline.n_samples - 3, 1))
    limit = NormalDist().inv_cdf(1 - _FALSE_ALARMS / max(len(here), 1))
    is_astray = (np.arctanh(expected) - np.arctanh(here) > limit * error) & (here < most)
    return pd.DataFrame({"correlation_in_training": before, "correlation_here": here, "is_astray": is_astray})


def _tracking(correlations: Floats, weights: Floats, in_order: NDArray[np.bool_]) -> float:
    rest = weights * in_order
    variances = (rest @ correlations @ rest) * (weights @ correlations @ weights)
    return min(float(rest @ correlations @ weights / np.sqrt(variances)), 1.0) if variances > 0 else 0.0


def _gene_warnings(genes: pd.DataFrame, tracking: float, *, has_correlations: bool) -> list[Notice]:
    kinds = {
        "missing": ("missing-genes", "The reference samples lack", "Such genes count as average in every patient."),
        "flat": ("flat-genes", "There is next to no variation in", "Such genes count as average in every patient."),
        "out of step": (
            "genes-out-of-step",
            "In these samples, the score's other genes are out of step with",
            "Such genes keep their weights, so check their assays and their labels.",
        ),
    }
    weights, warnings = genes["weight"].abs(), []
    rests_on = "in the training patients" if has_correlations else "if the genes were uncorrelated"
    for status, (code, finding, consequence) in kinds.items():
        if (own := genes["status"] == status).any():
            names = some([one_line(gene, 40) for gene in genes["gene"][own]], 5)
            text = (
                f"{finding} {counted(own.sum(), 'gene')} ({names}), with {weights[own].sum() / weights.sum():.0%} of "
                f"the weight. {consequence} The genes that are in order have a correlation of {tracking:.2f} with "
                f"the whole score, {rests_on}."
            )
            warnings.append(Notice(code, text))
    return warnings


def _narrow_score(trained: Profile, weights: Floats, standardised: Floats) -> list[Notice]:
    """Many genes may each be a little out of step, which no single one shows."""
    expected = weights @ trained.correlations @ weights
    if expected <= 0 or (ratio := (standardised @ weights).std() / np.sqrt(expected)) >= _NARROW_SCORE:
        return []
    text = (
        f"The genes move together far less than in training: the score's spread is {ratio:.0%} of what it was there. "
        "Check that the genes are labelled rightly, and that the tissue and the disease are the same."
    )
    return [Notice("narrow-score", text)]


def _sample_warnings(model: Model, expression: pd.DataFrame) -> list[Notice]:
    """Only on a training platform can it be seen whether the reference samples are an ordinary mix."""
    warnings, n_samples = [], len(expression)
    if n_samples < ADVISED_SAMPLES:
        text = (
            f"There are only {n_samples} reference samples, so many patients will be too close to the cut-off to "
            f"call. Adapt again when you have {ADVISED_SAMPLES} or more."
        )
        warnings.append(Notice("few-reference-samples", text))
    for own in model.on_each_platform():
        values = values_of(own.score, expression)
        if np.isnan(values).all() or strangers_to(own, values).mean() > 0.5:
            continue
        n_above = int(np.count_nonzero(own.score.scaling.apply(values) @ own.score.coefficients < 0))
        if bdtr(min(n_above, n_samples - n_above), n_samples, 0.25) < _FALSE_ALARMS:
            text = (
                f"These samples could come from the platform of {one_line(own.training.name, 60)}, and on its scale "
                f"{n_above} of {n_samples} have more than the average risk. Adapting takes that for a batch effect, "
                "and removes it. If the patients were chosen in any way, take consecutive ones instead."
            )
            return [*warnings, Notice("uneven-reference-samples", text)]
    return warnings
