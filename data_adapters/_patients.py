"""One row for each patient of a clinical table, and one sample for each patient of a cohort."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from data_adapters._clinical import Table
from data_adapters._header import is_number
from data_adapters._names import listing, names_id, names_patient, squash
from data_adapters._record import Record
from data_adapters._samples import parse_barcode
from data_adapters._survival.outcome import NO_STATUS, check_balance
from data_adapters._survival.vocabulary import parse_name

_PRIMARY, _OTHER_TUMOUR, _NORMAL = range(3)
# Primary solid tumour, and primary blood cancer from blood and from marrow.
_PRIMARY_CODES = (1, 3, 9)
_NORMAL_CODES = range(10, 30)
_TISSUE_COLUMN = re.compile(r"(sample|tissue|specimen)type|tissue")
_NORMAL_TISSUE = re.compile(
    r"\bnormal\b(?![- ]like)|\bnon[- _]?(tumou?r|cancer|malignant)|\bhealthy\b|^adjacent\b", re.I
)
_LATER_TUMOUR = re.compile(r"metasta|recurr|relapse", re.I)


def id_columns(cells: pd.DataFrame) -> list[str]:
    """The columns that may hold ids, the likeliest first."""

    def rank(name: str) -> tuple[bool, bool, bool]:
        filled = [cell for cell in cells[name].iloc[:200] if cell]
        accessions = sum(bool(parse_barcode(cell) or re.fullmatch(r"GSM\d+", cell)) for cell in filled)
        # The GDC's `case_id` is a UUID that no expression table uses.
        return accessions <= len(filled) / 2, "submitter" not in squash(name), not names_id(name)

    def may_hold_ids(position: int, name: str) -> bool:
        distinct = set(cells[name]) - {""}
        if names_id(name) or (position == 0 and not parse_name(name)):
            return bool(distinct)
        wordy = sum(not is_number(cell) for cell in distinct)
        return not parse_name(name) and wordy > max(1, cells[name].ne("").sum() / 2) and wordy >= len(cells) / 10

    return sorted((name for position, name in enumerate(cells) if may_hold_ids(position, name)), key=rank)


def rows_by_id(table: Table, column: str, outcomes: pd.DataFrame | None, record: Record) -> pd.DataFrame:
    """For each id, the row that gives its covariates (`row`) and the row that gives its outcome (`outcome_row`).

    Of several rows, that of the primary tumour gives the covariates. The earliest event gives the outcome, or else the
    longest follow-up.
    """
    ids = table.cells[column].tolist()
    rows = pd.DataFrame(
        {"id": table.cells[column], "row": np.arange(len(ids)), "secondary": _tissue_ranks(ids, table.cells)}
    )
    for name in table.cells:
        if squash(name) == "diagnosisisprimarydisease":
            rows["secondary"] += (table.cells[name].str.lower() != "true").astype(int)
    rows = rows[rows["id"] != ""]
    if rows["id"].duplicated().any():
        record.note(
            f"The {len(rows):,} rows of {table.name} were merged into one for each of {rows['id'].nunique():,} ids."
        )
    in_file_order = rows["id"].unique()
    if outcomes is not None:
        rows = _best_outcome_first(rows.join(outcomes))
        check_balance(rows.drop_duplicates("id"), table.name, record)
        _warn_of_conflicts(rows, table.name, record)
    covariate_rows, outcome_rows = (
        ordered.drop_duplicates("id").set_index("id")["row"]
        for ordered in (rows.sort_values("secondary", kind="stable"), rows)
    )
    return pd.DataFrame({"row": covariate_rows, "outcome_row": outcome_rows}).reindex(in_file_order)


def _best_outcome_first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(
        no_event=~rows["event"],
        no_status=rows["reason"] == NO_STATUS,
        unusable=rows["reason"] != "",
        wait=rows["time"].where(rows["event"], -rows["time"]),
    ).sort_values(["no_event", "no_status", "unusable", "wait"], kind="stable")


def _warn_of_conflicts(rows: pd.DataFrame, name: str, record: Record) -> None:
    versions = rows.loc[rows["reason"] == "", ["id", "time", "event"]].drop_duplicates()["id"]
    if len(conflicts := versions[versions.duplicated()].unique()):
        record.warn(
            f"Ids with different outcomes in several rows of {name}: {len(conflicts):,} "
            f"({listing(conflicts, 3)}). The earliest event was taken, or else the longest follow-up."
        )


def _tissue_ranks(samples: Sequence[str], cells: pd.DataFrame) -> np.ndarray:
    ranks = np.full(len(samples), _PRIMARY)
    for name in cells:
        if _TISSUE_COLUMN.fullmatch(squash(name)):
            ranks = np.maximum(ranks, [_rank_of_tissue(text) for text in cells[name]])
    for position, barcode in enumerate(map(parse_barcode, samples)):
        # A barcode knows better than a clinical row, which may be that of the patient's other sample.
        if barcode and barcode.code is not None:
            is_primary, is_normal = barcode.code in _PRIMARY_CODES, barcode.code in _NORMAL_CODES
            ranks[position] = _PRIMARY if is_primary else _NORMAL if is_normal else _OTHER_TUMOUR
    return ranks


def _rank_of_tissue(text: str) -> int:
    return _NORMAL if _NORMAL_TISSUE.search(text) else _OTHER_TUMOUR if _LATER_TUMOUR.search(text) else _PRIMARY


def _patients(samples: Sequence[str], cells: pd.DataFrame, joined_ids: Sequence[str]) -> list[str]:
    # A column called "patient" or "case" can also be a yes-or-no.
    columns = [name for name in cells if names_patient(name) and len(set(cells[name])) > max(2, len(cells) / 10)]
    stated = cells[columns[0]].tolist() if columns else [""] * len(samples)
    return [
        barcode.patient if (barcode := parse_barcode(sample)) else patient or joined or sample
        for sample, patient, joined in zip(samples, stated, joined_ids, strict=True)
    ]


def choose_samples(
    samples: Sequence[str], cells: pd.DataFrame, joined_ids: Sequence[str], reasons: Sequence[str], record: Record
) -> list[int]:
    """Return the positions of the samples to keep, one for each patient, and record the others.

    Parameters
    ----------
    cells
        What is known about each sample.
    joined_ids
        The clinical id that each sample was joined to, or "".
    reasons
        Why a sample is of no use, or "".
    """
    ranks, patients, reasons = _tissue_ranks(samples, cells), _patients(samples, cells, joined_ids), list(reasons)
    only_normal = bool(np.all(ranks == _NORMAL))
    if only_normal:
        record.warn("Every sample is marked as normal tissue.")
    chosen: dict[str, int] = {}
    for position in sorted(range(len(samples)), key=lambda p: (ranks[p], samples[p].upper())):
        if ranks[position] == _NORMAL and not only_normal:
            reasons[position] = "normal tissue or control"
        elif not reasons[position] and (kept := chosen.setdefault(patients[position], position)) != position:
            is_repeat = samples[kept] == samples[position]
            reasons[position] = "repeats a sample id" if is_repeat else "another sample of the patient is used"
    for sample, reason in zip(samples, reasons, strict=True):
        if reason:
            record.exclude("sample", [sample], reason)
    if "repeats a sample id" in reasons:
        record.warn("Some sample ids occur more than once. The first of each was kept.")
    if later := int(np.sum(ranks[list(chosen.values())] == _OTHER_TUMOUR)):
        record.note(f"Patients with no primary tumour, for whom a metastasis or recurrence is used: {later:,}.")
    return sorted(chosen.values())


def samples_to_score(samples: Sequence[str], cells: pd.DataFrame, reasons: Sequence[str], record: Record) -> list[int]:
    """Without an outcome, samples need not be independent, so only repeated ids and TCGA barcodes leave any out."""
    kept = choose_samples(samples, pd.DataFrame(), [""] * len(samples), reasons, record)
    ranks = _tissue_ranks(samples, cells)[kept]
    if 0 < (normal := int(np.sum(ranks == _NORMAL))) < len(kept):
        record.warn(f"Samples that are described as normal tissue, and were kept: {normal:,}.")
    return kept
