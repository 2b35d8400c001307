"""Which cohort each sample of a table is from."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray

from aftnet_bio._fitting.settings import Settings
from aftnet_bio._fitting.study import Cohort
from aftnet_bio._model.factors import Factor, as_labels, read_factor
from aftnet_bio._model.new_cohort import MIN_SAMPLES_FOR_COHORT_SCALING
from aftnet_bio._results import slots
from aftnet_bio._results.covariates import clinical_column
from aftnet_bio._validation.independence import Outcome
from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.options import cohort_option
from data_adapters._shared.text import find_column

_MIN_EVENTS_PER_COHORT = 2


def cohort_factor(adata: AnnData, name: str, fitted: Iterable[str] = ()) -> Factor:
    """The names of `fitted` or combined cohorts stay apart, however alike they are spelled."""
    names = [*fitted, *(str(record["name"]) for record in slots.combined_cohorts(adata))]
    return read_factor(clinical_column(adata, name, cohort_option(name)), "names", names)


def cohort_labels(adata: AnnData, name: str, fitted: Iterable[str] = ()) -> pd.Series:
    labels = cohort_factor(adata, name, fitted).values.astype(object)
    if labels.isna().any():
        raise InputError(
            f"{labels.name!r} is empty for {counted(labels.isna().sum(), 'sample')}, such as "
            f"{labels.index[labels.isna()][0]}. Say which cohort each is from, or drop them."
        )
    _check_no_label_joins_cohorts(adata, labels, name)
    return labels


def training_cohorts(
    adata: AnnData, settings: Settings, outcome: Outcome
) -> tuple[tuple[Cohort, ...], NDArray[np.intp]]:
    """The cohorts, by falling number of events, and each sample's number among them."""
    facts = {name: slots.cohort_fact(adata, name) for name in ("endpoint", "time_unit", "transform")}
    records = {str(record["name"]): record for record in slots.combined_cohorts(adata)}

    def cohort(name: str) -> Cohort:
        own = {fact: str(records.get(name, facts)[fact]) for fact in facts}
        return Cohort(name, **own | ({} if settings.layer is None else {"transform": "unknown"}))

    if settings.cohort_key is None:
        return (cohort(slots.cohort_fact(adata, "name", "cohort")),), np.zeros(adata.n_obs, dtype=np.intp)
    written = as_labels(clinical_column(adata, settings.cohort_key, cohort_option(settings.cohort_key))).dropna()
    labels = cohort_labels(
        adata, settings.cohort_key, () if settings.defaults.reads_factors else written.unique()
    ).to_numpy()
    table = pd.DataFrame({"events": outcome[1], "samples": 1, "time": outcome[0]}).groupby(labels)
    sizes = table.agg({"events": "sum", "samples": "sum", "time": "median"})
    too_small = sizes[(sizes["samples"] < MIN_SAMPLES_FOR_COHORT_SCALING) | (sizes["events"] < _MIN_EVENTS_PER_COHORT)]
    if len(too_small):
        name, size = next(too_small.iterrows())
        raise InputError(
            f"The cohort {name!r} has {counted(int(size['samples']), 'sample')} and "
            f"{counted(int(size['events']), 'event')}. Each is standardised by itself and has its own baseline, which "
            f"needs {MIN_SAMPLES_FOR_COHORT_SCALING} samples and {_MIN_EVENTS_PER_COHORT} events. Drop it, or give it "
            "the label of a similar cohort."
        )
    names = sizes.sort_values(list(sizes.columns), ascending=False, kind="stable").index
    return tuple(map(cohort, names)), names.get_indexer(labels)


def read_as_z_scores(adata: AnnData, cohorts: tuple[Cohort, ...], layer: str | None) -> tuple[bool, ...]:
    """A subgroup's z-scores, or those against normal tissue, cannot be told by their values."""
    whole = slots.cohort_record(adata)
    if layer is not None:
        return (whole.get("layers", {}).get(layer) == "zscore",) * len(cohorts)
    records = {str(record["name"]): record for record in slots.combined_cohorts(adata)}
    return tuple(records.get(cohort.name, whole).get("scale") == "zscore" for cohort in cohorts)


def split_cohorts(adata: AnnData, name: str, column: str | None) -> list[tuple[str, AnnData]]:
    """The named cohorts of a table that is to be tested or scored: by that column, or as `pp.combine` joined them."""
    column = find_column(adata.obs, column) if column else None
    column = slots.cohort_column(adata, column)
    if column is None or len(cohort_factor(adata, column).levels) < 2:
        return [(name, adata)]
    labels, records = cohort_labels(adata, column), {each["name"]: each for each in slots.combined_cohorts(adata)}
    parts = []
    for label in labels.unique():
        part = adata[labels == label].to_memory(copy=True)
        record = records.get(label) or {**slots.cohort_record(adata), "name": f"{name}: {label}"}
        slots.store_cohort_facts(part, **record)
        parts.append((str(record["name"]), part))
    return parts


def _check_no_label_joins_cohorts(adata: AnnData, labels: pd.Series, name: str) -> None:
    """Combined cohorts under one label would be standardised and compared together, which flatters."""
    if not slots.combined_cohorts(adata) or slots.COHORT_COLUMN not in adata.obs:
        return
    n_cohorts = adata.obs[slots.COHORT_COLUMN].groupby(labels.to_numpy()).nunique()
    if n_cohorts.max() > 1:
        raise InputError(
            f"{n_cohorts.idxmax()!r} of {cohort_option(name)} has patients of several combined cohorts, which must "
            f"stay apart. Name that column when combining them, so that it divides each cohort."
        )
