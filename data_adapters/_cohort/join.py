"""Join the samples of a matrix to clinical tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from data_adapters._clinical.follow_up import bring_up_to_date
from data_adapters._clinical.link import best_link, candidate_columns, numbers_rows
from data_adapters._clinical.patients import choose_samples, completed, rows_by_id, samples_to_score
from data_adapters._clinical.sample_ids import sample_names, usual_spelling
from data_adapters._clinical.survival.causes import marked_events
from data_adapters._clinical.survival.endpoints import NoOutcomeError
from data_adapters._clinical.survival.outcome import check_balance, read_outcomes
from data_adapters._clinical.survival.rows import check_shared_ids
from data_adapters._clinical.table import Table, text_frame, typed_frame, warn_of_garbling
from data_adapters._cohort.scale import empty_samples
from data_adapters._cohort.suggestions import Joined, with_suggestions
from data_adapters._errors import InputError
from data_adapters._files.names import listing, names_id
from data_adapters._files.record import QuietRecord, Record
from data_adapters._files.typed import Levels
from data_adapters._formats.expression import Expression
from data_adapters._formats.geo.pdata import with_characteristics
from data_adapters._formats.h5ad import make_storable
from data_adapters._options import OutcomeOptions
from data_adapters._spelling import option


@dataclass
class Clinical:
    """The table with the outcome, and tables that describe samples or link them to patients."""

    main: Table | None = None
    further: list[Table] = field(default_factory=list)

    def tables(self) -> list[Table]:
        return [*self.further, *filter(None, [self.main])]

    def levels(self) -> Levels:
        return {name: levels for table in self.tables() for name, levels in table.levels.items()}

    def id_columns(self) -> list[list[str]]:
        return [table.cells[name].tolist() for table in self.tables() for name in candidate_columns(table)]


def _no_overlap(expression: Expression, table: Table) -> InputError:
    columns = candidate_columns(table) or list(table.cells)
    theirs = listing(dict.fromkeys(filter(None, table.cells[columns[0]])), 3)
    remedy = (
        f"Name the column of these ids with {option('id_column')}, or give {option('clinical')} a table that has one."
    )
    if expression.format.startswith("GDC") and expression.annotations is None:
        remedy = "Put the GDC's sample sheet beside the counts: it names the sample of each file."
    elif "icgc_donor_id" in table.cells:
        remedy = (
            f"Put ICGC's tables of donors, specimens and samples into one folder, and give it as {option('clinical')}."
        )
    elif counter := next((column for column in columns[1:] if numbers_rows(table, column)), None):
        remedy += f" The column {counter!r} was taken for row numbers."
    return InputError(
        f"No sample of {expression.name} ({listing(expression.samples, 3)}) is in {table.name} ({theirs}). {remedy}"
    )


def _link(
    expression: Expression, known: pd.DataFrame, table: Table, outcomes: pd.DataFrame | None, record: Record
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the cells with the table's added, and for each sample its id and rows in the table."""
    column, ids = best_link(expression.samples, known, table)
    if not column:
        raise _no_overlap(expression, table)
    if numbers_rows(table, column) and (others := [name for name in candidate_columns(table) if name != column]):
        record.warn(
            f"Samples were joined on the column {column!r} of {table.name}, which looks like row numbers, and not on "
            f"{others[0]!r}. If these numbers are not the samples' ids, give {option('id_column')}."
        )
    rows = rows_by_id(table, column, outcomes, record)
    matched = set(ids) - {""}
    unused = f" Its ids with no sample: {len(rows) - len(matched):,}." if len(rows) > len(matched) else ""
    count = sum(map(bool, ids))
    sentence = f"{count:,} of {len(ids):,} samples were found in the column {column!r} of {table.name}.{unused}"
    (record.warn if 2 * count < min(len(ids), len(rows)) else record.note)(sentence)
    links = rows.reindex(ids, fill_value=-1)  # row -1 gives empty cells
    cells = completed(table, column, outcomes).cells.drop(columns=[column] if ids == expression.samples else [])
    added = cells.reindex(links["row"].to_numpy(), fill_value="").reset_index(drop=True)
    return pd.concat([added, known.drop(columns=known.columns.intersection(added.columns))], axis=1), links


