"""Whatever gives each patient a risk. A scorer never sees an outcome."""

from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from aftnet_bio._model.model import Model
from aftnet_bio._model.new_cohort import Scored, score_cohort
from aftnet_bio._results.schema import TestData
from aftnet_bio._validation.performance import held_out_table
from aftnet_bio._wording import Notice


@dataclass(frozen=True, eq=False)
class Risks:
    """`samples` is a `held_out_table`. Only a model has `scored`, and with it a `distribution` of survival times."""

    samples: pd.DataFrame
    scaling: str
    missing_weight: float
    warnings: list[Notice]
    scored: Scored | None = None

    @property
    def distribution(self) -> str | None:
        return self.scored.model.calibration.distribution if self.scored else None


class Scorer(Protocol):
    def score(self, cohort: TestData) -> Risks: ...


def expression_table(cohort: TestData) -> pd.DataFrame:
    return pd.DataFrame(cohort["values"], cohort["outcome"].index, cohort["genes"], copy=False)


@dataclass(frozen=True, eq=False)
class ModelScorer:
    """A model with its own weights, cut-off and calibration. A covariate that the cohort lacks counts as average."""

    model: Model
    max_missing: float = 1.0

    def score(self, cohort: TestData) -> Risks:
        covariates = cohort["clinical"].reindex(columns=[each.name for each in self.model.score.covariates])
        model = self.model.for_expression() if cohort.get("is_converted") else self.model
        scored = score_cohort(model, expression_table(cohort), covariates, cohort["scaling"], self.max_missing)
        risk, applied = scored.predictions["risk"].to_numpy(), scored.model
        samples = held_out_table(risk, scored.gene_risk, applied.risk_cutoff, applied.calibration, cohort["outcome"])
        absent = tuple(f"{name} is missing" for name in covariates if name not in cohort["clinical"])
        warnings = [each for each in scored.warnings if not each.startswith(absent)]
        warnings += self.model.adaptation.warnings if self.model.adaptation else ()
        scaling = "adapted" if model.adaptation and scored.scaling == "training" else scored.scaling
        return Risks(samples, scaling, scored.missing_weight, warnings, scored)
