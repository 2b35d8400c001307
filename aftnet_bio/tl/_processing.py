"""Whether a new cohort's values were processed like the training cohort's."""

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._model.adaptation import Assay
from aftnet_bio._model.model import Model, Training
from aftnet_bio._model.new_cohort import Scored
from aftnet_bio._results import slots
from aftnet_bio._results.extract import expression_of
from aftnet_bio._wording import Notice, counted
from data_adapters import InputError
from data_adapters._shared.cohort import layer_matrix
from data_adapters._shared.options import either, option

_MIN_SHARE_FOR_LIBRARY_SIZE = 0.95
# Under this many genes, and under this share of the training genes, their counts say little of the sequencing depth.
_GENES_FOR_A_LIBRARY_SIZE, _TOO_FEW_FOR_LIBRARY_SIZE = 1000, 0.5
_MIN_GENES_FOR_LEVELS, _REVERSAL_ERRORS = 8, 2.5
_CYCLES, _LEAST_MEDIAN_CYCLE, _SAMPLES_LOOKED_AT = (5, 50), 18, 50


def layer_of_fit(model: Model, other: AnnData) -> str | None:
    layer = model.training.layer
    return layer if layer is not None and layer in other.layers else None


def values_as_given(adata: AnnData, layer: str | None, *, ct: bool = False) -> pd.DataFrame:
    """Samples by genes, on a log-like scale. Cycles are on one, although they are as large as linear values."""
    if ct and (transform := slots.cohort_fact(adata, "transform")) not in ("none", "unknown"):
        raise InputError(
            f"These cycles were taken for raw values, and became {transform}. Read them with {option('scale', 'log')}."
        )
    if ct:
        matrix = layer_matrix(adata, layer)[:]
        adata, layer = AnnData(matrix, obs=adata.obs[[]], var=adata.var[[]]), None
        slots.store_cohort_facts(adata, scale="log")
    return pd.DataFrame(expression_of(adata, layer), adata.obs_names, adata.var_names, copy=False)


def cycle_warnings(values: pd.DataFrame, scale: str) -> list[Notice]:
    """For values that were not declared to be cycles. Standardising them gives ordinary risks, in reverse."""
    given = values.to_numpy()[:_SAMPLES_LOOKED_AT]
    if not len(given := given[~np.isnan(given)]):
        return []
    # Cycles that were read as linear values have been logged since.
    lowest, median, highest = np.quantile(given, [0.01, 0.5, 0.99])
    if scale == "linear" and highest < _CYCLES[1]:
        lowest, median, highest = 2 ** np.array([lowest, median, highest]) - 1
    if not (_CYCLES[0] < lowest and highest <= _CYCLES[1] and median > _LEAST_MEDIAN_CYCLE):
        return []
    text = (
        f"The values lie between about {lowest:.0f} and {highest:.0f}, like qPCR cycles. If they are, every risk is "
        f"reversed: give the original model and {option('ct', True)} to "
        f"{either(python='aft.tl.adapt', command='`aftnet adapt`')}."
    )
    return [Notice("undeclared-cycles", text)]


def assay_warnings(assay: Assay, values: pd.DataFrame) -> list[Notice]:
    """Signs that reference samples are not what they were declared to be."""
    like_cycles = cycle_warnings(values, assay.scale)
    if like_cycles and not assay.ct:
        return like_cycles
    if like_cycles and not assay.reference_genes:
        text = (
            "These cycles are not corrected for the amount of RNA in each sample, which then moves the risk. Name the "
            f"housekeeping genes with {option('reference_genes')}, or give ΔCt."
        )
        return [Notice("no-reference-genes", text)]
    return _depth_warnings(assay.transform, assay.n_genes) if not assay.reference_genes else []


def check_library_sizes(model: Model, adata: AnnData, scaling: str | None) -> None:
    """Refuse counts of a few genes, whose sum is no library size. With cohort scaling they only get a warning."""
    trainings = [platform.training for platform in model.platforms] or [model.training]
    share = max(_share_of_genes(training, adata) for training in trainings)
    if (
        scaling == "cohort"
        or model.adaptation
        or not _has_own_library_sizes(adata)
        or share >= _TOO_FEW_FOR_LIBRARY_SIZE
    ):
        return
    needed = dict.fromkeys(
        f"the logarithmic scale of {each.name}" if each.transform in ("none", "unknown") else each.transform
        for each in trainings
    )
    raise InputError(
        f"This table has raw counts of only {counted(adata.n_vars, 'gene')}, so each sample's sequencing depth is "
        f"unknown. The model needs values normalised as in training: {' or '.join(needed)}. Compute them from each "
        f"sample's whole library, and give them with {option('scale', 'log')}; or give the counts of all genes. If "
        f"these whole numbers are already normalised, and only lack the logarithm, give {option('scale', 'linear')}."
    )


