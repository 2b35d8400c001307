"""The GDC's search results, written as the tables that its portal exports."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from data_adapters._remote.gdc_search import SEX_FIELDS, Hit

_MISSING = "'--"
_FOLLOW_UP = "diagnoses.days_to_last_follow_up"
_DEMOGRAPHIC = ["age_at_index", "days_to_death", "race", "vital_status"]
_DIAGNOSIS = ["ajcc_pathologic_stage", "diagnosis_is_primary_disease", "figo_stage", "primary_diagnosis", "tumor_grade"]
CASE_FIELDS = [
    "case_id",
    "submitter_id",
    *(f"demographic.{name}" for name in _DEMOGRAPHIC),
    *(f"diagnoses.{name}" for name in _DIAGNOSIS),
    *SEX_FIELDS,
    _FOLLOW_UP,
    "follow_ups.days_to_follow_up",
]


def clinical_table(project: str, cases: list[Hit]) -> bytes:
    """Return clinical.tsv in the portal's layout, with one row for each case."""
    return table(_with_sex([_clinical_row(project, case) for case in cases], cases))


def lost_sex(clinical: bytes) -> bool:
    """Whether a table was written by asking only for the old field, after the GDC had removed it."""
    return {row.get(SEX_FIELDS[1]) for row in _rows(clinical)} == {_MISSING}


def restore_sex(clinical: bytes, cases: list[Hit]) -> bytes:
    """Fill in the sex and nothing else, so that earlier results can still be reproduced."""
    rows = [{name: cell for name, cell in row.items() if name not in SEX_FIELDS} for row in _rows(clinical)]
    return table(_with_sex(rows, cases))


def absent_facts(cases: list[Hit]) -> list[str]:
    """Name what an analysis needs and none of these cases has."""
    rows = _with_sex([_clinical_row("", case) for case in cases], cases)
    needed = {
        "barcode": ["cases.submitter_id"],
        "vital status": ["demographic.vital_status"],
        "survival time": [_FOLLOW_UP, "demographic.days_to_death"],
        "sex": list(SEX_FIELDS),
    }
    return [fact for fact, names in needed.items() if all(row.get(name) is None for row in rows for name in names)]


def _with_sex(rows: list[dict[str, Any]], cases: list[Hit]) -> list[dict[str, Any]]:
    """Add the sex, under the name of the field that holds it."""
    for field in SEX_FIELDS:
        sexes = {
            case.get("case_id", ""): (case.get("demographic") or {}).get(field.partition(".")[2]) for case in cases
        }
        if any(sexes.values()):
            return [row | {field: sexes.get(row["cases.case_id"])} for row in rows]
    return rows


def _rows(content: bytes) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(content.decode(errors="replace")), delimiter="\t"))


def sheet_row(project: str, file: Hit, stored_name: str) -> dict[str, Any]:
    """Return a file's row of the sample sheet. A file made from several samples lists them all, as the portal does."""
    cases = file.get("cases") or []
    samples = [sample for case in cases for sample in case.get("samples") or []]
    return {
        "File ID": file["file_id"],
        "File Name": stored_name,
        "Data Category": "Transcriptome Profiling",
        "Data Type": "Gene Expression Quantification",
        "Project ID": project,
        "Case ID": _listed(cases, "submitter_id"),
        "Sample ID": _listed(samples, "submitter_id"),
        "Sample Type": _listed(samples, "sample_type"),
    }


def table(rows: Iterable[dict[str, Any]]) -> bytes:
    return pd.DataFrame(rows, dtype=object).map(_cell).to_csv(sep="\t", index=False, lineterminator="\n").encode()


def _clinical_row(project: str, case: Hit) -> dict[str, Any]:
    demographic = case.get("demographic") or {}
    diagnoses = case.get("diagnoses") or [{}]
    primary = next((d for d in diagnoses if _cell(d.get("diagnosis_is_primary_disease")) == "true"), diagnoses[0])
    # Data releases have kept the follow-up time in either place. Reading only one loses the censored patients.
    contacts = [diagnosis.get("days_to_last_follow_up") for diagnosis in diagnoses]
    contacts += [visit.get("days_to_follow_up") for visit in case.get("follow_ups") or []]
    return {
        "project.project_id": project,
        "cases.case_id": case.get("case_id"),
        "cases.submitter_id": case.get("submitter_id"),
        **{f"demographic.{name}": demographic.get(name) for name in _DEMOGRAPHIC},
        **{f"diagnoses.{name}": primary.get(name) for name in _DIAGNOSIS},
        _FOLLOW_UP: max((days for days in contacts if days is not None), key=float, default=None),
    }


def _listed(records: Sequence[Hit], field: str) -> str | None:
    return ", ".join(record[field] for record in records if record.get(field)) or None


def _cell(value: Any) -> str:
    if value is None:
        return _MISSING
    return str(value).lower() if isinstance(value, bool) else str(value)
