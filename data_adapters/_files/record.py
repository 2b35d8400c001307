"""The account of a reading that is kept in `uns["cohort"]`: what was understood, and what was left out."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from data_adapters._errors import InputError
from data_adapters._files.disk import sha256
from data_adapters._files.names import listing
from data_adapters._files.text import naming_damage

if TYPE_CHECKING:
    from anndata import AnnData

_log = logging.getLogger(__name__)
_TABLES = {"inputs": ["file", "sha256"], "exclusions": ["kind", "id", "reason"]}
# The format of an object that `normalize` has seen but `read` has not.
IN_MEMORY = "AnnData"


@dataclass
class Record:
    """Collects the account while a cohort is read."""

    name: str = "cohort"
    source: str = IN_MEMORY
    format: str = IN_MEMORY
    orientation: str = "genes in columns"
    id_type: str = "unknown"
    scale: str = "unknown"
    transform: str = "unknown"
    endpoint: str = "none"
    time_unit: str = "unknown"
    n_samples_read: int = 0
    n_genes_read: int = 0
    inputs: list[tuple[str, str]] = field(default_factory=list)
    exclusions: list[tuple[str, str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)
            # A run reads several cohorts, whose files may have the same names.
            is_plain = self.source == IN_MEMORY or (self.name in sentence and self.name in self.source)
            _log.warning("%s", sentence if is_plain else f"{self.name}: {sentence}")

    def exclude(self, kind: Literal["sample", "gene"], ids: Iterable[str], reason: str) -> None:
        self.exclusions += [(kind, item, reason) for item in ids]

    def add_input(self, path: Path) -> None:
        with naming_damage(path.name):
            entry = (path.name, sha256(path))
        if entry not in self.inputs:
            self.inputs.append(entry)

    def to_uns(self) -> dict[str, Any]:
        rows = {key: np.array(getattr(self, key), object).reshape(-1, len(names)) for key, names in _TABLES.items()}
        return vars(self) | {key: pd.DataFrame(rows[key], columns=_TABLES[key], dtype=object) for key in rows}

    @classmethod
    def from_uns(cls, uns: Mapping[str, Any]) -> "Record | None":
        """Restore the record of an object, or return None if it has none of ours."""
        stored = uns.get("cohort")
        if not isinstance(stored, Mapping) or any(item.name not in stored for item in fields(cls)):
            return None
        values: dict[str, Any] = {}
        for key, default in vars(cls()).items():
            if key in _TABLES:
                values[key] = list(zip(*(stored[key][name].tolist() for name in _TABLES[key]), strict=True))
            else:
                values[key] = list(map(str, stored[key])) if isinstance(default, list) else type(default)(stored[key])
        return cls(**values)

    def left_out(self) -> list[str]:
        """One line for each reason to leave something out."""
        groups: dict[tuple[str, str], list[str]] = {}
        for kind, item, reason in self.exclusions:
            groups.setdefault((kind, reason), []).append(item)
        return [
            f"{len(ids):,} {kind}{'s' * (len(ids) > 1)}: {reason} ({listing(ids, 3)})"
            for (kind, reason), ids in groups.items()
        ]

    def log(self) -> None:
        for line in self.notes + [f"Left out {line}" for line in self.left_out()]:
            _log.info("%s", line)


class QuietRecord(Record):
    """The record of a trial reading, of which the user hears nothing."""

    def warn(self, sentence: str) -> None:
        self.warnings.append(sentence)


def _outcome_facts(adata: "AnnData", record: Record) -> dict[str, str]:
    if record.endpoint == "none" or not {"time", "event"} <= set(adata.obs) or not adata.n_obs:
        return {"Endpoint": "none"}
    times, events = adata.obs["time"], int(np.sum(adata.obs["event"]))
    competing = int(np.sum(adata.obs.get("competing", 0)))
    others = f"{competing:,} competing and " * ("competing" in adata.obs)
    return {
        "Endpoint": record.endpoint,
        "Time unit": f"{record.time_unit} (times from {times.min():,.5g} to {times.max():,.5g})",
        "Events": f"{events:,}, with {others}{adata.n_obs - events - competing:,} censored",
    }


def describe(adata: "AnnData") -> str:
    """Say how a cohort was understood and what was left out.

    Parameters
    ----------
    adata
        A cohort from `read` or `normalize`.

    Returns
    -------
    Lines of plain text: format, orientation, id type, scale, endpoint, time unit, events, exclusions, notes, warnings.

    Examples
    --------
    >>> summary = data_adapters.describe(aft.datasets.breast())
    """
    record = Record.from_uns(adata.uns)
    if record is None:
        raise InputError('This AnnData has no uns["cohort"] record. Load it with data_adapters.read first.')
    facts = {
        "Cohort": record.name,
        "Source": record.source,
        "Format": record.format,
        "Orientation": record.orientation,
        "Samples": f"{adata.n_obs:,} of {record.n_samples_read:,} read",
        "Genes": f"{adata.n_vars:,} of {record.n_genes_read:,} read",
        "Id type": record.id_type,
        "Scale": f"{record.scale}; transform: {record.transform}",
    } | _outcome_facts(adata, record)
    if clinical := [str(column) for column in adata.obs if column not in ("time", "event", "competing")]:
        facts["Clinical"] = listing(clinical, 30)
    lines = [f"{label + ':':<13}{value}" for label, value in facts.items()]
    for heading, items in (("Left out", record.left_out()), ("Notes", record.notes), ("Warnings", record.warnings)):
        if items:
            lines += [f"{heading}:", *(f"  - {item}" for item in items)]
    return "\n".join(lines)