def _with_outcome(obs: pd.DataFrame, outcomes: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Put the outcome first. Other columns of its names stay, under another name, unless they say the same."""
    obs = obs.copy()
    if "competing" in obs and "competing" not in outcomes:
        if (flags := marked_events(obs["competing"], outcomes["event"])) is not None:
            obs["competing"] = flags
            record.note(f"The column 'competing' marks competing events: {flags.sum():,}.")
        else:
            obs = obs.rename(columns={"competing": "competing_original"})
    for name in filter(outcomes.__contains__, ("competing", "event", "time")):
        for namesake in [column for column in obs if column.lower() == name]:
            column = obs.pop(namesake)
            if not np.array_equal(column.to_numpy(), outcomes[name].to_numpy()):
                obs[f"{namesake}_original"] = column
        obs.insert(0, name, outcomes[name].to_numpy())
    return obs


def _kept_samples(
    samples: list[str],
    cells: pd.DataFrame,
    joined: Sequence[str],
    outcomes: pd.DataFrame | None,
    is_empty: np.ndarray,
    levels: Levels,
    record: Record,
) -> Joined:
    reasons = np.where(is_empty, "has no expression values", "" if outcomes is None else outcomes["reason"]).tolist()
    if outcomes is None:
        kept = samples_to_score(samples, cells, reasons, record)
    else:
        kept = choose_samples(samples, cells, joined, outcomes, reasons, record)
    if not kept:
        raise InputError(
            f"No sample of {record.source} is usable. Left out: {'; '.join(record.left_out())}. "
            f"Check the file, and the columns chosen by {option('endpoint')}, {option('time')} and {option('event')}."
        )
    # A trial is only counted, and typing hundreds of covariates would take most of its time.
    obs = typed_frame(cells.iloc[kept, : 0 if isinstance(record, QuietRecord) else None], levels)
    warn_of_garbling(obs, record)
    if outcomes is not None:
        obs = _with_outcome(obs, outcomes.iloc[kept], record)
    obs.index = pd.Index([samples[position] for position in kept], dtype=object)
    return kept, make_storable(obs)


def _table_outcomes(table: Table, options: OutcomeOptions, record: Record) -> pd.DataFrame:
    columns = candidate_columns(table)
    ids = table.cells[columns[0]].tolist() if columns else []
    outcomes = read_outcomes(table.cells, table.name, options, record, ids)
    bring_up_to_date(outcomes, table, options, record)
    return outcomes


def _name_samples(expression: Expression, clinical: Clinical, record: Record) -> None:
    names = sample_names(expression.samples, clinical.id_columns())
    if changed := [f"{old} is {new}" for old, new in zip(expression.samples, names, strict=True) if old != new]:
        record.note(f"Samples are named without their folders and a tool's suffixes: {listing(changed, 2)}.")
    expression.samples = names


def _described(expression: Expression, tables: list[Table], record: Record) -> pd.DataFrame:
    """What the expression file and the further tables say of each sample. One table may lead to the ids of the next."""
    own = expression.annotations
    cells = pd.DataFrame(index=range(len(expression.samples))) if own is None else with_characteristics(text_frame(own))
    waiting = list(tables)
    while table := next((table for table in waiting if best_link(expression.samples, cells, table)[0]), None):
        cells, _ = _link(expression, cells, table, None, record)
        waiting = [other for other in waiting if other is not table]
    for table in waiting:
        record.note(f"{table.name} names none of the samples and was not used.")
    return cells


def join(expression: Expression, clinical: Clinical, options: OutcomeOptions | None, record: Record) -> Joined:
    """Return the positions of the samples to keep, and their `obs`. With no options, no outcome is read."""
    _name_samples(expression, clinical, record)
    own, table = _described(expression, clinical.further, record), clinical.main
    samples, is_empty = expression.samples, empty_samples(expression.values)
    if options and table is None and own.empty:
        raise NoOutcomeError(
            f"{expression.name} holds no survival data. Give the clinical table with {option('clinical', 'FILE')}."
        )

    def attempt(options: OutcomeOptions | None, record: Record) -> Joined:
        cells, joined, outcomes = own, [""] * len(samples), None
        if table:
            by_row = _table_outcomes(table, options, record) if options else None
            cells, links = _link(expression, own, table, by_row, record)
            joined = links.index.tolist()
            if by_row is not None:
                nothing = dict.fromkeys(by_row, False) | {"time": np.nan, "reason": "not in the clinical table"}
                absent = pd.DataFrame(nothing, index=[-1])
                outcomes = pd.concat([by_row, absent]).loc[links["outcome_row"]]
        elif options:
            outcomes = read_outcomes(own, expression.name, options, record, samples)
            check_shared_ids(own, outcomes, samples, expression.id_column or "ID", expression.name)
            check_balance(outcomes, expression.name, record)
        return _kept_samples(samples, cells, joined, outcomes, is_empty, expression.levels | clinical.levels(), record)

    if options is None:
        return attempt(None, record)
    return with_suggestions(attempt, table.cells if table else own, options, record)


def _patients_of(table: Table, options: OutcomeOptions, record: Record) -> Joined:
    outcomes = _table_outcomes(table, options, record)
    # A first column of groups or grades is no id.
    columns = [
        name
        for name in candidate_columns(table)
        if name == table.id_column or names_id(name) or 3 * len(set(table.cells[name])) > len(outcomes)
    ]
    if not columns:
        record.note(
            f"{table.name} has no column of ids, so its patients are numbered. If it has, give {option('id_column')}."
        )
        numbers = np.arange(1, len(outcomes) + 1).astype(str).astype(object)
        table, columns = replace(table, cells=table.cells.assign(row_number=numbers)), ["row_number"]
    rows = rows_by_id(table, columns[0], outcomes, record)
    unnamed = table.cells.index[table.cells[columns[0]] == ""]
    record.exclude("sample", [f"row {row + 1}" for row in unnamed], "has no id")
    cells = completed(table, columns[0], outcomes).cells.drop(columns=columns[0]).iloc[rows["row"]]
    ids = list(map(usual_spelling, rows.index))
    return _kept_samples(
        ids, cells, ids, outcomes.iloc[rows["outcome_row"]], np.zeros(len(ids), dtype=bool), table.levels, record
    )


def survival_table(clinical: Clinical, options: OutcomeOptions, record: Record) -> pd.DataFrame:
    """Return the usable patients of a clinical table, indexed by their ids."""
    table = clinical.tables()[-1]
    return with_suggestions(partial(_patients_of, table), table.cells, options, record)[1]
