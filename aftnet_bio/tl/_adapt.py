"""`tl.adapt`."""

import json
import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._json_types import json_ready
from aftnet_bio._model import patients
from aftnet_bio._model.adaptation import Adaptation, Assay
from aftnet_bio._model.certainty import cutoff_margin
from aftnet_bio._model.json_format import to_json
from aftnet_bio._model.model import Model
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT, MIN_SAMPLES_FOR_COHORT_SCALING, choose_platform
from aftnet_bio._model.reference_samples import ADVISED_SAMPLES, Frozen, freeze
from aftnet_bio._model.resemblance import MAX_GENES
from aftnet_bio._results import slots
from aftnet_bio._wording import Notice, counted, listed
from aftnet_bio.tl._adapt_outcomes import times_as_read, with_outcomes
from aftnet_bio.tl._predict import given_model
from aftnet_bio.tl._processing import assay_warnings, layer_of_fit, reversal_warnings, values_as_given
from data_adapters import InputError
from data_adapters._shared.gene_ids import map_genes
from data_adapters._shared.options import option

_log = logging.getLogger(__name__)


def adapt(
    adata: AnnData,
    model: AnnData | Mapping[str, Any] | str | os.PathLike[str],
    *,
    reference_genes: Sequence[str] | str = (),
    ct: bool = False,
    outcomes: bool = True,
    like: str | None = None,
    name: str | None = None,
    max_missing: float = MAX_MISSING_WEIGHT,
    layer: str | None = None,
    seed: int = 0,
    key: str = slots.KEY,
) -> dict[str, Any]:
    """Adapt a model to another lab's assay, so that it can score that lab's patients one at a time.

    Each gene's mean and standard deviation are frozen as they are in the reference samples. The weights and the cut-off
    never change. That assumes that the samples are a mix of patients like the training cohort's: take consecutive
    patients of the same disease and stage, and do not choose them by their outcome.

    Parameters
    ----------
    adata
        The lab's reference samples: 10 at least, and better 20 or more. It is not changed.
    model
        As in `tl.predict`, but not one that is already adapted.
    reference_genes
        Housekeeping genes. Their mean is subtracted from each sample's log values, now and in `tl.predict`.
    ct
        The values are qPCR cycles (Ct or ΔCt), so more means less expression. Read them with `scale="log"`.
    outcomes
        Use `obs["time"]` and `obs["event"]`, where they are given: 10 events update the baseline survival, and 25 also
        the slope.
    like
        For a model of several cohorts: the one whose genes and baseline survival to use. By default all genes, and
        the baseline of the cohort with most events.
    name
        What to call the lab or its assay. By default the cohort's name.
    max_missing
        Refuse if genes with more than this share of the model's weight are missing or flat.
    layer
        As in `tl.predict`.
    seed
        Fixes the folds in which the new baseline is checked.
    key
        The `key_added` of `tl.fit`, if `model` is a cohort.

    Returns
    -------
    The content of a model file, which `tl.predict` takes and `json.dump` saves. Its `["adaptation"]` records what was
    adapted and to what, and has the `findings`: each gene's state, the uncertainty of the cut-off and, with outcomes,
    calibration before and after.

    Examples
    --------
    >>> lab = aft.datasets.breast("GSE3143")
    >>> adapted = aft.tl.adapt(lab[:20], aft.get.model(aft.example(), panel=True), outcomes=False, max_missing=0.5)
    >>> patient = aft.tl.predict(lab[20:21], adapted, copy=True)
    >>> aft.get.predictions(patient)["scaling"].tolist()
    ['adapted']
    """
    original = given_model(model, key)
    _check_can_adapt(original, adata)
    if like is not None:
        original = original.on_platform(choose_platform(original, pd.DataFrame(), None, like))
    values = values_as_given(adata, layer or layer_of_fit(original, adata), ct=ct)
    facts = (slots.cohort_fact(adata, fact) for fact in ("scale", "transform"))
    assay = Assay(next(facts), next(facts), adata.n_vars, ct, _symbols(reference_genes, values.columns))
    expression = _measured(assay.expression(values), assay)
    frozen, name = freeze(original, expression, max_missing), name or slots.cohort_fact(adata, "name", "this lab")
    lasting = frozen.gene_warnings + reversal_warnings(original, expression) + assay_warnings(assay, values)
    adapted = _with_scale(original, frozen, name, assay, lasting)

    marks = values.loc[expression.index, list(frozen.profile.genes[: patients.N_GENES])]
    time = times_as_read(adata[expression.index]) if outcomes else None
    unit = slots.cohort_fact(adata, "time_unit")
    seen = patients.Seen.of("adaptation", marks, time, unit)
    adapted, warnings = replace(adapted, seen=(*adapted.seen, seen)), lasting + frozen.sample_warnings
    if time is not None:
        is_trained_on = patients.seen_patients(original.seen, values.loc[expression.index], time, unit)["training"]
        adapted, of_outcomes = with_outcomes(adapted, adata[expression.index], expression, is_trained_on, seed)
        warnings += of_outcomes
    _log.info("Adapted the model to %s of %s.", counted(len(expression), "sample"), name)
    slots.announced(warnings)
    content = json.loads(to_json(adapted))
    content["adaptation"]["findings"]["warnings"] = [{"code": each.code, "text": str(each)} for each in warnings]
    return content


