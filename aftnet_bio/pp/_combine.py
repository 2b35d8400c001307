"""`pp.combine`."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._results import slots
from aftnet_bio._results.extract import expression_of, outcome_of, screen_record
from aftnet_bio._results.study import cohort_labels
from aftnet_bio._validation.independence import Outcome, same_outcome, timed_identities, twins_between
from aftnet_bio._wording import counted, some
from data_adapters import InputError
from data_adapters._shared.cohort import Record, patient_key
from data_adapters._shared.options import DAYS_PER, check_choice, either, option
from data_adapters._shared.text import squash

_log = logging.getLogger(__name__)

# Ids that an archive gave out name one person wherever they occur. Others, such as P1, recur by chance.
_ARCHIVE_ID = re.compile(r"(?i)(GSM\d+|TCGA\W|TARGET\W|[SED]R[RSX]\d+|SAM[NED]\w?\d+|EGA[NF]\d+|DO\d{4,})")
_NAMED_IN_A_MESSAGE = 10


@dataclass(frozen=True, eq=False)
class _Cohort:
    record: Record
    expression: pd.DataFrame
    obs: pd.DataFrame

    @property
    def outcome(self) -> Outcome:
        return self.obs["time"].to_numpy(), self.obs["event"].to_numpy()

    @property
    def size(self) -> tuple[int, int, str]:
        return int(self.obs["event"].sum()), len(self.obs), self.record.name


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
    """
    check_choice(option("duplicates").removesuffix("=..."), duplicates, ("refuse", "drop"))
    parts = _named([cohorts] if isinstance(cohorts, AnnData) else cohorts, cohort_key, layer)
    if len(parts) < 2:
        raise InputError("Combining needs at least two cohorts. Give one cohort to aft.tl.fit as it is.")
    record = Record(
        name=" + ".join(part.record.name for part in parts), format="several cohorts", scale="as each cohort"
    )
    _check_genes(parts)
    parts = _on_one_clock(_without_duplicates(parts, duplicates, record), record)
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
    _log.info(
        "Combined %s: %s and %s.",
        counted(len(parts), "cohort"),
        counted(len(obs), "sample"),
        counted(len(genes), "gene"),
    )
    return adata


def _named(
    cohorts: Sequence[AnnData] | Mapping[str, AnnData], cohort_key: str | None, layer: str | None
) -> list[_Cohort]:
    given = list(cohorts.values() if isinstance(cohorts, Mapping) else cohorts)
    if not all(isinstance(each, AnnData) for each in given):
        raise TypeError("Expected a list of AnnData objects. Load each with data_adapters.read.")
    names = [slots.cohort_fact(each, "name", "cohort") for each in given]
    names = list(map(str, cohorts)) if isinstance(cohorts, Mapping) else names
    names = [f"{name} {number}" if names.count(name) > 1 else name for number, name in enumerate(names, start=1)]
    if cohort_key is not None and not any(cohort_key in each.obs for each in given):
        cohort_labels(given[0], cohort_key)  # refuses, and lists the columns
    parts = []
    for name, adata in zip(names, given, strict=True):
        try:
            screen_record(adata)
            time, event = outcome_of(adata)
            expression = pd.DataFrame(expression_of(adata, layer), adata.obs_names, adata.var_names, copy=False)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        obs, records = (
            adata.obs.assign(time=time, event=event),
            {each["name"]: each for each in slots.combined_cohorts(adata)},
        )
        column = slots.cohort_column(adata, cohort_key if cohort_key in obs else None)
        labels = pd.Series(name, obs.index) if column is None else cohort_labels(adata, column)
        for label in labels.unique():
            rows = (labels == label).to_numpy()
            record = Record.from_uns({"cohort": records.get(label)}) or replace(
                slots.reading_of(adata), name=name if rows.all() else f"{name}: {label}"
            )
            parts.append(_Cohort(record, expression if rows.all() else expression[rows], obs[rows].copy()))
    return parts


def _check_genes(parts: list[_Cohort]) -> None:
    for part in parts:
        others = [each for each in parts if each is not part]
        if not any(part.expression.columns.isin(each.expression.columns).any() for each in others):
            ids = [list(each.expression.columns[:3]) for each in (part, others[0])]
            raise InputError(
                f"{part.record.name} shares no gene with the other cohorts: it has ids like {ids[0]}, and "
                f"{others[0].record.name} has {ids[1]}. Map its probes with "
                f"{either(python='platform=...', command='--platform or --train-platform')}."
            )


