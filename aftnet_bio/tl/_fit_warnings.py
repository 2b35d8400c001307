"""What a fit warns of: too few events, doubtful covariates, repeated patients and outcomes in disguise."""

import numpy as np

from aftnet_bio._discovery.effects import adjustable
from aftnet_bio._fitting.design import Design, cohort_designs
from aftnet_bio._fitting.pipeline import Fit
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.covariates import Covariate, check_covariates, independent_columns, level_members
from aftnet_bio._results.slots import convergence_warnings
from aftnet_bio._validation.independence import genes_for_twins, rank_correlation_with_time, twins
from aftnet_bio._validation.score_test import NullResiduals
from aftnet_bio._validation.verdicts import FEW_EVENTS
from aftnet_bio._wording import Notice, listed

_GENES_CHECKED_FOR_LEAKS = 10
_SUSPICIOUS_CORRELATION = 0.8
_FEW_EVENTS_IN_LEVEL = 3
_EVENTS_PER_TERM = 10


def fit_warnings(study: Study, fit: Fit) -> list[Notice]:
    n_events, covariates = int(study.event.sum()), fit.designs[0].covariates
    warnings = convergence_warnings(fit.predictor.n_unconverged, "tuning and fitting")
    if n_events < FEW_EVENTS:
        text = f"There are only {n_events} events, so the signature and its performance are very uncertain."
        warnings.append(Notice("few-events", text))
    if not fit.predictor.genes.any():
        warnings.append(Notice("no-gene", "No gene was selected: cross-validation preferred the model without genes."))
    terms = np.array([term for covariate in covariates for term in covariate.terms], dtype=object)
    if len(redundant := terms[~np.logical_or.reduce([independent_columns(design.terms) for design in fit.designs])]):
        text = f"These terms repeat other covariates and were left out: {', '.join(redundant)}."
        warnings.append(Notice("redundant-terms", text))
    if len(terms) * _EVENTS_PER_TERM > n_events:
        text = f"{n_events} events are few for {len(terms)} unpenalised covariate terms, which may overfit."
        warnings.append(Notice("many-terms", text))
    warnings += check_covariates(covariates, study.clinical)
    warnings += [sentence for each in covariates for sentence in _rare_levels(each, study)]
    for design in cohort_designs(study):
        warnings += _repeated_patients(design) + _outcomes_in_disguise(design) + _partly_adjusted(design)
    return list(dict.fromkeys(warnings))


def _rare_levels(covariate: Covariate, study: Study) -> list[Notice]:
    levels = level_members(covariate, study.clinical)
    rare = [level for level, members in levels.items() if study.event[members].sum() < _FEW_EVENTS_IN_LEVEL]
    sentence = (
        f"These levels of {covariate.name} have under {_FEW_EVENTS_IN_LEVEL} events, so their coefficients and "
        f"predicted times are unreliable: {', '.join(rare)}. Merge them with other levels."
    )
    return [Notice("rare-levels", sentence)] if len(rare) else []


def _partly_adjusted(design: Design) -> list[Notice]:
    study, [cohort], sentences = design.study, design.members, []
    clinical, name = study.clinical.iloc[design.rows], study.cohorts[cohort].name
    tests = f"the tests of genes and pathways{f' in {name}' * study.has_several_cohorts}"
    if len(absent := clinical.columns[clinical.isna().all()]):
        text = f"No patient has {listed(list(absent), 'or')} for {tests}, so they are not adjusted for that."
        sentences.append(Notice("genes-not-adjusted", text))
    if not (kept := adjustable(clinical, design.event)).all():
        text = f"Only the {kept.sum():,} of {len(kept):,} patients with every covariate count in {tests}."
        sentences.append(Notice("complete-cases", text))
    elif clinical.drop(columns=absent).isna().any(axis=None):
        text = (
            f"Too few patients have every covariate, so {tests} use imputed values. A gene that only marks a "
            "covariate can then seem independent of it."
        )
        sentences.append(Notice("imputed-covariates", text))
    return sentences


def _repeated_patients(design: Design) -> list[Notice]:
    genes = np.flatnonzero(design.varies)
    profiles, outcome = design.standardised[genes[genes_for_twins(len(genes))]].T, (design.time, design.event)
    pairs = [pair for pair in twins(profiles, outcome, profiles, outcome) if pair[0] < pair[1]]
    if not pairs:
        return []
    first, second = design.study.samples[design.rows[list(pairs[0])]]
    text = (
        f"Some samples have the same outcome and nearly the same expression (pairs: {len(pairs):,}), such as {first} "
        f"and {second}. If they are replicates, cross-validation is too optimistic: keep one sample for each patient."
    )
    return [Notice("replicates", text)]


def _outcomes_in_disguise(design: Design) -> list[Notice]:
    study, z = design.study, NullResiduals(design.time, design.event).plain_z(design.standardised)
    strongest = np.argsort(-np.abs(z))[:_GENES_CHECKED_FOR_LEAKS]
    columns = dict(zip(study.genes[strongest], study.expression(design.rows, strongest).T, strict=True))
    columns |= {name: values for name, values in study.clinical.iloc[design.rows].items() if values.dtype == float}
    return [
        Notice(
            "outcome-in-disguise",
            f"{name} follows the survival time closely (rank correlation {correlation:.2f}). If it is an outcome, or "
            "was measured during follow-up, every result is too optimistic: remove it.",
        )
        for name, values in columns.items()
        if (correlation := rank_correlation_with_time(values, (design.time, design.event))) > _SUSPICIOUS_CORRELATION
    ]