def _check_can_adapt(model: Model, adata: AnnData) -> None:
    if not isinstance(adata, AnnData):
        raise TypeError(f"Expected an AnnData, not {type(adata).__name__}. Load one with data_adapters.read.")
    if model.adaptation:
        raise InputError(
            f"This model is already adapted to {model.adaptation.name}, and no longer holds the training scale. "
            "Adapt the original model.json or panel.json."
        )
    if not model.score.genes:
        raise InputError("This model has no genes, so there is no assay to adapt it to.")
    if len(slots.combined_cohorts(adata)) > 1:
        raise InputError("These samples are from several combined cohorts. Adapt the model to each by itself.")


def _symbols(genes: Sequence[str] | str, measured: pd.Index) -> tuple[str, ...]:
    """As the table's own ids were read, so that an old symbol is found."""
    given = [gene.strip() for gene in (genes.split(",") if isinstance(genes, str) else genes) if gene.strip()]
    current = map_genes(given).symbols if set(given) - set(measured) else given
    return tuple(dict.fromkeys(old if old in measured else new for old, new in zip(given, current, strict=True)))


def _measured(expression: pd.DataFrame, assay: Assay) -> pd.DataFrame:
    is_empty = expression.isna().all(axis=1)
    if is_empty.any():
        lack = f"a value of {listed(assay.reference_genes, 'or')}" if assay.reference_genes else "all values"
        samples = counted(is_empty.sum(), "sample")
        _log.warning("Left out for lacking %s: %s, such as %s.", lack, samples, expression.index[is_empty][0])
    if (n_samples := (~is_empty).sum()) < MIN_SAMPLES_FOR_COHORT_SCALING:
        raise InputError(
            f"Each gene's mean and spread in this lab cannot be estimated from {counted(n_samples, 'sample')}. Give at "
            f"least {MIN_SAMPLES_FOR_COHORT_SCALING} reference samples, and better {ADVISED_SAMPLES} or more. If the "
            f"table has more, check {option('orientation')} and that its ids are in the clinical table."
        )
    return expression[~is_empty]


def _with_scale(model: Model, frozen: Frozen, name: str, assay: Assay, warnings: list[Notice]) -> Model:
    n_samples, score_sd = len(frozen.gene_risk), max(float(frozen.gene_risk.std()), 1e-12)
    record = Adaptation(name, n_samples, 0, ("scale",), assay, score_sd, tuple(warnings), {})
    adapted = replace(model, score=frozen.score, profile=frozen.profile, platforms=(), cohort_column=None)
    adapted = replace(adapted, adaptation=record)
    if model.risk_percentiles is None and not model.score.covariates:
        adapted = replace(adapted, risk_percentiles=np.percentile(frozen.gene_risk, np.arange(101)).round(6))
    genes, margin = frozen.genes, cutoff_margin(adapted)
    risk_sd = score_sd if adapted.risk_percentiles is None else adapted.risk_percentiles.std()
    findings = {
        "cutoff_margin": margin,
        "cutoff_margin_in_sd": margin / risk_sd,
        "share_borderline": _share_within(adapted, margin if model.score.covariates else margin * risk_sd / score_sd),
        "percentiles_among": "training patients" if model.risk_percentiles is not None else "reference samples",
        "baseline_of": model.baseline.name,
        "tracking": frozen.tracking,
        "n_genes": genes["status"].value_counts().to_dict(),
        # Of a large score: the heaviest genes, which were checked against each other. The rest's state is in `scale`.
        "genes": genes[:MAX_GENES].round(4),
    }
    return replace(adapted, adaptation=replace(record, findings=json_ready(findings)))


def _share_within(model: Model, margin: float) -> float:
    """`margin` is on the scale of the training risks, which are usually spread more widely than a new lab's."""
    risks = model.risk_percentiles
    return np.nan if risks is None else float(np.mean(np.abs(risks - model.risk_cutoff) < margin))
