"""Preparing the training and test cohorts. Nothing here looks at a test outcome, but to count its events."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from anndata import AnnData

from aftnet_bio._fitting.settings import Settings, as_names
from aftnet_bio._fitting.study import MIN_EVENTS
from aftnet_bio._model.covariates import check_covariates, learn_covariates
from aftnet_bio._model.new_cohort import check_cohort_size
from aftnet_bio._parallel.seeds import Stream, generator
from aftnet_bio._question.record import Question
from aftnet_bio._results import slots
from aftnet_bio._results.asking import Asking, check_levels_exist
from aftnet_bio._results.cohorts import split_cohorts
from aftnet_bio._results.covariates import matching_covariates, patients_where
from aftnet_bio._results.extract import check_has_events, outcome_of, screen_record
from aftnet_bio._results.factors import check_factors_exist
from aftnet_bio._results.question import question_of, store_question
from aftnet_bio._results.study import clinical_factors, study_of
from aftnet_bio._validation.leaks import find_leaks
from aftnet_bio._wording import one_line
from data_adapters import InputError
from data_adapters._shared.options import option


def hold_out(adata: AnnData, fraction: float, *, seed: int = 0) -> tuple[AnnData, AnnData]:
    """Split a cohort at random into training and test patients, with the same share of events in both.

    Parameters
    ----------
    adata
        Samples by genes, with `obs["time"]` and `obs["event"]`. It is not changed.
    fraction
        The share of the patients to hold out.
    seed
        Fixes the split.

    Returns
    -------
    The training part and the test part. Give the latter to `tl.evaluate` with `scaling="training"` and
    `same_time_unit=True`.

    Examples
    --------
    >>> training, test = aft.pp.hold_out(aft.datasets.breast(), 0.3)
    >>> training.n_obs, test.n_obs
    (111, 47)
    """
    typed = option("fraction", fraction, flag="--test-fraction")
    if not 0 < fraction < 1:
        raise InputError(f"{typed} is no share of the patients. Give a number between 0 and 1.")
    # By name, so that the split depends neither on the order of the rows nor on anyone's survival time.
    event, order = outcome_of(adata)[1], adata.obs_names.argsort()
    rng, held = generator(seed, Stream.TEST_SPLIT), np.zeros(adata.n_obs, dtype=bool)
    for group in (order[event[order]], order[~event[order]]):
        held[rng.permutation(group)[: round(fraction * len(group))]] = True
    return _split(adata, held, f"held-out {fraction:.0%}", typed)


def hold_out_where(adata: AnnData, where: str) -> tuple[AnnData, AnnData]:
    """Hold out the patients who meet a condition, such as a trial's own validation set.

    Parameters
    ----------
    adata
        Samples by genes, with `obs["time"]` and `obs["event"]`. It is not changed.
    where
        A condition, as in `pp.ask`. Patients whose value is missing are in neither part, with a warning.

    Returns
    -------
    The training part and the test part, as from `pp.hold_out`.

    Examples
    --------
    >>> training, test = aft.pp.hold_out_where(aft.datasets.breast("GSE4335"), "histology != Ductal")
    >>> training.obs["histology"].unique().tolist()
    ['Ductal']
    """
    screen_record(adata)
    asking, flag = Asking(adata), "--test-where"
    check_levels_exist([asking], where, flag)
    held, label = asking.meeting(where, flag)[asking.kept], one_line(where.strip(), 60)
    known = asking.cohort(replace(question_of(adata), test_where=where.strip()))
    return _split(known, held, label, option("where", label, flag=flag))


def _split(adata: AnnData, held: np.ndarray, label: str, typed: str) -> tuple[AnnData, AnnData]:
    if slots.combined_cohorts(adata):
        raise InputError(f"Of several cohorts each is left out in turn, so no share is held out. Do without {typed}.")
    event = outcome_of(adata)[1]
    if not event[held].any():
        raise InputError(f"{typed} holds out none of the {event.sum()} events. Hold out more patients.")
    if held.all():
        raise InputError(f"{typed} holds out every patient, and leaves none to train on.")
    training, test = patients_where(adata, ~held), patients_where(adata, held)
    record = slots.reading_of(adata)
    record.exclude("sample", test.obs_names, "held out for testing")
    slots.store_reading(training, record)
    # Genes that were chosen on all patients leave a sharp trace only while all are still there.
    if event.sum() >= MIN_EVENTS and (leaks := find_leaks(study_of(adata, Settings()))):
        slots.store_inherited_leaks(training, list(leaks))
    # The training cohort's record already accounts for the reading of both parts, and for the question.
    facts = {name: getattr(record, name) for name in ("scale", "transform", "endpoint", "time_unit")}
    slots.store_cohort_facts(test, name=f"{record.name} ({label})", part_of=record.name, **facts)
    store_question(test, question_of(adata))
    return training, test


def check_cohorts(
    adata: AnnData,
    tests: Sequence[AnnData] = (),
    *,
    cohort_key: str | None = None,
    covariates: Sequence[str] = (),
    adjust: Sequence[str] = (),
    categorical: Sequence[str] = (),
    scaling: str = "cohort",
) -> None:
    """Raise now the errors that `tl.fit` and `tl.evaluate` would raise later about these cohorts.

    Parameters
    ----------
    adata
        The training cohort.
    tests
        The cohorts that the model is to be tested on.
    cohort_key, covariates, adjust, categorical
        As in `tl.fit`.
    scaling
        As in `tl.evaluate`.

    Examples
    --------
    >>> aft.pp.check_cohorts(aft.datasets.breast("GSE4335"), covariates=["age"])
    """
    screen_record(adata)
    settings = Settings(
        covariates=as_names(covariates),
        categorical=as_names(categorical),
        cohort_key=slots.cohort_column(adata, cohort_key),
    )
    study = study_of(adata, settings)
    check_factors_exist([each.obs for each in (adata, *tests)], as_names(adjust), settings.categorical)
    clinical_factors(adata, study, as_names(adjust))
    parts = (split_cohorts(test, slots.cohort_fact(test, "name", "test"), settings.cohort_key) for test in tests)
    for name, test in chain.from_iterable(parts):
        check_has_events(outcome_of(test)[1], name)
        if scaling == "cohort":
            check_cohort_size(test.n_obs, f"The test cohort {name} is too small. ")
        try:
            present = matching_covariates(test, study.clinical)
            check_covariates(learn_covariates(study.clinical.filter(present.columns)), present)
        except InputError as error:
            raise InputError(f"Test cohort {name}: {error}") from error


def reset(adata: AnnData, *, copy: bool = False) -> AnnData | None:
    """Drop the question, the screening rule and all fitted results, to start a new analysis of a stored cohort.

    A cohort whose genes were cut after those steps had seen the outcome is refused, as that would go unnoticed later.

    Parameters
    ----------
    adata
        Samples by genes.
    copy
        Return a copy instead of writing to `adata`.

    Examples
    --------
    >>> adata = aft.example()
    >>> aft.pp.reset(adata)
    >>> "aftnet" in adata.uns
    False
    """
    target = slots.working_copy(adata, copy)
    screen_record(target)
    slots.clear_all(target)
    store_question(target, Question())
    return target if copy else None


def rename(adata: AnnData, name: str, *, copy: bool = False) -> AnnData | None:
    """Set the name under which a cohort appears in the results. By default it is that of its file or accession.

    Parameters
    ----------
    adata
        Samples by genes.
    name
        The new name.
    copy
        Return a copy instead of writing to `adata`.

    Examples
    --------
    >>> adata = aft.datasets.simulate()
    >>> aft.pp.rename(adata, "Pilot study")
    >>> aft.get.facts(adata)["name"]
    'Pilot study'
    """
    target = slots.working_copy(adata, copy)
    slots.store_cohort_facts(target, **{**slots.cohort_record(target), "name": name})
    return target if copy else None
