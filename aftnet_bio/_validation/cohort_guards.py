"""What can go wrong between cohorts: shared patients, other endpoints, opposite effects, and batches nobody named."""

import re
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.pipeline import Fit, averaging_weights
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.scaling import Floats
from aftnet_bio._validation.independence import genes_for_twins, twins
from aftnet_bio._validation.score_test import NullResiduals
from aftnet_bio._wording import counted, endpoint_name, some
from data_adapters import InputError
from data_adapters._shared.options import cohort_option, either, option

_BATCH_NAME = re.compile(
    r"cohort|batch|study|data.?set|series|platform|trial|project|plate|\b(site|cent(er|re)|source|institut\w*|lab|gse)\b"
)
_MIN_PATIENTS_PER_BATCH = 5
_SCORE_P, _SCORE_SHARE, _OUTCOME_P = 1e-3, 0.05, 0.01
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


def cohort_warnings(study: Study, fit: Fit) -> list[str]:
    if not study.has_several_cohorts:
        return []
    covariates = _covariates_in_other_units(study) + _covariates_in_other_codes(study)
    return _mixed_endpoints(study) + _opposite_effects(study, fit) + covariates


def _mixed_endpoints(study: Study) -> list[str]:
    named = {cohort.name: cohort.endpoint for cohort in study.cohorts if endpoint_name(cohort.endpoint)}
    if len(set(named.values())) < 2:
        return []
    listing = "; ".join(f"{endpoint} in {name}" for name, endpoint in named.items())
    return [
        f"The cohorts have different endpoints ({listing}), so the score is a blend of them. If they share one, choose "
        f"it with {option('endpoint')}."
    ]


def _opposite_effects(study: Study, fit: Fit) -> list[str]:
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
    return [
        f"The effects in {name} run against the other cohorts': {finding}. Check that its status is not reversed "
        f"({option('event_value')}), and that its log ratios are the same way up."
    ]


def _covariates_in_other_units(study: Study) -> list[str]:
    warnings = []
    for name, values in study.clinical.select_dtypes(float).items():
        by_cohort = values.groupby(study.cohort_of).agg(["median", "std"]).query("std > 0")
        if len(by_cohort) > 1 and np.ptp(by_cohort["median"]) > _ANOTHER_UNIT_SDS * by_cohort["std"].min():
            medians = ", ".join(
                f"{median:.4g} in {study.cohorts[at].name}" for at, median in by_cohort["median"].items()
            )
            warnings.append(f"{name} seems to have different units: its median is {medians}. Convert it to one.")
    return warnings


def _covariates_in_other_codes(study: Study) -> list[str]:
    """Levels that two cohorts spell differently get separate coefficients, which no left-out cohort can use."""
    warnings = []
    for name, values in study.clinical.select_dtypes("category").items():
        levels = {study.cohorts[at].name: sorted(set(own.dropna())) for at, own in values.groupby(study.cohort_of)}
        varied = [cohort for cohort, own in levels.items() if len(own) > 1]
        apart = [pair for pair in combinations(varied, 2) if set(levels[pair[0]]).isdisjoint(levels[pair[1]])]
        if apart:
            listing = "; ".join(f"{some(levels[cohort], 5)} in {cohort}" for cohort in apart[0])
            warnings.append(f"{name} seems to be coded differently: {listing}. Give the same level the same name.")
    return warnings


def hidden_batches(study: Study, fit: Fit, annotation: pd.DataFrame) -> list[str]:
    """Warn of a column that names batches, if it explains both the genes' score and the outcome."""
    residuals, warnings = np.zeros(len(study.time)), []
    for design in cohort_designs(study):
        residuals[design.rows] = NullResiduals(design.time, design.event, design.terms).values
    risk = np.zeros(len(study.time))
    for design, gene_risks in zip(fit.designs, fit.gene_risks, strict=True):
        risk[design.rows] = gene_risks
    for name, labels in annotation.items():
        levels = pd.factorize(labels.astype(object), use_na_sentinel=False)[0]
        if not _BATCH_NAME.search(str(name).lower().replace("_", " ")) or name == study.settings.cohort_key:
            continue
        if not 2 <= levels.max() + 1 <= len(levels) / _MIN_PATIENTS_PER_BATCH:
            continue
        (share, score_p), (_, outcome_p) = _explained(risk, levels), _explained(residuals, levels)
        if share > _SCORE_SHARE and score_p < _SCORE_P and outcome_p < _OUTCOME_P:
            warnings.append(
                f"The column {name!r} explains {share:.0%} of the score, and its groups also differ in survival. The "
                "score may only be telling these cohorts or batches apart, which would flatter every result. Run again "
                f"with {cohort_option(str(name))}."
            )
    return warnings


def _explained(values: Floats, levels: np.ndarray) -> tuple[float, float]:
    """The share of the variance that lies between the levels, and its p-value."""
    centred = values - values.mean()
    between = (np.bincount(levels, centred) ** 2 / np.bincount(levels)).sum()
    share = float(between / (centred @ centred or 1))
    return share, float(chdtrc(levels.max(), share * (len(values) - 1)))
