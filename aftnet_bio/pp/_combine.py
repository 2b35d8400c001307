"""`pp.combine`."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._question.record import Question
from aftnet_bio._results import slots
from aftnet_bio._results.asking import as_asked
from aftnet_bio._results.cohorts import cohort_labels
from aftnet_bio._results.extract import expression_of, outcome_of, screen_record
from aftnet_bio._results.question import question_of, question_warnings, store_question
from aftnet_bio._wording import counted, some
from aftnet_bio.pp._shared_patients import Part, without_duplicates
from data_adapters import InputError
from data_adapters._shared.cohort import Record, make_storable, patient_key
from data_adapters._shared.options import DAYS_PER, check_choice, either, option
from data_adapters._shared.text import find_column, squash

_log = logging.getLogger(__name__)


def combine(
    cohorts: Sequence[AnnData] | Mapping[str, AnnData],
    *,
    cohort_key: str | None = None,
    duplicates: str = "refuse",
    layer: str | None = None,
) -> AnnData:
    """Join several cohorts for training. They may differ in platform, scale, genes, unit of time and baseline risk.

    No value is changed, and no gene is dropped: `tl.fit` scales and fits each cohort by itself. Times whose unit is
    known are converted to that of the cohort with most events.

    Parameters
    ----------
    cohorts
        Samples by genes, each with `obs["time"]` and `obs["event"]`. The keys of a dict name them.
    cohort_key
        A column that divides some of them further, such as a batch.
    duplicates
        What to do about a patient who is in two cohorts: "refuse", or "drop" them from the one with fewer events.
    layer
        Use this layer instead of `X`.

    Returns
    -------
    All samples by all genes, with NaN where a cohort lacks a gene, and each sample's cohort in `obs["cohort"]`.

    Examples
    --------
    >>> adata = aft.pp.combine([aft.datasets.breast("GSE3143"), aft.datasets.breast("GSE4335")])
    >>> adata.obs["cohort"].value_counts().to_dict()
    {'GSE3143': 158, 'GSE4335': 115}
    """
    check_choice(option("duplicates").removesuffix("=..."), duplicates, ("refuse", "drop"))
    asked = _under_one_question([cohorts] if isinstance(cohorts, AnnData) else cohorts)
    parts = _named(dict(zip(cohorts, asked, strict=True)) if isinstance(cohorts, Mapping) else asked, cohort_key, layer)
    if len(parts) < 2:
        raise InputError("Combining needs at least two cohorts. Give one cohort to aft.tl.fit as it is.")
    record = Record(
        name=" + ".join(part.record.name for part in parts), format="several cohorts", scale="as each cohort"
    )
    _check_genes(parts)
    parts = _on_one_clock(without_duplicates(parts, duplicates, record), record)
    genes = pd.Index(sorted(set().union(*(part.expression.columns for part in parts))), dtype=object)
    obs = _joined_annotation(parts, record)
    values, start = np.full((len(obs), len(genes)), np.nan), 0
    for part in parts:
        values[start : start + len(part.obs), genes.get_indexer(part.expression.columns)] = part.expression.to_numpy()
        start += len(part.obs)
        record.warnings += [
            text if part.record.name in text else f"{part.record.name}: {text}" for text in part.record.warnings
        ]
    for fact in ("endpoint", "time_unit", "transform"):
        stated = {getattr(part.record, fact) for part in parts}
        setattr(record, fact, stated.pop() if len(stated) == 1 else "unknown")
    record.n_samples_read, record.n_genes_read = values.shape
    adata = AnnData(values, obs=obs, var=pd.DataFrame(index=genes))
    slots.store_combined(adata, record, [part.record for part in parts])
    store_question(adata, question_of(asked[0]), chain.from_iterable(map(question_warnings, asked)))
    _log.info(
        "Combined %s: %s and %s.",
        counted(len(parts), "cohort"),
        counted(len(obs), "sample"),
        counted(len(genes), "gene"),
    )
    return adata


def _under_one_question(cohorts: Sequence[AnnData] | Mapping[str, AnnData]) -> list[AnnData]:
    """What was asked of the first of them that has a question is asked of all."""
    given = list(cohorts.values() if isinstance(cohorts, Mapping) else cohorts)
    if not all(isinstance(each, AnnData) for each in given):
        raise TypeError("Expected a list of AnnData objects. Load each with data_adapters.read.")
    question = next((each for each in map(question_of, given) if each != Question()), Question())
    return [as_asked(each, question) for each in given]


def _named(cohorts: Sequence[AnnData] | Mapping[str, AnnData], cohort_key: str | None, layer: str | None) -> list[Part]:
    given = list(cohorts.values() if isinstance(cohorts, Mapping) else cohorts)
    names = [slots.cohort_fact(each, "name", "cohort") for each in given]
    names = list(map(str, cohorts)) if isinstance(cohorts, Mapping) else names
    names = [f"{name} {number}" if names.count(name) > 1 else name for number, name in enumerate(names, start=1)]
    if cohort_key is not None and all(find_column(each.obs, cohort_key) is None for each in given):
        cohort_labels(given[0], cohort_key)  # refuses, and lists the columns
    parts = []
    for name, adata in zip(names, given, strict=True):
        try:
            screen_record(adata)
            time, event = outcome_of(adata)
            expression = pd.DataFrame(expression_of(adata, layer), adata.obs_names, adata.var_names, copy=False)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        obs = adata.obs.assign(time=time, event=event)
        records = {each["name"]: each for each in slots.combined_cohorts(adata)}
        column = slots.cohort_column(adata, find_column(obs, cohort_key) if cohort_key else None)
        labels = pd.Series(name, obs.index) if column is None else cohort_labels(adata, column)
        for label in labels.unique():
            rows = (labels == label).to_numpy()
            own_name = label if len(given) == 1 else name if rows.all() else f"{name}: {label}"
            record = Record.from_uns({"cohort": records.get(label)}) or replace(slots.reading_of(adata), name=own_name)
            parts.append(Part(record, expression if rows.all() else expression[rows], obs[rows].copy()))
    if repeated := [name for name, count in Counter(part.record.name for part in parts).items() if count > 1]:
        raise InputError(f"Two of the cohorts are named {repeated[0]!r}. Give each once, under a name of its own.")
    return parts


def _check_genes(parts: list[Part]) -> None:
    for part in parts:
        others = [each for each in parts if each is not part]
        if not any(part.expression.columns.isin(each.expression.columns).any() for each in others):
            ids = [list(each.expression.columns[:3]) for each in (part, others[0])]
            raise InputError(
                f"{part.record.name} shares no gene with the other cohorts: it has ids like {ids[0]}, and "
                f"{others[0].record.name} has {ids[1]}. Map its probes with "
                f"{either(python='platform=...', command='--platform or --train-platform')}."
            )


def _on_one_clock(parts: list[Part], record: Record) -> list[Part]:
    known = [part for part in parts if part.record.time_unit in DAYS_PER]
    if unknown := [part.record.name for part in parts if part not in known]:
        record.warn(
            f"The unit of time is unknown in {some(unknown, len(unknown))}. The score and the C-indices do not "
            "depend on it, but calibration across cohorts is withheld. Name it with "
            + either(
                python="time_unit=... when reading.",
                command="--time-unit for the first cohort, and --train-time-unit after each --train.",
            )
        )
    for part in known:
        own, unit = part.record.time_unit, max(known, key=lambda each: each.size).record.time_unit
        if own != unit:
            part.obs["time"] = part.obs["time"] * DAYS_PER[own] / DAYS_PER[unit]
            part.record.time_unit = unit
            part.record.note(f"Times were converted from {own} to {unit}.")
    return parts


def _joined_annotation(parts: list[Part], record: Record) -> pd.DataFrame:
    """Columns whose names differ only in case or punctuation are one. Ids that recur get their cohort's name."""
    spelling: dict[str, str] = {name: name for name in ("time", "event", "competing")}
    spelling[slots.COHORT_COLUMN] = "original_cohort"
    tables = []
    for part in parts:
        table = part.obs.astype({name: object for name, kind in part.obs.dtypes.items() if kind == "category"})
        renamed = pd.Index([spelling.setdefault(squash(str(name)), str(name)) for name in table])
        table.columns = renamed.where(~renamed.duplicated(keep=False), table.columns)
        tables.append(table.assign(**{slots.COHORT_COLUMN: part.record.name}))
    if any("competing" in table for table in tables):
        if silent := [part.record.name for part in parts if "competing" not in part.obs]:
            record.warn(
                f"No competing events are marked in {some(silent, len(silent))}, unlike in the other cohorts. If they "
                "occurred and were censored, the absolute risks there are too high."
            )
        tables = [table if "competing" in table else table.assign(competing=False) for table in tables]
    obs = pd.concat(tables)
    keys = pd.DataFrame({"id": obs.index.map(patient_key), "cohort": obs[slots.COHORT_COLUMN].to_numpy()})
    if (recurs := (keys.groupby("id")["cohort"].transform("nunique") > 1).to_numpy()).any():
        record.warn(
            f"Sample ids such as {obs.index[recurs][0]} occur in several cohorts, with other outcomes and expression. "
            "They were taken for different patients, and now start with their cohort's name."
        )
        obs.index = obs.index.where(~recurs, obs[slots.COHORT_COLUMN] + ":" + obs.index)
    names = [part.record.name for part in parts]
    labels = {slots.COHORT_COLUMN: pd.Categorical(obs[slots.COHORT_COLUMN], names)}
    # A column may be numbers in one cohort and text in another, which an h5ad file cannot hold.
    return make_storable(obs.rename_axis(None)).assign(**labels)
