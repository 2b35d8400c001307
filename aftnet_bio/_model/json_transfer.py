"""What format 3 adds to model.json, for taking a model to other patients and other labs."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from aftnet_bio._model.adaptation import UPDATES, Adaptation, Assay
from aftnet_bio._model.json_fields import FieldError, field, is_number
from aftnet_bio._model.model import Model, Score
from aftnet_bio._model.patients import ROLES, Seen
from aftnet_bio._model.resemblance import MAX_GENES, Profile, shrunk
from aftnet_bio._wording import Notice
from data_adapters._shared.options import SCALES


def transfer_entries(model: Model) -> dict[str, Any]:
    entries = profile_entry(model.profile)
    if model.risk_percentiles is not None:
        entries["risk_percentiles"] = {"risks": model.risk_percentiles}
    if model.seen:
        entries["patients"] = [vars(each) for each in model.seen]
    if record := model.adaptation:
        warnings = [{"code": each.code, "text": str(each)} for each in record.warnings]
        entries["adaptation"] = vars(record) | {"assay": asdict(record.assay), "warnings": warnings}
    return entries


def profile_entry(profile: Profile | None) -> dict[str, Any]:
    if profile is None:
        return {}
    below_diagonal = profile.correlations[np.tril_indices(len(profile.genes), -1)].tolist()
    return {"profile": {"genes": profile.genes, "limit": profile.limit, "correlations": below_diagonal}}


def parse_transfer(content: dict[str, Any], score: Score) -> dict[str, Any]:
    """The fields of `Model` that the file has."""
    found: dict[str, Any] = {"profile": parse_profile(content, score.under(score.scaling))}
    if "risk_percentiles" in content:
        risks = np.array(field(content["risk_percentiles"], "risks", "a list of numbers"), dtype=float)
        if len(risks) < 2 or (np.diff(risks) < 0).any():
            raise FieldError("the 'risks' of 'risk_percentiles' must be several, and must not decrease")
        found["risk_percentiles"] = risks
    if "patients" in content:
        found["seen"] = tuple(map(_parse_seen, field(content, "patients", "a list")))
    if "adaptation" in content:
        found["adaptation"] = _parse_adaptation(field(content, "adaptation", "an object"))
    return found


def parse_profile(owner: dict[str, Any], score: Score) -> Profile | None:
    if "profile" not in owner:
        return None
    entry = field(owner, "profile", "an object")
    genes, values = field(entry, "genes", "a list of distinct names"), field(entry, "correlations", "a list")
    if not 0 < len(genes) <= MAX_GENES:
        raise FieldError(f"a 'profile' must have 1 to {MAX_GENES} genes")
    if lost := sorted(set(genes) - set(score.genes)):
        raise FieldError(f"{lost[0]} is in a 'profile', but has no weight and scale in 'genes'")
    correlations, below = np.eye(len(genes)), np.tril_indices(len(genes), -1)
    if len(values) != len(below[0]) or not all(is_number(value) and abs(value) <= 1 for value in values):
        raise FieldError("a 'profile' needs one correlation for each pair of its genes")
    correlations[below] = correlations.T[below] = values
    if np.linalg.eigvalsh(shrunk(correlations))[0] < 0.01:
        raise FieldError("the 'correlations' of a 'profile' contradict each other")
    return Profile(tuple(genes), correlations, float(field(entry, "limit", "a positive number")))


def _parse_seen(entry: Any) -> Seen:
    genes = tuple(field(entry, "genes", "a list of distinct names"))
    codes = (tuple(field(entry, key, "a list of counts")) for key in ("values", "outcomes"))
    return Seen(field(entry, "role", ROLES), genes, max(int(field(entry, "n_samples", "a count")), 1), *codes)


def _parse_adaptation(entry: dict[str, Any]) -> Adaptation:
    assay, updated = field(entry, "assay", "an object"), field(entry, "updated", "a list of distinct names")
    if not set(updated) <= set(UPDATES):
        raise FieldError(f"'updated' may list only {', '.join(UPDATES)}")
    findings = field(entry, "findings", "an object")
    try:
        json.dumps(findings, allow_nan=False)
    except ValueError as error:
        raise FieldError("'findings' holds a number that is not finite") from error
    return Adaptation(
        name=field(entry, "name", "text"),
        n_samples=max(int(field(entry, "n_samples", "a count")), 1),
        n_events=int(field(entry, "n_events", "a count")),
        updated=tuple(updated),
        assay=Assay(
            field(assay, "scale", (*SCALES, "unknown")),
            field(assay, "transform", "text"),
            int(field(assay, "n_genes", "a count")),
            field(assay, "ct", "true or false"),
            tuple(field(assay, "reference_genes", "a list of distinct names")),
        ),
        score_sd=float(field(entry, "score_sd", "a positive number")),
        warnings=tuple(
            Notice(field(each, "code", "text"), field(each, "text", "text"))
            for each in field(entry, "warnings", "a list")
        ),
        findings=findings,
    )
