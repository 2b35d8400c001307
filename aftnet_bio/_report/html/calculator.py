"""The panel as the numbers that the page's calculator needs."""

from typing import Any

import numpy as np
from anndata import AnnData

from aftnet_bio._json_types import json_ready
from aftnet_bio._model.certainty import cutoff_margin
from aftnet_bio._model.covariates import ANOTHER_UNIT_SDS, OUTLIER_SDS, SHIFTED_SDS
from aftnet_bio._model.factors import LONG_CODES
from aftnet_bio._model.json_format import calibration_entries
from aftnet_bio._model.model import Model
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT
from aftnet_bio._model.resemblance import CAP, FAINT, ODD, TOO_FEW_TO_BE_FAINT, shrunk
from aftnet_bio._model.scaling import usual_range
from aftnet_bio._report.html.formulas import covariate_weights
from aftnet_bio._solver import get_distribution
from aftnet_bio._wording import horizon_name
from aftnet_bio.pl._drawing import training


def calculator(adata: AnnData, key: str, model: Model) -> dict[str, Any]:
    """Weights are positive for risk, and unrounded. Each platform lists the genes that it measured."""
    score, law = model.score, get_distribution(model.calibration.distribution)
    return {
        "genes": list(score.genes),
        "covariates": [vars(covariate) | {"weights": weights} for covariate, weights in covariate_weights(score)],
        "platforms": [_platform(adata, score.genes, *each) for each in training.by_cohort(adata, key, model)],
        "cutoff": model.risk_cutoff,
        "distribution": model.calibration.distribution,
        "medianError": float(law.quantile(0.5)),
        "maxMissing": MAX_MISSING_WEIGHT,
        "covariateRules": {
            "far": SHIFTED_SDS,
            "outlier": OUTLIER_SDS,
            "refused": ANOTHER_UNIT_SDS,
            "codes": LONG_CODES,
        },
        "cap": CAP,
        "odd": ODD,
        "faint": FAINT,
        "tooFewToBeFaint": TOO_FEW_TO_BE_FAINT,
        "margin": json_ready(cutoff_margin(model)),
        "percentiles": json_ready(model.risk_percentiles),
    }


def _platform(adata: AnnData, all_genes: tuple[str, ...], model: Model, rows: np.ndarray) -> dict[str, Any]:
    score, profile, unit = model.score, model.profile_to_check(), model.training.time_unit
    usual = usual_range(score.scaling, score.outliers)
    columns = vars(score.scaling) | {
        "weight": -score.coefficients,
        "usualLower": usual.lower,
        "usualUpper": usual.upper,
    }
    return {
        "name": model.training.name,
        "transform": model.training.transform,
        "unit": "time units" if unit == "unknown" else unit,
        "followUp": float(adata.obs["time"].iloc[rows].max()),
        "genes": [
            {"index": all_genes.index(gene)} | {name: float(values[at]) for name, values in columns.items()}
            for at, gene in enumerate(score.genes)
        ],
        "profile": {
            "genes": [score.genes.index(gene) for gene in profile.genes],
            "covariance": shrunk(profile.correlations).round(6).tolist(),
            "limit": profile.limit,
        },
        "times": [{"time": at, "name": horizon_name(at, unit)} for at in training.survival_times(adata, rows, unit)],
        **calibration_entries(model.calibration),
    }
