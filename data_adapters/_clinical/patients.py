"""One row for each patient of a clinical table, and one sample for each patient of a cohort."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from data_adapters._clinical.sample_ids import parse_barcode
from data_adapters._clinical.survival.outcome import NO_STATUS, check_balance
from data_adapters._clinical.survival.rows import check_shared_ids
from data_adapters._clinical.survival.vocabulary import is_about_outcome, parse_name
from data_adapters._clinical.table import Table
from data_adapters._clinical.tissue import NORMAL, OTHER_TUMOUR, tissue_ranks
from data_adapters._files.names import listing, names_id, names_patient, names_record_number, squash, words
from data_adapters._files.numbers import is_number
from data_adapters._files.record import Record
from data_adapters._spelling import option

_FEWEST_REPEATS = 3
_ID_WORDS = (["id"], ["no"], ["nr"], ["number"], ["mrn"])


def id_columns(cells: pd.DataFrame) -> list[str]:
    """The columns that may hold ids, the likeliest first."""

    def rank(name: str) -> tuple[bool, bool, bool]:
        filled = [cell for cell in cells[name].tolist()[:200] if cell]
        accessions = sum(bool(parse_barcode(cell) or re.fullmatch(r"GSM\d+", cell)) for cell in filled)
        # The GDC's `case_id` is a UUID that no expression table uses.
        return accessions <= len(filled) / 2, "submitter" not in squash(name), not names_id(name)

    def may_hold_ids(position: int, name: str) -> bool:
        distinct = set(column := cells[name].tolist()) - {""}
        if names_id(name) or (position == 0 and not parse_name(name)):
            return bool(distinct)
        if parse_name(name) or len(distinct) < len(cells) / 10:
            return False
        if words(name)[-1:] in _ID_WORDS and len(distinct) > len(cells) / 3:
            return True
        wordy = sum(not is_number(cell) for cell in distinct)
        return wordy > max(1, sum(map(bool, column)) / 2) and wordy >= len(cells) / 10

    return sorted((name for position, name in enumerate(cells) if may_hold_ids(position, name)), key=rank)


def rows_by_id(table: Table, column: str, outcomes: pd.DataFrame | None, record: Record) -> pd.DataFrame:
    """For each id, the row that gives its covariates (`row`) and the row that gives its outcome (`outcome_row`).

    Of several rows, that of the primary tumour gives the covariates. The earliest event gives the outcome, or else the
    longest follow-up.
    """
    ids = table.cells[column].tolist()
    filled = [row for row, cell in enumerate(ids) if cell]
    if len(set(named := [ids[row] for row in filled])) == len(filled):
        if outcomes is not None:
            check_balance(outcomes.take(filled), table.name, record)
        return pd.DataFrame(np.array([filled, filled], int).T, pd.Index(named, object), ["row", "outcome_row"])
    rows = pd.DataFrame({"id": named, "row": filled, "secondary": tissue_ranks(ids, table.cells)[0][filled]}, filled)
    for name in table.cells:
        if squash(name) == "diagnosisisprimarydisease":
            rows["secondary"] += (table.cells[name].str.lower() != "true").astype(int)
    in_file_order = rows["id"].unique()
    record.note(f"The {len(rows):,} rows of {table.name} were merged into one for each of {len(in_file_order):,} ids.")
    if outcomes is not None:
        rows = best_outcome_first(rows.join(outcomes))
        check_shared_ids(table.cells, outcomes, ids, column, table.name)
        check_balance(rows.drop_duplicates("id"), table.name, record)
        _warn_of_conflicts(rows, column, table.name, record)
    covariate_rows, outcome_rows = (
        ordered.drop_duplicates("id").set_index("id")["row"]
        for ordered in (rows.sort_values("secondary", kind="stable"), rows)
    )
    return pd.DataFrame({"row": covariate_rows, "outcome_row": outcome_rows}).reindex(in_file_order)


def completed(table: Table, column: str, outcomes: pd.DataFrame | None) -> Table:
    """Fill empty cells from the patient's rows without an outcome, such as REDCap's baseline, where those agree."""
    ids = table.cells[column]
    if ids.is_unique:
        return table
    forms = table.cells if outcomes is None else table.cells[outcomes["reason"] == NO_STATUS]
    by_id = forms.mask(forms == "").groupby(ids)
    known = by_id.first().where(by_id.nunique() == 1, "").reindex(ids, fill_value="").set_axis(ids.index)
    return replace(table, cells=table.cells.mask(table.cells == "", known))


def best_outcome_first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(
        no_event=~rows["event"],
        no_status=rows["reason"] == NO_STATUS,
        unusable=rows["reason"] != "",
        wait=rows["time"].where(rows["event"], -rows["time"]),
    ).sort_values(["no_event", "no_status", "unusable", "wait"], kind="stable")


def _warn_of_conflicts(rows: pd.DataFrame, column: str, name: str, record: Record) -> None:
    versions = rows.loc[rows["reason"] == "", ["id", "time", "event"]].drop_duplicates()["id"]
    if len(conflicts := versions[versions.duplicated()].unique()):
        record.warn(
            f"Ids with different outcomes in several rows of {name}: {len(conflicts):,} "
            f"({listing(conflicts, 3)}). The earliest event was taken, or else the longest follow-up. "
            f"If {column!r} does not tell the patients apart, give {option('id_column')}."
        )


def patient_columns(table: pd.DataFrame) -> list[str]:
    """The names of the columns that say which patient each sample is from. "Case" can also head a yes-or-no."""
    named = (
        (name, values) for name, values in table.items() if names_patient(str(name)) or names_record_number(str(name))
    )
    return [name for name, values in named if values.is_unique or values.nunique() > 2]


def _repeats(ids: pd.Series, facts: pd.DataFrame) -> tuple[int, int]:
    """Count the usable samples that repeat an id, and those of them that repeat its outcome too."""
    rows = facts.assign(id=ids.to_numpy())
    rows = rows[rows["usable"] & (rows["id"] != "")]
    return int(rows["id"].duplicated().sum()), int(rows.duplicated(["id", "time", "event"]).sum())


def _warn_of_unnamed_patients(cells: pd.DataFrame, kept: list[int], facts: pd.DataFrame, record: Record) -> None:
    """Labels that repeat only together with the outcome name patients, whatever their column is called."""
    facts = facts.take(kept)
    if len(facts) - len(set(zip(facts["time"], facts["event"], strict=True))) < _FEWEST_REPEATS:
        return
    for name, labels in cells.take(kept).items():
        # Numbers and dates can be computed from the outcome.
        if is_about_outcome(str(name)) or "date" in words(str(name)) or any(map(is_number, labels)):
            continue
        if not len(labels) / 4 <= labels.nunique() <= len(labels) - _FEWEST_REPEATS:
            continue
        repeated, agreeing = _repeats(labels, facts)
        # Many patients may be censored on one day.
        outcomes = facts.loc[(labels.duplicated() & labels.ne("")).to_numpy(), "time"].nunique()
        if repeated == agreeing and outcomes >= _FEWEST_REPEATS:
            record.warn(
                f"Samples with the same {name!r} always have the same outcome, so {repeated:,} may repeat a patient, "
                "which flatters validation. If so, rename that column to 'patient_id', and one of each will be used."
            )
            return


def _stated_patients(name: str, rows: pd.DataFrame, record: Record) -> list[str]:
    """The ids of a patient column, as far as the outcomes bear them out. Centres may number their own patients."""
    usable = rows[rows["usable"] & (rows["id"] != "")]
    # The time of a metastasis may run from its own date.
    rivals = usable[usable["rank"] == usable.groupby("id")["rank"].transform("min")]
    versions = rivals.drop_duplicates(["id", "time", "event"])["id"]
    conflicts = versions[versions.duplicated()].unique()
    if not len(conflicts):
        return rows["id"].tolist()
    record.warn(
        f"Samples with the same {name!r} have different outcomes, so they were kept as different patients "
        f"({listing(conflicts, 3)}). If they are one patient, correct the outcomes or remove the further samples."
    )
    if 2 * len(conflicts) > rivals.loc[rivals["id"].duplicated(), "id"].nunique():
        return [""] * len(rows)
    doubted = set(conflicts)
    keys = zip(rows["id"], rows["time"], rows["event"], strict=True)
    return [repr(key) if key[0] in doubted else key[0] for key in keys]


def _patients(
    samples: Sequence[str], cells: pd.DataFrame, joined_ids: Sequence[str], facts: pd.DataFrame, record: Record
) -> list[str]:
    """`facts` has each sample's tissue rank, its outcome, and whether it is usable."""
    barcodes = list(map(parse_barcode, samples))
    stated = [""] * len(samples)
    if columns := patient_columns(cells):
        # Of several such columns, one may number the samples and another hold a few groups.
        column = max(
            columns, key=lambda name: (cells[name].nunique() > len(cells) / 10, _repeats(cells[name], facts)[1])
        )
        ids = ["" if barcode else cell for barcode, cell in zip(barcodes, cells[column], strict=True)]
        stated = _stated_patients(column, facts.assign(id=ids), record)
    return [
        barcode.patient if barcode else f"patient {patient}" if patient else joined or sample
        for barcode, sample, patient, joined in zip(barcodes, samples, stated, joined_ids, strict=True)
    ]


