"""What can go wrong between cohorts: shared patients, other endpoints, opposite effects, and batches nobody named."""

from itertools import combinations

import numpy as np
import pandas as pd

from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.pipeline import Fit, averaging_weights
from aftnet_bio._fitting.study import Study
from aftnet_bio._validation.batches import batch_warnings
from aftnet_bio._validation.independence import genes_for_twins, twins
from aftnet_bio._validation.score_test import NullResiduals
from aftnet_bio._wording import Notice, counted, endpoint_name, some
from data_adapters import InputError
from data_adapters._shared.options import either, option

_CLEAR_Z = 2.5
_ANOTHER_UNIT_SDS = 8


def check_no_shared_patients(study: Study) -> None:
    for (first, ours), (second, theirs) in combinations(zip(study.cohorts, cohort_designs(study), strict=True), 2):
        genes = np.flatnonzero(ours.varies & theirs.varies)
        genes = genes[genes_for_twins(len(genes))]
        pairs = twins(
            ours.standardised[genes].T,
            (ours.time, ours.event),
            theirs.standardised[genes].T,
            (theirs.time, theirs.event),
        )
        if pairs:
            names = [f"{study.samples[ours.rows[row]]} = {study.samples[theirs.rows[other]]}" for row, other in pairs]
            remedy = either(python='use aft.pp.combine with duplicates="drop"', command="give --duplicates drop")
            raise InputError(
                f"{first.name} and {second.name} share {counted(len(pairs), 'patient')}, by outcome and expression: "
                f"{some(names, 10)}. A cohort that is left out would be tested on training patients. Keep one of each, "
                f"or {remedy}."
            )


def cohort_warnings(study: Study, fit: Fit) -> list[Notice]:
    if not study.has_several_cohorts:
        return []
    covariates = _covariates_in_other_units(study) + _covariates_in_other_codes(study)
    return _mixed_endpoints(study) + _opposite_effects(study, fit) + covariates


def _mixed_endpoints(study: Study) -> list[Notice]:
    named = {cohort.name: cohort.endpoint for cohort in study.cohorts if endpoint_name(cohort.endpoint)}
    if len(set(named.values())) < 2:
        return []
    listing = "; ".join(f"{endpoint} in {name}" for name, endpoint in named.items())
    text = (
        f"The cohorts have different endpoints ({listing}), so the score is a blend of them. If they share one, choose "
        f"it with {option('endpoint')}."
    )
    return [Notice("mixed-endpoints", text)]


def _opposite_effects(study: Study, fit: Fit) -> list[Notice]:
    """Try the other cohorts' score in each cohort. A reversed status often hides the effect instead of reversing it."""
    shares, as_given, if_reversed = averaging_weights(fit.designs), {}, {}
    for number, design in enumerate(cohort_designs(study)):
        others = shares * [number not in each.members for each in fit.designs]
        risk = -design.score(others @ np.array([part.genes for part in fit.parts]))[None]
        as_given[number] = NullResiduals(design.time, design.event).z(risk)[0]
        if_reversed[number] = NullResiduals(design.time, ~design.event).z(risk)[0]
    suspects = [
        number
        for number, z in as_given.items()
        if z < -_CLEAR_Z or (z < _CLEAR_Z and if_reversed[number] > max(z, 0) + _CLEAR_Z)
    ]
    if not suspects:
        return []
    # One reversed cohort spoils the score for the rest, so only the clearest is named, or both of two.
    worst = max(suspects, key=lambda number: if_reversed[number] - as_given[number])
    name = " or ".join(study.cohorts[number].name for number in (suspects if len(as_given) == 2 else [worst]))
    finding = (
        "patients whom the other cohorts' score calls high-risk do better"
        if as_given[worst] < -_CLEAR_Z
        else "the other cohorts' score predicts the censored times, but not the events"
    )
    text = (
        f"The effects in {name} run against the other cohorts': {finding}. Check that its status is not reversed "
        f"({option('event_value')}), and that its log ratios are the same way up."
    )
    return [Notice("opposite-effects", text)]


def _covariates_in_other_units(study: Study) -> list[Notice]:
    warnings = []
    for name, values in study.clinical.select_dtypes(float).items():
        by_cohort = values.groupby(study.cohort_of).agg(["median", "std"]).query("std > 0")
        if len(by_cohort) > 1 and np.ptp(by_cohort["median"]) > _ANOTHER_UNIT_SDS * by_cohort["std"].min():
            medians = ", ".join(
                f"{median:.4g} in {study.cohorts[at].name}" for at, median in by_cohort["median"].items()
            )
            text = f"{name} seems to have different units: its median is {medians}. Convert it to one."
            warnings.append(Notice("factor-units-differ", text))
    return warnings


def _covariates_in_other_codes(study: Study) -> list[Notice]:
    """Levels that two cohorts spell differently get separate coefficients, which no left-out cohort can use."""
    warnings = []
    for name, values in study.clinical.select_dtypes("category").items():
        levels = {study.cohorts[at].name: sorted(set(own.dropna())) for at, own in values.groupby(study.cohort_of)}
        varied = [cohort for cohort, own in levels.items() if len(own) > 1]
        apart = [pair for pair in combinations(varied, 2) if set(levels[pair[0]]).isdisjoint(levels[pair[1]])]
        if apart:
            listing = "; ".join(f"{some(levels[cohort], 5)} in {cohort}" for cohort in apart[0])
            text = f"{name} seems to be coded differently: {listing}. Give the same level the same name."
            warnings.append(Notice("factor-codes-differ", text))
    return warnings


def hidden_batches(study: Study, fit: Fit, annotation: pd.DataFrame) -> list[Notice]:
    """`batch_warnings` for the training patients, beyond their cohorts and the model's covariates."""
    residuals, risk = np.zeros((2, len(study.time)))
    for design in cohort_designs(study):
        residuals[design.rows] = NullResiduals(design.time, design.event, design.terms).values
    for design, gene_risks in zip(fit.designs, fit.gene_risks, strict=True):
        risk[design.rows] = gene_risks
    return batch_warnings(risk, residuals, annotation.drop(columns=[study.settings.cohort_key], errors="ignore"))
