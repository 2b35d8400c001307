"""What is in doubt about each patient's prediction. A flag is the code of the warning that explains it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._model.covariates import NumericCovariate
from aftnet_bio._model.factors import Factor
from aftnet_bio._model.new_cohort import Scored, adapt_remedy, batch_dependence, has_gaps
from aftnet_bio._model.resemblance import ODD
from aftnet_bio._wording import Notice, counted, one_line, some
from data_adapters._shared.text import find_column

MIN_WEIGHT_TO_FLAG = 0.01  # a lighter gene cannot move a risk much, as its values are capped


def flagged(scored: Scored, clinical: pd.DataFrame, max_missing: float) -> tuple[list[str], list[Notice]]:
    """Each sample's flags, and the cohort's warnings together with those about single samples."""
    model, samples, warnings = scored.model, scored.predictions.index, list(scored.warnings)
    said = {each.code for each in warnings}
    if scored.scaling == "cohort" and "scaled-within-cohort" not in said:
        text = f"Each gene is standardised within this cohort. {batch_dependence()}"
        warnings.append(Notice("scaled-within-cohort", text))
    if not model.score.genes:
        warnings.append(Notice("no-genes", "This model has no genes, so its risks come from the covariates alone."))
    warnings += model.adaptation.warnings if model.adaptation else ()

    is_odd, is_empty = _odd_values(scored), _empty_cells(scored, max_missing)
    of_some: dict[str, Any] = {
        "odd-value": is_odd.any(axis=1),
        "empty-value": is_empty.any(axis=1),
        "missing-values": has_gaps(model, scored.deviations, max_missing),
    }
    factors = [each.read(clinical[find_column(clinical, each.name)]) for each in model.score.covariates]
    of_some |= _of_covariates(scored, factors)
    if is_odd.any():
        warnings.append(_odd_value_warning(scored, is_odd))
    if is_empty.any():
        text = f"Empty values count as average, which may decide the risk group: {_cells(scored, is_empty)}."
        warnings.append(Notice("empty-value", text))
    if scored.strangers.any() and "other-platform" not in said:
        of_some["other-platform"] = scored.strangers
        warnings.append(_stranger_warning(scored))
    # Notes on how a covariate's cells were read are about no patient's risk.
    codes = {each.code for each in warnings} - {note.code for factor in factors for note in factor.notices}
    flags = {code: of_some.get(code, np.ones(len(samples), dtype=bool)) for code in sorted(codes)}
    return [";".join(code for code in flags if flags[code][row]) for row in range(len(samples))], warnings


def _odd_values(scored: Scored) -> NDArray[np.bool_]:
    """A stranger's values are odd as a whole, and a training cohort's are what the model was made from."""
    is_judged = ~scored.strangers & (not scored.is_training_cohort)
    return (np.abs(scored.deviations) > ODD) & _is_heavy(scored) & is_judged[:, None]


def _empty_cells(scored: Scored, max_missing: float) -> NDArray[np.bool_]:
    """Alone, such a patient would be told of a missing gene. Whole genes, and large gaps, have their own warnings."""
    is_empty, is_told = np.isnan(scored.deviations), has_gaps(scored.model, scored.deviations, max_missing)
    return is_empty & ~is_empty.all(axis=0) & _is_heavy(scored) & ~is_told[:, None] & (not scored.is_training_cohort)


def _is_heavy(scored: Scored) -> NDArray[np.bool_]:
    weights = np.abs(scored.model.score.coefficients)
    return weights >= MIN_WEIGHT_TO_FLAG * weights.sum()


def _cells(scored: Scored, chosen: NDArray[np.bool_]) -> str:
    genes, samples = scored.model.score.genes, scored.predictions.index
    return some(
        [f"{one_line(genes[gene], 40)} in {one_line(samples[row], 40)}" for row, gene in np.argwhere(chosen)], 3
    )


def _odd_value_warning(scored: Scored, is_odd: NDArray[np.bool_]) -> Notice:
    return Notice(
        "odd-value",
        f"Values over {ODD} standard deviations from their gene's mean were capped, and may decide the risk group: "
        f"{_cells(scored, is_odd)}. Check them for a slip, such as a misplaced decimal point.",
    )


def _stranger_warning(scored: Scored) -> Notice:
    names = [one_line(sample, 40) for sample in scored.predictions.index[scored.strangers]]
    return Notice(
        "other-platform",
        f"Judged by all genes together, the values of {counted(len(names), 'sample')} ({some(names, 3)}) are unlike "
        f"those of {one_line(scored.model.platform_name, 60)}, so do not rely on their risk groups. Up to 1 in 20 "
        f"patients of that platform are as unusual. Were they measured in another way? {adapt_remedy(scored.model)}",
    )


def _of_covariates(scored: Scored, factors: list[Factor]) -> dict[str, NDArray[np.bool_]]:
    """Whom the warnings about covariates concern."""
    missing, miscoded, far = np.zeros((3, len(scored.predictions)), dtype=bool)
    for covariate, factor in zip(scored.model.score.covariates, factors, strict=True):
        values, given = factor.values, factor.values.notna().to_numpy()
        missing |= ~given
        if isinstance(covariate, NumericCovariate) and covariate.codes:
            miscoded |= given & ~values.isin(covariate.codes).to_numpy()
        elif isinstance(covariate, NumericCovariate):
            far[given] |= covariate.is_far(values)
    return {"covariate-missing": missing, "covariate-coding": miscoded, "covariate-far": far}