def scale_warnings(scored: Scored, adata: AnnData, layer: str | None) -> list[Notice]:
    """Signs, in how the values were processed, that they are not on the scale that was assumed."""
    if scored.model.adaptation:
        return _unlike_the_reference(scored.model.adaptation.assay, adata)
    training, warnings = scored.model.training, []
    ours, theirs = training.transform, slots.cohort_fact(adata, "transform")
    share, may_be_counts = _share_of_genes(training, adata), "CPM" in theirs or theirs == "unknown"
    if scored.scaling == "training" and ours != theirs and "unknown" not in (ours, theirs):
        warnings.append(
            Notice(
                "other-transform",
                f"The training values had the transform {ours!r}, and these have {theirs!r}. Check that they are "
                f"on one scale, or use {option('scaling', 'cohort')}.",
            )
        )
    if scored.scaling == "training" and training.layer is not None and layer is None:
        warnings.append(
            Notice(
                "layer-missing",
                f"The model was fitted to the layer {training.layer!r}, which this cohort lacks. Check that its "
                "values were processed in the same way.",
            )
        )
    if scored.scaling == "training" and "CPM" in ours and may_be_counts and share < _MIN_SHARE_FOR_LIBRARY_SIZE:
        warnings.append(
            Notice(
                "library-size",
                f"This cohort has {share:.0%} of the training genes. Library sizes from other genes shift every "
                f"value, and so the risk groups and times. Give the whole count table, or use "
                f"{option('scaling', 'cohort')}.",
            )
        )
    elif share < _TOO_FEW_FOR_LIBRARY_SIZE:
        warnings += _depth_warnings(theirs, adata.n_vars)
    return warnings


def _depth_warnings(transform: str, n_genes: int) -> list[Notice]:
    if "CPM" not in transform or n_genes >= _GENES_FOR_A_LIBRARY_SIZE:
        return []
    text = (
        f"Sequencing depth was estimated from only {counted(n_genes, 'gene')}, which removes part of their signal. "
        "Normalise by each sample's whole library, or by reference genes."
    )
    return [Notice("depth-from-few-genes", text)]


def _unlike_the_reference(assay: Assay, adata: AnnData) -> list[Notice]:
    theirs, n_genes = slots.cohort_fact(adata, "transform"), sorted((assay.n_genes, adata.n_vars))
    if theirs != assay.transform and "unknown" not in (theirs, assay.transform):
        text = (
            f"The reference samples' values had the transform {assay.transform!r}, and these have {theirs!r}. If they "
            f"are of the same kind, read them with {option('scale', assay.scale)}."
        )
        return [Notice("other-transform", text)]
    if "CPM" in theirs and not assay.reference_genes and n_genes[0] < _MIN_SHARE_FOR_LIBRARY_SIZE * n_genes[1]:
        text = (
            f"This table has {counted(adata.n_vars, 'gene')}, and the reference samples had {assay.n_genes:,}. Library "
            "sizes from other genes shift every value, and so the risk groups. Give the counts of the same genes."
        )
        return [Notice("library-size", text)]
    return []


def reversal_warnings(model: Model, expression: pd.DataFrame) -> list[Notice]:
    """On any platform, the genes that were high in training are high again. In qPCR cycles they are low."""
    for own in [] if model.adaptation else model.on_each_platform():
        scaling, theirs = own.score.scaling, expression.reindex(columns=list(own.score.genes))
        levels = pd.DataFrame({"training": scaling.center, "new": theirs.mean().to_numpy()}).dropna()
        # Genes that were centred have no levels to compare.
        if len(levels) < _MIN_GENES_FOR_LEVELS or not levels["training"].std() > scaling.scale.mean() / 2:
            continue
        correlation = levels.rank().corr().iloc[0, 1]
        if correlation < min(-0.5, -_REVERSAL_ERRORS / np.sqrt(len(levels) - 1)):
            return [
                Notice(
                    "reversed-values",
                    "The risks are probably reversed: the genes that were highest in training are lowest here (rank "
                    f"correlation {correlation:.2f}), as in qPCR cycles. If these are Ct or ΔCt values, give −ΔCt, "
                    f"or adapt the model with {option('ct', True)}.",
                )
            ]
    return []


def _has_own_library_sizes(adata: AnnData) -> bool:
    return "CPM" in slots.cohort_fact(adata, "transform") and adata.n_vars < _GENES_FOR_A_LIBRARY_SIZE


def _share_of_genes(training: Training, adata: AnnData) -> float:
    return float(adata.var_names.isin(training.genes).sum() / len(training.genes))