def _one_for_each(
    samples: Sequence[str], patients: list[str], ranks: np.ndarray, reasons: list[str], record: Record
) -> list[int]:
    """Choose among the samples that have no reason against them, and give the others one."""
    chosen: dict[str, int] = {}
    arbitrary = []
    for position in sorted(range(len(samples)), key=lambda p: (ranks[p], samples[p].upper())):
        if not reasons[position] and (kept := chosen.setdefault(patients[position], position)) != position:
            is_repeat = samples[kept] == samples[position]
            reasons[position] = "repeats a sample id" if is_repeat else "another sample of the patient is used"
            if not is_repeat and ranks[kept] == ranks[position] and not parse_barcode(samples[position]):
                arbitrary.append(f"{samples[kept]} over {samples[position]}")
    if arbitrary:
        record.warn(
            f"Only alphabetical order chose between samples of one patient: {listing(arbitrary, 3)}. If some are not "
            "tumours, add a column 'tissue' that says tumor or normal, or remove them."
        )
    return sorted(chosen.values())


def choose_samples(
    samples: Sequence[str],
    cells: pd.DataFrame,
    joined_ids: Sequence[str],
    outcomes: pd.DataFrame,
    reasons: Sequence[str],
    record: Record,
) -> list[int]:
    """Return the positions of the samples to keep, one for each patient, and record the others.

    Parameters
    ----------
    cells
        What is known about each sample.
    joined_ids
        The clinical id that each sample was joined to, or "".
    outcomes
        The `time` and `event` of each sample.
    reasons
        Why a sample is of no use, or "".
    """
    ranks, tissue_columns = tissue_ranks(samples, cells)
    reasons = list(reasons)
    if len(ranks) and np.all(ranks == NORMAL):
        record.warn("Every sample is marked as normal tissue.")
    else:
        reasons = np.where(ranks == NORMAL, "normal tissue or control", reasons).tolist()
        if tissue_columns:
            record.note(f"Normal tissue was told by: {listing(map(repr, tissue_columns))}.")
    facts = outcomes.assign(rank=ranks, usable=[not reason for reason in reasons]).reset_index(drop=True)
    kept = _one_for_each(samples, _patients(samples, cells, joined_ids, facts, record), ranks, reasons, record)
    if "time" in facts:
        _warn_of_unnamed_patients(cells, kept, facts, record)
    record.exclusions += [("sample", sample, reason) for sample, reason in zip(samples, reasons, strict=True) if reason]
    if "repeats a sample id" in reasons:
        record.warn("Some sample ids occur more than once. The first of each was kept.")
    if later := int(np.sum(ranks[kept] == OTHER_TUMOUR)):
        record.note(f"Patients with no primary tumour, for whom a metastasis or recurrence is used: {later:,}.")
    return kept


def samples_to_score(samples: Sequence[str], cells: pd.DataFrame, reasons: Sequence[str], record: Record) -> list[int]:
    """Without an outcome, samples need not be independent, so only repeated ids and barcodes leave any out."""
    nothing = pd.DataFrame(index=range(len(samples)))
    kept = choose_samples(samples, nothing, [""] * len(samples), nothing, reasons, record)
    ranks = tissue_ranks(samples, cells)[0][kept]
    if 0 < (normal := int(np.sum(ranks == NORMAL))) < len(kept):
        record.warn(f"Samples that are described as normal tissue, and were kept: {normal:,}.")
    return kept