def _without_duplicates(parts: list[_Cohort], duplicates: str, record: Record) -> list[_Cohort]:
    dropped = {part: np.zeros(len(part.obs), dtype=bool) for part in parts}
    for larger, smaller in combinations(sorted(parts, key=lambda part: part.size, reverse=True), 2):
        if not (pairs := _same_patients(larger, smaller)):
            continue
        ids = [(larger.obs.index[first], smaller.obs.index[second]) for first, second in pairs]
        found = (
            f"{larger.record.name} and {smaller.record.name} share {counted(len(pairs), 'patient')}, by id or by "
            f"outcome and expression: {some([a if a == b else f'{a} = {b}' for a, b in ids], _NAMED_IN_A_MESSAGE)}."
        )
        if duplicates == "refuse":
            raise InputError(
                f"{found} A cohort that is left out would be tested on training patients. Remove them from one cohort, "
                f"or use {option('duplicates', 'drop')}."
            )
        dropped[smaller][[second for _, second in pairs]] = True
        smaller.record.exclude("sample", dict.fromkeys(name for _, name in ids), f"also in {larger.record.name}")
        record.warn(f"{found} They were dropped from {smaller.record.name}.")
    for part, rows in dropped.items():
        if rows.all():
            raise InputError(f"Every patient of {part.record.name} is also in another cohort. Leave it out.")
    return [
        _Cohort(part.record, part.expression[~rows], part.obs[~rows].copy()) if rows.any() else part
        for part, rows in dropped.items()
    ]


def _same_patients(first: _Cohort, second: _Cohort) -> list[tuple[int, int]]:
    pairs = set(twins_between(first.expression, first.outcome, second.expression, second.outcome))
    rows_of: dict[str, int] = {name: row for row, names in enumerate(_ids(first)) for name in names}
    namesakes = [
        (rows_of[name], row, name) for row, names in enumerate(_ids(second)) for name in names if name in rows_of
    ]
    if namesakes:
        ours, theirs, names = map(np.array, zip(*namesakes, strict=True))
        agree = same_outcome(first.outcome, ours, second.outcome, theirs)
        # Among labels that only happen to recur, a few outcomes agree by chance, and seldom those of an event.
        counts = agree & (2 * agree.sum() >= len(agree) or (first.outcome[1][ours] & (first.outcome[0][ours] % 1 > 0)))
        same = counts | np.array([bool(_ARCHIVE_ID.match(name)) for name in names])
        pairs |= set(zip(ours[same].tolist(), theirs[same].tolist(), strict=True))
    return sorted(pairs, key=lambda pair: pair[::-1])


def _ids(cohort: _Cohort) -> list[set[str]]:
    return [{name for name, _ in names} for names in timed_identities(AnnData(obs=cohort.obs))]


def _on_one_clock(parts: list[_Cohort], record: Record) -> list[_Cohort]:
    known = [part for part in parts if part.record.time_unit in DAYS_PER]
    if unknown := [part.record.name for part in parts if part not in known]:
        record.warn(
            f"The unit of time is unknown in {some(unknown, _NAMED_IN_A_MESSAGE)}. The score and the C-indices do not "
            "depend on it, but calibration across cohorts is withheld. Name it with "
            f"{either(python='time_unit=... when reading', command='--time-unit or --train-time-unit')}."
        )
    for part in known:
        own, unit = part.record.time_unit, max(known, key=lambda each: each.size).record.time_unit
        if own != unit:
            part.obs["time"] *= DAYS_PER[own] / DAYS_PER[unit]
            part.record.time_unit = unit
            part.record.note(f"Times were converted from {own} to {unit}.")
    return parts


def _joined_annotation(parts: list[_Cohort], record: Record) -> pd.DataFrame:
    """Columns whose names differ only in case or punctuation are one. Ids that recur get their cohort's name."""
    spelling: dict[str, str] = {"cohort": "original_cohort"}
    tables = []
    for part in parts:
        table = part.obs.astype({name: object for name, kind in part.obs.dtypes.items() if kind == "category"})
        renamed = pd.Index([spelling.setdefault(squash(str(name)), str(name)) for name in table])
        table.columns = renamed.where(~renamed.duplicated(keep=False), table.columns)
        tables.append(table.assign(**{slots.COHORT_COLUMN: part.record.name}))
    obs = pd.concat(tables)
    keys = pd.DataFrame({"id": obs.index.map(patient_key), "cohort": obs[slots.COHORT_COLUMN].to_numpy()})
    if (recurs := (keys.groupby("id")["cohort"].transform("nunique") > 1).to_numpy()).any():
        record.warn(
            f"Sample ids such as {obs.index[recurs][0]} occur in several cohorts, with other outcomes and expression. "
            "They were taken for different patients, and now start with their cohort's name."
        )
        obs.index = obs.index.where(~recurs, obs[slots.COHORT_COLUMN] + ":" + obs.index)
    names = [part.record.name for part in parts]
    return obs.assign(**{slots.COHORT_COLUMN: pd.Categorical(obs[slots.COHORT_COLUMN], names)}).rename_axis(None)
