"""Making a cohort ready to test any score in, and saying what limits that test."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._evaluation.scorers import Risks, expression_table
from aftnet_bio._model.model import Model
from aftnet_bio._results import slots
from aftnet_bio._results.extract import check_has_events, outcome_table
from aftnet_bio._results.factors import factors_of_test
from aftnet_bio._results.question import question_warnings, treatment_of
from aftnet_bio._results.schema import TestData, TestResult
from aftnet_bio._validation.across_cohorts import counts_in_summary
from aftnet_bio._validation.batches import batches_in_test
from aftnet_bio._validation.independence import Outcome, at_the_cut, twins_between
from aftnet_bio._validation.verdicts import FEW_EVENTS
from aftnet_bio._wording import Notice, counted, endpoint_name
from aftnet_bio.tl._processing import check_library_sizes, reversal_warnings, scale_warnings, values_as_given
from data_adapters._shared.cohort import make_storable
from data_adapters._shared.options import DAYS_PER, either


@dataclass(frozen=True, eq=False)
class TestCohort:
    """Times are converted to `unit`, where both units are known. `model` is the stored model that is tested, if any."""

    __test__ = False

    adata: AnnData
    name: str
    unit: str
    model: Model | None
    layer: str | None
    scaling: str
    max_missing: float
    horizons: Sequence[float]
    same_time_unit: bool

    def data(self, genes: pd.Index) -> TestData:
        """The cohort on those of the `genes` that it has, as yet without factors."""
        test, outcome = self.adata, outcome_table(self.adata)
        check_has_events(outcome["event"].to_numpy(), self.name)
        if self.model:
            check_library_sizes(self.model, test, self.scaling)
        own_unit = slots.cohort_fact(test, "time_unit")
        factor = 1.0 if self.same_time_unit else DAYS_PER.get(own_unit, np.nan) / DAYS_PER.get(self.unit, np.nan)
        if np.isfinite(factor) and factor != 1:  # in this order, a cut at five years becomes exactly 60 months
            outcome["time"] = outcome["time"] * DAYS_PER[own_unit] / DAYS_PER[self.unit]
        genes = test.var_names.intersection(genes).sort_values()
        # Cycles become expression here, so that the single genes and the controls point the right way too.
        ct = bool(self.model and self.model.reads_cycles)
        values = values_as_given(test, self.layer, ct=ct) if test.n_vars else pd.DataFrame(index=test.obs_names)
        assay = self.model.adaptation.assay if self.model and self.model.adaptation else None
        values = assay.expression(values) if assay else values
        data = TestData(
            genes=genes.to_numpy(dtype=object),
            # Row by row, as a file gives them back: another layout would change the last digit of a later step's sums.
            values=np.ascontiguousarray(values.to_numpy()[:, test.var_names.get_indexer(genes)]),
            is_converted=bool(assay and (assay.ct or assay.reference_genes)),
            outcome=outcome,
            clinical=pd.DataFrame(index=test.obs_names),
            annotation=make_storable(test.obs),
            time_unit=own_unit if np.isnan(factor) else self.unit,
            given_time_unit=self.unit if self.same_time_unit else own_unit,
            same_clock=not np.isnan(factor),
            scaling=self.scaling,
            max_missing=self.max_missing,
            horizons=np.array(self.horizons),
            is_part_of_training_cohort=self.scaling == "training" or bool(slots.cohort_fact(test, "part_of", "")),
            repeats_a_test=False,
        )
        if (arms := treatment_of(test)) is not None:
            data["treatment"] = arms.to_frame()
        return data

    def factors(self, data: TestData, adjust: Sequence[str], categorical: Sequence[str]) -> list[Notice]:
        """Give the cohort the model's covariates and the further factors, as far as it has them."""
        covariates = self.model.score.covariates if self.model else ()
        data["clinical"], warnings = factors_of_test(self.name, data, covariates, adjust, categorical)
        return warnings

    def absent_covariates(self, data: TestData) -> list[Notice]:
        covariates = self.model.score.covariates if self.model else ()
        if not (absent := [each.name for each in covariates if each.name not in data["clinical"]]):
            return []
        text = (
            f"{self.name} has no values of {', '.join(absent)}, so every patient gets the training average. Its "
            "figures are those of the rest of the model, and its calibration may be off."
        )
        return [Notice("covariate-absent", text)]

    def repeats(self, data: TestData, earlier: Sequence[tuple[str, TestData]]) -> list[Notice]:
        """Mark the cohort if it has patients of an earlier one that counts in the summary."""
        repeated = [name for name, other in earlier if _share_patients(other, data)]
        data["repeats_a_test"] = bool(repeated)
        return [
            Notice(
                "repeated-test",
                f"{self.name} shares patients with the test cohort {name}, so it is left out of the summary over the "
                "test cohorts, and is no second confirmation.",
            )
            for name in repeated[:1]
        ]

    def record(
        self, measured: dict[str, Any], data: TestData, risks: Risks, n_shared_patients: int, warnings: list[Notice]
    ) -> TestResult:
        """What is stored of this test. `warnings` join those that any test may have."""
        warnings = [*risks.warnings, *self._of_the_model(data, risks), *warnings, *measured.get("warnings", ())]
        warnings += self._batches(data, risks) + self._overruled_unit()
        if measured["n_events"] < FEW_EVENTS:
            text = f"{self.name} has only {counted(measured['n_events'], 'event')}, so its intervals are rough."
            warnings.append(Notice("few-events", text))
        result = measured | {"name": self.name, "data": data, "n_shared_patients": n_shared_patients}
        result["warnings"] = [*question_warnings(self.adata), *slots.announced(warnings)]
        if slots.was_read(self.adata):
            result["cohort"] = slots.reading_of(self.adata).to_uns()
        return cast(TestResult, result)

    def _overruled_unit(self) -> list[Notice]:
        own = slots.cohort_fact(self.adata, "time_unit")
        if not self.same_time_unit or len({own, self.unit} & set(DAYS_PER)) < 2:
            return []
        text = (
            f"The times of {self.name} were read as {own}, but count as {self.unit}, because the cohorts were declared "
            f"to share a unit. If they are {own}, every figure at a time is wrong: leave out "
            f"{either(python='same_time_unit=True', command='--same-time-unit')}."
        )
        return [Notice("time-unit-unknown", text)]

    def _batches(self, data: TestData, risks: Risks) -> list[Notice]:
        used = {each.name.lower() for each in self.model.score.covariates} if self.model else set()
        unused = data["annotation"].loc[
            risks.samples.index, [str(name).lower() not in used for name in data["annotation"]]
        ]
        risk, time, event = (risks.samples[name].to_numpy() for name in ("gene_risk", "time", "event"))
        return batches_in_test(risk, time, event, unused, self.name)

    def _of_the_model(self, data: TestData, risks: Risks) -> list[Notice]:
        if not (self.model and risks.scored):
            return []
        warnings = reversal_warnings(self.model, expression_table(data))
        warnings += scale_warnings(risks.scored, self.adata, self.layer)
        warnings += self.absent_covariates(data)
        endpoints = self.model.training.endpoint, slots.cohort_fact(self.adata, "endpoint")
        if endpoints[0] != endpoints[1] and all(map(endpoint_name, endpoints)):
            text = f"The model was fitted to the endpoint {endpoints[0]!r}, and {self.name} has {endpoints[1]!r}."
            warnings.append(Notice("other-endpoint", text))
        if not data["same_clock"]:
            remedy = either(
                python="Read both with time_unit=..., or pass same_time_unit=True.",
                command="Name both with --time-unit and --test-time-unit, or give `aftnet evaluate` --same-time-unit.",
            )
            text = (
                f"The Brier score and calibration in {self.name} are withheld: its time unit is {data['time_unit']}, "
                f"and the training cohort's is {self.unit}. {remedy}"
            )
            warnings.append(Notice("time-unit-unknown", text))
        return warnings


def in_summary(results: Sequence[TestResult], but: str) -> list[tuple[str, TestData]]:
    return [
        (each["name"], each["data"])
        for each in results
        if each["name"] != but and "data" in each and counts_in_summary(each)
    ]


def _share_patients(first: TestData, second: TestData) -> bool:
    """By expression and outcome, or by ids and outcome where there are too few genes for that."""
    ours, theirs = (each["outcome"].assign(cut=at_the_cut(_profiles(each)[1])) for each in (first, second))
    ours, theirs = ours.align(theirs, join="inner")
    agree = (ours["event"] == theirs["event"]) & np.isclose(ours["time"], theirs["time"])
    agree = agree[~(ours["cut"] & theirs["cut"])]
    return 2 * agree.sum() > len(agree) or bool(twins_between(*_profiles(first), *_profiles(second)))


def _profiles(data: TestData) -> tuple[pd.DataFrame, Outcome]:
    return expression_table(data), (data["outcome"]["time"].to_numpy(), data["outcome"]["event"].to_numpy())
