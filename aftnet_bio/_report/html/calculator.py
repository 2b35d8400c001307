"""The panel as a formula to paste, and as the numbers that the page's calculator needs."""

from typing import Any

import numpy as np
from anndata import AnnData

from aftnet_bio._json_types import json_ready
from aftnet_bio._model.certainty import cutoff_margin
from aftnet_bio._model.covariates import OUTLIER_SDS, NumericCovariate
from aftnet_bio._model.json_format import calibration_entries
from aftnet_bio._model.model import Model, Score
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT
from aftnet_bio._model.resemblance import CAP, ODD, shrunk
from aftnet_bio._model.scaling import usual_range
from aftnet_bio._solver import get_distribution
from aftnet_bio._wording import horizon_name, number, one_line
from aftnet_bio.pl._drawing import training

_MAX_NAME = 80


def formula(score: Score) -> list[str]:
    """The signed terms of the risk, the heaviest gene first."""
    order = np.argsort(-np.abs(score.coefficients), kind="stable")
    terms = [(score.coefficients[at], f"z({one_line(score.genes[at], _MAX_NAME)})") for at in order]
    codings = []
    for covariate in score.covariates:
        name = one_line(covariate.name, _MAX_NAME)
        if isinstance(covariate, NumericCovariate):
            codings.append(f"({name} − {number(covariate.center, '.5g')}) / {covariate.scale:.5g}".replace("− −", "+ "))
        else:
            codings += [f"[{name} = {one_line(level, _MAX_NAME)}]" for level in covariate.levels[1:]]
    terms += zip(score.covariate_coefficients, codings, strict=True)
    signed = [f"{'−' if coefficient > 0 else '+'} {abs(coefficient):.4g} × {text}" for coefficient, text in terms]
    return [term.removeprefix("+ ") for term in signed[:1]] + signed[1:]


def calculator(adata: AnnData, key: str, model: Model) -> dict[str, Any]:
    """Weights are positive for risk, and unrounded. Each platform lists the genes that it measured."""
    score, law = model.score, get_distribution(model.calibration.distribution)
    ends = np.cumsum([len(covariate.terms) for covariate in score.covariates], dtype=int)
    covariates = [
        vars(covariate) | {"weights": weights.tolist()}
        for covariate, weights in zip(score.covariates, np.split(-score.covariate_coefficients, ends), strict=False)
    ]
    return {
        "genes": list(score.genes),
        "covariates": covariates,
        "platforms": [_platform(adata, score.genes, *each) for each in training.by_cohort(adata, key, model)],
        "cutoff": model.risk_cutoff,
        "distribution": model.calibration.distribution,
        "medianError": float(law.quantile(0.5)),
        "maxMissing": MAX_MISSING_WEIGHT,
        "farCovariate": OUTLIER_SDS,
        "cap": CAP,
        "odd": ODD,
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
