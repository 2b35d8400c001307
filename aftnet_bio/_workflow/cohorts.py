"""Preparing the training and test cohorts of a run. Nothing here looks at a test outcome, but to count its events."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from anndata import AnnData

from aftnet_bio._anndata.evaluate import check_has_events
from aftnet_bio._anndata.extract import outcome_of
from aftnet_bio._model.new_cohort import check_cohort_size
from aftnet_bio._model.scaling import learn_scaling
from aftnet_bio._resampling.seeds import Stream, generator
from data_adapters import InputError
from data_adapters._shared.cohort import Record

_log = logging.getLogger(__name__)
_FEW_SHARED = 0.5


@dataclass(frozen=True)
class TestCohort:
    """A cohort, and the options of `tl.evaluate` that suit it."""

    adata: AnnData
    options: dict[str, Any]


def hold_out(adata: AnnData, fraction: float, seed: int) -> tuple[AnnData, TestCohort]:
    """Split one cohort at random, with the same share of events on both sides."""
    _, event = outcome_of(adata)
    rng, held = generator(seed, Stream.TEST_SPLIT), np.zeros(adata.n_obs, dtype=bool)
    for group in (np.flatnonzero(event), np.flatnonzero(~event)):
        held[rng.permutation(group)[: round(fraction * len(group))]] = True
    if not event[held].any():
        raise InputError(f"--test-fraction {fraction:g} holds out none of the {event.sum()} events. Raise it.")
    training, test = adata[~held].copy(), adata[held].copy()
    record = _record(adata)
    record.exclude("sample", test.obs_names, "held out for testing")
    training.uns["cohort"] = record.to_uns()
    # The training cohort's record already accounts for the reading of both parts.
    test.uns["cohort"] = {name: getattr(record, name) for name in ("scale", "transform", "endpoint", "time_unit")}
    options = {"name": f"{record.name} (held-out {fraction:.0%})", "scaling": "training", "same_time_unit": True}
    return training, TestCohort(test, options)


def external(cohorts: Sequence[AnnData], scaling: str) -> list[TestCohort]:
    """Check the test cohorts, and give them distinct names."""
    tests: list[TestCohort] = []
    for number, cohort in enumerate(cohorts, start=1):
        name = _record(cohort).name
        check_has_events(outcome_of(cohort)[1], name)
        if scaling == "cohort":
            check_cohort_size(cohort.n_obs, f"The test cohort {name} is too small. ", "--test-scaling")
        if any(test.options["name"] == name for test in tests):
            name = f"{name} ({number})"
        tests.append(TestCohort(cohort, {"name": name, "scaling": scaling}))
    return tests


def on_shared_genes(training: AnnData, tests: Sequence[TestCohort], outliers: str) -> AnnData:
    """Keep the genes that every test cohort measured, so that the model can be applied whole."""
    record, keep = _record(training), np.ones(training.n_vars, dtype=bool)
    for test in tests:
        name = test.options["name"]
        measured = training.var_names.isin(test.adata.var_names[learn_scaling(test.adata.X, outliers).varies])
        if not (keep & measured).any():
            raise InputError(
                f"No gene is shared with the test cohort {name}: it has ids like {list(test.adata.var_names[:3])}, and "
                f"the training cohort {list(training.var_names[:3])}. Map probes with --platform or --test-platform."
            )
        record.exclude("gene", training.var_names[keep & ~measured], f"missing or constant in the test cohort {name}")
        keep &= measured
    if keep.all():
        return training
    shared = f"{keep.sum():,} of the {len(keep):,} training genes are in every test cohort; the model uses only those."
    if keep.mean() < _FEW_SHARED:
        record.warn(f"{shared} If a test cohort has probes, map them with --test-platform.")
    else:
        record.note(shared)
        _log.info("%s", shared)
    training = training[:, keep].copy()
    training.uns["cohort"] = record.to_uns()
    return training


def _record(adata: AnnData) -> Record:
    return Record.from_uns(adata.uns) or Record()
