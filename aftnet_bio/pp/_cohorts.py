"""Preparing the training and test cohorts. Nothing here looks at a test outcome, but to count its events."""

import logging
from collections.abc import Sequence

import numpy as np
from anndata import AnnData

from aftnet_bio._fitting.settings import Settings, as_names
from aftnet_bio._model.covariates import check_covariates, learn_covariates
from aftnet_bio._model.new_cohort import check_cohort_size
from aftnet_bio._model.scaling import learn_scaling
from aftnet_bio._parallel.seeds import Stream, generator
from aftnet_bio._results import slots
from aftnet_bio._results.extract import check_has_events, expression_of, outcome_of, screen_record, study_of
from data_adapters import InputError
from data_adapters._shared.options import either, option

_log = logging.getLogger(__name__)
_FEW_SHARED = 0.5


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
    """
    typed = option("fraction", fraction, flag="--test-fraction")
    if not 0 < fraction < 1:
        raise InputError(f"{typed} is no share of the patients. Give a number between 0 and 1.")
    _, event = outcome_of(adata)
    rng, held = generator(seed, Stream.TEST_SPLIT), np.zeros(adata.n_obs, dtype=bool)
    for group in (np.flatnonzero(event), np.flatnonzero(~event)):
        held[rng.permutation(group)[: round(fraction * len(group))]] = True
    if not event[held].any():
        raise InputError(f"{typed} holds out none of the {event.sum()} events. Raise it.")
    training, test = adata[~held].copy(), adata[held].copy()
    record = slots.reading_of(adata)
    record.exclude("sample", test.obs_names, "held out for testing")
    slots.store_reading(training, record)
    # The training cohort's record already accounts for the reading of both parts.
    facts = {name: getattr(record, name) for name in ("scale", "transform", "endpoint", "time_unit")}
    slots.store_cohort_facts(test, name=f"{record.name} (held-out {fraction:.0%})", **facts)
    return training, test


def check_cohorts(
    adata: AnnData,
    tests: Sequence[AnnData] = (),
    *,
    covariates: Sequence[str] = (),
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
    covariates, categorical
        As in `tl.fit`.
    scaling
        As in `tl.evaluate`.
    """
    screen_record(adata)
    settings = Settings(covariates=as_names(covariates), categorical=as_names(categorical))
    coding = learn_covariates(study_of(adata, settings, np.ones(adata.n_vars)).clinical)
    for test in tests:
        name = slots.cohort_fact(test, "name", "test")
        check_has_events(outcome_of(test)[1], name)
        if scaling == "cohort":
            check_cohort_size(test.n_obs, f"The test cohort {name} is too small. ")
        try:
            check_covariates(coding, test.obs)
        except InputError as error:
            raise InputError(f"Test cohort {name}: {error}") from error


def reset(adata: AnnData, *, copy: bool = False) -> AnnData | None:
    """Drop the screening rule and all fitted results, to start a new analysis of a stored cohort.

    A cohort whose genes were cut after those steps had seen the outcome is refused, as that would go unnoticed later.

    Parameters
    ----------
    adata
        Samples by genes.
    copy
        Return a copy instead of writing to `adata`.
    """
    target = slots.working_copy(adata, copy)
    screen_record(target)
    slots.clear_all(target)
    return target if copy else None


def shared_genes(adata: AnnData, tests: Sequence[AnnData], *, preset: str = "auto") -> AnnData:
    """Keep the genes that every test cohort measured, so that one model can be applied whole to all of them.

    Parameters
    ----------
    adata
        The training cohort. It is not changed.
    tests
        The cohorts that the model is to be tested on. Their outcomes are not looked at.
    preset
        That of `tl.fit`, whose rule for outliers decides which genes are constant.

    Returns
    -------
    The training cohort on those genes: `adata` itself, if it loses none.
    """
    record, keep = slots.reading_of(adata), np.ones(adata.n_vars, dtype=bool)
    platform = either(python="platform=...", command="--test-platform")
    for test in tests:
        name = slots.cohort_fact(test, "name", "test")
        scaling = learn_scaling(expression_of(test, None), Settings(preset=preset).defaults.outliers)
        measured = adata.var_names.isin(test.var_names[scaling.varies])
        if not (keep & measured).any():
            raise InputError(
                f"No gene is shared with the test cohort {name}: it has ids like {list(test.var_names[:3])}, and the "
                f"training cohort {list(adata.var_names[:3])}. Map probes with "
                f"{either(python=platform, command='--platform or --test-platform')}."
            )
        record.exclude("gene", adata.var_names[keep & ~measured], f"missing or constant in the test cohort {name}")
        keep &= measured
    if keep.all():
        return adata
    shared = f"{keep.sum():,} of the {len(keep):,} training genes are in every test cohort; the model uses only those."
    if keep.mean() < _FEW_SHARED:
        record.warn(f"{shared} If a test cohort has probes, map them with {platform}.")
    else:
        record.note(shared)
        _log.info("%s", shared)
    narrowed = adata[:, keep].copy()
    slots.store_reading(narrowed, record)
    return narrowed
